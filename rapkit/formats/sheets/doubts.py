"""The columns that no rule has claimed: capacities, resources, notes, or what stops the reading."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from rapkit.errors import InputError, nearest, quoted, warn
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets.arrangements import AT_LEAST
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.grid import Native, Row
from rapkit.formats.sheets.headings import NAME_UNITS, USUAL_RESOURCES, meaning, words_of
from rapkit.formats.sheets.quantities import factor, money
from rapkit.formats.sheets.roles import LIVES, MEASURES, OF_A_PART, OF_A_SUBSYSTEM, USES, usual
from rapkit.formats.sheets.table import IGNORE, RESOURCE, Column, Table
from rapkit.formats.sheets.times import hours_in, mission_of
from rapkit.model.units import unit_of

Groups = Collection[Sequence[Row]]

_NOTES = re.compile(
    r"\b(notes?|comments?|remarks?|descriptions?|id|no|nr|number|code|ref|reference|sku|serial"
    r"|supplier|vendor|manufacturer|date|rev|revision|unnamed|url)\b|#|№"
    r"|^(n|year|row|line|index|qty|quantity|count|availability)$"
)
# What a column of numbers speaks of if it bears on the answer, and the role that is likeliest.
_BEARING = {
    "standby": "redundancy",
    "redundancy": "redundancy",
    "common_cause": "beta",
    "switch": "switch",
    "required": "required",
    "working": "required",
    **dict.fromkeys(("failure", "reliability", "unreliability", "factor"), "ROLE"),
    **dict.fromkeys(("failure_rate", "mtbf", "weibull", "shape", "erlang", "dormant"), "ROLE"),
    **dict.fromkeys(("duty", "voting", "hot", "cold", "warm", "percent", "availability"), "ROLE"),
}
_BEARING_ON_A_LIFE = {"repair", "life", "interval", "period", "mission", "scale", "alpha"}
_BEARING_ON_A_LIFE |= {"per_time", "share", "duty", "working", "failure", "mtbf", "dormant"}
_NOT_UNDERSTOOD = "may bear on the answer, but is not understood"
_MOST_FITTED, _LARGEST_FACTOR = 100, 20
_FAILING = {"failure", "failure_rate", "mtbf", "reliability", "common_cause", "weibull"}
_SPELT = [role for role in (*OF_A_PART, *OF_A_SUBSYSTEM, "mission_time") if role != "train"]
_NAMING = {
    "place",
    "notes",
    "number",
    "name",
    "subsystem",
    "component",
    "option",
    "equipment",
    "system",
}


def is_wanted(column: Column, wanted: Sequence[str]) -> bool:
    title = column.heading.title
    return bool(title) and meaning(title) in map(meaning, wanted)


def settle_columns(table: Table, groups: Groups) -> None:
    _pair_capacity(table, groups)
    _find_unit_counts(table, groups)
    measures = table.having(*MEASURES)
    parts = [row for row in table.rows if any(column.cell(row) for column in measures)]
    for column in table.columns:
        if not column.role:
            column.role = RESOURCE if _is_resource(table, column, groups, parts) else IGNORE
    _name_resources(table)
    ignored = [c for c in table.having(IGNORE) if not c.is_stated and not c.remark]
    if labels := [c.label for c in ignored if "empty" not in c.facts]:
        warn(
            f"{table.place}: ignoring {'columns' if labels[1:] else 'column'} {', '.join(labels)}."
        )


def _values(column: Column, rows: Sequence[Row]) -> list[str]:
    return [cell for cell in map(column.cell, rows) if not is_blank(cell)]


def _is_uniform(column: Column, groups: Groups) -> bool:
    """Whether it has one value for each subsystem, as a rule has and a part's figure has not."""
    return all(len(set(_values(column, rows))) <= 1 for rows in groups)


def _unit(table: Table, column: Column) -> str:
    units = (found.unit for found in map(figure, column.sample(table.rows)) if found)
    return column.heading.unit or next(filter(None, units), "")


def _converts(source: str, target: str) -> bool:
    try:
        return bool(source and target and factor(source, target))
    except InputError:
        return False


def _pair_capacity(table: Table, groups: Groups) -> None:
    """A rating is a capacity only beside a demand, and a load a demand only beside a capacity."""
    free = [
        column
        for column in table.columns
        if (not column.role or (column.heading.name.strip(".") == "cap" and not column.is_stated))
        and "numbers" in column.facts
        and not column.facts & {"cost", "money", "timed", "per_time", "failure", "factor"}
        and not is_wanted(column, table.request.wanted)
    ]
    asking = [
        c
        for c in free
        if (c.facts & {"demand", "required", "duty", "target"} or c.facts >= {"min", "capacity"})
        and ("harmless" not in c.facts or "flow" in c.facts)  # heads and volts do not add up
        and not c.facts >= {"quantity", "counts"}
    ]
    demands = table.having("demand") or [
        column
        for column in asking
        if not column.facts & {"resource", "weight", "reliability", "availability"}
        and ("target" not in column.facts or "physical" in column.facts)
        and (_is_uniform(column, groups) or not column.facts & {"used", "capacity", "duty"})
    ]
    free = [column for column in free if column not in demands]
    rated = [column for column in free if "capacity" in column.facts]
    if not demands:
        _check_unnamed_demand(table, groups, free)
        shares = [c for c in rated if "percent" in c.facts and not table.get("required")]
        for column in shares[:1]:
            column.role, column.note = "capacity", "against a demand of 100%"
        return
    demand, unit = demands[0], _unit(table, demands[0])
    alike = [column for column in free if _converts(_unit(table, column), unit)]
    words = {*demand.heading.name.split()}
    namesakes = [column for column in free if {*column.heading.name.split()} < words]
    capacities = table.having("capacity") or [c for c in rated if c in alike] or alike or namesakes
    capacities = capacities or [c for c in rated if "used" not in demand.facts or not unit]
    if len(capacities) > 1 or (capacities and demands[1:]):
        rival = (capacities[1:] or demands[1:])[0]
        role = "capacity" if capacities[1:] else "demand"
        raise rival.not_understood(f"and another could both be the {role}", role)
    if capacities:
        demand.role, capacities[0].role = "demand", "capacity"


def _check_unnamed_demand(table: Table, groups: Groups, free: Sequence[Column]) -> None:
    """One figure a subsystem, in the unit of a rating that varies, is likely to be the demand."""
    rated = [c for c in free if c.facts & {"capacity", "flow"} and not _is_uniform(c, groups)]
    for column in free if rated else ():
        is_plain = column.facts & {"used", "harmless"} and "flow" not in column.facts
        if not is_plain and _is_uniform(column, groups):
            for other in rated:
                if _converts(_unit(table, column), _unit(table, other)):
                    raise column.not_understood(f"may be the demand on {other.label}", "demand")


def _find_unit_counts(table: Table, groups: Groups) -> None:
    """In a textbook's table, a stage has a row for 1 unit, one for 2, and so on."""
    for column in table.columns if not table.having("units", "component") else ():
        if not column.role and column.facts & {"quantity", "hot", "redundancy", "symbol_m"}:
            counts = [[figure(cell) for cell in _values(column, rows)] for rows in groups]
            sizes = [[found.size if found else 0 for found in own] for own in counts]
            if max(map(len, sizes)) > 1 and all(s == list(range(1, len(s) + 1)) for s in sizes):
                column.role = "units"
                return


def _is_resource(table: Table, column: Column, groups: Groups, parts: Sequence[Row]) -> bool:
    heading, facts, wanted = column.heading, column.facts, table.request.wanted
    if not heading.title:
        return False
    if is_wanted(column, wanted):
        return True
    if "empty" in facts:
        column.note = "empty"
        return False
    _check_spelling(column)
    if doubt := _doubt(table, column, groups):
        raise column.not_understood(*doubt)
    if _NOTES.search(heading.name.replace("_", " ")) or (
        usual(heading)[0] and "money" not in facts
    ):
        column.note = column.note or "a rating, not a rule" * ("has_unit" in facts)
        return False
    is_usual = meaning(heading.title) in USUAL_RESOURCES
    if (is_usual and not wanted) or nearest(heading.name, wanted, cutoff=0.8):
        return True
    if "numbers" not in facts:
        return False
    if "used" in facts and any(words_of(name).meanings & facts for name in wanted):
        return True
    if faulty := next((row for row in parts if not _is_amount(column.cell(row))), None):
        column.note = f"row {faulty.number} holds no amount"
        if not figure(column.cell(faulty)):
            warn(f"{table.place}: {column.place(faulty)} is not a number, so this is no resource.")
        return False
    units = {found.unit for found in map(figure, column.sample(parts)) if found}
    return len(units - {""}) < 2


def _check_spelling(column: Column) -> None:
    if column.facts >= {"numbers", "unknown"} and (
        role := nearest(column.heading.name, _SPELT, 0.85)
    ):
        raise InputError(
            f"unknown column {column.label}. Did you mean {role!r}? Rename it, or pass "
            f"{column.flag(role)} or {column.flag(IGNORE)}."
        )


def _is_amount(cell: str) -> bool:
    """Volts, degrees and the like do not add up, so a limit must ask for them."""
    found = figure(cell)
    if not found or found.size < 0:
        return False
    is_summed = (
        not found.unit or money(found.unit) or re.fullmatch(f"%|{NAME_UNITS}", found.unit.lower())
    )
    return bool(is_summed) or isinstance(cell, Native)


def _doubt(table: Table, column: Column, groups: Groups) -> tuple[str, str] | None:
    """Why a column may bear on the answer, and the role that it would then have."""
    facts, cells = column.facts, column.sample(table.rows)
    if "text" in facts:
        return _doubt_of_text(table, column, cells)
    sizes = [found.size for found in map(figure, cells) if found] or [0]
    if "limit" in facts and "unknown" not in facts and not facts & {"harmless", "resource"}:
        is_overruled = table.request.wanted and len(set(cells)) == 1
        column.note = "limits come from --limit"
        return None if is_overruled else ("holds limits, which come from --limit", RESOURCE)
    if facts & {"cost", "money"} and re.search(
        r"(?i)(per|/|pro) ?(10+\b|pack|box)", column.heading.title
    ):
        return "is not the price of one unit", RESOURCE
    # Nothing adds up shares, and a stray "air" or "power" does not make a failure an amount.
    is_share = facts & {"percent", "portion"} and "fractions" in facts
    if is_share and facts & {"used", "working", "duty", "time"} and "cost" not in facts:
        return _NOT_UNDERSTOOD, "duty"
    if facts & _FAILING and not facts & {"cost", "money", "physical", "target"}:
        return _NOT_UNDERSTOOD, "ROLE"
    if facts & {"used", "money", "target"}:
        return None
    has_gaps = len(_values(column, table.rows)) < len(table.rows)
    is_asked = facts & {"demand", "required"} and ("harmless" not in facts or "flow" in facts)
    others = (c for c in table.having("", RESOURCE, IGNORE) if c is not column)
    has_rating = any(
        c.facts & {"physical", "capacity", "per_time"} and "weight" not in c.facts for c in others
    )
    if (
        is_asked
        and "has_unit" in facts
        and (has_gaps or (has_rating and _is_uniform(column, groups)))
    ):
        return "looks like a demand, but no column gives the capacities", "demand"
    if "physical" in facts or ("harmless" in facts and "factor" not in facts):
        return None
    if (
        "quantity" in facts
        and "whole" in facts
        and not facts & {"standby", "redundancy", "required"}
        and min(sizes) <= _MOST_FITTED
    ):
        return _doubt_of_quantity(table, column, groups)
    if "factor" in facts and min(sizes) > _LARGEST_FACTOR and "percent" not in facts:
        return None
    if "timed" in facts:
        return _doubt_of_time(table, column, cells)
    if bearing := next((role for fact, role in _BEARING.items() if fact in facts), None):
        is_rating = facts & {"capacity", "demand"} and "percent" in facts and table.get("required")
        return None if is_rating else (_NOT_UNDERSTOOD, bearing)
    if facts >= {"probability", "fractions"}:
        return _NOT_UNDERSTOOD, "ROLE"
    is_rate = "per_time" in facts and not any(map(unit_of, column.heading.unknown))
    is_throughput = is_rate and hours_in(min(sizes), column.heading.unit) > 0.05
    if facts & _BEARING_ON_A_LIFE and table.having(*LIVES) and not is_throughput:
        return "may bear on how long the parts last, but is not understood", "ROLE"
    is_small = "counts" in facts or ("whole" not in facts and "fractions" in facts)
    is_shared = _is_uniform(column, groups) and not re.fullmatch(r"\w ?\d+", column.heading.name)
    if all(len(rows) == 1 for rows in groups):  # then only its values speak for a rule
        is_shared &= bool(table.request.wanted) and {"1"} < {*cells} <= {"1", "2", "3", "4"}
    is_bound = facts & {"min", "max"} and "counts" in facts
    if (is_bound or (is_small and is_shared)) and not facts & (_NAMING | {"capacity", "demand"}):
        return "has one small number for each subsystem, as a rule would", "required"
    return None


def _doubt_of_time(table: Table, column: Column, cells: Sequence[str]) -> tuple[str, str] | None:
    """A service life or an overhaul interval has no say if the mission ends first."""
    if not table.having(*LIVES) or not column.facts & _BEARING_ON_A_LIFE:
        return None
    mission = mission_of(table)
    figures = [found for found in map(figure, cells) if found]
    hours = [hours_in(found.size, found.unit or column.heading.unit) for found in figures]
    if (
        mission
        and column.facts & {"life", "interval", "period"}
        and min(hours, default=0) >= hours_in(*mission)
    ):
        return None
    role = "mission_time" if len(set(cells)) == 1 and not mission else "ROLE"
    return "may bear on how long the parts last, but is not understood", role


def _doubt_of_quantity(table: Table, column: Column, groups: Groups) -> tuple[str, str] | None:
    sizes = [found.size for found in map(figure, column.sample(table.rows)) if found]
    said = (words_of(cell).meanings for row in table.remarks for cell in row.cells[:5] if cell)
    is_bill = any("bill" in meanings for meanings in said) or any(
        c.facts & {"extended", "total"} and c.facts & {"cost", "money"} for c in table.columns
    )
    has_choices = any(len(rows) > 1 for rows in groups)
    is_index = column.heading.name == "n" and sizes == list(range(1, len(sizes) + 1))
    if is_index or (set(sizes) == {1} and not (is_bill and has_choices)):
        return None
    if has_choices and (is_bill or not _is_uniform(column, groups)):
        return (
            "gives each line a quantity, as a bill of materials does, but the rows of a subsystem "
            "are alternatives. If all are needed, give each line a subsystem of its own",
            "required",
        )
    return "could be the number that must work, that is fitted or that is in stock", "required"


def _doubt_of_text(table: Table, column: Column, cells: Sequence[str]) -> tuple[str, str] | None:
    facts, texts = column.facts, [words_of(cell) for cell in list({*cells})[:50]]
    said = {meaning for words in texts for meaning in words.meanings}
    if facts & {"notes", "name"}:
        return None
    is_shapeless = said & {"weibull", "erlang"} and not table.having(
        "weibull_shape", "erlang_shape"
    )
    if "distribution" in facts and ("other_life" in said or is_shapeless):
        return "names a life other than exponential, or Weibull or Erlang with a shape", "ROLE"
    names_spares = any("standby" in words.meanings and not words.unknown for words in texts)
    if facts & {"standby", "redundancy"} or (names_spares and not table.get("redundancy")):
        return "seems to say how the spares are kept", "redundancy"
    is_counted = any(AT_LEAST.match(cell.lower()) for cell in cells)
    if is_counted and facts & {"required", "working"} and not facts & {"used", "harmless"}:
        return _NOT_UNDERSTOOD, "required"
    has_cause = "common_cause" in facts and said != {"no"}
    is_optional = facts >= {"yes_no", "required"} and "no" in said and "unknown" not in facts
    if has_cause or is_optional or facts >= {"yes_no", "identical"}:
        return _NOT_UNDERSTOOD, "ROLE"
    if "path" in facts and "unknown" not in facts and 1 < len({*cells}) < len(cells):
        return "may name trains in parallel", "train"
    return None


def _name_resources(table: Table) -> None:
    """A resource keeps its unit only where that tells it from another."""
    redundancy = table.get("redundancy")
    waits = redundancy and any(
        words_of(cell).meanings & {"cold", "warm", "yes"}
        for cell in {*redundancy.sample(table.rows)}
    )
    for column in table.having(RESOURCE):
        is_drawn = column.facts & {"working", "period"} and not column.facts & {"weight", "volume"}
        if waits and is_drawn and not column.is_stated:
            column.role = "running_uses"
    for role in USES:
        columns = table.having(role)
        for column in columns:
            name = re.sub(r"^(running[ _]uses|uses|formulas)[. _]+(?=.)", "", column.heading.name)
            if role == "formulas":
                name = re.sub(r"[ _]*\b(formulas?|formel|formule|equation)\b( for| of)?", "", name)
            column.name = name.strip(" _") or column.heading.name
        times = Counter(column.name for column in columns)
        for column in columns:
            column.name = column.name if times[column.name] == 1 else column.heading.title.lower()
        for name, count in Counter(column.name for column in columns).items():
            if count > 1:
                raise InputError(f"there are two {quoted(name)} columns. Keep one.")
    check_count(len({column.name for column in table.having(*USES)}), "resources")
