"""A condition that all subsystems meet at once, such as a storm or a peak in demand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.model.frozen import assign
from rapkit.model.numbers import Numeric
from rapkit.model.parts import keys
from rapkit.model.parts.checks import checked_name

MAX_CONDITIONS = 50_000  # a year of quarter hours is 35,040


@dataclass(frozen=True, init=False)
class Condition:
    """A state of the world. Given the state, the subsystems fail independently.

    `share` is its weight: a chance, a share of time, or hours. `load` multiplies every demand, and
    `stress` every hazard. Each may be written as a percentage, such as "80%".
    """

    share: float
    name: str | None = None
    load: float = 1
    stress: float = 1

    def __init__(
        self, share: Numeric, *, name: str | None = None, load: Numeric = 1, stress: Numeric = 1
    ) -> None:
        assign(self, **keys.checked(keys.CONDITION, locals()))
        assign(self, name=None if name is None else checked_name(name, "condition"))


def checked_conditions(given: object) -> tuple[Condition, ...]:
    """Conditions, or mappings with their keys."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"conditions is {quoted(given)}. Give a list, as in [{{share = 0.02, stress = 6}}]."
        )
    entries = list(given)
    if len(entries) > MAX_CONDITIONS:
        raise InputError(
            f"there are {len(entries):,} conditions. Keep to {MAX_CONDITIONS:,} or fewer, by "
            "adding up the shares of those that are alike."
        )
    conditions = tuple(_condition(entry, number) for number, entry in enumerate(entries, 1))
    if conditions and not any(condition.share for condition in conditions):
        raise InputError("the shares of all the conditions are 0. Give at least one a share.")
    return conditions


def _condition(entry: object, number: int) -> Condition:
    if isinstance(entry, Condition):
        return entry
    name = entry.get("name") if isinstance(entry, Mapping) else None
    with located("condition", name) if isinstance(name, str) else located(f"condition {number}"):
        if not isinstance(entry, Mapping):
            raise InputError(f"it is {quoted(entry)}. Give a table, as in {{share = 0.02}}.")
        for key in entry.keys() - keys.CONDITION.keys():
            raise unknown("key", str(key), keys.CONDITION)
        if entry.get("share") is None:
            raise InputError("it has no share. Give its chance, its share of time or its hours.")
        return Condition(**{key: value for key, value in entry.items() if value is not None})
