"""`rapkit compare`."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from rich import progress
from typer import Argument, Option

import rapkit
from rapkit.campaign.comparison import Comparison
from rapkit.campaign.planning import make_plan
from rapkit.campaign.store.records import Settings
from rapkit.cli import options, output
from rapkit.cli.progress import LOG_SECONDS, solver_output
from rapkit.errors import RefereeBeaten
from rapkit.instances.loading import expand
from rapkit.reporting.terminal.comparison import print_comparison
from rapkit.solvers.processes import command_line


@options.with_problem_flags
def compare(
    sources: Annotated[
        list[str], Argument(metavar="PROBLEM...", help="Built-in names or files; fyffe is all 33.")
    ],
    *,
    overrides: options.Overrides,
    solver: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help="A name, name[option=value], file.py:function, exec:COMMAND or table:FILE.csv; "
            "LABEL=SPEC names it. Repeatable. By default brb, brb-paper, cpsat, ga and sso.",
        ),
    ] = None,
    runs: Annotated[int, Option(metavar="N", help="Runs of each solver on each problem.")] = 5,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="A run's budget; 20,000 if there is no time limit.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Seconds for each run.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The base of every run's seed.")] = 0,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Runs at once. By default one a core, up to 8.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Store each run here, do only what is missing or failed."),
    ] = None,
    referee_time: Annotated[
        float, Option(metavar="S", help="Seconds for BRB to prove each optimum.")
    ] = 60.0,
    r_lb_trials: Annotated[
        bool, Option(help="Time brb-paper with each heuristic's best answer as R_LB.")
    ] = True,
    tolerance: Annotated[
        float | None,
        Option(metavar="X", help="How close counts as optimal, where the proof is not exact."),
    ] = None,
    front: Annotated[
        bool,
        Option(
            "--front",
            help="Judge each run's trade-offs against the exact front. The solvers are then "
            "nsga2 and random by default.",
        ),
    ] = False,
    resource: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="With --front: a resource to trade. Repeatable; all if none."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Run solvers x problems x seeds, and judge every answer against the proven optimum."""
    from rapkit.campaign.comparing import run_plan  # loads Numba

    problems = [rapkit.load(name, **overrides) for source in sources for name in expand(source)]
    settings = Settings(
        evaluations, time_limit, seed, referee_time, tolerance, front, resource or []
    )
    plan = make_plan(problems, solver or None, runs, settings)
    command = command_line(["rapkit", *sys.argv[1:]])
    try:
        with solver_output(), _progress_bar() as show:
            comparison = run_plan(plan, command, jobs, out, scheduler, r_lb_trials, show)
    except KeyboardInterrupt:
        if out:
            output.tell(f"The finished runs are in {out}. The same command carries on from there.")
        raise
    try:
        with output.doubts_last(comparison.doubt_lines(), as_json):
            _print(comparison, as_json)
            if out:
                output.tell(f"Wrote {rapkit.report(out)}")
    finally:
        if comparison.alarms:
            raise RefereeBeaten(" ".join(comparison.alarms))


def _print(comparison: Comparison, as_json: bool) -> None:
    if not as_json:
        print_comparison(output.console(), comparison)
        return
    # Run by run, so that a long comparison is never in memory at once.
    print(json.dumps(comparison.overview(), allow_nan=False)[:-1], end=', "runs": [')
    for number, run in enumerate(comparison.runs):
        print(", " * bool(number), json.dumps(run.to_dict(), allow_nan=False), sep="", end="")
    print("]}", flush=True)


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, int, int], None]]:

    console, due = output.console(stderr=True), time.monotonic() + LOG_SECONDS
    columns = (
        *("{task.description}", progress.BarColumn(), progress.MofNCompleteColumn()),
        *(progress.TimeElapsedColumn(), progress.TimeRemainingColumn()),
    )
    live = console.is_terminal
    bar = progress.Progress(*columns, console=console, transient=True, disable=not live)
    task = bar.add_task("")

    def show(step: str, done: int, total: int) -> None:
        nonlocal due
        if step != bar.tasks[0].description:
            bar.reset(task, description=step, total=total, completed=done)
        bar.update(task, completed=done)
        if not live and time.monotonic() > due:
            due = time.monotonic() + LOG_SECONDS
            output.tell(f"{step}: {done:,} of {total:,}")

    bar.start()
    try:
        yield show
    finally:
        bar.live.stop()
