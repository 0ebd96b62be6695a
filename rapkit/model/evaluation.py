"""What a design is worth, worked out from its counts alone in decimal arithmetic."""

import math
import numbers as abstract
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import starmap
from typing import Any, TypeAlias, TypeVar

from rapkit.errors import InputError, quoted
from rapkit.model.diagram import FAILED, WORKS
from rapkit.model.numbers import EXACT, PRECISE, Amounts, exact, plain, written
from rapkit.model.parts import Subsystem
from rapkit.model.problem import MAX_HELD, Problem

Counts: TypeAlias = tuple[tuple[int, ...], ...]
Real = TypeVar("Real", Decimal, Fraction)

ONE = Decimal(1)
ENOUGH_DIGITS = Decimal("1e-20")  # a smaller reliability is not taken as 1 - unreliability
TOLERANCE = Decimal("1e-12")  # "optimal" allows this relative excess of unreliability


@dataclass(frozen=True)
class Violation:
    """A broken limit or rule: `used` against `allowed`, off by `excess`."""

    limit: str
    used: float
    allowed: float
    excess: float
    message: str


@dataclass(frozen=True)
class Solution:
    """A design and its figures. `counts[i][j]` is how many of type j subsystem i holds."""

    counts: Counts
    reliability: float
    unreliability: float
    usage: Mapping[str, float]
    violations: tuple[Violation, ...]
    works: Decimal = field(repr=False)
    fails: Decimal = field(repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def loss(self) -> float:
        """-log reliability."""
        if self.unreliability < 0.5:
            return -math.log1p(-self.unreliability)
        return -float(self.works.ln(PRECISE))

    def to_dict(self) -> dict[str, Any]:
        return {
            "reliability": self.reliability,
            "unreliability": self.unreliability,
            "counts": [list(row) for row in self.counts],
            "usage": dict(self.usage),
        }


def evaluate(problem: Problem, counts: Any) -> Solution:
    """The reliability, usage and violations of one design."""
    return evaluate_well_formed(problem, checked_counts(problem, counts))


def evaluate_well_formed(problem: Problem, design: Counts) -> Solution:
    with localcontext(PRECISE):
        return _solution(problem, design, *system_odds(problem, design, exact))


def evaluate_alike(problem: Problem, designs: Iterable[Counts]) -> list[Solution]:
    """`evaluate` for many well-formed designs, whose subsystems often repeat."""
    odds_of = cache(lambda i, row: subsystem_odds(problem.subsystems[i], row, exact))
    with localcontext(PRECISE):
        return [
            _solution(problem, d, *combine_odds(problem, [*starmap(odds_of, enumerate(d))], ONE))
            for d in designs
        ]


def _solution(problem: Problem, design: Counts, works: Decimal, fails: Decimal) -> Solution:
    usage = _usage(problem, design)
    violations = [*_over_limits(problem, usage), *_against_rules(problem, design)]
    if problem.target is not None and not reaches(problem, design, fails, problem.target):
        short = float(fails - EXACT.subtract(1, exact(problem.target)))
        message = f"reliability is {short:.3g} short of the target {written(problem.target)}"
        violations.append(Violation("target", float(works), problem.target, short, message))
    return Solution(design, float(works), float(fails), usage, tuple(violations), works, fails)


def reaches(problem: Problem, design: Counts, fails: Decimal, target: float) -> bool:
    allowed = EXACT.subtract(1, exact(target))
    if abs(fails - allowed) > allowed * Decimal("1e-30") or not allowed:
        return fails <= allowed
    return exact_reliability(problem, design) >= Fraction(exact(target))


def loss_for(reliability: float) -> float:
    """-log of a reliability as the user wrote it."""
    if reliability < 0.5:
        return -math.log(reliability) if reliability else math.inf
    return -math.log1p(-float(EXACT.subtract(1, exact(reliability))))


def exact_reliability(problem: Problem, design: Counts) -> Fraction:
    return system_odds(problem, design, lambda value: Fraction(exact(value)))[0]


def shortfall(problem: Problem, solution: Solution, best: Solution) -> float:
    """How far `solution` is behind `best` in the problem's objective; negative if ahead."""
    if problem.minimize:
        name = problem.minimize
        return float(EXACT.subtract(exact(solution.usage[name]), exact(best.usage[name])))
    if best.unreliability < 0.5:
        return float(solution.fails - best.fails)
    return float(best.works - solution.works)


def is_better(problem: Problem, solution: Solution, other: Solution) -> bool:
    """Whether `solution` beats `other` by more than the tolerance of "optimal"."""
    if problem.minimize:
        return shortfall(problem, solution, other) < 0
    return solution.fails < other.fails * (1 - TOLERANCE)


def checked_counts(problem: Problem, counts: Any) -> Counts:
    """`counts` as tuples of ints. Rows may be padded with zeros, as in a rectangular array."""
    if isinstance(counts, Solution):
        counts = counts.counts
    rows = _as_list(counts)
    if rows is None or len(rows) != len(problem.subsystems):
        found = quoted(counts) if rows is None else f"{len(rows)} rows"
        raise InputError(
            f"the design has the wrong shape ({found}). Give one list of counts for each of the "
            f"{len(problem.subsystems)} subsystems."
        )
    return tuple(map(_checked_row, problem.subsystems, rows))


def _as_list(value: Any) -> Sequence[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else None


def _checked_row(subsystem: Subsystem, given: Any) -> tuple[int, ...]:
    types = len(subsystem.components)
    row = _as_list(given)
    if row is None or len(row) < types or any(extra != 0 for extra in row[types:]):
        raise InputError(
            f"subsystem {quoted(subsystem.name)} has the wrong shape: {quoted(given)}. "
            f"Give {types} counts, one for each type."
        )
    for count in row:
        is_number = type(count) is int or isinstance(count, abstract.Real | Decimal)
        if not (is_number and count == count and 0 <= count <= MAX_HELD and count == int(count)):
            raise InputError(
                f"subsystem {quoted(subsystem.name)} has the count {quoted(count)}. "
                f"Give whole numbers from 0 to {MAX_HELD:,}."
            )
    return tuple(map(int, row[:types]))


def subsystem_odds(
    subsystem: Subsystem, row: Sequence[int], real: Callable[[float], Real]
) -> tuple[Real, Real]:
    """The chances that a subsystem works and that it fails, each to full relative precision."""
    if subsystem.required == 1:
        fails = one = real(1)
        for kind, count in enumerate(row):
            if count:
                fails *= real(subsystem.components[kind].unreliability) ** count
        if (works := one - fails) > ENOUGH_DIGITS:
            return works, fails
    works = real(0)
    working = [real(1)] + [real(0)] * (subsystem.required - 1)  # by how many work
    for component, count in zip(subsystem.components, row, strict=True):
        up, down = real(component.reliability), real(component.unreliability)
        for _ in range(count):
            works += working[-1] * up
            for k in range(subsystem.required - 1, 0, -1):
                working[k] = working[k] * down + working[k - 1] * up
            working[0] *= down
    return works, sum(working, real(0))


def system_odds(
    problem: Problem, design: Counts, real: Callable[[float], Real]
) -> tuple[Real, Real]:
    odds = [subsystem_odds(s, row, real) for s, row in zip(problem.subsystems, design, strict=True)]
    return combine_odds(problem, odds, real(1))


def combine_odds(
    problem: Problem, odds: Sequence[tuple[Real, Real]], one: Real
) -> tuple[Real, Real]:
    """The system's chances from its subsystems'. Neither is found by subtraction."""
    zero = one - one
    if problem.diagram is None:
        works, fails = one, zero
        for up, down in odds:
            works, fails = works * up, fails + works * down
        return works, fails
    chances = {FAILED: zero, WORKS: zero, 2: one}
    for subsystem, level in zip(problem.diagram.order, problem.diagram.levels, strict=True):
        following: dict[int, Real] = {}
        for node, chance in chances.items():
            for child, branch in zip(level[node], odds[subsystem], strict=True):
                following[child] = following.get(child, zero) + chance * branch
        chances = following
    return chances[WORKS], chances[FAILED]


def _usage(problem: Problem, design: Counts) -> Amounts:
    totals: dict[str, int | Decimal] = dict.fromkeys(problem.resources, 0)
    with localcontext(EXACT):
        for subsystem, row in zip(problem.subsystems, design, strict=True):
            for kind, count in enumerate(row):
                if count:
                    for name, use in subsystem.components[kind].uses.items():
                        totals[name] += count * (use if type(use) is int else exact(use))
    return Amounts({name: t if isinstance(t, int) else plain(t) for name, t in totals.items()})


def _over_limits(problem: Problem, usage: Amounts) -> Iterable[Violation]:
    for name, limit in problem.limits.items():
        over = EXACT.subtract(exact(usage[name]), exact(limit))
        if over > 0:
            message = (
                f"{name} is {written(usage[name])}, over the limit of {written(limit)} "
                f"by {written(plain(over))}"
            )
            yield Violation(name, usage[name], limit, plain(over), message)


def _against_rules(problem: Problem, design: Counts) -> Iterable[Violation]:
    for subsystem, rule, row in zip(problem.subsystems, problem.rules, design, strict=True):
        held, kinds = sum(row), len(row) - row.count(0)
        if rule.least <= held <= rule.most and (rule.mixing or kinds == 1) and not rule.stocked:
            continue
        broken = []
        if held < rule.least:
            broken.append(("min_components", held, rule.least, "components, but needs"))
        if rule.cap is not None and held > rule.cap:
            broken.append(("max_components", held, rule.cap, "components, over the cap of"))
        if not rule.mixing and kinds > 1:
            broken.append(("mixing", kinds, 1, "types, but without mixing may hold"))
        for component, count in zip(subsystem.components, row, strict=True):
            if component.stock is not None and count > component.stock:
                what = f"of {quoted(component.name)}, over the stock of"
                broken.append(("stock", count, component.stock, what))
        for limit, used, allowed, what in broken:
            message = f"subsystem {quoted(subsystem.name)} holds {used} {what} {allowed}"
            yield Violation(limit, used, allowed, abs(used - allowed), message)
