"""What the runner keeps of one run: the budget spent, the best design, and any proof."""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Solution, evaluate, shortfall
from rapkit.model.problem import Problem
from rapkit.model.result import Improvement, Stage, Stop

if TYPE_CHECKING:
    from rapkit.solvers.batches import Batches

running: "ContextVar[Ledger | None]" = ContextVar("running", default=None)


class BudgetSpent(BaseException):
    """Ends a solver that evaluates after its budget is gone. `except Exception` lets it by."""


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
    r_lb_effect: str = ""


@dataclass(eq=False)
class Ledger:
    """A solver never sees this; it works through a `Run`."""

    problem: Problem
    time_limit: float
    max_evaluations: float
    evaluations: int = 0
    history: list[Improvement] = field(default_factory=list)
    objective: float = math.inf
    incumbent: Solution | Ints | None = None  # an array until `best` is first asked for
    rejected: Solution | None = None  # an answer given that was infeasible
    claim: str | None = None
    proof: Proof | None = None
    overran: bool = False  # whether the solver evaluated with no evaluations left
    on_improvement: Callable[[], None] | None = None
    on_progress: Callable[[float, float], None] | None = None  # best, bound
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def best(self) -> Solution | None:
        if isinstance(self.incumbent, np.ndarray):
            self.incumbent = evaluate(self.problem, self.incumbent)
        return self.incumbent

    @cached_property
    def batches(self) -> "Batches":
        from rapkit.solvers.batches import Batches

        return Batches(self.problem)

    def charge(self, solution: Solution) -> None:
        """Count an evaluation that the solver made through `rapkit.evaluate`."""
        if self.evaluations >= self.max_evaluations:
            self.overran = True
            raise BudgetSpent
        self.evaluations += 1
        if solution.feasible:
            self.accept_solution(solution)

    def record_improvements(self, counts: Ints, objective: Floats, before: int) -> None:
        so_far = np.minimum.accumulate(np.concatenate(([self.objective], objective)))
        seconds = self.seconds
        for d in np.flatnonzero(objective < so_far[:-1]).tolist():
            value = float(objective[d]) if self.problem.minimize else math.exp(-objective[d])
            self.history.append(Improvement(seconds, before + d + 1, value))
        self.incumbent, self.objective = counts[objective.argmin()].copy(), float(so_far[-1])
        if self.on_improvement:
            self.on_improvement()

    def accept(self, design: Any) -> None:
        """Take an answer, judged exactly, at no cost to the budget."""
        solution = evaluate(self.problem, self._unflattened(design))
        self.accept_solution(solution)

    def accept_solution(self, solution: Solution) -> None:
        if not solution.feasible:
            self.rejected = solution
            return
        if self.best is not None and shortfall(self.problem, solution, self.best) >= 0:
            return
        name = self.problem.minimize
        value = solution.usage[name] if name else solution.reliability
        self.incumbent, self.objective = solution, value if name else solution.loss
        # The engines log their improvements as they go, and hand over only the last.
        if not self.history or not math.isclose(self.history[-1].value, value, rel_tol=1e-14):
            self.history.append(Improvement(self.seconds, self.evaluations, value))
        if self.on_improvement:
            self.on_improvement()

    def _unflattened(self, design: Any) -> Any:
        if isinstance(design, list | tuple | np.ndarray) and np.iterable(design):
            types = sum(len(subsystem.components) for subsystem in self.problem.subsystems)
            if len(design) == types and not np.iterable(design[0]):
                return self.batches.read(design)[0][0]
        return design
