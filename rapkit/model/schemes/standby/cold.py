"""Cold standby: a spare does not age until it is switched in."""

from decimal import Decimal, localcontext
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from rapkit.model.numbers import exact
from rapkit.model.parts.lives import ONE, WORKING, ZERO, Life, poisson
from rapkit.model.schemes.scheme import Setup
from rapkit.model.schemes.standby.switching import Standby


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
        size = max(8, 1 << spares.bit_length())  # one distribution serves many counts
        failures = _failures(self.lives[kind], self.setup.required, size)
        works, fails, holds = ZERO, failures.more[spares], ONE
        for chance in failures.exactly[: spares + 1]:
            works += chance * holds
            fails += chance * (1 - holds)
            holds *= switch  # the chance that every change-over so far has succeeded
        return works, fails


@lru_cache(maxsize=4096)
def _failures(life: Life, positions: int, size: int) -> Failures:
    """Each running position renews by itself, so their failures add up independently."""
    with localcontext(WORKING):
        if life.is_exponential:
            terms, tail = poisson(positions * life.exposure, size)
            return _with_tail(list(terms), tail)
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
