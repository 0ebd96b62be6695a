"""Why a column that has no role may yet bear on the answer, so that it must not be passed over."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rapkit.formats.sheets.arrangements import AT_LEAST
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.reading.working import Groups, WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import IGNORE, LIVES, RESOURCE
from rapkit.formats.sheets.table.times import hours_in, mission_of
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.units import unit_of

# The facts that make a column of numbers bear on the answer, each with the likeliest role.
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
_MAY_BEAR_ON_LIFE = "may bear on how long the parts last, but is not understood"
_MOST_FITTED = 100  # a larger quantity is no number of units in a subsystem
_LARGEST_FACTOR = 20  # a larger figure is no multiplier of a failure rate
_FAILING = {"failure", "failure_rate", "mtbf", "reliability", "common_cause", "weibull"}
_NO_RULE = {"place", "notes", "number", "name", "subsystem", "component", "option", "equipment"}
_NO_RULE |= {"system", "capacity", "demand"}


class Doubt(NamedTuple):
    why: str  # completes a sentence that begins with the column's title
    role: str = "ROLE"  # the likeliest, to suggest in a flag


def doubt_of(table: WorkingTable, column: WorkingColumn, groups: Groups) -> Doubt | None:
    facts, cells = column.facts, column.sample(table.rows)
    if "text" in facts:
        return _doubt_of_text(table, column, cells)
    sizes = [found.size for found in map(figure, cells) if found] or [0]
    if "limit" in facts and "unknown" not in facts and not facts & {"irrelevant", "resource"}:
        is_overruled = table.request.wanted and len(set(cells)) == 1
        column.reason = "limits come from --limit"
        return None if is_overruled else Doubt("holds limits, which come from --limit", RESOURCE)
    if facts & {"cost", "money"} and re.search(r"(?i)(per|/|pro) ?(10+\b|pack|box)", column.title):
        return Doubt("is not the price of one unit", RESOURCE)
    # A share or a failure figure is no resource, even if its title has a word such as "power".
    is_share = facts & {"percent", "portion"} and "fractions" in facts
    if is_share and facts & {"used", "working", "duty", "time"} and "cost" not in facts:
        return Doubt(_NOT_UNDERSTOOD, "duty")
    if facts & _FAILING and not facts & {"cost", "money", "physical", "target"}:
        return Doubt(_NOT_UNDERSTOOD)
    if facts & {"used", "money", "target"}:
        return None
    if _is_like_a_demand(table, column, groups):
        return Doubt("looks like a demand, but no column gives the capacities", "demand")
    if "physical" in facts or ("irrelevant" in facts and "factor" not in facts):
        return None
    is_quantity = facts >= {"quantity", "whole"} and min(sizes) <= _MOST_FITTED
    if is_quantity and not facts & {"standby", "redundancy", "required"}:
        return _doubt_of_quantity(table, column, groups)
    if "factor" in facts and min(sizes) > _LARGEST_FACTOR and "percent" not in facts:
        return None
    if "timed" in facts:
        return _doubt_of_time(table, column, cells)
    if bearing := next((role for fact, role in _BEARING.items() if fact in facts), None):
        is_rating = facts & {"capacity", "demand"} and "percent" in facts and table.get("required")
        return None if is_rating else Doubt(_NOT_UNDERSTOOD, bearing)
    if facts >= {"probability", "fractions"}:
        return Doubt(_NOT_UNDERSTOOD)
    is_rate = "per_time" in facts and not any(map(unit_of, column.parsed.unknown))
    is_throughput = is_rate and hours_in(min(sizes), column.unit) > 0.05
    if facts & _BEARING_ON_A_LIFE and table.having(*LIVES) and not is_throughput:
        return Doubt(_MAY_BEAR_ON_LIFE)
    if _is_like_a_rule(table, column, groups):
        return Doubt("has one small number for each subsystem, as a rule would", "required")
    return None


def _is_like_a_demand(table: WorkingTable, column: WorkingColumn, groups: Groups) -> bool:
    facts = column.facts
    is_asked = facts & {"demand", "required"} and ("irrelevant" not in facts or "flow" in facts)
    if not is_asked or "has_unit" not in facts:
        return False
    others = (c.facts for c in table.having("", RESOURCE, IGNORE) if c is not column)
    has_rating = any(f & {"physical", "capacity", "per_time"} and "weight" not in f for f in others)
    has_gaps = len(column.filled(table.rows)) < len(table.rows)
    return has_gaps or (has_rating and column.is_uniform(groups))


def _is_like_a_rule(table: WorkingTable, column: WorkingColumn, groups: Groups) -> bool:
    facts, cells = column.facts, column.sample(table.rows)
    is_small = "counts" in facts or ("whole" not in facts and "fractions" in facts)
    is_shared = column.is_uniform(groups) and not re.fullmatch(r"\w ?\d+", column.parsed.name)
    if all(len(rows) == 1 for rows in groups):  # then only its values can suggest a rule
        is_shared &= bool(table.request.wanted) and {"1"} < {*cells} <= {"1", "2", "3", "4"}
    is_bound = facts & {"min", "max"} and "counts" in facts
    return bool(is_bound or (is_small and is_shared)) and not facts & _NO_RULE


def _doubt_of_time(
    table: WorkingTable, column: WorkingColumn, cells: Sequence[str]
) -> Doubt | None:
    """A service life or an overhaul interval does not matter if the mission ends first."""
    if not table.having(*LIVES) or not column.facts & _BEARING_ON_A_LIFE:
        return None
    mission = mission_of(table)
    figures = [found for found in map(figure, cells) if found]
    hours = [hours_in(found.size, found.unit or column.unit) for found in figures]
    outlasts = mission and min(hours, default=0) >= hours_in(*mission)
    if outlasts and column.facts & {"life", "interval", "period"}:
        return None
    role = "mission_time" if len(set(cells)) == 1 and not mission else "ROLE"
    return Doubt(_MAY_BEAR_ON_LIFE, role)


def _doubt_of_quantity(table: WorkingTable, column: WorkingColumn, groups: Groups) -> Doubt | None:
    sizes = [found.size for found in map(figure, column.sample(table.rows)) if found]
    said = (words_of(cell).meanings for row in table.captions for cell in row.cells[:5] if cell)
    is_bill = any("bill" in meanings for meanings in said) or any(
        c.facts & {"extended", "total"} and c.facts & {"cost", "money"} for c in table.columns
    )
    has_choices = any(len(rows) > 1 for rows in groups)
    is_index = column.parsed.name == "n" and sizes == list(range(1, len(sizes) + 1))
    if is_index or (set(sizes) == {1} and not (is_bill and has_choices)):
        return None
    if has_choices and (is_bill or not column.is_uniform(groups)):
        return Doubt(
            "gives each line a quantity, as a bill of materials does, but the rows of a subsystem "
            "are alternatives. If all are needed, give each line a subsystem of its own",
            "required",
        )
    return Doubt(
        "could be the number that must work, that is fitted or that is in stock", "required"
    )


def _doubt_of_text(
    table: WorkingTable, column: WorkingColumn, cells: Sequence[str]
) -> Doubt | None:
    facts, texts = column.facts, [words_of(cell) for cell in list(dict.fromkeys(cells))[:50]]
    said = {meaning for words in texts for meaning in words.meanings}
    if facts & {"notes", "name"}:
        return None
    has_shape = table.having("weibull_shape", "erlang_shape")
    is_shapeless = said & {"weibull", "erlang"} and not has_shape
    if "distribution" in facts and ("other_life" in said or is_shapeless):
        return Doubt("names a life other than exponential, or Weibull or Erlang with a shape")
    names_spares = any("standby" in words.meanings and not words.unknown for words in texts)
    if facts & {"standby", "redundancy"} or (names_spares and not table.get("redundancy")):
        return Doubt("seems to say how the spares are kept", "redundancy")
    is_counted = any(AT_LEAST.match(cell.lower()) for cell in cells)
    if is_counted and facts & {"required", "working"} and not facts & {"used", "irrelevant"}:
        return Doubt(_NOT_UNDERSTOOD, "required")
    has_cause = "common_cause" in facts and said != {"no"}
    is_optional = facts >= {"yes_no", "required"} and "no" in said and "unknown" not in facts
    if has_cause or is_optional or facts >= {"yes_no", "identical"}:
        return Doubt(_NOT_UNDERSTOOD)
    if "path" in facts and "unknown" not in facts and 1 < len({*cells}) < len(cells):
        return Doubt("may name trains in parallel", "train")
    return None
