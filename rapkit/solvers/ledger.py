"""The record of one run: the budget spent, the best design, and any proof."""

import math
import time
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rapkit.errors import Unsupported
from rapkit.formats.designs import evaluate_design, read_printed
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Solution, amount_minimised, evaluate, shortfall
from rapkit.model.problem import Problem
from rapkit.model.result import Improvement, Stage, Stop
from rapkit.solvers import audit

if TYPE_CHECKING:
    from rapkit.solvers.toolkit.archive import Archive
    from rapkit.solvers.toolkit.batches import Batches

ONLY_COUNTS = "it knows only counts, and reliabilities are to be chosen too. Use run.space."
NOISE = 1e-9  # a design that is better by a smaller share may have been evaluated as a tie

# The ledger of the solver that is running in this thread, if one is.
running: "ContextVar[Ledger | None]" = ContextVar("running", default=None)


def note_exact_engine() -> None:
    """Tell the audit of the running solver, if there is one, that it used an exact engine."""
    if ledger := running.get():
        ledger.doubts.add(audit.EXACT_ENGINE)


def latest_answer(time_limit: float) -> float:
    """The last moment at which a design counts. A solver needs a little time to hand it over."""
    return 1.05 * time_limit + 0.05


def latest_return(time_limit: float) -> float:
    """The last moment for a solver to return, in seconds from its start."""
    return 1.05 * time_limit + 0.5


class BudgetSpent(BaseException):
    """Ends a solver that evaluates after its budget is gone. It is not an `Exception`, so
    that a solver's own `except Exception` does not catch it.
    """


@dataclass
class Proof:
    """What an exact engine established. Only rapkit's own engines are believed."""

    complete: bool = False  # the best design is optimal; if there is none, none exists
    upper_bound: float | None = None
    lower_bound: float | None = None
    stopped: Stop | None = None
    stages: tuple[Stage, ...] = ()
    best_reachable: Solution | None = None
    notes: tuple[str, ...] = ()
    r_lb_effect: str = ""  # what the engine did with R_LB, in words for the user
    proven_gap: float | None = None  # the share by which a design might still beat the best


@dataclass(eq=False)
class Ledger:
    """The record of one run. A plugin never sees it, and works through a `Run`."""

    problem: Problem
    time_limit: float
    max_evaluations: float
    start: Solution | None = None
    traded: tuple[str, ...] | None = None  # the resources of the Pareto front, if one is sought
    hang_guard_only: bool = False  # the time limit is not a budget, and only ends a hang
    # For `brb`: only designs of a lower objective are wanted. It may call the problem infeasible
    # if there is none.
    to_beat: float = math.inf
    evaluations: int = 0
    history: list[Improvement] = field(default_factory=list)
    objective: float = math.inf  # the incumbent's loss, or its use of the minimised resource
    incumbent: Any = None  # the best design; a Solution once `best` has been asked for
    rejected: Solution | None = None  # an answer given that was infeasible
    claim: str | None = None
    proof: Proof | None = None
    overran: bool = False  # whether the solver evaluated with no evaluations left
    doubts: set[str] = field(default_factory=set)  # reasons from `audit`
    on_improvement: Callable[[], None] | None = None
    on_progress: Callable[[float, float], None] | None = None  # given the best value and the bound
    started: float = field(default_factory=time.perf_counter)
    _best_evaluated: float = math.inf  # the best objective among the counted evaluations
    _worse_offers: int = 0  # offers that were worse than the incumbent, minus all other offers

    def __post_init__(self) -> None:
        if outer := running.get():
            outer.doubts.add(audit.OTHER_RUN)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def done(self) -> bool:
        return self.evaluations >= self.max_evaluations or self.seconds >= self.time_limit

    @property
    def best(self) -> Solution | None:
        if not isinstance(self.incumbent, Solution | None):
            self.incumbent = self._solution(self.incumbent)
        return self.incumbent

    @cached_property
    def batches(self) -> "Batches":
        if self.problem.chooses_reliabilities:
            raise Unsupported(ONLY_COUNTS)
        from rapkit.solvers.toolkit.batches import Batches

        return Batches(self.problem)

    @cached_property
    def archive(self) -> "Archive":
        from rapkit.solvers.toolkit.archive import Archive

        return Archive(self.batches, self.traded or ())

    def audit(self) -> list[str]:
        """The reasons to doubt the budget of a solver that is not exact."""
        doubts = self.doubts | ({audit.EXACT_ENGINE} if self.proof else set())
        if audit.EXACT_ENGINE in doubts:
            doubts.discard(audit.OTHER_RUN)
        # An offer gets no score in return. A solver whose offers are mostly improvements must
        # therefore be scoring designs itself, outside the budget.
        uncounted = self.objective < self._best_evaluated * (1 - NOISE)
        if (uncounted and self._worse_offers <= 0) or (self.traded and self._worse_offers < 0):
            doubts.add(audit.OWN_COUNT if audit.OWN_COUNT in doubts else audit.UNEVALUATED)
        return sorted(doubts)

    def evaluate(self, designs: Any, nines: bool = False) -> Floats:
        batch, single = self.batches.read(designs)
        scores = self.spend(self.batches.as_counts(batch), self.batches.score, nines=nines)
        return scores[0] if single else scores

    def spend(
        self,
        batch: Any,
        score: Callable[[Any], tuple[Floats, Floats]],
        design: Callable[[Any], Any] = np.copy,
        nines: bool = False,
    ) -> Floats:
        """Score as many rows as the budget allows, and keep the `design` of the best.

        `score` gives what the solver sees, and the objective: infinite if infeasible.
        """
        if self.done:
            self.overran = self.evaluations >= self.max_evaluations
            raise BudgetSpent
        rows = batch[: int(min(len(batch), self.max_evaluations - self.evaluations))]
        scores, objective = score(rows)
        before, self.evaluations = self.evaluations, self.evaluations + len(rows)
        least = float(objective.min(initial=math.inf))
        self._best_evaluated = min(self._best_evaluated, least)
        if least < self.objective:
            self._record_improvements(objective, before, design(rows[objective.argmin()]))
        if self.traded is not None:
            self.archive.add(rows, objective)
        if nines:
            scores = np.where(scores < 0, scores, np.log1p(1 / (objective + 1e-300)) / math.log(10))
        if len(rows) < len(batch):
            scores = np.concatenate((scores, np.full(len(batch) - len(rows), -np.inf)))
        return scores

    def charge(self, solution: Solution) -> None:
        """Count an evaluation that the solver made through `rapkit.evaluate`."""
        if self.evaluations >= self.max_evaluations:
            self.overran = True
            raise BudgetSpent
        self.evaluations += 1
        if solution.feasible:
            self._best_evaluated = min(self._best_evaluated, self._objective_of(solution))
            self.accept_solution(solution)

    def offer(self, design: Any) -> None:
        """Count a design that the solver shows without asking for its score."""
        self.evaluations += 1
        solution = self._solution(design)
        worse = not solution.feasible or self._objective_of(solution) > self.objective * (1 + NOISE)
        if self.traded is not None and solution.feasible:
            worse = not self._extends_front(self.batches.read(solution.counts)[0])
        self._worse_offers += 1 if worse else -1
        self.accept_solution(solution)

    def accept(self, answer: Any) -> None:
        """Take an answer, judged exactly, at no cost to the budget. A front may be a batch."""
        if self.traded is not None and not isinstance(answer, Solution | Mapping | str):
            if np.iterable(answer) and not isinstance(answer, np.ndarray):
                answer = [getattr(item, "counts", item) for item in answer]
            answer = self._best_of_front(self.batches.as_counts(self.batches.read(answer)[0]))
        if answer is not None:
            self.accept_solution(self._solution(answer))

    def accept_solution(self, solution: Solution) -> None:
        """Make an evaluated design the incumbent, if it is feasible and better."""
        if not solution.feasible:
            self.rejected = solution
            return
        if self.traded is not None:
            self._archive(self.batches.read(solution.counts)[0])
        if self.best is not None and shortfall(self.problem, solution, self.best) >= 0:
            return
        self.incumbent, self.objective = solution, self._objective_of(solution)
        value = self.objective if self.problem.minimize else solution.reliability
        # The engines log their improvements as they go, and hand over only the last.
        if not self.history or not math.isclose(self.history[-1].value, value, rel_tol=1e-14):
            self.history.append(Improvement(self.seconds, self.evaluations, value))
        if self.on_improvement:
            self.on_improvement()

    def _best_of_front(self, counts: Ints) -> Any:
        if self._extends_front(counts):
            self.doubts.add(audit.UNEVALUATED)
        return counts[self.batches.score(counts).objective.argmin()] if len(counts) else None

    def _extends_front(self, counts: Ints) -> bool:
        before = self.archive.designs()
        self._archive(counts)
        return not np.array_equal(before, self.archive.designs())

    def _archive(self, counts: Ints) -> None:
        if self.seconds <= latest_answer(self.time_limit):
            self.archive.add(counts, self.batches.score(counts).objective)

    def _record_improvements(self, objective: Floats, before: int, best: Any) -> None:
        so_far = np.minimum.accumulate(np.concatenate(([self.objective], objective)))
        seconds = self.seconds
        for d in np.flatnonzero(objective < so_far[:-1]).tolist():
            value = float(objective[d]) if self.problem.minimize else math.exp(-objective[d])
            self.history.append(Improvement(seconds, before + d + 1, value))
        self.incumbent, self.objective = best, float(so_far[-1])
        if self.on_improvement:
            self.on_improvement()

    def _objective_of(self, solution: Solution) -> float:
        return amount_minimised(self.problem, solution) if self.problem.minimize else solution.loss

    def _solution(self, design: Any) -> Solution:
        """Evaluate exactly a design in any form that a solver may give."""
        if isinstance(design, Mapping) and not self.problem.chooses_reliabilities:
            design = design.get("counts")
        if isinstance(design, list | tuple | np.ndarray) and np.iterable(design):
            types = sum(len(subsystem.components) for subsystem in self.problem.subsystems)
            if len(design) == types and not np.iterable(design[0]):
                design = self.batches.read(design)[0][0]
        if not self.problem.chooses_reliabilities:
            return evaluate_design(self.problem, design)
        counts, reliabilities = read_printed(self.problem, design)
        if reliabilities is None:
            raise Unsupported(ONLY_COUNTS)
        return evaluate(self.problem, counts, reliabilities)
