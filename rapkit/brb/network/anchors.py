"""The anchor bound: resources are priced, and later choices cannot see which subsystems failed.

Given chances over a level's nodes, the outlook is the least unreliability plus price that the
remaining subsystems can reach. It is a minimum of linear functions of the chances, and so concave:
interpolating between anchors, which lie on a logarithmic grid, never overestimates it. This is
Lovejoy's bound for partly observed Markov decisions. Anchors are valued only once they are needed.
"""

from typing import NamedTuple

from rapkit.brb.network.layout import DOWN, ROOT, UP, Network, branch
from rapkit.kernels.jit import helper
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.model.diagram import FAILED

MISSING = -1.0
MARGIN = 1e-9  # far more than the rounding of any sum here
NEGLIGIBLE = 1e-4  # a loss of total chance too small to deserve anchors of its own

TOTAL = 0  # in a level's rows of `steps` and `strides`, this one is for the total chance
KEY, VALUE = 0, 1  # columns of `table`
NEXT, BEST, PERFECT = 1, 2, 3  # and with KEY, of `pending`
WAITING, ROOM = 0, 1  # entries of `sizes`: anchors pending, and those that `table` can yet take


class Anchors(NamedTuple):
    """An anchor is a total chance and each node's share relative to the largest, all on `ticks`.

    Its key is 1 + its level + the sum of its tick numbers x `strides`. A node has `steps` ticks;
    the number after those stands for 0.
    """

    prices: Floats  # of a unit of each resource; empty if the bound is not in use
    price: Floats  # of each option, beyond that of its level's cheapest
    committed: Floats  # the price of the cheapest options from each level on
    hulls: Ints  # where each level's rows of `hull` start
    hull: Floats  # works, fails and price of the options that can be best, cheapest first
    ticks: Floats
    steps: Ints
    strides: Ints
    table: Floats  # a hash table of the anchors valued
    pending: Floats  # a stack of the anchors being valued
    sizes: Ints
    scratch: Floats
    ranks: Ints


@helper
def _slot_of(table: Floats, key: int) -> int:
    slot = (key * -7046029254386353131) >> 31
    while True:
        slot &= len(table) - 1
        if table[slot, KEY] == key or table[slot, KEY] == 0:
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
    net: Network, anchors: Anchors, level: int, ways: Floats, works: float, fails: float
) -> float:
    """A bound on the outlook at `level`, or MISSING with the anchors it lacks left pending."""
    first, width = net.nodes[level], net.nodes[level + 1] - net.nodes[level]
    rise, span, ranks = anchors.scratch[0], anchors.scratch[1], anchors.ranks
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
        number, low, span[v] = _cell(anchors.ticks, anchors.steps[first + v], share)
        key, size = key + number * anchors.strides[first + v], size + low
        rise[v], at = (share - low) / span[v], v
        while at > ROOT and rise[ranks[at - 1]] < rise[v]:
            ranks[at] = ranks[at - 1]
            at -= 1
        ranks[at] = v
    steps, stride = anchors.steps[first + TOTAL], anchors.strides[first + TOTAL]
    number, low, gap = _cell(anchors.ticks, steps, total)
    upper = min(1.0, (total - low) / gap)
    lower = 1 - upper if number < steps else 0.0
    if upper > 1 - NEGLIGIBLE:  # then interpolate towards no chance at all, whose outlook is 0
        upper, lower = min(1.0, total / (low + gap)), 0.0
    outlook, waiting = 0.0, anchors.sizes[WAITING]
    for at in range(ROOT, width):
        v = ranks[at]
        key, size = key - anchors.strides[first + v], size + span[v]
        following = rise[ranks[at + 1]] if at + 1 < width else 0.0
        if rise[v] > following:
            value = upper * _look_up(anchors, key + (number - 1) * stride)
            if lower > 0:
                value += lower * _look_up(anchors, key + number * stride)
            outlook += (rise[v] - following) * size * value
    bound: float = failed + outlook * (largest / total)
    return MISSING if anchors.sizes[WAITING] > waiting else bound


@helper
def _look_up(anchors: Anchors, key: int) -> float:
    slot = _slot_of(anchors.table, key)
    if anchors.table[slot, KEY] == 0:
        row = anchors.pending[anchors.sizes[WAITING]]
        row[KEY], row[NEXT], row[BEST], row[PERFECT] = key, 0, 1e300, MISSING
        anchors.sizes[WAITING] += 1
    value: float = anchors.table[slot, VALUE]
    return value


@helper
def _unpack(net: Network, anchors: Anchors, key: int, chances: Floats) -> int:
    """Write an anchor's chances; return its level."""
    digits, level = divmod(key - 1, len(net.options))
    first, width, size = net.nodes[level], net.nodes[level + 1] - net.nodes[level], 0.0
    digits, total = divmod(digits, anchors.steps[first + TOTAL] + 1)
    chances[0] = chances[1] = 0.0
    for v in range(ROOT, width):
        digits, number = divmod(digits, anchors.steps[first + v] + 1)
        chances[v] = anchors.ticks[number] if number < anchors.steps[first + v] else 0.0
        size += chances[v]
    for v in range(ROOT, width):
        chances[v] *= anchors.ticks[total] / size
    return level


@helper
def value_pending(net: Network, anchors: Anchors, until: int, meter: Ints) -> None:
    """Value the pending anchors, and the ones that those need, while work and room last."""
    sizes, hull, ways = anchors.sizes, anchors.hull, anchors.scratch[3:]
    while sizes[WAITING] and sizes[ROOM] and meter[SPENT] < until and not halted(meter):
        waiting = sizes[WAITING]
        row = anchors.pending[waiting - 1]
        level = _unpack(net, anchors, int(row[KEY]), anchors.scratch[2])
        branch(net, level, anchors.scratch[2], ways)
        effort = net.nodes[level + 2] - net.nodes[level + 1]
        meter[SPENT] += 2 * effort
        if row[PERFECT] == MISSING:
            row[PERFECT] = _interpolate(net, anchors, level + 1, ways, 1.0, 0.0)
        for at in range(anchors.hulls[level] + int(row[NEXT]), anchors.hulls[level + 1]):
            # No option does better than a perfect one, so dearer ones cannot win.
            if sizes[WAITING] > waiting or hull[at, 2] + row[PERFECT] >= row[BEST]:
                break
            meter[SPENT] += effort
            outlook = _interpolate(net, anchors, level + 1, ways, hull[at, UP], hull[at, DOWN])
            if outlook != MISSING:
                row[BEST], row[NEXT] = min(row[BEST], outlook + hull[at, 2]), row[NEXT] + 1
        if sizes[WAITING] == waiting:
            slot = _slot_of(anchors.table, int(row[KEY]))
            anchors.table[slot, KEY], anchors.table[slot, VALUE] = row[KEY], row[BEST]
            sizes[WAITING], sizes[ROOM] = waiting - 1, sizes[ROOM] - 1


@helper
def outlook_after(
    net: Network, anchors: Anchors, level: int, ways: Floats, option: int, meter: Ints
) -> float:
    meter[SPENT] += net.nodes[level + 2] - net.nodes[level + 1]
    works, fails = (1.0, 0.0) if option < 0 else (net.odds[option, UP], net.odds[option, DOWN])
    return _interpolate(net, anchors, level + 1, ways, works, fails)


@helper
def anchor_bound(anchors: Anchors, level: int, outlook: float, worth: float) -> float:
    """A bound on the unreliability of any design whose resources left at `level` have `worth`.

    Safe because the subsystems to come cost no more than that, and their unreliability plus
    their price is at least the outlook.
    """
    bound: float = (outlook + anchors.committed[level]) * (1 - MARGIN) - worth * (1 + MARGIN)
    return bound
