"""A design as a block diagram, with each subsystem's share of the unreliability."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes

from rapkit.errors import InputError
from rapkit.model.display.changes import works_text
from rapkit.model.display.wording import counted, doubt_lines, use_text
from rapkit.model.evaluation import Solution, subsystems_at
from rapkit.model.existing import today
from rapkit.model.problem import Problem
from rapkit.model.result import Result
from rapkit.model.shares import risks
from rapkit.reporting.plots.canvas import INK, MUTED, VERMILION
from rapkit.reporting.plots.diagram.nested import MOST_PANELS, NestedLayout
from rapkit.reporting.plots.diagram.panels import SIZE, Panel, panel_for
from rapkit.reporting.plots.diagram.series import draw_profile, draw_rows
from rapkit.reporting.plots.diagram.sketch import Sketch, Words
from rapkit.reporting.plots.lettering import fitted, width, wrapped

PAGE, NARROWEST = 540.0, 300.0  # widths in points
MOST_DRAWN = 60  # subsystems in series; of more, only the weakest are drawn
WEAKEST = 12
COMPACT_FROM = 25  # subsystems, in any other structure
AREA = 7000  # in square points, that a subsystem takes on a page of them
HEADING = 32.0
MOST_DOUBTS = 5


def plot_design(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's design as a block diagram on `ax`, or on a new figure.

    Each group divides its share among its members, by what it would gain if each alone never
    failed. The system's share is 100%.
    """
    if not isinstance(result, Result):
        raise InputError("plot_design draws a result. Give it what rapkit.solve returned.")
    if (solution := result.solution) is None:
        raise InputError(f"the result is {result.status}, so there is no design to draw.")
    problem, size = result.problem, len(solution.counts)
    subsystems = subsystems_at(problem, solution.reliabilities)
    shares = [risk.share for risk in risks(problem, solution)]
    largest, plain = max(shares[:size]), problem.is_series and len(shares) == size + 1

    def panel(i: int) -> Panel:
        compact = size >= COMPACT_FROM and not plain
        exists = bool(problem.columns.installed)
        return panel_for(subsystems[i], solution.counts[i], shares[i], largest, compact, exists)

    if not plain:
        sketch, layout = Sketch(height=HEADING), NestedLayout(problem.structure, shares, panel)
        layout.draw(sketch, max(PAGE, math.sqrt(AREA * min(size, MOST_PANELS))))
        return _titled(result, sketch, [*layout.notes]).draw(ax)
    rooms = [PAGE] if ax is None else [NARROWEST * 1.2**step for step in range(10)]
    panels = _series_panels(problem, solution, shares[:size], panel)
    sketches = [_titled(result, *_series(panels, shares[:size], room)) for room in rooms]
    return max(sketches, key=lambda sketch: sketch.scale_on(ax) if ax else 0).draw(ax)


def _series_panels(
    problem: Problem, solution: Solution, shares: list[float], panel: Callable[[int], Panel]
) -> list[Panel]:
    if len(shares) <= MOST_DRAWN:
        return list(map(panel, problem.structure.groups[0].members))
    order = sorted(range(len(shares)), key=lambda i: -shares[i])
    others = order[WEAKEST:]
    held = counted(sum(sum(solution.counts[i]) for i in others), "component")
    share = sum(shares[i] for i in others)
    rest = Panel([f"{len(others):,} others", "in series"], [held.split()], [], share, 0)
    return [*map(panel, order[:WEAKEST]), rest]


def _series(panels: list[Panel], shares: list[float], room: float) -> tuple[Sketch, list[str]]:
    sketch = Sketch(height=HEADING)
    draw_rows(sketch, panels, room)
    if len(shares) <= MOST_DRAWN:
        return sketch, []
    draw_profile(sketch, shares)
    return sketch, [f"The {WEAKEST} with the largest shares are drawn, of {len(shares):,}."]


def _titled(result: Result, sketch: Sketch, notes: Sequence[str]) -> Sketch:
    problem, solution, room = result.problem, result.solution, max(sketch.width, NARROWEST)
    assert solution is not None
    status = "optimal design" if result.status == "optimal" else "design, not proven optimal"
    if result.status == "optimal" and problem.doubts:
        status = "optimal as read"
    status += ", with a fixed choice" * bool(result.fix)
    title = f"{fitted(problem.name or 'Problem', 10, room - 140)}: {status}"
    figures = [f"{problem.measure.title()} {works_text(solution)}"]
    if before := today(problem):
        figures[0] += f" (today {works_text(before)})"
    for name, used in list(solution.usage.items())[:4]:
        figure = f"{fitted(name, SIZE, 70)} {use_text(problem, name, used)}"
        if width(", ".join([*figures, figure]), SIZE) <= max(room, PAGE):
            figures.append(figure)
    lines = [(5.0, title, 10, INK), (19, ", ".join(figures), SIZE, MUTED)]
    notes = [f"Bars: each subsystem's share of the un{problem.measure}.", *notes]
    rows = zip(problem.subsystems, solution.counts, strict=True)
    if any(subsystem.scheme.running(row) < sum(row) for subsystem, row in rows):
        notes.append("An open switch marks a spare that waits.")
    if before:
        notes.append("Blue units, marked +, are to be bought; the others are installed.")
    for end in (sketch.entry, sketch.exit):
        sketch.dot(*end, 2.5)
    doubts = doubt_lines(problem.doubts)[: 1 + MOST_DOUBTS]  # the heading says how many there are
    for text, colour in ((" ".join(notes), MUTED), *((doubt, VERMILION) for doubt in doubts)):
        for line in wrapped(text, SIZE, room, 5):
            sketch.height += 10
            lines.append((sketch.height + 4, line, SIZE, colour))
    sketch.words += [Words(0, y, text, size, colour, "left") for y, text, size, colour in lines]
    sketch.width = max(sketch.width, *(width(text, size) for _, text, size, _ in lines))
    sketch.height += 6
    return sketch
