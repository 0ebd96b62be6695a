"""The subsystems that a table's `same_as` column ties together, one by one or as whole trains."""

import dataclasses
import re
from collections.abc import Sequence

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.formats.sheets.building.trains import Member
from rapkit.formats.sheets.building.values import TableValues
from rapkit.formats.sheets.titles import squeezed
from rapkit.model.subsystem import Subsystem

Path = tuple[str, ...]


def with_twins(values: TableValues, members: Sequence[Member]) -> list[Member]:
    """The members, each with its twin's full name. One that lists no parts takes its twin's."""
    column = values.table.get("same_as")
    if column is None:
        return list(members)
    names = {squeezed(member.name): member for member in members}
    names |= {member.name: member for member in members}
    trains: dict[Path, list[Member]] = {}
    for member in members:
        for end in range(2, len(member.path) + 1, 2):
            trains.setdefault(_key(member.path[:end]), []).append(member)
    replaced: dict[str, list[Member]] = {}
    followed: dict[Path, Path] = {}
    for member in members:
        if (cell := values.shared(["same_as"], member.rows).get("same_as")) is None:
            continue
        place = column.place(next(row for row in member.rows if column.cell(row)))
        with located(place):
            twin = names.get(cell) or names.get(squeezed(cell))
            train = None if twin else _train_named(cell, member, trains)
            if train is None:
                twin = twin or _namesake(cell, member, members)
                replaced[member.name] = [_following(member, twin, place)]
            elif (own := _key(member.path[: len(train)])) not in followed:
                followed[own] = train
                replaced = _paired(trains[own], trains[train], len(train), place) | replaced
            elif followed[own] != train:
                raise InputError("this train is already the same as another. Name one.")
    return [new for member in members for new in replaced.get(member.name, [member])]


def _key(steps: Sequence[str]) -> Path:
    """A train's path without case, and with "Train A" the same as "A"."""
    return tuple(re.sub("^train(?=.)", "", squeezed(step)) for step in steps)


def _train_named(cell: str, member: Member, trains: dict[Path, list[Member]]) -> Path | None:
    """The train with this path, or with this name in the innermost group that holds the member."""
    steps, own = _key(re.split("[/>]", cell)), _key(member.path)
    paths = (own[: end - len(steps)] + steps for end in range(len(own), len(steps) - 1, -2))
    return next((path for path in paths if path in trains), None)


def _namesake(cell: str, member: Member, members: Sequence[Member]) -> Member:
    """The subsystem that "Pump" or "Pump A" means, where several trains have a Pump."""
    alike = [m for m in members if m is not member and squeezed(cell) in map(squeezed, m.aliases)]
    if not alike:
        trains = dict.fromkeys(m.label for m in members if m.path)
        raise unknown("subsystem or train", cell, [*(m.name for m in members), *trains])
    return alike[0]


def _following(member: Member, twin: Member, place: str) -> Member:
    rows = member.rows if member.has_parts else twin.rows
    return member._replace(rows=rows, same_as=twin.name, twin_place=place)


def _paired(
    ours: Sequence[Member], theirs: Sequence[Member], depth: int, place: str
) -> dict[str, list[Member]]:
    """What becomes of each member of a train that is the same as another train."""
    first = ours[0]
    if not ours[1:] and not first.has_parts:  # one row stands for the whole train
        copies = [
            _following(first, twin, place)._replace(
                name=f"{twin.aliases[0]} ({' / '.join(filter(None, path))})",
                path=path,
                needed=twin.needed,
            )
            for twin in theirs
            for path in [first.path[:depth] + twin.path[depth:]]
        ]
        return {first.name: copies}
    if len(ours) != len(theirs):
        raise InputError(
            f"train {quoted(first.label)} and train {quoted(theirs[0].label)} have {len(ours)} and "
            f"{len(theirs)} subsystems. Give both the same, or name each subsystem's twin."
        )
    by_name = {twin.aliases[0]: twin for twin in theirs}
    if len(by_name) == len(ours) and by_name.keys() == {member.aliases[0] for member in ours}:
        theirs = [by_name[member.aliases[0]] for member in ours]
    return {m.name: [_following(m, twin, place)] for m, twin in zip(ours, theirs, strict=True)}


def aligned(subsystems: Sequence[Subsystem]) -> list[Subsystem]:
    """Twins hold the same counts by position, so those with the same types get one order."""
    orders: dict[frozenset[str], list[str]] = {}
    tied = {name for s in subsystems if s.same_as for name in (s.name, s.same_as)}

    def in_order(subsystem: Subsystem) -> Subsystem:
        types = {component.name: component for component in subsystem.components}
        order = orders.setdefault(frozenset(types), list(types))
        return dataclasses.replace(subsystem, components=tuple(types[name] for name in order))

    return [in_order(s) if s.name in tied else s for s in subsystems]
