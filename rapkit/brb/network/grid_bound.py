"""The grid bound: a Lagrangian relaxation of the limits, solved by dynamic programming on a grid.

Given the chances of a level's nodes, the *cost-to-go* is the least unreliability plus price that
the remaining subsystems can reach. Unlike in the budget bound, each must take one option for all
nodes. The cost-to-go is a minimum of linear functions of the chances, and so is concave. Hence
interpolating between the points of a logarithmic grid never overestimates it. This is Lovejoy's
bound for partially observed Markov decision processes. A point is evaluated only when needed.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.network.layout import DOWN, UP, Network, condition_on_level
from rapkit.kernels.jit import helper
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.structure.diagram import FAILED, ROOT

MISSING = -1.0  # in place of a cost-to-go that needs grid points which have no value yet
PERFECT = -1  # in place of an option, for a subsystem that never fails
MARGIN = 1e-9  # far more than the rounding of any sum here
NEGLIGIBLE = 1e-4  # a total chance this near below a tick does not need the next tick too

TOTAL = 0  # in a level's rows of `steps` and `strides`, this one is for the total chance
VALUED = np.dtype([("key", np.int64), ("value", float)])
PENDING = np.dtype([("key", np.int64), ("tried", np.int64), ("best", float), ("perfect", float)])
HULL = np.dtype([("works", float), ("fails", float), ("price", float)])
# How many points are waiting in `pending`, and how many more `table` has room for.
SIZES = np.dtype([("waiting", np.int64), ("room", np.int64)])


class Grid(NamedTuple):
    """The grid points, whose coordinates are taken from the geometric sequence `ticks`.

    A point has a total chance, and each node's chance as a share of the largest. Its key is 1 + its
    level + the sum of its tick numbers x `strides`. A node uses the first `steps` ticks, and the
    number after those stands for 0.
    """

    prices: Floats  # of a unit of each resource; empty if the bound is not in use
    price: Floats  # of each option, beyond that of its level's cheapest
    committed: Floats  # the price of the cheapest options from each level on
    hulls: Ints  # where each level's rows of `hull` start
    hull: Records  # the options that can be best, cheapest first
    ticks: Floats
    steps: Ints
    strides: Ints
    table: Records  # a hash table of the points that have a value
    pending: Records  # a stack of the points being evaluated
    sizes: Records
    scratch: Floats
    ranks: Ints


@helper
def _slot_of(table: Records, key: int) -> int:
    slot = (key * -7046029254386353131) >> 31
    while True:
        slot &= len(table) - 1
        if table[slot].key == key or table[slot].key == 0:
            return slot
        slot += 1


@helper
def _cell(ticks: Floats, steps: int, share: float) -> tuple[int, float, float]:
    """The number and value of the tick at or below a share, and the distance to the one above."""
    number = 1
    for tick in range(1, steps):
        number += share < ticks[tick]
    low = ticks[number] if number < steps else 0.0
    return number, low, ticks[number - 1] - low


@helper
def _interpolate(
    net: Network, grid: Grid, level: int, outcomes: Floats, works: float, fails: float
) -> float:
    """A lower bound on the cost-to-go at `level`, or MISSING after queueing points it lacks."""
    first, width = net.nodes[level], net.nodes[level + 1] - net.nodes[level]
    rise, span, ranks = grid.scratch[0], grid.scratch[1], grid.ranks
    failed: float = works * outcomes[UP, FAILED] + fails * outcomes[DOWN, FAILED]
    total = largest = 0.0
    for v in range(ROOT, width):
        rise[v] = works * outcomes[UP, v] + fails * outcomes[DOWN, v]
        total, largest = total + rise[v], max(largest, rise[v])
    if largest < 1e-290:
        return failed
    # Find the corners of the simplex around the shares (Freudenthal's triangulation): start from
    # the ticks below, and raise one node at a time, first those nearest to the tick above.
    key, size = 1 + level, 0.0
    for v in range(ROOT, width):
        share = rise[v] / largest
        number, low, span[v] = _cell(grid.ticks, grid.steps[first + v], share)
        key, size = key + number * grid.strides[first + v], size + low
        rise[v], at = (share - low) / span[v], v
        while at > ROOT and rise[ranks[at - 1]] < rise[v]:
            ranks[at] = ranks[at - 1]
            at -= 1
        ranks[at] = v
    steps, stride = grid.steps[first + TOTAL], grid.strides[first + TOTAL]
    number, low, gap = _cell(grid.ticks, steps, total)
    upper = min(1.0, (total - low) / gap)
    lower = 1 - upper if number < steps else 0.0
    if upper > 1 - NEGLIGIBLE:  # interpolate towards a total chance of 0, whose cost-to-go is 0
        upper, lower = min(1.0, total / (low + gap)), 0.0
    to_go, waiting = 0.0, grid.sizes[0].waiting
    for at in range(ROOT, width):
        v = ranks[at]
        key, size = key - grid.strides[first + v], size + span[v]
        following = rise[ranks[at + 1]] if at + 1 < width else 0.0
        if rise[v] > following:
            value = upper * _look_up(grid, key + (number - 1) * stride)
            if lower > 0:
                value += lower * _look_up(grid, key + number * stride)
            to_go += (rise[v] - following) * size * value
    bound: float = failed + to_go * (largest / total)
    return MISSING if grid.sizes[0].waiting > waiting else bound


@helper
def _look_up(grid: Grid, key: int) -> float:
    """A point's cost-to-go. A point that has none yet is put on the pending stack."""
    slot = _slot_of(grid.table, key)
    if grid.table[slot].key == 0:
        row = grid.pending[grid.sizes[0].waiting]
        row.key, row.tried, row.best, row.perfect = key, 0, 1e300, MISSING
        grid.sizes[0].waiting += 1
    value: float = grid.table[slot].value
    return value


@helper
def _unpack(net: Network, grid: Grid, key: int, chances: Floats) -> int:
    """Fill `chances` with those of the point that has this key, and return its level."""
    digits, level = divmod(key - 1, len(net.options))
    first, width, size = net.nodes[level], net.nodes[level + 1] - net.nodes[level], 0.0
    digits, total = divmod(digits, grid.steps[first + TOTAL] + 1)
    chances[0] = chances[1] = 0.0
    for v in range(ROOT, width):
        digits, number = divmod(digits, grid.steps[first + v] + 1)
        chances[v] = grid.ticks[number] if number < grid.steps[first + v] else 0.0
        size += chances[v]
    for v in range(ROOT, width):
        chances[v] *= grid.ticks[total] / size
    return level


@helper
def evaluate_pending(net: Network, grid: Grid, until: int, meter: Ints) -> None:
    """Evaluate the pending points and those that they need, while work and memory last."""
    sizes, hull, outcomes = grid.sizes[0], grid.hull, grid.scratch[3:]
    while sizes.waiting and sizes.room and meter[SPENT] < until and not halted(meter):
        waiting = sizes.waiting
        row = grid.pending[waiting - 1]
        level = _unpack(net, grid, row.key, grid.scratch[2])
        condition_on_level(net, level, grid.scratch[2], outcomes)
        effort = net.nodes[level + 2] - net.nodes[level + 1]
        meter[SPENT] += 2 * effort
        if row.perfect == MISSING:
            row.perfect = _interpolate(net, grid, level + 1, outcomes, 1.0, 0.0)
        for at in range(grid.hulls[level] + row.tried, grid.hulls[level + 1]):
            # No option does better than a perfect one, so dearer ones cannot win.
            if sizes.waiting > waiting or hull[at].price + row.perfect >= row.best:
                break
            meter[SPENT] += effort
            to_go = _interpolate(net, grid, level + 1, outcomes, hull[at].works, hull[at].fails)
            if to_go != MISSING:
                row.best, row.tried = min(row.best, to_go + hull[at].price), row.tried + 1
        if sizes.waiting == waiting:
            slot = _slot_of(grid.table, row.key)
            grid.table[slot].key, grid.table[slot].value = row.key, row.best
            sizes.waiting, sizes.room = waiting - 1, sizes.room - 1


@helper
def cost_to_go(
    net: Network, grid: Grid, level: int, outcomes: Floats, option: int, meter: Ints
) -> float:
    """A lower bound on the cost-to-go after taking `option` at `level`, or MISSING."""
    meter[SPENT] += net.nodes[level + 2] - net.nodes[level + 1]
    works, fails = (1.0, 0.0) if option < 0 else (net.odds[option, UP], net.odds[option, DOWN])
    return _interpolate(net, grid, level + 1, outcomes, works, fails)


@helper
def grid_bound(grid: Grid, level: int, to_go: float, price_left: float) -> float:
    """A lower bound on the unreliability, if the resources left at `level` cost `price_left`.

    It is safe because the remaining subsystems cost no more than that, and their unreliability plus
    their price is at least the cost-to-go.
    """
    bound: float = (to_go + grid.committed[level]) * (1 - MARGIN) - price_left * (1 + MARGIN)
    return bound
