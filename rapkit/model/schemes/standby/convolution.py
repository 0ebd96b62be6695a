"""The chance that several Weibull lives, end to end, are over within the mission.

With z the hazard at some time, and F_j(z) the chance that j lives are over by then,

    F_j+1(z) = integral over s from 0 to 1 of F_j(z (1 - s)^b) z b s^(b-1) exp(-z s^b).

log(F_j / F_1^j) is smooth in log(1 + z), so a Chebyshev series holds it, and tanh-sinh quadrature
takes the singular ends. All is in logarithms, so the error is relative however small F_j is. A
sharply timed life that is renewed within the mission makes F_j a staircase, which suits no one
series; but its density vanishes smoothly at 0, so the trapezoid rule on an even grid does. Either
rule is refined until two rounds agree.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from rapkit.errors import Unsupported
from rapkit.model.arrays import Floats
from rapkit.model.parts.lives import WORKING, ZERO, Life

AGREEMENT = 1e-10  # between two rounds; the finer is then far closer than that to the truth
ROUNDS = ((10, 8), (14, 12), (22, 20), (34, 32), (52, 52), (80, 84), (120, 136), (160, 200))
LOG_NEGLIGIBLE = -700.0  # a smaller chance is given as this one
SHARP, LOG_STEEP = 2.5, 7.0  # the shape and log hazard from which the even grid is the quicker
MAX_PRODUCTS = 2e10  # in one round on it
SURE = 80.0  # a hazard that is survived with a chance of 2e-35


def weibull_sums(life: Life, count: int) -> list[Decimal]:
    """F_1 to F_count at the end of the mission."""
    if not life.exposure:
        return [ZERO] * count
    shape, log_hazard = float(life.shape), float(life.exposure.ln(WORKING))
    if log_hazard - shape * math.log(count) > math.log(SURE):
        # No unit outlasts even an equal share of the mission.
        return [Decimal(1)] * count
    log_hazard, coarse = max(log_hazard, LOG_NEGLIGIBLE / 2), np.full(count, np.inf)
    rounds: Iterator[Floats] = (_log_sums(shape, log_hazard, count, *sizes) for sizes in ROUNDS)
    if shape >= SHARP and log_hazard > LOG_STEEP:
        rounds = _even_grids(shape, math.exp(log_hazard / shape), count)
        for order in (shape, shape + 1, shape + 2):
            rounds = _extrapolated(rounds, order)
    for fine in rounds:
        if abs(fine - coarse).max() <= AGREEMENT:
            return [Decimal(chance) for chance in np.exp(fine.clip(max=0)).tolist()]
        coarse = fine
    raise Unsupported(
        f"the standby of a Weibull life of shape {shape:g} over {math.exp(log_hazard / shape):.3g} "
        "times its scale cannot be worked out to the tolerance. Check the units of time, or give "
        "an Erlang life of the same mean and spread."
    )


def _even_grids(shape: float, mission: float, count: int) -> Iterator[Floats]:
    """The logs of F_j on ever finer grids. Times are in units of the scale."""
    points, longest = math.ceil(2 * shape * mission), min(mission, SURE ** (1 / shape))
    while count * points**2 * longest / mission < MAX_PRODUCTS:
        step, negligible = mission / points, math.exp(LOG_NEGLIGIBLE)
        times = step * np.arange(points + 1)
        over, lives = -np.expm1(-(times.clip(max=longest) ** shape)), times[times <= longest + step]
        weights = step * shape * lives ** (shape - 1) * np.exp(-(lives**shape))
        found = np.full(count, negligible)
        for j in range(count):
            if over[-1] < negligible:
                break
            found[j], over = over[-1], np.convolve(over, weights)[: points + 1]
        yield np.log(found)
        points *= 2


def _extrapolated(rounds: Iterator[Floats], order: float) -> Iterator[Floats]:
    """Richardson extrapolation, which removes the error term in step ** `order`."""
    return (fine + (fine - coarse) / (2**order - 1) for coarse, fine in pairwise(rounds))


def _log_sums(shape: float, log_hazard: float, count: int, nodes: int, density: int) -> Floats:
    span, grid = np.logaddexp(0, log_hazard), chebpts1(nodes)
    log_z = np.append(np.log(np.expm1(span * (grid + 1) / 2)), log_hazard)[:, None]
    log_s, log_rest, log_weight = _tanh_sinh(min(shape, 1), 40 + span, density)
    log_first, log_later = log_z + shape * log_s, log_z + shape * log_rest  # hazards of each part
    log_density = math.log(shape) + log_first - log_s - np.exp(log_first) + log_weight
    basis = chebvander(2 * np.logaddexp(0, log_later) / span - 1, nodes - 1)
    to_series = chebvander(grid, nodes - 1).T * np.append(1, np.full(nodes - 1, 2))[:, None] / nodes
    log_one, log_one_later = _log_failing(log_z[:, 0]), _log_failing(log_later)
    found, log_sum = np.full(count, LOG_NEGLIGIBLE), log_one
    for j in range(1, count + 1):
        if log_sum[-1] < LOG_NEGLIGIBLE:
            break
        found[j - 1] = log_sum[-1]
        series = to_series @ (log_sum - j * log_one)[:-1]
        terms = log_density + j * log_one_later + np.einsum("zsn,n->zs", basis, series)
        top = terms.max(axis=1)
        log_sum = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
    return found


def _tanh_sinh(power: float, depth: float, density: int) -> tuple[Floats, Floats, Floats]:
    """The logs of s, 1 - s and the weight, out to where s^power is exp(-depth)."""
    last = math.ceil(density * math.asinh(depth / (math.pi * power)))
    steps = np.arange(-last, last + 1) / density
    logit = math.pi * np.sinh(steps)
    log_s, log_rest = -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
    return log_s, log_rest, log_s + log_rest + np.log(math.pi * np.cosh(steps) / density)


def _log_failing(log_hazard: Floats) -> Floats:
    """log(1 - exp(-hazard)), where the hazard may be too small for a float."""
    floored = np.maximum(log_hazard, -100)
    failing: Floats = np.log(-np.expm1(-np.exp(floored))) + (log_hazard - floored)
    return failing
