"""`compare`: do the runs that are not yet stored, and judge each against BRB's optimum."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.execute.cluster import ClusterPool
from rapkit.campaign.execute.packing import PackedSolver
from rapkit.campaign.execute.pool import LocalPool, Pool, local_jobs
from rapkit.campaign.execute.sandbox import Sandbox
from rapkit.campaign.execute.tasks import Task
from rapkit.campaign.judge.trials import run_trials
from rapkit.campaign.judge.verdicts import Judge, reference_for
from rapkit.campaign.planning import Plan, make_plan
from rapkit.campaign.run_tables import RunTable
from rapkit.campaign.store import environment
from rapkit.campaign.store.journal import Index, Journal, open_journal
from rapkit.campaign.store.manifest import has_changed_error
from rapkit.campaign.store.records import Settings, SolverInfo
from rapkit.errors import RefereeBeaten, located, quoted, warn
from rapkit.model.display.wording import counted
from rapkit.questions.solving import Source
from rapkit.solvers.registry import Spec
from rapkit.solvers.run import RunSettings

Progress: TypeAlias = Callable[[str, int, int], None]  # the step, how much is done, of how much


class ComparisonInDoubt(RefereeBeaten):
    """A solver beat a proven optimum. The finished results are in `comparison`."""

    comparison: Comparison


def compare(
    problems: Source | Iterable[Source],
    solvers: Spec | Iterable[Spec] | Mapping[str, Spec] | None = None,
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
    tolerance: float | None = None,
    front: bool = False,
    resources: Sequence[str] | None = None,
) -> Comparison:
    """Run each solver `runs` times on each problem, and judge every answer against BRB's optimum.

    With neither budget given, a run has 20,000 evaluations. With `out`, each run is stored there
    as it ends, and only what is missing or ended in an error is done. A mapping gives the solvers
    labels. With `front`, each run's trade-offs of reliability against `resources` (by default all)
    are judged against the exact front. `scheduler` is a Dask address or client.
    `progress(step, done, total)` is called as the work goes on. Should a solver beat a proven
    optimum, the RuntimeError raised at the end has the results as its `comparison`.
    """
    traded = [resources] if isinstance(resources, str) else list(resources or ())
    settings = Settings(evaluations, time_limit, seed, referee_time, tolerance, front, traded)
    plan = make_plan(problems, solvers, runs, settings)
    comparison = run_plan(plan, _as_call(plan), jobs, out, scheduler, r_lb_trials, progress)
    if comparison.alarms:
        error = ComparisonInDoubt(" ".join(comparison.alarms))
        error.comparison = comparison
        raise error
    return comparison


def _as_call(plan: Plan) -> str:
    """A call of `compare` that repeats the plan, to be stored with the results."""
    problems = [case.name for case in plan.cases]
    solvers = [s.name if s.name == s.typed else f"{s.name}={s.typed}" for s in plan.solvers]
    settings = "".join(f", {name}={value}" for name, value in plan.settings.to_dict().items())
    return f"rapkit.compare({problems}, {solvers}, runs={plan.runs}{settings})"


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
        solvers = {}
        for done, solver in enumerate(plan.solvers):
            show("loading solvers", done, len(plan.solvers))
            info = solver.info if isinstance(solver, RunTable) else first.describe(solver)
            solvers[solver.name] = info
        if out is None:
            spare = tempfile.TemporaryDirectory(prefix="rapkit-", ignore_cleanup_errors=True)
            out = stack.enter_context(spare)
        folder = Path(out).expanduser()
        journal = stack.enter_context(
            open_journal(folder, plan.settings, plan.cases, [*solvers.values()])
        )
        names = [case.name for case in plan.cases]
        stored = journal.index(names, plan.runs)
        with located(str(folder)):
            _check_upgrades(plan, solvers, journal.solvers, stored)
        if errors := sum(not entry.finished for own in stored.values() for entry in own.values()):
            warn(f"trying again {counted(errors, 'stored run')} that ended in an error.")
        total = len(names) * plan.runs * sum(not info.table for info in solvers.values())
        done = total - sum(1 for _ in _missing(plan, stored))
        tables = [solver for solver in plan.solvers if isinstance(solver, RunTable)]
        rows = [(t, p, n) for t in tables for p, n in t.runs if n not in stored[p, t.name]]
        if rows or done < total:
            journal.begin(environment.session(command, pool.jobs, pool.machines()))
        judges = _judges(plan, journal, partial(show, "proving optima"))
        for table, name, number in rows:
            run = table.runs[name, number]
            journal.add(judges[name].table_record(table.name, number, run, plan.settings))
        show("runs", done, total)
        tasks = (
            _task(plan, judges[name], solver, solvers[solver.name], number)
            for name, solver, number in _missing(plan, stored)
        )
        for task, outcome in pool.outcomes(tasks):
            name, number = task.key
            journal.add(judges[name].record(task, number, outcome))
            show("runs", done := done + 1, total)
        if r_lb_trials and not plan.settings.front:
            run_trials(plan, journal, pool, judges, partial(show, "R_LB trials"))
        return journal.results(names, list(solvers), plan.runs)


def _check_upgrades(
    plan: Plan, solvers: Mapping[str, SolverInfo], before: Mapping[str, SolverInfo], stored: Index
) -> None:
    """Runs by another release of rapkit are kept, but only an engine's are mixed with new ones."""
    for label, solver in solvers.items():
        if solver.fingerprint != before[label].fingerprint:
            if not solver.engine and any(s.name == label for _, s, _ in _missing(plan, stored)):
                raise has_changed_error("solver", label)
            warn(f"the stored runs of {quoted(label)} were made by another release of rapkit.")


def _judges(plan: Plan, journal: Journal, show: Callable[[int, int], None]) -> dict[str, Judge]:
    """A judge for each problem. BRB solves those whose optimum is not yet stored."""
    references = journal.references()
    for done, case in enumerate(plan.cases):
        if case.name not in references:
            show(done, len(plan.cases))
            references[case.name] = reference_for(case, plan.settings)
            journal.add(references[case.name])
    return {case.name: Judge(case, references[case.name]) for case in plan.cases}


def _missing(plan: Plan, stored: Index) -> Iterator[tuple[str, PackedSolver, int]]:
    """The runs still to do. Solvers take turns, so a change in load affects all alike."""
    solvers = [solver for solver in plan.solvers if isinstance(solver, PackedSolver)]
    for case, number, solver in product(plan.cases, range(1, plan.runs + 1), solvers):
        entry = stored[case.name, solver.name].get(number)
        if not (entry and entry.finished):
            yield case.name, solver, number


def _task(plan: Plan, judge: Judge, solver: PackedSolver, info: SolverInfo, number: int) -> Task:
    case, settings = judge.case, plan.settings
    seed = plan.seed(case, solver, number)
    run = RunSettings(seed, settings.evaluations, settings.time_limit, tolerance=settings.tolerance)
    traded = tuple(judge.reference.traded) if settings.front else None
    return Task((case.name, number), case.pickled, solver, run, info.fingerprint, traded=traded)
