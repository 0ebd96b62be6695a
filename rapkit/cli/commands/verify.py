"""`rapkit verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

import rapkit
from rapkit.cli import options, output
from rapkit.model.display.wording import doubt_lines, printable


@options.with_problem_flags
def verify(
    source: options.ProblemName,
    proof: Annotated[Path, Argument(metavar="FILE", help="Written by solve --proof.")],
    *,
    overrides: options.Overrides,
    as_json: options.AsJson = False,
) -> None:
    """Check a proof in exact arithmetic, without the engine.

    Exits 0 if it holds for this problem, and 1 if not.
    """
    problem = rapkit.load(source, **overrides)
    verification = rapkit.verify(problem, proof)
    with output.doubts_last(doubt_lines(problem.doubts), as_json):
        if as_json:
            output.print_json(verification.to_dict())
        else:
            print(printable(verification.message))
    if not verification:
        raise Exit(output.NEGATIVE)
