"""The depth-first search. A partial design is a chance for each node, and the resources left.

All its state is in arrays, so that it can be paused and taken up again.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.network.budgets import Budgets, budget_bound
from rapkit.brb.network.interpolation import MISSING, Grid, cost_to_go, grid_bound, value_pending
from rapkit.brb.network.layout import DOWN, ROOT, UP, Network, branch
from rapkit.kernels.jit import helper, kernel
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints, Records

UNLISTED = -1
CURSOR = np.dtype([("level", np.int64), ("work", np.int64)])  # the work that it may still do


class Descent(NamedTuple):
    """Each level above the cursor has its option chosen, and lists the others still to try."""

    cursor: Records  # the level is -1 once all is searched, and the depth at a whole design
    design: Ints
    chances: Floats
    left: Ints
    ways: Floats
    open: Ints  # how many options a level has still to try
    listed: Ints  # those options, from the level's first row on
    bounds: Floats  # and their bounds
    entered: Floats  # the bound of the partial design at each level
    made: Ints  # options looked at, by level
    kept: Ints

    def least_open(self, net: Network, budgets: Budgets) -> float:
        """A bound on the scores of the designs that are still to be searched."""
        least, level = np.inf, int(self.cursor["level"][0])
        for first, count in zip(net.options[: level + 1], self.open, strict=False):
            if count != UNLISTED:
                least = self.bounds[first : first + count].min(initial=least)
        if level >= 0 and self.open[level] == UNLISTED:
            least = min(least, self.entered[level])
        return float(max(least, budgets.best[ROOT, -1]))


def new_descent(net: Network, made: Ints, kept: Ints) -> Descent:
    depth, options = net.depth, len(net.odds)
    descent = Descent(
        np.zeros(1, CURSOR),
        np.zeros(depth, np.int64),
        np.zeros((depth + 1, net.width)),
        np.tile(net.spare, (depth + 1, 1)),
        np.empty((depth, 2, net.width)),
        np.full(depth + 1, UNLISTED, np.int64),
        np.empty(options, np.int64),
        np.empty(options),
        np.full(depth + 1, -np.inf),
        made,
        kept,
    )
    descent.chances[0, ROOT] = 1.0
    return descent


@kernel
def descend(
    net: Network,
    budgets: Budgets,
    grid: Grid,
    descent: Descent,
    ceiling: float,
    meter: Ints,
) -> None:
    """Go on until a design scores under `ceiling`, all is searched, or the work is done."""
    level, work = descent.cursor[0].level, descent.cursor[0].work
    while 0 <= level < len(descent.design) and meter[SPENT] < work and not halted(meter):
        if grid.sizes[0].waiting:
            value_pending(net, grid, work, meter)
            if grid.sizes[0].waiting:
                break
        if descent.open[level] == UNLISTED:
            _list_options(net, budgets, grid, descent, level, ceiling, meter)
        else:
            meter[SPENT] += 1 + descent.open[level] // 16
            level += 1 if _take_best(net, descent, level, ceiling) else -1
    descent.cursor[0].level = level
    descent.cursor[0].work -= meter[SPENT]


@helper
def _list_options(
    net: Network,
    budgets: Budgets,
    grid: Grid,
    descent: Descent,
    level: int,
    ceiling: float,
    meter: Ints,
) -> None:
    """List the options that fit and pass both bounds, unless a grid point needs valuing."""
    first, end, left = net.options[level], net.options[level + 1], descent.left[level]
    ways, priced = descent.ways[level], len(grid.prices) > 0
    branch(net, level, descent.chances[level], ways)
    meter[SPENT] += 2 + (end - first) // 16
    # Options come most reliable first, so the cost-to-go after one is a bound for all that follow.
    to_go, worth = 0.0, 0.0
    if priced:
        to_go = cost_to_go(net, grid, level, ways, first - end, meter)
        if to_go == MISSING:
            return
    for r in range(len(grid.prices)):
        worth += grid.prices[r] * left[r]
    kept = first
    for option in range(first, end):
        if priced and grid_bound(grid, level, to_go + grid.price[option], worth) >= ceiling:
            continue
        fits, cells = True, 0.0
        for r in range(len(left)):
            fits &= net.extra[option, r] <= left[r]
            cells += budgets.weights[r] * (left[r] - net.extra[option, r])
        if not fits:
            continue
        meter[SPENT] += 1 + ways.shape[1] // 32
        bound = budget_bound(net, budgets, level, ways, option, cells)
        if priced and bound < ceiling:
            after = cost_to_go(net, grid, level, ways, option, meter)
            if after == MISSING:
                return
            to_go = max(to_go, after)
            bound = max(bound, grid_bound(grid, level, to_go + grid.price[option], worth))
        if bound < ceiling:
            descent.listed[kept], descent.bounds[kept] = option, bound
            kept += 1
    descent.open[level] = kept - first
    descent.made[level] += end - first
    descent.kept[level] += kept - first


@helper
def _take_best(net: Network, descent: Descent, level: int, ceiling: float) -> bool:
    """Extend the partial design by the listed option of least bound, if one is under `ceiling`."""
    first, bounds = net.options[level], descent.bounds
    best, last = first, first + descent.open[level] - 1
    for at in range(first, last + 1):
        best = at if bounds[at] < bounds[best] else best
    if last < first or bounds[best] >= ceiling:
        return False
    option = descent.design[level] = descent.listed[best]
    descent.entered[level + 1] = bounds[best]
    descent.listed[best], bounds[best] = descent.listed[last], bounds[last]
    descent.open[level] -= 1
    descent.open[level + 1] = UNLISTED
    ways, works, fails = descent.ways[level], net.odds[option, UP], net.odds[option, DOWN]
    for v in range(net.nodes[level + 2] - net.nodes[level + 1]):
        descent.chances[level + 1, v] = works * ways[UP, v] + fails * ways[DOWN, v]
    for r in range(len(net.spare)):
        descent.left[level + 1, r] = descent.left[level, r] - net.extra[option, r]
    return True
