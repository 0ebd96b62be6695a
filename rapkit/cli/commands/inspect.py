"""`rapkit inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import rapkit
from rapkit.cli import options, output
from rapkit.errors import InputError
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.writing import language_of
from rapkit.model.display.wording import doubt_lines
from rapkit.reporting.terminal.inspection import inspection, print_inspection


@options.with_problem_flags
def inspect(
    source: options.ProblemName,
    *,
    overrides: options.Overrides,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the problem as read, with its flags: .toml or .json."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show how each column, unit and rule was read. Solves nothing."""
    output.check_destinations([source, overrides["conditions"]], save)
    if save:
        language_of(save)
    log, problem, refusal = ReadingLog(), None, None
    try:
        problem = rapkit.load(source, reading=log, **overrides)
    except InputError as error:
        refusal = error
    with output.doubts_last(doubt_lines(problem.doubts if problem else None), as_json):
        if as_json:
            output.print_json(inspection(log, problem) | {"error": refusal and str(refusal)})
        else:
            print_inspection(output.console(), log, problem)
        if save and problem:
            rapkit.save(problem, save)
            output.tell(f"Wrote {save}")
    if refusal:
        raise refusal
