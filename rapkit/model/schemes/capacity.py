"""Active units whose capacities must add up to a demand."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from rapkit.errors import InputError
from rapkit.model.numbers import Real, exact
from rapkit.model.schemes.common_cause import CommonCause
from rapkit.model.schemes.scheme import OddsTable, Rows, Setup
from rapkit.model.schemes.tally import Units

if TYPE_CHECKING:
    from rapkit.model.arrays import Floats


class Capacity(CommonCause):
    shocked: ClassVar[bool] = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._delivers, (self.goal,) = whole_capacities(setup, [setup.load])

    @staticmethod
    def serves(setup: Setup) -> bool:
        return setup.demand is not None

    def units(self, kind: int, real: Callable[[float], Real]) -> Units[Real]:
        return super().units(kind, real)._replace(delivers=self._delivers[kind])

    def keys(self) -> Iterator[str]:
        yield from super().keys()
        yield "capacity"

    def needs_by_load(self, loads: Sequence[float]) -> list[int]:
        return whole_capacities(self.setup, loads)[1]

    def odds_by_load(
        self, row: Sequence[int], loads: Sequence[float], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        return self.odds_by_goal(row, self.needs_by_load(loads), real)

    def table_by_load(self, counts: Rows, loads: Sequence[float]) -> OddsTable:
        return self.table_by_goal(counts, self.needs_by_load(loads))

    def mean_table(self, counts: Rows, loads: Sequence[float], shares: "Floats") -> OddsTable:
        works, fails = self.table_by_goal(counts, self.needs_by_load(loads), shares)
        return works[:, 0], fails[:, 0]

    def enough_by_load(
        self, kind: int, negligible: float, most: int, loads: Sequence[float]
    ) -> int:
        """What is enough at the highest load fails no more often at a lower one."""
        return super().enough_by_load(kind, negligible, most, loads[-1:])


def whole_capacities(setup: Setup, loads: Sequence[float]) -> tuple[list[int], list[int]]:
    """Each type's capacity, and the demand at each load, in the largest unit that the types share.

    No total lies between two multiples of that unit, so a demand is rounded up to one.
    """
    if setup.required > 1:
        raise InputError("demand takes the place of required. Keep one.")
    setup.refuse(
        "has no capacity to set against the demand. Give it one.", lambda c: c.capacity is None
    )
    amounts = [Fraction(exact(component.capacity or 0)) for component in setup.components]
    common = math.lcm(*(amount.denominator for amount in amounts))
    delivers = [int(amount * common) for amount in amounts]
    unit = math.gcd(*delivers) or 1
    demands = (setup.demand_at(load).as_integer_ratio() for load in loads)
    goals = [-(-top * common // (bottom * unit)) for top, bottom in demands]
    return [each // unit for each in delivers], goals
