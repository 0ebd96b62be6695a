"""A comparison's figures in words, the same in the terminal and the report."""

import math
from collections.abc import Iterable

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import PairTest, Summary
from rapkit.campaign.store.records import Reference
from rapkit.model.display.wording import as_read, counted, duration, gap_text, reliability_text
from rapkit.model.numbers import written
from rapkit.solvers.run import FINEST_TOLERANCE

MARK = "*"  # after the name of a solver whose budget is in doubt


def budget_text(comparison: Comparison) -> str:
    evaluations, seconds = comparison.settings.evaluations, comparison.settings.time_limit
    limits = [evaluations and counted(evaluations, "evaluation"), seconds and f"{seconds:g} s"]
    return f"{' or '.join(str(limit) for limit in limits if limit)} a run"


def reference_text(comparison: Comparison, reference: Reference) -> str:
    read = as_read(comparison.doubts.get(reference.problem))

    def figure(value: float) -> str:
        name = reference.minimize
        if name:
            return f"{name} {written(value)}"
        return "availability " * (reference.measure == "availability") + reliability_text(value)

    if reference.front:
        points = counted(len(reference.front), "point")
        return (
            f"the exact front{read} has {points}; the reference point is {corner_text(reference)}"
        )
    if reference.status == "infeasible":
        return f"no design is feasible{read}, as BRB proved"
    if reference.optimum is not None:
        proof = f"proven by BRB in {duration(reference.seconds)}"
        if (reference.tolerance or 0) > FINEST_TOLERANCE:
            proof += f", to {reference.tolerance:g} of the un{reference.measure}"
        return f"optimum {figure(reference.optimum)}{read}, {proof}"
    bound = figure(reference.bound or (0 if reference.minimize else 1))
    return f"BRB proved no optimum in its time (--referee-time). Gaps are to its bound, {bound}"


def corner_text(reference: Reference) -> str:
    """The hypervolume's reference point."""
    names = f"un{reference.measure}", *reference.traded
    pairs = zip(names, reference.reference_point or (), strict=True)
    return ", ".join(f"{name} {value:.10g}" for name, value in pairs)


def marked_name(comparison: Comparison, solver: str) -> str:
    return solver + MARK * any(row.solver == solver and row.audit for row in comparison.summary)


def advantage_text(comparison: Comparison) -> str:
    """What a solver has if a test puts it ahead of another."""
    return "larger hypervolumes" if comparison.settings.front else "smaller gaps"


def evidence_text(test: PairTest) -> str:
    return f"p = {test.p_holm:.2g}, A = {test.lead:.2f}"


def share_text(share: float | None) -> str:
    """A front has thousands of points, so a small share keeps two digits."""
    return f"{100 * share:.2g}%" if share and share < 0.1 else percent(share)


def ratio_text(ratio: float | None) -> str:
    """A ratio under 1 is never rounded up to 1: its shortfall keeps three digits."""
    if ratio is None:
        return "-"
    return f"{ratio:.{max(4, 2 - math.floor(math.log10(1 - ratio))) if ratio < 1 else 4}f}"


def audit_lines(rows: Iterable[Summary]) -> list[str]:
    return [
        f"{row.solver}, {count:,} of {counted(row.runs, 'run')}: "
        f"{'; '.join(reason for reason in row.audit if row.audit[reason] == count)}."
        for row in rows
        for count in dict.fromkeys(row.audit.values())
    ]


def percent(share: float | None) -> str:
    """A share is never rounded to 0% or 100%."""
    if share is None:
        return "-"
    return (
        "<1%" if 1e-9 < share < 0.005 else ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
    )


def count_text(value: float | None) -> str:
    return "-" if not value else f"{value:,.0f}" if value < 1e6 else f"{value / 1e6:,.1f}M"


def gap_in(gap: float, unit: str | None) -> str:
    return f"{gap:,.6g}" if unit else gap_text(gap)
