"""How much a heuristic's answer speeds up `brb-paper` when it is given as R_LB.

As in the paper, T is the time without R_LB, and T_R is the time with it.
"""

from collections.abc import Callable, Iterable, Mapping

from rapkit.campaign.execute.packing import pack_solver
from rapkit.campaign.execute.pool import Pool
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.judge.verdicts import Judge
from rapkit.campaign.planning import Plan
from rapkit.campaign.store.journal import Journal, best_answers
from rapkit.campaign.store.records import Trial
from rapkit.solvers.run import RunSettings

TRIAL_SECONDS = 10.0


def run_trials(
    plan: Plan,
    journal: Journal,
    pool: Pool,
    judges: Mapping[str, Judge],
    show: Callable[[int, int], None],
) -> None:
    """Run the trials that are not yet stored. Where T cannot be measured, T_R is not tried."""
    seeded = _best_answers(plan, journal)
    plain = [Trial(name, None, None) for name in dict.fromkeys(t.problem for t in seeded)]
    stored = {_without_figures(trial): trial for trial in journal.trials()}
    paper, limit = pack_solver("brb-paper"), RunSettings(time_limit=TRIAL_SECONDS)
    done, total = 0, len(plain) + len(seeded)

    def keep(trial: Trial) -> None:
        journal.add(trial)
        stored[_without_figures(trial)] = trial

    def measure(wanted: Iterable[Trial]) -> None:
        nonlocal done
        tasks = [
            Task(t, judges[t.problem].case.pickled, paper, limit._replace(r_lb=t.r_lb))
            for t in wanted
            if t not in stored
        ]
        for task, outcome in pool.outcomes(tasks):
            keep(_measured(task, outcome, judges[task.key.problem]))
            show(done := done + 1, total)

    for trial in plain:
        if trial not in stored and judges[trial.problem].case.problem.minimize:
            keep(Trial(trial.problem, None, None, skipped="a target leaves no use for R_LB"))
    measure(plain)
    measure(t for t in seeded if not stored[Trial(t.problem, None, None)].skipped)


def _without_figures(trial: Trial) -> Trial:
    return Trial(trial.problem, trial.solver, trial.r_lb)


def _best_answers(plan: Plan, journal: Journal) -> list[Trial]:
    """A trial for each heuristic, which is a solver that is not exact and claims no proof."""
    index = journal.index([case.name for case in plan.cases], plan.runs)
    exact = {label for label, solver in journal.solvers.items() if solver.engine or solver.exact}
    exact |= {label for (_, label), own in index.items() if any(e.claims for e in own.values())}
    return [
        Trial(*cell, best) for cell, best in best_answers(index).items() if cell[1] not in exact
    ]


def _measured(task: Task, outcome: Outcome, judge: Judge) -> Trial:
    record = judge.record(task, 1, outcome)
    which = task.key.problem, task.key.solver, task.key.r_lb
    skipped = None
    if outcome.failure == "timeout" or outcome.stopped == "time":
        skipped = f"brb-paper did not finish in {TRIAL_SECONDS:g} s"
    elif outcome.failure or outcome.stopped or record.verdict not in ("optimal", "uncertified"):
        skipped = f"brb-paper: {record.reason or f'its answer was {record.verdict}'}"
    if skipped:
        return Trial(*which, skipped=skipped, beats_referee=record.beats_referee)
    before, after = (sum(stage[i] for stage in outcome.stages) for i in (0, 1))
    return Trial(*which, outcome.seconds, before, after, beats_referee=record.beats_referee)
