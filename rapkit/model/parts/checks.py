"""Checks of the values that are not numbers. Each returns the value in the form that is kept."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Protocol, TypeAlias, TypeVar

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.model import numbers, units
from rapkit.model.numbers import ByResource, exact

Cap: TypeAlias = int | Literal["none"] | None


class HasName(Protocol):
    @property
    def name(self) -> str: ...


Named = TypeVar("Named", bound=HasName)


def checked_name(name: object, owner: str) -> str:
    if isinstance(name, bool) or not isinstance(name, (str, int)) or not str(name).strip():
        raise InputError(f"the name of a {owner} is {quoted(name)}. Give some text.")
    return str(name)


def checked_text(text: object, what: str) -> str:
    if not isinstance(text, str):
        raise InputError(f"{what} is {quoted(text)}. Give some text.")
    return text


def checked_boolean(value: object, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} is {quoted(value)}. Give true or false.")
    return value


def checked_cap(cap: object, what: str = "max_components") -> int | Literal["none"]:
    if isinstance(cap, str) and cap.strip().lower() == "none":
        return "none"
    try:
        return numbers.whole(cap, what)
    except InputError:
        raise InputError(
            f'{what} is {quoted(cap)}. Give a whole number from 1, or "none".'
        ) from None


def checked_choice(value: object, what: str, choices: Sequence[str]) -> str:
    if (choice := str(value).strip().lower()) not in choices:
        raise unknown(what, str(value), choices)
    return choice


def checked_choices(value: object, what: str, choices: Sequence[str]) -> tuple[str, ...]:
    """One choice or a list of them, put in the order of `choices`."""
    chosen = set()
    for word in value if isinstance(value, list | tuple) and value else [value]:
        if not isinstance(word, str):
            offered = ", ".join(f'"{choice}"' for choice in choices)
            raise InputError(f"{what} is {quoted(value)}. Give {offered}, or a list.")
        chosen.add(checked_choice(word, what, choices))
    return tuple(choice for choice in choices if choice in chosen)


def checked_probability_or_range(value: object, what: str) -> float | tuple[float, float]:
    if not isinstance(value, Mapping):
        return numbers.probability(value, what)
    if set(value) != {"min", "max"}:
        raise InputError(
            f"a {what} to choose needs min and max alone, as in {{min = 0.5, max = 0.999}}."
        )
    least, most = (numbers.probability(value[end], f"{what}.{end}") for end in ("min", "max"))
    if exact(least) > exact(most):
        raise InputError(f"{what}.min is above {what}.max. Swap them.")
    return least, most


def checked_formulas(given: object, what: str) -> Mapping[str, object]:
    from rapkit.model.formulas.formula import Formula  # it loads numpy, which is slow

    if not isinstance(given, Mapping) or not all(isinstance(k, str) and k for k in given):
        raise InputError(f'{what} must map resource names to text, as in {{cost = "2 * n^2"}}.')
    formulas = {}
    for name, text in given.items():
        with located(f"{what}.{name}"):
            formulas[name] = Formula(text)
    return ByResource(formulas)


def checked_factors(given: object, what: str) -> Mapping[str, float]:
    if not isinstance(given, Mapping) or not all(isinstance(k, str) and k for k in given):
        raise InputError(f"{what} must map names of conditions to factors, as in {{storm = 3}}.")
    return ByResource({name: units.factor(s, f"{what}.{name}") for name, s in given.items()})


def checked_members(members: Iterable[Named], kind: type[Named]) -> tuple[Named, ...]:
    """The components of a subsystem, or the subsystems of a problem."""
    what = kind.__name__.lower()
    items = tuple(members) if isinstance(members, Iterable) else (members,)
    if not items:
        raise InputError(f"there are no {what}s. Add at least one.")
    if not all(isinstance(item, kind) for item in items):
        raise InputError(f"{what}s must be a list of rapkit.{kind.__name__}.")
    if len({item.name for item in items}) < len(items):
        name, times = Counter(item.name for item in items).most_common(1)[0]
        raise InputError(f"{what} {quoted(name)} appears {times} times. Rename or remove one.")
    return items
