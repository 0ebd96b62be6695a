"""The linear programme of a node: mix each subsystem's points, at least cost within the limits.

The series engine's dual simplex solves it. No proof rests on that, because `lagrangian_bound`
works the bound out afresh from whatever prices it finds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rapkit.brb.sums.simplex import COLUMN, GROUP, Basis, Program, most_passes, optimise, restart
from rapkit.kernels.jit import builder, helper
from rapkit.model.arrays import Floats, Ints

EPSILON = 2.0**-52
# The simplex ignores amounts under 1e-9 of a resource's span. So small a span makes it resolve
# 1e-14 of a limit, which the finest tolerances need.
SPAN = 1e-5
ENDLESS = 1e30  # a rise of the bound that shows the limits to be out of reach
ROUNDS = 5  # the simplex caps its steps, so it is resumed up to this often


class Points(NamedTuple):
    """The corners of a node's cells, in a group for each subsystem."""

    first: Ints  # group i owns the points from `first[i]` up to `first[i + 1]`
    group: Ints
    cost: Floats
    use: Floats  # point x resource, as a share of the limit
    limit: Floats  # 1, or 0 where nothing may be used


@builder
def solve(points: Points, prices: Floats, weight: Floats) -> None:
    """Improve `prices` in place, and leave each point's share of its group in `weight`."""
    count, size, groups = len(weight), len(prices), np.zeros(len(points.first) - 1, GROUP)
    use: Any = points.use  # the simplex is declared for integers, but compiles for floats too
    slack: Any = np.empty(size)
    cost, value, slope = np.empty(count), np.empty(count), np.empty(count)
    order, heap = np.empty(count, np.int64), np.empty(len(groups), np.int64)
    program = Program(cost, use, order, np.empty(size), value, slope, np.empty(size), heap)
    basis = Basis(prices, slack, np.zeros(size, COLUMN), np.empty((size, size)))
    for i, group in enumerate(groups):
        first, end, least = points.first[i], points.first[i + 1], 0.0
        group["first"], group["end"], group["copies"], group["key"] = first, end, 1, first
        for v in range(first, end):
            least = min(least, points.cost[v])
        for v in range(first, end):  # the simplex needs costs of 0 or more
            order[v], cost[v], weight[v] = v, points.cost[v] - least, 0.0
    for j in range(size):
        program.span[j], slack[j] = SPAN, 0.0
    restart(program, groups, basis)
    for j in range(size):  # only now, as the first keys may use so much that digits would be lost
        slack[j] = points.limit[j]
        for group in groups:
            slack[j] -= use[group["key"], j]
    for _ in range(ROUNDS):
        if optimise(program, groups, basis, ENDLESS) < most_passes(size):  # so it has finished
            break
    for group in groups:
        weight[group["key"]] = 1.0
    for column in basis.columns:
        if column["group"] >= 0 and column["amount"] > 0:
            key = groups[column["group"]]["key"]
            moved = min(column["amount"], weight[key])
            weight[column["option"]] += moved
            weight[key] -= moved


@helper
def lagrangian_bound(points: Points, prices: Floats, reduced_cost: Floats) -> float:
    """The Lagrangian bound, which holds for any prices, less all that rounding could have added.

    `reduced_cost` gets each point's reduced cost.
    """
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
            reduced_cost[v] = priced - margin * size
            least = min(least, reduced_cost[v])
        for v in range(points.first[i], points.first[i + 1]):
            reduced_cost[v] -= least
        bound += least
    return bound
