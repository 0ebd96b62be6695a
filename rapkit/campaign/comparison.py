"""The results of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rapkit.campaign.judge import statistics
from rapkit.campaign.judge.statistics import Cells, PairTest, Summary
from rapkit.campaign.store.records import (
    FORMAT,
    Reference,
    RunRecord,
    Session,
    Settings,
    SolverInfo,
    Trial,
)
from rapkit.errors import quoted
from rapkit.model.display.notebook import table_html
from rapkit.model.display.wording import as_read, counted, doubt_lines, duration, gap_text
from rapkit.model.doubts import Doubt


@dataclass(frozen=True, repr=False)
class Comparison:
    """A comparison's results. `runs`, by problem, solver and number, are read as needed."""

    runs: Sequence[RunRecord]
    references: Mapping[str, Reference]  # by problem
    solvers: Mapping[str, SolverInfo]  # by label
    settings: Settings
    r_lb: tuple[Trial, ...]
    sessions: tuple[Session, ...]
    alarms: tuple[str, ...]  # one for each problem on which the referee was beaten
    # By problem, for those that were read from tables.
    doubts: Mapping[str, tuple[Doubt, ...]] = field(default_factory=dict)

    @cached_property
    def summary(self) -> tuple[Summary, ...]:
        """A row a solver, over all the problems."""
        return self._summaries(None)

    @cached_property
    def by_problem(self) -> Mapping[str, tuple[Summary, ...]]:
        return {problem: self._summaries(problem) for problem in self._cells}

    @cached_property
    def tests(self) -> tuple[PairTest, ...]:
        """Pairwise tests, with Holm's correction; none without enough runs."""
        return statistics.pair_tests(self._cells, list(self.solvers))

    @cached_property
    def exact(self) -> frozenset[str]:
        """The solvers that are declared exact or claim proofs. Evaluations say nothing of them."""
        declared = (label for label, info in self.solvers.items() if info.engine or info.exact)
        return frozenset((*declared, *(row.solver for row in self.summary if row.claims)))

    @property
    def measure(self) -> str:
        """Reliability, availability, or both."""
        measures = dict.fromkeys(reference.measure for reference in self.references.values())
        return " or ".join(measures) or "reliability"

    def doubt_lines(self) -> list[str]:
        """A heading and a line for each doubt, with its problem if there are several."""
        named = len(self.references) > 1
        return doubt_lines(
            [
                doubt._replace(place=f"{problem}, {doubt.place}") if named else doubt
                for problem, doubts in self.doubts.items()
                for doubt in doubts
            ]
        )

    def verdict_text(self, verdict: str) -> str:
        """A verdict that rests on a proof holds only for the tables as they were read."""
        is_proven = verdict in ("optimal", "suboptimal", "infeasible")
        return verdict + as_read(is_proven and any(self.doubts.values()))

    def wins_ties_losses(self, first: str, second: str) -> tuple[int, int, int]:
        """On how many problems `first` is better than `second`, level with it, and worse."""
        return statistics.wins_ties_losses(self._cells, first, second)

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit compare --json` prints."""
        return {**self.overview(), "runs": [run.to_dict() for run in self.runs]}

    def overview(self) -> dict[str, Any]:
        """All of `to_dict` but the runs."""
        tables = {
            "problems": self.references.values(),
            "solvers": self.solvers.values(),
            "summary": self.summary,
            "by_problem": [row for rows in self.by_problem.values() for row in rows],
            "tests": self.tests,
            "r_lb": self.r_lb,
            "sessions": self.sessions,
        }
        doubts = [
            {"problem": name, **d._asdict()} for name, own in self.doubts.items() for d in own
        ]
        return {
            "format": FORMAT,
            "alarms": list(self.alarms),
            "settings": self.settings.to_dict(),
            **{key: [row.to_dict() for row in rows] for key, rows in tables.items()},
            **({"doubts": doubts} if self.doubts else {}),
        }

    @cached_property
    def _cells(self) -> Cells:
        return statistics.tallied(self.runs, self.references)

    def _summaries(self, problem: str | None) -> tuple[Summary, ...]:
        return statistics.summaries(self._cells, list(self.solvers), problem)

    def title(self) -> str:
        problems = counted(len(self.references), "problem")
        if len(self.references) == 1:
            problems = next(iter(self.references))
        solvers, runs = counted(len(self.solvers), "solver"), counted(len(self.runs), "run")
        return f"{solvers} on {problems}, {runs}"

    def __repr__(self) -> str:
        return "\n".join([f"<Comparison: {self.title()}>", *self.doubt_lines()])

    def _repr_html_(self) -> str:
        header = ("solver", "verdicts", "best gap", "median gap", "median time", "evaluations")
        rows = [
            (
                row.solver,
                ", ".join(
                    f"{n} {self.verdict_text(verdict)}" for verdict, n in row.verdicts.items()
                ),
                gap_text(row.best_gap),
                gap_text(row.median_gap),
                duration(row.median_seconds),
                f"{row.median_evaluations or 0:,.0f}",
            )
            for row in self.summary
        ]
        reasons = [
            f"{row.solver}: {next(iter(row.reasons))}" for row in self.summary if row.reasons
        ]
        reasons += [f"Audit of {row.solver}: {why}" for row in self.summary for why in row.audit]
        return table_html([*self.alarms, self.title(), *reasons], header, rows, self.doubt_lines())


def alarm(problem: str, solver: str) -> str:
    return (
        f"{quoted(solver)} found a feasible design of {quoted(problem)} that beats what BRB "
        "proved. This is a bug in rapkit: trust no verdict on this problem, and please report it "
        "with the problem and the design."
    )
