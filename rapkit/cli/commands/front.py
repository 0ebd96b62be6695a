"""`rapkit front`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import rapkit
from rapkit.cli import options, output
from rapkit.cli.progress import solver_output
from rapkit.formats.resources import match_resource
from rapkit.formats.writing import csv_text, save_csv
from rapkit.model.display.wording import doubt_lines
from rapkit.reporting.plots.picture_files import check_picture_path, save_picture


@options.with_problem_flags
def front(
    source: options.ProblemName,
    *,
    overrides: options.Overrides,
    resource: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A resource to trade against. Repeatable; all by default."),
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Save every point as CSV; - prints it.")
    ] = None,
    show_all: Annotated[
        bool, Option("--all", help="Print every point of a long front, not a sample.")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the trade-off: .svg, .pdf or .png.")
    ] = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
) -> None:
    """List the exact Pareto front of reliability against resources."""
    from rapkit.reporting.terminal.front import front_rows, print_front  # loads Numba

    piped = output.is_piped(csv, as_json)
    output.check_destinations([source, overrides["conditions"]], csv, plot)
    check_picture_path(plot)
    problem = rapkit.load(source, **overrides)
    names = [match_resource(name, problem.resources, "resource") for name in resource or ()]
    with solver_output():
        found = rapkit.front(problem, names, time_limit=time_limit)
    with output.doubts_last(doubt_lines(problem.doubts), as_json or piped):
        if as_json:
            output.print_json(found.to_dict())
        elif piped:
            sys.stdout.buffer.write(csv_text(front_rows(found)).encode())
        else:
            print_front(output.console(), found, show_all)
        if not found.points:
            raise Exit(output.NEGATIVE)
        if csv and not piped:
            save_csv(csv, front_rows(found))
            output.tell(f"Wrote {csv}")
        if plot:
            save_picture(rapkit.plot_front(found), plot)
            output.tell(f"Wrote {plot}")
