"""A scheme says how reliable a subsystem is when it holds given counts of each type.

In this folder a `row` is such counts, a `kind` is the index of a type in it, and "odds" are the
chances of working and of failing. `real` turns a number of the model into the type to calculate
with: `exact` gives a Decimal, and close calls use a Fraction.

To add a scheme, subclass `Scheme` or `OneType` in a new file, and list it in `registry.SCHEMES`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Context, Decimal, localcontext
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from rapkit.errors import InputError, quoted
from rapkit.model.numbers import EXACT, LongDecimal, Real, exact, written
from rapkit.model.parts.component import Component
from rapkit.model.parts.lives import WORKING
from rapkit.model.schemes.tally import Units

if TYPE_CHECKING:  # loading a problem must not import numpy, which is slow
    from rapkit.model.arrays import Floats, Ints

Rows: TypeAlias = "Ints"
OddsTable: TypeAlias = "tuple[Floats, Floats]"
# From schemes, their rows end to end and padded with zeros, and how many rows each has.
Tabulator: TypeAlias = "Callable[[Sequence[Any], Rows, Sequence[int]], OddsTable]"

MAX_SPARES = 2000  # in a subsystem of one type; the time for its odds grows with their square
NEGLIGIBLE_SHARE = Decimal("1e-20")  # of the unreliability: no search can tell so small a gain
_KEPT = Context(prec=40, Emin=WORKING.Emin)


class Setup(NamedTuple):
    """What a scheme knows of its subsystem, for one of the strategies that it may take.

    A field that is named after a key holds the subsystem's value, or else the problem's, or else
    the default here.
    """

    components: tuple[Component, ...]
    strategy: str
    measure: str
    required: int
    mission_time: float | None = None
    demand: float | None = None
    repair_crews: int | None = None
    switch: float = 1
    switch_mission: float = 1
    load: float = 1  # of a condition

    def demand_at(self, load: float) -> Decimal:
        return EXACT.multiply(exact(self.demand or 0), exact(load))

    def refuse(self, objection: str, has: Callable[[Component], object]) -> None:
        """Raise the objection against the first component for which `has` is true."""
        for component in self.components:
            if has(component):
                raise InputError(f"component {quoted(component.name)} {objection}")


class Scheme(ABC):
    """The constructor raises an InputError for a setup that has no meaning in the scheme.

    In every scheme one more unit of a type that is held never lowers the reliability.
    """

    plain: ClassVar[bool] = False  # independent active k-out-of-n, whose options need no listing
    shocked: ClassVar[bool] = False  # plain, but for a shock that fails all units of a type
    mixes = True  # whether it may hold several types
    waits = False  # whether its spares are always switched off
    numerical = False  # whether its odds come from numerical convolution
    case_of: Sequence[int] = ()  # by condition, if it can tell any apart; see `conditioned.py`

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.strategies: tuple[str, ...] = (setup.strategy,)  # those that a design may take

    @staticmethod
    def serves(setup: Setup) -> bool:
        """Whether this is the scheme for a setup. The registry takes the first that says so."""
        return True

    @abstractmethod
    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        """The chances of working and of failing, each to full relative precision."""

    @abstractmethod
    def table(self, counts: Rows) -> OddsTable:
        """`odds` for many rows, in floating point. It imports numpy when it is called."""

    @property
    def tables(self) -> "Tabulator | None":
        """A quicker way to `table` for many subsystems of this scheme at once, if there is one."""
        return None

    @abstractmethod
    def enough(self, kind: int, negligible: float, most: int) -> int:
        """A count of one type, up to `most`, past which more of it gain under `negligible`."""

    @abstractmethod
    def words(self) -> str:
        """How the subsystem works, in words for a user."""

    def keys(self) -> Iterator[str]:
        """Which of the keys that are declared with `counts_only` have an effect in this one."""
        yield from ()

    def odds_by_case(
        self, row: Sequence[int], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        return [self.odds(row, real)]

    def table_by_case(self, counts: Rows) -> OddsTable:
        """`table` with a column for each case."""
        works, fails = self.table(counts)
        return works[:, None], fails[:, None]

    def needs_by_load(self, loads: Sequence[float]) -> Sequence[Hashable]:
        """What it takes to work at each load. Loads at which that is equal are one case."""
        return [None] * len(loads)

    def odds_by_load(
        self, row: Sequence[int], loads: Sequence[float], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        return [self._at(load).odds(row, real) for load in loads]

    def table_by_load(self, counts: Rows, loads: Sequence[float]) -> OddsTable:
        """`table` with a column for each load."""
        import numpy as np

        tables = (self._at(load).table(counts) for load in loads)
        works, fails = map(np.column_stack, zip(*tables, strict=True))
        return works, fails

    def mean_table(self, counts: Rows, loads: Sequence[float], shares: "Floats") -> OddsTable:
        """The columns of `table_by_load`, each times its share, and added up."""
        works, fails = self.table_by_load(counts, loads)
        return (works * shares).sum(axis=1), (fails * shares).sum(axis=1)

    def enough_by_load(
        self, kind: int, negligible: float, most: int, loads: Sequence[float]
    ) -> int:
        """A count that is `enough` at each of these loads."""
        return max(self._at(load).enough(kind, negligible, most) for load in loads)

    def shocked_units(self) -> list[Units[float]]:
        """Each type's chances, if the scheme is `shocked`."""
        return []

    def share(self, kind: int) -> float:
        """What part of a demand one unit meets; all of it where there is none."""
        demand = (self.setup.demand or 0) * self.setup.load
        return min(1.0, (self.setup.components[kind].capacity or 0) / demand) if demand else 1.0

    def strategy(self, row: Sequence[int]) -> str:
        """Whether the spares of these counts are "active", "cold" or "warm"."""
        return self.setup.strategy

    def running(self, row: Sequence[int]) -> int:
        """How many units run while none has failed."""
        return sum(row) if self.strategy(row) == "active" else min(sum(row), self.setup.required)

    def needs(self) -> str:
        """What it takes for the subsystem to work, such as "2 must work"."""
        if self.setup.demand:
            return f"{written(self.setup.demand)} must be delivered"
        return f"{self.setup.required} must work"

    def _at(self, load: float) -> "Scheme":
        return self if self.setup.demand is None else type(self)(self.setup._replace(load=load))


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
        """How many units of a type must work."""
        return self.setup.required

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        kind = row.index(count := max(row))
        if count < sum(row) or count < self.needed(kind):
            return real(0), real(1)
        self._check_spares(kind, count)
        with localcontext(WORKING):
            return self.odds_of(kind, count, real)

    def table(self, counts: Rows) -> OddsTable:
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
        return gain > negligible and gain > NEGLIGIBLE_SHARE * self.odds_of(kind, count, exact)[1]

    def _check_spares(self, kind: int, count: int) -> None:
        if count - self.needed(kind) > MAX_SPARES:
            raise InputError(
                f"with standby or repair crews a subsystem may have {MAX_SPARES:,} spares at most. "
                "Set a lower max_components."
            )


def rounded(works: Decimal, fails: Decimal, real: Callable[[float], Real]) -> tuple[Real, Real]:
    """Round 60-digit odds to 40 digits, so that a true value of 0.81 comes out as exactly 0.81."""
    if works.adjusted() < -10_000:  # as a fraction it might not fit in memory
        return real(0), real(1)
    rarer = real(LongDecimal(min(works, fails).normalize(_KEPT)))
    return (rarer, 1 - rarer) if works < fails else (1 - rarer, rarer)
