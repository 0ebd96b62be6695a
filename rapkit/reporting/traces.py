"""What the report needs from the runs, gathered in one pass and kept small."""

import math
from array import array
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.store.records import Reference, RunRecord
from rapkit.model.arrays import Floats

MOST_CURVES = 1_000  # for each solver; of more runs, an even sample is kept
MOST_STEPS = 100  # in a curve
MOST_FAILURES = 100  # different ways of failing that the report lists
SECONDS, EVALUATIONS = 0, 1  # columns of a curve; the third is the gap
ANSWERED = ("optimal", "suboptimal", "uncertified")


@dataclass
class Trace:
    """A solver's runs on the problems whose gaps have one unit."""

    gaps: "array[float]" = field(default_factory=lambda: array("d"))  # inf without a design
    curves: list[Floats] = field(default_factory=list)
    longest: Floats = field(default_factory=lambda: np.zeros(2))  # seconds and evaluations

    def add(self, run: RunRecord, reference: Reference, stride: int) -> None:
        if len(self.gaps) % stride == 0:
            self.curves.append(_curve(run, reference))
        self.gaps.append(math.inf if run.gap is None else run.gap)
        self.longest = np.maximum(self.longest, (run.seconds, run.evaluations))

    def quartiles(self, column: int, grid: Floats) -> Floats:
        """Quartiles of the best gap so far at each point of the grid; inf before any design."""
        so_far = [
            np.append(math.inf, curve[:, 2])[np.searchsorted(curve[:, column], grid, "right")]
            for curve in self.curves
        ]
        return quartiles(np.array(so_far))


def quartiles(values: Floats) -> Floats:
    """The quartiles along the first axis. One that involves an infinite value is not finite."""
    ordered, places = np.sort(values, axis=0), (len(values) - 1) * np.array([0.25, 0.5, 0.75])
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return np.asarray((below + above) / 2)


def _curve(run: RunRecord, reference: Reference) -> Floats:
    if run.gap is None:
        return np.empty((0, 3))
    curve = np.array(run.history or [[run.seconds, run.evaluations, 0]], float)
    if len(curve) > MOST_STEPS:
        curve = curve[np.linspace(0, len(curve) - 1, MOST_STEPS).round().astype(int)]
    # The history is the solver's floating point; only the last gap is the referee's.
    behind = (curve[:, 2] - curve[-1, 2]) * (1 if reference.minimize else -1)
    curve[:, 2] = run.gap + behind.clip(0)
    return curve


@dataclass
class Failure:
    """Runs of a solver that failed in one way."""

    first: RunRecord
    runs: int = 0


class Traces:
    def __init__(self, comparison: Comparison) -> None:
        # By the resource minimised, or None for reliability; then by solver.
        self.by_unit: dict[str | None, dict[str, Trace]] = {}
        self.attempts: Counter[str] = Counter()  # runs on problems with a proven optimum
        self.arrivals = {solver: array("d") for solver in comparison.solvers}  # seconds to it
        self.wrong_figures: Counter[str] = Counter()  # runs whose table misstates the design
        self.false_claims: Counter[str] = Counter()
        self.failures: dict[tuple[str, str, str | None], Failure] = {}
        self.unlisted = 0  # failed runs beyond those
        strides = {row.solver: math.ceil(row.runs / MOST_CURVES) for row in comparison.summary}
        volumes: dict[tuple[str, str], list[tuple[float, int]]] = {}
        for place, run in enumerate(comparison.runs):
            self._note(run)
            if run.front:
                own = volumes.setdefault((run.problem, run.solver), [])
                own.append((run.hypervolume_ratio or 0, place))
            if run.verdict != "unsupported":
                self._trace(run, comparison.references[run.problem], strides[run.solver])
        # By problem and solver: the place among the runs of the one with the median hypervolume.
        self.median_fronts = {
            cell: sorted(own)[(len(own) - 1) // 2][1] for cell, own in volumes.items()
        }

    def _note(self, run: RunRecord) -> None:
        self.false_claims[run.solver] += run.verdict == "suboptimal" and run.claim == "optimal"
        self.wrong_figures[run.solver] += run.claimed_correct is False
        if run.verdict in ANSWERED:
            return
        key = run.solver, run.verdict, run.reason
        listed = sum(solver == run.solver for solver, _, _ in self.failures)
        if key in self.failures or listed < max(5, MOST_FAILURES // len(self.arrivals)):
            self.failures.setdefault(key, Failure(run)).runs += 1
        else:
            self.unlisted += 1

    def _trace(self, run: RunRecord, reference: Reference, stride: int) -> None:
        traces = self.by_unit.setdefault(reference.minimize, {})
        traces.setdefault(run.solver, Trace()).add(run, reference, stride)
        self.attempts[run.solver] += reference.optimum is not None
        if run.verdict == "optimal" and run.seconds:
            self.arrivals[run.solver].append(run.history[-1][0] if run.history else run.seconds)
