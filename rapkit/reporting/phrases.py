"""A comparison's figures in words, the same in the terminal and the report."""

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.store.records import Reference
from rapkit.model.numbers import written
from rapkit.model.wording import counted, duration, gap_text, reliability_text


def budget_text(comparison: Comparison) -> str:
    evaluations, seconds = comparison.settings.evaluations, comparison.settings.time_limit
    limits = [evaluations and counted(evaluations, "evaluation"), seconds and f"{seconds:g} s"]
    return f"{' or '.join(str(limit) for limit in limits if limit)} a run"


def reference_text(reference: Reference) -> str:
    def figure(value: float) -> str:
        name = reference.minimize
        return f"{name} {written(value)}" if name else reliability_text(value)

    if reference.status == "infeasible":
        return "no design is feasible, as BRB proved"
    if reference.optimum is not None:
        return (
            f"optimum {figure(reference.optimum)}, proven by BRB in {duration(reference.seconds)}"
        )
    bound = figure(reference.bound or (0 if reference.minimize else 1))
    return f"BRB proved no optimum in its time (--referee-time). Gaps are to its bound, {bound}"


def percent(share: float | None) -> str:
    """Never a rounded 0% or 100% that is not the truth."""
    if share is None:
        return "-"
    return (
        "<1%" if 1e-9 < share < 0.005 else ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
    )


def count_text(value: float | None) -> str:
    return "-" if not value else f"{value:,.0f}" if value < 1e6 else f"{value / 1e6:,.1f}M"


def gap_in(gap: float, unit: str | None) -> str:
    return f"{gap:,.6g}" if unit else gap_text(gap)
