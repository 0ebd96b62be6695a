"""The columns that no rule has claimed. Each is a resource, is ignored, or is refused."""

import re
from collections import Counter
from collections.abc import Sequence

from rapkit.errors import InputError, nearest, quoted, warn
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets.cells import Native, figure
from rapkit.formats.sheets.quantities import money
from rapkit.formats.sheets.reading.columns import counts
from rapkit.formats.sheets.reading.columns.bearing import bearing_of, is_familiar
from rapkit.formats.sheets.reading.columns.demands import pair_capacity_and_demand
from rapkit.formats.sheets.reading.columns.rules import named_role
from rapkit.formats.sheets.reading.working import Groups, WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import IGNORE, MEASURES, OF_A_PART, OF_A_SUBSYSTEM, RESOURCE, USES
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.titles import NAME_UNITS, USUAL_RESOURCES, resource_meant, squeezed
from rapkit.formats.sheets.vocabulary import phrases, words_of

_NOT_AN_AMOUNT = phrases("not_an_amount")
_SPELT_OUT = [
    role
    for role in (*OF_A_PART, *OF_A_SUBSYSTEM, "mission_time")
    if role not in ("train", "stress")
]


def settle_columns(table: WorkingTable, groups: Groups) -> None:
    pair_capacity_and_demand(table, groups)
    if not table.request.needs_every_row:
        counts.settle_alternatives(table, groups)
    _check_twins(table)
    measures = table.having(*MEASURES)
    parts = [row for row in table.rows if any(column.cell(row) for column in measures)]
    for column in table.columns:
        if not column.role:
            column.role = RESOURCE if _is_resource(table, column, groups, parts) else IGNORE
    _name_resources(table)
    ignored = [c for c in table.having(IGNORE) if not c.is_stated and not c.gives_units]
    if labels := [c.label for c in ignored if "empty" not in c.facts]:
        warn(
            f"{table.place}: ignoring {'columns' if labels[1:] else 'column'} {', '.join(labels)}."
        )


def _check_twins(table: WorkingTable) -> None:
    """A column such as "Mirror" ties subsystems together only if its cells name some."""
    column = table.get("same_as")
    if column is None or column.is_stated or named_role(column.parsed)[0]:
        return
    named = table.having("subsystem", "train", *["component"] * table.request.needs_every_row)
    names = {squeezed(cell) for other in named for cell in other.filled(table.rows)}
    cells = {squeezed(cell) for cell in column.filled(table.rows)[:20]}
    if not any(cell.endswith(name) or name.endswith(cell) for cell in cells for name in names):
        column.ignore("it names no subsystem or train")
        column.doubt("it names no subsystem or train, and was ignored")


def _is_resource(
    table: WorkingTable, column: WorkingColumn, groups: Groups, parts: Sequence[TableRow]
) -> bool:
    """Whether a column is a resource or is ignored. Either is a doubt, unless it is understood."""
    parsed, facts, wanted = column.parsed, column.facts, table.request.wanted
    if not column.title:
        return False
    if table.is_wanted(column):
        return True
    if "empty" in facts:
        column.reason = "empty"
        return False
    _check_spelling(column)
    if bearing := bearing_of(table, column, groups):
        if bearing.stops:
            raise column.not_understood(bearing.why, bearing.role or "ROLE")
        other = f"; to use it, pass {column.flag(bearing.role)}" * bool(bearing.role)
        column.reason = "not understood"
        column.doubt(f"it {bearing.why}, and was ignored{other}", IGNORE)
        return False
    is_amount = not _NOT_AN_AMOUNT.search(parsed.name.replace("_", " ")) and (
        not named_role(parsed)[0] or "money" in facts
    )
    if is_amount and _is_asked_for(column, wanted):
        return True
    if not is_amount and "has_unit" in facts and not column.reason:
        column.reason = "a rating, not a rule"
    if column is table.price():  # what is installed need not have one
        parts = [row for row in parts if figure(column.cell(row)) or not table.is_installed(row)]
    if table.request.needs_every_row:  # a bill has many other numbers, whose sums mean nothing
        is_amount &= bool(facts & {"used", "money", "physical"})
    is_summed = is_amount and "numbers" in facts and _can_be_summed(table, column, parts)
    is_limited = is_summed and table.is_limited(column)
    if "numbers" in facts and not is_limited and not is_familiar(table, column, groups):
        done = "summed as a resource that nothing limits" if is_summed else "ignored"
        column.doubt(f"it is not understood, and was {done}", IGNORE)
    return is_summed


def _is_asked_for(column: WorkingColumn, wanted: Sequence[str]) -> bool:
    """Whether a limit could mean it. With no limit, the usual resources are all asked for."""
    if not wanted:
        return resource_meant(column.title) in USUAL_RESOURCES
    is_akin = any(words_of(name).meanings & column.facts for name in wanted)
    return bool(nearest(column.parsed.name, wanted, cutoff=0.8)) or (
        is_akin and column.facts >= {"used", "numbers"}
    )


def _can_be_summed(table: WorkingTable, column: WorkingColumn, parts: Sequence[TableRow]) -> bool:
    if faulty := next((row for row in parts if not _is_amount(column.cell(row))), None):
        column.reason = f"row {faulty.number} holds no amount"
        if not figure(column.cell(faulty)):
            warn(f"{table.place}: {column.place(faulty)} is not a number, so this is no resource.")
        return False
    units = {found.unit for found in map(figure, column.sample(parts)) if found}
    return len(units - {""}) < 2


def _check_spelling(column: WorkingColumn) -> None:
    if column.facts >= {"numbers", "unknown"} and (
        role := nearest(column.parsed.name, _SPELT_OUT, 0.85)
    ):
        raise InputError(
            f"unknown column {column.label}. Did you mean {role!r}? Rename it, or pass "
            f"{column.flag(role)} or {column.flag(IGNORE)}."
        )


def _is_amount(cell: str) -> bool:
    """Whether a cell can be summed. Volts and degrees are summed only if a limit names them."""
    found = figure(cell)
    if not found or found.size < 0:
        return False
    is_summed = (
        not found.unit or money(found.unit) or re.fullmatch(f"%|{NAME_UNITS}", found.unit.lower())
    )
    return bool(is_summed) or isinstance(cell, Native)


def _name_resources(table: WorkingTable) -> None:
    """Name each resource by its title. It keeps its unit only if another has the same name."""
    redundancy = table.get("redundancy")
    has_standby = redundancy and any(
        words_of(cell).meanings & {"cold", "warm", "yes"}
        for cell in {*redundancy.sample(table.rows)}
    )
    for column in table.having(RESOURCE):
        is_fixed = column.is_stated or column.facts & {"weight", "volume"}
        if (
            (has_standby or table.get("installed") or table.request.spares)
            and column.facts & {"working", "period"}
            and not is_fixed
        ):
            column.role = "running_uses"
    for role in USES:
        columns = table.having(role)
        for column in columns:
            name = re.sub(r"^(running[ _]uses|uses|formulas)[. _]+(?=.)", "", column.parsed.name)
            if role == "line_total":
                name = re.sub(r"^(total|ext(ended)?)\W+(?=.)|(?<=.)\W+total$", "", name)
            if role == "formulas":
                name = re.sub(r"[ _]*\b(formulas?|formel|formule|equation)\b( for| of)?", "", name)
            column.resource = name.strip(" _") or column.parsed.name
        times = Counter(column.resource for column in columns)
        for column in columns:
            if times[column.resource] > 1:
                column.resource = column.title.lower()
        for name, count in Counter(column.resource for column in columns).items():
            if count > 1:
                raise InputError(f"there are two {quoted(name)} columns. Keep one.")
    check_count(len({column.resource for column in table.having(*USES)}), "resources")
