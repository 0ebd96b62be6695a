"""What a design report says, whichever file it goes into."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import rapkit
from rapkit.errors import InputError
from rapkit.formats.documents.writer import problem_text
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.text import read_bytes
from rapkit.model.display import design_tables
from rapkit.model.display.expected import conditions_table
from rapkit.model.display.summary import result_sentence, verdict_suffix
from rapkit.model.display.tables import (
    Cell,
    Section,
    Table,
    amount,
    chance,
    chance_of_working,
    estimate,
    named,
    with_even_amounts,
)
from rapkit.model.display.wording import doubt_lines, some, tolerance_text, with_unit
from rapkit.model.evaluation import Solution
from rapkit.model.existing import is_store_of_spares, today
from rapkit.model.problem import Problem
from rapkit.model.result import Result
from rapkit.model.units import HOURS_A_YEAR
from rapkit.questions.fixing import with_fixed
from rapkit.questions.studies.explaining import explain
from rapkit.questions.studies.over_time import over_time
from rapkit.questions.studies.sections import argument_sections, sweep_section
from rapkit.questions.studies.study import Steps, budget_of, most_reliable
from rapkit.questions.studies.sweeping import sweep
from rapkit.reporting.plots.design import plot_design
from rapkit.reporting.plots.sweep import plot_over_time, plot_sweep
from rapkit.reporting.terminal.inspection import columns_table, problem_lines, rules_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Chapter(NamedTuple):
    """A sheet of the workbook, or a part of the page."""

    name: str
    sections: list[Section]
    draw: Callable[[], "Axes"] | None = None
    is_whole: bool = True  # otherwise a page may show only the first rows of its tables


def chapters_of(
    result: Result, source: Path | None, log: ReadingLog | None, studied: Sequence[Chapter]
) -> list[Chapter]:
    problem, solution = result.problem, result.solution
    assert solution is not None
    summary = Section(
        "The result", [result_sentence(result), *result.notes], _figures(result, solution)
    )
    design = Section("The design", (), design_tables.design_table(problem, solution))
    order = design_tables.kit_table if is_store_of_spares(problem) else design_tables.order_table
    bought = order(problem, solution)
    risks = [Section("Where the risk is", (), design_tables.risk_table(problem, solution))]
    if blocks := design_tables.block_table(problem, solution):
        risks.append(Section("The risk by block", (), blocks))
    if problem.conditions:
        risks.append(Section("The risk by condition", (), conditions_table(problem, solution)))
    rules = Section("The rule of each subsystem", (), rules_table(problem))
    chapters = [
        Chapter("Summary", [summary]),
        Chapter("Design", [design], partial(plot_design, result)),
        Chapter("To buy", [Section("What to buy", ["Nothing."] * (not bought.rows), bought)]),
        Chapter("Use", [Section("What it uses", (), design_tables.usage_table(problem, solution))]),
        Chapter("Risk", risks, is_whole=False),
        *studied,
        Chapter("Reading", [*_reading(problem, log)]),
        Chapter("Rules", [rules], is_whole=False),
        Chapter("Origin", [_origin(result, source)]),
    ]
    return [chapter._replace(sections=[*map(_for_print, chapter.sections)]) for chapter in chapters]


def _for_print(section: Section) -> Section:
    return section._replace(table=section.table and with_even_amounts(section.table))


def _figures(result: Result, solution: Solution) -> Table:
    problem, measure = result.problem, result.problem.measure
    designs = {"today": before} if (before := today(problem)) else {}
    designs["this design"] = solution
    figures: dict[str, Callable[[Solution], Cell]] = {
        measure: lambda design: chance_of_working(design.reliability, design.unreliability),
        f"un{measure}": lambda design: chance(design.unreliability),
    }
    if measure == "availability":
        figures["hours down a year"] = lambda design: estimate(design.unreliability * HOURS_A_YEAR)
    if (price := problem.cost_of_failure) is not None and (name := problem.minimize):
        figures[with_unit(problem, name, "bought")] = lambda design: amount(design.usage[name])
        figures[with_unit(problem, name, "expected loss")] = lambda design: estimate(
            price * design.unreliability
        )
        figures[with_unit(problem, name, problem.objective)] = lambda design: estimate(
            design.total_cost or 0
        )
    rows = [[named(title), *map(cell, designs.values())] for title, cell in figures.items()]
    return Table(("figure", *designs), rows)


def studies_of(
    result: Result, log: ReadingLog | None, seconds: float, progress: Steps | None
) -> Iterator[Chapter]:
    """The chapters that take more solves. After Ctrl-C it yields what it has, and then raises."""
    problem, solution, started = result.problem, result.solution, time.perf_counter()
    assert solution is not None
    if name := budget_of(problem):
        with suppress(InputError):  # without the target, a subsystem may have no bound
            yield from _budget_curve(result, solution, name, seconds / 2, progress)
    if result.status == "optimal" and not result.fix:
        left = max(seconds / 2, seconds - (time.perf_counter() - started))
        found = explain(problem, start=solution, time_limit=left, progress=progress)
        yield from (
            Chapter(n, [section], is_whole=False) for n, section in argument_sections(found).items()
        )
        if found.stopped == "interrupt":
            raise KeyboardInterrupt
    yield from _over_time(problem, solution, log)


def _budget_curve(
    result: Result, solution: Solution, name: str, seconds: float, progress: Steps | None
) -> Iterator[Chapter]:
    problem, lines = with_fixed(result.problem, result.fix.counts if result.fix else {}), []
    is_free = name == problem.minimize or name not in problem.limits
    limit = solution.usage[name] if is_free else problem.limits[name]
    if problem.minimize:
        lines.append(
            "Each row is the most reliable design, whatever the target or cost of failure."
        )
    if result.fix:
        lines.append(f"Each keeps the choice for {some(list(result.fix.counts))}.")
    curve = sweep(most_reliable(problem, name, limit), name, time_limit=seconds, progress=progress)
    section = sweep_section(curve, "this design's use" if is_free else "the problem's limit")
    draw = partial(plot_sweep, curve, design=solution) if any(p.solution for p in curve) else None
    yield Chapter("Budget", [section._replace(lines=[" ".join([*lines, *section.lines])])], draw)
    if curve.stopped == "interrupt":
        raise KeyboardInterrupt


def _over_time(problem: Problem, solution: Solution, log: ReadingLog | None) -> Iterator[Chapter]:
    points = []
    with suppress(InputError):  # a sharply timed life may be past the convolution at a later time
        points = over_time(problem, solution)
    if points:
        unit = (log and log.reading.time_unit) or ""
        rows = [
            [amount(at), chance_of_working(works, fails), chance(fails)]
            for at, works, fails in points
        ]
        table = Table(
            (f"time ({unit})" if unit else "time", "reliability", "unreliability"), rows, names=0
        )
        yield Chapter(
            "Over time",
            [Section("Reliability over time", (), table)],
            partial(plot_over_time, problem, points, unit),
        )


def _reading(problem: Problem, log: ReadingLog | None) -> Iterator[Section]:
    log = log or ReadingLog()
    lines = [*problem_lines(log, problem), *log.notes]
    lines += [f"Row {number} is left out as {why}" for number, why in log.left_out.items()]
    yield Section(
        "How the input was read", lines, columns_table(log) if log.reading.columns else None
    )
    if doubts := doubt_lines(problem.doubts):
        yield Section("Doubts", doubts)


def _origin(result: Result, source: Path | None) -> Section:
    problem = result.problem
    verdict = f"{result.status}{verdict_suffix(result)}, by {result.solver}"
    if result.status == "optimal":
        verdict += f", to {tolerance_text(problem, result.tolerance or problem.tolerance)}"
    facts = [("program", f"rapkit {rapkit.__version__}"), ("status", verdict)]
    if source:
        facts += [
            ("input", source.name),
            ("its SHA-256", hashlib.sha256(read_bytes(source)).hexdigest()),
        ]
    saved = problem_text(problem, "json").encode(errors="backslashreplace")
    facts.append(
        ("SHA-256 of the problem as read, saved as JSON", hashlib.sha256(saved).hexdigest())
    )
    return Section(
        "Where this comes from",
        (),
        Table(
            ("what", "is"),
            [[*map(named, fact)] for fact in facts],
            names=2,
        ),
    )
