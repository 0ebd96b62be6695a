"""A result in one sentence."""

from typing import TYPE_CHECKING

from rapkit.model.display.tables import shortened
from rapkit.model.display.wording import as_read, downtime, some
from rapkit.model.evaluation import Solution
from rapkit.model.existing import today
from rapkit.model.numbers import written
from rapkit.model.problem import Problem

if TYPE_CHECKING:  # it shows itself in a notebook through this folder
    from rapkit.model.result import Result


def verdict_suffix(result: "Result") -> str:
    """What a status holds for, such as " as read, with pumps fixed"."""
    is_proven = result.status in ("optimal", "infeasible")
    fixed = f", with {some(list(result.fix.counts))} fixed" if result.fix else ""
    return as_read(is_proven and result.problem.doubts) + fixed


def result_sentence(result: "Result") -> str:
    problem, solution, suffix = result.problem, result.solution, verdict_suffix(result)
    if solution is None and result.status == "infeasible":
        wanted = "the target and the limits" if problem.target else "the limits"
        return f"No design meets {wanted}. That is proven{suffix}."
    if solution is None:
        return f"No design was found, and none was ruled out{suffix}."
    lead = "The best design" + " within the limits" * bool(problem.limits)
    if problem.minimize:
        lead = f"The design with the least {problem.objective}"
        lead += f" that reaches {written(problem.target)}" if problem.target else ""
    verdict = "proven optimal"
    if result.status != "optimal":
        lead, verdict = "The best design found", "not proven optimal"
    measure = "an availability" if problem.measure == "availability" else "a reliability"
    text = f"{lead} has {measure} of {_figure(solution)}{_spending(problem, solution)}."
    text += f" Today it is {_figure(before)}." if (before := today(problem)) else ""
    return f"{text} The design is {verdict}{suffix}."


def _figure(solution: Solution) -> str:
    """With the digits that a person can use: three of the chance of failure."""
    fails = solution.unreliability
    decimals = min(12, max(2, 2 - int(f"{fails:.2e}".partition("e")[2]) - 2)) if fails else 0
    text = (
        f"{100 * solution.reliability:.{decimals}f}%"
        if not 0 < fails < 1e-11
        else f"1 - {fails:.2e}"
    )
    if 0 < solution.reliability < 1e-3:
        text = f"{solution.reliability:.2e}"
    return text + f" (down {downtime(fails)} a year)" * (solution.measure == "availability")


def _spending(problem: Problem, solution: Solution) -> str:
    names = [name for name in problem.resources if name in (*problem.limits, problem.minimize)]
    uses = [
        f"{name} {float(solution.usage[name]):,.10g} {problem.units.get(name, '')}".rstrip()
        for name in names
    ]
    total = (
        ""
        if solution.total_cost is None
        else f", and a {problem.objective} of {shortened(solution.total_cost):,.15g}"
    )
    return f", with {some(uses)}{total}" if uses else ""
