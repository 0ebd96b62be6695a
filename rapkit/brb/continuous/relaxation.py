"""A bound on every design made of some cells, from prices on the resources.

The objective, or *level*, is the loss in series and the log of the unreliability in a network.
The latter is convex in the subsystems' log odds, so any tangent plane lies under it and leaves a
sum over subsystems. The method of Frank and Wolfe moves the point of tangency.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.simplex import Points, solve
from rapkit.kernels.jit import builder, helper, kernel, signed
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.diagram import FAILED, WORKS
from rapkit.options.chosen.bounds import DOWN, UP, USES

EPSILON = 2.0**-52
FAR_OVER = 1e4  # times the limit; a larger use counts as this one, to keep the simplex steady
MAX_TANGENTS = 30
CLOSE_ENOUGH = 0.25  # of the distance to the cutoff: the relaxation need be solved no better
TINY = 1e-290
ROOT = 2  # of the diagram's links


class Pool(NamedTuple):
    """Cells: an option with a box of q, and the bounds of `enclose` over it."""

    cells: Records
    low: Floats
    high: Floats
    corners: Floats
    error: Floats


class Relaxation(NamedTuple):
    bound: float
    prices: Floats  # of the whole of each limit
    tangency: Floats  # each subsystem's two columns of odds, at the relaxation's solution
    slopes: Floats  # the level's, along those
    true_slopes: Floats  # and at the odds that a design like the solution would have
    reduced: Floats  # how much each cell would add to the bound
    weights: Floats  # cell x corner: the solution


@kernel
def relax(
    pool: Pool,
    members: Ints,
    links: Ints,
    limit: Floats,
    prices: Floats,
    tangency: Floats,
    cutoff: float,
) -> Relaxation:
    """`members` are cells in order of subsystem. It starts from `prices` and `tangency`."""
    size, resources = len(tangency), len(limit)
    points, odds = _gather(pool, members, limit, size)
    count = len(points.cost)
    weight, step, excess = np.zeros(count), np.empty(count), np.empty(count)
    trial, here, there = prices.copy(), tangency.copy(), np.empty((size, 2))
    slopes, work = np.empty((size, 2)), np.empty((len(links) + size, 2))
    best = -math.inf
    best_prices, best_slopes, best_excess = prices.copy(), np.zeros((size, 2)), np.zeros(count)
    for turn in range(MAX_TANGENTS if len(links) else 1):
        for _ in range(64):
            level = _tangent(links, here, here, 0.0, slopes, work)
            if level > -math.inf:
                break
            for i in range(size):  # the unreliability underflows; any other tangent will do
                here[i, DOWN], here[i, UP] = here[i, DOWN] / 2, here[i, UP] / 2
        if turn and level - best <= CLOSE_ENOUGH * min(cutoff - best, 1.0):
            break
        offset = _linearise(points, odds, here, level, slopes, len(links))
        solve(points, trial, step, 8 * (size + resources + 4) * EPSILON)
        bound = offset + _priced_bound(points, trial, excess)
        if bound > best:
            best = bound
            _copy(trial, best_prices)
            _copy(slopes.reshape(-1), best_slopes.reshape(-1))
            _copy(excess, best_excess)
        _mix(points, odds, step, there)
        share = _line_search(links, here, there, slopes, work) if turn else 1.0
        for v in range(count):
            weight[v] += share * (step[v] - weight[v])
        _mix(points, odds, weight, here)
        if best >= cutoff or not bound > -1e20:  # the latter: all but infeasible
            break
    found = Relaxation(
        best,
        best_prices,
        here,
        best_slopes,
        slopes,
        np.empty(len(members)),
        np.zeros((len(members), pool.corners.shape[1])),
    )
    _by_cell(pool, members, best_excess, weight, found, there)
    _tangent(links, there, there, 0.0, found.true_slopes, work)
    return found


@helper
def _by_cell(
    pool: Pool, members: Ints, excess: Floats, weight: Floats, found: Relaxation, mean: Floats
) -> None:
    """Also leaves in `mean` the logs of the solution's mean chances, as far as they are known."""
    v = 0
    for i in range(len(mean)):
        mean[i, DOWN] = mean[i, UP] = 0.0
    for at, cell in enumerate(members):
        found.reduced[at], i = math.inf, pool.cells[cell]["subsystem"]
        for corner in range(1 << pool.cells[cell]["variables"]):
            found.reduced[at], found.weights[at, corner] = (
                min(found.reduced[at], excess[v]),
                weight[v],
            )
            for side in range(USES if weight[v] else 0):
                chance = math.exp(
                    min(0.0, pool.corners[cell, corner, side] + pool.error[cell, side])
                )
                mean[i, side] += weight[v] * chance
            v += 1
    for i in range(len(mean)):
        for side in (DOWN, UP):
            mean[i, side] = math.log(mean[i, side] + TINY)


@helper
def _copy(source: Floats, target: Floats) -> None:
    for at, value in enumerate(source):
        target[at] = value


@builder
def _gather(pool: Pool, members: Ints, limit: Floats, size: int) -> tuple[Points, Floats]:
    count = 0
    for cell in members:
        count += 1 << pool.cells[cell]["variables"]
    first, group = np.zeros(size + 1, np.int64), np.empty(count, np.int64)
    use, odds, whole = np.empty((count, len(limit))), np.empty((count, 2)), np.empty(len(limit))
    points = Points(first, group, np.empty(count), use, whole)
    _fill(pool, members, limit, points, odds)
    return points, odds


@helper
def _fill(pool: Pool, members: Ints, limit: Floats, points: Points, odds: Floats) -> None:
    first, group, _, use, whole = points
    v = 0
    for cell in members:
        for corner in range(1 << pool.cells[cell]["variables"]):
            group[v] = pool.cells[cell]["subsystem"]
            for side in (DOWN, UP):
                odds[v, side] = pool.corners[cell, corner, side]
            for j, allowed in enumerate(limit):
                use[v, j] = min(pool.corners[cell, corner, USES + j] / (allowed or 1.0), FAR_OVER)
            v += 1
        first[group[v - 1] + 1] = v
    for j, allowed in enumerate(limit):
        whole[j] = allowed > 0


@helper
def _tangent(
    links: Ints, here: Floats, there: Floats, share: float, slopes: Floats, work: Floats
) -> float:
    """The level at a `share` of the way from one point to another, and its slopes."""
    failing, reach, chance = work[: len(links), 0], work[:, 1], work[len(links) :]
    for i in range(len(here)):
        slopes[i, DOWN], slopes[i, UP] = 0.0, not len(links)
        for side in (DOWN, UP):
            chance[i, side] = math.exp(here[i, side] + share * (there[i, side] - here[i, side]))
    if not len(links):
        return 0.0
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
def _linearise(
    points: Points, odds: Floats, here: Floats, level: float, slopes: Floats, nodes: int
) -> float:
    """Set each point's cost along the tangent, and return its height at 0. Both err downward."""
    margin = (2 * nodes + 8) * EPSILON
    for v, i in enumerate(points.group):
        down, up = slopes[i, DOWN] * odds[v, DOWN], slopes[i, UP] * odds[v, UP]
        points.cost[v] = down + up - margin * (abs(down) + abs(up))
    if not nodes:
        return 0.0
    height = level - margin * (1 + abs(level))
    for i in range(len(here)):
        along = slopes[i, DOWN] * here[i, DOWN] + slopes[i, UP] * here[i, UP]
        height -= along + 2 * margin * abs(along)
    return height


@helper
def _priced_bound(points: Points, prices: Floats, excess: Floats) -> float:
    """The Lagrangian bound, which holds for any prices, less all that rounding could add."""
    bound, groups = 0.0, len(points.first) - 1
    margin = (groups + len(prices) + 4) * EPSILON
    for j, price in enumerate(prices):
        bound -= price * points.limit[j] * (1 + margin)
    for i in range(groups):
        least = math.inf
        for v in range(points.first[i], points.first[i + 1]):
            priced, size = points.cost[v], abs(points.cost[v])
            for j, price in enumerate(prices):
                priced += price * points.use[v, j]
                size += price * abs(points.use[v, j])
            excess[v] = priced - margin * size
            least = min(least, excess[v])
        for v in range(points.first[i], points.first[i + 1]):
            excess[v] -= least
        bound += least
    return bound


@helper
def _mix(points: Points, odds: Floats, weight: Floats, mixed: Floats) -> None:
    for i in range(len(mixed)):
        mixed[i, DOWN] = mixed[i, UP] = 0.0
    for v, i in enumerate(points.group):
        mixed[i, DOWN] += weight[v] * odds[v, DOWN]
        mixed[i, UP] += weight[v] * odds[v, UP]


@helper
def _line_search(links: Ints, here: Floats, there: Floats, slopes: Floats, work: Floats) -> float:
    """The share of the way at which the level is least, by bisection on its derivative."""
    low, high, share = 0.0, 1.0, 1.0
    while high - low > 0.05 * high > 1e-9:
        _tangent(links, here, there, share, slopes, work)
        rise = 0.0
        for i in range(len(here)):
            for side in (DOWN, UP):
                rise += slopes[i, side] * (there[i, side] - here[i, side])
        low, high = (low, share) if rise > 0 else (share, high)
        share = (low + high) / 2
    return share
