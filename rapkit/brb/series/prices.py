"""Prices for the resources that make the Lagrangian bound as high as it goes.

At any prices, no feasible design has a loss under the sum of each subsystem's least value, less
the price of the limits. Kelley's cutting planes raise that bound. Their steps are confined to a
box that scales with the prices, because the right ones may be anywhere from 1e-200 to 1e3.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.series.master import Master, new_master, solve_master, start_master
from rapkit.kernels.jit import flag, helper, kernel
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.watch import halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import Walk, new_options, walk_options

BOUND, ROUNDING, DESIGN_LOSS = range(3)
WALK_ERROR = 2e-13  # relative: how far the least value found may be above the true least


class Pricing(NamedTuple):
    """Filled in as the search goes, so that a stopped search still has something to show."""

    prices: Floats
    values: Floats  # each subsystem's least value at those prices
    design: Ints  # the best feasible design met on the way
    figures: Floats


def blank_pricing(parts: Catalogue, walk: Walk) -> Pricing:
    size = len(parts.rules)
    design = np.zeros((size, len(walk.tail)), np.int64)
    return Pricing(
        np.zeros(len(parts.limit)), np.empty(size), design, np.array((-np.inf, 0, np.inf))
    )


@kernel
def find_prices(
    parts: Catalogue,
    walk: Walk,
    copies: Ints,
    max_loss: float,
    accuracy: float,
    out: Pricing,
    meter: Ints,
) -> None:
    """With infinite `accuracy` the prices stay 0. The bound is infinite if nothing is feasible."""
    m, size = len(parts.limit), 0
    best = new_options(len(copies), walk)
    for i in range(len(copies)):
        best.loss[i], size = np.inf, size + copies[i]
    steps = 100 + 60 * m
    master = new_master(m, steps)
    # `trial` and `centre` hold the price of each whole limit, which makes them comparable.
    trial, centre, prices = np.empty(m), np.empty(m), np.empty(m)
    for r in range(m):
        trial[r] = centre[r] = 0.004 * size / m if accuracy < np.inf else 0.0
    top, reach, at_edge = -np.inf, 6.0, False
    for step in range(steps):
        cut = master.columns[2 * m + step]
        loss = _try_prices(parts, walk, copies, max_loss, trial, prices, best, cut, out, meter)
        master.cost[2 * m + step] = bound = loss
        for r in range(m):
            bound += trial[r] * cut[r]
        if loss == np.inf or out.figures[BOUND] - out.figures[ROUNDING] > size * CERTAIN_FAILURE:
            out.figures[BOUND] = np.inf if not halted(meter) else out.figures[BOUND]
            return
        if bound > top:
            top, reach = bound, min(1e8, reach**1.5) if at_edge else 3.0
            for r in range(m):
                centre[r] = trial[r]
        else:
            reach = max(2.0, reach**0.5)
        if out.figures[DESIGN_LOSS] <= max(0.0, top) or accuracy == np.inf:
            return
        if step == 0:
            start_master(master)
        at_edge = _next_trial(master, 2 * m + step + 1, centre, reach, top, trial)
        if master.duals[m] - top <= accuracy * top and not at_edge:
            break
    # So far every design may have been over some limit: raise those prices until one fits.
    cut, total = master.entering, 1e-6 * abs(top)
    for r in range(m):
        trial[r], total = centre[r], total + centre[r]
    for step in range(40):
        if out.figures[DESIGN_LOSS] < np.inf or halted(meter):
            break
        _try_prices(parts, walk, copies, max_loss, trial, prices, best, cut, out, meter)
        for r in range(m):
            trial[r] += (cut[r] > 0) * total * 0.1 / size * 1.7**step


@helper
def _next_trial(
    master: Master, width: int, centre: Floats, reach: float, bound: float, trial: Floats
) -> bool:
    """The best prices by the cuts so far; returns whether the box held them back."""
    m, total = len(centre), 0.0
    for r in range(m):
        total += centre[r]
    total = max(total, 1e-3 * bound, 1e-300)
    for r in range(m):
        low = (centre[r] - 0.1 * total / m) / reach if total > 2e-3 * bound else 0.0
        master.cost[r], master.cost[m + r] = -max(0.0, low), centre[r] * reach + 0.2 * total
    solve_master(master, width)
    at_edge = False
    for r in range(m):
        low, high = -master.cost[r], master.cost[m + r]
        trial[r] = min(high, -master.duals[r]) if -master.duals[r] > low + 1e-9 * total else low
        at_edge |= trial[r] > 0.999 * high or 0 < trial[r] < 1.001 * low
    return at_edge


@helper
def _try_prices(
    parts: Catalogue,
    walk: Walk,
    copies: Ints,
    max_loss: float,
    trial: Floats,
    prices: Floats,
    best: OptionTable,
    cut: Floats,
    out: Pricing,
    meter: Ints,
) -> float:
    """Give each subsystem its option of least value. Returns that design's loss."""
    m, loss, lost_digits = len(trial), 0.0, 0.0
    for r in range(m):
        prices[r] = trial[r] / max(1, parts.limit[r])
    for i in range(len(copies)):
        last = _value(best, i, prices)  # the last winner is the one to beat
        walk_options(parts, walk, i, prices, last, max_loss, flag(True), best, i, meter)
        if best.loss[i] == np.inf or halted(meter):
            return np.inf
        term = copies[i] * best.loss[i] - lost_digits  # Kahan's summation
        lost_digits, loss = (loss + term - loss) - term, loss + term
    bound, size, fits = loss, loss, True
    for r in range(m):
        used = 0
        for i in range(len(copies)):
            used += copies[i] * best.use[i, r]
        cut[r] = (used - parts.limit[r]) / max(1, parts.limit[r])
        bound += trial[r] * cut[r]
        size += prices[r] * max(used, parts.limit[r])
        fits &= used <= parts.limit[r]
    cut[m] = 1
    if bound > out.figures[BOUND]:
        for r in range(m):
            out.prices[r] = prices[r]
        for i in range(len(copies)):
            out.values[i] = _value(best, i, prices)
        out.figures[ROUNDING], out.figures[BOUND] = WALK_ERROR * size, bound
    if fits and loss < out.figures[DESIGN_LOSS]:
        for i in range(len(copies)):
            for kind in range(out.design.shape[1]):
                out.design[i, kind] = best.counts[i, kind]
        out.figures[DESIGN_LOSS] = loss
    return loss


@helper
def _value(options: OptionTable, row: int, prices: Floats) -> float:
    value: float = options.loss[row]
    if value < np.inf:
        for r in range(len(prices)):
            value += prices[r] * options.use[row, r]
    return value
