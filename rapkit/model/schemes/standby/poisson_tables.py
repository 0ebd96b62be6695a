"""Cold standby with exponential lives in floating point, for many subsystems' tables at once."""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np

from rapkit.model.arrays import Floats, Ints
from rapkit.model.numbers import EXACT, exact
from rapkit.model.schemes.scheme import Setup

TAIL = 60  # terms, each under half the one before, that carry a sum to full precision


def poisson_odds(
    setups: Sequence[Setup], means: Sequence[Sequence[float]], counts: Ints, sizes: Sequence[int]
) -> tuple[Floats, Floats]:
    """The odds of each row of counts. `means` are each type's failures in a mission.

    One pass of Poisson's recurrence gives a type's odds with every number of spares. Only positive
    terms are added, so no digit is lost.
    """
    kinds, mean = [len(own) for own in means], np.array([m for own in means for m in own])
    held = counts.sum(axis=1)
    types = np.repeat(np.cumsum(kinds) - kinds, sizes) + counts.argmax(axis=1)
    spares = held - np.repeat([setup.required for setup in setups], sizes)
    # A row for each number of failures, and a column for each type.
    failures = np.arange(1, max(spares.max(initial=0), 2 * int(mean.max())) + TAIL)[:, None]
    exactly = np.vstack((np.exp(-mean), mean / failures)).cumprod(axis=0)
    fails = exactly[:0:-1].cumsum(axis=0)[::-1]
    logs = np.repeat(
        [(_log(exact(s.switch_mission)), _log(exact(s.switch))) for s in setups], kinds, 0
    )
    if logs.any():
        holds = logs[:, 0] + failures * logs[:, 1]  # that the switch lasts, and makes every change
        fails[1:] -= (exactly[1:] * np.expm1(holds)).cumsum(axis=0)[:-1]
        exactly[1:] *= np.exp(holds)
    is_whole, at = (spares >= 0) & (held == counts.max(axis=1)), (np.maximum(spares, 0), types)
    return np.where(is_whole, exactly.cumsum(axis=0)[at], 0.0), np.where(is_whole, fails[at], 1.0)


@lru_cache(maxsize=64)
def _log(chance: Decimal) -> float:
    if chance > 0.5:
        return math.log1p(-float(EXACT.subtract(1, chance)))
    return math.log(chance) if chance > 1e-300 else -math.inf
