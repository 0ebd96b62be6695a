"""The budget curve of a sweep, and a design's reliability over time."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rapkit.errors import InputError
from rapkit.model.display.wording import as_read, with_unit
from rapkit.model.evaluation import Solution
from rapkit.model.problem import Problem
from rapkit.questions.studies.sweeping import Sweep
from rapkit.reporting.plots.canvas import BLUE, MUTED, VERMILION, new_axes
from rapkit.reporting.plots.front import choose_scale
from rapkit.reporting.plots.lettering import fitted, literal

SIZE = (6.4, 3.3)  # inches


def plot_sweep(sweep: Sweep, ax: Axes | None = None, *, design: Solution | None = None) -> Axes:
    """Draw the best unreliability at each limit, on `ax` or on a new figure.

    With a cost of failure, it is the total cost. A `design` is marked where it lies.
    """
    problem, name = sweep.problem, sweep.resource
    is_priced = problem.cost_of_failure is not None

    def height(solution: Solution) -> float:
        return float(solution.total_cost or 0) if is_priced else solution.unreliability

    points = [(p, height(best)) for p in sweep if (best := p.solution or p.best_reachable)]
    if not points:
        raise InputError("no limit of the sweep has a design to draw. Raise the limits.")
    ax = ax or new_axes(*SIZE)
    ax.step(
        [p.limit for p, _ in points], [y for _, y in points], where="post", color=BLUE, linewidth=1
    )
    kinds = {
        "optimal": ("proven", "o", BLUE),
        "feasible": ("not proven", "o", "white"),
        "infeasible": ("misses the target", "s", "white"),
    }
    for status, (label, marker, face) in kinds.items():
        if own := [(p.limit, y) for p, y in points if p.status == status]:
            label += as_read(status == "optimal" and problem.doubts)
            ax.plot(
                *zip(*own, strict=True), marker, color=BLUE, mfc=face, markersize=5, label=label
            )
    limit = problem.limits.get(name, -1)
    if sweep.points[0].limit <= limit <= sweep.points[-1].limit and not design:
        ax.axvline(limit, color=MUTED, linewidth=0.8, linestyle="--", label="the problem's limit")
    if design:
        spot = float(design.usage[name]), height(design)
        ax.plot(*spot, "*", color=VERMILION, markersize=13, label="this design")
    choose_scale(ax, [y for _, y in points])
    label = f"limit on {fitted(with_unit(problem, name), 10, 300)}"
    side = fitted(problem.objective or "", 10, 200) if is_priced else f"un{problem.measure}"
    return _finished(ax, label, side)


def plot_over_time(
    problem: Problem, points: Sequence[tuple[float, float, float]], unit: str
) -> Axes:
    ax, (times, works, _) = new_axes(*SIZE), zip((0, 1, 0), *points, strict=True)
    ax.plot(times, [100 * chance for chance in works], color=BLUE, linewidth=1.5)
    ax.axvline(
        problem.mission_time or 0,
        color=MUTED,
        linewidth=0.8,
        linestyle="--",
        label="end of the mission",
    )
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_xlim(left=0)
    return _finished(ax, f"time ({unit})" if unit else "time", "reliability (%)")


def _finished(ax: Axes, bottom: str, side: str) -> Axes:
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.set_xlabel(bottom, **literal(bottom))
    ax.set_ylabel(side, **literal(side))
    ax.legend(frameon=False, fontsize=9)
    return ax
