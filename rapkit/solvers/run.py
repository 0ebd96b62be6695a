"""A run as its solver sees it: the budget, random numbers, and ways to show designs."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rapkit.errors import InputError, unknown
from rapkit.formats.designs import evaluate_design
from rapkit.model import numbers
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Counts, Solution
from rapkit.model.problem import Problem
from rapkit.solvers.ledger import Ledger

if TYPE_CHECKING:
    from rapkit.solvers.space import Space

DEFAULT_EVALUATIONS = 20_000
FINEST_TOLERANCE = 1e-12  # what `optimal` means where nothing is approximated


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
        tolerance: float | None = None,
    ) -> None:
        if evaluations is None and time_limit is None:
            evaluations = DEFAULT_EVALUATIONS
        self.seed = numbers.whole(seed, "seed", least=0, most=2**64)
        self.threads = numbers.whole(threads, "threads")
        known = None if start is None else evaluate_design(problem, start)
        self.start: Counts | None = known.counts if known else None
        self.r_lb = None if r_lb is None else numbers.probability(r_lb, "r_lb")
        self.tolerance = checked_tolerance(tolerance)  # a share of the unreliability
        self.memory_limit = _positive(memory_limit, "memory_limit")  # in megabytes
        most = math.inf
        if evaluations is not None:
            most = numbers.whole(evaluations, "evaluations", most=10**15)
        self._ledger = Ledger(problem, _positive(time_limit, "time_limit") or math.inf, most, known)

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def shape(self) -> tuple[int, int]:
        """Subsystems, and the most types that one has."""
        return self._ledger.batches.shape

    @property
    def evaluations(self) -> int:
        return self._ledger.evaluations

    @property
    def evaluations_left(self) -> float:
        return self._ledger.max_evaluations - self._ledger.evaluations

    @property
    def seconds(self) -> float:
        return self._ledger.seconds

    @property
    def time_left(self) -> float:
        return max(0.0, self._ledger.time_limit - self.seconds)

    @property
    def done(self) -> bool:
        return self._ledger.done

    @property
    def best(self) -> Solution | None:
        """The best feasible design so far."""
        return self._ledger.best

    @property
    def traded(self) -> tuple[str, ...]:
        """Where a front is sought, the resources to trade against reliability; else none."""
        return self._ledger.traded or ()

    @cached_property
    def space(self) -> "Space":
        """The problem as a flat vector. It serves every kind, chosen reliabilities too."""
        from rapkit.solvers.space import Space

        return Space(self._ledger)

    def evaluate(self, designs: Any, *, nines: bool = False) -> Floats:
        """Score designs, counting each against the budget, and keep the best. Higher is better.

        A feasible design scores its reliability, or 1 / (1 + use) if a resource is minimised. An
        infeasible one scores below 0, the lower the further out. Designs past the budget score
        -inf, and a call once the run is done ends the solver. With `nines`, the order is the same,
        but 1 - 1e-20 scores 20, where it would round to 1.
        """
        return self._ledger.evaluate(designs, nines)

    def offer(self, design: Any) -> None:
        """Show one design, as an exact solver does on each improvement. It never ends the solver.

        It counts as an evaluation, and is ignored once the run is done.
        """
        if not self.done:
            self._ledger.offer(design)

    def claim(self, status: Literal["optimal", "infeasible"]) -> None:
        """Say that the answer is optimal, or that none exists. `solve` has BRB check it."""
        if status not in ("optimal", "infeasible"):
            raise unknown("claim", str(status), ("optimal", "infeasible"))
        self._ledger.claim = status

    def usage(self, designs: Any) -> Floats:
        """The use of each of `problem.resources`. It is free: no reliability is worked out."""
        batch, lone = self._ledger.batches.read(designs)
        used = self._ledger.batches.usage(self._ledger.batches.whole(batch))
        return used[0] if lone else used

    def repair(self, designs: Any, *, fill: bool = False) -> Ints:
        """Copies rounded and brought within the rules and limits by random removals and swaps.

        With `fill`, random components are then added while they fit. It is free, as it never
        looks at reliability, and so it ignores a target. It can fail where next to nothing fits.
        """
        batch, lone = self._ledger.batches.read(designs)
        repaired = self._ledger.batches.repair(batch, fill, self.rng)
        return repaired[0] if lone else repaired

    def random_designs(self, count: int) -> Ints:
        """A batch of random designs, repaired."""
        return self._ledger.batches.random(numbers.whole(count, "count", least=0), self.rng)


def ledger_of(run: Run) -> Ledger:
    """For the runner and rapkit's own engines."""
    return run._ledger  # noqa: SLF001 (the one way from a solver's view to the runner's)


def _positive(value: float | None, what: str) -> float | None:
    if value is None or value == math.inf:
        return None
    try:
        return float(numbers.positive(value, what))
    except InputError:
        raise InputError(f"{what} is {value}. Give a number above 0.") from None


def checked_tolerance(value: float | None) -> float | None:
    if value is None:
        return None
    try:
        if FINEST_TOLERANCE <= (share := float(numbers.positive(value, "tolerance"))) < 1:
            return share
    except InputError:
        pass
    raise InputError(f"tolerance is {value}. Give a number from {FINEST_TOLERANCE} to below 1.")
