"""A Pareto front as a terminal table and as CSV."""

from rich.console import Console

from rapkit.formats.designs import format_design
from rapkit.formats.writing import csv_text
from rapkit.model.numbers import written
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
    header = ("reliability", *front.resources, "design")
    print_table(console, header, rows, range(1, len(header) - 1))
    if len(points) < len(front):
        print_lines(
            console, "", f"An even sample of {SAMPLE}; --all, --csv or --json gives them all."
        )


def front_csv(front: Front) -> str:
    problem = front.problem
    header = ["reliability", "unreliability", *problem.resources]
    rows = [
        [
            point.reliability,
            point.unreliability,
            *(written(point.usage[name]) for name in problem.resources),
            *map(holding, problem.subsystems, point.counts),
        ]
        for point in front
    ]
    return csv_text([[*header, *(subsystem.name for subsystem in problem.subsystems)], *rows])
