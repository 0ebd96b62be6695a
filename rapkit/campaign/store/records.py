"""What a comparison stores. A field may be added, with a default; none may go or change."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias, get_args

from rapkit.errors import InputError, located, quoted

FORMAT = 1

Verdict: TypeAlias = Literal[
    "optimal", "suboptimal", "uncertified", "infeasible", "no-answer", "timeout", "error",
    "unsupported",
]  # fmt: skip
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)


def parse_stored(text: bytes) -> Any:
    data = json.loads(text)
    if (found := data.get("format", FORMAT)) != FORMAT:
        raise InputError(f"it is in format {quoted(found)}. Upgrade rapkit to read it.")
    return data


@contextmanager
def reading(place: str, cure: str) -> Iterator[None]:
    """Report stored data that cannot be parsed, or has the wrong shape, as damaged."""
    with located(place):
        try:
            yield
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"it is damaged. {cure}") from None


class Stored:
    """A dataclass of plain JSON data."""

    __dataclass_fields__: Any

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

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
    tolerance: float | None = None
    front: bool = False
    resources: list[str] = field(default_factory=list)  # of a front; all, if none is named


@dataclass(frozen=True)
class SolverInfo(Stored):
    label: str
    options: dict[str, Any]  # with the defaults filled in
    origin: str  # a package and its version, a file's name, "function" or "program"
    fingerprint: str
    engine: bool  # one of rapkit's own exact engines
    exact: bool = False  # an engine, or declared exact
    table: bool = False  # its runs were made elsewhere
    spec: str = ""  # as typed, without a label


@dataclass(frozen=True)
class Reference(Stored):
    """What BRB proved of a problem. With `minimize`, figures are amounts of what it names."""

    problem: str
    status: str
    optimum: float | None  # only where it is proven
    bound: float | None
    counts: list[list[int]] | None  # the optimum, or the best design that the referee found
    minimize: str | None
    seconds: float
    measure: str = "reliability"
    reliabilities: list[list[float]] | None = None
    tolerance: float | None = None  # the share of the unreliability that "optimal" allows
    proven_gap: float | None = None
    traded: list[str] = field(default_factory=list)  # the resources of the front
    # A point is an unreliability, then the use of each traded resource.
    reference_point: list[float] | None = None  # of the hypervolume
    front: list[list[float]] | None = field(default=None, repr=False)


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
    claim: str | None = field(default=None, repr=False)  # by the solver; never trusted
    beats_referee: bool = field(default=False, repr=False)
    output: str = field(default="", repr=False)  # the end of what the solver printed
    host: str = field(default="", repr=False)
    reliabilities: list[list[float]] | None = field(default=None, repr=False)  # where chosen
    audit: list[str] = field(default_factory=list, repr=False)  # reasons to doubt its budget
    claimed: str | None = field(default=None, repr=False)  # a table's printed figure
    claimed_correct: bool | None = field(default=None, repr=False)
    front_share: float | None = field(default=None, repr=False)
    hypervolume_ratio: float | None = field(default=None, repr=False)
    front: list[list[float]] | None = field(default=None, repr=False)  # points, as in Reference
    front_counts: list[list[list[int]]] | None = field(default=None, repr=False)
    total_cost: float | None = field(default=None, repr=False)  # with a cost of failure

    @property
    def finished(self) -> bool:
        """The cause of an error may pass, so such a run is tried again."""
        return self.verdict != "error"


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
