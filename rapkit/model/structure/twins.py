"""Twins: subsystems that hold the same counts, because `same_as` ties them together."""

from collections.abc import Sequence
from typing import TypeAlias

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.model.display.wording import counted
from rapkit.model.subsystem import Subsystem

# Each set has two or more subsystems, by their numbers. The one that the others follow comes first.
Twins: TypeAlias = tuple[tuple[int, ...], ...]


def twins_of(subsystems: Sequence[Subsystem]) -> Twins:
    """Raises an InputError for an unknown name, a circle, or unequal numbers of types."""
    followers = [i for i, subsystem in enumerate(subsystems) if subsystem.same_as is not None]
    numbers = {s.name: i for i, s in enumerate(subsystems)} if followers else {}
    leaders: dict[int, int] = {}
    for i in followers:
        chain = {i: None}  # an ordered set
        while i not in leaders and (name := subsystems[i].same_as) is not None:
            with located("subsystem", subsystems[i].name):
                if name not in numbers:
                    raise unknown("subsystem in same_as", name, numbers)
                _check_types(subsystems[i], subsystems[numbers[name]])
                if (i := numbers[name]) in chain:
                    circle = [*chain][[*chain].index(i) :]
                    raise _circle([subsystems[member].name for member in circle])
            chain[i] = None
        leaders |= dict.fromkeys(chain, leaders.get(i, i))
    sets: dict[int, list[int]] = {}
    for i in followers:
        sets.setdefault(leaders[i], [leaders[i]]).append(i)
    return tuple(sorted(map(tuple, sets.values())))


def leaders_of(twins: Twins, size: int) -> list[int]:
    """For each subsystem, the one whose counts it takes: the first of its twins, or itself."""
    leaders = list(range(size))
    for members in twins:
        for i in members:
            leaders[i] = members[0]
    return leaders


def _check_types(subsystem: Subsystem, other: Subsystem) -> None:
    if len(subsystem.components) != len(other.components):
        raise InputError(
            f"it has {counted(len(subsystem.components), 'type')}, but is the same_as "
            f"{quoted(other.name)}, which has {len(other.components)}. Give both the same types, "
            "in the same order."
        )


def _circle(names: list[str]) -> InputError:
    steps = " -> ".join([*map(quoted, names[:6]), *["..."] * (len(names) > 6), quoted(names[0])])
    return InputError(f"same_as goes in a circle: {steps}. Drop it from one of them.")
