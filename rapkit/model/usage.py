"""What a design uses. Even an irrational use is compared exactly with its limit."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from operator import mul
from typing import TYPE_CHECKING, NamedTuple

from rapkit.errors import located, quoted
from rapkit.model.numbers import EXACT, Amounts, exact, from_fraction, plain
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses
from rapkit.model.subsystem import Subsystem

if TYPE_CHECKING:
    from rapkit.model.formulas.formula import Term


class Extra(NamedTuple):
    """What some units of one type use of a resource, apart from the amount for each unit."""

    resource: str
    running: Fraction  # by the running units of a standby subsystem
    terms: tuple["Term", ...]  # by formulas


def extras(subsystem: Subsystem, component: Component, count: int) -> Iterator[Extra]:
    if subsystem.scheme.waits:
        for name, use in component.running_uses.items():
            yield Extra(name, Fraction(exact(use)) * min(count, subsystem.required), ())
    added = count - component.installed
    for name, formula in component.formulas.items() if added > 0 else ():
        place = f"subsystem {quoted(subsystem.name)}: component {quoted(component.name)}"
        with located(f"{place}: formulas.{name}"):
            formula.enclosure(added, component.reliability)  # raises here, where the place is known
        yield Extra(name, Fraction(0), ((formula, added, component.reliability),))


def design_usage(
    problem: Problem, subsystems: Sequence[Subsystem], design: Sequence[Sequence[int]]
) -> tuple[Amounts, dict[str, float]]:
    """The use of every resource, and the excess of each one that is over its limit."""
    more: dict[str, list[Extra]] = {}
    for i in problem.columns.listed:
        for component, count in zip(subsystems[i].components, design[i], strict=True):
            for extra in extras(subsystems[i], component, count) if count else ():
                more.setdefault(extra.resource, []).append(extra)
    counts, usage, over = list(chain.from_iterable(design)), {}, {}
    for t, installed in problem.columns.installed.items():
        counts.append(min(counts[t], installed))
        counts[t] -= counts[-1]
    for name, steps in problem.columns.uses.items():
        top, bottom = steps.unit.as_integer_ratio()
        top *= sum(map(mul, counts, steps.whole))
        limit = problem.limits.get(name)
        if name in more:
            usage[name], by = _with_extras(Fraction(top, bottom), more[name], limit)
        else:
            usage[name], by = top if bottom == 1 else plain(EXACT.divide(top, bottom)), 0
            # Rounding to floats keeps the order of two numbers, or makes them equal.
            if limit is not None and float(usage[name]) >= float(limit):
                by = plain(max(EXACT.subtract(exact(usage[name]), exact(limit)), exact(0)))
        if by:
            over[name] = by
    return Amounts(usage), over


def type_usage(problem: Problem, subsystem: Subsystem, kind: int, count: int) -> Amounts:
    """What `count` units of one type use together, of which those installed are kept."""
    component = subsystem.components[kind]
    kept = min(count, component.installed)
    shares = [
        (units, unit_uses(subsystem, component, problem.counts_units, kept=is_kept))
        for units, is_kept in ((count - kept, False), (kept, True))
    ]
    more = list(extras(subsystem, component, count))
    usage = {}
    for name in problem.resources:
        own = [extra for extra in more if extra.resource == name]
        linear = sum(units * Fraction(exact(uses.get(name, 0))) for units, uses in shares)
        usage[name], _ = _with_extras(Fraction(linear), own, None)
    return Amounts(usage)


def _with_extras(
    linear: Fraction, more: Sequence[Extra], limit: float | None
) -> tuple[float, float]:
    """The use, and by how much it is over the limit, if it is."""
    from rapkit.model.formulas.formula import excess, total  # it loads numpy

    known = sum((extra.running for extra in more), linear)
    terms = [term for extra in more for term in extra.terms]
    low, high = total(terms)
    over = 0 if limit is None else excess(terms, Fraction(exact(limit)) - known)
    used = from_fraction(known + (low + high) / 2, low == high)
    return used, from_fraction(Fraction(over), low == high) if over > 0 else 0
