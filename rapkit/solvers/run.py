"""One run of one solver: its budget, its random numbers, and the best design it has shown."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rapkit.errors import InputError, unknown
from rapkit.model import numbers
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Counts, Solution, checked_counts, evaluate, shortfall
from rapkit.model.problem import Problem
from rapkit.model.result import Improvement, Stage, Stop

if TYPE_CHECKING:
    from rapkit.solvers.batches import Batches

DEFAULT_EVALUATIONS = 20_000

running: "ContextVar[Run | None]" = ContextVar("running", default=None)


def latest_return(time_limit: float) -> float:
    """The last moment for a solver to return, in seconds from its start."""
    return 1.05 * time_limit + 0.5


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


class Run:
    """What a solver works through. With neither budget given, it has 20,000 evaluations.

    Methods take one design or a batch. A design is a list of counts for each subsystem, an array
    of `shape` padded with zeros, or all the counts end to end.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        seed: int = 0,
        evaluations: int | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int = 1,
        start: Any = None,
        r_lb: float | None = None,
    ) -> None:
        if evaluations is None and time_limit is None:
            evaluations = DEFAULT_EVALUATIONS
        self.seed = numbers.whole(seed, "seed", least=0, most=2**64)
        self.threads = numbers.whole(threads, "threads")
        self.start: Counts | None = None if start is None else checked_counts(problem, start)
        self.r_lb = None if r_lb is None else numbers.probability(r_lb, "r_lb")
        self.memory_limit = _positive(memory_limit, "memory_limit")  # in megabytes
        self._problem = problem
        self._time_limit = _positive(time_limit, "time_limit") or math.inf
        self._max_evaluations = (
            None if evaluations is None else numbers.whole(evaluations, "evaluations", most=10**15)
        )
        self._evaluations = 0
        self._history: list[Improvement] = []
        self._objective = math.inf
        self._best: Solution | Ints | None = None  # an array until it is first asked for
        self._rejected: Solution | None = None  # an answer given that was infeasible
        self._claim: str | None = None
        self._proof: Proof | None = None
        self._overran = False  # whether the solver evaluated with no evaluations left
        self._on_improvement: Callable[[], None] | None = None
        self._on_progress: Callable[[float, float], None] | None = None  # best, bound
        self._started = time.perf_counter()

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def shape(self) -> tuple[int, int]:
        """Subsystems, and the most types that one has."""
        return self._batches.shape

    @property
    def evaluations(self) -> int:
        return self._evaluations

    @property
    def evaluations_left(self) -> float:
        most = self._max_evaluations
        return math.inf if most is None else most - self._evaluations

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def time_left(self) -> float:
        return max(0.0, self._time_limit - self.seconds)

    @property
    def done(self) -> bool:
        return not self.evaluations_left or not self.time_left

    @property
    def best(self) -> Solution | None:
        """The best feasible design so far."""
        if isinstance(self._best, np.ndarray):
            self._best = evaluate(self._problem, self._best)
        return self._best

    def evaluate(self, designs: Any) -> Floats:
        """Score designs, counting each against the budget, and keep the best. Higher is better.

        A feasible design scores its reliability, or 1 / (1 + use) if a resource is minimised. An
        infeasible one scores below 0, the lower the further out. Designs past the budget score
        -inf, and a call once the run is done ends the solver.
        """
        if self.done:
            self._overran = not self.evaluations_left
            raise BudgetSpent
        batch, lone = self._batches.read(designs)
        counts = self._batches.whole(batch[: int(min(len(batch), self.evaluations_left))])
        score, objective = self._batches.score(counts)
        before, self._evaluations = self._evaluations, self._evaluations + len(counts)
        if len(counts) and objective.min() < self._objective:
            self._record_improvements(counts, objective, before)
        if len(counts) < len(batch):
            score = np.concatenate((score, np.full(len(batch) - len(counts), -np.inf)))
        return score[0] if lone else score

    def offer(self, design: Any) -> None:
        """Show one design, as an exact solver does on each improvement. It never ends the solver.

        It counts as an evaluation, and is ignored once the run is done.
        """
        if not self.done:
            self._evaluations += 1
            self._accept(design)

    def claim(self, status: Literal["optimal", "infeasible"]) -> None:
        """Say that the answer is optimal, or that none exists. `solve` has BRB check it."""
        if status not in ("optimal", "infeasible"):
            raise unknown("claim", str(status), ("optimal", "infeasible"))
        self._claim = status

    def usage(self, designs: Any) -> Floats:
        """The use of each of `problem.resources`. It is free: no reliability is worked out."""
        batch, lone = self._batches.read(designs)
        used = self._batches.usage(self._batches.whole(batch))
        return used[0] if lone else used

    def repair(self, designs: Any, *, fill: bool = False) -> Ints:
        """Copies rounded and brought within the rules and limits by random removals and swaps.

        With `fill`, random components are then added while they fit. It is free, as it never
        looks at reliability, and so it ignores a target. It can fail where next to nothing fits.
        """
        batch, lone = self._batches.read(designs)
        repaired = self._batches.repair(batch, fill, self.rng)
        return repaired[0] if lone else repaired

    def random_designs(self, count: int) -> Ints:
        """A batch of random designs, repaired."""
        return self._batches.random(numbers.whole(count, "count", least=0), self.rng)

    @cached_property
    def _batches(self) -> "Batches":
        from rapkit.solvers.batches import Batches

        return Batches(self._problem)

    @contextmanager
    def _running(self) -> Iterator[None]:
        before = running.set(self)
        try:
            yield
        finally:
            running.reset(before)

    def _charge(self, solution: Solution) -> None:
        """Count an evaluation that the solver made through `rapkit.evaluate`."""
        if not self.evaluations_left:
            self._overran = True
            raise BudgetSpent
        self._evaluations += 1
        if solution.feasible:
            self._accept_solution(solution)

    def _record_improvements(self, counts: Ints, objective: Floats, before: int) -> None:
        so_far = np.minimum.accumulate(np.concatenate(([self._objective], objective)))
        seconds = self.seconds
        for d in np.flatnonzero(objective < so_far[:-1]).tolist():
            value = float(objective[d]) if self._problem.minimize else math.exp(-objective[d])
            self._history.append(Improvement(seconds, before + d + 1, value))
        self._best, self._objective = counts[objective.argmin()].copy(), float(so_far[-1])
        if self._on_improvement:
            self._on_improvement()

    def _accept(self, design: Any) -> None:
        """Take an answer, judged exactly, at no cost to the budget."""
        solution = evaluate(self._problem, self._unflattened(design))
        self._accept_solution(solution)

    def _accept_solution(self, solution: Solution) -> None:
        if not solution.feasible:
            self._rejected = solution
            return
        if self.best is not None and shortfall(self._problem, solution, self.best) >= 0:
            return
        name = self._problem.minimize
        value = solution.usage[name] if name else solution.reliability
        self._best, self._objective = solution, value if name else solution._loss
        # The engines log their improvements as they go, and hand over only the last.
        if not self._history or not math.isclose(self._history[-1].value, value, rel_tol=1e-14):
            self._history.append(Improvement(self.seconds, self._evaluations, value))
        if self._on_improvement:
            self._on_improvement()

    def _unflattened(self, design: Any) -> Any:
        if isinstance(design, list | tuple | np.ndarray) and np.iterable(design):
            types = sum(len(subsystem.components) for subsystem in self._problem.subsystems)
            if len(design) == types and not np.iterable(design[0]):
                return self._batches.read(design)[0][0]
        return design


def _positive(value: float | None, what: str) -> float | None:
    if value is None or value == math.inf:
        return None
    try:
        return float(numbers.positive(value, what))
    except InputError:
        raise InputError(f"{what} is {value}. Give a number above 0.") from None
