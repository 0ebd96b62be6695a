"""What cold and warm standby share: k units run, and a switch brings in a spare for each loss."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cached_property

from rapkit.errors import InputError
from rapkit.model.numbers import Real, exact, written
from rapkit.model.parts.lives import Life
from rapkit.model.schemes.scheme import OneType, Setup, rounded


class Standby(OneType):
    waits = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        check_no_demand(setup)
        setup.refuse(
            'has beta, which is for active units only. Drop it, or set redundancy = "active" here.',
            lambda component: component.beta,
        )

    @cached_property
    def switch(self) -> Decimal:
        return exact(self.setup.switch)

    @cached_property
    def lives(self) -> list[Life]:
        return [component.life(self.setup.mission_time) for component in self.setup.components]

    @abstractmethod
    def switched(self, kind: int, spares: int, switch: Decimal) -> tuple[Decimal, Decimal]:
        """The odds if each change-over succeeds with the chance `switch`."""

    def odds_of(self, kind: int, count: int, real: Callable[[float], Real]) -> tuple[Real, Real]:
        works, fails = self.switched(kind, count - self.setup.required, self.switch)
        if self.setup.switch_mission != 1:
            by_spares = works - self.switched(kind, 0, self.switch)[0]
            lost = by_spares * (1 - exact(self.setup.switch_mission))
            works, fails = works - lost, fails + lost
        return rounded(works, fails, real)

    def gain(self, kind: int, count: int) -> Decimal:
        """More spares help only in the missions in which these would run out."""
        return self.switched(kind, count - self.setup.required, Decimal(1))[1]

    def words(self) -> str:
        words = standby_in_words(self.setup)
        if self.setup.switch != 1:
            words += f"; a change-over succeeds with chance {written(self.setup.switch)}"
        if self.setup.switch_mission != 1:
            words += f"; the switch lasts with chance {written(self.setup.switch_mission)}"
        return words

    def keys(self) -> Iterator[str]:
        yield from ("switch", "switch_mission")


def check_no_demand(setup: Setup) -> None:
    if setup.demand is not None:
        raise InputError(
            'a demand is for units that all run. Set redundancy = "active" here, or give required.'
        )


def standby_in_words(setup: Setup) -> str:
    running = f"{setup.required} run{'s' * (setup.required == 1)}"
    return f"{setup.strategy} standby: {running}, and spares of the same type wait"
