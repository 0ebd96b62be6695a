"""`rapkit certify`."""

from typing import Annotated

from typer import Argument, Exit, Option

import rapkit
from rapkit.cli import options, output
from rapkit.cli.progress import progress_line, solver_output
from rapkit.model.display.wording import doubt_lines
from rapkit.reporting.terminal.certificate import print_certificate


@options.with_problem_flags
def certify(
    source: options.ProblemName,
    design: Annotated[
        str,
        Argument(
            metavar="DESIGN",
            help='Digits, as in "0030 200 ...", a JSON or text file of counts, or an xlsx '
            'report. Chosen reliabilities follow, as in "3 2 2; r = 0.779 0.872 0.903".',
        ),
    ],
    *,
    overrides: options.Overrides,
    claimed: Annotated[
        str | None, Option(metavar="R", help="A printed reliability, to check to its digits.")
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    tolerance: Annotated[
        float | None, Option(metavar="X", help='Of "optimal", as for solve.')
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a design against the proven optimum.

    Exits 0 only if the design is optimal and any claimed figure is right.
    """
    memory = options.megabytes(memory_limit)
    problem = rapkit.load(source, **overrides)
    with solver_output(), progress_line(problem) as progress:
        certificate = rapkit.certify(
            problem,
            design,
            claimed=claimed,
            time_limit=time_limit,
            memory_limit=memory,
            progress=progress,
            tolerance=tolerance,
        )
    with output.doubts_last(doubt_lines(problem.doubts), as_json):
        if as_json:
            output.print_json(certificate.to_dict())
        else:
            print_certificate(output.console(), certificate)
    if certificate.verdict != "optimal" or (certificate.claim and not certificate.claim.correct):
        raise Exit(output.NEGATIVE)
