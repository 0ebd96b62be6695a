"""A dual simplex for taking a mixture of each group's points, at least cost within the limits.

Each group has a key point; a basis of one column a resource holds the rest. A step passes the
points at which keys change for as long as the bound rises. Nothing here need be trusted: the
caller works its bound out afresh from the prices.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import builder, helper
from rapkit.model.arrays import Floats, Ints

SMALLEST_PIVOT = 1e-14
ENDLESS = 1e40  # a step along which the bound rises for ever
NOTHING = -(2**62)


class Points(NamedTuple):
    first: Ints  # group i owns `first[i]` up to `first[i + 1]`
    group: Ints
    cost: Floats
    use: Floats  # point x resource, as a share of the limit
    limit: Floats  # 1, or 0 where nothing may be used


class _State(NamedTuple):
    key: Ints
    basis: Ints  # a point, or ~j for the slack of resource j
    priced: Floats
    rate: Floats  # how fast `priced` changes along `direction`
    direction: Floats
    inverse: Floats
    amount: Floats  # of each column of the basis
    rival: Ints  # the point that next undercuts each group's key
    distance: Floats  # and after how long a step


@builder
def solve(points: Points, prices: Floats, weight: Floats, slack: float) -> None:
    """Improve `prices` in place, and leave each point's share of its group in `weight`.

    It starts from any prices: a priced resource's slack is in the basis only until it can leave.
    """
    groups, size, count = len(points.first) - 1, len(prices), len(points.cost)
    state = _State(
        np.empty(groups, np.int64),
        np.empty(size, np.int64),
        np.empty(count),
        np.empty(count),
        np.empty(size),
        np.empty((size, 2 * size)),
        np.empty(size),
        np.empty(groups, np.int64),
        np.empty(groups),
    )
    for j in range(size):
        state.basis[j], state.direction[j], state.amount[j] = ~j, 0.0, 0.0
    _price(points, prices, state)
    for i in range(groups):
        state.key[i] = points.first[i]
        for v in range(points.first[i], points.first[i + 1]):
            if state.priced[v] < state.priced[state.key[i]]:
                state.key[i] = v
    for _ in range(200 + 30 * size):
        if not _factorise(points, state):
            break
        if _change_key(points, state):
            continue
        leaving, slope = _choose_leaving(prices, state, slack)
        if leaving < 0:
            break
        _price(points, prices, state)
        state.basis[leaving] = NOTHING
        entering = _step(points, prices, state, slope)
        state.basis[leaving] = entering
        if entering == NOTHING:
            break
    _share_out(points, state, weight)


@helper
def _price(points: Points, prices: Floats, state: _State) -> None:
    for v in range(len(points.cost)):
        priced, rate = points.cost[v], 0.0
        for j in range(len(prices)):
            priced += prices[j] * points.use[v, j]
            rate += state.direction[j] * points.use[v, j]
        state.priced[v], state.rate[v] = priced, rate


@helper
def _factorise(points: Points, state: _State) -> bool:
    """Invert the basis by Gauss and Jordan, and find its amounts. False if it is singular."""
    size, matrix = len(state.basis), state.inverse
    for k, v in enumerate(state.basis):
        for j in range(size):
            matrix[j, size + k] = j == k
            if v < 0:
                matrix[j, k] = j == ~v
            else:
                matrix[j, k] = points.use[v, j] - points.use[state.key[points.group[v]], j]
    for k in range(size):
        best = k
        for j in range(k, size):
            if abs(matrix[j, k]) > abs(matrix[best, k]):
                best = j
        pivot = matrix[best, k]
        if not pivot:
            return False
        for c in range(2 * size):
            moved = matrix[best, c] / pivot
            matrix[best, c] = matrix[k, c]
            matrix[k, c] = moved
        for j in range(size):
            factor = matrix[j, k]
            if j != k and factor:
                for c in range(2 * size):
                    matrix[j, c] -= factor * matrix[k, c]
        state.amount[k] = 0.0
    for j in range(size):
        left = points.limit[j]
        for v in state.key:
            left -= points.use[v, j]
        for k in range(size):
            state.amount[k] += matrix[k, size + j] * left
    return True


@helper
def _change_key(points: Points, state: _State) -> bool:
    """If a key's share is below 0, put it in the basis, from where it can leave."""
    for k, v in enumerate(state.basis):
        if v >= 0:
            share, largest = 1.0, True
            for other, w in enumerate(state.basis):
                if w >= 0 and points.group[w] == points.group[v]:
                    share -= state.amount[other]
                    largest &= state.amount[other] <= state.amount[k]
            if share < 0 and largest:
                state.basis[k], state.key[points.group[v]] = state.key[points.group[v]], v
                return True
    return False


@helper
def _choose_leaving(prices: Floats, state: _State, slack: float) -> tuple[int, float]:
    """The column whose leaving raises the bound fastest, or -1; sets `direction`."""
    size, leaving, steepest, factor = len(prices), -1, slack, 0.0
    for k, v in enumerate(state.basis):
        norm, amount = 0.0, state.amount[k]
        for j in range(size):
            norm = max(norm, abs(state.inverse[k, size + j]))
        if abs(amount) > steepest * norm and (amount < 0 or (v < 0 and prices[~v] > 0)):
            leaving, steepest, factor = k, abs(amount) / norm, -math.copysign(1 / norm, amount)
    for j in range(size):
        state.direction[j] = factor * state.inverse[leaving, size + j]
    for k, v in enumerate(state.basis):
        if v < 0 and k != leaving:
            state.direction[~v] = 0.0
    return leaving, steepest


@helper
def _find_rival(points: Points, state: _State, i: int) -> None:
    key, state.distance[i] = state.key[i], math.inf
    for v in range(points.first[i], points.first[i + 1]):
        closing = state.rate[key] - state.rate[v]
        lead = max(0.0, state.priced[v] - state.priced[key])
        if closing > SMALLEST_PIVOT and lead < state.distance[i] * closing:
            is_basic = False
            for w in state.basis:
                is_basic |= w == v
            if not is_basic:
                state.rival[i], state.distance[i] = v, lead / closing


@helper
def _step(points: Points, prices: Floats, state: _State, slope: float) -> int:
    """Move the prices along `direction` while the bound rises. Returns the column to enter."""
    entering, length = NOTHING, ENDLESS
    for j, change in enumerate(state.direction):
        if change < -SMALLEST_PIVOT and prices[j] < -change * length:
            entering, length = ~j, prices[j] / -change
    for i in range(len(state.key)):
        _find_rival(points, state, i)
    while True:
        i = 0
        for other in range(len(state.key)):
            if state.distance[other] < state.distance[i]:
                i = other
        if state.distance[i] >= length:
            break
        slope -= state.rate[state.key[i]] - state.rate[state.rival[i]]
        blocked = slope <= 0
        for v in state.basis:
            blocked |= v >= 0 and points.group[v] == i
        if blocked:
            entering, length = state.rival[i], state.distance[i]
            break
        state.key[i] = state.rival[i]
        _find_rival(points, state, i)
    for j, change in enumerate(state.direction):
        prices[j] = 0.0 if entering == ~j else max(0.0, prices[j] + length * change)
    return entering


@helper
def _share_out(points: Points, state: _State, weight: Floats) -> None:
    for v in range(len(weight)):
        weight[v] = 0.0
    for v in state.key:
        weight[v] = 1.0
    for k, v in enumerate(state.basis):
        if v >= 0 and state.amount[k] > 0:
            key = state.key[points.group[v]]
            weight[v] = min(state.amount[k], weight[key])
            weight[key] -= weight[v]
