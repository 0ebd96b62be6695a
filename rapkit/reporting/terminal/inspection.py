"""How a file was read, and the problem that came of it."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from rich.console import Console

from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.reading.decisions import Column
from rapkit.formats.sheets.roles import IGNORE, RESOURCE
from rapkit.formats.sheets.titles import squeezed
from rapkit.model.display.changes import one_type_notes
from rapkit.model.display.expected import aim_lines, conditions_text
from rapkit.model.display.tables import Table, figure, named
from rapkit.model.display.wording import (
    counted,
    rule_in_words,
    some,
    twin_text,
    type_name,
    unused_keys,
)
from rapkit.model.numbers import written
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.result import doubts_entry, today_entry
from rapkit.model.rules import Rule
from rapkit.model.subsystem import Subsystem
from rapkit.reporting.terminal.blocks import structure_lines, structure_text
from rapkit.reporting.terminal.existing import today_lines
from rapkit.reporting.terminal.text import print_cells, print_lines

MOST_APART = 24  # with more subsystems than this, those with the same rule share a row
MOST_NAMED = 200  # a list of subsystems or rows is cut after this many; --json has them all


def rule_text(subsystem: Subsystem, rule: Rule) -> str:
    """A subsystem's rule in words, such as "2 must work, at most 8, types may mix"."""
    scheme = subsystem.scheme
    is_simple = scheme.plain and not unused_keys(subsystem)
    counts = [f"at least {rule.least}"] * (rule.least > rule.required)
    counts.append("no cap" if rule.cap is None else f"at most {rule.cap}")
    if subsystem.components[1:] and scheme.mixes:
        counts.append("types may mix" if rule.mixing else "one type only")
    lead = f"{scheme.needs()}, " if is_simple else f"{rule_in_words(subsystem)}; "
    return lead + ", ".join(counts)


def inspection(log: ReadingLog, problem: Problem | None) -> dict[str, Any]:
    """All of it as JSON data. There is no problem if the file was refused."""
    if problem is None:
        return log.to_dict()
    return log.to_dict() | {
        "name": problem.name,
        "measure": problem.measure,
        "mission_time": problem.mission_time,
        "time_unit": log.reading.time_unit or None,
        "resources": list(problem.resources),
        "limits": dict(problem.limits),
        "target": problem.target,
        "minimize": problem.minimize,
        "failure_cost": problem.cost_of_failure,
        "conditions": [asdict(condition) for condition in problem.conditions],
        "structure": structure_text(problem),
        "blocks": problem.blocks,
        "subsystems": [
            {
                "name": subsystem.name,
                "rule": rule_text(subsystem, rule),
                "required": rule.required,
                "min_components": rule.least,
                "max_components": rule.cap,
                "mixing": rule.mixing,
                "same_as": subsystem.same_as,
                "components": list(map(_component, subsystem.components)),
            }
            for subsystem, rule in zip(problem.subsystems, problem.rules, strict=True)
        ],
        **today_entry(problem),
        **doubts_entry(problem.doubts),
    }


def _component(component: Component) -> dict[str, Any]:
    chosen = component.reliability_range
    return {
        "name": component.name,
        "reliability": {"min": chosen[0], "max": chosen[1]} if chosen else component.reliability,
        "uses": dict(component.uses),
        "installed": component.installed,
        "stock": component.stock,
    }


def print_inspection(console: Console, log: ReadingLog, problem: Problem | None) -> None:
    if log.reading.columns:
        _print_columns(console, log)
    if problem is None:
        return
    title, *lines = problem_lines(log, problem)
    print_lines(console, title, style="bold")
    print_lines(console, *lines, "")
    print_cells(console, rules_table(problem))
    if outline := structure_lines(problem):
        print_lines(console, "", *outline)
    if lines := today_lines(problem, None):
        print_lines(console, "", *lines, *one_type_notes(problem))


def rules_table(problem: Problem) -> Table:
    """A row for each subsystem; in a long list, for each rule."""
    rows = []
    alike: dict[tuple[str, str], list[Subsystem]] = {}
    for subsystem, rule in zip(problem.subsystems, problem.rules, strict=True):
        own = subsystem.name * (len(problem.subsystems) <= MOST_APART)
        facts = (*_holdings(subsystem), twin_text(subsystem), _formulas(subsystem))
        text = "; ".join(filter(None, (rule_text(subsystem, rule), *facts)))
        alike.setdefault((own, text), []).append(subsystem)
    for (_, text), subsystems in alike.items():
        names = ", ".join(subsystem.name for subsystem in subsystems[:MOST_NAMED])
        more = len(subsystems) - MOST_NAMED
        components = [component for subsystem in subsystems for component in subsystem.components]
        names += f" and {more:,} more" * (more > 0)
        rows.append(
            [named(names), figure(len(components)), named(_figures(components)), named(text)]
        )
    return Table(("subsystem", "types", f"unit {problem.measure}", "rule"), rows)


def columns_table(log: ReadingLog) -> Table:
    rows = [
        [*map(named, (column.title, _role(column), log.unit_of(column), log.note_on(column)))]
        for column in log.reading.columns
        if column.title or column.role != IGNORE
    ]
    return Table(("column", "role", "unit", "how"), rows)


def _print_columns(console: Console, log: ReadingLog) -> None:
    reading = log.reading
    sheet = "" if reading.sheet is None else f"sheet {reading.sheet!r}, "
    print_lines(
        console,
        f"Read as {reading.format}: {sheet}header in row {reading.header_row}",
        "",
        style="bold",
    )
    print_cells(console, columns_table(log))
    left_out = list(log.left_out.items())
    lines = [f"Row {number} is left out as {why}" for number, why in left_out[:MOST_NAMED]]
    lines += [f"and {len(left_out) - MOST_NAMED:,} more rows"] * (len(left_out) > MOST_NAMED)
    if lines or log.notes:
        print_lines(console, "", *lines, *log.notes)
    print_lines(console, "")


def _role(column: Column) -> str:
    return f"{column.role}: {column.resource}" if column.resource else column.role or "?"


def problem_lines(log: ReadingLog, problem: Problem) -> Iterator[str]:
    """The problem's size, and then its aims."""
    types = sum(len(subsystem.components) for subsystem in problem.subsystems)
    yield f"{problem.name}: {structure_text(problem)}, with {counted(types, 'type')}"
    yield f"Measure: {_measure(log, problem)}"
    yield from (f"{label}: {text}" for label, text in aim_lines(problem))
    if problem.conditions:
        yield f"Shared: {conditions_text(problem)}"
    units = {name: f" {unit}" for name, unit in problem.units.items()}
    limits = [
        f"{name} {written(most)}{units.get(name, '')}" for name, most in problem.limits.items()
    ]
    yield f"Limits: {', '.join(limits) or 'none'}"
    if free := [
        name for name in problem.resources if name not in (*problem.limits, problem.minimize)
    ]:
        yield f"Not limited: {', '.join(free)}"


def _measure(log: ReadingLog, problem: Problem) -> str:
    if problem.measure == "availability":
        return "steady-state availability"
    if problem.mission_time is None:
        return "reliability"
    mission = f"{problem.mission_time:,.10g} {log.reading.time_unit}".strip()
    return f"reliability over a mission of {mission}"


def _figures(components: list[Component]) -> str:
    ends = [end for c in components for end in c.reliability_range or (c.reliability,)]
    shown = dict.fromkeys(_short(end) for end in (min(ends), max(ends)))
    return "chosen, " * any(c.reliability_range for c in components) + " to ".join(shown)


def _short(chance: float) -> str:
    return f"1 - {1 - chance:.2g}" if 0 < 1 - chance < 1e-6 else f"{chance:.6g}"


def _formulas(subsystem: Subsystem) -> str:
    names = dict.fromkeys(name for component in subsystem.components for name in component.formulas)
    return f"{', '.join(names)} by formula" * bool(names)


def _holdings(subsystem: Subsystem) -> Iterator[str]:
    """What is installed, and what the stock lets be bought. An only type needs no name."""
    types = subsystem.components

    def units(count: int, component: Component) -> str:
        return f"{count:,}" + f" x {type_name(component)}" * (len(types) > 1)

    if installed := [units(c.installed, c) for c in types if c.installed]:
        yield f"{some(installed)} installed"
    if stocked := [units(c.stock, c) for c in types if c.stock]:
        yield f"at most {some(stocked)} can be bought"
    if lacking := [type_name(c) for c in types if c.stock == 0]:
        yield f"{some(lacking)} cannot be bought" if types[1:] else "no more can be bought"


def reading_lines(log: ReadingLog, problem: Problem) -> list[str]:
    """A line or two on how a table was read; nothing for another kind of file."""
    if not log.reading.columns:
        return []
    roles, used = [], []
    for column in log.reading.columns:
        if column.role == RESOURCE:
            unit = log.conversion(column).unit
            used.append(f"{column.resource} ({unit})" if unit else column.resource)
        elif column.role not in (IGNORE, "component", "mission_time", "measure"):
            is_evident = squeezed(column.parsed.name) == squeezed(column.role)
            roles.append(
                column.label + ("" if is_evident else f" as {column.role.replace('_', ' ')}")
            )
    if used:
        roles.append(f"{'resources' if used[1:] else 'resource'} {', '.join(used)}")
    facts = [_measure(log, problem)] * (_measure(log, problem) != "reliability")
    facts += [f"{counted(len(log.left_out), 'row')} left out"] * bool(log.left_out)
    said = "".join(f"{fact[0].upper()}{fact[1:]}. " for fact in facts)
    notes = "".join(f"{note} " for note in log.notes)
    return [f"Read columns {', '.join(roles)}.", f"{said}{notes}rapkit inspect shows more."]
