"""The kernel of the depth-first branch and bound, which chooses one level's option at a time.

A partial design is summed up by the chance of reaching each node of its level and by the resources
left. All the state is in arrays, so that the search can be paused and resumed.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.network.budget_bound import Budgets, budget_bound
from rapkit.brb.network.grid_bound import (
    MISSING,
    PERFECT,
    Grid,
    cost_to_go,
    evaluate_pending,
    grid_bound,
)
from rapkit.brb.network.layout import DOWN, UP, Network, condition_on_level
from rapkit.kernels.jit import helper, kernel, signed
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.structure.diagram import ROOT

UNLISTED = -1  # in `Stack.open`, for a level whose options have not been bounded yet
CURSOR = np.dtype([("level", np.int64), ("work", np.int64)])  # `work` is what it may still do


class Stack(NamedTuple):
    """Each level above the cursor has a chosen option, and a list of those still to try."""

    cursor: Records  # its level is -1 when the search is over, and the depth at a full design
    design: Ints
    chances: Floats  # by level: the chance of reaching each of its nodes
    left: Ints  # by level: the resources left
    outcomes: Floats  # by level: the result of `condition_on_level`
    open: Ints  # how many options a level has still to try
    listed: Ints  # those options, from the level's first row on
    bounds: Floats  # and their bounds
    entered: Floats  # the bound of the partial design at each level
    made: Ints  # how many options were bounded at each level
    kept: Ints  # and how many of them were not pruned

    def least_open_bound(self, net: Network, budgets: Budgets) -> float:
        """A lower bound on the scores of the designs that are still to be searched."""
        least, level = np.inf, int(self.cursor["level"][0])
        for first, count in zip(net.options[: level + 1], self.open, strict=False):
            if count != UNLISTED:
                least = self.bounds[first : first + count].min(initial=least)
        if level >= 0 and self.open[level] == UNLISTED:
            least = min(least, self.entered[level])
        return float(max(least, budgets.best[ROOT, -1]))


def new_stack(net: Network, made: Ints, kept: Ints) -> Stack:
    depth, options = net.depth, len(net.odds)
    stack = Stack(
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
    stack.chances[0, ROOT] = 1.0
    return stack


@kernel
def descend(
    net: Network,
    budgets: Budgets,
    grid: Grid,
    stack: Stack,
    cutoff: float,
    meter: Ints,
) -> None:
    """Search until a design scores under `cutoff`, no node is left, or the work is used up."""
    level, work = stack.cursor[0].level, stack.cursor[0].work
    while 0 <= level < len(stack.design) and meter[SPENT] < work and not halted(meter):
        if grid.sizes[0].waiting:
            evaluate_pending(net, grid, work, meter)
            if grid.sizes[0].waiting:
                break
        if stack.open[level] == UNLISTED:
            _list_options(net, budgets, grid, stack, level, cutoff, meter)
        else:
            meter[SPENT] += 1 + stack.open[level] // 16
            level += 1 if _take_best(net, stack, level, cutoff) else -1
    stack.cursor[0].level = level
    stack.cursor[0].work -= meter[SPENT]


@helper
def _list_options(
    net: Network,
    budgets: Budgets,
    grid: Grid,
    stack: Stack,
    level: int,
    cutoff: float,
    meter: Ints,
) -> None:
    """List the options that fit and pass both bounds. Give up if a grid point has no value yet."""
    first, end, left = net.options[level], net.options[level + 1], stack.left[level]
    outcomes, priced = stack.outcomes[level], len(grid.prices) > 0
    condition_on_level(net, level, stack.chances[level], outcomes)
    meter[SPENT] += 2 + (end - first) // 16
    # Options come most reliable first, so the cost-to-go after one is a lower bound on the cost-to-
    # go after each later one.
    to_go, price_left = 0.0, 0.0
    if priced:
        to_go = cost_to_go(net, grid, level, outcomes, signed(PERFECT), meter)
        if to_go == MISSING:
            return
    for r in range(len(grid.prices)):
        price_left += grid.prices[r] * left[r]
    kept = first
    for option in range(first, end):
        if priced and grid_bound(grid, level, to_go + grid.price[option], price_left) >= cutoff:
            continue
        fits, cells = True, 0.0
        for r in range(len(left)):
            fits &= net.extra[option, r] <= left[r]
            cells += budgets.weights[r] * (left[r] - net.extra[option, r])
        if not fits:
            continue
        meter[SPENT] += 1 + outcomes.shape[1] // 32
        bound = budget_bound(net, budgets, level, outcomes, option, cells)
        if priced and bound < cutoff:
            after = cost_to_go(net, grid, level, outcomes, option, meter)
            if after == MISSING:
                return
            to_go = max(to_go, after)
            bound = max(bound, grid_bound(grid, level, to_go + grid.price[option], price_left))
        if bound < cutoff:
            stack.listed[kept], stack.bounds[kept] = option, bound
            kept += 1
    stack.open[level] = kept - first
    stack.made[level] += end - first
    stack.kept[level] += kept - first


@helper
def _take_best(net: Network, stack: Stack, level: int, cutoff: float) -> bool:
    """Extend the partial design by the listed option of least bound, if one is under `cutoff`."""
    first, bounds = net.options[level], stack.bounds
    best, last = first, first + stack.open[level] - 1
    for at in range(first, last + 1):
        best = at if bounds[at] < bounds[best] else best
    if last < first or bounds[best] >= cutoff:
        return False
    option = stack.design[level] = stack.listed[best]
    stack.entered[level + 1] = bounds[best]
    stack.listed[best], bounds[best] = stack.listed[last], bounds[last]
    stack.open[level] -= 1
    stack.open[level + 1] = UNLISTED
    outcomes, works, fails = stack.outcomes[level], net.odds[option, UP], net.odds[option, DOWN]
    for v in range(net.nodes[level + 2] - net.nodes[level + 1]):
        stack.chances[level + 1, v] = works * outcomes[UP, v] + fails * outcomes[DOWN, v]
    for r in range(len(net.spare)):
        stack.left[level + 1, r] = stack.left[level, r] - net.extra[option, r]
    return True
