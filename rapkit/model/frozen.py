"""Setting the fields of a frozen dataclass."""

from typing import TypeVar

Frozen = TypeVar("Frozen")


def assign(frozen: object, **values: object) -> None:
    """Set fields of a frozen dataclass while it is being built."""
    vars(frozen).update(values)


def changed(part: Frozen, **values: object) -> Frozen:
    """A copy with some fields set, and nothing checked again."""
    copy = object.__new__(type(part))
    vars(copy).update(vars(part), **values)
    return copy
