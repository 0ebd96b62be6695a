"""The tables that papers on these problems print, from a folder of results."""

import statistics
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import Context, Decimal, localcontext
from itertools import combinations, groupby
from pathlib import Path
from typing import NamedTuple

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import LEAST_PROBLEMS, LEAST_RUNS, LEVEL
from rapkit.campaign.store.journal import load_problems, load_results
from rapkit.campaign.store.records import Reference, RunRecord
from rapkit.errors import InputError, RefereeBeaten, unknown
from rapkit.formats.notation import format_design
from rapkit.formats.writing import save_csv, write_whole
from rapkit.model.display.tables import Cell, Table, figure, named
from rapkit.model.evaluation import Solution, evaluate
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.problem import Problem
from rapkit.reporting import typesetting
from rapkit.reporting.folders import made
from rapkit.reporting.phrases import MARK, budget_text, corner_text, marked_name, ratio_text
from rapkit.reporting.tables import p_and_effect

FOLDER = "tables"
FORMATS = {
    "markdown": ("md", typesetting.as_markdown),
    "latex": ("tex", typesetting.as_latex),
    "csv": ("csv", typesetting.as_csv),
}
LEAST_DECIMALS, MOST_DIGITS = 6, 13  # later digits of an unreliability are a float's noise
NEAR_ONE = Decimal("1e-10")  # a smaller unreliability is printed as such
DIGITS = 320  # for a mean of reliabilities to keep the least unreliability
OPTIMUM = "(optimum)"


class _Outcomes(NamedTuple):
    """A solver's runs on a problem."""

    runs: int
    values: list[Decimal]  # of the feasible designs, the best first
    best: RunRecord | None


def write_tables(folder: Path, formats: Sequence[str]) -> str:
    """Write each table into a folder of results, and return them all in the first format."""
    for name in formats:
        if name not in FORMATS:
            raise unknown("format", name, FORMATS)
    comparison = load_results(folder)
    if comparison.alarms:
        raise RefereeBeaten(" ".join(comparison.alarms))
    if not comparison.runs:
        raise InputError(f"{folder} holds no runs yet. Repeat the `rapkit compare` that made it.")
    with localcontext(prec=DIGITS):
        tables = _tables(comparison, load_problems(folder))
    target = made(folder / FOLDER)
    texts = {name: [FORMATS[name][1](table) for table in tables.values()] for name in formats}
    for name, own in texts.items():
        for (title, table), text in zip(tables.items(), own, strict=True):
            path = target / f"{title}.{FORMATS[name][0]}"
            if name == "csv":
                save_csv(path, typesetting.csv_rows(table))
            else:
                write_whole(path, text)
    if "latex" in texts:
        write_whole(target / "all.tex", typesetting.latex_document(texts["latex"]))
    return "\n".join(texts[formats[0]])


def _tables(comparison: Comparison, problems: Mapping[str, Problem]) -> dict[str, Table]:
    outcomes: dict[str, dict[str, _Outcomes]] = {}
    fronts = []
    for (name, solver), group in groupby(comparison.runs, lambda run: (run.problem, run.solver)):
        runs = list(group)
        outcomes.setdefault(name, {})[solver] = _outcomes(runs, comparison.references[name])
        fronts += [_front_row(comparison, runs)] if comparison.settings.front else []
    best = {
        name: evaluate(problems[name], reference.counts, reference.reliabilities)
        for name, reference in comparison.references.items()
        if reference.counts and reference.optimum is not None
    }
    tables = {
        "results": _results(comparison, outcomes, best),
        "successes": _successes(comparison),
        "designs": _designs(comparison, problems, outcomes, best),
    }
    if comparison.settings.front:
        tables = {"fronts": _fronts(comparison, fronts)}
    if len(comparison.summary) > 1:
        tables["tests"] = _tests(comparison)
    audit = "".join(
        f" {row.solver}{MARK}: {'; '.join(row.audit)}." for row in comparison.summary if row.audit
    )
    doubts = comparison.doubt_lines()
    more = audit + " All of it holds only as read; see the doubts below." * bool(doubts)
    return {name: t._replace(caption=t.caption + more, doubts=doubts) for name, t in tables.items()}


def _value(design: Solution | RunRecord, minimize: str | None) -> Decimal:
    """A design's objective, with the digits that a float next to 1 would lose."""
    if minimize:
        total = design.total_cost
        return exact((design.usage or {})[minimize] if total is None else float(total))
    fails = design.unreliability or 0
    return EXACT.subtract(1, exact(fails)) if fails < 0.5 else exact(design.reliability or 0)


def _outcomes(runs: Sequence[RunRecord], reference: Reference) -> _Outcomes:
    found = [run for run in runs if run.gap is not None]
    found.sort(key=lambda run: _value(run, reference.minimize), reverse=not reference.minimize)
    values = [_value(run, reference.minimize) for run in found]
    return _Outcomes(len(runs), values, next(iter(found), None))


def _solver(comparison: Comparison, label: str) -> Cell:
    return Cell(label, marked_name(comparison, label))


def _formatter(values: Collection[Decimal], minimize: str | None) -> Callable[[Decimal], Cell]:
    """A way to print these values, with the fewest digits that tell them all apart."""

    def text(value: Decimal, digits: int) -> str:
        if minimize:
            return f"{value:.{digits}f}"
        if 0 < 1 - value < NEAR_ONE:
            return f"1 - {float(1 - value):.{max(2, digits - LEAST_DECIMALS)}e}"
        return f"{float(value):.{digits}e}" if 0 < value < 0.001 else f"{value:.{digits}f}"

    certain = [] if minimize else [Decimal(1)]  # nothing is rounded up to this
    distinct = {_rounded(v, MOST_DIGITS, minimize): v for v in (*certain, *values)}.values()
    digits = 2 * any(value % 1 for value in values) if minimize else LEAST_DECIMALS
    while len({text(value, digits) for value in distinct}) < len(distinct) and digits < 30:
        digits += 1
    # CSV gets a float's digits of the unreliability, which may be many more decimals.
    return lambda value: Cell(plain(_rounded(value, 17, minimize)), text(value, digits))


def _rounded(value: Decimal, digits: int, minimize: str | None) -> Decimal:
    """Round to significant digits, which are those of the unreliability if it is the smaller."""
    short = Context(prec=digits).plus
    return short(value) if minimize or value < 0.5 else 1 - short(1 - value)


def _results(
    comparison: Comparison,
    outcomes: Mapping[str, Mapping[str, _Outcomes]],
    best: Mapping[str, Solution],
) -> Table:
    rows, none = [], figure(None)
    for name, own in outcomes.items():
        unit = comparison.references[name].minimize
        optimum = [_value(best[name], unit)] if name in best else []
        shown = {
            solver: [found.values[0], statistics.mean(found.values), found.values[-1]]
            for solver, found in own.items()
            if found.values
        }
        cell = _formatter([*optimum, *(value for row in shown.values() for value in row)], unit)
        for solver, found in own.items():
            spread = float(statistics.stdev(found.values)) if len(found.values) > 1 else None
            rows.append(
                [
                    *(named(name), _solver(comparison, solver)),
                    cell(*optimum) if optimum else none,
                    *(map(cell, shown[solver]) if solver in shown else [none] * 3),
                    figure(spread, lambda value: f"{value:.2e}" if value else "0"),
                    *(figure(len(found.values)), figure(found.runs)),
                ]
            )
    units = dict.fromkeys(r.minimize or r.measure for r in comparison.references.values())
    caption = (
        f"The {' or '.join(units)} reached, with {budget_text(comparison)}, beside the proven "
        "optimum. Figures are over the runs that found a feasible design; SD is the sample "
        "standard deviation."
    )
    header = "problem", "solver", "optimum", "best", "mean", "worst", "SD", "feasible", "runs"
    return Table(header, rows, 2, caption)


def _successes(comparison: Comparison) -> Table:
    solvers = [row.solver for row in comparison.summary]
    counts = {
        name: {row.solver: (row.verdicts.get("optimal", 0), row.runs) for row in rows}
        for name, rows in comparison.by_problem.items()
        if comparison.references[name].optimum is not None
    }

    def cell(pairs: Sequence[tuple[int, int]]) -> Cell:
        hits, runs = (sum(pair[i] for pair in pairs) for i in (0, 1))
        return Cell(hits, f"{hits}/{runs}") if runs else figure(None)

    groups = [(name, [own]) for name, own in counts.items()] + [("all", list(counts.values()))]
    rows = [
        [named(name), *(cell([own[s] for own in group if s in own]) for s in solvers)]
        for name, group in groups
    ]
    header = ["problem", *(marked_name(comparison, solver) for solver in solvers)]
    return Table(header, rows, 1, "Runs that reached the proven optimum, out of all runs.")


def _designs(
    comparison: Comparison,
    problems: Mapping[str, Problem],
    outcomes: Mapping[str, Mapping[str, _Outcomes]],
    best: Mapping[str, Solution],
) -> Table:
    limited = list(dict.fromkeys(limit for name in outcomes for limit in problems[name].limits))
    rows = []
    for name, own in outcomes.items():
        problem = problems[name]
        designs = [(named(OPTIMUM), best[name])] if name in best else []
        designs += [
            (_solver(comparison, solver), evaluate(problem, run.counts, run.reliabilities))
            for solver, found in own.items()
            if (run := found.best)
        ]
        cell = _formatter([_value(d, problem.minimize) for _, d in designs], problem.minimize)
        for solver, design in designs:
            value, slack = cell(_value(design, problem.minimize)), _slack(problem, design, limited)
            rows.append([named(name), solver, named(format_design(design)), value, *slack])
    header = "problem", "solver", "design", "value", *(f"{name} slack" for name in limited)
    caption = (
        "Each solver's best design: a group of digits a subsystem, with the count of each type. "
        "Slack is the limit less the use."
    )
    return Table(header, rows, 3, caption)


def _slack(problem: Problem, design: Solution, names: Sequence[str]) -> Iterator[Cell]:
    for name in names:
        if name not in problem.limits:
            yield figure(None)
            continue
        left = plain(EXACT.subtract(exact(problem.limits[name]), exact(design.usage[name])))
        yield Cell(left, text if len(text := written(left)) < 10 else f"{left:.4g}")


def _tests(comparison: Comparison) -> Table:
    by_pair = {(test.first, test.second): test for test in comparison.tests}
    rows = []
    for first, second in combinations([row.solver for row in comparison.summary], 2):
        test = by_pair.get((first, second))
        pair = (second, first) if test and test.ahead == second else (first, second)
        rows.append(
            [
                *(_solver(comparison, solver) for solver in pair),
                named(test.test.title() if test else "-"),
                *map(figure, comparison.wins_ties_losses(*pair)),
                *(p_and_effect(test) if test else [figure(None)] * 3),
            ]
        )
    caption = (
        f"Problems won, tied and lost, by Mann-Whitney's test on each at p < {LEVEL} (with under "
        f"{LEAST_RUNS} runs, by the runs alone); then one test over all, on the problems if there "
        f"are {LEAST_PROBLEMS} or more. A is the chance that a run of the solver ends better than "
        "one of its rival. A run with no design ranks last."
    )
    header = "solver", "against", "test", "wins", "ties", "losses", "p", "Holm's p", "A"
    return Table(header, rows, 3, caption)


def _front_row(comparison: Comparison, runs: Sequence[RunRecord]) -> list[Cell]:
    ratios = sorted(run.hypervolume_ratio or 0 for run in runs)
    exact_points = comparison.references[runs[0].problem].front or ()
    return [
        *(named(runs[0].problem), _solver(comparison, runs[0].solver), figure(len(exact_points))),
        figure(statistics.fmean(run.front_share or 0 for run in runs), "{:.4f}".format),
        *(figure(ratio, ratio_text) for ratio in (ratios[-1], statistics.mean(ratios), ratios[0])),
        figure(statistics.stdev(ratios) if len(ratios) > 1 else None, "{:.2e}".format),
        figure(len(runs)),
    ]


def _fronts(comparison: Comparison, rows: list[list[Cell]]) -> Table:
    corners = "".join(f" {name}: {corner_text(r)}." for name, r in comparison.references.items())
    caption = (
        f"With {budget_text(comparison)}: the mean share of the exact front's points that a run "
        f"found, and its hypervolume (HV) as a ratio to the front's. Reference points:{corners}"
    )
    header = "problem", "solver", "points", "share", "best HV", "mean HV", "worst HV", "SD", "runs"
    return Table(header, rows, 2, caption)
