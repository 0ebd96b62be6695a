"""A series system in exact numbers, built from the plain data of a problem file."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context, Decimal, localcontext
from fractions import Fraction
from operator import add, le
from typing import Any, NamedTuple, TypeAlias

Uses: TypeAlias = tuple[int, ...]
# The chance of each total that working units deliver, for the totals below the demand.
Chances: TypeAlias = dict[Fraction | int, Fraction]

MOST_OPTIONS, MOST_UNITS = 3_000_000, 500  # in a subsystem
# Any other key may change the meaning, so a problem that has one is not covered.
PROBLEM_KEYS = (
    "format name max_components min_components mixing mission_time target minimize measure limits "
    "subsystems"
)
SUBSYSTEM_KEYS = "name components required demand min_components max_components mixing"
COMPONENT_KEYS = (
    "name uses running_uses stock capacity reliability unreliability failure_rate mtbf duty "
    "weibull_shape weibull_scale mttr availability"
)


class NotCovered(Exception):
    """The problem is not of a kind that proofs cover."""


class Fails(Exception):
    """A proof does not hold. The message names its first wrong step."""


class Unit(NamedTuple):
    """A type of component. Its chance of working lies from `least` to `most`."""

    least: Fraction
    most: Fraction
    delivers: Fraction | int
    uses: Uses
    stock: float


class Subsystem(NamedTuple):
    """Active units, which work while what they deliver meets the demand."""

    units: list[Unit]
    demand: Fraction | int
    min_units: int
    cap: float
    mixing: bool

    def allows(self, counts: Sequence[int]) -> bool:
        stocked = all(n <= unit.stock for n, unit in zip(counts, self.units, strict=True))
        kinds = sum(n > 0 for n in counts)
        return stocked and self.min_units <= sum(counts) <= self.cap and (self.mixing or kinds == 1)

    def least_reliability(self, counts: Sequence[int]) -> Fraction:
        chances: Chances = {0: Fraction(1)}
        for count, unit in zip(counts, self.units, strict=True):
            for _ in range(count):
                chances = self._with_one_more(chances, unit.least, unit.delivers)
        return 1 - sum(chances.values(), Fraction(0))

    def options(self, room: Sequence[float]) -> Iterator[tuple[Fraction, Uses]]:
        """Every allowed option within `room`, as an upper bound on its reliability and its uses."""
        # An entry is a partial option, which may take more units of type `kind` and of later types.
        stack: list[tuple[int, int, int, Chances, Uses]] = [
            (0, 0, 0, {0: Fraction(1)}, (0,) * len(room))
        ]
        for _ in range(MOST_OPTIONS):
            if not stack:
                return
            kind, count, held, chances, used = stack.pop()
            if held > MOST_UNITS:
                break
            if held >= self.min_units:
                yield 1 - sum(chances.values(), Fraction(0)), used
            for next_kind in range(kind, len(self.units) if self.mixing or not held else kind + 1):
                unit, same = self.units[next_kind], count if next_kind == kind else 0
                more = tuple(map(add, used, unit.uses))
                if held < self.cap and same < unit.stock and all(map(le, more, room)):
                    grown = self._with_one_more(chances, unit.most, unit.delivers)
                    stack.append((next_kind, same + 1, held + 1, grown, more))
        raise Fails("its claim leaves a subsystem too many options to list")

    def _with_one_more(
        self, chances: Chances, works: Fraction, delivers: Fraction | int
    ) -> Chances:
        grown = {delivered: chance * (1 - works) for delivered, chance in chances.items()}
        for delivered, chance in chances.items():
            if delivered + delivers < self.demand:
                grown[delivered + delivers] = grown.get(delivered + delivers, 0) + chance * works
        return grown


class System:
    """Each resource is counted in `steps`, the largest amount that divides all its uses."""

    def __init__(self, document: dict[str, Any]) -> None:
        _check_keys(document, PROBLEM_KEYS)
        self.document, limits = document, document["limits"]
        self.target = _exact(document["target"]) if "target" in document else None
        minimised = [document["minimize"]] if "minimize" in document else []
        self.resources = list(dict.fromkeys([*limits, *minimised]))
        self.minimised = self.resources.index(minimised[0]) if minimised else None
        components = [c for subsystem in document["subsystems"] for c in subsystem["components"]]
        self._named = {r for c in components for r in [*c["uses"], *c.get("running_uses", ())]}
        self.steps = [_step([self._use(c, r) for c in components]) for r in self.resources]
        self.limits: list[float] = [
            _exact(limits[r]) // step if r in limits else math.inf
            for r, step in zip(self.resources, self.steps, strict=True)
        ]
        self.subsystems = [self._subsystem(given) for given in document["subsystems"]]

    def _use(self, component: dict[str, Any], resource: str) -> Fraction:
        if resource == "components" and resource not in self._named:
            return Fraction(1)
        running = component.get("running_uses", {}).get(resource, 0)
        return _exact(component["uses"].get(resource, 0)) + _exact(running)

    def _subsystem(self, given: dict[str, Any]) -> Subsystem:
        _check_keys(given, SUBSYSTEM_KEYS)
        rules, units = self.document | given, []
        for component in given["components"]:
            _check_keys(component, COMPONENT_KEYS)
            delivers = _exact(component["capacity"]) if "demand" in given else 1
            uses = (
                self._use(component, r) // step
                for r, step in zip(self.resources, self.steps, strict=True)
            )
            stock = component.get("stock", math.inf)
            units.append(
                Unit(*_chance_of_working(component, self.document), delivers, tuple(uses), stock)
            )
        required, cap = given.get("required", 1), rules["max_components"]
        demand = _exact(given["demand"]) if "demand" in given else required
        min_units = max(required, rules.get("min_components", 1))
        return Subsystem(
            units, demand, min_units, math.inf if cap == "none" else cap, rules["mixing"]
        )


def loss_between(reliability: Fraction, scale: int) -> tuple[int, int]:
    """Whole numbers either side of `scale` times -ln(reliability), which must be above 0."""
    fails = 1 - reliability
    digits = 40 + (fails.denominator.bit_length() - fails.numerator.bit_length()) // 3
    context = Context(prec=digits, rounding=ROUND_CEILING, Emin=-(10**9))
    above = context.divide(reliability.numerator, reliability.denominator)
    loss = -Fraction(context.ln(above))  # correctly rounded; the two roundings are within `error`
    error = (1 + loss) / 10 ** (digits - 2) if fails else 0
    return max(0, math.floor((loss - error) * scale)), math.ceil((loss + error) * scale)


def _chance_of_working(
    component: dict[str, Any], problem: dict[str, Any]
) -> tuple[Fraction, Fraction]:
    """The least and the most that one unit's chance of working can be."""
    for key in ("reliability", "unreliability", "availability"):
        if key in component and "duty" not in component:
            works = 1 - _exact(component[key]) if key == "unreliability" else _exact(component[key])
            return works, works
    if "weibull_scale" in component or "mtbf" in component:
        rate = 1 / _exact(component.get("weibull_scale") or component["mtbf"])
    elif "failure_rate" in component:
        rate = _exact(component["failure_rate"])
    else:
        raise NotCovered("it has a duty without a life")
    if problem.get("measure") == "availability" and not {"duty", "weibull_shape"} & {*component}:
        works = 1 / (1 + rate * _exact(component["mttr"]))
        return works, works
    if "measure" in problem or ("weibull_shape" in component) != ("weibull_scale" in component):
        raise NotCovered("it has a life of another kind")
    age = rate * _exact(problem["mission_time"]) * _exact(component.get("duty", 1))
    if not age:
        return Fraction(1), Fraction(1)
    shape = Decimal(str(component.get("weibull_shape", 1)))
    with localcontext(Context(prec=120)):
        exposure = (Decimal(age.numerator) / age.denominator) ** shape
        works = Fraction((-min(exposure, Decimal(200))).exp()) * 10**60  # its error is far below 1
    least, most = max(0, int(works) - 1), min(10**60, int(works) + 2)
    return Fraction(least, 10**60), Fraction(most, 10**60)


def _exact(number: float | str) -> Fraction:
    return Fraction(str(number))


def _step(uses: list[Fraction]) -> Fraction:
    """The greatest common divisor of some fractions, or 1 if they are all 0."""
    common = math.lcm(*(use.denominator for use in uses))
    return Fraction(math.gcd(*(int(use * common) for use in uses)) or 1, common)


def _check_keys(given: dict[str, Any], known: str) -> None:
    for key in given:
        if key not in known.split() and (key, given[key]) != ("redundancy", "active"):
            raise NotCovered(f"it has `{key}`")
