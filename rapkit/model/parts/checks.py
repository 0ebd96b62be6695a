"""Checks of the values that components, subsystems and problems share."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Literal, Protocol, TypeAlias, TypeVar

from rapkit.errors import InputError, quoted, unknown
from rapkit.model import numbers

Cap: TypeAlias = int | Literal["none"] | None
STRATEGIES = ("active", "cold", "warm")


class HasName(Protocol):
    @property
    def name(self) -> str: ...


Named = TypeVar("Named", bound=HasName)


def checked_name(name: object, what: str) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int) or not str(name).strip():
        raise InputError(f"the name of a {what} is {quoted(name)}. Give some text.")
    return str(name)


def checked_cap(cap: object) -> int | Literal["none"]:
    if isinstance(cap, str) and cap.strip().lower() == "none":
        return "none"
    try:
        return numbers.whole(cap, "max_components")
    except InputError:
        raise InputError(
            f'max_components is {quoted(cap)}. Give a whole number from 1, or "none".'
        ) from None


def checked_mixing(mixing: object) -> bool:
    if not isinstance(mixing, bool):
        raise InputError(f"mixing is {quoted(mixing)}. Give true or false.")
    return mixing


def checked_redundancy(redundancy: object) -> tuple[str, ...]:
    given = redundancy if isinstance(redundancy, list | tuple) and redundancy else [redundancy]
    chosen = set()
    for name in given:
        if not isinstance(name, str):
            raise InputError(
                f'redundancy is {quoted(redundancy)}. Give "active", "cold", "warm", or a list.'
            )
        if name.strip().lower() not in STRATEGIES:
            raise unknown("redundancy", name, STRATEGIES)
        chosen.add(name.strip().lower())
    return tuple(name for name in STRATEGIES if name in chosen)


def checked_standby(redundancy: object, switch: object, switch_mission: object) -> dict[str, Any]:
    """The keys that a subsystem takes from its problem unless it has its own."""
    return {
        "redundancy": None if redundancy is None else checked_redundancy(redundancy),
        "switch": optional(numbers.probability, switch, "switch"),
        "switch_mission": optional(numbers.probability, switch_mission, "switch_mission"),
    }


def optional(check: Callable[[object, str], float], value: object, what: str) -> float | None:
    return None if value is None else check(value, what)


def checked_members(members: Iterable[Named], kind: type[Named]) -> tuple[Named, ...]:
    what = kind.__name__.lower()
    items = tuple(members) if isinstance(members, Iterable) else (members,)
    if not items:
        raise InputError(f"there are no {what}s. Add at least one.")
    if not all(isinstance(item, kind) for item in items):
        raise InputError(f"{what}s must be a list of rapkit.{kind.__name__}.")
    name, times = Counter(item.name for item in items).most_common(1)[0]
    if times > 1:
        raise InputError(f"{what} {quoted(name)} appears {times} times. Rename or remove one.")
    return items
