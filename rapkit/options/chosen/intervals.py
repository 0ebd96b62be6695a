"""Interval arithmetic on pairs (low, high), and running programs in it with their derivatives.

Every result is widened by ROUNDING, which covers its own rounding and the error of the C library's
exp, log and pow. Points at which a step is undefined are left out, since no design can use them.
"""

import math
from typing import TypeAlias

import numpy as np

from rapkit.kernels.jit import helper
from rapkit.model.arrays import Floats, Records
from rapkit.options.chosen import programs

Interval: TypeAlias = tuple[float, float]

ROUNDING = 2.0**-50  # at least four units in the last place
ZERO, ONE, UNKNOWN = (0.0, 0.0), (1.0, 1.0), (-math.inf, math.inf)


@helper
def outward(low: float, high: float) -> Interval:
    """Round an interval outward. One that holds a NaN becomes UNKNOWN."""
    if not low <= high:
        return UNKNOWN
    return low * (1 - math.copysign(ROUNDING, low)), high * (1 + math.copysign(ROUNDING, high))


@helper
def is_whole(x: Interval) -> bool:
    """Whether an interval is a single small integer.

    Sums and products of these are exact and are not widened, so that the exponent of (r - 1)^(2 *
    n) stays an integer.
    """
    return x[0] == x[1] and abs(x[0]) < 2.0**26 and x[0] == int(x[0])


@helper
def negated(x: Interval) -> Interval:
    return -x[1], -x[0]


@helper
def add(x: Interval, y: Interval) -> Interval:
    if is_whole(x) and is_whole(y):
        return x[0] + y[0], x[0] + y[0]
    return outward(x[0] + y[0], x[1] + y[1])


@helper
def times(x: Interval, y: Interval) -> Interval:
    if is_whole(x) and is_whole(y):
        return x[0] * y[0], x[0] * y[0]
    low, high = math.inf, -math.inf
    for a in x:
        for b in y:
            product = a * b if a and b else 0.0
            low, high = min(low, product), max(high, product)
    return outward(low, high)


@helper
def inverse(x: Interval) -> Interval:
    if x[0] < 0 < x[1] or x[0] == 0 == x[1]:
        return UNKNOWN
    return outward(1 / x[1] if x[1] else -math.inf, 1 / x[0] if x[0] else math.inf)


@helper
def exp(x: Interval) -> Interval:
    return outward(math.exp(x[0]), math.exp(x[1]))


@helper
def log(x: Interval) -> Interval:
    return outward(math.log(max(x[0], 0.0)), math.log(x[1]))


@helper
def log_complement(x: Interval) -> Interval:
    """The interval of log(1 - x)."""
    return outward(math.log1p(-min(x[1], 1.0)), math.log1p(-x[0]))


@helper
def _power_of_positive(x: Interval, y: Interval) -> Interval:
    low, high = math.inf, 0.0
    for base in x:
        for exponent in y:
            value = math.pow(max(base, 0.0) + 0.0, exponent)  # adding 0.0 turns -0.0 into 0.0
            low, high = min(low, value), max(high, value)
            if y[0] == y[1]:
                break
    return outward(low, high)


@helper
def power(x: Interval, y: Interval) -> Interval:
    if x[0] >= 0 or np.floor(y[1]) < y[0]:  # a negative number has whole powers only
        return _power_of_positive(x, y) if x[1] >= 0 else UNKNOWN
    if not is_whole(y):
        return UNKNOWN
    low, high = _power_of_positive(negated(x), y)
    if y[0] % 2:
        low, high = -high, -low
    if x[1] >= 0:
        above = _power_of_positive(x, y)
        low, high = min(low, above[0]), max(high, above[1])
    return low, high


@helper
def run(
    steps: Records, count: float, low: Floats, high: Floats, along: int, scratch: Floats
) -> tuple[Interval, Interval]:
    """Intervals of a program's value and its derivative in variable `along`, over a box."""
    value = slope = ZERO
    for at in range(len(steps)):
        step = steps[at]
        action, left, right = step["action"], step["left"], step["right"]
        if action == programs.NUMBER:
            value, slope = (step["low"], step["high"]), ZERO
        elif action == programs.COUNT:
            value, slope = (count, count), ZERO
        elif action <= programs.LOG_WORKS:
            value, slope = _variable(action, (low[left], high[left]))
            slope = slope if left == along else ZERO
        else:
            x, dx = (scratch[left, 0], scratch[left, 1]), (scratch[left, 2], scratch[left, 3])
            y, dy = (scratch[right, 0], scratch[right, 1]), (scratch[right, 2], scratch[right, 3])
            value = _value(action, x, y)
            constant = dx == ZERO and (dy == ZERO or action >= programs.EXP)
            slope = ZERO if constant else _slope(action, value, x, dx, y, dy)
        scratch[at, 0], scratch[at, 1], scratch[at, 2], scratch[at, 3] = (
            value[0],
            value[1],
            slope[0],
            slope[1],
        )
    return value, slope


@helper
def _variable(action: int, fails: Interval) -> tuple[Interval, Interval]:
    if action == programs.FAILS:
        return fails, ONE
    works = outward(1 - fails[1], 1 - fails[0])
    if action == programs.WORKS:
        return works, negated(ONE)
    return log_complement(fails), negated(inverse(works))


@helper
def _value(action: int, x: Interval, y: Interval) -> Interval:
    if action <= programs.SUBTRACT:
        return add(x, y if action == programs.ADD else negated(y))
    if action <= programs.DIVIDE:
        return times(x, y if action == programs.MULTIPLY else inverse(y))
    if action == programs.POWER:
        return power(x, y)
    if action == programs.LESSER:
        return min(x[0], y[0]), min(x[1], y[1])
    return exp(x) if action == programs.EXP else log(x)


@helper
def _slope(
    action: int, value: Interval, x: Interval, dx: Interval, y: Interval, dy: Interval
) -> Interval:
    """The derivative of one step, from its value, its operands and their derivatives."""
    if action <= programs.SUBTRACT:
        return _value(action, dx, dy)
    if action == programs.MULTIPLY:
        return add(times(dx, y), times(x, dy))
    if action == programs.EXP:
        return times(value, dx)
    if action == programs.LESSER:
        either = min(dx[0], dy[0]), max(dx[1], dy[1])
        return dx if x[1] < y[0] else dy if y[1] < x[0] else either
    # The mean value theorem needs a function that is defined and continuous throughout.
    if action == programs.DIVIDE:
        if y[0] <= 0 <= y[1]:
            return UNKNOWN
        return times(add(dx, negated(times(value, dy))), inverse(y))
    whole_power = action == programs.POWER and is_whole(y)
    if x[0] <= 0 and not (whole_power and (y[0] >= 0 or x[1] < 0)):
        return UNKNOWN
    if action == programs.LOG:
        return times(dx, inverse(x))
    slope = times(times(y, power(x, add(y, negated(ONE)))), dx)
    return slope if dy == ZERO else add(slope, times(times(value, log(x)), dy))
