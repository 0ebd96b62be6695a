"""What the runs say about the solvers.

Ranks, tests and effects rest on one statistic: the chance that a run of one solver ends better than
a run of another on the same problem. It uses only the runs' order, so a run with no design is
simply ranked last.
"""

import math
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from statistics import mean
from typing import TypeAlias

import numpy as np

from rapkit.campaign.judge.significance import holm, rank_sum_test, signed_rank_test, superiority
from rapkit.campaign.store.records import VERDICTS, Reference, RunRecord, Stored
from rapkit.model.arrays import Floats

LEVEL = 0.05
LEAST_RUNS = 5  # of each solver, for a test on one problem
LEAST_PROBLEMS = 10  # for a test across problems
MOST_REASONS = 20  # distinct reasons that are counted for a solver on a problem
EVEN = Fraction(1, 2)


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
    mean_rank: float
    reasons: dict[str, int]
    audit: dict[str, int]  # how many runs have each reason to doubt their budget
    claims: int  # runs in which it claimed a proof
    median_front_share: float | None
    median_hypervolume_ratio: float | None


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
    effect: float  # the chance that a run of `first` ends better than one of `second`

    @property
    def lead(self) -> float:
        """The effect, as seen from the one ahead."""
        return 1 - self.effect if self.ahead == self.second else self.effect

    @property
    def behind(self) -> str:
        """The solver that is not ahead; in a tie, the second."""
        return self.first if self.ahead == self.second else self.second


class Tally:
    """The few numbers that the statistics need from a solver's runs on a problem."""

    def __init__(self) -> None:
        self.verdicts: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.audit: Counter[str] = Counter()
        self.losses = array("d")  # what runs are ordered by; infinite without a feasible design
        self.gaps, self.seconds, self.evaluations = array("d"), array("d"), array("d")
        self.front_shares, self.hypervolumes = array("d"), array("d")
        self.attempts = self.claims = 0
        self.effort = np.zeros(2)  # seconds and evaluations, up to the optimum where it was reached

    def add(self, run: RunRecord, reference: Reference) -> None:
        self.verdicts[run.verdict] += 1
        self.audit.update(run.audit)
        self.claims += bool(run.claim)
        reason = f"{run.verdict}: {run.reason}"
        if run.reason and (reason in self.reasons or len(self.reasons) < MOST_REASONS):
            self.reasons[reason] += 1
        if run.verdict == "unsupported":
            return
        loss = math.inf
        if run.gap is not None:
            self.gaps.append(run.gap)
            loss = run.gap if reference.front is None else -(run.hypervolume_ratio or 0)
        self.losses.append(loss)
        if reference.front is not None:
            self.front_shares.append(run.front_share or 0)
            self.hypervolumes.append(run.hypervolume_ratio or 0)
        if run.seconds:  # a table may give none
            self.seconds.append(run.seconds)
        self.evaluations.append(run.evaluations)
        if reference.optimum is not None:
            self.attempts += 1
            reached = run.verdict == "optimal" and run.history
            self.effort += run.history[-1][:2] if reached else (run.seconds, run.evaluations)


Cells: TypeAlias = Mapping[str, Mapping[str, Tally]]  # by problem, then by solver


def tallied(runs: Iterable[RunRecord], references: Mapping[str, Reference]) -> Cells:
    cells: dict[str, dict[str, Tally]] = {}
    for run in runs:
        row = cells.setdefault(run.problem, {})
        if run.solver not in row:
            row[run.solver] = Tally()
        row[run.solver].add(run, references[run.problem])
    return cells


def summaries(cells: Cells, solvers: Sequence[str], problem: str | None) -> tuple[Summary, ...]:
    rows = list(cells.values()) if problem is None else [cells[problem]]
    ranks = _mean_ranks(rows, solvers)
    return tuple(
        _summary(solver, problem, [row[solver] for row in rows if solver in row], float(rank))
        for solver, rank in ranks.items()
    )


def _chance(first: Tally, second: Tally) -> Fraction:
    """The chance that a run of `first` beats one of `second`. A solver that declined loses."""
    if not (first.losses and second.losses):
        return Fraction(1 + bool(first.losses) - bool(second.losses), 2)
    return superiority(np.asarray(first.losses), np.asarray(second.losses))


def _mean_ranks(
    rows: Collection[Mapping[str, Tally]], solvers: Sequence[str]
) -> dict[str, Fraction]:
    """Each solver's expected rank if all make one run. Pairs are compared where both ran."""
    ranks = {solver: Fraction(1) for solver in solvers if any(solver in row for row in rows)}
    for a, b in combinations(ranks, 2):
        chances = [_chance(row[a], row[b]) for row in rows if a in row and b in row]
        chance = mean(chances) if chances else EVEN
        ranks[a], ranks[b] = ranks[a] + 1 - chance, ranks[b] + chance
    return ranks


def _summary(solver: str, problem: str | None, own: list[Tally], rank: float) -> Summary:
    from scipy.stats import binomtest  # it takes longer to import than all of rapkit

    verdicts: Counter[str] = sum((tally.verdicts for tally in own), Counter())
    reasons: Counter[str] = sum((tally.reasons for tally in own), Counter())
    gaps = np.concatenate([tally.gaps for tally in own])
    hits, attempts = verdicts["optimal"], sum(tally.attempts for tally in own)
    interval = binomtest(hits, attempts or 1).proportion_ci(1 - LEVEL, "wilson")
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
        expected_seconds=seconds / hits if hits and seconds else None,
        expected_evaluations=evaluations / hits if hits else None,
        mean_rank=rank,
        reasons=dict(reasons.most_common(MOST_REASONS)),
        audit=dict(sum((tally.audit for tally in own), Counter())),
        claims=sum(tally.claims for tally in own),
        median_front_share=_median([tally.front_shares for tally in own]),
        median_hypervolume_ratio=_median([tally.hypervolumes for tally in own]),
    )


def _median(parts: Sequence[Iterable[float]]) -> float | None:
    values = np.concatenate([np.asarray(part) for part in parts])
    return float(np.median(values)) if len(values) else None


def pair_tests(cells: Cells, solvers: Sequence[str]) -> tuple[PairTest, ...]:
    """A test for each pair of solvers: over the problems if there are enough, else the runs."""
    ranks, tests = _mean_ranks(cells.values(), solvers), []
    for first, second in combinations(ranks, 2):
        shared = _shared_losses(cells, first, second)
        if len(shared) < LEAST_PROBLEMS:
            shared = {problem: pair for problem, pair in shared.items() if _have_enough_runs(pair)}
        if not shared:
            continue
        chances = [superiority(*pair) for pair in shared.values()]
        if len(shared) >= LEAST_PROBLEMS:
            name = "wilcoxon"
            p, lead = signed_rank_test(np.array([float(chance - EVEN) for chance in chances]))
        else:
            name = "van elteren" if len(shared) > 1 else "mann-whitney"
            p, lead = rank_sum_test(list(shared.values()))
        # A lead counts only if it is one in the test, in the effect and in the ranks alike.
        leads = lead, float(mean(chances) - EVEN), float(ranks[second] - ranks[first])
        ahead = first if min(leads) > 0 else second if max(leads) < 0 else None
        p, on = p if ahead else 1.0, next(iter(shared)) if len(shared) == 1 else None
        tests.append(PairTest(first, second, on, name, p, p, ahead, False, float(mean(chances))))
    return tuple(
        replace(test, p_holm=p, significant=p < LEVEL)
        for test, p in zip(tests, holm([test.p for test in tests]), strict=True)
    )


def wins_ties_losses(cells: Cells, first: str, second: str) -> tuple[int, int, int]:
    """Count the problems by a test on each or, with too few runs for one, by the effect."""
    signs: Counter[float] = Counter()
    for pair in _shared_losses(cells, first, second).values():
        decided = not _have_enough_runs(pair) or rank_sum_test([pair])[0] < LEVEL
        signs[decided * np.sign(float(superiority(*pair) - EVEN))] += 1
    return signs[1], signs[0], signs[-1]


def _shared_losses(cells: Cells, first: str, second: str) -> dict[str, tuple[Floats, Floats]]:
    """The losses of two solvers' runs, on each problem that both took."""
    return {
        problem: (np.asarray(row[first].losses), np.asarray(row[second].losses))
        for problem, row in cells.items()
        if all(solver in row and row[solver].losses for solver in (first, second))
    }


def _have_enough_runs(pair: tuple[Floats, Floats]) -> bool:
    return min(map(len, pair)) >= LEAST_RUNS
