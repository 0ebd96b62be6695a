"""What a comparison stores. A field may be added, with a default; none may go or change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias, get_args

FORMAT = 1

Verdict: TypeAlias = Literal[
    "optimal", "suboptimal", "uncertified", "infeasible", "no-answer", "timeout", "error",
    "unsupported",
]  # fmt: skip
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)


class Stored:
    """A dataclass of plain JSON data."""

    __dataclass_fields__: Any

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def read_from(cls, data: Mapping[str, Any]) -> Self:
        return cls(**{key: data[key] for key in cls.__dataclass_fields__ if key in data})


@dataclass(frozen=True)
class Settings(Stored):
    """What all the runs in one folder share. Times are in seconds."""

    evaluations: int | None
    time_limit: float | None
    seed: int
    referee_time: float


@dataclass(frozen=True)
class SolverInfo(Stored):
    label: str
    options: dict[str, Any]  # with the defaults filled in
    origin: str  # a package and its version, a file's name, or "function"
    fingerprint: str
    engine: bool  # one of rapkit's own exact engines


@dataclass(frozen=True)
class Reference(Stored):
    """The referee's word on a problem. With `minimize`, figures are amounts of that resource."""

    problem: str
    status: str
    optimum: float | None  # only where it is proven
    bound: float | None
    counts: list[list[int]] | None  # the optimum, or the best design that the referee found
    minimize: str | None
    seconds: float


@dataclass(frozen=True)
class RunRecord(Stored):
    """One run. `gap` is to the optimum, or else to the bound; None without a feasible design."""

    problem: str
    solver: str
    run: int  # from 1
    seed: int
    verdict: Verdict
    reason: str | None = None
    reliability: float | None = None
    unreliability: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    evaluations: int = 0
    usage: dict[str, float] | None = field(default=None, repr=False)
    counts: list[list[int]] | None = field(default=None, repr=False)
    # A row an improvement: seconds, evaluations, and the reliability or the minimised amount.
    history: list[list[float]] = field(default_factory=list, repr=False)
    claim: str | None = field(default=None, repr=False)  # the solver's own word; never believed
    beats_referee: bool = field(default=False, repr=False)
    output: str = field(default="", repr=False)  # the end of what the solver printed
    host: str = field(default="", repr=False)


@dataclass(frozen=True)
class Trial(Stored):
    """`brb-paper` with a heuristic's best answer as R_LB (T_R) or, with no `solver`, none (T)."""

    problem: str
    solver: str | None
    r_lb: float | None
    seconds: float | None = None
    states: int | None = None  # over all stages, before dominance
    kept: int | None = None  # and after
    skipped: str | None = None  # why there are no figures
    beats_referee: bool = False


@dataclass(frozen=True)
class Session(Stored):
    """One command that added to the results."""

    command: str
    started: str
    jobs: int
    versions: dict[str, str]
    hardware: list[dict[str, Any]]  # the driver's machine, then those of a cluster
