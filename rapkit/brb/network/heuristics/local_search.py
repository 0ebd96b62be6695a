"""A local search that changes the options of two subsystems at a time. It proves nothing."""

import numpy as np

from rapkit.brb.network.layout import DOWN, UP, Network, sweep_down, sweep_up
from rapkit.kernels.jit import helper, kernel
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints

LEAST_GAIN = 1e-9  # a smaller relative gain may be rounding


@kernel
def improve(net: Network, terminals: Floats, design: Ints, work: int, meter: Ints) -> None:
    """Improve a feasible design in place until no change to a pair of subsystems helps."""
    depth = len(design)
    odds, conditional = np.empty((depth, 2)), np.empty((2, depth, 2))
    value, room = np.empty(len(net.links)), np.empty(len(net.spare), np.int64)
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
        unchanged = (
            0 if _improve_pair(net, design, i, conditional, room, work, meter) else unchanged + 1
        )
        i = (i + 1) % depth


@helper
def _improve_pair(
    net: Network, design: Ints, i: int, conditional: Floats, room: Ints, work: int, meter: Ints
) -> bool:
    """Make the best change to level i and one other level, and return whether there was one.

    `conditional[s, j, t]` is the score if level i is in state s and level j in state t.
    """
    best, partner, own, other = 0.0, -1, 0, 0
    for j in range(len(design)):
        if j == i:
            continue
        for r in range(len(room)):
            room[r] = net.spare[r]
            for level in range(len(design)):
                room[r] -= net.extra[design[level], r] * (level != i and level != j)
        now = _score(net, conditional, j, design[i], design[j])
        best = (
            min(best, now - abs(now) * LEAST_GAIN) if j > (i == 0) else now - abs(now) * LEAST_GAIN
        )
        for a in range(net.options[i], net.options[i + 1]):
            fits, b = True, net.options[j]
            for r in range(len(room)):
                fits &= net.extra[a, r] <= room[r]
            if not fits or meter[SPENT] >= work or halted(meter):
                continue
            while b < net.options[j + 1] and _score(net, conditional, j, a, b) < best:
                fits = True
                for r in range(len(room)):
                    fits &= net.extra[a, r] + net.extra[b, r] <= room[r]
                if fits:
                    best, partner, own, other = _score(net, conditional, j, a, b), j, a, b
                b += 1
            meter[SPENT] += 1 + (b - net.options[j]) // 8
    if partner >= 0:
        design[i], design[partner] = own, other
    return partner >= 0


@helper
def _score(net: Network, conditional: Floats, j: int, a: int, b: int) -> float:
    """The design's score with option `a` at the level being improved and `b` at level j."""
    up = net.odds[a, UP] * conditional[UP, j, UP] + net.odds[a, DOWN] * conditional[DOWN, j, UP]
    down = (
        net.odds[a, UP] * conditional[UP, j, DOWN] + net.odds[a, DOWN] * conditional[DOWN, j, DOWN]
    )
    score: float = net.odds[b, UP] * up + net.odds[b, DOWN] * down
    return score
