"""The roles that a column can have, each declared once.

A plain key in `rapkit.model.parts.keys` needs no line here. It is a role by itself: a column
with its name, or one that --column names, is read by the key's kind and passed on as that key.
Add a line for a role that is no key, or for a key whose role has more to say.
"""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import NamedTuple

from rapkit.errors import InputError, quoted, unknown
from rapkit.formats.sheets.titles import parse_title, squeezed
from rapkit.model.numbers import EXACT, PRECISE, exact, plain
from rapkit.model.parts import keys
from rapkit.model.parts.keys import Key, Kind

RESOURCE, IGNORE = "resource", "ignore"


class Group(IntEnum):
    """What a column's cells speak of."""

    NAME = auto()
    PART = auto()  # a key of a component
    USE = auto()  # a key of a component that has a value, and so a column, for each resource
    SUBSYSTEM = auto()  # any of a subsystem's rows may state it
    TRAIN = auto()
    PROBLEM = auto()  # any row may state it
    COUNT = auto()  # a number of units that is no key, but from which keys follow
    OTHER = auto()


class Role(NamedTuple):
    name: str
    group: Group
    kind: Kind | None = None  # how its cells are read; by default, as the key of the same name is
    # For a role that is no key: the key that it gives, and how the value is converted.
    gives: tuple[str, Callable[[float], float | None]] | None = None
    is_measure: bool = (
        False  # it says how reliable a part is; of several in a row, the first counts
    )
    is_near_one: bool = False  # so 0.95 under a title in % is more likely a slip than 0.95%
    in_captions: bool = False  # a title or a footnote may state it for the whole table
    least: int = 1  # of a whole number that is no key
    key: Key | None = None  # filled in from the model


def _complement(probability: float) -> float:
    return plain(EXACT.subtract(1, exact(probability)))


def _reciprocal(rate: float) -> float | None:
    return plain(PRECISE.divide(1, exact(rate))) if rate else None


_DECLARED = (
    Role("subsystem", Group.NAME),
    Role("component", Group.NAME),
    Role("reliability", Group.PART, Kind.PROBABILITY, is_measure=True, is_near_one=True),
    Role("unreliability", Group.PART, is_measure=True),
    Role("weibull_scale", Group.PART, is_measure=True),
    Role("failure_rate", Group.PART, is_measure=True),
    Role("mtbf", Group.PART, is_measure=True),
    Role("availability", Group.PART, is_measure=True, is_near_one=True),
    Role(
        "unavailability",
        Group.PART,
        Kind.PROBABILITY,
        gives=("availability", _complement),
        is_measure=True,
    ),
    Role("reliability_min", Group.PART, Kind.PROBABILITY, is_measure=True, is_near_one=True),
    Role("reliability_max", Group.PART, Kind.PROBABILITY, is_near_one=True),
    Role("stock", Group.PART),
    Role("weibull_shape", Group.PART),
    Role("erlang_shape", Group.PART),
    Role("duty", Group.PART, in_captions=True),
    Role("dormant_failure_rate", Group.PART),
    Role("beta", Group.PART, in_captions=True),
    Role("mttr", Group.PART, in_captions=True),
    Role("repair_rate", Group.PART, Kind.RATE, gives=("mttr", _reciprocal)),
    Role("capacity", Group.PART),
    Role("stress", Group.PART),  # a column for each condition, whose title names it
    Role(RESOURCE, Group.USE, Kind.AMOUNTS),
    Role("line_total", Group.USE, Kind.AMOUNTS),  # what all of a row's quantity uses
    Role("running_uses", Group.USE),
    Role("formulas", Group.USE),
    Role("required", Group.SUBSYSTEM),
    Role("min_components", Group.SUBSYSTEM),
    Role("redundancy", Group.SUBSYSTEM, in_captions=True),
    Role("max_components", Group.SUBSYSTEM, in_captions=True),
    Role("mixing", Group.SUBSYSTEM, in_captions=True),
    Role("switch", Group.SUBSYSTEM, is_near_one=True, in_captions=True),
    Role(
        "switch_failure",
        Group.SUBSYSTEM,
        Kind.PROBABILITY,
        gives=("switch", _complement),
        in_captions=True,
    ),
    Role("switch_mission", Group.SUBSYSTEM, is_near_one=True, in_captions=True),
    Role("demand", Group.SUBSYSTEM, in_captions=True),
    Role("repair_crews", Group.SUBSYSTEM, in_captions=True),
    Role("train", Group.TRAIN, Kind.TEXT),
    Role("trains_required", Group.TRAIN, Kind.WHOLE, in_captions=True),
    Role("mission_time", Group.PROBLEM, in_captions=True),
    Role("measure", Group.PROBLEM, in_captions=True),
    Role("quantity", Group.COUNT, Kind.WHOLE, least=0),
    Role("spares_held", Group.COUNT, Kind.WHOLE, least=0),
    Role("units", Group.COUNT, Kind.WHOLE, least=0),
    Role("status", Group.OTHER),
    Role(IGNORE, Group.OTHER),
)
_KEYS = {Group.PART: keys.COMPONENT, Group.SUBSYSTEM: keys.SUBSYSTEM, Group.PROBLEM: keys.PROBLEM}
# The keys that no column states. A table gives them in other ways, or leaves them to the flags.
_NOT_COLUMNS = {"name", "uses", "components", "subsystems", "limits", "target", "minimize"}
_NOT_COLUMNS |= {
    "paths",
    "edges",
    "blocks",
    "conditions",
    "failure_cost",
    "downtime_cost",
    "horizon",
}


def _with_keys() -> list[Role]:
    """The declared roles with their keys, and a role for each key that has none."""
    roles = {role.name: role for role in _DECLARED}
    for group, table in _KEYS.items():
        for name, key in table.items():
            own_group = Group.USE if key.kind in (Kind.AMOUNTS, Kind.FORMULAS) else group
            role = roles.get(name, Role(name, own_group))
            if name not in _NOT_COLUMNS and role.key is None:
                roles[name] = role._replace(key=key, kind=role.kind or key.kind)
    return sorted(roles.values(), key=lambda role: role.group)


ROLES = {role.name: role for role in _with_keys()}


def _in_group(*groups: Group) -> tuple[str, ...]:
    return tuple(name for name, role in ROLES.items() if role.group in groups)


def _of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(name for name, role in ROLES.items() if role.kind in kinds)


NAMES, OF_A_PART, USES = _in_group(Group.NAME), _in_group(Group.PART), _in_group(Group.USE)
SUBSYSTEM_KEYS, OF_THE_PROBLEM = _in_group(Group.SUBSYSTEM), _in_group(Group.PROBLEM)
COUNTS = _in_group(Group.COUNT)
OF_A_SUBSYSTEM = _in_group(Group.SUBSYSTEM, Group.TRAIN)
MEASURES = tuple(name for name, role in ROLES.items() if role.is_measure)
RATES, TIMED = _of_kind(Kind.RATE), _of_kind(Kind.TIME, Kind.RATE)
LIVES = ("failure_rate", "mtbf", "weibull_scale")
ARRANGEMENTS = ("required", "min_components", "redundancy")  # a cell such as 2oo3 may stand in any
REPEATABLE = (*USES, "stress", "status", IGNORE)  # several columns may have one of these


def stated_role(text: object) -> tuple[str, str]:
    """The role in a --column flag, and any unit after it, as in "mtbf (years)"."""
    name, _, unit = str(text).partition("(")
    known = {squeezed(role): role for role in ROLES} | {"uses": RESOURCE, "blocks": "train"}
    if squeezed(name) not in known:
        error = unknown("role", name.strip(), ROLES)
        raise InputError(f"--column: {error} The roles are: {', '.join(ROLES)}.")
    unit = unit.strip(" )")
    if unit and not parse_title(f"cost ({unit})").units:
        raise InputError(f"--column: the unit {quoted(unit)} is unknown. Give one such as h or kg.")
    return known[squeezed(name)], unit
