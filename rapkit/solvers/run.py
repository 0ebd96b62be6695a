"""A run as its solver sees it: the budget, random numbers, and ways to show designs."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from rapkit.errors import InputError, unknown
from rapkit.formats.designs import evaluate_design
from rapkit.model import numbers
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Counts, Solution
from rapkit.model.problem import Problem
from rapkit.solvers.ledger import Ledger

if TYPE_CHECKING:
    from rapkit.solvers.toolkit.space import Space

DEFAULT_EVALUATIONS = 20_000
FINEST_TOLERANCE = 1e-12  # the tolerance of "optimal" where nothing is approximated


class RunSettings(NamedTuple):
    """The limits and options of one run. Pass a user's values through `checked` first."""

    seed: int = 0
    evaluations: int | None = None
    time_limit: float | None = None  # in seconds; infinite lifts the default budget too
    memory_limit: float | None = None  # in megabytes
    threads: int = 1
    r_lb: float | None = None
    tolerance: float | None = None  # a share of the unreliability

    def checked(self) -> "RunSettings":
        """The same settings as plain numbers. Raises InputError for one that is out of range."""
        evaluations, memory_limit = self.evaluations, _limit(self.memory_limit, "memory_limit")
        return RunSettings(
            numbers.whole(self.seed, "seed", least=0, most=2**64),
            None if evaluations is None else numbers.whole(evaluations, "evaluations", most=10**15),
            _limit(self.time_limit, "time_limit"),
            None if memory_limit == math.inf else memory_limit,
            numbers.whole(self.threads, "threads"),
            None if self.r_lb is None else numbers.probability(self.r_lb, "r_lb"),
            _checked_tolerance(self.tolerance),
        )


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
        settings = RunSettings(
            seed, evaluations, time_limit, memory_limit, threads, r_lb, tolerance
        ).checked()
        self._begin(problem, settings, None if start is None else evaluate_design(problem, start))

    def _begin(self, problem: Problem, settings: RunSettings, start: Solution | None) -> None:
        self.seed, self.threads = settings.seed, settings.threads
        self.r_lb, self.tolerance = settings.r_lb, settings.tolerance
        self.memory_limit = settings.memory_limit
        self.start: Counts | None = start.counts if start else None
        evaluations = settings.evaluations or (
            math.inf if settings.time_limit else DEFAULT_EVALUATIONS
        )
        self._ledger = Ledger(problem, settings.time_limit or math.inf, evaluations, start)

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
        from rapkit.solvers.toolkit.space import Space

        return Space(self._ledger)

    def evaluate(self, designs: Any, *, nines: bool = False) -> Floats:
        """Score designs, counting each against the budget, and keep the best. Higher is better.

        A feasible design scores its reliability, or 1 / (1 + use) if a resource is minimised.
        With a cost of failure, that use includes the expected loss. An infeasible design scores
        below 0, the lower the further out. Designs past the budget score -inf, and a call once the
        run is done ends the solver. With `nines`, the order is the same, but 1 - 1e-20 scores 20,
        where it would round to 1.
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
        batch, single = self._ledger.batches.read(designs)
        used = self._ledger.batches.usage(self._ledger.batches.as_counts(batch))
        return used[0] if single else used

    def repair(self, designs: Any, *, fill: bool = False) -> Ints:
        """Copies rounded and brought within the rules and limits by random removals and swaps.

        With `fill`, random components are then added while they fit. It is free, as it never
        looks at reliability, and so it ignores a target. It can fail where next to nothing fits.
        """
        batch, single = self._ledger.batches.read(designs)
        repaired = self._ledger.batches.repair(batch, fill, self.rng)
        return repaired[0] if single else repaired

    def random_designs(self, count: int) -> Ints:
        """A batch of random designs, repaired."""
        return self._ledger.batches.random(numbers.whole(count, "count", least=0), self.rng)


def start_run(problem: Problem, settings: RunSettings, start: Solution | None = None) -> Run:
    """Start the clock on a run whose settings are checked and whose start design is evaluated."""
    run = Run.__new__(Run)
    run._begin(problem, settings, start)  # noqa: SLF001 (what `Run()` does after its checks)
    return run


def ledger_of(run: Run) -> Ledger:
    """The record behind a run. It is for rapkit's own code and engines, not for plugins."""
    return run._ledger  # noqa: SLF001 (the one way from a solver's view to the runner's)


def _limit(value: float | None, what: str) -> float | None:
    if value is None or value == math.inf:
        return value
    try:
        return float(numbers.positive(value, what))
    except InputError:
        raise InputError(f"{what} is {value}. Give a number above 0.") from None


def _checked_tolerance(value: float | None) -> float | None:
    if value is None:
        return None
    try:
        if FINEST_TOLERANCE <= (share := float(numbers.positive(value, "tolerance"))) < 1:
            return share
    except InputError:
        pass
    raise InputError(f"tolerance is {value}. Give a number from {FINEST_TOLERANCE} to below 1.")
