"""The availability of units that wait in standby or for a repair crew: a birth-death chain."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Decimal

from rapkit.errors import InputError
from rapkit.model.numbers import Real, exact
from rapkit.model.schemes.capacity import whole_capacities
from rapkit.model.schemes.scheme import OneType, Setup
from rapkit.model.schemes.standby.switching import check_no_demand, standby_in_words
from rapkit.model.schemes.standby.warm import check_dormant_rates

NEVER = 10**9  # more units than a subsystem can hold


class Repaired(OneType):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.waits = setup.strategy != "active"
        if setup.measure != "availability":
            raise InputError(
                "repair_crews has no meaning for the reliability of a mission. Drop it, or set "
                'measure = "availability".'
            )
        if self.waits:
            check_no_demand(setup)
        if self.waits and (setup.switch, setup.switch_mission) != (1, 1):
            raise InputError(
                "for availability, switching is perfect. Drop switch and switch_mission, or "
                "measure reliability."
            )
        if setup.strategy == "warm":
            check_dormant_rates(setup)
            setup.refuse(
                "has no mttr, which a repaired warm spare needs. Give mttr and mtbf.",
                lambda component: component.mttr is None,
            )
        self._needed = (setup.required,) * len(setup.components)
        if setup.demand is not None:
            (self._needed,) = self._units_for([setup.load])

    @staticmethod
    def serves(setup: Setup) -> bool:
        waits = setup.measure == "availability" and setup.strategy != "active"
        return waits or setup.repair_crews is not None

    def needed(self, kind: int) -> int:
        return self._needed[kind]

    def needs_by_load(self, loads: Sequence[float]) -> Sequence[Hashable]:
        return self._units_for(loads) if self.setup.demand else super().needs_by_load(loads)

    def odds_of(self, kind: int, count: int, real: Callable[[float], Real]) -> tuple[Real, Real]:
        if not self.needed(kind):
            return real(1), real(0)
        if not self.setup.components[kind].reliability:
            return real(0), real(1)
        failing, crews = self._failing(kind, real), self.setup.repair_crews or count
        weights = [real(1)]  # of the states with 0, 1, 2, ... units down
        for down in range(1, count + 1):
            weights.append(weights[-1] * failing(count - down + 1) / min(down, crews))
        states_up = count - self.needed(kind) + 1
        works, fails = sum(weights[:states_up], real(0)), sum(weights[states_up:], real(0))
        return works / (works + fails), fails / (works + fails)

    def gain(self, kind: int, count: int) -> Decimal:
        """The bound is an infinite number of units, which would keep every crew at work."""
        component, crews = self.setup.components[kind], self.setup.repair_crews
        if not (component.reliability and component.unreliability and self.needed(kind)):
            return Decimal(0)
        fails, failing = self.odds_of(kind, count, exact)[1], self._failing(kind, exact)
        if crews is None or (ratio := crews / failing(count + 1)) >= 1:
            return fails
        weights = [Decimal(1)]  # of the states with 0, 1, 2, ... units up
        for up in range(1, count + 1):
            weights.append(weights[-1] * crews / failing(up))
        total = sum(weights) + weights[-1] * ratio / (1 - ratio)  # the ratio can only fall
        return fails - sum(weights[: self.needed(kind)]) / total

    def words(self) -> str:
        how = f"active: every unit runs, all of one type, and {self.needs()}"
        if self.waits:
            how = standby_in_words(self.setup)
        if (crews := self.setup.repair_crews) is None:
            return f"{how}; each is repaired at once"
        return f"{how}; {crews} can be under repair at a time"

    def keys(self) -> Iterator[str]:
        yield "mttr"
        if self.setup.demand is not None:
            yield "capacity"
        if self.setup.strategy == "warm":
            yield "dormant_failure_rate"

    def _units_for(self, loads: Sequence[float]) -> list[tuple[int, ...]]:
        """How many units of each type it takes to meet the demand, at each load."""
        delivers, goals = whole_capacities(self.setup, loads)
        return [
            tuple(-(-goal // each) if each else NEVER * bool(goal) for each in delivers)
            for goal in goals
        ]

    def _failing(self, kind: int, real: Callable[[float], Real]) -> Callable[[int], Real]:
        """The rate of failures with so many units up, over one crew's rate of repair."""
        component, needed = self.setup.components[kind], self.needed(kind)
        up, down = component.up_and_down(real)
        running = down / up
        waiting = real(0) if self.waits else running
        if self.setup.strategy == "warm":
            waiting = real(component.dormant_failure_rate or 0) * real(component.mttr or 0)
        return lambda units: min(units, needed) * running + max(0, units - needed) * waiting
