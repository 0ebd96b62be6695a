"""A Pareto front as a terminal table and as the rows of a file."""

from collections.abc import Sequence

from rich.console import Console

from rapkit.formats.notation import format_design
from rapkit.formats.writing import with_doubts
from rapkit.model.display.changes import change_text, changes, one_type_notes
from rapkit.model.display.wording import as_read, counted, doubt_lines, held_text, reliability_text
from rapkit.model.evaluation import Solution
from rapkit.model.existing import today
from rapkit.model.numbers import written
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem
from rapkit.questions.pareto import Front
from rapkit.reporting.terminal.existing import today_lines, twin_lines
from rapkit.reporting.terminal.text import print_lines, print_table

SAMPLE = 40


def print_front(console: Console, front: Front, show_all: bool) -> None:
    problem, points = front.problem, front.points
    title, read = problem.name or "Problem", as_read(problem.doubts)
    if not points:
        print_lines(console, f"{title}: no design is feasible{read}; rapkit solve says why.")
        return
    against = " and ".join(front.resources) or "no resource"
    heading = f"{title}: {counted(len(points), 'point')} on the front against {against}{read}"
    print_lines(console, heading, style="bold")
    print_lines(console, *today_lines(problem, None), *twin_lines(problem), "")
    if len(points) > SAMPLE and not show_all:
        points = tuple(points[k * (len(points) - 1) // (SAMPLE - 1)] for k in range(SAMPLE))
    rows = [
        [
            reliability_text(point.reliability, point.unreliability),
            *(written(point.usage[name]) for name in front.resources),
            change_text(problem, point) if point.added else format_design(point),
        ]
        for point in points
    ]
    header = (problem.measure, *front.resources, "change" if points[0].added else "design")
    print_table(console, header, rows, range(1, len(header) - 1))
    if len(points) < len(front):
        print_lines(
            console, "", f"An even sample of {SAMPLE}; --all, --csv or --json gives them all."
        )
    print_lines(console, *one_type_notes(problem))


def front_rows(front: Front) -> list[Sequence[object]]:
    problem = front.problem
    header = [problem.measure, f"un{problem.measure}", *problem.resources]
    header += [subsystem.name for subsystem in problem.subsystems]
    if before := today(problem):
        header += [f"{problem.measure} today", "buy", "take out"]
    rows = [
        [
            point.reliability,
            point.unreliability,
            *(written(point.usage[name]) for name in problem.resources),
            *map(_contents, problem.subsystems, point.counts),
            *((before.reliability, *_bought_and_taken_out(problem, point)) if before else ()),
        ]
        for point in front
    ]
    return with_doubts([header, *rows], doubt_lines(problem.doubts))


def _bought_and_taken_out(problem: Problem, point: Solution) -> list[str]:
    found = changes(problem, point)
    return ["; ".join(str(c) for c in found if sign * c.added > 0) for sign in (1, -1)]


def _contents(subsystem: Subsystem, row: Sequence[int]) -> str:
    strategy = subsystem.scheme.strategy(row)
    return held_text(subsystem, row, f"{strategy} standby" * (strategy != "active"))
