"""The exceptions users see, and helpers for wording them."""

import difflib
import warnings
from collections.abc import Iterable, Mapping
from itertools import islice

SUGGESTED_FROM = 0.5  # the similarity from which `unknown` suggests a name


class InputError(ValueError):
    """Bad input. The message names the place and the cure."""

    subject: tuple[str, str | None] | None = None  # such as ("subsystem", "pumps")


class Unsupported(InputError):
    """Raised by a solver to decline a problem, with the reason."""


class RefereeBeaten(RuntimeError):
    """A feasible design is better than what BRB proved possible: a bug in rapkit."""


class RapkitWarning(UserWarning):
    """Something rapkit assumed or worked around, which the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, RapkitWarning, stacklevel=3)


class located:
    """Prefix any InputError raised inside with the place it concerns, and that place's name.

    It is a class, and quotes the name only after an error, because it is entered several times for
    every component of a problem.
    """

    __slots__ = ("name", "place")

    def __init__(self, place: str, name: str | None = None) -> None:
        self.place, self.name = place, name

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, InputError):
            place = self.place if self.name is None else f"{self.place} {quoted(self.name)}"
            placed = type(error)(f"{place}: {error}")
            placed.subject = self.place, self.name
            raise placed from None


def about(kind: str, name: str, fault: str) -> InputError:
    """The error whose message is a sentence about this thing, which `fault` completes."""
    error = InputError(f"{kind} {quoted(name)} {fault}")
    error.subject = kind, name
    return error


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    try:
        text = _as_written(value, 0)
    except ValueError:  # an integer too long to print
        return "a huge number"
    return text if len(text) <= 60 else f"{text[:57]}..."


def _as_written(value: object, depth: int) -> str:
    """As in a problem file, with none of Python's names for types."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, Mapping | list | tuple | set):
        return repr(value) if isinstance(value, str) else str(value)
    if depth > 5:
        return "..."
    if isinstance(value, Mapping):
        pairs = (f"{key} = {_as_written(value[key], depth + 1)}" for key in islice(value, 30))
        return f"{{{', '.join(pairs)}}}"
    return f"[{', '.join(_as_written(item, depth + 1) for item in islice(value, 30))}]"


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that is most like this one, if any has a similarity of `cutoff` or more."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped name, with the nearest right one."""
    names = list(known)
    if match := nearest(name, names, SUGGESTED_FROM):
        return InputError(f"unknown {kind} {quoted(name)}. Did you mean {match!r}?")
    listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    cure = f"Choose from: {listed}." if names else "There are none to choose from."
    return InputError(f"unknown {kind} {quoted(name)}. {cure}")
