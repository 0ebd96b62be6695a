"""Blocks within blocks.

A block is a number. Subsystems come first; each group takes the next number after its members.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from rapkit.errors import InputError
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS, Diagram, voting_diagram

Chance = TypeVar("Chance", bound=Any)

MAX_DEPTH = 200


class Mesh(NamedTuple):
    """The logic of a group that is not k-out-of-n. Members are numbered by their place in it."""

    paths: tuple[tuple[int, ...], ...]
    diagram: Diagram


class Group(NamedTuple):
    """It works if `needed` of its members do or, if it is a mesh, all those on one path."""

    members: tuple[int, ...]
    needed: int = 0
    mesh: Mesh | None = None
    name: str = ""

    @property
    def is_series(self) -> bool:
        return self.needed == len(self.members)

    @property
    def is_parallel(self) -> bool:
        return self.needed == 1 and not self.is_series

    @property
    def diagram(self) -> Diagram:
        return self.mesh.diagram if self.mesh else voting_diagram(self.needed, len(self.members))

    def odds(self, members: Sequence[tuple[Chance, Chance]]) -> tuple[Chance, Chance]:
        """The chances that it works and that it fails. Neither is found by subtraction."""
        if self.is_series:
            return _all_or_not(members)
        if self.is_parallel:
            return _all_or_not([pair[::-1] for pair in members])[::-1]
        diagram = self.diagram
        chances: dict[int, Any] = {FAILED: 0, WORKS: 0, ROOT: 1}
        for place, level in zip(diagram.order, diagram.levels, strict=True):
            following: dict[int, Any] = {}
            for node, chance in chances.items():
                for child, branch in zip(level[node], members[place], strict=True):
                    following[child] = following.get(child, 0) + chance * branch
            chances = following
        return chances[WORKS], chances[FAILED]


def _all_or_not(events: Sequence[tuple[Chance, Chance]]) -> tuple[Chance, Chance]:
    every, some_not = events[0]
    for happens, does_not in events[1:]:
        every, some_not = every * happens, some_not + every * does_not
    return every, some_not


class Nesting:
    """Collects groups from the inside out."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._groups: dict[int, Group] = {}
        self._depths = [0] * len(names)
        self.first = list(range(len(names)))  # each block's earliest subsystem

    def add(self, group: Group) -> int:
        """The new block's number. An unnamed series in a series is merged, as is a parallel."""
        members = group.members
        if len(members) == 1 and not group.name:
            return members[0]
        if group.is_series or group.is_parallel:
            members = tuple(inner for member in members for inner in self._spliced(member, group))
            group = group._replace(members=members, needed=len(members) if group.is_series else 1)
        self._groups[len(self.first)] = group
        self.first.append(min(self.first[member] for member in members))
        self._depths.append(1 + max(self._depths[member] for member in members))
        if self._depths[-1] > MAX_DEPTH:
            raise InputError(f"blocks are nested over {MAX_DEPTH} deep. Split the system.")
        return len(self.first) - 1

    def groups(self) -> tuple[Group, ...]:
        """All of them, numbered without gaps. The last is the system."""
        count = len(self.names)
        number = {block: count + place for place, block in enumerate(self._groups)}
        return tuple(
            group._replace(members=tuple(number.get(member, member) for member in group.members))
            for group in self._groups.values()
        ) or (Group((0,), 1),)

    def in_order(self, blocks: Iterable[int]) -> list[int]:
        return sorted(blocks, key=self.first.__getitem__)

    def _spliced(self, member: int, outer: Group) -> tuple[int, ...]:
        inner = self._groups.get(member)
        if inner and not inner.name and (inner.is_series if outer.is_series else inner.is_parallel):
            return self._groups.pop(member).members
        return (member,)
