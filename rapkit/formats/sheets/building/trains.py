"""The block diagram that a table's train column describes.

Subsystems of one train are in series, and trains are in parallel. "Pumping / A" is train A of the
group Pumping, and "Pumping / A / Filters / 1" a train within that train.
"""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.formats.sheets.building.values import TableValues
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.vocabulary import words_of


class Member(NamedTuple):
    """A subsystem, and where it stands in the diagram."""

    name: str
    rows: list[TableRow]
    path: tuple[str, ...] = ()  # a group, a train of it, a group within that train, and so on
    needed: int | None = None  # how many trains of its innermost group must work
    place: str = ""
    label: str = ""  # what its train cell says
    has_parts: bool = True
    same_as: str | None = None
    twin_place: str = ""  # of the cell that says so

    @property
    def aliases(self) -> tuple[str, str]:
        """Its name without its train's, and with it: "Pump" and "Pump A"."""
        bare = self.name.removesuffix(f" ({self.label})")
        return bare, f"{bare} {self.label}"


def members_of(values: TableValues) -> list[Member]:
    """The table's subsystems. A name that several trains share gets the train's after it."""
    groups, column = values.table.by_subsystem(), values.table.get("train")
    if column is None:
        return [Member(name, rows) for name, rows in groups.items()]
    members = []
    for name, rows in groups.items():
        by_train: dict[str | None, list[TableRow]] = {}
        label = next(filter(None, (values.at("train", row) for row in rows)), None)
        for row in rows:
            label = values.at("train", row) or label
            by_train.setdefault(label, []).append(row)
        for label, own in by_train.items():
            with located(place := column.place(own[0])):
                path = _path_of(label)
            needed = values.shared(["trains_required"], own).get("required")
            full_name = f"{name} ({label})" if len(by_train) > 1 else name
            members.append(Member(full_name, own, path, needed, place, label or ""))
    return sorted(members, key=lambda member: member.rows[0].number)


def _path_of(cell: str | None) -> tuple[str, ...]:
    words = words_of(cell or "")
    if not cell or (words.meanings & {"common", "no"} and not words.unknown and len(cell) > 1):
        return ()
    steps = tuple(step.strip() for step in re.split("[/>]", cell))
    if (
        (len(steps) == 1 and re.search(r"[&+,;]| and ", cell))
        or not all(steps)
        or (steps[1:] and (len(steps) % 2 or len(steps[0]) == 1))
    ):
        raise InputError(
            f"{quoted(cell)} is no train. Write one train (A), its group and the train "
            '(Pumping / A), or "common".'
        )
    return steps if steps[1:] else ("", *steps)


def blocks_of(members: Sequence[Member]) -> dict[str, Any] | None:
    """The nested groups, or None if there are too few trains for any to be in parallel."""
    if len({member.path for member in members} - {()}) < 2:
        return None
    _check_gaps(members)
    return {"series": _in_series(members, 0)}


def _check_gaps(members: Sequence[Member]) -> None:
    """Refuse a subsystem between trains that is in none.

    Its empty cell may mean "as above", or it may separate two groups of trains that have no names.
    """
    inside = [index for index, member in enumerate(members) if member.path[:1] == ("",)]
    for before, after in itertools.pairwise(inside):
        between = [member for member in members[before + 1 : after] if not member.path]
        if between and (
            not between[0].label or members[after].path not in {m.path for m in members[:after]}
        ):
            raise InputError(
                f"{between[0].place}: {quoted(between[0].name)} stands between trains, and is in "
                "none. Name its train; or, if it parts two groups of trains, name those, as in "
                "Pumping / A."
            )


def _in_series(members: Sequence[Member], depth: int) -> list[Any]:
    groups: dict[tuple[str, ...], list[Member]] = {}
    for member in members:
        key = (member.path[depth].casefold(),) if member.path[depth:] else ("", member.name)
        groups.setdefault(key, []).append(member)
    return [
        alike[0].name if key[1:] else _in_parallel(alike, depth) for key, alike in groups.items()
    ]


def _in_parallel(members: Sequence[Member], depth: int) -> dict[str, Any]:
    if depth > 60:
        raise InputError(f"{members[0].place}: the trains are nested too deeply. Flatten them.")
    trains: dict[str, list[Member]] = {}
    for member in members:
        trains.setdefault(member.path[depth + 1].casefold(), []).append(member)
    blocks = [
        {"series": _in_series(train, depth + 2), "name": _title(train[0].path[depth + 1])}
        for train in trains.values()
    ]
    stating = [m for m in members if m.needed and len(m.path) == depth + 2]
    for member in stating:
        if member.needed != stating[0].needed:
            raise InputError(
                f"{member.place}: {member.needed} trains are required here, but "
                f"{stating[0].needed} for {quoted(stating[0].name)}. State it once."
            )
    needed = stating[0].needed if stating else 1
    group = {"parallel": blocks} if needed == 1 else {"at_least": needed, "of": blocks}
    return group | ({"name": members[0].path[depth]} if members[0].path[depth] else {})


def _title(train: str) -> str:
    return f"train {train}" if len(train) < 3 else train
