"""The answer to one solve."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from rapkit.model.display.changes import kit
from rapkit.model.display.notebook import design_html
from rapkit.model.display.summary import verdict_suffix
from rapkit.model.doubts import Doubt
from rapkit.model.evaluation import Solution, shortfall
from rapkit.model.existing import is_store_of_spares, today
from rapkit.model.frozen import assign
from rapkit.model.problem import Problem

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
Stop: TypeAlias = Literal["time", "memory", "interrupt", "precision", "size"]

FORMAT = 1


def doubts_entry(doubts: tuple[Doubt, ...] | None) -> dict[str, Any]:
    """The JSON of a table's doubts. A problem from anywhere else has no such key."""
    return {} if doubts is None else {"doubts": [doubt._asdict() for doubt in doubts]}


def today_entry(problem: Problem) -> dict[str, Any]:
    """The JSON of the plant as it is, if anything is installed."""
    return {"today": before.to_dict()} if (before := today(problem)) else {}


class Stage(NamedTuple):
    """How many partial designs one stage held, before and after the dominance rule."""

    before: int
    after: int


class Improvement(NamedTuple):
    """A new best design; `value` is its reliability, or the amount that is minimised."""

    seconds: float
    evaluations: int
    value: float


@dataclass(frozen=True)
class Bound:
    """An R_LB: where it came from, and what it did."""

    value: float
    source: str
    reached: bool | None  # whether some design is as reliable; None if that is not known
    effect: str


class Fix(NamedTuple):
    """The subsystems that were fixed, and the best design without that."""

    counts: dict[str, tuple[int, ...]]
    free: Solution | None
    proven: bool  # whether that is the free optimum, or there is none


@dataclass(frozen=True)
class Result:
    """What a solver found. `optimal` and `infeasible` are always backed by BRB's proof."""

    problem: Problem = field(repr=False)
    status: Status
    solution: Solution | None
    solver: str
    seconds: float
    upper_bound: float | None = None  # no design within the limits is more reliable
    lower_bound: float | None = None  # with a target: no design reaches it with less
    stopped: Stop | None = None
    evaluations: int = 0
    stages: tuple[Stage, ...] = field(default=(), repr=False)
    history: tuple[Improvement, ...] = field(default=(), repr=False)
    r_lb: Bound | None = None
    best_reachable: Solution | None = None  # the most reliable design, if the target is too high
    least_limits: dict[str, float] = field(
        default_factory=dict
    )  # limits that would do, if infeasible
    notes: tuple[str, ...] = ()
    tolerance: float | None = None  # of "optimal", where it was asked to differ from the problem's
    # Where reliabilities are chosen: the share of the unreliability, or of the amount minimised,
    # by which a design might still be better.
    proven_gap: float | None = None
    proof_written: bool = False  # whether `solve(proof=...)` wrote its file
    fix: Fix | None = field(default=None, repr=False)  # `status` then holds for that choice
    # The problem's doubts. They are a field, so that printing a result shows them.
    doubts: tuple[Doubt, ...] | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        assign(self, doubts=self.problem.doubts)

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit solve --json` prints."""
        figures = dict.fromkeys(("reliability", "unreliability", "counts", "usage"))
        if self.problem.columns.installed:
            figures |= {"added": None}
        if self.problem.conditions:
            figures |= {"conditions": None}
        if self.problem.cost_of_failure is not None:
            figures |= {"total_cost": None}
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "status": self.status,
            **(self.solution.to_dict() if self.solution else figures),
            **today_entry(self.problem),
            **({"spares": self._spares()} if is_store_of_spares(self.problem) else {}),
            "measure": self.problem.measure,
            "tolerance": self.tolerance or self.problem.tolerance,
            "proven_gap": self.proven_gap,
            "limits": dict(self.problem.limits),
            "target": self.problem.target,
            "minimize": self.problem.minimize,
            "upper_bound": self.upper_bound,
            "lower_bound": self.lower_bound,
            "solver": self.solver,
            "seconds": self.seconds,
            "stopped": self.stopped,
            "evaluations": self.evaluations,
            "stages": [stage._asdict() for stage in self.stages],
            "history": [step._asdict() for step in self.history],
            "r_lb": self.r_lb and asdict(self.r_lb),
            "best_reachable": self.best_reachable and self.best_reachable.to_dict(),
            "least_limits": self.least_limits,
            "notes": list(self.notes),
            **({"fix": self._fix(self.fix)} if self.fix else {}),
            **doubts_entry(self.doubts),
        }

    def _fix(self, fix: Fix) -> dict[str, Any]:
        return {
            "subsystems": {name: list(row) for name, row in fix.counts.items()},
            "free": fix.free and fix.free.to_dict(),
            "proven": fix.proven,
            "gap": self.solution and fix.free and shortfall(self.problem, self.solution, fix.free),
        }

    def _spares(self) -> list[dict[str, Any]] | None:
        if self.solution is None:
            return None
        return [
            {"name": part.name, "fitted": part.required, "added": added, "risk": float(risk)}
            for (part, _, added), risk in kit(self.problem, self.solution)
        ]

    def _repr_html_(self) -> str:
        status = self.status + verdict_suffix(self)
        title = f"{self.problem.name or 'Problem'}: {status} ({self.solver})"
        return design_html(title, self.problem, self.solution, self.notes)
