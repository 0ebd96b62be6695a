"""A Pareto front as a terminal table and as the rows of a file."""

from collections.abc import Sequence

from rich.console import Console

from rapkit.formats.notation import format_design
from rapkit.model.numbers import written
from rapkit.model.subsystem import Subsystem
from rapkit.model.wording import counted, holding, reliability_text
from rapkit.questions.pareto import Front
from rapkit.reporting.terminal.text import print_lines, print_table

SAMPLE = 40


def print_front(console: Console, front: Front, show_all: bool) -> None:
    title, points = front.problem.name or "Problem", front.points
    if not points:
        print_lines(console, f"{title}: no design is feasible; rapkit solve says why.")
        return
    against = " and ".join(front.resources) or "no resource"
    heading = f"{title}: {counted(len(points), 'point')} on the front against {against}"
    print_lines(console, heading, "", style="bold")
    if len(points) > SAMPLE and not show_all:
        points = tuple(points[k * (len(points) - 1) // (SAMPLE - 1)] for k in range(SAMPLE))
    rows = [
        [
            reliability_text(point.reliability, point.unreliability),
            *(written(point.usage[name]) for name in front.resources),
            format_design(point),
        ]
        for point in points
    ]
    header = (front.problem.measure, *front.resources, "design")
    print_table(console, header, rows, range(1, len(header) - 1))
    if len(points) < len(front):
        print_lines(
            console, "", f"An even sample of {SAMPLE}; --all, --csv or --json gives them all."
        )


def front_rows(front: Front) -> list[Sequence[object]]:
    problem = front.problem
    header = [problem.measure, f"un{problem.measure}", *problem.resources]
    rows = [
        [
            point.reliability,
            point.unreliability,
            *(written(point.usage[name]) for name in problem.resources),
            *map(_contents, problem.subsystems, point.counts),
        ]
        for point in front
    ]
    return [[*header, *(subsystem.name for subsystem in problem.subsystems)], *rows]


def _contents(subsystem: Subsystem, row: Sequence[int]) -> str:
    strategy = subsystem.scheme.strategy(row)
    return holding(subsystem, row) + f" ({strategy} standby)" * (strategy != "active")
