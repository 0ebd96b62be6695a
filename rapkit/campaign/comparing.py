"""Solvers x problems x seeds: do what is not yet stored, and judge it."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.execute.cluster import ClusterPool
from rapkit.campaign.execute.pool import LocalPool, Pool, local_jobs
from rapkit.campaign.execute.sandbox import Sandbox
from rapkit.campaign.execute.tasks import Task
from rapkit.campaign.judge.trials import run_trials
from rapkit.campaign.judge.verdicts import Judge, reference_for
from rapkit.campaign.planning import Plan, planned
from rapkit.campaign.store import environment
from rapkit.campaign.store.journal import Journal, opened, results
from rapkit.campaign.store.records import Reference, RunRecord
from rapkit.errors import RefereeBeaten
from rapkit.questions.solving import Source
from rapkit.solvers.registry import Spec

Progress: TypeAlias = Callable[[str, int, int], None]  # the step, how much is done, of how much


def compare(
    problems: Source | Iterable[Source],
    solvers: Spec | Iterable[Spec] | None = None,
    *,
    runs: int = 5,
    evaluations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    scheduler: Any = None,
    referee_time: float = 60.0,
    r_lb_trials: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Run each solver `runs` times on each problem, and judge every answer against BRB's optimum.

    With neither budget given, a run has 20,000 evaluations. With `out`, each run is stored there
    as it ends, and only what is missing is done. `scheduler` is a Dask address or client.
    `progress(step, done, total)` is called as the work goes on. Should a solver beat a proven
    optimum, the RuntimeError raised at the end has the results as its `comparison`.
    """
    plan = planned(problems, solvers, runs, evaluations, time_limit, seed, referee_time)
    names = [case.name for case in plan.cases], [packed.name for packed in plan.solvers]
    settings = "".join(f", {name}={value}" for name, value in vars(plan.settings).items())
    command = f"rapkit.compare({names[0]}, {names[1]}, runs={plan.runs}{settings})"
    comparison = run_plan(plan, command, jobs, out, scheduler, r_lb_trials, progress)
    if comparison.alarms:
        error = RefereeBeaten(" ".join(comparison.alarms))
        vars(error)["comparison"] = comparison
        raise error
    return comparison


def run_plan(
    plan: Plan,
    command: str,
    jobs: int | None,
    out: str | PathLike[str] | None,
    scheduler: Any,
    r_lb_trials: bool,
    progress: Progress | None,
) -> Comparison:
    show = progress or (lambda step, done, total: None)
    with ExitStack() as stack:
        first = stack.enter_context(closing(Sandbox()))
        pool: Pool = (
            LocalPool(local_jobs(jobs), first)
            if scheduler is None
            else ClusterPool(scheduler, jobs)
        )
        stack.callback(pool.close)
        solvers = []
        for done, packed in enumerate(plan.solvers):
            show("loading solvers", done, len(plan.solvers))
            solvers.append(first.describe(packed))
        if out is None:
            spare = tempfile.TemporaryDirectory(prefix="rapkit-", ignore_cleanup_errors=True)
            out = stack.enter_context(spare)
        folder = Path(out).expanduser()
        journal = stack.enter_context(opened(folder, plan.settings, plan.cases, solvers))
        stored = _stored_runs(plan, journal)
        total = len(plan.cases) * len(plan.solvers) * plan.runs
        done = sum(sum(flags) for flags in stored.values())
        if done < total:
            journal.begin(environment.session(command, pool.jobs, pool.machines()))
        judges = _judges(plan, journal, partial(show, "proving optima"))
        show("runs", done, total)
        for task, outcome in pool.outcomes(_missing(plan, journal, stored)):
            problem, number = task.key
            journal.add(judges[problem].record(task, outcome, number))
            show("runs", done := done + 1, total)
        if r_lb_trials:
            run_trials(plan, journal, pool, judges, partial(show, "R_LB trials"))
        return results(folder, journal.manifest, judges, [s.label for s in solvers], plan.runs)


def _stored_runs(plan: Plan, journal: Journal) -> Mapping[tuple[str, str], bytearray]:
    """For each problem and solver of the plan, a flag for each run number."""
    stored = {(c.name, e.name): bytearray(plan.runs + 1) for c in plan.cases for e in plan.solvers}
    for run in journal.stored(RunRecord):
        if (run.problem, run.solver) in stored and run.run <= plan.runs:
            stored[run.problem, run.solver][run.run] = True
    return stored


def _judges(plan: Plan, journal: Journal, show: Callable[[int, int], None]) -> dict[str, Judge]:
    references = {reference.problem: reference for reference in journal.stored(Reference)}
    for done, case in enumerate(plan.cases):
        if case.name not in references:
            show(done, len(plan.cases))
            references[case.name] = reference_for(case, plan.settings.referee_time)
            journal.add(references[case.name])
    return {case.name: Judge(case, references[case.name]) for case in plan.cases}


def _missing(
    plan: Plan, journal: Journal, stored: Mapping[tuple[str, str], bytearray]
) -> Iterator[Task]:
    """The solvers take turns, so that a change in the machine's load falls on all alike."""
    for case in plan.cases:
        for number in range(1, plan.runs + 1):
            for packed in plan.solvers:
                if not stored[case.name, packed.name][number]:
                    yield Task(
                        (case.name, number),
                        case.pickled,
                        packed,
                        plan.seed(case, packed, number),
                        plan.settings.evaluations,
                        plan.settings.time_limit,
                        fingerprint=journal.manifest.solvers[packed.name].fingerprint,
                    )
