"""The tables of a comparison's statistics."""

from collections.abc import Iterable

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import PairTest, Summary
from rapkit.model.wording import duration
from rapkit.reporting.phrases import count_text, gap_in, percent, ratio_text, share_text
from rapkit.reporting.typesetting import Cell, Table, figure, named

_FIGURES = (
    "runs", "optimal", "success", "95% from", "95% to", "best gap", "median gap", "median time",
    "time to optimum", "median evaluations", "evaluations to optimum", "mean rank", "audit",
)  # fmt: skip
_FRONT_FIGURES = (
    "runs", "front share", "hypervolume ratio", "median time", "median evaluations", "mean rank",
    "audit",
)  # fmt: skip


def _figures(comparison: Comparison, row: Summary, units: set[str | None]) -> list[Cell]:
    counted = row.solver not in comparison.exact
    evaluations, expected = (
        figure(effort if effort and counted else None, count_text)
        for effort in (row.median_evaluations, row.expected_evaluations)
    )
    time, rank = figure(row.median_seconds, duration), figure(row.mean_rank, "{:.2f}".format)
    audit = Cell("; ".join(row.audit), "in doubt" if row.audit else "")
    if comparison.settings.front:
        share = figure(row.median_front_share, share_text)
        volume = figure(row.median_hypervolume_ratio, ratio_text)
        return [figure(row.runs), share, volume, time, evaluations, rank, audit]
    # Gaps in different units have no best or median.
    gaps = (row.best_gap, row.median_gap) if len(units) == 1 else (None, None)
    shares = row.success_rate, *(row.success_interval or (None, None))
    return [
        figure(row.runs),
        figure(row.verdicts.get("optimal", 0)),
        *(figure(share, percent) for share in shares),
        *(figure(gap, lambda value: gap_in(value, *units)) for gap in gaps),
        *(time, figure(row.expected_seconds, duration), evaluations, expected, rank, audit),
    ]


def _titles(comparison: Comparison) -> tuple[str, ...]:
    return _FRONT_FIGURES if comparison.settings.front else _FIGURES


def summary_table(comparison: Comparison, rows: Iterable[Summary]) -> Table:
    units = {reference.minimize for reference in comparison.references.values()}
    cells = [[named(row.solver), *_figures(comparison, row, units)] for row in rows]
    return Table(("solver", *_titles(comparison)), cells)


def problem_table(comparison: Comparison) -> Table:
    rows = [
        [named(name), named(row.solver), *_figures(comparison, row, {reference.minimize})]
        for name, reference in comparison.references.items()
        for row in comparison.by_problem.get(name, ())
    ]
    return Table(("problem", "solver", *_titles(comparison)), rows, names=2)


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
    first = "larger hypervolumes" if comparison.settings.front else "smaller gaps"
    return Table((first, "than", "problem", "test", "finding", "p", "Holm's p", "A"), rows, 5)
