"""One resource's decimal amounts as machine integers that keep the same designs feasible."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rapkit.model.arrays import Ints
from rapkit.model.columns import Steps
from rapkit.model.numbers import exact

MAX_DENOMINATOR = 10**6


class Scaled(NamedTuple):
    uses: Ints
    limit: int
    unit: Fraction  # what one integer step is worth
    exact: bool  # False if uses were rounded, so that a design right at the limit is in doubt


def scale(
    steps: Steps, limit: float | None, held: int, capacity: int, round_up: bool = False
) -> Scaled:
    """Integers of at most `capacity`, for designs that add up at most `held` of the amounts.

    With no limit, the limit returned is one that no design reaches.
    """
    whole, unit, largest, array = steps
    bound = largest * held
    if limit is not None:
        top, bottom = (limit, 1) if type(limit) is int else exact(limit).as_integer_ratio()
        bound = min(bound, top * unit.denominator // (bottom * unit.numerator))
    if bound >= capacity:
        return _near_fractions(whole, bound, unit, held, capacity) or _rounded(
            whole, bound, unit, capacity, round_up
        )
    fitting = [min(use, bound + 1) for use in whole] if array is None or largest > bound else array
    return Scaled(np.array(fitting, np.int64), bound, unit, True)


def scale_irrational(
    amounts: Sequence[Fraction], limit: float | None, held: int, capacity: int, round_up: bool
) -> Scaled:
    """`scale` for bounds on amounts. The unit is a power of ten, so that decimals stay exact."""
    bound = 2 * held * max(amounts)  # out of reach even if every amount is rounded up
    if limit is not None:
        bound = min(bound, Fraction(exact(limit)))
    room = 2 * (bound or Fraction(1)) / capacity
    unit = Fraction(10) ** math.ceil(math.log10(room.numerator) - math.log10(room.denominator))
    most = bound // unit
    uses = [min(most + 1, -(-use // unit) if round_up else use // unit) for use in amounts]
    return Scaled(np.array(uses, np.int64), most, unit, False)


def _near_fractions(
    uses: list[int], limit: int, unit: Fraction, held: int, capacity: int
) -> Scaled | None:
    """Exact small integers where each amount is a simple fraction plus a speck, like 0.333...3.

    The specks of a whole design come to less than one step of the fractions, so they only
    decide designs whose fractions meet the limit exactly. That holds with any step that
    outweighs them, so the step can shrink until it fits.
    """
    denominator = 1
    for use in set(uses):
        simple = (use * unit).limit_denominator(MAX_DENOMINATOR)
        if (denominator := math.lcm(denominator, simple.denominator)) > MAX_DENOMINATOR:
            return None
    step = 1 / (unit * denominator)
    parts = []
    for use in [*uses, limit]:
        steps = round(use / step)
        parts.append((steps, int((use - steps * step) * step.denominator)))
    limit_steps, limit_speck = parts.pop()
    specks = held * max(abs(speck) for _, speck in parts)
    small_step = 2 * specks + 2
    if 2 * small_step > step.numerator or (limit_steps + 1) * small_step >= capacity:
        return None
    bound = limit_steps * small_step + max(-specks - 1, min(specks, limit_speck))
    scaled = [min(steps * small_step + speck, bound + 1) for steps, speck in parts]
    return Scaled(np.array(scaled, np.int64), bound, Fraction(1, denominator * small_step), True)


def _rounded(uses: list[int], limit: int, unit: Fraction, capacity: int, up: bool) -> Scaled:
    step = limit // (capacity - 1) + 1
    bound = limit // step
    scaled = [bound + 1 if use > limit else -(-use // step) if up else use // step for use in uses]
    return Scaled(np.array(scaled, np.int64), bound, unit * step, False)
