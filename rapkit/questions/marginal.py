"""What one more unit of each limit would buy."""

from typing import Any, NamedTuple

from rapkit.model.evaluation import Solution, is_better, shortfall
from rapkit.model.numbers import EXACT, exact
from rapkit.questions.running import referee
from rapkit.questions.solving import Source, as_problem
from rapkit.solvers.run import RunSettings


class Marginal(NamedTuple):
    """The optimum with one limit raised by 1. With a target, `gain` is the amount saved."""

    limit: float
    gain: float | None  # None if either problem has no design
    solution: Solution | None
    proven: bool

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"solution": self.solution and self.solution.to_dict()}


def marginals(
    problem: Source, *, time_limit: float | None = None, memory_limit: float | None = None
) -> dict[str, Marginal]:
    """Each limit's gain, from solving again. `time_limit` holds for each solve."""
    problem = as_problem(problem)
    settings = RunSettings(time_limit=time_limit, memory_limit=memory_limit).checked()
    base = referee(problem, settings)
    found = {}
    for name, limit in problem.limits.items():
        wider = problem.replace(limits={**problem.limits, name: EXACT.add(exact(limit), 1)})
        result = referee(wider, settings)
        gain = None
        if base.solution and result.solution:
            improves = is_better(problem, result.solution, base.solution)
            gain = shortfall(problem, base.solution, result.solution) if improves else 0.0
        proven = not base.stopped and not result.stopped
        found[name] = Marginal(wider.limits[name], gain, result.solution, proven)
    return found
