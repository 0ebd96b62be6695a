"""`rapkit explain`."""

from typing import Annotated

from typer import Exit, Option

import rapkit
from rapkit.cli import options, output
from rapkit.cli.progress import solver_output, step_line
from rapkit.errors import InputError
from rapkit.model.display.wording import doubt_lines
from rapkit.questions.studies.explaining import USUAL_SAMPLES
from rapkit.questions.studies.sections import explanation_sections
from rapkit.reporting.terminal.text import print_sections

MOST_ROWS = 5  # of each table, so that all of it fits on a screen


@options.with_problem_flags
def explain(
    source: options.ProblemName,
    *,
    overrides: options.Overrides,
    error_factor: Annotated[
        str | None,
        Option(
            metavar="F",
            help="Sample failure rates that may be F times too high or too low, such as 3.",
        ),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help=f"How many samples; {USUAL_SAMPLES} by default.")
    ] = None,
    seed: options.Seed = 0,
    show_all: Annotated[bool, Option("--all", help="Print every subsystem.")] = False,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.AsJson = False,
) -> None:
    """Show where the risk is, what money would change, and what came close."""
    if samples is not None and error_factor is None:
        raise InputError(
            "--samples has no effect without --error-factor. Add it, or drop --samples."
        )
    memory, problem = options.megabytes(memory_limit), rapkit.load(source, **overrides)
    with solver_output(), step_line("steps") as progress:
        found = rapkit.explain(
            problem,
            error_factor=error_factor,
            samples=USUAL_SAMPLES if samples is None else samples,
            seed=seed,
            time_limit=time_limit,
            memory_limit=memory,
            progress=progress,
        )
    with output.doubts_last(doubt_lines(problem.doubts), as_json):
        if as_json:
            output.print_json(found.to_dict())
        else:
            print_sections(
                output.console(), explanation_sections(found), None if show_all else MOST_ROWS
            )
    if found.stopped == "interrupt":
        raise Exit(output.INTERRUPTED)
    if found.result.solution is None:
        raise Exit(output.NEGATIVE)
