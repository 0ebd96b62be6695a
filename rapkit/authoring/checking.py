"""The rules that a solver must keep, each tried in a worker process."""

from collections.abc import Iterator
from contextlib import closing
from typing import Literal, NamedTuple

from rapkit.authoring import samples
from rapkit.campaign.case import Case
from rapkit.campaign.execute.packing import pack_solver
from rapkit.campaign.execute.sandbox import Sandbox
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.judge.verdicts import Judge, reference_for
from rapkit.campaign.store.records import Reference, RunRecord, Settings
from rapkit.model.problem import Problem
from rapkit.solvers.registry import Spec
from rapkit.solvers.run import RunSettings

EVALUATIONS = 1_000
SECONDS = 20.0  # for that many evaluations: ample, so that only a hang meets it
SHORT_SECONDS = 0.5
CLAIM_TOLERANCE = 1e-9  # a MILP solver's "optimal" is for a rounded objective


class Finding(NamedTuple):
    rule: str
    status: Literal["ok", "FAIL", "skip"]
    detail: str


class _Broken(Exception):
    """A rule is broken, as the text says."""


class _Declined(Exception):
    """The solver declined every problem that the rule needs."""


def check_solver(spec: Spec) -> Iterator[Finding]:
    """A finding for each rule. Raises InputError if the solver cannot be loaded."""
    with closing(Sandbox()) as sandbox:
        checker = _Checker(sandbox, spec)
        rules = {
            "keeps to the time limit": checker.time_limit,
            "keeps to the evaluation budget": checker.evaluation_budget,
            "gives valid answers": checker.valid_answers,
            "same seed, same answer": checker.repeats,
            "copes with tiny problems": checker.tiny_problems,
            "copes with an infeasible problem": checker.infeasible_problem,
        }
        for rule, test in rules.items():
            if checker.hangs:
                yield Finding(rule, "skip", "it has to stop in time first")
                continue
            try:
                yield Finding(rule, "ok", test() or "")
            except _Broken as error:
                yield Finding(rule, "FAIL", str(error))
            except _Declined as error:
                yield Finding(rule, "skip", f"it declined: {error}")


class _Checker:
    """A method for each rule. It may return a remark, or raise `_Broken` or `_Declined`."""

    def __init__(self, sandbox: Sandbox, spec: Spec) -> None:
        self.sandbox, self.packed = sandbox, pack_solver(spec)
        sandbox.describe(self.packed)
        self.ordinary, self.variants = samples.ordinary(), samples.variants()
        self.hangs = False

    def time_limit(self) -> None:
        self._first_accepted(evaluations=None, seconds=SHORT_SECONDS)

    def evaluation_budget(self) -> str | None:
        problem, record, outcome = self._first_accepted()
        if outcome.overran or self._run(problem, evaluations=7)[1].overran:
            raise _Broken(
                "it evaluated a design with no evaluations left. Test run.done before each call."
            )
        return f"but the audit marks it: {'; '.join(record.audit)}" if record.audit else None

    def valid_answers(self) -> str | None:
        taken = self._answers([self.ordinary, *self.variants])
        if not taken:
            raise _Broken("it declined every problem")
        if not any(record.counts for record in taken):
            raise _Broken(
                "it found no feasible design. Pass designs to run.evaluate, or return one."
            )
        names = {record.problem for record in taken}
        declined = [p.name for p in (self.ordinary, *self.variants) if p.name not in names]
        return f"it declined {', '.join(declined)}" if declined else None

    def repeats(self) -> None:
        problem, first, _ = self._first_accepted()
        self._run(problem, seed=2)  # exposes any state that is kept between runs
        again = self._run(problem)[0]
        paths = [
            (r.counts, r.evaluations, [step[1:] for step in r.history]) for r in (first, again)
        ]
        # An exact solver's way to its answer may depend on the clock.
        if first.counts != again.counts or (not first.claim and paths[0] != paths[1]):
            raise _Broken(
                "two runs with one seed differ. Take all chance from run.rng or run.seed, and "
                "keep nothing between runs."
            )

    def tiny_problems(self) -> None:
        if not (taken := self._answers(samples.tiny())):
            raise _Declined("every tiny problem")
        for record in taken:
            if not record.counts:
                raise _Broken(f"on {record.problem!r} it found no design, though one fits")

    def infeasible_problem(self) -> None:
        if not self._answers([samples.infeasible()]):
            raise _Declined("the infeasible problem")

    def _answers(self, problems: list[Problem]) -> list[RunRecord]:
        """The solver's runs on the problems that it accepts, with their answers checked."""
        runs = [self._run(problem) for problem in problems]
        for record, outcome in runs:
            place = f"on {record.problem!r}"
            if outcome.rejected:
                raise _Broken(
                    f"{place} it answered with an infeasible design. Return None instead."
                )
            if record.claim == "infeasible" and record.problem != samples.infeasible().name:
                raise _Broken(f"{place} it claimed that no design is feasible, but one is")
            if record.claim == "optimal" and (record.gap is None or record.gap > CLAIM_TOLERANCE):
                raise _Broken(f"{place} it claimed the optimum, but did not reach it")
        return [record for record, _ in runs if record.verdict != "unsupported"]

    def _first_accepted(
        self, evaluations: int | None = EVALUATIONS, seconds: float = SECONDS
    ) -> tuple[Problem, RunRecord, Outcome]:
        for problem in (self.ordinary, *self.variants):
            record, outcome = self._run(problem, evaluations=evaluations, seconds=seconds)
            if record.verdict != "unsupported":
                return problem, record, outcome
        raise _Declined(record.reason)

    def _run(
        self,
        problem: Problem,
        seed: int = 1,
        evaluations: int | None = EVALUATIONS,
        seconds: float = SECONDS,
    ) -> tuple[RunRecord, Outcome]:
        case = Case.of(problem)
        # Only `compare` seeds the global generators, so a solver must not count on it.
        settings = RunSettings(seed, evaluations, seconds)
        task = Task(None, case.pickled, self.packed, settings, seed_globals=False)
        outcome = self.sandbox.run(task)
        reference = Reference(case.name, "unknown", None, None, None, problem.minimize, 0)
        if outcome.claim == "optimal":  # only this needs the referee, which may have to compile
            reference = reference_for(case, Settings(None, None, 0, SECONDS))
        record = Judge(case, reference).record(task, 1, outcome)
        if record.verdict in ("timeout", "error"):
            self.hangs = record.verdict == "timeout"
            cure = ". Stop once run.done is true." if self.hangs else ""
            raise _Broken(f"on {problem.name!r}, {record.reason}{cure}")
        return record, outcome
