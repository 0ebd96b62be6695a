"""All of a problem's component types in flat arrays, with their uses as whole numbers."""

import math
from array import array
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise, starmap
from typing import Any, NamedTuple, TypeAlias, cast

from rapkit.model.numbers import LongDecimal, exact
from rapkit.model.rules import Rule, unit_uses
from rapkit.model.subsystem import Subsystem

# The standard library's arrays, so that loading a problem need not import numpy.
Ints: TypeAlias = "array[int]"
Floats: TypeAlias = "array[float]"

WHOLE = Fraction(1)


class Steps(NamedTuple):
    """Amounts as whole multiples of the largest unit that they share."""

    whole: list[int]
    unit: Fraction
    largest: int
    array: "Ints | None"  # `whole` again, if it fits in 64 bits


class Columns(NamedTuple):
    """Subsystem i owns the types from `first[i]` up to `first[i + 1]`."""

    first: Ints
    slices: list[slice]
    works: Floats  # the reliability of one unit of each type
    fails: Floats
    stock: Ints  # the most units of each type
    installed: Mapping[int, int]  # by type, for those that have any
    uses: Mapping[str, Steps]  # by resource, in the order of `uses_of_units`
    rules: Ints  # least, most, required, mixing and listed, for one subsystem after another
    held: int  # the most units in a design
    listed: tuple[int, ...]  # the subsystems whose rule is `listed`
    has_standby: bool


def columns_of(
    subsystems: Sequence[Subsystem], rules: Sequence[Rule], resources: Sequence[str], counted: bool
) -> Columns:
    types = [component for subsystem in subsystems for component in subsystem.components]
    # Where all conditions put the same stress on a subsystem, its scheme's types bear it.
    stressed = [c for subsystem in subsystems for c in subsystem.scheme.setup.components]
    installed = {t: component.installed for t, component in enumerate(types) if component.installed}
    uses = uses_of_units(subsystems, counted)
    first = [0, *accumulate(len(subsystem.components) for subsystem in subsystems)]
    return Columns(
        first=array("q", first),
        slices=list(starmap(slice, pairwise(first))),
        works=array("d", [component.reliability for component in stressed]),
        fails=array("d", [component.unreliability for component in stressed]),
        installed=installed,
        uses={name: steps_of([use.get(name, 0) for use in uses]) for name in resources},
        listed=tuple(i for i, rule in enumerate(rules) if rule.listed),
        has_standby=any(subsystem.scheme.strategies != ("active",) for subsystem in subsystems),
        **_of_rules(rules),
    )


def with_rules(columns: Columns, rules: Sequence[Rule]) -> Columns:
    return columns._replace(**_of_rules(rules))


def _of_rules(rules: Sequence[Rule]) -> dict[str, Any]:
    held = sum(rule.most for rule in rules)
    stock = [held if most is None else min(most, held) for rule in rules for most in rule.each]
    flat = [value for rule in rules for value in rule[:5]]
    return {"held": held, "stock": array("q", stock), "rules": array("q", flat)}


def uses_of_units(subsystems: Sequence[Subsystem], counted: bool) -> list[Mapping[str, float]]:
    """What one added unit of each type uses, and then one kept unit of each that is installed."""
    types = [(s, component) for s in subsystems for component in s.components]
    added = [unit_uses(s, component, counted) for s, component in types]
    return added + [unit_uses(s, c, counted, kept=True) for s, c in types if c.installed]


def steps_of(amounts: Sequence[float | Fraction]) -> Steps:
    whole, unit = _whole_units(amounts)
    if (shared := math.gcd(*whole)) > 1:
        whole, unit = [use // shared for use in whole], unit * shared
    largest = max(whole)
    return Steps(whole, unit, largest, array("q", whole) if largest < 2**63 else None)


def _whole_units(amounts: Sequence[float | Fraction]) -> tuple[list[int], Fraction]:
    kinds = set(map(type, amounts))
    if kinds == {int}:
        return cast(list[int], list(amounts)), WHOLE
    if kinds.isdisjoint((LongDecimal, Fraction)):
        # A float stands for its shortest decimal. A decimal of up to 15 digits that rounds to the
        # float is that one, so it can be found without decimal arithmetic.
        distinct = set(amounts)
        for common in (10**digits for digits in range(1, 10)):
            if max(distinct) * common < 1e15 and all(
                round(a * common) / common == a for a in distinct
            ):
                return [round(a * common) for a in amounts], Fraction(1, common)
    ratios = [(a if isinstance(a, Fraction) else exact(a)).as_integer_ratio() for a in amounts]
    common = math.lcm(*{bottom for _, bottom in ratios})
    return [top * (common // bottom) for top, bottom in ratios], Fraction(1, common)
