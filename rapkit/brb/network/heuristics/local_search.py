"""A local search that changes the options of two subsystems at a time. It proves nothing."""

import numpy as np

from rapkit.brb.network.layout import DOWN, UP, Network, sweep_down, sweep_up
from rapkit.kernels.jit import helper, inlined, kernel
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints

LEAST_GAIN = 1e-9  # a smaller relative gain may be rounding


@kernel
def improve(net: Network, terminals: Floats, design: Ints, work: int, meter: Ints) -> None:
    """Improve a feasible design in place until no change to a pair of subsystems helps."""
    depth = len(design)
    odds, conditional = np.empty((depth, 2)), np.empty((2, depth, 2))
    value, slack = np.empty(len(net.links)), net.spare.copy()
    leanest = net.extra.copy()  # the least use of an option and of those more reliable than it
    for level in range(depth):
        for r in range(len(slack)):
            slack[r] -= net.extra[design[level], r]
            for row in range(net.options[level] + 1, net.options[level + 1]):
                leanest[row, r] = min(leanest[row, r], leanest[row - 1, r])
    i = unchanged = 0
    while unchanged < depth and meter[SPENT] < work and not halted(meter):
        for level in range(depth):
            odds[level, UP] = net.odds[design[level], UP]
            odds[level, DOWN] = net.odds[design[level], DOWN]
        for state in range(2):
            odds[i, UP], odds[i, DOWN] = state == UP, state == DOWN
            sweep_down(net, odds, value)
            sweep_up(net, odds, terminals, value, conditional[state])
        meter[SPENT] += 1 + len(value) // 2
        changed = _improve_pair(net, design, i, conditional, slack, leanest, work, meter)
        i, unchanged = (i + 1) % depth, 0 if changed else unchanged + 1


@helper
def _improve_pair(
    net: Network,
    design: Ints,
    i: int,
    conditional: Floats,
    slack: Ints,
    leanest: Ints,
    work: int,
    meter: Ints,
) -> bool:
    """Make the best change to level i and one other level, and return whether there was one.

    `conditional[s, j, t]` is the score if level i is in state s and level j in state t.
    """
    extra, held, partner, own, other = net.extra, design[i], -1, 0, 0
    neighbour = (i + 1) % len(design)
    best = _score(net, conditional, neighbour, held, design[neighbour])
    best -= abs(best) * LEAST_GAIN
    for j in range(len(design)):
        first, last = net.options[j], net.options[j + 1] - 1
        for a in range(net.options[i], net.options[i + 1] if j != i else 0):
            # With each less reliable option at level i, fewer at level j are good enough.
            while last >= first and _score(net, conditional, j, a, last) >= best:
                last -= 1
            b, may_fit = last, meter[SPENT] < work and not halted(meter)
            if last < first or not may_fit:
                break
            while may_fit and b >= first:
                fits = True
                for r in range(len(slack)):
                    room = slack[r] + extra[held, r] + extra[design[j], r] - extra[a, r]
                    fits, may_fit = fits and extra[b, r] <= room, may_fit and leanest[b, r] <= room
                if fits:
                    best, partner, own, other = _score(net, conditional, j, a, b), j, a, b
                b -= 1
            meter[SPENT] += 1 + (last - b) // 8
    if partner >= 0:
        for r in range(len(slack)):
            slack[r] += extra[held, r] + extra[design[partner], r] - extra[own, r] - extra[other, r]
        design[i], design[partner] = own, other
    return partner >= 0


@inlined
def _score(net: Network, conditional: Floats, j: int, a: int, b: int) -> float:
    """The design's score with option `a` at the level being improved and `b` at level j."""
    up = net.odds[a, UP] * conditional[UP, j, UP] + net.odds[a, DOWN] * conditional[DOWN, j, UP]
    down = (
        net.odds[a, UP] * conditional[UP, j, DOWN] + net.odds[a, DOWN] * conditional[DOWN, j, DOWN]
    )
    score: float = net.odds[b, UP] * up + net.odds[b, DOWN] * down
    return score
