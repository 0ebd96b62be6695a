"""Active units whose capacities must add up to a demand."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import ClassVar

from rapkit.errors import InputError
from rapkit.model.numbers import Real, exact
from rapkit.model.schemes.common_cause import CommonCause
from rapkit.model.schemes.scheme import Setup
from rapkit.model.schemes.tally import Units


class Capacity(CommonCause):
    shocked: ClassVar[bool] = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._delivers, self.goal = whole_capacities(setup)

    @staticmethod
    def serves(setup: Setup) -> bool:
        return setup.demand is not None

    def units(self, kind: int, real: Callable[[float], Real]) -> Units[Real]:
        return super().units(kind, real)._replace(delivers=self._delivers[kind])

    def keys(self) -> Iterator[str]:
        yield from super().keys()
        yield "capacity"


def whole_capacities(setup: Setup) -> tuple[list[int], int]:
    """Each type's capacity, and the demand, in a unit that makes them whole."""
    if setup.required > 1:
        raise InputError("demand takes the place of required. Keep one.")
    setup.refuse(
        "has no capacity to set against the demand. Give it one.", lambda c: c.capacity is None
    )
    amounts = [Fraction(exact(component.capacity or 0)) for component in setup.components]
    common = math.lcm(*(amount.denominator for amount in amounts))
    demand = math.ceil(Fraction(exact(setup.demand or 0)) * common)
    return [int(amount * common) for amount in amounts], demand
