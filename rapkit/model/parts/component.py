"""A type of component."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from rapkit.errors import InputError, located, quoted
from rapkit.model import numbers
from rapkit.model.frozen import assign, changed
from rapkit.model.numbers import Amounts, ByResource, Numeric, complement, exact, plain
from rapkit.model.parts import keys, lives
from rapkit.model.parts.checks import checked_name

if TYPE_CHECKING:  # it loads numpy, which is slow
    from rapkit.model.formulas.formula import Formula

_UNIT_DIGITS = Context(prec=30)
# Smaller chances are raised to these, so that they and their logarithms fit a float.
_LEAST_WORKS, _LEAST_FAILS = Decimal(-200).exp(lives.WORKING), Decimal("1e-300")
_NO_USES, _NO_FORMULAS = Amounts(), ByResource["Formula"]()


@dataclass(frozen=True, init=False)
class Component:
    """A type of component: how reliable one is, and what one uses.

    Give one of `reliability`, `unreliability`, `failure_rate`, `mtbf`, `weibull_scale` and
    `availability`. In a problem, `reliability` is a unit's figure in the problem's measure. It is
    NaN until that is known, and where the solver chooses it from `reliability_range`.
    `installed` units are there already: only those beyond them draw on `uses`, `formulas` and
    `stock`. `stress` maps names of conditions to this type's own stress in them.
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
    installed: int = 0
    stress: Mapping[str, float] = _NO_USES
    reliability_range: tuple[float, float] | None = None
    # Compared in place of the two figures, since NaN is not equal to itself.
    _odds: tuple[float, float] | None = field(default=None, init=False, repr=False)
    _stressed_by: float = field(default=1, init=False, repr=False)  # set by `under`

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
        installed: int = 0,
        stress: Mapping[str, Numeric] | None = None,
    ) -> None:
        arguments = locals()
        assign(self, name=checked_name(name, "component"), uses=_NO_USES)
        with located("component", self.name):
            if (weibull_shape is None) != (weibull_scale is None):
                raise InputError("a Weibull life needs both weibull_shape and weibull_scale.")
            if [arguments[key] is None for key in keys.LIVES].count(False) != 1:
                raise InputError(f"give exactly one of {', '.join(keys.LIVES)}.")
            given = keys.checked(keys.COMPONENT, arguments)
            vars(self).update(given, **_stated_figures(given))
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
                life = lives.weibull_life(time, scale, shape)
            else:
                rate = 1 / exact(self.mtbf) if self.mtbf else exact(self.failure_rate or 0)
                life = lives.Life(rate * time, self.erlang_shape or 1)
        return life if self._stressed_by == 1 else life.under(exact(self._stressed_by))

    def up_and_down(self, real: Callable[[float], numbers.Real]) -> tuple[numbers.Real, ...]:
        """Two figures in the ratio of a repaired unit's time up to its time down."""
        if self.mttr is None:
            up, down = real(self.availability or 0), real(complement(self.availability or 0))
        elif self.mtbf:
            up, down = real(self.mtbf), real(self.mttr)
        else:
            up, down = real(1), real(self.failure_rate or 0) * real(self.mttr)
        return up, down * real(self._stressed_by)

    def over(self, mission_time: float | None, measure: str = "reliability") -> "Component":
        """This component with its reliability worked out for a mission, or its availability."""
        if objection := self._objection(mission_time, measure):
            raise InputError(f"component {quoted(self.name)} {objection}")
        if not self.has_life:
            return self
        # A changed copy of a problem holds components that have been through here already.
        settled_for = (mission_time and exact(mission_time), measure)
        if vars(self).get("_settled_for") == settled_for:
            return self
        if measure == "availability":
            figures = self._steady_figures()
        else:
            figures = _mission_figures(self.life(mission_time))
        return changed(self, **figures, _settled_for=settled_for)

    def under(self, stress: float, mission_time: float | None, measure: str) -> "Component":
        """This component, which `over` has given its figure, with every hazard multiplied."""
        if exact(stress) == 1 or not (self.reliability or self.has_life):
            return self
        in_all = plain(numbers.EXACT.multiply(exact(self._stressed_by), exact(stress)))
        stressed = changed(self, _stressed_by=in_all)
        if dormant := self.dormant_failure_rate:
            rate = plain(numbers.EXACT.multiply(exact(dormant), exact(stress)))
            assign(stressed, dormant_failure_rate=rate)
        if measure == "availability":
            return changed(stressed, **Component._steady_figures(stressed))
        return changed(stressed, **_mission_figures(self.life(mission_time).under(exact(stress))))

    def at(self, reliability: float) -> "Component":
        """This component with the given reliability, as when the solver has chosen it."""
        figures = _figures(reliability, complement(reliability))
        return changed(self, **figures, reliability_range=None, _settled_for=None)

    def _steady_figures(self) -> Mapping[str, object]:
        with localcontext(lives.WORKING):
            up, down = self.up_and_down(exact)
            return _rounded_figures(up / (up + down), down / (up + down))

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


def _figures(works: float, fails: float) -> Mapping[str, object]:
    return {"reliability": works, "unreliability": fails, "_odds": (works, fails)}


def _stated_figures(given: Mapping[str, Any]) -> Mapping[str, object]:
    """The reliability and unreliability that follow from a component's keys without a time."""
    if "unreliability" in given:
        return _figures(complement(given["unreliability"]), given["unreliability"])
    stated = given.get("reliability", given.get("availability"))
    if stated is None or isinstance(stated, tuple):
        return {"reliability": math.nan, "unreliability": math.nan, "reliability_range": stated}
    return _figures(stated, complement(stated))


@lru_cache(maxsize=4096)
def _mission_figures(life: lives.Life) -> Mapping[str, object]:
    return _rounded_figures(*life.odds())


def _rounded_figures(works: Decimal, fails: Decimal) -> Mapping[str, object]:
    """The smaller chance is kept to 30 digits, and the larger is exactly one less that."""
    if works < fails:
        works = max(works, _LEAST_WORKS).normalize(_UNIT_DIGITS)
        fails = numbers.EXACT.subtract(1, works)
    else:
        fails = fails and max(fails, _LEAST_FAILS).normalize(_UNIT_DIGITS)
        works = numbers.EXACT.subtract(1, fails)
    return _figures(plain(works), plain(fails))
