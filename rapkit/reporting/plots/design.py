"""A design as a block diagram, with each subsystem's share of the unreliability."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from rapkit.errors import InputError
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import written
from rapkit.model.problem import Problem
from rapkit.model.result import Result
from rapkit.model.wording import counted, reliability_text
from rapkit.reporting.plots.canvas import INK, MUTED
from rapkit.reporting.plots.circuits import faithful_circuit
from rapkit.reporting.plots.lettering import fitted, width, wrapped
from rapkit.reporting.plots.network_layout import draw_circuit, draw_paths
from rapkit.reporting.plots.series_layout import draw_profile, draw_rows
from rapkit.reporting.plots.sketch import Sketch, Words
from rapkit.reporting.plots.subsystem_blocks import SIZE, Card, card_for
from rapkit.reporting.shares import shares

PAGE, NARROWEST = 540.0, 300.0  # widths in points
MOST_DRAWN = 60  # subsystems in series; of more, only the weakest are drawn
WEAKEST = 12
HEADING = 32.0


def plot_design(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's design as a block diagram on `ax`, or on a new figure.

    A subsystem's share is what the system would gain if that subsystem never failed, scaled so
    that the shares sum to 100%.
    """
    if not isinstance(result, Result):
        raise InputError("plot_design draws a result. Give it what rapkit.solve returned.")
    if (solution := result.solution) is None:
        raise InputError(f"the result is {result.status}, so there is no design to draw.")
    blame = shares(result.problem, solution.counts)
    if not result.problem.is_series:
        return _titled(result, *_network(result.problem, solution, blame)).draw(ax)
    rooms = [PAGE] if ax is None else [NARROWEST * 1.2**step for step in range(10)]
    cards = _series_cards(result.problem, solution, blame)
    sketches = [_titled(result, *_series(cards, blame, room)) for room in rooms]
    return max(sketches, key=lambda sketch: sketch.scale_on(ax) if ax else 0).draw(ax)


def _cards(
    problem: Problem, solution: Solution, blame: list[float], chosen: Sequence[int]
) -> list[Card]:
    largest = max(blame)
    return [card_for(problem.subsystems[i], solution.counts[i], blame[i], largest) for i in chosen]


def _numbered_paths(problem: Problem) -> list[list[int]]:
    number = {subsystem.name: i for i, subsystem in enumerate(problem.subsystems)}
    return [[number[name] for name in path] for path in problem.paths or [list(number)]]


def _series_cards(problem: Problem, solution: Solution, blame: list[float]) -> list[Card]:
    if len(blame) <= MOST_DRAWN:
        return _cards(problem, solution, blame, _numbered_paths(problem)[0])
    order = sorted(range(len(blame)), key=lambda i: -blame[i])
    others = order[WEAKEST:]
    held = counted(sum(sum(solution.counts[i]) for i in others), "component")
    share = sum(blame[i] for i in others)
    rest = Card([f"{len(others):,} others", "in series"], [held.split()], "", share, 0)
    return [*_cards(problem, solution, blame, order[:WEAKEST]), rest]


def _series(cards: list[Card], blame: list[float], room: float) -> tuple[Sketch, str]:
    sketch, note = Sketch(height=HEADING), "Bars: each subsystem's share of the unreliability."
    draw_rows(sketch, cards, room)
    if len(blame) > MOST_DRAWN:
        draw_profile(sketch, blame)
        note += f" The {WEAKEST} with the largest shares are drawn, of {len(blame):,}."
    return sketch, note


def _network(problem: Problem, solution: Solution, blame: list[float]) -> tuple[Sketch, str]:
    sketch, paths = Sketch(height=HEADING), _numbered_paths(problem)
    cards = _cards(problem, solution, blame, range(len(blame)))
    if circuit := faithful_circuit(paths, len(cards)):
        crossed = draw_circuit(sketch, circuit, cards)
        way = "follow the arrows" if circuit.one_way else "pass a subsystem in either direction"
        note = f"Routes {way}.{' Where a wire breaks, it only crosses.' * crossed}"
    else:
        draw_paths(sketch, paths, [subsystem.name for subsystem in problem.subsystems])
        draw_rows(sketch, cards, max(PAGE, sketch.width), wired=False)
        note = "A row is a minimal path; a name in several rows is one subsystem, shown below them."
    meaning = "the gain if it never failed, scaled to sum to 100%"
    return sketch, f"{note} Bars: each subsystem's share of the unreliability, that is, {meaning}."


def _titled(result: Result, sketch: Sketch, note: str) -> Sketch:
    problem, solution, room = result.problem, result.solution, max(sketch.width, NARROWEST)
    assert solution is not None
    status = "optimal design" if result.status == "optimal" else "design, not proven optimal"
    title = f"{fitted(problem.name or 'Problem', 10, room - 140)}: {status}"
    figures = [f"Reliability {reliability_text(solution.reliability, solution.unreliability)}"]
    for name, used in list(solution.usage.items())[:4]:
        limit = f" of {written(problem.limits[name])}" if name in problem.limits else ""
        figure = f"{fitted(name, SIZE, 70)} {written(used)}{limit}"
        if width(", ".join([*figures, figure]), SIZE) <= max(room, PAGE):
            figures.append(figure)
    lines = [(5.0, title, 10, INK), (19, ", ".join(figures), SIZE, MUTED)]
    for line in wrapped(note, SIZE, room, 5):
        sketch.height += 10
        lines.append((sketch.height + 4, line, SIZE, MUTED))
    sketch.words += [Words(0, y, text, size, colour, "left") for y, text, size, colour in lines]
    sketch.width = max(sketch.width, *(width(text, size) for _, text, size, _ in lines))
    sketch.height += 6
    return sketch
