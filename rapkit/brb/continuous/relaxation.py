"""The relaxation of a node: a Lagrangian lower bound on every design in its cells.

Replacing the score by a tangent plane leaves a sum over subsystems, and so a linear programme over
the corners of the cells. In a network, the point of tangency then moves to the best mixture of the
programmes' solutions so far, and the programme is solved again (simplicial decomposition).
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.linear_program import EPSILON, Points, lagrangian_bound, solve
from rapkit.brb.continuous.tangents import TINY, Network, descend, tangent
from rapkit.kernels.jit import builder, helper, kernel
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.chosen.bounds import DOWN, UP, USES

FAR_OVER = 1e4  # a use counts as at most this many limits, to keep the simplex stable
MAX_TANGENTS = 30
CLOSE_ENOUGH = 0.05  # solving stops when the bound can gain only this share of the gap


class Pool(NamedTuple):
    """The cells as arrays: their records, their intervals of q, and the bounds from `enclose`."""

    cells: Records
    low: Floats
    high: Floats
    corners: Floats
    error: Floats


class Relaxation(NamedTuple):
    bound: float
    prices: Floats  # the dual price of the whole of each limit
    tangency: Floats  # each subsystem's two columns of odds, at the relaxation's solution
    slopes: Floats  # the score's slopes along those columns
    importance: Floats  # in a network, its slopes along the chances themselves
    reduced_cost: Floats  # how much taking each cell would add to the bound
    weights: Floats  # the solution, as a weight for each corner of each cell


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
    """Bound the cells `members`, in order of subsystem, starting from `prices` and `tangency`."""
    size, nodes, turns = len(tangency), len(links), MAX_TANGENTS if len(links) else 1
    points, odds = _gather(pool, members, limit, size)
    count = len(points.cost)
    network = Network(links, np.empty(nodes), np.empty(nodes), tangency.copy(), tangency.copy())
    weights, solutions = np.empty((turns, count)), np.empty((turns, size, 2))
    shares = np.zeros(turns)  # of each turn's solution in the mixture
    trial, here, spare, reduced = prices.copy(), tangency.copy(), tangency.copy(), np.empty(count)
    best, best_reduced = -math.inf, np.zeros(count)
    best_prices, best_slopes = prices.copy(), np.zeros((size, 2))
    for turn in range(turns):
        score = _some_tangent(network, here)
        if turn and score - best <= CLOSE_ENOUGH * min(cutoff - best, 1.0):
            break
        offset = _linearise(points, odds, here, score, network.slopes, nodes)
        solve(points, trial, weights[turn])
        bound = offset + lagrangian_bound(points, trial, reduced)
        if bound > best:
            best = bound
            _copy(trial, best_prices)
            _copy(network.slopes.reshape(-1), best_slopes.reshape(-1))
            _copy(reduced, best_reduced)
        _mix(points, odds, weights[turn], solutions[turn])
        if turn:
            descend(network, solutions[: turn + 1], shares, here, spare, 0.05 * (score - best))
        else:
            shares[0] = 1.0
            _copy(solutions[0].reshape(-1), here.reshape(-1))
        if best >= cutoff or not bound > -1e20:  # the latter: all but infeasible
            break
    by_corner = np.zeros((len(members), pool.corners.shape[1]))
    relaxed = Relaxation(
        best, best_prices, here, best_slopes, spare, np.empty(len(members)), by_corner
    )
    _by_cell(pool, members, best_reduced, weights, shares, relaxed)
    if nodes:
        _find_importance(pool, members, network, relaxed)
    return relaxed


@helper
def _some_tangent(network: Network, point: Floats) -> float:
    """The score at `point`, which is moved if that underflows, since any tangent is valid."""
    for _ in range(64):
        score = tangent(network, point)
        if score > -math.inf:
            break
        for i in range(len(point)):
            point[i, DOWN], point[i, UP] = point[i, DOWN] / 2, point[i, UP] / 2
    return score


@helper
def _by_cell(
    pool: Pool, members: Ints, reduced: Floats, weights: Floats, shares: Floats, relaxed: Relaxation
) -> None:
    """Turn the programme's results, which are by corner, into those of `relaxed`, by cell."""
    v = 0
    for i in range(len(relaxed.importance)):
        relaxed.importance[i, DOWN] = relaxed.importance[i, UP] = 0.0
    for at, cell in enumerate(members):
        relaxed.reduced_cost[at] = math.inf
        for corner in range(1 << pool.cells[cell]["variables"]):
            relaxed.reduced_cost[at] = min(relaxed.reduced_cost[at], reduced[v])
            for turn, share in enumerate(shares):
                if share:
                    relaxed.weights[at, corner] += share * weights[turn, v]
            v += 1


@helper
def _find_importance(pool: Pool, members: Ints, network: Network, relaxed: Relaxation) -> None:
    mean = relaxed.importance
    for at, cell in enumerate(members):
        for corner in range(relaxed.weights.shape[1]):
            i, weight = pool.cells[cell]["subsystem"], relaxed.weights[at, corner]
            for side in range(USES if weight else 0):
                guess = min(0.0, pool.corners[cell, corner, side] + pool.error[cell, side])
                mean[i, side] += weight * math.exp(guess)
    for i in range(len(mean)):
        mean[i, DOWN], mean[i, UP] = math.log(mean[i, DOWN] + TINY), math.log(mean[i, UP] + TINY)
    tangent(network, mean)
    for i in range(len(mean)):
        for side in (DOWN, UP):
            relaxed.importance[i, side] = network.slopes[i, side] / network.chance[i, side]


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
def _linearise(
    points: Points, odds: Floats, here: Floats, score: float, slopes: Floats, nodes: int
) -> float:
    """Set each point's cost on the tangent, and return its height at 0. Both are rounded down."""
    margin = (2 * nodes + 8) * EPSILON
    for v, i in enumerate(points.group):
        down, up = slopes[i, DOWN] * odds[v, DOWN], slopes[i, UP] * odds[v, UP]
        points.cost[v] = down + up - margin * (abs(down) + abs(up))
    if not nodes:
        return 0.0
    height = score - margin * (1 + abs(score))
    for i in range(len(here)):
        along = slopes[i, DOWN] * here[i, DOWN] + slopes[i, UP] * here[i, UP]
        height -= along + 2 * margin * abs(along)
    return height


@helper
def _mix(points: Points, odds: Floats, weight: Floats, mixture: Floats) -> None:
    for i in range(len(mixture)):
        mixture[i, DOWN] = mixture[i, UP] = 0.0
    for v, i in enumerate(points.group):
        mixture[i, DOWN] += weight[v] * odds[v, DOWN]
        mixture[i, UP] += weight[v] * odds[v, UP]
