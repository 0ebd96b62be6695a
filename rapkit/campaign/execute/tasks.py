"""What is asked of a worker, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from rapkit.campaign.execute.packing import PackedSolver
from rapkit.solvers.ledger import latest_return

GUARD_SECONDS = 60.0
GUARD_SECONDS_AN_EVALUATION = 0.003


@dataclass(frozen=True)
class Task:
    key: Any  # for the driver to know it by
    problem: bytes  # pickled, so that each run has a copy of its own
    solver: PackedSolver
    seed: int = 0
    evaluations: int | None = None
    time_limit: float | None = None
    r_lb: float | None = None
    fingerprint: str | None = None  # what the worker's copy of the solver must have
    seed_globals: bool = True
    tolerance: float | None = None
    traded: tuple[str, ...] | None = None  # where a front is sought

    @property
    def allowed(self) -> float:
        """Seconds. Without a time limit there is a guard, so that a hang ends."""
        by_evaluations = GUARD_SECONDS_AN_EVALUATION * (self.evaluations or 0)
        return self.time_limit or max(GUARD_SECONDS, by_evaluations)

    @property
    def cutoff(self) -> float:
        return latest_return(self.allowed)

    def overtime(self) -> str:
        if self.time_limit:
            return f"it ran past the time limit of {self.allowed:g} s"
        return f"it was still running after {self.allowed:g} s. Give --time-limit to allow more"


@dataclass
class Outcome:
    """A worker's account of a run. The driver works out every figure again from `design`."""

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
