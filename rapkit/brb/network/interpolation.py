"""The grid bound: resources are priced, and later choices cannot see which subsystems failed.

Given chances over a level's nodes, the cost-to-go is the least unreliability plus price that the
remaining subsystems can reach. It is a minimum of linear functions of the chances, and so concave:
interpolating between the points of a logarithmic grid never overestimates it. This is
Lovejoy's bound for partly observed Markov decisions. Points are valued only once they are needed.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.network.layout import DOWN, ROOT, UP, Network, branch
from rapkit.kernels.jit import helper
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.structure.diagram import FAILED

MISSING = -1.0
MARGIN = 1e-9  # far more than the rounding of any sum here
NEGLIGIBLE = 1e-4  # a loss of total chance too small to deserve points of its own

TOTAL = 0  # in a level's rows of `steps` and `strides`, this one is for the total chance
VALUED = np.dtype([("key", np.int64), ("value", float)])
PENDING = np.dtype([("key", np.int64), ("tried", np.int64), ("best", float), ("perfect", float)])
HULL = np.dtype([("works", float), ("fails", float), ("price", float)])
SIZES = np.dtype([("waiting", np.int64), ("room", np.int64)])  # in `pending`, and left in `table`


class Grid(NamedTuple):
    """A point is a total chance and each node's share relative to the largest, all on `ticks`.

    Its key is 1 + its level + the sum of its tick numbers x `strides`. A node has `steps` ticks;
    the number after those stands for 0.
    """

    prices: Floats  # of a unit of each resource; empty if the bound is not in use
    price: Floats  # of each option, beyond that of its level's cheapest
    committed: Floats  # the price of the cheapest options from each level on
    hulls: Ints  # where each level's rows of `hull` start
    hull: Records  # the options that can be best, cheapest first
    ticks: Floats
    steps: Ints
    strides: Ints
    table: Records  # a hash table of the points valued
    pending: Records  # a stack of the points being valued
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
    net: Network, grid: Grid, level: int, ways: Floats, works: float, fails: float
) -> float:
    """A bound on the cost-to-go at `level`, or MISSING with the points it lacks left pending."""
    first, width = net.nodes[level], net.nodes[level + 1] - net.nodes[level]
    rise, span, ranks = grid.scratch[0], grid.scratch[1], grid.ranks
    failed: float = works * ways[UP, FAILED] + fails * ways[DOWN, FAILED]
    total = largest = 0.0
    for v in range(ROOT, width):
        rise[v] = works * ways[UP, v] + fails * ways[DOWN, v]
        total, largest = total + rise[v], max(largest, rise[v])
    if largest < 1e-290:
        return failed
    # The corners of the simplex around the shares: from the ticks below, go up one node at a
    # time, first those that lie nearest to the tick above.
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
    if upper > 1 - NEGLIGIBLE:  # then interpolate towards no chance at all, whose cost-to-go is 0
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
    slot = _slot_of(grid.table, key)
    if grid.table[slot].key == 0:
        row = grid.pending[grid.sizes[0].waiting]
        row.key, row.tried, row.best, row.perfect = key, 0, 1e300, MISSING
        grid.sizes[0].waiting += 1
    value: float = grid.table[slot].value
    return value


@helper
def _unpack(net: Network, grid: Grid, key: int, chances: Floats) -> int:
    """Write a point's chances; return its level."""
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
def value_pending(net: Network, grid: Grid, until: int, meter: Ints) -> None:
    """Value the pending points, and the ones that those need, while work and room last."""
    sizes, hull, ways = grid.sizes[0], grid.hull, grid.scratch[3:]
    while sizes.waiting and sizes.room and meter[SPENT] < until and not halted(meter):
        waiting = sizes.waiting
        row = grid.pending[waiting - 1]
        level = _unpack(net, grid, row.key, grid.scratch[2])
        branch(net, level, grid.scratch[2], ways)
        effort = net.nodes[level + 2] - net.nodes[level + 1]
        meter[SPENT] += 2 * effort
        if row.perfect == MISSING:
            row.perfect = _interpolate(net, grid, level + 1, ways, 1.0, 0.0)
        for at in range(grid.hulls[level] + row.tried, grid.hulls[level + 1]):
            # No option does better than a perfect one, so dearer ones cannot win.
            if sizes.waiting > waiting or hull[at].price + row.perfect >= row.best:
                break
            meter[SPENT] += effort
            to_go = _interpolate(net, grid, level + 1, ways, hull[at].works, hull[at].fails)
            if to_go != MISSING:
                row.best, row.tried = min(row.best, to_go + hull[at].price), row.tried + 1
        if sizes.waiting == waiting:
            slot = _slot_of(grid.table, row.key)
            grid.table[slot].key, grid.table[slot].value = row.key, row.best
            sizes.waiting, sizes.room = waiting - 1, sizes.room - 1


@helper
def cost_to_go(
    net: Network, grid: Grid, level: int, ways: Floats, option: int, meter: Ints
) -> float:
    meter[SPENT] += net.nodes[level + 2] - net.nodes[level + 1]
    works, fails = (1.0, 0.0) if option < 0 else (net.odds[option, UP], net.odds[option, DOWN])
    return _interpolate(net, grid, level + 1, ways, works, fails)


@helper
def grid_bound(grid: Grid, level: int, to_go: float, worth: float) -> float:
    """A bound on the unreliability of any design whose resources left at `level` have `worth`.

    Safe because the subsystems to come cost no more than that, and their unreliability plus
    their price is at least the cost-to-go.
    """
    bound: float = (to_go + grid.committed[level]) * (1 - MARGIN) - worth * (1 + MARGIN)
    return bound
