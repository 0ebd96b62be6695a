"""One resource's decimal amounts as machine integers that keep the same designs feasible."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np

from rapkit.model.numbers import LongDecimal, exact

MAX_DENOMINATOR = 10**6
WHOLE = Fraction(1)


class Scaled(NamedTuple):
    uses: list[int]
    limit: int
    unit: Fraction  # what one integer step is worth
    exact: bool  # False if uses were rounded, so that a design right at the limit is in doubt


def scale(
    uses: Sequence[float], limit: float | None, held: int, capacity: int, round_up: bool = False
) -> Scaled:
    """Integers of at most `capacity`, for designs of at most `held` components.

    With no limit, the limit returned is one that no design reaches.
    """
    whole, unit = _whole_units(uses)
    if (shared := math.gcd(*whole)) > 1:
        whole, unit = [use // shared for use in whole], unit * shared
    largest = max(whole)
    bound = largest * held
    if limit is not None:
        top, bottom = exact(limit).as_integer_ratio()
        bound = min(bound, top * unit.denominator // (bottom * unit.numerator))
    if bound < capacity:
        clipped = whole if largest <= bound else [min(use, bound + 1) for use in whole]
        return Scaled(clipped, bound, unit, True)
    return _near_fractions(whole, bound, unit, held, capacity) or _rounded(
        whole, bound, unit, capacity, round_up
    )


def _whole_units(uses: Sequence[float]) -> tuple[list[int], Fraction]:
    kinds = set(map(type, uses))
    if kinds == {int}:
        return cast(list[int], list(uses)), WHOLE
    if LongDecimal not in kinds:
        # A float stands for its shortest decimal, so any of up to 15 digits that gives it back.
        floats = np.array(uses, float)
        for common in (10**digits for digits in range(1, 10)):
            steps = np.rint(floats * common)
            if steps.max() < 1e15 and (steps / common == floats).all():
                return steps.astype(np.int64).tolist(), Fraction(1, common)
    ratios = [exact(use).as_integer_ratio() for use in uses]
    common = math.lcm(*(bottom for _, bottom in ratios))
    return [top * (common // bottom) for top, bottom in ratios], Fraction(1, common)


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
    return Scaled(scaled, bound, Fraction(1, denominator * small_step), True)


def _rounded(uses: list[int], limit: int, unit: Fraction, capacity: int, up: bool) -> Scaled:
    step = limit // (capacity - 1) + 1
    bound = limit // step
    scaled = [bound + 1 if use > limit else -(-use // step) if up else use // step for use in uses]
    return Scaled(scaled, bound, unit * step, False)
