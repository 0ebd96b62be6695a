"""The report's figures: which to draw, what each says, and their files."""

import base64
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
from matplotlib.axes import Axes

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import LEVEL, Summary
from rapkit.formats.writing import write_whole
from rapkit.reporting.plots.canvas import INK, MUTED, picture_bytes
from rapkit.reporting.plots.front_charts import front_chart
from rapkit.reporting.plots.run_charts import (
    MOST_DOTS,
    Scale,
    arrival_chart,
    convergence_chart,
    gap_chart,
)
from rapkit.reporting.plots.solver_charts import rank_chart, saving_chart, verdict_chart
from rapkit.reporting.plots.styles import FONT, Styles
from rapkit.reporting.savings import savings
from rapkit.reporting.traces import EVALUATIONS, SECONDS, Trace, Traces

KINDS = ("svg", "pdf")
MOST_FRONTS = 12  # charts of fronts in a report
_STYLE = {
    "font.size": FONT,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), MUTED),
}


class Chart(NamedTuple):
    section: str
    name: str
    axes: Axes
    title: str
    caption: str


class Picture(NamedTuple):
    name: str
    title: str
    caption: str
    address: str  # the picture itself, as a data: address


def save_figures(
    folder: Path, comparison: Comparison, rows: Sequence[Summary], traces: Traces, styles: Styles
) -> dict[str, list[Picture]]:
    """Save every figure in the folder, and return them by section of the page."""
    pictures: dict[str, list[Picture]] = {}
    with matplotlib.style.context(["default", _STYLE]):
        for section, name, axes, title, caption in _charts(comparison, rows, traces, styles):
            if comparison.doubt_lines():  # the figure's files travel without the page
                axes.figure.suptitle("As read: the report lists doubts.", color=MUTED, size=FONT)
            files = {}
            for kind in KINDS:
                files[kind] = picture_bytes(axes, kind)
                write_whole(folder / f"{name}.{kind}", files[kind])
                axes.figure.canvas.figure.set_layout_engine(
                    None
                )  # keep this layout for the next kind
            address = f"data:image/svg+xml;base64,{base64.b64encode(files['svg']).decode()}"
            pictures.setdefault(section, []).append(Picture(name, title, caption, address))
    return pictures


def _charts(
    comparison: Comparison, rows: Sequence[Summary], traces: Traces, styles: Styles
) -> Iterator[Chart]:
    order = [row.solver for row in rows]
    if order:
        yield Chart("map", "verdicts", verdict_chart(comparison, order), "Verdicts", "")
    if comparison.settings.front:
        yield from islice(_front_charts(comparison, order, traces, styles), MOST_FRONTS)
    else:
        yield from _gap_charts(comparison, rows, traces, styles)
    ranks = {row.solver: row.mean_rank for row in rows}
    if len(ranks) > 1:
        caption = "A rank is a solver's expected place when each makes one run on a problem. " + (
            f"A black bar joins neighbours that no test tells apart (Holm's p < {LEVEL})."
            if comparison.tests
            else "There are too few runs to test the differences."
        )
        yield Chart("ranks", "ranks", rank_chart(ranks, comparison.tests, styles), "Ranks", caption)
    if saved := savings(comparison.r_lb):
        caption = "The dashed line is brb-paper without R_LB. Shorter is better."
        yield Chart("savings", "r-lb", saving_chart(saved, styles), "Work left to BRB", caption)


def _front_charts(
    comparison: Comparison, order: Sequence[str], traces: Traces, styles: Styles
) -> Iterator[Chart]:
    for number, (name, reference) in enumerate(comparison.references.items(), 1):
        places = {solver: traces.median_fronts.get((name, solver)) for solver in order}
        runs = {solver: comparison.runs[at] for solver, at in places.items() if at is not None}
        caption = "Each solver's run with the median hypervolume."
        if len(reference.traded) > 1:
            caption += " The other resources are traded too, so the front is a cloud."
        for column, resource in enumerate(reference.traded, 1):
            axes = front_chart(reference, runs, column, styles)
            yield Chart("fronts", f"front-{number}-{column}", axes, f"{name}, {resource}", caption)


def _gap_charts(
    comparison: Comparison, rows: Sequence[Summary], traces: Traces, styles: Styles
) -> Iterator[Chart]:
    for number, (unit, found) in enumerate(traces.by_unit.items(), 1):
        own = {row.solver: found[row.solver] for row in rows if row.solver in found}
        for chart in _unit_charts(comparison, unit, own, styles):
            yield chart._replace(name=chart.name + f"-{number}" * (number > 1))
    if timed := [row.solver for row in rows if row.median_seconds and traces.attempts[row.solver]]:
        caption = "Over the runs on problems with a proven optimum. Up and to the left is better."
        axes = arrival_chart(traces, {solver: styles[solver] for solver in timed})
        yield Chart("quality", "success-time", axes, "Runs at the optimum against time", caption)


def _unit_charts(
    comparison: Comparison, unit: str | None, traces: dict[str, Trace], styles: Styles
) -> Iterator[Chart]:
    """The charts of the problems whose gaps are in one unit."""
    answered = [solver for solver, trace in traces.items() if min(trace.gaps) < float("inf")]
    if not answered:
        return
    references = [r for r in comparison.references.values() if r.minimize == unit]
    proven = all(r.optimum is not None or r.status == "infeasible" for r in references)
    scale = Scale(unit or comparison.measure, bool(unit))
    zero = "proven optimum" if proven else "optimum, or BRB's bound"
    caption = (
        f"Zero is the {zero}, and the scale is logarithmic beyond it. A dot is a run (at most "
        f"{MOST_DOTS}, evenly through the order); the line is the median and the box the middle "
        "half, of the runs with a feasible design."
    )
    yield Chart("quality", "gaps", gap_chart(traces, scale, styles), "Final gaps", caption)
    caption = "The line is the median run, once half have a design; the band is the middle half."
    if any(len(trace.curves) < len(trace.gaps) for trace in traces.values()):
        caption += " They come from an even sample of the runs."
    doubted = {row.solver for row in comparison.summary if row.audit} | comparison.exact
    counting = [s for s in answered if s not in doubted and traces[s].longest[EVALUATIONS]]
    left_out = " Exact solvers, and any whose count is in doubt, are left out." * bool(doubted)
    for column, effort, solvers, more in (
        (EVALUATIONS, "evaluations", counting, left_out),
        (SECONDS, "time", [s for s in answered if traces[s].longest[SECONDS]], ""),
    ):
        if solvers:
            axes = convergence_chart({s: traces[s] for s in solvers}, scale, column, zero, styles)
            title = f"Gap against {effort}"
            yield Chart("convergence", f"convergence-{effort}", axes, title, caption + more)
