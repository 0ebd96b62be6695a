"""How long one unit lasts: exponential, Erlang and Weibull lives, in decimal arithmetic."""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from functools import lru_cache
from itertools import count as counting
from typing import NamedTuple

ZERO, ONE = Decimal(0), Decimal(1)
WORKING = Context(prec=60, Emin=MIN_EMIN, Emax=MAX_EMAX)
SAFE_TO_SUBTRACT = Decimal("1e-15")  # if 1 - sum is at least this, it keeps 45 digits
CERTAIN_FAILURE = Decimal("1e15")  # an exposure that no number of spares outlasts


class Life(NamedTuple):
    """A life in units of the mission, whose reliability is exp(-exposure) if it has one stage."""

    exposure: Decimal  # rate x time, or (time / scale)^shape
    stages: int = 1
    shape: Decimal = ONE

    @property
    def is_exponential(self) -> bool:
        return self.stages == 1 and self.shape == 1

    def under(self, stress: Decimal) -> "Life":
        """The life with its hazard, or that of each stage, multiplied."""
        return self._replace(exposure=WORKING.multiply(self.exposure, stress))

    def odds(self) -> tuple[Decimal, Decimal]:
        """The chances of lasting the mission and of not."""
        terms, tail = poisson(self.exposure, self.stages)
        with localcontext(WORKING):
            return sum(terms, ZERO), tail


@lru_cache(maxsize=4096)
def exponential_life(works: Decimal, fails: Decimal) -> Life:
    """The exponential life with this reliability."""
    if not works:
        return Life(CERTAIN_FAILURE)
    with localcontext(WORKING, prec=WORKING.prec - min(0, fails.adjusted())):
        return Life(-works.ln())


def weibull_life(time: Decimal, scale: Decimal, shape: Decimal) -> Life:
    with localcontext(WORKING):
        return Life((time / scale) ** shape, shape=shape)


@lru_cache(maxsize=4096)
def poisson(mean: Decimal, count: int) -> tuple[tuple[Decimal, ...], Decimal]:
    """The chances of 0 to `count` - 1 events, and of more."""
    return head_and_tail(mean, lambda events: mean / events, count)


def head_and_tail(
    exposure: Decimal, ratio: Callable[[int], Decimal], count: int
) -> tuple[tuple[Decimal, ...], Decimal]:
    """A distribution's first terms and the sum of the rest, each to full relative precision.

    Term 0 is exp(-exposure), and term j is the one before it times `ratio(j)`.
    """
    with localcontext(WORKING, prec=WORKING.prec - max(-400, min(0, exposure.adjusted()))):
        terms = [(-exposure).exp()]
        for j in range(1, count):
            terms.append(terms[-1] * ratio(j))
        tail = 1 - sum(terms, ZERO)
        if tail < SAFE_TO_SUBTRACT * min(ONE, exposure):
            tail, term = ZERO, terms[-1]
            for j in counting(count):
                term *= ratio(j)
                if term <= tail.scaleb(-50):
                    break
                tail += term
        return tuple(terms), tail
