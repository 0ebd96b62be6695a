"""A structure written as nested groups: `series`, `parallel`, and `at_least` some `of` a list."""

from collections.abc import Mapping
from typing import Any

from rapkit.errors import InputError, about, located, quoted, unknown
from rapkit.model.numbers import whole
from rapkit.model.parts.checks import checked_name
from rapkit.model.structure.groups import Group, Nesting

MAX_WRITTEN_DEPTH = 30
LISTS = ("series", "parallel", "of")
KEYS = ("name", "at_least", *LISTS)
EXAMPLE = '{ series = ["a", { parallel = ["b", "c"] }, { at_least = 2, of = ["d", "e", "f"] }] }'


def nest_blocks(blocks: object, nesting: Nesting) -> dict[str, Any]:
    """Add the groups, and return a checked copy of `blocks` as plain data."""
    if not isinstance(blocks, Mapping):
        raise InputError(f"give one group that holds every subsystem, as in {EXAMPLE}.")
    reader = _Reader(nesting)
    copy = reader.group(blocks, ())[1]
    if missing := [name for name in nesting.names if name not in reader.places]:
        others = f" (nor are {len(missing) - 1:,} more)" * (len(missing) > 1)
        raise about(
            "subsystem",
            missing[0],
            f"is in no group{others}, so it cannot affect the system. Put it in one, or remove it.",
        )
    return copy


class _Reader:
    def __init__(self, nesting: Nesting) -> None:
        self.nesting = nesting
        self.numbers = {name: i for i, name in enumerate(nesting.names)}
        self.places: dict[str, tuple[str, ...]] = {}  # where each subsystem was named

    def group(self, given: Mapping[Any, Any], place: tuple[str, ...]) -> tuple[int, dict[str, Any]]:
        if len(place) >= MAX_WRITTEN_DEPTH:
            raise InputError(
                f"groups are nested over {MAX_WRITTEN_DEPTH} deep. Merge a series within a series, "
                "or a parallel within a parallel; or give the diagram as edges."
            )
        with located(_place_text(place)):
            key, copy = _checked_group(given)
        label = quoted(copy["name"]) if "name" in copy else "at_least" if key == "of" else key
        read = [
            self._block(item, (*place, f"item {position} of {label}"))
            for position, item in enumerate(copy[key], 1)
        ]
        members, copy[key] = tuple(block for block, _ in read), [item for _, item in read]
        needed = copy.get("at_least", len(members) if key == "series" else 1)
        return self.nesting.add(Group(members, needed, name=copy.get("name", ""))), copy

    def _block(self, item: object, place: tuple[str, ...]) -> tuple[int, object]:
        if isinstance(item, Mapping):
            return self.group(item, place)
        with located(_place_text(place)):
            if isinstance(item, bool) or not isinstance(item, str | int):
                raise InputError(
                    f"{quoted(item)} is no block. Give a subsystem's name, or a group such as "
                    '{ series = ["a", "b"] }.'
                )
            if (name := str(item)) not in self.numbers:
                raise unknown("subsystem", name, self.numbers)
            if name in self.places:
                raise about(
                    "subsystem",
                    name,
                    f"is named twice, first as {_place_text(self.places[name])}. Name it once; "
                    "if branches share it, give the diagram as edges or paths.",
                )
        self.places[name] = place
        return self.numbers[name], name


def _checked_group(given: Mapping[Any, Any]) -> tuple[str, dict[str, Any]]:
    """The key of its list of members, and a copy."""
    for key in given:
        if key not in KEYS:
            raise unknown("key", str(key), KEYS)
    lists = [key for key in LISTS if key in given]
    if len(lists) != 1 or ("at_least" in given) != (lists == ["of"]):
        raise InputError(f"give one of series, parallel, or at_least with of, as in {EXAMPLE}.")
    (key,), copy = lists, dict[str, Any]()
    if not isinstance(members := given[key], list | tuple):
        raise InputError(f'{key} is {quoted(members)}. Give a list, as in ["a", "b"].')
    if not members:
        raise InputError(f"the group is empty. Name its blocks in {key}, or remove it.")
    if "name" in given:
        copy["name"] = checked_name(given["name"], "group")
    if key == "of":
        copy["at_least"] = whole(given["at_least"], "at_least", most=len(members))
    return key, copy | {key: members}


def _place_text(place: tuple[str, ...]) -> str:
    return " in ".join(place[:-4:-1]) + " in ..." * (len(place) > 3) or "the outermost group"
