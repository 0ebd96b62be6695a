"""Component types, and the subsystems that hold them."""

import copy
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from typing import Literal, TypeAlias, TypeVar

from rapkit.errors import InputError, located, quoted
from rapkit.model import numbers
from rapkit.model.numbers import Amounts, Numeric, exact, plain

Cap: TypeAlias = int | Literal["none"] | None
Named = TypeVar("Named", "Component", "Subsystem")

MEASURES = ("reliability", "unreliability", "failure_rate", "mtbf")


def assign(frozen: object, **values: object) -> None:
    """Set fields of a frozen dataclass while it is being built."""
    vars(frozen).update(values)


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


@dataclass(frozen=True, init=False)
class Component:
    """A type of component: how reliable one is, and what one uses.

    Give one of `reliability`, `unreliability`, `failure_rate` and `mtbf`. The last two need
    the problem's `mission_time`; until then `reliability` is NaN.
    """

    name: str
    reliability: float
    uses: Mapping[str, float]
    unreliability: float
    failure_rate: float | None
    mtbf: float | None
    stock: int | None

    def __init__(
        self,
        name: str,
        reliability: Numeric | None = None,
        uses: Mapping[str, Numeric] | None = None,
        *,
        unreliability: Numeric | None = None,
        failure_rate: Numeric | None = None,
        mtbf: Numeric | None = None,
        stock: int | None = None,
    ) -> None:
        assign(self, name=checked_name(name, "component"), failure_rate=None, mtbf=None)
        with located(f"component {quoted(self.name)}"):
            if sum(x is not None for x in (reliability, unreliability, failure_rate, mtbf)) != 1:
                raise InputError(f"give exactly one of {', '.join(MEASURES)}.")
            works = fails = math.nan
            if reliability is not None:
                works = numbers.probability(reliability, "reliability")
                fails = _complement(works)
            elif unreliability is not None:
                fails = numbers.probability(unreliability, "unreliability")
                works = _complement(fails)
            elif mtbf is not None:
                assign(self, mtbf=numbers.positive(mtbf, "mtbf"))
            else:
                assign(self, failure_rate=numbers.amount(failure_rate, "failure_rate"))
            assign(
                self,
                reliability=works,
                unreliability=fails,
                uses=Amounts.checked({} if uses is None else uses, "uses"),
                stock=None if stock is None else numbers.whole(stock, "stock", least=0),
            )

    def over(self, mission_time: float | None) -> "Component":
        """This component with its reliability worked out from a constant failure rate."""
        if self.failure_rate is None and self.mtbf is None:
            return self
        if mission_time is None:
            raise InputError(
                f"component {quoted(self.name)} has a failure rate or MTBF, which needs a mission "
                "time. Set mission_time, or pass --mission-time, in the same unit."
            )
        with localcontext(Context(prec=260)):
            rate = 1 / exact(self.mtbf) if self.mtbf else exact(self.failure_rate or 0)
            survives = (-min(rate * exact(mission_time), Decimal(200))).exp()
            rarer = min(survives, 1 - survives).normalize(Context(prec=30))
            works = rarer if survives < 0.5 else 1 - rarer
            resolved = copy.copy(self)
            assign(resolved, reliability=plain(works), unreliability=plain(1 - works))
        return resolved


def _complement(probability: float) -> float:
    return plain(numbers.EXACT.subtract(1, exact(probability)))


@dataclass(frozen=True, init=False)
class Subsystem:
    """Components in active parallel, of which `required` must work.

    `max_components` and `mixing` follow the problem's unless given here.
    """

    name: str
    components: tuple[Component, ...]
    required: int
    min_components: int | None
    max_components: Cap
    mixing: bool | None

    def __init__(
        self,
        name: str,
        components: Iterable[Component],
        *,
        required: int = 1,
        min_components: int | None = None,
        max_components: Cap = None,
        mixing: bool | None = None,
    ) -> None:
        assign(self, name=checked_name(name, "subsystem"))
        with located(f"subsystem {quoted(self.name)}"):
            least = min_components
            assign(
                self,
                components=checked_members(components, Component),
                required=numbers.whole(required, "required", most=1000),
                min_components=None if least is None else numbers.whole(least, "min_components"),
                max_components=None if max_components is None else checked_cap(max_components),
                mixing=None if mixing is None else checked_mixing(mixing),
            )
