"""`rapkit inspect`."""

import rapkit
from rapkit.cli import options, output
from rapkit.errors import InputError


@options.with_problem_flags
def inspect(
    source: options.ProblemName, *, overrides: options.Overrides, as_json: options.AsJson = False
) -> None:
    """Show how each column, unit and rule was read. Solves nothing."""
    from rapkit.formats.sheets.table import Reading
    from rapkit.reporting.terminal.inspection import inspection, print_inspection

    reading, problem, refusal = Reading(), None, None
    try:
        problem = rapkit.load(source, reading=reading, **overrides)
    except InputError as error:
        refusal = error
    if as_json:
        output.print_json(inspection(reading, problem) | {"error": refusal and str(refusal)})
    else:
        print_inspection(output.console(), reading, problem)
    if refusal:
        raise refusal
