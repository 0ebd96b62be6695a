"""`rapkit inspect`."""

import rapkit
from rapkit.cli import options, output
from rapkit.errors import InputError
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.reporting.terminal.inspection import inspection, print_inspection


@options.with_problem_flags
def inspect(
    source: options.ProblemName, *, overrides: options.Overrides, as_json: options.AsJson = False
) -> None:
    """Show how each column, unit and rule was read. Solves nothing."""
    log, problem, refusal = ReadingLog(), None, None
    try:
        problem = rapkit.load(source, reading=log, **overrides)
    except InputError as error:
        refusal = error
    if as_json:
        output.print_json(inspection(log, problem) | {"error": refusal and str(refusal)})
    else:
        print_inspection(output.console(), log, problem)
    if refusal:
        raise refusal
