"""Tangent planes to the score, as a function of the logs of the subsystems' odds.

A network's unreliability is a sum of products of those odds, so its log is convex in their logs,
and every tangent plane lies under it. In series the score is the sum of the losses, which is linear
and so is its own tangent.
"""

import math
from typing import NamedTuple

from rapkit.kernels.jit import helper, signed
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS
from rapkit.options.chosen.bounds import DOWN, UP

TINY = 1e-290


class Network(NamedTuple):
    links: Ints  # as `diagram_links` gives them
    failing: Floats  # the chance of failing from each node
    reach: Floats  # the chance of reaching each node
    chance: Floats  # each subsystem's chances of failing and of working
    slopes: Floats  # those of the tangent last worked out


@helper
def tangent(network: Network, point: Floats) -> float:
    """The score at a point, or -inf if it underflows. The slopes are left in `network`."""
    links, failing, reach, chance, slopes = network
    for i in range(len(point)):
        slopes[i, DOWN], slopes[i, UP] = 0.0, not len(links)
    if not len(links):
        return 0.0
    for i in range(len(point)):
        chance[i, DOWN], chance[i, UP] = math.exp(point[i, DOWN]), math.exp(point[i, UP])
    failing[FAILED], failing[WORKS] = 1.0, 0.0
    for node in range(len(links) - 1, ROOT - 1, -1):
        i, up, down = links[node, 0], links[node, 1], links[node, 2]
        either = chance[i, UP] * failing[up] + chance[i, DOWN] * failing[down]
        failing[node], reach[node] = failing[up] if up == down else either, node == ROOT
    if not failing[ROOT] > TINY:
        return -math.inf
    for node in range(ROOT, len(links)):
        i, up, down = links[node, 0], links[node, 1], links[node, 2]
        if up == down:
            reach[up] += reach[node]
            continue
        for side, child in ((signed(UP), up), (signed(DOWN), down)):
            reach[child] += reach[node] * chance[i, side]
            slopes[i, side] += reach[node] * chance[i, side] * failing[child] / failing[ROOT]
    return math.log(failing[ROOT])


@helper
def descend(
    network: Network, points: Floats, shares: Floats, here: Floats, trial: Floats, enough: float
) -> None:
    """Move `here`, a mixture of `points` by `shares`, towards their mixture of least score.

    Each step moves some share from the point that is highest on the tangent to the lowest (the
    pairwise Frank-Wolfe method).
    """
    for _ in range(2 * len(points)):
        tangent(network, here)
        lowest, highest, least, most = 0, 0, math.inf, -math.inf
        for k in range(len(points)):
            height = _height(network.slopes, points[k])
            if height < least:
                lowest, least = k, height
            if height > most and shares[k] > 0:
                highest, most = k, height
        if not most - least > enough:
            return
        low, high, moved = 0.0, shares[highest], shares[highest]
        while high - low > 0.02 * high > 1e-12:  # bisection on the derivative
            _move(here, moved, points[highest], points[lowest], trial)
            tangent(network, trial)
            if _height(network.slopes, points[lowest]) > _height(network.slopes, points[highest]):
                high = moved
            else:
                low = moved
            moved = (low + high) / 2
        _move(here, moved, points[highest], points[lowest], here)
        shares[highest] -= moved
        shares[lowest] += moved


@helper
def _height(slopes: Floats, point: Floats) -> float:
    height = 0.0
    for i in range(len(point)):
        height += slopes[i, DOWN] * point[i, DOWN] + slopes[i, UP] * point[i, UP]
    return height


@helper
def _move(point: Floats, share: float, source: Floats, target: Floats, out: Floats) -> None:
    for i in range(len(point)):
        for side in (DOWN, UP):
            out[i, side] = point[i, side] + share * (target[i, side] - source[i, side])
