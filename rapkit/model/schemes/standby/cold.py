"""Cold standby: a spare does not age until it is switched in."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal, localcontext
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from rapkit.model.numbers import exact
from rapkit.model.parts.lives import ONE, WORKING, ZERO, Life, poisson
from rapkit.model.schemes.scheme import (
    MAX_SPARES,
    NEGLIGIBLE_SHARE,
    OddsTable,
    Rows,
    Setup,
    Tabulator,
)
from rapkit.model.schemes.standby.switching import Standby

MOST_MEAN = 500  # failures in a mission; the chance of none would soon underflow a float


class Failures(NamedTuple):
    """The number of units that would fail in the mission if spares never ran out."""

    exactly: list[Decimal]  # the chance of 0, 1, 2, ...
    more: list[Decimal]  # and of more than that


class Cold(Standby):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.numerical = any(
            c.weibull_shape and exact(c.weibull_shape) != 1 for c in setup.components
        )

    @staticmethod
    def serves(setup: Setup) -> bool:
        return setup.strategy == "cold"

    def switched(self, kind: int, spares: int, switch: Decimal) -> tuple[Decimal, Decimal]:
        life, positions = self.lives[kind], self.setup.required
        if life.is_exponential:
            exactly, fails = poisson(positions * life.exposure, spares + 1)
        else:
            size = max(8, 1 << spares.bit_length())  # one distribution serves many counts
            failures = _failures(life, positions, size)
            exactly, fails = tuple(failures.exactly[: spares + 1]), failures.more[spares]
        if switch == 1:
            return sum(exactly, ZERO), fails
        works, holds = ZERO, ONE
        for chance in exactly:
            works += chance * holds
            fails += chance * (1 - holds)
            holds *= switch  # the chance that every change-over so far has succeeded
        return works, fails

    @property
    def tables(self) -> "Tabulator | None":
        return _poisson_tables if self.means else None

    def table(self, counts: Rows) -> OddsTable:
        if self.means:
            return _poisson_tables([self], counts, [len(counts)])
        return super().table(counts)

    def enough(self, kind: int, negligible: float, most: int) -> int:
        """By Chernoff's bound on the chance that the spares run out."""
        if not self.means:
            return super().enough(kind, negligible, most)
        mean, setup = self.means[kind], self.setup
        # However many spares there are, the first change-over may fail.
        floor = (1 - setup.switch * setup.switch_mission - 1e-15) * -math.expm1(-mean)
        wanted = math.log(max(negligible, float(NEGLIGIBLE_SHARE) * floor))
        failures = range(int(mean) + 1, MAX_SPARES + 1)
        at = bisect_left(
            failures, True, key=lambda n: n * math.log(mean * math.e / n) - mean <= wanted
        )
        return min(most, setup.required + failures[at] - 1)

    @cached_property
    def means(self) -> list[float]:
        """Each type's mean number of failures; empty unless floats can work out all their odds."""
        means = [self.setup.required * float(life.exposure) for life in self.lives]
        is_poisson = all(life.is_exponential for life in self.lives)
        return means if is_poisson and 1e-100 < min(means) <= max(means) < MOST_MEAN else []


def _poisson_tables(schemes: Sequence[Cold], counts: Rows, sizes: Sequence[int]) -> OddsTable:
    from rapkit.model.schemes.standby.poisson_tables import poisson_odds  # it loads numpy

    setups, means = zip(*((cold.setup, cold.means) for cold in schemes), strict=True)
    return poisson_odds(setups, means, counts, sizes)


@lru_cache(maxsize=4096)
def _failures(life: Life, positions: int, size: int) -> Failures:
    """Each running position renews by itself, so their failures add up independently."""
    with localcontext(WORKING):
        if positions > 1:
            half = positions // 2
            return _sum(_failures(life, half, size), _failures(life, positions - half, size))
        if life.shape == 1:
            terms, tail = poisson(life.exposure, life.stages * size)
            starts = range(0, len(terms), life.stages)
            return _with_tail([sum(terms[at : at + life.stages], ZERO) for at in starts], tail)
        from rapkit.model.schemes.standby.convolution import weibull_sums  # it loads numpy

        works, fails = life.odds()
        more = list(accumulate([fails, *weibull_sums(life, size)[1:]], min))
        return Failures([works, *(a - b for a, b in pairwise(more))], more)


def _with_tail(exactly: list[Decimal], tail: Decimal) -> Failures:
    return Failures(exactly, list(accumulate(exactly[:0:-1], initial=tail))[::-1])


def _sum(a: Failures, b: Failures) -> Failures:
    """The distribution of the sum of two independent counts."""

    def with_a(chances: list[Decimal], total: int) -> Decimal:
        return sum((a.exactly[j] * chances[total - j] for j in range(total + 1)), ZERO)

    size = len(a.exactly)
    exactly = [with_a(b.exactly, total) for total in range(size)]
    return _with_tail(exactly, a.more[-1] + with_a(b.more, size - 1))
