"""Charts of how the runs went: gaps, convergence, and arrival at the optimum."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from rapkit.model.arrays import Floats
from rapkit.reporting.plots.canvas import INK, MUTED, decades, mark_decades, zero_and_log
from rapkit.reporting.plots.lettering import fitted, literal
from rapkit.reporting.plots.styles import FONT, Style, Styles, line_axes, row_axes
from rapkit.reporting.traces import SECONDS, Trace, Traces, quartiles

MOST_DOTS = 60  # for each solver
GRID = 120  # points along a curve
ALWAYS_SHOWN = -6  # the power of ten that a scale of reliability gaps always reaches
GOLDEN = 0.618  # steps of the golden ratio scatter the dots evenly, with no random numbers


class Scale(NamedTuple):
    """What gaps are in: the measure, or an amount of the minimised resource."""

    name: str
    is_amount: bool


def gap_chart(traces: Mapping[str, Trace], scale: Scale, styles: Styles) -> Axes:
    axes = row_axes(list(traces), extra=0.15)
    seen = []
    for row, (solver, trace) in enumerate(traces.items()):
        gaps = np.sort(trace.gaps)
        found = gaps[np.isfinite(gaps)]
        tally = f"{np.count_nonzero(gaps == 0):,}/{len(gaps):,}" if len(found) else "no design"
        _beside(axes, row, tally)
        if len(found):
            _draw_spread(axes, row, found, styles[solver])
            seen += [*found[found > 0][:1], found[-1]]
    _beside(axes, -1, "at zero")
    _gap_axis(axes, "x", seen, scale, "gap")
    return axes


def _beside(axes: Axes, row: float, text: str) -> None:
    axes.text(1.02, row, text, transform=axes.get_yaxis_transform(), va="center", color=MUTED)


def _draw_spread(axes: Axes, row: int, gaps: Floats, style: Style) -> None:
    low, median, high = quartiles(gaps)
    dots = gaps[np.linspace(0, len(gaps) - 1, min(len(gaps), MOST_DOTS)).round().astype(int)]
    spread = (np.arange(len(dots)) * GOLDEN + 0.5) % 1 - 0.5
    axes.barh(row, high - low, 0.7, low, color=style.colour, alpha=0.22, linewidth=0)
    small: dict[str, Any] = {**style.keywords, "markeredgewidth": 0.3}
    small["markersize"] *= 0.7
    axes.plot(dots, row + 0.5 * spread, linestyle="none", **small)
    axes.plot([median] * 2, [row - 0.35, row + 0.35], color=INK, linewidth=1.2, zorder=1.5)


def _gap_axis(
    axes: Axes, side: Literal["x", "y"], gaps: list[float], scale: Scale, what: str
) -> None:
    anchor = 0 if scale.is_amount else ALWAYS_SHOWN
    zero_and_log(
        axes, side, *decades(gaps if scale.is_amount else [*gaps, 10.0**anchor]), on=anchor
    )
    label = f"{what} in {fitted(scale.name, FONT, 120)}"
    getattr(axes, f"set_{side}label")(label, **literal(label))


def convergence_chart(
    traces: Mapping[str, Trace], scale: Scale, column: int, zero: str, styles: Styles
) -> Axes:
    """`zero` says what a gap of zero is."""
    axes = line_axes({solver: styles[solver] for solver in traces})
    spans = {solver: _span(trace, column) for solver, trace in traces.items()}
    seen = []
    for place, (solver, trace) in enumerate(traces.items()):
        grid = np.geomspace(*spans[solver], GRID)
        low, median, high = trace.quartiles(column, grid)
        seen += [gap for gap in (*low, *median, *high) if gap > 0]
        band = {"color": styles[solver].colour, "alpha": 0.16, "linewidth": 0}
        axes.fill_between(grid, low, high, np.isfinite(high), step="post", **band)  # type: ignore[arg-type]
        _draw_steps(axes, grid, median, styles[solver], place)
    _effort_axis(axes, [end for span in spans.values() for end in span], column)
    _gap_axis(axes, "y", seen, scale, "best gap so far")
    axes.axhline(0, color=INK, linewidth=0.8, linestyle=(0, (4, 2)), zorder=1.8)
    axes.set_ylim(bottom=2.4 * axes.get_ylim()[0])
    below: dict[str, Any] = {"xytext": (4, -5), "textcoords": "offset points", "va": "top"}
    axes.annotate(zero, (0, 0), xycoords=axes.get_yaxis_transform(), color=MUTED, **below)
    return axes


def _span(trace: Trace, column: int) -> tuple[float, float]:
    """From the first design of any run to the end of the longest."""
    steps = [curve[[0, -1], column] for curve in trace.curves if len(curve)]
    least = 1e-6 if column == SECONDS else 1
    last = max(least, trace.longest[column], *(step[1] for step in steps))
    return max(least, min((step[0] for step in steps), default=last)), last


def _draw_steps(axes: Axes, x: Floats, y: Floats, style: Style, place: int) -> None:
    """Markers are staggered from line to line, and one ends each."""
    marked = [*range(5 + place * 13 % 35, len(x) - 12, 40), len(x) - 1]
    axes.step(x, y, where="post", markevery=marked, linewidth=1.3, clip_on=False, **style.keywords)


def _effort_axis(axes: Axes, values: list[float], column: int) -> None:
    low, high = decades(values)
    axes.set_xscale("log")
    mark_decades(axes.xaxis, low, high)
    axes.set_xlim(10.0**low, max(10.0 ** (low + 1), 1.5 * max(values)))
    axes.set_xlabel("time (s)" if column == SECONDS else "evaluations")


def arrival_chart(traces: Traces, styles: Styles) -> Axes:
    """The share of each solver's runs that have reached the optimum, against time."""
    axes = line_axes(styles)
    times = {solver: np.sort(traces.arrivals[solver]) for solver in styles}
    ends = [
        max(1e-6, seconds)
        for own in traces.by_unit.values()
        for solver in styles.keys() & own.keys()
        for seconds in (own[solver].longest[SECONDS], *times[solver][:1], *times[solver][-1:])
    ]
    _effort_axis(axes, [0.9 * min(ends), max(ends)], SECONDS)
    grid = np.geomspace(axes.get_xlim()[0], max(ends), GRID)
    for place, (solver, style) in enumerate(styles.items()):
        shares = np.searchsorted(times[solver], grid, "right") / traces.attempts[solver]
        _draw_steps(axes, grid, shares, style, place)
    axes.set(ylim=(-0.04, 1.04), ylabel="runs at the optimum")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return axes
