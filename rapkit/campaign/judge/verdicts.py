"""Verdicts on runs. Only a run's designs are trusted; their figures are worked out here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from rapkit.campaign.case import Case
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.judge.fronts import FrontJudge, points_of, reference_point
from rapkit.campaign.run_tables import TableRun
from rapkit.campaign.store.records import Reference, RunRecord, Settings
from rapkit.errors import InputError, RefereeBeaten, located
from rapkit.formats.designs import evaluate_design
from rapkit.model.evaluation import Solution, checked_counts, evaluate, evaluate_alike
from rapkit.model.result import Result, Status
from rapkit.questions.certifying import judge, optimum_and_bound
from rapkit.questions.pareto import FrontTimedOut, front
from rapkit.questions.running import referee
from rapkit.solvers import audit
from rapkit.solvers.run import RunSettings


def reference_for(case: Case, settings: Settings) -> Reference:
    """Have BRB solve a problem, for its runs to be judged against."""
    problem = case.problem
    limits = RunSettings(time_limit=settings.referee_time, tolerance=settings.tolerance)
    with located(case.name):
        trade_offs = _exact_front(case, settings) if settings.front else {}
        result = referee(problem, limits)
    proven, bound = optimum_and_bound(result)
    figures = result.to_dict()
    return Reference(
        case.name,
        result.status,
        None if proven is None else float(proven),
        bound,
        figures["counts"],
        problem.objective,
        result.seconds,
        problem.measure,
        figures.get("reliabilities"),
        result.tolerance or problem.tolerance,
        result.proven_gap,
        **trade_offs,
    )


def _exact_front(case: Case, settings: Settings) -> dict[str, Any]:
    try:
        exact = front(case.problem, case.traded(settings), time_limit=settings.referee_time)
    except FrontTimedOut:
        raise FrontTimedOut("--referee-time") from None
    if not exact.points:
        raise InputError("no design is feasible, so there is no front. Raise a limit.")
    points = points_of(exact.points, exact.resources)
    corner = reference_point(points)
    return {"traded": list(exact.resources), "reference_point": corner, "front": points.tolist()}


class Judge:
    """Judges the runs on one problem."""

    def __init__(self, case: Case, reference: Reference) -> None:
        self.case, self.reference = case, reference
        best = reference.counts and evaluate(
            case.problem, reference.counts, reference.reliabilities
        )
        proven: dict[str, Any] = {
            "lower_bound" if reference.minimize else "upper_bound": reference.bound,
            "tolerance": reference.tolerance,
            "proven_gap": reference.proven_gap,
        }
        status = cast(Status, reference.status)
        self._result = Result(case.problem, status, best or None, "brb", 0, **proven)
        self._front = reference.front and FrontJudge(reference, case.problem.tolerance)

    def record(self, task: Task, number: int, outcome: Outcome) -> RunRecord:
        problem, design = self.case.problem, outcome.design or outcome.rejected
        solution = design and evaluate_design(problem, design)
        shown = [checked_counts(problem, counts) for counts in outcome.front]
        others = evaluate_alike(problem, shown) if shown else []
        record = RunRecord(
            self.case.name,
            task.solver.name,
            number,
            task.settings.seed,
            seconds=outcome.seconds,
            evaluations=outcome.evaluations,
            history=outcome.history,
            claim=outcome.claim,
            output=outcome.output,
            host=outcome.host,
            audit=outcome.audit,
            **self._figures(solution, others),
        )
        if outcome.failure:
            return replace(record, verdict=outcome.failure, reason=outcome.reason)
        if outcome.claim == "optimal" and record.verdict == "suboptimal":
            return replace(record, reason="it claimed the optimum, but a better design exists")
        if outcome.claim == "infeasible" and self._result.solution:
            return replace(record, reason="it claimed that no design is feasible, but one is")
        if outcome.claim:  # it is an exact solver, whose evaluations do not matter
            return replace(
                record, audit=[why for why in record.audit if why not in audit.OF_THE_COUNT]
            )
        if outcome.stopped and not record.beats_referee:
            return replace(record, reason=f"it stopped at its {outcome.stopped} limit")
        if audit.OVER_BUDGET in record.audit and not solution:
            return replace(record, reason="it gave no design before its evaluations were spent")
        return record

    def table_record(
        self, solver: str, number: int, run: TableRun, settings: Settings
    ) -> RunRecord:
        """The record of a run that was made elsewhere."""
        over = run.evaluations > (settings.evaluations or run.evaluations)
        best = min(run.solutions, key=lambda solution: (not solution.feasible, solution.fails))
        record = RunRecord(
            self.case.name,
            solver,
            number,
            0,
            seconds=run.seconds,
            evaluations=run.evaluations,
            audit=[audit.ELSEWHERE, *[audit.OVER_BUDGET] * over],
            claimed=run.claimed,
            claimed_correct=run.claimed_correct,
            **self._figures(best, run.solutions),
        )
        return replace(
            record, reason="; ".join(filter(None, (record.reason, *run.remarks))) or None
        )

    def _figures(self, best: Solution | None, others: Sequence[Solution]) -> dict[str, Any]:
        on_front = self._front.figures(filter(None, (best, *others))) if self._front else {}
        return self._assessed(best) | on_front

    def _assessed(self, solution: Solution | None) -> dict[str, Any]:
        """The verdict, gap and figures of a design, as fields of a `RunRecord`."""
        if solution is None:
            none_exists = self._result.status == "infeasible"
            why = "no feasible design exists" if none_exists else "it found no feasible design"
            return {"verdict": "no-answer", "reason": why}
        figures = solution.to_dict()
        fields = {key: figures[key] for key in figures.keys() & RunRecord.__dataclass_fields__}
        if not solution.feasible:
            return fields | {"verdict": "infeasible", "reason": solution.violations[0].message}
        try:
            verdict, gap = judge(solution, self._result)
        except RefereeBeaten:
            beaten = {"reason": "it beats what BRB proved", "beats_referee": True}
            return fields | beaten | {"verdict": "uncertified", "gap": 0.0}
        return fields | {"verdict": verdict, "gap": float(gap or 0)}
