"""What the runs say about the solvers."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeAlias

import numpy as np
from scipy import stats

from rapkit.campaign.store.records import VERDICTS, Reference, RunRecord, Stored

LEVEL = 0.05
LEAST_RUNS = 5  # of each solver, for a test on one problem
LEAST_PROBLEMS = 10  # for a test across problems
MOST_REASONS = 20  # different ones, counted for a solver on a problem
NO_DESIGN = 1e300  # the gap of a run without a feasible design: behind every other, yet finite


@dataclass(frozen=True)
class Summary(Stored):
    """A solver's runs on one problem or, where `problem` is None, on all."""

    solver: str
    problem: str | None
    runs: int
    verdicts: dict[str, int]
    best_gap: float | None  # over the runs that have a feasible design
    median_gap: float | None
    success_rate: float | None  # over the runs taken on problems with a proven optimum
    success_interval: list[float] | None  # Wilson's, at 95%
    median_seconds: float | None
    median_evaluations: float | None
    expected_seconds: float | None  # to the optimum, restarting after each miss
    expected_evaluations: float | None
    mean_rank: float | None
    reasons: dict[str, int]


@dataclass(frozen=True)
class PairTest(Stored):
    """Whether two solvers' gaps differ, on one problem or, where it is None, across all."""

    first: str
    second: str
    problem: str | None
    test: str
    p: float
    p_holm: float
    ahead: str | None  # the one with the smaller gaps, significant or not
    significant: bool

    @property
    def behind(self) -> str:
        """The other one; in a tie, the second."""
        return self.first if self.ahead == self.second else self.second


class Tally:
    """The few numbers that the statistics need from a solver's runs on a problem."""

    def __init__(self) -> None:
        self.verdicts: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.gaps, self.seconds, self.evaluations = array("d"), array("d"), array("d")
        self.attempts = 0
        self.effort = np.zeros(2)  # seconds and evaluations, up to the optimum where it was reached

    def add(self, run: RunRecord, proven: bool) -> None:
        self.verdicts[run.verdict] += 1
        reason = f"{run.verdict}: {run.reason}"
        if run.reason and (reason in self.reasons or len(self.reasons) < MOST_REASONS):
            self.reasons[reason] += 1
        if run.verdict == "unsupported":
            return
        self.gaps.append(NO_DESIGN if run.gap is None else run.gap)
        self.seconds.append(run.seconds)
        self.evaluations.append(run.evaluations)
        if proven:
            self.attempts += 1
            reached = run.verdict == "optimal" and run.history
            self.effort += run.history[-1][:2] if reached else (run.seconds, run.evaluations)

    def standing(self) -> tuple[float, float]:
        gaps = self.gaps or [math.inf]
        return float(np.median(gaps)), math.fsum(gaps) / len(gaps)


Cells: TypeAlias = Mapping[str, Mapping[str, Tally]]  # by problem, then by solver


def tallied(runs: Iterable[RunRecord], references: Mapping[str, Reference]) -> Cells:
    cells: dict[str, dict[str, Tally]] = {}
    for run in runs:
        row = cells.setdefault(run.problem, {})
        if run.solver not in row:
            row[run.solver] = Tally()
        row[run.solver].add(run, references[run.problem].optimum is not None)
    return cells


def summaries(cells: Cells, solvers: Sequence[str], problem: str | None) -> tuple[Summary, ...]:
    rows = list(cells.values()) if problem is None else [cells[problem]]
    present = [solver for solver in solvers if any(solver in row for row in rows)]
    ranks = [_ranks(row) for row in rows if len(row) == len(present)]
    return tuple(
        _summary(
            solver,
            problem,
            [row[solver] for row in rows if solver in row],
            float(np.mean([rank[solver] for rank in ranks])) if ranks else None,
        )
        for solver in present
    )


def _ranks(row: Mapping[str, Tally]) -> dict[str, float]:
    """By median gap, then by mean gap. Ties share their places; a solver that declined is last."""
    standings = [tally.standing() for tally in row.values()]
    order = sorted(standings)
    return dict(zip(row, stats.rankdata([order.index(own) for own in standings]), strict=True))


def _summary(solver: str, problem: str | None, own: list[Tally], rank: float | None) -> Summary:
    verdicts: Counter[str] = sum((tally.verdicts for tally in own), Counter())
    reasons: Counter[str] = sum((tally.reasons for tally in own), Counter())
    gaps = np.concatenate([tally.gaps for tally in own])
    gaps = gaps[gaps < NO_DESIGN]
    hits, attempts = verdicts["optimal"], sum(tally.attempts for tally in own)
    interval = stats.binomtest(hits, attempts or 1).proportion_ci(1 - LEVEL, "wilson")
    seconds, evaluations = np.sum([tally.effort for tally in own], axis=0).tolist()
    return Summary(
        solver,
        problem,
        runs=verdicts.total(),
        verdicts={verdict: verdicts[verdict] for verdict in VERDICTS if verdicts[verdict]},
        best_gap=float(gaps.min()) if len(gaps) else None,
        median_gap=_median([gaps]),
        success_rate=hits / attempts if attempts else None,
        success_interval=[float(end) for end in interval] if attempts else None,
        median_seconds=_median([tally.seconds for tally in own]),
        median_evaluations=_median([tally.evaluations for tally in own]),
        expected_seconds=seconds / hits if hits else None,
        expected_evaluations=evaluations / hits if hits else None,
        mean_rank=rank,
        reasons=dict(reasons.most_common(MOST_REASONS)),
    )


def _median(parts: Sequence[Iterable[float]]) -> float | None:
    values = np.concatenate([np.asarray(part) for part in parts])
    return float(np.median(values)) if len(values) else None


def pair_tests(cells: Cells, solvers: Sequence[str]) -> tuple[PairTest, ...]:
    """One for each pair: on the problems' mean gaps if there are enough, else on the runs."""
    tests = []
    for first, second in combinations(solvers, 2):
        shared = {
            problem: (row[first], row[second])
            for problem, row in cells.items()
            if all(solver in row and row[solver].gaps for solver in (first, second))
        }
        if len(shared) >= LEAST_PROBLEMS:
            tests.append(_test(first, second, None, "wilcoxon", *_across(shared.values())))
            continue
        ample = {p: own for p, own in shared.items() if min(len(t.gaps) for t in own) >= LEAST_RUNS}
        if len(ample) > 1:
            tests.append(_test(first, second, None, "van elteren", *_stratified(ample.values())))
        elif ample:
            ((problem, pair),) = ample.items()
            tests.append(_test(first, second, problem, "mann-whitney", *_within(*pair)))
    return tuple(
        replace(test, p_holm=p, significant=p < LEVEL)
        for test, p in zip(tests, holm([test.p for test in tests]), strict=True)
    )


def _test(first: str, second: str, on: str | None, name: str, p: float, lead: float) -> PairTest:
    ahead = first if lead > 0 else second if lead < 0 else None
    return PairTest(first, second, on, name, p, p, ahead, False)


def _within(a: Tally, b: Tally) -> tuple[float, float]:
    """The p-value, and a number that is positive if `a` has the smaller gaps."""
    if len({*a.gaps, *b.gaps}) == 1:
        return 1.0, 0.0
    result = stats.mannwhitneyu(a.gaps, b.gaps)
    return float(result.pvalue), len(a.gaps) * len(b.gaps) / 2 - float(result.statistic)


def _stratified(pairs: Iterable[tuple[Tally, Tally]]) -> tuple[float, float]:
    """Mann-Whitney pooled over problems. A test on each would leave none to survive Holm's."""
    lead = variance = 0.0
    for a, b in pairs:
        ranks, n, m = stats.rankdata([*a.gaps, *b.gaps]), len(a.gaps), len(b.gaps)
        lead += n / 2 - float(ranks[:n].sum()) / (n + m + 1)
        variance += n * m / (12 * (n + m + 1)) * float(stats.tiecorrect(ranks))
    return float(2 * stats.norm.sf(abs(lead) / math.sqrt(variance))) if variance else 1.0, lead


def _across(pairs: Iterable[tuple[Tally, Tally]]) -> tuple[float, float]:
    leads = np.array([b.standing()[1] - a.standing()[1] for a, b in pairs])
    if not len(leads := leads[leads != 0]):
        return 1.0, 0.0
    return float(stats.wilcoxon(leads).pvalue), float(np.sign(leads) @ stats.rankdata(abs(leads)))


def holm(values: Sequence[float]) -> list[float]:
    """P-values adjusted so that the chance of any false finding stays within the level."""
    adjusted, highest = [1.0] * len(values), 0.0
    for place, i in enumerate(np.argsort(values).tolist()):
        adjusted[i] = highest = min(1.0, max(highest, values[i] * (len(values) - place)))
    return adjusted
