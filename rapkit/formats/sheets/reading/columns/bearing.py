"""Whether a column that has no role may yet bear on the answer, or is of a familiar kind."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rapkit.formats.sheets.arrangements import AT_LEAST
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.reading.working import Groups, WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import IGNORE, LIVES, RESOURCE
from rapkit.formats.sheets.table.times import hours_in, mission_of
from rapkit.formats.sheets.titles import USUAL_RESOURCES, resource_meant
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.units import unit_of

# The facts that make a column of numbers bear on the answer, each with the likeliest role.
_BEARING = {
    "standby": "",
    "redundancy": "",
    "common_cause": "beta",
    "switch": "switch",
    "required": "required",
    "working": "required",
    **dict.fromkeys(("failure", "reliability", "unreliability", "factor"), ""),
    **dict.fromkeys(("failure_rate", "mtbf", "weibull", "shape", "erlang", "dormant"), ""),
    **dict.fromkeys(("duty", "voting", "hot", "cold", "warm", "percent", "availability"), ""),
}
_BEARING_ON_A_LIFE = {"repair", "life", "interval", "period", "mission", "scale", "alpha"}
_BEARING_ON_A_LIFE |= {"per_time", "share", "duty", "working", "failure", "mtbf", "dormant"}
_NOT_UNDERSTOOD = "may bear on the answer"
_MAY_BEAR_ON_LIFE = "may bear on how long the parts last"
_MASS_OR_RATING = re.compile(r"(?i)k?g|lbs?|k?v|m?barg?|psig?|[km]?pa|rpm|[kmg]?hz|mm|dba?|°.*")
_POWER = re.compile(r"(?i)[km]?(w|va)|(kilo)?watts?|hp")
_LARGEST_FACTOR = 20  # a larger figure is no multiplier of a failure rate
_FAILING = {"failure", "failure_rate", "mtbf", "reliability", "common_cause", "weibull"}
_NO_RULE = {"place", "notes", "number", "name", "subsystem", "component", "option", "equipment"}
_NAMING = _NO_RULE - {"notes"} | {"system"}
_NO_RULE |= {"system", "capacity", "demand", "level"}


class Bearing(NamedTuple):
    why: str  # completes a sentence that begins with the column's title
    role: str = ""  # the likeliest, to suggest in a flag
    stops: bool = False  # no reading of it is a sensible default, so the table is refused


def bearing_of(table: WorkingTable, column: WorkingColumn, groups: Groups) -> Bearing | None:
    facts, cells = column.facts, column.sample(table.rows)
    if "text" in facts:
        return _bearing_of_text(table, column, cells)
    sizes = column.sizes(table.rows) or [0]
    if "years" in facts and not facts & {"has_unit", *_FAILING}:
        return None
    if (
        "limit" in facts
        and "life" not in facts
        and "unknown" not in facts
        and not facts & {"irrelevant", "resource"}
    ):
        is_overruled = table.request.wanted and len(set(cells)) == 1
        column.reason = "limits come from --limit"
        return (
            None
            if is_overruled
            else Bearing("holds limits, which come from --limit", RESOURCE, True)
        )
    if facts & {"cost", "money"} and re.search(r"(?i)(per|/|pro) ?(10+\b|pack|box)", column.title):
        return Bearing("is not the price of one unit", RESOURCE, stops=True)
    # A share or a failure figure is no resource, even if its title has a word such as "power".
    is_share = facts & {"percent", "portion"} and "fractions" in facts
    if is_share and facts & {"used", "working", "duty", "time"} and "cost" not in facts:
        return Bearing(_NOT_UNDERSTOOD, "duty")
    if facts & _FAILING and not facts & {"cost", "money", "physical", "target"}:
        return Bearing(_NOT_UNDERSTOOD)
    if facts & {"used", "money", "target"}:
        return None
    if _is_like_a_demand(table, column, groups):
        return Bearing("looks like a demand, but no column gives the capacities", "demand")
    if "physical" in facts or ("irrelevant" in facts and "factor" not in facts):
        return None
    if facts >= {"quantity", "whole"} and not facts & {
        "standby",
        "redundancy",
        "required",
        "years",
    }:
        if column.parsed.name == "n" and _is_serial(sizes):
            return None
        flags = "" if table.request.rows else ", for --rows needed or --spares"
        return Bearing(f"may be a quantity{flags}")
    if "factor" in facts and min(sizes) > _LARGEST_FACTOR and "percent" not in facts:
        return None
    if "timed" in facts:
        return _bearing_of_time(table, column, cells)
    if bearing := next((role for fact, role in _BEARING.items() if fact in facts), None):
        is_rating = facts & {"capacity", "demand"} and "percent" in facts and table.get("required")
        return None if is_rating else Bearing(_NOT_UNDERSTOOD, bearing)
    if facts >= {"probability", "fractions"}:
        return Bearing(_NOT_UNDERSTOOD)
    is_rate = "per_time" in facts and not any(map(unit_of, column.parsed.unknown))
    is_throughput = is_rate and hours_in(min(sizes), column.unit) > 0.05
    if facts & _BEARING_ON_A_LIFE and table.having(*LIVES) and not is_throughput:
        return Bearing(_MAY_BEAR_ON_LIFE)
    if _is_like_a_rule(table, column, groups):
        return Bearing("has one small number for each subsystem, as a rule would", "required")
    return None


def is_familiar(table: WorkingTable, column: WorkingColumn, groups: Groups) -> bool:
    """Whether a column of numbers is a known kind of resource, a rating, or an identifier."""
    facts, meanings = column.facts, column.meanings
    if facts & {"pack", "target", "factor"} or (
        facts & {"places", "current"} and "counts" in facts and column.is_uniform(groups)
    ):
        return False
    if facts & {"used", "money"} or resource_meant(column.title) in USUAL_RESOURCES:
        return True
    if "limit" in facts or (
        facts & {"life", "interval", "period"} and "timed" in facts and table.having(*LIVES)
    ):
        return True  # `bearing_of` has found that it is overruled, or that the mission ends first
    if "physical" in facts and _MASS_OR_RATING.fullmatch(column.unit):
        return True
    is_own = table.request.needs_every_row or not column.is_uniform(groups)  # so it is no demand
    if _POWER.fullmatch(column.unit) and is_own and not facts & {"demand", "required"}:
        return True
    if facts & {"irrelevant", "capacity", "years", "notes"} and not facts & {"demand", "required"}:
        return True
    if "level" in facts and table.request.needs_every_row:
        return "unknown" not in facts  # the depth in an indented list, which has a check of its own
    is_bound = meanings and meanings <= {"min", "max"}
    if facts >= {"physical", "plain"} and (is_bound or "symbol_q" in facts):
        return True  # a rating, such as "Max (A)" or the flow "Q (m3/s)"
    sizes = column.sizes(table.rows)
    is_code = meanings & _NAMING and facts & {"number", "plain"} and "has_unit" not in facts
    is_bare = "unknown" in facts or not meanings & _NAMING - {"number"}
    is_index = not meanings and "plain" in facts and _is_serial(sizes) and len(sizes) > 2
    return is_index or bool(is_code and (not is_bare or "counts" not in facts or _is_serial(sizes)))


def _is_serial(sizes: Sequence[float]) -> bool:
    """Whether numbers count the rows, or the subsystems, or the rows within each subsystem."""
    steps = list(pairwise(sizes))
    restarts = all(b in (a + 1, 1) for a, b in steps) and sizes.count(1) <= 2 * sizes.count(2)
    return restarts or all(a < b for a, b in steps) or all(b - a in (0, 1) for a, b in steps)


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


def _bearing_of_time(
    table: WorkingTable, column: WorkingColumn, cells: Sequence[str]
) -> Bearing | None:
    """A service life or an overhaul interval does not matter if the mission ends first."""
    if not table.having(*LIVES) or not column.facts & _BEARING_ON_A_LIFE:
        return None
    if "age" in column.facts and not table.having("weibull_shape", "erlang_shape"):
        return None  # at a constant rate, an old unit is as good as a new one
    mission = mission_of(table)
    figures = [found for found in map(figure, cells) if found]
    hours = [hours_in(found.size, found.unit or column.unit) for found in figures]
    outlasts = mission and min(hours, default=0) >= hours_in(*mission)
    if outlasts and column.facts & {"life", "interval", "period"}:
        return None
    role = "mission_time" if len(set(cells)) == 1 and not mission else ""
    return Bearing(_MAY_BEAR_ON_LIFE, role)


def _bearing_of_text(
    table: WorkingTable, column: WorkingColumn, cells: Sequence[str]
) -> Bearing | None:
    facts, texts = column.facts, [words_of(cell) for cell in list(dict.fromkeys(cells))[:50]]
    said = {meaning for words in texts for meaning in words.meanings}
    if facts & {"notes", "name"}:
        return None
    has_shape = table.having("weibull_shape", "erlang_shape")
    is_shapeless = said & {"weibull", "erlang"} and not has_shape
    if "distribution" in facts and ("other_life" in said or is_shapeless):
        return Bearing(
            "names a life other than exponential, or Weibull or Erlang with a shape", stops=True
        )
    names_spares = any("standby" in words.meanings and not words.unknown for words in texts)
    if facts & {"standby", "redundancy"} or (names_spares and not table.get("redundancy")):
        return Bearing(
            "seems to say how the spares are kept",
            "redundancy",
            stops=not table.request.needs_every_row,
        )
    is_counted = any(AT_LEAST.match(cell.lower()) for cell in cells)
    if is_counted and facts & {"required", "working"} and not facts & {"used", "irrelevant"}:
        return Bearing(_NOT_UNDERSTOOD, "required")
    has_cause = "common_cause" in facts and said != {"no"}
    is_optional = facts >= {"yes_no", "required"} and "no" in said and "unknown" not in facts
    if has_cause or is_optional or facts >= {"yes_no", "identical"}:
        return Bearing(_NOT_UNDERSTOOD)
    if "yes_no" in facts and said >= {"yes", "no"} and "irrelevant" not in facts:
        return Bearing("says yes of some rows and no of others")
    if (
        facts & {"existing", "installed", "twin", "quantity"}
        and not facts & _NO_RULE
        and not all(re.search(r"(19|20)\d\d", cell) for cell in cells)
    ):
        return Bearing(_NOT_UNDERSTOOD)
    is_of_trains = all("train" in words.meanings for words in texts) and len(texts) > 1
    if is_of_trains or (
        "path" in facts and "unknown" not in facts and 1 < len({*cells}) < len(cells)
    ):
        return Bearing("may name trains in parallel", "train")
    return None
