"""What a design is worth, worked out from its counts alone in decimal arithmetic."""

import math
import numbers as abstract
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import starmap
from typing import Any, NamedTuple, TypeAlias

from rapkit.errors import InputError, located, quoted
from rapkit.model.numbers import EXACT, PRECISE, Real, exact, plain, probability, written
from rapkit.model.problem import Problem
from rapkit.model.rules import MAX_HELD, Rule
from rapkit.model.schemes.conditioned import mean_odds
from rapkit.model.subsystem import Subsystem
from rapkit.model.usage import design_usage

Counts: TypeAlias = tuple[tuple[int, ...], ...]
Reliabilities: TypeAlias = tuple[tuple[float, ...], ...]

# Nearer to a target than this, relatively, decimals of 30 digits cannot decide, and fractions do.
CLOSE_CALL = Decimal("1e-24")


@dataclass(frozen=True)
class Violation:
    """A broken limit or rule: `used` against `allowed`, off by `excess`."""

    limit: str
    used: float
    allowed: float
    excess: float
    message: str


class ConditionRisk(NamedTuple):
    """A condition's share, as a fraction of all, and a design's unreliability while it holds."""

    name: str | None
    share: float
    unreliability: float


@dataclass(frozen=True)
class Solution:
    """A design and its figures. `counts[i][j]` is how many of type j subsystem i holds.

    `reliability` is in the problem's `measure`. `strategies` is there if any subsystem may be
    other than active, and `reliabilities`, shaped like `counts`, if the solver chooses any.
    `added` is there if anything is installed: the units to buy, and negative for those taken out.
    `conditions` is there if the problem has any, and `total_cost` if it has a cost of failure.
    """

    counts: Counts
    reliability: float
    unreliability: float
    usage: Mapping[str, float]
    violations: tuple[Violation, ...]
    works: Decimal = field(repr=False)  # the reliability and the unreliability, to 50 digits
    fails: Decimal = field(repr=False)
    measure: str = field(default="reliability", repr=False)
    strategies: tuple[str, ...] | None = field(default=None, repr=False)
    reliabilities: Reliabilities | None = field(default=None, repr=False)
    added: Counts | None = field(default=None, repr=False)
    conditions: tuple[ConditionRisk, ...] | None = field(default=None, repr=False)
    total_cost: float | None = field(default=None, repr=False)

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
        figures = {
            "reliability": self.reliability,
            "unreliability": self.unreliability,
            "counts": [list(row) for row in self.counts],
            "usage": dict(self.usage),
            "measure": self.measure,
        }
        if self.strategies:
            figures["strategies"] = list(self.strategies)
        if self.reliabilities:
            figures["reliabilities"] = [list(row) for row in self.reliabilities]
        if self.added:
            figures["added"] = [list(row) for row in self.added]
        if self.conditions:
            figures["conditions"] = [condition._asdict() for condition in self.conditions]
        if self.total_cost is not None:
            figures["total_cost"] = self.total_cost
        return figures


def evaluate(problem: Problem, counts: Any, reliabilities: Any = None) -> Solution:
    """The reliability, usage and violations of one design. A Solution brings its reliabilities."""
    if reliabilities is None and isinstance(counts, Solution) and problem.chooses_reliabilities:
        reliabilities = counts.reliabilities
    design = checked_counts(problem, counts)
    chosen = checked_reliabilities(problem, design, reliabilities)
    return evaluate_well_formed(problem, design, chosen)


def evaluate_well_formed(
    problem: Problem, design: Counts, reliabilities: Reliabilities | None = None
) -> Solution:
    """`evaluate` for counts and reliabilities whose shape and type are known to be right."""
    subsystems = subsystems_at(problem, reliabilities)
    with localcontext(PRECISE):
        odds = _odds_by_case(problem, subsystems, design, exact)
        return _solution(problem, subsystems, design, reliabilities, odds)


def evaluate_alike(problem: Problem, designs: Iterable[Counts]) -> list[Solution]:
    """`evaluate` for many well-formed designs, whose subsystems often repeat."""
    subsystems = subsystems_at(problem, None)
    odds_of = cache(lambda i, row: subsystems[i].scheme.odds_by_case(row, exact))
    with localcontext(PRECISE):
        return [
            _solution(problem, subsystems, design, None, [*map(problem.structure.odds, cases)])
            for design in designs
            for cases in [problem.cases.aligned([*starmap(odds_of, enumerate(design))])]
        ]


def subsystems_at(problem: Problem, reliabilities: Reliabilities | None) -> Sequence[Subsystem]:
    """The problem's subsystems, with every reliability that it leaves to be chosen settled."""
    if not problem.chooses_reliabilities:
        return problem.subsystems
    if reliabilities is None:
        raise InputError(
            "the problem chooses reliabilities, so a design needs them beside its counts. "
            "Give reliabilities, shaped like counts."
        )
    return [
        problem.placed(
            s,
            [c.at(r) if c.reliability_range else c for c, r in zip(s.components, row, strict=True)],
        )
        for s, row in zip(problem.subsystems, reliabilities, strict=True)
    ]


def _solution(
    problem: Problem,
    subsystems: Sequence[Subsystem],
    design: Counts,
    reliabilities: Reliabilities | None,
    by_case: Sequence[tuple[Decimal, Decimal]],
) -> Solution:
    works, fails = mean_odds(problem.cases.shares, by_case, exact)
    usage, over = design_usage(problem, subsystems, design)
    violations = [*_against_rules(problem, design), *_unlike_twins(problem, design)]
    violations += _against_restrictions(problem, design)
    if over:
        violations[:0] = [_over_limit(problem, name, usage[name], by) for name, by in over.items()]
    if reliabilities:
        violations += _out_of_range(problem, design, reliabilities)
    if problem.target is not None and not _reaches(problem, subsystems, design, fails):
        short = float(fails - EXACT.subtract(1, exact(problem.target)))
        message = f"{problem.measure} is {short:.3g} short of the target {written(problem.target)}"
        violations.append(Violation("target", float(works), problem.target, short, message))
    strategies = None
    if problem.columns.has_standby:
        strategies = tuple(s.scheme.strategy(r) for s, r in zip(subsystems, design, strict=True))
    added = None
    if problem.columns.installed:
        added = tuple(
            tuple([count - c.installed for c, count in zip(s.components, row, strict=True)])
            for s, row in zip(subsystems, design, strict=True)
        )
    risks = _condition_risks(problem, by_case) if problem.conditions else None
    total = None
    if problem.minimize and problem.cost_of_failure is not None:
        total = plain(exact(usage[problem.minimize]) + exact(problem.cost_of_failure) * fails)
    figures = (float(works), float(fails), usage, tuple(violations), works, fails)
    return Solution(
        design, *figures, problem.measure, strategies, reliabilities, added, risks, total
    )


def _condition_risks(
    problem: Problem, by_case: Sequence[tuple[Decimal, Decimal]]
) -> tuple[ConditionRisk, ...]:
    whole = math.fsum(condition.share for condition in problem.conditions)
    fails = [float(down) for _, down in by_case]
    return tuple(
        ConditionRisk(condition.name, condition.share / whole, fails[case])
        for condition, case in zip(problem.conditions, problem.cases.case_of, strict=True)
    )


def _reaches(
    problem: Problem, subsystems: Sequence[Subsystem], design: Counts, fails: Decimal
) -> bool:
    """Whether a design is as reliable as the problem's target."""
    target = problem.target or 0
    allowed = EXACT.subtract(1, exact(target))
    if abs(fails - allowed) > allowed * CLOSE_CALL or not allowed:
        return fails <= allowed
    by_case = _odds_by_case(problem, subsystems, design, _fraction)
    return mean_odds(problem.cases.shares, by_case, _fraction)[0] >= _fraction(target)


def loss_for(reliability: float) -> float:
    """-log of a reliability as the user wrote it."""
    if reliability < 0.5:
        return -math.log(reliability) if reliability else math.inf
    return -math.log1p(-float(EXACT.subtract(1, exact(reliability))))


def _fraction(value: float) -> Fraction:
    return Fraction(exact(value))


def amount_minimised(problem: Problem, solution: Solution) -> float:
    """The objective of a problem with `minimize`: the use of that resource, or the total cost."""
    total = solution.total_cost
    return solution.usage[problem.minimize or ""] if total is None else total


def shortfall(problem: Problem, solution: Solution, best: Solution) -> float:
    """How far `solution` is behind `best` in the problem's objective; negative if ahead."""
    if problem.minimize:
        own, least = (exact(amount_minimised(problem, design)) for design in (solution, best))
        return float(EXACT.subtract(own, least))
    if best.unreliability < 0.5:
        return float(solution.fails - best.fails)
    return float(best.works - solution.works)


def is_better(
    problem: Problem, solution: Solution, other: Solution, tolerance: float | None = None
) -> bool:
    """Whether `solution` beats `other` by more than the tolerance of "optimal"."""
    tolerance = problem.tolerance if tolerance is None else tolerance
    if problem.minimize:  # a use is exact, and only an expected loss is not
        allowed = tolerance * (other.total_cost or 0) if problem.cost_of_failure else 0
        return shortfall(problem, solution, other) < -allowed
    return solution.fails < other.fails * (1 - exact(tolerance))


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
    return tuple(map(checked_row, problem.subsystems, rows))


def _as_list(value: Any) -> Sequence[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    return value if isinstance(value, list | tuple) else None


def checked_row(subsystem: Subsystem, given: Any) -> tuple[int, ...]:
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


def checked_reliabilities(problem: Problem, design: Counts, given: Any) -> Reliabilities | None:
    """Reliabilities shaped like the counts. Only those of chosen types that are held are read."""
    if given is None:
        return None
    if not problem.chooses_reliabilities:
        raise InputError("the problem chooses no reliability. Give the counts alone.")
    rows = _as_list(given)
    if rows is None or len(rows) != len(design):
        raise InputError(
            f"the reliabilities have the wrong shape. Give one list for each of the {len(design)} "
            "subsystems, as for counts."
        )
    return tuple(map(_checked_choices, problem.subsystems, design, rows))


def _checked_choices(subsystem: Subsystem, counts: Sequence[int], given: Any) -> tuple[float, ...]:
    row, chosen = _as_list(given), []
    with located("subsystem", subsystem.name):
        if row is None or len(row) < len(counts):
            raise InputError(f"its reliabilities are {quoted(given)}. Give one for each type.")
        for component, count, r in zip(subsystem.components, counts, row, strict=False):
            if component.reliability_range is None:
                chosen.append(component.reliability)
            elif count:
                chosen.append(probability(r, f"the reliability of {quoted(component.name)}"))
            else:
                chosen.append(component.reliability_range[0])
    return tuple(chosen)


def _odds_by_case(
    problem: Problem, subsystems: Sequence[Subsystem], design: Counts, real: Callable[[float], Real]
) -> list[tuple[Real, Real]]:
    cases = subsystem_odds(problem, subsystems, design, real)
    return [problem.structure.odds(odds) for odds in cases]


def subsystem_odds(
    problem: Problem, subsystems: Sequence[Subsystem], design: Counts, real: Callable[[float], Real]
) -> Iterable[Sequence[tuple[Real, Real]]]:
    """For each of the problem's cases, the odds of every subsystem."""
    rows = zip(subsystems, design, strict=True)
    if not problem.cases.own:  # the usual problem, whose evaluation must be quick
        return [[s.scheme.odds(row, real) for s, row in rows]]
    return problem.cases.aligned([s.scheme.odds_by_case(row, real) for s, row in rows])


def _over_limit(problem: Problem, name: str, used: float, over: float) -> Violation:
    limit = problem.limits[name]
    message = f"{name} is {written(used)}, over the limit of {written(limit)} by {written(over)}"
    return Violation(name, used, limit, over, message)


def _out_of_range(problem: Problem, design: Counts, chosen: Reliabilities) -> Iterable[Violation]:
    for subsystem, counts, row in zip(problem.subsystems, design, chosen, strict=True):
        for component, count, r in zip(subsystem.components, counts, row, strict=True):
            least, most = component.reliability_range or (r, r)
            if count and not exact(least) <= exact(r) <= exact(most):
                end = least if exact(r) < exact(least) else most
                message = (
                    f"subsystem {quoted(subsystem.name)} has {quoted(component.name)} at the "
                    f"reliability {written(r)}, outside {written(least)} to {written(most)}"
                )
                yield Violation("reliability", r, end, float(abs(exact(r) - exact(end))), message)


def _unlike_twins(problem: Problem, design: Counts) -> Iterable[Violation]:
    for leader, *followers in problem.twins:
        for i in followers:
            if apart := sum(abs(a - b) for a, b in zip(design[i], design[leader], strict=True)):
                message = (
                    f"subsystem {quoted(problem.subsystems[i].name)} holds {list(design[i])}, but "
                    f"must be the same as {quoted(problem.subsystems[leader].name)}, which holds "
                    f"{list(design[leader])}"
                )
                yield Violation("same_as", apart, 0, apart, message)


def _against_restrictions(problem: Problem, design: Counts) -> Iterable[Violation]:
    for i, restriction in problem.restrictions.items():
        if not restriction.allows(design[i]):
            name, fixed = quoted(problem.subsystems[i].name), list(restriction.each)
            message = f"subsystem {name} holds {list(design[i])}, but is fixed at {fixed}"
            yield Violation("fix", sum(design[i]), restriction.least, 1, message)


def _against_rules(problem: Problem, design: Counts) -> list[Violation]:
    violations: list[Violation] = []
    for subsystem, rule, row in zip(problem.subsystems, problem.rules, design, strict=True):
        held = sum(row)
        if not (rule.least <= held <= rule.most and (rule.mixing or held in row)) or rule.stocked:
            violations += against_rule(subsystem, rule, row)
    return violations


def against_rule(subsystem: Subsystem, rule: Rule, row: Sequence[int]) -> Iterable[Violation]:
    held, kinds, broken = sum(row), len(row) - row.count(0), []
    if held < rule.least:
        broken.append(("min_components", held, rule.least, "components, but needs"))
    if rule.cap is not None and held > rule.cap:
        broken.append(("max_components", held, rule.cap, "components, over the cap of"))
    if not rule.mixing and kinds > 1:
        why = "without mixing" if subsystem.scheme.mixes else "with standby or repair crews"
        broken.append(("mixing", kinds, 1, f"types, but {why} may hold"))
    for component, count in zip(subsystem.components, row, strict=True):
        if component.stock is not None and count - component.installed > component.stock:
            new = "new " * bool(component.installed)
            what = f"{new}of {quoted(component.name)}, over the stock of"
            broken.append(("stock", count - component.installed, component.stock, what))
    for limit, used, allowed, what in broken:
        message = f"subsystem {quoted(subsystem.name)} holds {used} {what} {allowed}"
        yield Violation(limit, used, allowed, abs(used - allowed), message)
