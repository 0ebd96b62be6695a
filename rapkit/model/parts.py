"""Component types, and the subsystems that hold them."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.model import lives, numbers, units
from rapkit.model.numbers import Amounts, ByResource, Numeric, exact, plain

if TYPE_CHECKING:
    from rapkit.model.formulas.formula import Formula
    from rapkit.model.schemes.scheme import Scheme

Cap: TypeAlias = int | Literal["none"] | None
Named = TypeVar("Named", "Component", "Subsystem")

MEASURES = ("reliability", "unreliability", "failure_rate", "mtbf")
LIVES = (*MEASURES, "weibull_scale", "availability")  # a component has exactly one
STRATEGIES = ("active", "cold", "warm")
MIN_SHAPE, MAX_SHAPE = 0.01, 1000

_UNIT_DIGITS = Context(prec=30)
_LEAST_WORKS, _LEAST_FAILS = Decimal(-200).exp(lives.WORKING), Decimal("1e-300")
_NO_USES, _NO_FORMULAS = Amounts(), ByResource["Formula"]()


def assign(frozen: object, **values: object) -> None:
    """Set fields of a frozen dataclass while it is being built."""
    vars(frozen).update(values)


def changed(part: Named, **values: object) -> Named:
    """A copy with some fields set, and nothing checked again."""
    copy = object.__new__(type(part))
    vars(copy).update(vars(part), **values)
    return copy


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
        "switch": _optional(numbers.probability, switch, "switch"),
        "switch_mission": _optional(numbers.probability, switch_mission, "switch_mission"),
    }


def _optional(check: Callable[[object, str], float], value: object, what: str) -> float | None:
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


def _checked_range(given: Mapping[str, object]) -> tuple[float, float]:
    if set(given) != {"min", "max"}:
        raise InputError(
            "a reliability to choose needs min and max alone, as in {min = 0.5, max = 0.999}."
        )
    least, most = (numbers.probability(given[end], f"reliability.{end}") for end in ("min", "max"))
    if exact(least) > exact(most):
        raise InputError("reliability.min is above reliability.max. Swap them.")
    return least, most


def _checked_shape(value: object, what: str) -> float:
    if not MIN_SHAPE <= (shape := numbers.amount(value, what)) <= MAX_SHAPE:
        raise InputError(
            f"{what} is {quoted(value)}. Give a number from {MIN_SHAPE} to {MAX_SHAPE:,}."
        )
    return shape


def _checked_formulas(given: object) -> "ByResource[Formula]":
    from rapkit.model.formulas.formula import Formula  # numpy would slow `rapkit --help`

    if not isinstance(given, Mapping) or not all(isinstance(k, str) and k for k in given):
        raise InputError('formulas must map resource names to text, as in {cost = "2 * n^2"}.')
    formulas = {}
    for name, text in given.items():
        with located(f"formulas.{name}"):
            formulas[name] = Formula(text)
    return ByResource(formulas)


_COMPONENT_CHECKS: dict[str, Callable[[Any, str], object]] = {
    "failure_rate": units.rate,
    "mtbf": units.time,
    "stock": partial(numbers.whole, least=0),
    "weibull_shape": _checked_shape,
    "weibull_scale": units.time,
    "erlang_shape": partial(numbers.whole, most=MAX_SHAPE),
    "duty": numbers.probability,
    "dormant_failure_rate": units.rate,
    "beta": numbers.probability,
    "mttr": units.time,
    "availability": numbers.probability,
    "capacity": numbers.amount,
    "running_uses": Amounts.checked,
    "formulas": lambda given, _: _checked_formulas(given),
}


@dataclass(frozen=True, init=False)
class Component:
    """A type of component: how reliable one is, and what one uses.

    Give one of `reliability`, `unreliability`, `failure_rate`, `mtbf`, `weibull_scale` and
    `availability`. In a problem, `reliability` is a unit's figure in the problem's measure. It is
    NaN until that is known, and where the solver chooses it from `reliability_range`.
    """

    name: str
    reliability: float = field(compare=False)
    uses: Mapping[str, float]
    unreliability: float = field(compare=False)
    failure_rate: float | None = None
    mtbf: float | None = None
    stock: int | None = None
    weibull_shape: float | None = None
    weibull_scale: float | None = None
    erlang_shape: int | None = None
    duty: float | None = None
    dormant_failure_rate: float | None = None
    beta: float | None = None
    mttr: float | None = None
    availability: float | None = None
    capacity: float | None = None
    running_uses: Mapping[str, float] = _NO_USES
    formulas: Mapping[str, "Formula"] = _NO_FORMULAS
    reliability_range: tuple[float, float] | None = None
    # Compared in place of the two figures, since NaN is not equal to itself.
    _odds: tuple[float, float] | None = field(default=None, init=False, repr=False)

    def __init__(
        self,
        name: str,
        reliability: Numeric | Mapping[str, Numeric] | None = None,
        uses: Mapping[str, Numeric] | None = None,
        *,
        unreliability: Numeric | None = None,
        failure_rate: Numeric | None = None,
        mtbf: Numeric | None = None,
        stock: int | None = None,
        weibull_shape: Numeric | None = None,
        weibull_scale: Numeric | None = None,
        erlang_shape: int | None = None,
        duty: Numeric | None = None,
        dormant_failure_rate: Numeric | None = None,
        beta: Numeric | None = None,
        mttr: Numeric | None = None,
        availability: Numeric | None = None,
        capacity: Numeric | None = None,
        running_uses: Mapping[str, Numeric] | None = None,
        formulas: Mapping[str, "str | Formula"] | None = None,
    ) -> None:
        given = {key: value for key, value in locals().items() if value is not None}
        assign(self, name=checked_name(name, "component"))
        with located(f"component {quoted(self.name)}"):
            if (weibull_shape is None) != (weibull_scale is None):
                raise InputError("a Weibull life needs both weibull_shape and weibull_scale.")
            if len(given.keys() & LIVES) != 1:
                raise InputError(f"give exactly one of {', '.join(LIVES)}.")
            for key, value in given.items():
                if check := _COMPONENT_CHECKS.get(key):
                    vars(self)[key] = check(value, key)
            works = fails = math.nan
            if isinstance(reliability, Mapping):
                assign(self, reliability_range=_checked_range(reliability))
            elif reliability is not None or availability is not None:
                works = numbers.probability(given.get("reliability", availability), "reliability")
                fails = _complement(works)
            elif unreliability is not None:
                fails = numbers.probability(unreliability, "unreliability")
                works = _complement(fails)
            checked_uses = Amounts.checked({} if uses is None else uses, "uses")
            assign(self, reliability=works, unreliability=fails, uses=checked_uses)
            assign(self, _odds=None if math.isnan(works) else (works, fails))
            self._check_life()

    @property
    def resources(self) -> tuple[str, ...]:
        if not self.running_uses and not self.formulas:
            return tuple(self.uses)
        return tuple({**self.uses, **self.running_uses, **self.formulas})

    @property
    def has_rate(self) -> bool:
        return self.failure_rate is not None or self.mtbf is not None

    @property
    def has_life(self) -> bool:
        """Whether its reliability follows from a time, and is not stated."""
        return self.has_rate or self.weibull_scale is not None

    def life(self, mission_time: float | None) -> lives.Life:
        """Its life over the mission. A unit with a reliability alone is taken as exponential."""
        if not self.has_life or mission_time is None:
            return lives.exponential_life(exact(self.reliability), exact(self.unreliability))
        with localcontext(lives.WORKING):
            time = exact(mission_time) * exact(1 if self.duty is None else self.duty)
            if self.weibull_scale and self.weibull_shape:
                scale, shape = exact(self.weibull_scale), exact(self.weibull_shape)
                return lives.weibull_life(time, scale, shape)
            rate = 1 / exact(self.mtbf) if self.mtbf else exact(self.failure_rate or 0)
            return lives.Life(rate * time, self.erlang_shape or 1)

    def up_and_down(self, real: Callable[[float], numbers.Real]) -> tuple[numbers.Real, ...]:
        """Two figures in the ratio of a repaired unit's time up to its time down."""
        if self.mttr is None:
            return real(self.reliability), real(self.unreliability)
        if self.mtbf:
            return real(self.mtbf), real(self.mttr)
        return real(1), real(self.failure_rate or 0) * real(self.mttr)

    def over(self, mission_time: float | None, measure: str = "reliability") -> "Component":
        """This component with its reliability worked out for a mission, or its availability."""
        if objection := self._objection(mission_time, measure):
            raise InputError(f"component {quoted(self.name)} {objection}")
        if not self.has_life:
            return self
        with localcontext(lives.WORKING):
            if measure == "availability":
                up, down = self.up_and_down(exact)
                works, fails = up / (up + down), down / (up + down)
            else:
                works, fails = self.life(mission_time).odds()
        if works < fails:
            return self.at(plain(max(works, _LEAST_WORKS).normalize(_UNIT_DIGITS)))
        rarer = fails and max(fails, _LEAST_FAILS).normalize(_UNIT_DIGITS)
        return self.at(plain(numbers.EXACT.subtract(1, rarer)))

    def at(self, reliability: float) -> "Component":
        """This component with its reliability settled."""
        fails = _complement(reliability)
        figures = {"reliability": reliability, "unreliability": fails}
        return changed(self, **figures, _odds=(reliability, fails), reliability_range=None)

    def _check_life(self) -> None:
        if self.erlang_shape and self.failure_rate is None:
            raise InputError("erlang_shape needs failure_rate, the rate of each stage. Add it.")
        if self.mttr and not self.has_rate:
            raise InputError("mttr needs mtbf or failure_rate. Give one of them, or drop mttr.")
        if self.duty not in (None, 1) and not self.has_life:
            raise InputError(
                "duty shortens the time that a unit runs, so it needs a failure rate, an MTBF or "
                "a Weibull life. Give one of them, or drop duty."
            )
        if (
            self.dormant_failure_rate is not None
            and (self.weibull_shape or self.erlang_shape or 1) != 1
        ):
            raise InputError(
                "dormant_failure_rate is for exponential lives only. Drop it, or the shape."
            )

    def _objection(self, mission_time: float | None, measure: str) -> str:
        """Why this component has no figure in a measure, if it has none."""
        if measure == "reliability":
            if self.availability is not None:
                return (
                    "has an availability, but the measure is reliability. "
                    'Set measure = "availability", or give its reliability.'
                )
            if self.has_life and mission_time is None:
                return (
                    f"has {'a failure rate or MTBF' if self.has_rate else 'a Weibull life'}, which "
                    "needs a mission time. Set mission_time, or pass --mission-time, in the same "
                    "unit."
                )
        elif self.availability is None and self.mttr is None:
            return (
                "has no availability, which is the measure. Give mttr with mtbf or failure_rate, "
                "or availability; or give a mission time, to measure reliability."
            )
        elif self.duty not in (None, 1) or (self.erlang_shape or 1) > 1 or self.beta:
            key = "beta" if self.beta else "erlang_shape" if self.duty in (None, 1) else "duty"
            return (
                f"has {key}, which belongs to a mission and has no meaning for availability. "
                "Drop it, or measure reliability."
            )
        return ""


def _complement(probability: float) -> float:
    return plain(numbers.EXACT.subtract(1, exact(probability)))


@dataclass(frozen=True, init=False)
class Subsystem:
    """Components in parallel, of which `required` must work, or enough to meet a `demand`.

    `max_components`, `mixing`, `redundancy` and the switch follow the problem's unless given here.
    """

    name: str
    components: tuple[Component, ...]
    required: int
    min_components: int | None
    max_components: Cap
    mixing: bool | None
    redundancy: tuple[str, ...] | None
    switch: float | None
    switch_mission: float | None
    demand: float | None
    repair_crews: int | None
    if TYPE_CHECKING:  # no field, as it is not the user's data
        scheme: "Scheme" = field(init=False)  # once it is in a problem

    def __init__(
        self,
        name: str,
        components: Iterable[Component],
        *,
        required: int = 1,
        min_components: int | None = None,
        max_components: Cap = None,
        mixing: bool | None = None,
        redundancy: str | Sequence[str] | None = None,
        switch: Numeric | None = None,
        switch_mission: Numeric | None = None,
        demand: Numeric | None = None,
        repair_crews: int | None = None,
        scheme: object = None,  # ignored: it lets Subsystem(**vars(other)) make a copy
    ) -> None:
        assign(self, name=checked_name(name, "subsystem"))
        with located(f"subsystem {quoted(self.name)}"):
            assign(
                self,
                components=checked_members(components, Component),
                required=numbers.whole(required, "required", most=1000),
                min_components=_optional(numbers.whole, min_components, "min_components"),
                max_components=None if max_components is None else checked_cap(max_components),
                mixing=None if mixing is None else checked_mixing(mixing),
                demand=_optional(numbers.positive, demand, "demand"),
                repair_crews=_optional(numbers.whole, repair_crews, "repair_crews"),
                **checked_standby(redundancy, switch, switch_mission),
            )
