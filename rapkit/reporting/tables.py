"""The tables of a comparison's statistics."""

from collections.abc import Collection, Iterable

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import PairTest, Summary
from rapkit.model.display.tables import Cell, Table, figure, named
from rapkit.model.display.wording import duration
from rapkit.reporting.phrases import (
    advantage_text,
    count_text,
    gap_in,
    percent,
    ratio_text,
    share_text,
)

# The figures that are tabled for each solver: of runs that seek one design, and of fronts.
_TITLES = (
    "runs", "optimal", "success", "95% from", "95% to", "best gap", "median gap", "median time",
    "time to optimum", "median evaluations", "evaluations to optimum", "mean rank", "audit",
)  # fmt: skip
_FRONT_TITLES = (
    "runs", "front share", "hypervolume ratio", "median time", "median evaluations", "mean rank",
    "audit",
)  # fmt: skip
_IN_SECONDS = ("median time", "time to optimum")


def solver_figures(
    comparison: Comparison, row: Summary, units: Collection[str | None] = (None,)
) -> dict[str, Cell]:
    """A solver's figures by title. `units` are those of the gaps: a resource, or None."""

    def evaluations(count: float | None) -> Cell:
        return figure(count if count and row.solver not in comparison.exact else None, count_text)

    def gap(value: float | None) -> Cell:
        """Gaps in different units have no best or median."""
        return figure(value if len(units) == 1 else None, lambda value: gap_in(value, *units))

    low, high = row.success_interval or (None, None)
    return {
        "runs": figure(row.runs),
        "optimal": figure(row.verdicts.get("optimal", 0)),
        "success": figure(row.success_rate, percent),
        "95% from": figure(low, percent),
        "95% to": figure(high, percent),
        "best gap": gap(row.best_gap),
        "median gap": gap(row.median_gap),
        "front share": figure(row.median_front_share, share_text),
        "hypervolume ratio": figure(row.median_hypervolume_ratio, ratio_text),
        "median time": figure(row.median_seconds, duration),
        "time to optimum": figure(row.expected_seconds, duration),
        "median evaluations": evaluations(row.median_evaluations),
        "evaluations to optimum": evaluations(row.expected_evaluations),
        "mean rank": figure(row.mean_rank, "{:.2f}".format),
        "audit": Cell("; ".join(row.audit), "in doubt" if row.audit else ""),
    }


def summary_table(comparison: Comparison, rows: Iterable[Summary]) -> Table:
    units = {reference.minimize for reference in comparison.references.values()}
    entries = [([row.solver], solver_figures(comparison, row, units)) for row in rows]
    return _table(comparison, ["solver"], entries)


def problem_table(comparison: Comparison) -> Table:
    entries = [
        ([name, row.solver], solver_figures(comparison, row, [reference.minimize]))
        for name, reference in comparison.references.items()
        for row in comparison.by_problem.get(name, ())
    ]
    return _table(comparison, ["problem", "solver"], entries)


def _table(
    comparison: Comparison, header: list[str], entries: list[tuple[list[str], dict[str, Cell]]]
) -> Table:
    titles = _FRONT_TITLES if comparison.settings.front else _TITLES
    rows = [[*map(named, names), *(cells[title] for title in titles)] for names, cells in entries]
    return Table(
        [*header, *titles],
        rows,
        len(header),
        in_seconds=_IN_SECONDS,
        doubts=comparison.doubt_lines(),
    )


def p_and_effect(test: PairTest) -> list[Cell]:
    p, adjusted = (figure(value, "{:.2g}".format) for value in (test.p, test.p_holm))
    return [p, adjusted, figure(test.lead, "{:.2f}".format)]


def pair_table(comparison: Comparison) -> Table:
    rows = [
        [
            *map(named, (test.ahead or test.first, test.behind, test.problem or "all")),
            named(test.test.title()),
            named(
                "significant" if test.significant else "not significant" if test.ahead else "tie"
            ),
            *p_and_effect(test),
        ]
        for test in sorted(comparison.tests, key=lambda test: test.p_holm)
    ]
    header = advantage_text(comparison), "than", "problem", "test", "finding", "p", "Holm's p", "A"
    return Table(header, rows, 5, doubts=comparison.doubt_lines())
