"""Which solver to pick, and how sure that is."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.significance import holm, rank_sum_test
from rapkit.campaign.judge.statistics import LEAST_PROBLEMS, LEAST_RUNS, LEVEL, Summary
from rapkit.model.display.wording import counted, duration
from rapkit.reporting.phrases import (
    audit_lines,
    evidence_text,
    gap_in,
    percent,
    ratio_text,
    share_text,
)
from rapkit.reporting.traces import ANSWERED, Traces
from rapkit.solvers import audit


class Pick(NamedTuple):
    solver: str
    record: str  # its results, in sentences
    lead: Literal["Clear lead", "Not settled", "Unopposed", "Budget in doubt"]
    evidence: list[str]
    is_settled: bool = False  # whether the tests put it ahead of every rival


def picks(comparison: Comparison, traces: Traces) -> tuple[Pick | None, Pick | None]:
    """The best solver and, where that one is exact, the best heuristic."""
    rows = sorted((row for row in comparison.summary if row.best_gap is not None), key=standing)
    best = _pick(rows, comparison, traces)
    if not best or best.solver not in comparison.exact:
        return best, None
    return best, _pick([r for r in rows if r.solver not in comparison.exact], comparison, traces)


def standing(row: Summary) -> tuple[float, ...]:
    """Smaller is better: the mean rank, then success, and only then time."""
    gap = math.inf if row.median_gap is None else row.median_gap
    seconds = row.expected_seconds or row.median_seconds or math.inf
    return row.mean_rank, -(row.success_rate or 0), gap, seconds


def _doubts(row: Summary, comparison: Comparison) -> list[str]:
    """Under a time limit alone, a doubtful count of evaluations gives no advantage."""
    counted = comparison.settings.evaluations is not None
    return [reason for reason in row.audit if counted or reason not in audit.OF_THE_COUNT]


def _pick(rows: Sequence[Summary], comparison: Comparison, traces: Traces) -> Pick | None:
    """A solver whose budget is in doubt is picked only if every solver's is."""
    if not rows:
        return None
    best, *others = [row for row in rows if not _doubts(row, comparison)] or rows
    record, rivals = _record(best, comparison, traces), [row.solver for row in others]
    tests = {
        test.behind: test
        for test in comparison.tests
        if test.significant and test.ahead == best.solver
    }
    undecided = [rival for rival in rivals if rival not in tests]
    front = comparison.settings.front
    faster = set() if front else _faster_than(best, undecided, traces)
    unsettled = [rival for rival in undecided if rival not in faster]
    evidence = []
    if beaten := [f"{rival} ({evidence_text(tests[rival])})" for rival in rivals if rival in tests]:
        what, better = ("hypervolumes", "larger") if front else ("gaps", "smaller")
        evidence.append(f"Its {what} are significantly {better} than those of {_listed(beaten)}.")
    if slower := [rival for rival in rivals if rival in faster]:
        evidence.append(f"It reaches the optimum significantly sooner than {_listed(slower)}.")
    if unsettled:
        evidence.append(
            f"No test puts it ahead of {_listed(unsettled)}; more runs or problems might."
        )
    evidence += [
        f"{row.solver} is passed over: {'; '.join(_doubts(row, comparison))}."
        for row in rows
        if row is not best and row not in others
    ]
    if doubts := _doubts(best, comparison):
        return Pick(
            best.solver, record, "Budget in doubt", [f"Audit: {'; '.join(doubts)}.", *evidence]
        )
    if not rivals:
        alone = "No rival gave a feasible design to compare."
        return Pick(best.solver, record, "Unopposed", evidence or [alone])
    if unsettled:
        return Pick(best.solver, record, "Not settled", evidence)
    return Pick(best.solver, record, "Clear lead", evidence, is_settled=True)


def _faster_than(best: Summary, rivals: Sequence[str], traces: Traces) -> set[str]:
    """Time decides only for a solver that never missed, and so cannot be beaten on gaps."""
    own = traces.arrivals[best.solver]
    if len(own) < LEAST_RUNS or best.success_rate != 1:
        return set()
    tests = {}
    for rival in rivals:
        times = np.full(traces.attempts[rival], math.inf)
        times[: len(traces.arrivals[rival])] = traces.arrivals[rival]
        if len(times) >= LEAST_RUNS:
            tests[rival] = rank_sum_test([(np.asarray(own), times)])
    adjusted = zip(tests.items(), holm([p for p, _ in tests.values()]), strict=True)
    return {rival for (rival, (_, lead)), p in adjusted if p < LEVEL and lead > 0}


def _record(row: Summary, comparison: Comparison, traces: Traces) -> str:
    if comparison.settings.front:
        return (
            f"Its median run finds {share_text(row.median_front_share)} of the exact points, "
            f"with a hypervolume ratio of {ratio_text(row.median_hypervolume_ratio)}."
        )
    sentences = []
    if row.success_interval:
        low, high = map(percent, row.success_interval)
        hits = (
            f"{row.verdicts.get('optimal', 0):,} of {counted(traces.attempts[row.solver], 'run')}"
        )
        sentences += [f"It reached the proven optimum in {hits} (95% interval {low} to {high})."]
    if row.expected_seconds is not None:
        sentences += [f"Its expected time to the optimum is {duration(row.expected_seconds)}."]
    if row.median_gap and len(traces.by_unit) == 1:
        (unit,) = traces.by_unit
        sentences += [
            f"Its median gap is {gap_in(row.median_gap, unit)} in {unit or comparison.measure}."
        ]
    if failed := sum(count for verdict, count in row.verdicts.items() if verdict not in ANSWERED):
        sentences += [f"It failed or declined {failed:,} of its {counted(row.runs, 'run')}."]
    return " ".join(sentences)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def cautions(comparison: Comparison, traces: Traces) -> Iterator[str]:
    """Whatever makes the answer weaker than it looks."""
    references = comparison.references.values()
    yield from (f"Audit of {line}" for line in audit_lines(comparison.summary))
    here = [label for label, solver in comparison.solvers.items() if not solver.table]
    runs = [r.runs for rows in comparison.by_problem.values() for r in rows if r.solver in here]
    if 0 < sum(runs) < (full := max(runs, default=0) * len(references) * len(here)):
        yield (
            f"The comparison is partial: {sum(runs):,} runs are stored, of the {full:,} that would "
            "give every solver as many on every problem. Two solvers are compared on the problems "
            "that both have tried."
        )
    if infeasible := sum(reference.status == "infeasible" for reference in references):
        yield f"BRB proved that no design is feasible in {counted(infeasible, 'problem')}."
    if unproven := sum(reference.optimum is None for reference in references) - infeasible:
        yield (
            f"BRB proved no optimum for {counted(unproven, 'problem')} in its time. Runs there "
            "are uncertified, and their gaps are to its bound, so they may be too large."
        )
    for solver, count in (+traces.false_claims).items():
        yield f"{solver} claimed the optimum in {counted(count, 'run')} that missed it."
    for solver, count in (+traces.wrong_figures).items():
        yield f"{solver} claims a figure that its design does not give, in {counted(count, 'run')}."
    if len(comparison.summary) > 1 and not comparison.tests:
        yield f"Pairwise tests need {LEAST_RUNS} runs a solver, or {LEAST_PROBLEMS} problems."
