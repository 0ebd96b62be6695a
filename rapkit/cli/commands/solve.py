"""`rapkit solve`."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import rapkit
from rapkit.cli import options, output
from rapkit.cli.progress import progress_line, solver_output, step_line
from rapkit.errors import InputError
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.request import Flag
from rapkit.model.display.wording import doubt_lines
from rapkit.model.result import Result
from rapkit.questions.studies.explaining import idle_budget_note
from rapkit.reporting.handover.saving import USUAL_SECONDS, check_report_path, save_report
from rapkit.reporting.plots.picture_files import check_picture_path, save_picture
from rapkit.reporting.terminal.design import print_result
from rapkit.reporting.terminal.inspection import reading_lines
from rapkit.reporting.terminal.text import print_lines

FIX = Flag(
    "fix",
    'Hold a subsystem at some counts, as in pumps=021 or "pumps=2 x premium". Repeatable.',
    "SUBSYSTEM=GROUP",
    "pairs",
    "pumps=021",
)


@options.with_problem_flags
def solve(
    source: options.ProblemName,
    *,
    overrides: options.Overrides,
    fix: Annotated[
        list[str] | None,
        Option(metavar=FIX.metavar, help=FIX.help),
    ] = None,
    solver: Annotated[
        str, Option(metavar="SPEC", help="A name, name[option=value] or file.py:function.")
    ] = "brb",
    r_lb: Annotated[
        float | None, Option(metavar="X", help="A reliability that some design reaches.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DESIGN", help="A feasible design, to give R_LB.")
    ] = None,
    seed_with: Annotated[
        str | None, Option(metavar="SPEC", help="A solver to run first, to give R_LB.")
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    evaluations: Annotated[
        int | None,
        Option(metavar="N", help="A heuristic's budget; 20,000 if there is no time limit."),
    ] = None,
    seed: options.Seed = 0,
    threads: Annotated[
        int, Option(metavar="N", help="For a long search. BRB's answer is the same on any number.")
    ] = 1,
    tolerance: Annotated[
        float | None,
        Option(metavar="X", help="Of the unreliability, where reliabilities are chosen; 1e-7."),
    ] = None,
    marginals: Annotated[
        bool, Option("--marginals", help="Show what one more unit of each limit would buy.")
    ] = False,
    stages: Annotated[
        bool, Option("--stages", help="Show BRB's stage sizes; brb-paper always does.")
    ] = False,
    show_all: Annotated[
        bool, Option("--all", help="Print every row of a long design, or of a kit of spares.")
    ] = False,
    bom: Annotated[
        Path | None, Option(metavar="FILE", help="Save what to buy as a bill of materials, in CSV.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the design: .svg, .pdf or .png.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Save a report to hand over: .html or .xlsx.")
    ] = None,
    proof: Annotated[
        Path | None, Option(metavar="FILE", help="Save why no design is better, for rapkit verify.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the best design, and prove that it is."""
    output.check_destinations([source, overrides["conditions"], start], bom, plot, proof, report)
    if report:
        check_report_path(report)
        # It takes a second to load, during which Ctrl-C would lose the report of a finished solve.
        import_module("rapkit.reporting.handover.contents")
    if marginals and fix:
        raise InputError("--marginals is about the free optimum. Drop it, or --fix.")
    check_picture_path(plot)
    memory = options.megabytes(memory_limit)
    problem = rapkit.load(source, reading=(reading := ReadingLog()), **overrides)
    for line in reading_lines(reading, problem):
        if as_json:
            output.tell(line)
        else:
            print_lines(output.console(), line, style="dim")
    gains = None
    with solver_output(), progress_line(problem) as progress:
        result = rapkit.solve(
            problem,
            solver,
            r_lb=r_lb,
            start=start,
            seed_with=seed_with,
            time_limit=time_limit,
            evaluations=evaluations,
            memory_limit=memory,
            seed=seed,
            progress=progress,
            threads=threads,
            tolerance=tolerance,
            proof=proof,
            fix=FIX.pairs(fix or ()),
        )
        if note := idle_budget_note(result, time_limit):
            result = replace(result, notes=(*result.notes, note))
        if marginals and result.stopped != "interrupt":
            gains = rapkit.marginals(problem, time_limit=time_limit, memory_limit=memory)
    with output.doubts_last(doubt_lines(problem.doubts), as_json):
        if as_json:
            extra = (
                {} if gains is None else {"marginals": {k: v.to_dict() for k, v in gains.items()}}
            )
            output.print_json(result.to_dict() | extra)
        else:
            stages = stages or solver.startswith("brb-paper")
            print_result(output.console(), result, gains, stages, show_all)
        if result.proof_written:
            output.tell(f"Wrote {proof}")
        if result.solution is None and (bom or plot or report):
            output.tell("There is no design, so no file was written.")
        elif result.solution:
            _write_files(result, bom, plot)
        if result.solution and report:
            seconds = max(time_limit - result.seconds, 0.01) if time_limit else USUAL_SECONDS
            try:
                with solver_output(), step_line("steps for the report") as steps:
                    save_report(
                        result,
                        report,
                        source=source,
                        reading=reading,
                        time_limit=seconds,
                        progress=steps,
                    )
            except KeyboardInterrupt:
                output.tell(f"{report} was cut short, or not written.")
                raise
            output.tell(f"Wrote {report}")
    if result.stopped == "interrupt":
        raise Exit(output.INTERRUPTED)
    if result.solution is None:
        raise Exit(output.NEGATIVE)


def _write_files(result: Result, bom: Path | None, plot: Path | None) -> None:
    if bom:
        rapkit.save_bom(result.problem, result.solution, bom)
        output.tell(f"Wrote {bom}")
    if plot:
        save_picture(rapkit.plot_design(result), plot)
        output.tell(f"Wrote {plot}")
