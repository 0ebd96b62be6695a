"""`rapkit sweep`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import rapkit
from rapkit.cli import options, output
from rapkit.cli.progress import solver_output, step_line
from rapkit.errors import InputError, located
from rapkit.formats.notation import format_design
from rapkit.formats.resources import in_unit_of, match_resource
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.cells import checked_mark, typed_amount
from rapkit.formats.writing import csv_text, save_csv, with_doubts
from rapkit.model.display.changes import difference_text
from rapkit.model.display.wording import doubt_lines
from rapkit.model.problem import Problem
from rapkit.questions.studies.sections import sweep_section
from rapkit.questions.studies.study import budget_of
from rapkit.questions.studies.sweeping import USUAL_STEPS, Sweep
from rapkit.reporting.plots.picture_files import check_picture_path, save_picture
from rapkit.reporting.terminal.text import print_sections


@options.with_problem_flags
def sweep(
    source: options.ProblemName,
    *,
    overrides: options.Overrides,
    resource: Annotated[
        str | None,
        Option(metavar="NAME", help="The resource whose limit varies; the cost by default."),
    ] = None,
    low: Annotated[
        str | None,
        Option(
            "--from",
            metavar="A",
            help="The first limit. By default the range lies around the problem's own.",
        ),
    ] = None,
    high: Annotated[str | None, Option("--to", metavar="B", help="The last limit.")] = None,
    steps: Annotated[
        int, Option(metavar="N", help="How many limits, with both ends.")
    ] = USUAL_STEPS,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Save the table as CSV; - prints it.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the curve: .svg, .pdf or .png.")
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.AsJson = False,
) -> None:
    """Show the proven optimum at each of a range of budgets."""
    piped, memory = output.is_piped(csv, as_json), options.megabytes(memory_limit)
    output.check_destinations([source, overrides["conditions"]], csv, plot)
    check_picture_path(plot)
    problem, name = _loaded(source, overrides, log := ReadingLog(), resource, high)

    def typed(flag: str, text: str | None) -> str | None:
        with located(flag):
            number, unit = typed_amount(text, checked_mark(overrides["decimal"]))
            return text and str(in_unit_of(log, name or "", resource or name or "", number, unit))

    ends = typed("--from", low), typed("--to", high)
    with solver_output(), step_line("limits") as progress:
        found = rapkit.sweep(
            problem,
            name,
            *ends,
            steps,
            time_limit=time_limit,
            memory_limit=memory,
            progress=progress,
        )
    with output.doubts_last(doubt_lines(problem.doubts), as_json or piped):
        if as_json:
            output.print_json(found.to_dict())
        elif piped:
            sys.stdout.buffer.write(csv_text(_rows(found)).encode())
        else:
            print_sections(output.console(), [sweep_section(found)], None)
        if csv and not piped:
            save_csv(csv, _rows(found))
            output.tell(f"Wrote {csv}")
        if plot and any(point.solution or point.best_reachable for point in found):
            save_picture(rapkit.plot_sweep(found), plot)
            output.tell(f"Wrote {plot}")
    if found.stopped == "interrupt":
        raise Exit(output.INTERRUPTED)
    if not any(point.solution for point in found):
        raise Exit(output.NEGATIVE)


def _loaded(
    source: str,
    overrides: options.Overrides,
    log: ReadingLog,
    resource: str | None,
    high: str | None,
) -> tuple[Problem, str | None]:
    """The problem and the resource. A list with no cap needs a limit, for which `high` serves."""
    try:
        problem = rapkit.load(source, reading=log, **overrides)
        return problem, match_resource(
            resource, problem.resources, "resource"
        ) if resource else budget_of(problem)
    except InputError as error:
        if not (resource and high) or resource in overrides["limits"]:
            raise
        limited = overrides | {"limits": overrides["limits"] | {resource: high}}
        try:
            return _loaded(source, limited, log, resource, None)
        except InputError:
            raise error from None


def _rows(found: Sweep) -> list[Sequence[object]]:
    """With every digit, every resource and the design."""
    problem, before = found.problem, None
    names = list(dict.fromkeys([found.resource, *problem.resources]))
    totals = ["total_cost"] * (problem.cost_of_failure is not None)
    figures = (problem.measure, f"un{problem.measure}", *totals, *names, "design", "changes")
    rows: list[Sequence[object]] = [("limit", "status", *figures)]
    for limit, status, design, _ in found:
        cells: list[object] = [None] * len(figures)
        if design:
            cells = [design.reliability, design.unreliability, *[design.total_cost] * len(totals)]
            cells += [*(design.usage[name] for name in names), format_design(design)]
            cells.append(before and difference_text(problem, before, design))
        rows.append((limit, status, *cells))
        before = design
    return with_doubts(rows, doubt_lines(problem.doubts))
