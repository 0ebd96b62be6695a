"""A comparison in the terminal, within 80 columns."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from rich.console import Console

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import LEAST_PROBLEMS, LEAST_RUNS, LEVEL
from rapkit.campaign.store.records import Trial
from rapkit.model.display.wording import counted
from rapkit.reporting.phrases import (
    MARK,
    advantage_text,
    audit_lines,
    budget_text,
    evidence_text,
    marked_name,
    reference_text,
)
from rapkit.reporting.savings import saving_table, savings, skipped_trials
from rapkit.reporting.tables import solver_figures
from rapkit.reporting.terminal.text import print_lines, print_table

MOST_LISTED = 3  # problems, or reasons of one solver; --json and the report have them all
MOST_FINDINGS = 12
# Each table's short headings, with the titles that `solver_figures` gives their figures.
_EFFORT = {"time": "median time", "evals": "median evaluations"}
_OF_RUNS = {"optimal": "success", "best gap": "best gap", "med. gap": "median gap", **_EFFORT}
_OF_FRONTS = {
    "front share": "front share",
    "hypervolume ratio": "hypervolume ratio",
    **_EFFORT,
    "mean rank": "mean rank",
}
_TO_OPTIMUM = {
    "success (95% CI)": "success and interval",
    "time to opt.": "time to optimum",
    "evals to opt.": "evaluations to optimum",
    "mean rank": "mean rank",
}

_say = partial(print_lines, wrap=True)


def print_comparison(console: Console, comparison: Comparison) -> None:
    if comparison.alarms:
        _say(console, *(f"THE REFEREE IS WRONG: {a}" for a in comparison.alarms), style="bold red")
    _say(console, f"{comparison.title()}; {budget_text(comparison)}", style="bold")
    _say(console, *_references(comparison), "")
    if comparison.settings.front:
        _print_figures(console, comparison, _OF_FRONTS)
        _say(console, "Figures are medians.", *_remarks(comparison), "")
    else:
        _print_figures(console, comparison, _OF_RUNS, verdicts=True)
        _say(console, "Time and evaluations are medians.", *_remarks(comparison), "")
        _print_figures(console, comparison, _TO_OPTIMUM)
        _say(console, "To opt.: the effort expected, with a restart after each miss.")
    _say(console, *_findings(comparison))
    _print_trials(console, comparison.r_lb)


def _references(comparison: Comparison) -> Iterator[str]:
    references = list(comparison.references.values())
    open_ones = [r for r in references if r.optimum is None or r.front]
    if len(references) > MOST_LISTED and references[0].front:
        yield f"The first {MOST_LISTED} exact fronts; --json and the report have them all."
    elif len(references) > MOST_LISTED:
        yield f"BRB proved {len(references) - len(open_ones)} of the {len(references)} optima."
    listed = references if len(references) <= MOST_LISTED else open_ones[:MOST_LISTED]
    for reference in listed:
        yield f"{reference.problem}: {reference_text(comparison, reference)}."
    if units := dict.fromkeys(r.minimize for r in references if r.minimize):
        yield f"With a target, gaps are amounts of {' or '.join(units)}."


def _print_figures(
    console: Console, comparison: Comparison, columns: Mapping[str, str], verdicts: bool = False
) -> None:
    """A row for each solver. With `verdicts`, each further verdict takes a row of its own."""
    rows = []
    for row in comparison.summary:
        texts = {title: cell.text for title, cell in solver_figures(comparison, row).items()}
        texts["success and interval"] = texts["success"]
        if row.success_interval:
            texts["success and interval"] += f" ({texts['95% from'].rstrip('%')}-{texts['95% to']})"
        counts = row.verdicts.items() if verdicts else ()
        tally = [f"{count} {comparison.verdict_text(verdict)}" for verdict, count in counts]
        figures = (texts[title] for title in columns.values())
        rows.append([marked_name(comparison, row.solver), *tally[:1], *figures])
        rows += [["", verdict] for verdict in tally[1:]]
    header = ["solver", *["verdicts"] * verdicts, *columns]
    print_table(console, header, rows, right=range(1 + verdicts, len(header)))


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
    for test in found[:MOST_FINDINGS]:
        place = f" on {test.problem}" if test.problem and len(comparison.references) > 1 else ""
        ahead, behind = (
            marked_name(comparison, s) for s in (test.ahead or test.first, test.behind)
        )
        better = advantage_text(comparison)
        yield f"  {ahead} has {better} than {behind}{place} ({evidence_text(test)})"
    if len(found) > MOST_FINDINGS:
        yield f"  and {len(found) - MOST_FINDINGS} more, which --json shows"
    if found:
        yield "A: the chance that a run of the first ends better than one of the second."


def _print_trials(console: Console, trials: Sequence[Trial]) -> None:
    if saved := savings(trials):
        _say(console, "", "brb-paper without R_LB (T) and with it (T_R), as means", style="bold")
        table = saving_table(saved)
        rows = ([cell.text for cell in row] for row in table.rows)
        print_table(console, table.header, rows, right=range(1, len(table.header)))
    _say(console, *skipped_trials(trials)[:MOST_LISTED])
