"""Which solver to pick, and how sure that is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scipy import stats

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import LEAST_PROBLEMS, LEAST_RUNS, LEVEL, Summary, holm
from rapkit.model.wording import counted, duration
from rapkit.reporting.phrases import gap_in, percent
from rapkit.reporting.traces import ANSWERED, Traces


@dataclass(frozen=True)
class Pick:
    solver: str
    record: str  # what it did
    settled: bool | None  # whether tests put it ahead of every rival; None without a rival
    evidence: list[str]


def picks(comparison: Comparison, traces: Traces) -> tuple[Pick | None, Pick | None]:
    """The best solver and, where that one is exact, the best heuristic."""
    rows = sorted((row for row in comparison.summary if row.best_gap is not None), key=standing)
    best = _pick(rows, comparison, traces)
    if not best or best.solver not in traces.exact:
        return best, None
    return best, _pick([row for row in rows if row.solver not in traces.exact], comparison, traces)


def standing(row: Summary) -> tuple[float, ...]:
    """Smaller is better: the gaps' mean rank, then success, and only then time."""
    gap = math.inf if row.median_gap is None else row.median_gap
    seconds = row.expected_seconds or row.median_seconds or 0
    return row.mean_rank or 0, -(row.success_rate or 0), gap, seconds


def _pick(rows: Sequence[Summary], comparison: Comparison, traces: Traces) -> Pick | None:
    if not rows:
        return None
    best, rivals = rows[0], [row.solver for row in rows[1:]]
    record = _record(best, traces)
    if not rivals:
        return Pick(best.solver, record, None, ["No rival gave a feasible design to compare."])
    by_gaps = {rival: _gap_finding(comparison, best.solver, rival) for rival in rivals}
    faster = _faster_than(best, [rival for rival in rivals if not by_gaps[rival]], traces)
    groups: dict[str, list[str]] = {}
    for rival in rivals:
        finding = by_gaps[rival] or (_FASTER if rival in faster else _OPEN)
        groups.setdefault(finding, []).append(rival)
    evidence = [finding.replace("{}", _listed(names)) for finding, names in groups.items()]
    return Pick(best.solver, record, not groups.keys() & {_OPEN, _LARGER}, evidence)


_FASTER = "It reaches the optimum significantly sooner than {}."
_SMALLER = "Its gaps are significantly smaller than those of {}."
_LARGER = "Its gaps are significantly larger than those of {}, for all its better rank."
_OPEN = "No test puts it ahead of {}; more runs or problems might."


def _gap_finding(comparison: Comparison, solver: str, rival: str) -> str | None:
    for test in comparison.tests:
        if test.significant and {test.first, test.second} == {solver, rival}:
            return _SMALLER if test.ahead == solver else _LARGER
    return None


def _faster_than(best: Summary, rivals: Sequence[str], traces: Traces) -> set[str]:
    """Time decides only for a solver that never missed, and so cannot be beaten on gaps."""
    own = traces.arrivals[best.solver]
    if len(own) < LEAST_RUNS or best.success_rate != 1:
        return set()
    times = {rival: traces.arrivals[rival].tolist() for rival in rivals}
    for rival, reached in times.items():
        reached += [math.inf] * (traces.attempts[rival] - len(reached))
    tests = {r: stats.mannwhitneyu(own, t) for r, t in times.items() if len(t) >= LEAST_RUNS}
    adjusted = holm([float(test.pvalue) for test in tests.values()])
    return {
        rival
        for (rival, test), p in zip(tests.items(), adjusted, strict=True)
        if p < LEVEL and test.statistic < len(own) * len(times[rival]) / 2
    }


def _record(row: Summary, traces: Traces) -> str:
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
            f"Its median gap is {gap_in(row.median_gap, unit)} in {unit or 'reliability'}."
        ]
    if failed := sum(count for verdict, count in row.verdicts.items() if verdict not in ANSWERED):
        sentences += [f"It failed or declined {failed:,} of its {counted(row.runs, 'run')}."]
    return " ".join(sentences)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def cautions(comparison: Comparison, traces: Traces) -> Iterator[str]:
    """Whatever makes the answer weaker than it looks."""
    references = comparison.references.values()
    most = max((row.runs for rows in comparison.by_problem.values() for row in rows), default=0)
    full = max(most, 1) * len(references) * len(comparison.solvers)
    if 0 < len(comparison.runs) < full:
        yield (
            f"The comparison is partial: {len(comparison.runs):,} runs are stored, of the {full:,} "
            "that would give every solver as many on every problem. Ranks use only the problems "
            "that every solver with a run has tried."
        )
    if hopeless := sum(reference.status == "infeasible" for reference in references):
        yield f"BRB proved that no design is feasible in {counted(hopeless, 'problem')}."
    if unproven := sum(reference.optimum is None for reference in references) - hopeless:
        yield (
            f"BRB proved no optimum for {counted(unproven, 'problem')} in its time. Runs there "
            "are uncertified, and their gaps are to its bound, so they may be too large."
        )
    for solver, count in (+traces.false_claims).items():
        yield f"{solver} claimed the optimum in {counted(count, 'run')} that missed it."
    if len(comparison.summary) > 1 and not comparison.tests:
        yield f"Tests on the gaps need {LEAST_RUNS} runs a solver, or {LEAST_PROBLEMS} problems."
