"""A comparison in the terminal, within 80 columns."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import LEAST_PROBLEMS, LEAST_RUNS, LEVEL, Summary
from rapkit.campaign.store.records import Reference, Trial
from rapkit.model.wording import counted, duration, gap_text, printable
from rapkit.reporting.phrases import (
    MARK,
    audit_lines,
    budget_text,
    count_text,
    percent,
    ratio_text,
    reference_text,
    share_text,
)
from rapkit.reporting.savings import saving_table, savings, skipped_trials
from rapkit.reporting.terminal.text import print_table
from rapkit.reporting.typesetting import Table

MOST_LISTED = 3  # problems, or reasons of one solver; --json and the report have them all
MOST_FINDINGS = 12


def print_comparison(console: Console, comparison: Comparison) -> None:
    if comparison.alarms:
        _say(console, *(f"THE REFEREE IS WRONG: {a}" for a in comparison.alarms), style="bold red")
    _say(console, f"{comparison.title()}; {budget_text(comparison)}", style="bold")
    _say(console, *_references(list(comparison.references.values())), "")
    if comparison.settings.front:
        header = ["solver", "front share", "hypervolume ratio", "time", "evals", "mean rank"]
        rows = [_front_row(comparison, row) for row in comparison.summary]
        print_table(console, header, rows, right=range(1, 6))
        _say(console, "Figures are medians.", *_remarks(comparison), "")
    else:
        header = ["solver", "verdicts", "optimal", "best gap", "med. gap", "time", "evals"]
        rows = [line for row in comparison.summary for line in _result_rows(comparison, row)]
        print_table(console, header, rows, right=range(2, 7))
        _say(console, "Time and evaluations are medians.", *_remarks(comparison), "")
        header = ["solver", "success (95% CI)", "time to opt.", "evals to opt.", "mean rank"]
        rows = [_statistics_row(comparison, row) for row in comparison.summary]
        print_table(console, header, rows, right=range(1, 5))
        _say(console, "To opt.: the effort expected, with a restart after each miss.")
    _say(console, *_findings(comparison))
    _print_trials(console, comparison.r_lb)


def _say(console: Console, *lines: str, style: str = "") -> None:
    for line in lines:
        console.print(Text(printable(line), style))


def _references(references: Sequence[Reference]) -> Iterator[str]:
    open_ones = [r for r in references if r.optimum is None or r.front]
    if len(references) > MOST_LISTED and references[0].front:
        yield f"The first {MOST_LISTED} exact fronts; --json and the report have them all."
    elif len(references) > MOST_LISTED:
        yield f"BRB proved {len(references) - len(open_ones)} of the {len(references)} optima."
    listed = references if len(references) <= MOST_LISTED else open_ones[:MOST_LISTED]
    for reference in listed:
        yield f"{reference.problem}: {reference_text(reference)}."
    if units := dict.fromkeys(r.minimize for r in references if r.minimize):
        yield f"With a target, gaps are amounts of {' or '.join(units)}."


def _name(row: Summary) -> str:
    return row.solver + MARK * bool(row.audit)


def _evaluations(comparison: Comparison, row: Summary, count: float | None) -> str:
    return count_text(None if row.solver in comparison.exact else count)


def _result_rows(comparison: Comparison, row: Summary) -> Iterator[list[str]]:
    first, *others = (f"{count} {verdict}" for verdict, count in row.verdicts.items())
    figures = percent(row.success_rate), gap_text(row.best_gap), gap_text(row.median_gap)
    effort = duration(row.median_seconds), _evaluations(comparison, row, row.median_evaluations)
    yield [_name(row), first, *figures, *effort]
    yield from (["", verdict] for verdict in others)


def _statistics_row(comparison: Comparison, row: Summary) -> list[str]:
    success = percent(row.success_rate)
    if row.success_interval:
        low, high = map(percent, row.success_interval)
        success += f" ({low.removesuffix('%')}-{high})"
    effort = duration(row.expected_seconds), _evaluations(comparison, row, row.expected_evaluations)
    return [_name(row), success, *effort, f"{row.mean_rank:.2f}"]


def _front_row(comparison: Comparison, row: Summary) -> list[str]:
    found = share_text(row.median_front_share), ratio_text(row.median_hypervolume_ratio)
    effort = duration(row.median_seconds), _evaluations(comparison, row, row.median_evaluations)
    return [_name(row), *found, *effort, f"{row.mean_rank:.2f}"]


def _remarks(comparison: Comparison) -> Iterator[str]:
    yield from (f"{MARK} Audit of {line}" for line in audit_lines(comparison.summary))
    for row in comparison.summary:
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
    better = "larger hypervolumes" if comparison.settings.front else "smaller gaps"
    shown = {row.solver: _name(row) for row in comparison.summary}
    for test in found[:MOST_FINDINGS]:
        place = f" on {test.problem}" if test.problem and len(comparison.references) > 1 else ""
        ahead, behind = shown[test.ahead or test.first], shown[test.behind]
        figures = f"p = {test.p_holm:.2g}, A = {test.lead:.2f}"
        yield f"  {ahead} has {better} than {behind}{place} ({figures})"
    if len(found) > MOST_FINDINGS:
        yield f"  and {len(found) - MOST_FINDINGS} more, which --json shows"
    if found:
        yield "A: the chance that a run of the first ends better than one of the second."


def _print_trials(console: Console, trials: Sequence[Trial]) -> None:
    if saved := savings(trials):
        _say(console, "", "brb-paper without R_LB (T) and with it (T_R), as means", style="bold")
        _print(console, saving_table(saved))
    _say(console, *skipped_trials(trials)[:MOST_LISTED])


def _print(console: Console, table: Table) -> None:
    rows = ([cell.text for cell in row] for row in table.rows)
    print_table(console, table.header, rows, range(table.names, len(table.header)))
