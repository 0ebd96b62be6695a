"""What is asked of a worker, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from rapkit.campaign.execute.packing import PackedSolver
from rapkit.solvers.ledger import latest_return
from rapkit.solvers.run import RunSettings

GUARD_SECONDS = 60.0
GUARD_SECONDS_AN_EVALUATION = 0.003


@dataclass(frozen=True)
class Task:
    """One run for a worker to do."""

    key: Any  # lets the caller tell which run an outcome belongs to
    problem: bytes  # pickled, so that each run has a copy of its own
    solver: PackedSolver
    settings: RunSettings
    fingerprint: str | None = None  # what the worker's copy of the solver must have
    seed_globals: bool = True  # whether to seed Python's and NumPy's global generators
    traded: tuple[str, ...] | None = None  # the resources of the Pareto front, if one is sought

    @property
    def allowed(self) -> float:
        """The run's seconds. Without a time limit there is a generous one, so that a hang ends."""
        by_evaluations = GUARD_SECONDS_AN_EVALUATION * (self.settings.evaluations or 0)
        return self.settings.time_limit or max(GUARD_SECONDS, by_evaluations)

    @property
    def cutoff(self) -> float:
        return latest_return(self.allowed)

    def overtime(self) -> str:
        """The reason to record for a run that took too long."""
        if self.settings.time_limit:
            return f"it ran past the time limit of {self.allowed:g} s"
        return f"it was still running after {self.allowed:g} s. Give --time-limit to allow more"


@dataclass
class Outcome:
    """What a worker reports of a run. The driver works out every figure again from `design`."""

    failure: Literal["error", "timeout", "unsupported"] | None = None
    reason: str | None = None
    seconds: float = 0.0
    killed: bool = False  # the worker, or the solver's program, was ended from outside
    evaluations: int = 0
    design: Any = None  # the best feasible one
    rejected: Any = None  # an infeasible one given as an answer
    front: Sequence[Any] = ()  # the non-dominated ones, where a front is sought
    audit: list[str] = field(default_factory=list)
    history: list[list[float]] = field(default_factory=list)
    claim: str | None = None
    overran: bool = False
    stopped: str | None = None  # why an engine ended without a proof
    stages: list[tuple[int, int]] = field(default_factory=list)
    output: str = ""
    host: str = ""
