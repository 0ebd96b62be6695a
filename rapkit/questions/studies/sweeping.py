"""`sweep`: the proven optimum at each of some budgets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context, Decimal
from typing import Any, NamedTuple

from rapkit.errors import InputError, unknown
from rapkit.model import numbers
from rapkit.model.display.notebook import sections_html
from rapkit.model.evaluation import Solution, is_better
from rapkit.model.numbers import EXACT, Numeric, exact, plain, written
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT, Status, Stop, doubts_entry, today_entry
from rapkit.model.rules import ALL_UNITS
from rapkit.questions.solving import Source, as_problem
from rapkit.questions.studies.sections import sweep_section
from rapkit.questions.studies.study import Steps, Study, budget_of, least_of, with_limit

MOST_STEPS, USUAL_STEPS = 10_000, 11
_SHOWN = Context(prec=12)  # the digits of a limit between the two ends
_ROUND = Context(prec=2, rounding=ROUND_DOWN)


class Point(NamedTuple):
    """The answer at one limit. `status` is as for a `Result`."""

    limit: float
    status: Status
    solution: Solution | None = None
    best_reachable: Solution | None = None  # the most reliable design, if it misses the target

    def to_dict(self) -> dict[str, Any]:
        figures = dict.fromkeys(("reliability", "unreliability", "counts", "usage"))
        return {
            "limit": self.limit,
            "status": self.status,
            **(self.solution.to_dict() if self.solution else figures),
            "best_reachable": self.best_reachable and self.best_reachable.to_dict(),
        }


@dataclass(frozen=True)
class Sweep:
    """The best design at each limit of one resource, by rising limit.

    `stopped` says why some point is not proven, if one is not.
    """

    problem: Problem = field(repr=False)
    resource: str
    points: tuple[Point, ...] = field(repr=False)
    stopped: Stop | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit sweep --json` prints."""
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "measure": self.problem.measure,
            "resource": self.resource,
            "points": [point.to_dict() for point in self.points],
            "stopped": self.stopped,
            **today_entry(self.problem),
            **doubts_entry(self.problem.doubts),
        }

    def _repr_html_(self) -> str:
        return sections_html(self.problem, [sweep_section(self)])


def sweep(
    problem: Source,
    resource: str | None = None,
    low: Numeric | None = None,
    high: Numeric | None = None,
    steps: int = USUAL_STEPS,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Steps | None = None,
) -> Sweep:
    """Solve a problem at evenly spaced limits of one resource. All else stays as it is.

    Args:
        problem: A `Problem`, a built-in name or a file.
        resource: The resource whose limit varies. By default it is the cost, or the first limited.
        low: The first limit. By default the range lies around the problem's own limit.
        high: The last limit.
        steps: How many limits there are, with both ends.
        time_limit: Seconds for all of them together. After it, or after Ctrl-C, the points that
            were reached are kept, and the others have the status "unknown".
        memory_limit: Megabytes.
        progress: Called with the number of points that are done, and of all.

    Example:
        for point in rapkit.sweep("fyffe-191", "weight", 160, 190, 4):
            print(point.limit, point.solution.reliability)
    """
    problem, steps = as_problem(problem), numbers.whole(steps, "steps", most=MOST_STEPS)
    resource = budget_of(problem) or ALL_UNITS if resource is None else resource
    if resource not in (*problem.resources, ALL_UNITS):
        raise unknown("resource", str(resource), problem.resources)
    ends = [
        None if end is None else exact(numbers.amount(end, flag))
        for end, flag in ((low, "--from"), (high, "--to"))
    ]
    points: dict[int, Point] = {}
    limits: list[float] = []
    with Study(time_limit, memory_limit, progress) as study:
        study.steps = steps
        limits = _spaced(*_range(study, problem, resource, steps, *ends), steps)
        for at in reversed(range(steps)):
            points[at] = _point(study, problem, resource, limits[at], points.get(at + 1))
            study.step()
    found = [points.get(at, Point(limit, "unknown")) for at, limit in enumerate(limits)]
    return Sweep(problem, resource, _with_the_best_known(problem, resource, found), study.stopped)


def _point(
    study: Study, problem: Problem, resource: str, limit: float, above: Point | None
) -> Point:
    """What is proven for a higher limit holds for this one too, if its design still fits."""
    if above and above.status in ("optimal", "infeasible"):
        design = above.solution or above.best_reachable
        if not design or exact(design.usage[resource]) <= exact(limit):
            return above._replace(limit=limit)
    result = study.solve(with_limit(problem, resource, limit))
    return Point(limit, result.status, result.solution, result.best_reachable)


def _with_the_best_known(
    problem: Problem, resource: str, points: Sequence[Point]
) -> tuple[Point, ...]:
    """A point that is not proven may take a better design from another."""
    designs, improved = [point.solution for point in points if point.solution], []
    for point in points:
        best = point.solution
        for design in designs if point.status in ("feasible", "unknown") else ():
            fits = exact(design.usage[resource]) <= exact(point.limit)
            if fits and (best is None or is_better(problem, design, best)):
                best = design
        improved.append(point if best is point.solution else Point(point.limit, "feasible", best))
    return tuple(improved)


def _range(
    study: Study,
    problem: Problem,
    resource: str,
    steps: int,
    low: Decimal | None,
    high: Decimal | None,
) -> tuple[Decimal, Decimal]:
    if low is None or high is None:
        usual_low, usual_high = _usual_range(study, problem, resource, steps)
        if low is None:
            low = usual_low if high is None or usual_low < high else high / 2
        if high is None:
            high = usual_high if usual_high >= low else 2 * low
    if low > high:
        raise InputError(
            f"--from {written(plain(low))} is above --to {written(plain(high))}. Swap them."
        )
    if steps == 1 and low != high:
        raise InputError("one step cannot hold both ends of the range. Give --steps 2 or more.")
    return low, high


def _usual_range(
    study: Study, problem: Problem, resource: str, steps: int
) -> tuple[Decimal, Decimal]:
    """About half the limit to either side, in round steps of which one is the limit itself.

    It starts no lower than the least that any design uses. With no limit, the optimum's use serves.
    """
    limit = problem.limits.get(resource)
    if limit is None:
        best = study.solve(problem, share=0.25).solution
        limit = (best.usage.get(resource) or sum(map(sum, best.counts))) if best else 0
    leanest = study.solve(least_of(problem, resource, 0), share=0.25).solution
    centre, least = exact(limit), exact(leanest.usage[resource] if leanest else 0)
    below = steps // 2
    step = (max(centre, 3 * least - 2 * centre) or 1) / Decimal(2 * max(1, below))
    step = _ROUND.plus(step)
    if all(
        use % 1 == 0
        for s in problem.subsystems
        for c in s.components
        for use in [c.uses.get(resource, 1)]
    ):
        step = max(Decimal(1), step // 1)
    below = max(0, min(below, int((centre - least) / step)))
    return EXACT.subtract(centre, below * step), EXACT.add(centre, (steps - 1 - below) * step)


def _spaced(low: Decimal, high: Decimal, steps: int) -> list[float]:
    width = EXACT.subtract(high, low)
    inner = (
        EXACT.add(low, _SHOWN.divide(EXACT.multiply(width, at), steps - 1))
        for at in range(1, steps - 1)
    )
    return [*map(plain, (low, *inner, high))][:steps]
