"""Verdicts. Of a worker's account only the counts are taken; the figures are worked out here."""

from dataclasses import replace
from itertools import islice
from typing import Any, cast

from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.planning import Case
from rapkit.campaign.store.records import Reference, RunRecord
from rapkit.errors import RefereeBeaten
from rapkit.model.evaluation import Solution, evaluate
from rapkit.model.result import Result, Status
from rapkit.questions.certifying import judge, optimum_and_bound, referee


def reference_for(case: Case, seconds: float) -> Reference:
    result, name = referee(case.problem, seconds), case.problem.minimize
    proven, bound = optimum_and_bound(result)
    optimum = None if proven is None else float(proven)
    counts = result.solution.to_dict()["counts"] if result.solution else None
    return Reference(case.name, result.status, optimum, bound, counts, name, result.seconds)


class Judge:
    """Judges the runs on one problem."""

    def __init__(self, case: Case, reference: Reference) -> None:
        self.case = case
        best = evaluate(case.problem, reference.counts) if reference.counts else None
        bound: dict[str, Any] = {
            "lower_bound" if reference.minimize else "upper_bound": reference.bound
        }
        self._result = Result(case.problem, cast(Status, reference.status), best, "brb", 0, **bound)

    def record(self, task: Task, outcome: Outcome, number: int = 1) -> RunRecord:
        fields = self._assessed(outcome)
        record = RunRecord(
            self.case.name,
            task.solver.name,
            number,
            task.seed,
            seconds=outcome.seconds,
            evaluations=outcome.evaluations,
            history=outcome.history,
            claim=outcome.claim,
            output=outcome.output,
            host=outcome.host,
            **fields,
        )
        if outcome.failure:
            return replace(record, verdict=outcome.failure, reason=outcome.reason)
        if outcome.claim == "optimal" and record.verdict == "suboptimal":
            return replace(record, reason="it claimed the optimum, but a better design exists")
        if outcome.claim == "infeasible" and self._result.solution:
            return replace(record, reason="it claimed that no design is feasible, but one is")
        return record

    def solution(self, flat: list[int]) -> Solution:
        counts, problem = iter(flat), self.case.problem
        return evaluate(problem, [[*islice(counts, len(s.components))] for s in problem.subsystems])

    def _assessed(self, outcome: Outcome) -> dict[str, Any]:
        stopped = outcome.stopped and f"it stopped at its {outcome.stopped} limit"
        if not (design := outcome.design or outcome.rejected):
            none_exists = self._result.status == "infeasible"
            why = "no feasible design exists" if none_exists else "it found no feasible design"
            return {"verdict": "no-answer", "reason": stopped or why}
        solution = self.solution(design)
        fields = solution.to_dict()
        if not solution.feasible:
            return fields | {"verdict": "infeasible", "reason": solution.violations[0].message}
        try:
            verdict, gap = judge(solution, self._result)
        except RefereeBeaten:
            beaten = {"reason": "it beats what BRB proved", "beats_referee": True}
            return fields | beaten | {"verdict": "uncertified", "gap": 0.0}
        return fields | {"verdict": verdict, "gap": float(gap or 0), "reason": stopped}
