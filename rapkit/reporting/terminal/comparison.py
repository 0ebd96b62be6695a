"""A comparison in the terminal, within 80 columns."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console
from rich.text import Text

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import LEAST_PROBLEMS, LEAST_RUNS, LEVEL, Summary
from rapkit.campaign.store.records import Reference, Trial
from rapkit.model.wording import counted, duration, gap_text, printable
from rapkit.reporting.phrases import budget_text, count_text, percent, reference_text
from rapkit.reporting.savings import saving_table, savings, skipped_trials
from rapkit.reporting.tables import Table
from rapkit.reporting.terminal.text import print_table

MOST_LISTED = 3  # problems, or reasons of one solver; --json and the report have them all
MOST_FINDINGS = 12


def print_comparison(console: Console, comparison: Comparison) -> None:
    if comparison.alarms:
        _say(console, *(f"THE REFEREE IS WRONG: {a}" for a in comparison.alarms), style="bold red")
    _say(console, f"{comparison.title()}; {budget_text(comparison)}", style="bold")
    _say(console, *_references(list(comparison.references.values())), "")
    header = ["solver", "verdicts", "optimal", "best gap", "med. gap", "time", "evals"]
    rows = [line for row in comparison.summary for line in _result_rows(row)]
    print_table(console, header, rows, right=range(2, 7))
    _say(console, "Time and evaluations are medians.", *_reasons(comparison.summary), "")
    header = ["solver", "success (95% CI)", "time to opt.", "evals to opt.", "mean rank"]
    print_table(console, header, map(_statistics_row, comparison.summary), right=range(1, 5))
    _say(console, "To opt.: the effort expected, with a restart after each miss.")
    _say(console, *_findings(comparison))
    _print_trials(console, comparison.r_lb)


def _say(console: Console, *lines: str, style: str = "") -> None:
    for line in lines:
        console.print(Text(printable(line), style))


def _references(references: Sequence[Reference]) -> Iterator[str]:
    open_ones = [reference for reference in references if reference.optimum is None]
    if len(references) > MOST_LISTED:
        yield f"BRB proved {len(references) - len(open_ones)} of the {len(references)} optima."
    listed = references if len(references) <= MOST_LISTED else open_ones[:MOST_LISTED]
    for reference in listed:
        yield f"{reference.problem}: {reference_text(reference)}."
    if units := dict.fromkeys(r.minimize for r in references if r.minimize):
        yield f"With a target, gaps are amounts of {' or '.join(units)}."


def _result_rows(row: Summary) -> Iterator[list[str]]:
    first, *others = (f"{count} {verdict}" for verdict, count in row.verdicts.items())
    figures = percent(row.success_rate), gap_text(row.best_gap), gap_text(row.median_gap)
    yield [
        row.solver,
        first,
        *figures,
        duration(row.median_seconds),
        count_text(row.median_evaluations),
    ]
    yield from (["", verdict] for verdict in others)


def _statistics_row(row: Summary) -> list[str]:
    success = percent(row.success_rate)
    if row.success_interval:
        low, high = map(percent, row.success_interval)
        success += f" ({low.removesuffix('%')}-{high})"
    effort = duration(row.expected_seconds), count_text(row.expected_evaluations)
    return [row.solver, success, *effort, "-" if row.mean_rank is None else f"{row.mean_rank:.2f}"]


def _reasons(summary: Iterable[Summary]) -> Iterator[str]:
    for row in summary:
        for reason, count in list(row.reasons.items())[:MOST_LISTED]:
            yield f"{row.solver}, {counted(count, 'run')}, {reason}"
        if len(row.reasons) > MOST_LISTED:
            yield f"{row.solver} has more reasons; --json shows each run's."


def _findings(comparison: Comparison) -> Iterator[str]:
    tests = comparison.tests
    if not tests:
        if len(comparison.solvers) > 1:
            yield f"Pairwise tests need {LEAST_RUNS} runs, or {LEAST_PROBLEMS} problems."
        return
    names = " and ".join(dict.fromkeys(test.test.title() for test in tests))
    found = sorted((test for test in tests if test.significant), key=lambda test: test.p_holm)
    share = f"{len(found)} of {counted(len(tests), 'test')}"
    yield f"{names} with Holm's correction: {share} at p < {LEVEL}."
    for test in found[:MOST_FINDINGS]:
        place = f" on {test.problem}" if test.problem and len(comparison.references) > 1 else ""
        yield f"  {test.ahead} has smaller gaps than {test.behind}{place} (p = {test.p_holm:.2g})"
    if len(found) > MOST_FINDINGS:
        yield f"  and {len(found) - MOST_FINDINGS} more, which --json shows"


def _print_trials(console: Console, trials: Sequence[Trial]) -> None:
    if saved := savings(trials):
        _say(console, "", "brb-paper without R_LB (T) and with it (T_R), as means", style="bold")
        _print(console, saving_table(saved))
    _say(console, *skipped_trials(trials)[:MOST_LISTED])


def _print(console: Console, table: Table) -> None:
    rows = ([cell.text for cell in row] for row in table.rows)
    print_table(console, table.header, rows, range(table.names, len(table.header)))
