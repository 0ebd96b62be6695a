"""What every scheme answers: how well given counts work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from decimal import Context, Decimal, localcontext
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.model.numbers import LongDecimal, Real, exact, written
from rapkit.model.parts.component import Component
from rapkit.model.parts.lives import WORKING

if TYPE_CHECKING:
    from rapkit.model.arrays import Floats, Ints

MAX_SPARES = 2000  # in a subsystem of one type, whose odds take their square in time
UNSEEN = Decimal("1e-20")  # a share of the unreliability that no search can tell
_KEPT = Context(prec=40, Emin=WORKING.Emin)


class Setup(NamedTuple):
    """A subsystem's keys after the problem's defaults, with one strategy."""

    components: tuple[Component, ...]
    required: int
    demand: float | None
    repair_crews: int | None
    strategy: str
    switch: float
    switch_mission: float
    measure: str
    mission_time: float | None

    def refuse(self, objection: str, has: Callable[[Component], object]) -> None:
        for component in self.components:
            if has(component):
                raise InputError(f"component {quoted(component.name)} {objection}")


class Scheme(ABC):
    """Making one refuses a setup that it can give no meaning.

    In every scheme one more unit of a type that is held never lowers the reliability.
    """

    plain: ClassVar[bool] = False  # independent active k-out-of-n, which the engines can walk
    mixes = True  # whether it may hold several types
    waits = False  # whether its spares are always switched off
    numerical = False  # whether its odds come from numerical convolution

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.strategies: tuple[str, ...] = (setup.strategy,)  # that it may take

    @staticmethod
    def serves(setup: Setup) -> bool:
        return True

    @abstractmethod
    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        """The chances of working and of failing, each to full relative precision."""

    @abstractmethod
    def table(self, counts: "Ints") -> "tuple[Floats, Floats]":
        """`odds` for many rows, in floating point. Only this may import numpy: loading must not."""

    @abstractmethod
    def enough(self, kind: int, negligible: float, most: int) -> int:
        """A count of one type, up to `most`, past which more of it gain under `negligible`."""

    @abstractmethod
    def words(self) -> str:
        """The rule, for a user."""

    def keys(self) -> Iterator[str]:
        """Those keys that count in this scheme and not in every other."""
        yield from ()

    def share(self, kind: int) -> float:
        """What part of a demand one unit meets; all of it where there is none."""
        demand = self.setup.demand
        return min(1.0, (self.setup.components[kind].capacity or 0) / demand) if demand else 1.0

    def strategy(self, row: Sequence[int]) -> str:
        return self.setup.strategy

    def running(self, row: Sequence[int]) -> int:
        """How many units run while none has failed."""
        return sum(row) if self.strategy(row) == "active" else min(sum(row), self.setup.required)

    def needs(self) -> str:
        """What it takes for the subsystem to work, such as "2 must work"."""
        if self.setup.demand:
            return f"{written(self.setup.demand)} must be delivered"
        return f"{self.setup.required} must work"


class OneType(Scheme):
    """A scheme that holds one type. A row with several has no meaning, and counts as failed."""

    mixes = False

    @abstractmethod
    def odds_of(self, kind: int, count: int, real: Callable[[float], Real]) -> tuple[Real, Real]:
        """`odds` for `count` units of one type."""

    @abstractmethod
    def gain(self, kind: int, count: int) -> Decimal:
        """The most that any number of further units could add to the reliability."""

    def needed(self, kind: int) -> int:
        return self.setup.required

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        kind = row.index(count := max(row))
        if count < sum(row) or count < self.needed(kind):
            return real(0), real(1)
        self._check_spares(kind, count)
        with localcontext(WORKING):
            return self.odds_of(kind, count, real)

    def table(self, counts: "Ints") -> "tuple[Floats, Floats]":
        import numpy as np

        odds = [float(chance) for row in counts.tolist() for chance in self.odds(row, exact)]
        return np.array(odds[::2]), np.array(odds[1::2])

    def enough(self, kind: int, negligible: float, most: int) -> int:
        needed, spares = self.needed(kind), 0
        with localcontext(WORKING):
            while needed + spares < most and self._gains(kind, needed + spares, negligible):
                if spares == MAX_SPARES:
                    self._check_spares(kind, most)
                spares = min(MAX_SPARES, 2 * spares + 1)
        return min(most, needed + spares)

    def _gains(self, kind: int, count: int, negligible: float) -> bool:
        gain = self.gain(kind, count)
        return gain > negligible and gain > UNSEEN * self.odds_of(kind, count, exact)[1]

    def _check_spares(self, kind: int, count: int) -> None:
        if count - self.needed(kind) > MAX_SPARES:
            raise InputError(
                f"with standby or repair crews a subsystem may have {MAX_SPARES:,} spares at most. "
                "Set a lower max_components."
            )


def rounded(works: Decimal, fails: Decimal, real: Callable[[float], Real]) -> tuple[Real, Real]:
    """Odds from 60-digit arithmetic cut to 40, so that what is in truth 0.81 is just that."""
    rarer = real(LongDecimal(min(works, fails).normalize(_KEPT)))
    return (rarer, 1 - rarer) if works < fails else (1 - rarer, rarer)
