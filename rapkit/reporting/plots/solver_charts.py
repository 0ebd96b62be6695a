"""Charts of the results as a whole: verdicts, ranks, and what R_LB saved."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import PairTest
from rapkit.reporting.plots.canvas import INK, MUTED, new_axes
from rapkit.reporting.plots.lettering import literal, width
from rapkit.reporting.plots.styles import (
    FONT,
    VERDICT_COLOURS,
    WIDTH,
    Styles,
    add_legend,
    row_axes,
    short_names,
)
from rapkit.reporting.savings import Saving

MOST_NAMED = 40  # problems on the map; of more, every so many has its name


def verdict_chart(comparison: Comparison, solvers: Sequence[str]) -> Axes:
    """A cell for each problem and solver, split by the shares of the verdicts."""
    problems = list(comparison.by_problem)
    pieces: dict[str, list[list[tuple[float, float]]]] = {}
    for y, rows in enumerate(comparison.by_problem.values()):
        for row in rows:
            x = solvers.index(row.solver) - 0.46
            for verdict, count in row.verdicts.items():
                start, x = x, x + 0.92 * count / row.runs
                corners = [(start, y - 0.42), (x, y - 0.42), (x, y + 0.42), (start, y + 0.42)]
                pieces.setdefault(verdict, []).append(corners)
    across, named = (
        short_names(solvers, 90),
        range(0, len(problems), -(-len(problems) // MOST_NAMED)),
    )
    down = short_names([problems[y] for y in named], 100)
    longest = max(width(name, FONT) for name in across)
    upright = longest * len(across) > WIDTH * 72 - 120
    tall = 0.9 + upright * longest / 72 + 0.17 * min(len(problems), MOST_NAMED)
    axes = new_axes(max(WIDTH, 1.6 + 0.2 * len(solvers)), tall)
    shown = {verdict: colour for verdict, colour in VERDICT_COLOURS.items() if verdict in pieces}
    for verdict, colour in shown.items():
        axes.add_collection(PolyCollection(pieces[verdict], facecolors=colour, linewidths=0))
    axes.set_xticks(range(len(across)), across, rotation=90 * upright, **literal(*across))
    axes.set_yticks(named, down, **literal(*down))
    axes.set(xlim=(-0.5, len(solvers) - 0.5), ylim=(len(problems) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.grid(False)
    add_legend(axes, [Patch(color=colour) for colour in shown.values()], list(shown), 3)
    return axes


def rank_chart(ranks: Mapping[str, float], tests: Sequence[PairTest], styles: Styles) -> Axes:
    """`ranks` are in order. Bars at the side join the solvers that no test tells apart."""
    axes = row_axes(list(ranks))
    for row, (solver, rank) in enumerate(ranks.items()):
        axes.plot([1, rank], [row, row], markevery=[1], linewidth=1, **styles[solver].keywords)
        beside = {"xytext": (7, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(f"{rank:.2f}", (rank, row), color=MUTED, **beside)  # type: ignore[arg-type]
    for lane, (first, last) in enumerate(ties(list(ranks), tests)):
        style = {"color": INK, "linewidth": 2.5, "clip_on": False, "solid_capstyle": "round"}
        side = axes.get_yaxis_transform()
        axes.plot([1.02 + 0.03 * lane] * 2, [first - 0.1, last + 0.1], transform=side, **style)  # type: ignore[arg-type]
    axes.xaxis.set_major_locator(MaxNLocator(len(ranks) if len(ranks) < 13 else 8, integer=True))
    axes.set_xlim(1 - 0.04 * len(ranks), len(ranks) * 1.16 - 0.1)
    axes.set_xlabel("mean rank (1 is best)")
    return axes


def ties(solvers: Sequence[str], tests: Sequence[PairTest]) -> Iterator[tuple[int, int]]:
    """The longest stretches in which every pair was tested, and none found to differ."""
    tested = {frozenset((test.first, test.second)) for test in tests}
    alike = tested - {frozenset((test.first, test.second)) for test in tests if test.significant}
    reached = 0
    for first in range(len(solvers)):
        last = first
        while last + 1 < len(solvers) and alike.issuperset(
            map(frozenset, combinations(solvers[first : last + 2], 2))
        ):
            last += 1
        if last > max(first, reached):
            yield first, last
            reached = last


def saving_chart(rows: Sequence[Saving], styles: Styles) -> Axes:
    axes = row_axes([row.solver for row in rows], extra=0.25 + 0.08 * len(rows))
    for y, row in enumerate(rows):
        colour = styles[row.solver].colour
        for offset, share, fill in zip((-0.2, 0.2), row.left, (colour, "white"), strict=True):
            bars = axes.barh(y + offset, share, 0.34, color=fill, edgecolor=colour)
            axes.bar_label(bars, [f"{share:.0%}"], padding=3, color=MUTED, fontsize=FONT - 1)
    axes.axvline(1, color=INK, linewidth=0.8, linestyle=(0, (4, 2)), zorder=0.8)
    axes.set_xlim(0, 1.14 * max(1, *(share for row in rows for share in row.left)))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("with R_LB, as a share of without")
    handles = [Patch(facecolor=fill, edgecolor=MUTED) for fill in (MUTED, "white")]
    add_legend(axes, handles, ["states", "time"], 2)
    return axes
