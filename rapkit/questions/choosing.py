"""Choosing reliabilities for fixed counts: the best, or the best that round to printed ones."""

import copy
import dataclasses
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias

from rapkit.errors import InputError
from rapkit.formats.designs import Printed
from rapkit.model.evaluation import Counts, Solution, evaluate
from rapkit.model.frozen import assign
from rapkit.model.numbers import EXACT, exact, plain
from rapkit.model.problem import Problem
from rapkit.model.result import Result
from rapkit.questions.running import referee
from rapkit.solvers.run import RunSettings

Ranges: TypeAlias = list[list[tuple[float, float] | None]]  # shaped like counts

RULES = ("min_components", "max_components", "mixing", "stock")


class Rounding(NamedTuple):
    """Whether the rounding of a design's printed reliabilities explains why it is infeasible."""

    verdict: Literal["explains", "does not explain", "undecided"]
    design: Solution | None  # the best feasible one that rounds to them

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "design": self.design and self.design.to_dict()}


def evaluate_or_choose(problem: Problem, printed: Printed, limits: RunSettings) -> Solution:
    """Evaluate a design. Counts alone get their best reliabilities, or the least if none fit."""
    counts, reliabilities = printed
    if not problem.chooses_reliabilities:
        return evaluate(problem, counts)
    if reliabilities is not None:
        return evaluate(problem, counts, reliabilities)
    ranges = [[c.reliability_range for c in s.components] for s in problem.subsystems]
    least = evaluate(problem, counts, _ends(ranges, 0))
    if _breaks_a_rule(least):
        return least
    result = _best_within(problem, counts, ranges, limits)
    if result.status == "unknown":
        raise InputError("no reliabilities were found for the counts in time. Raise the limits.")
    return evaluate(problem, result.solution or result.best_reachable or least)


def rounding_of(problem: Problem, printed: Printed, limits: RunSettings) -> Rounding:
    """Search all the reliabilities that round to an infeasible design's for a feasible design."""
    ranges = _rounding_to(problem, printed)
    is_out_of_range = any(exact(ends[0]) > exact(ends[1]) for row in ranges for ends in row if ends)
    if is_out_of_range or _breaks_a_rule(evaluate(problem, *printed)):
        return Rounding("does not explain", None)
    result = _best_within(problem, printed.counts, ranges, limits)
    if result.solution:
        return Rounding("explains", evaluate(problem, result.solution))
    return Rounding("does not explain" if result.status == "infeasible" else "undecided", None)


def reliability_span(problem: Problem, printed: Printed) -> tuple[Decimal, Decimal]:
    """The least and the most reliable that a design which rounds to the printed one can be."""
    ranges = _rounding_to(problem, printed)
    least, most = (evaluate(problem, printed.counts, _ends(ranges, end)).works for end in (0, 1))
    return least, most


def _rounding_to(problem: Problem, printed: Printed) -> Ranges:
    """The part of each range within half a unit of the last digit printed. It may be empty."""

    def around(given: Any, ends: tuple[float, float]) -> tuple[float, float]:
        value = exact(given) if isinstance(given, float) else Decimal(str(given))
        half = Decimal(5).scaleb(max(-59, min(-1, int(value.as_tuple().exponent))) - 1)
        least = max(EXACT.subtract(value, half), exact(ends[0]))
        return plain(least), plain(min(EXACT.add(value, half), exact(ends[1])))

    return [
        [
            around(r, c.reliability_range) if count and c.reliability_range else c.reliability_range
            for c, count, r in zip(subsystem.components, counts, given, strict=False)
        ]
        for subsystem, counts, given in zip(problem.subsystems, *printed, strict=True)
    ]


def _ends(ranges: Ranges, end: int) -> list[list[float | None]]:
    return [[ends and ends[end] for ends in row] for row in ranges]


def _breaks_a_rule(solution: Solution) -> bool:
    return any(violation.limit in RULES for violation in solution.violations)


def _best_within(problem: Problem, counts: Counts, ranges: Ranges, limits: RunSettings) -> Result:
    """The best choice for fixed counts. BRB gets the counts as a stock that must be used."""
    subsystems = []
    for subsystem, row, own in zip(problem.subsystems, counts, ranges, strict=True):
        types = list(map(copy.copy, subsystem.components))
        for component, count, ends in zip(types, row, own, strict=True):
            assign(component, stock=count, reliability_range=ends)
        held = {"min_components": sum(row), "max_components": sum(row)}
        subsystems.append(dataclasses.replace(subsystem, components=types, **held))  # type: ignore[arg-type]
    return referee(problem.replace(subsystems=subsystems), limits)
