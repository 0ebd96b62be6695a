"""The budget bound, by dynamic programming over a surrogate relaxation of the limits.

A weighted sum of the resources makes a single budget, which is counted in whole units called cells.
A table holds the best score from each node for each number of cells left.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.network.layout import DOWN, UP, Network
from rapkit.kernels.jit import helper, kernel
from rapkit.kernels.watch import SPENT, Watch, halted
from rapkit.model.arrays import Floats, Ints

SLACK = 1e-12  # covers the rounding of a weighted sum


class Budgets(NamedTuple):
    weights: Floats  # how many cells a unit of each resource costs
    needs: Ints  # the fewest cells that the subsystems from each level on can do with
    best: Floats  # the least score, by node and by the number of cells left


def budget_table(
    net: Network, prices: Floats, terminals: Floats, cells: int, watch: Watch
) -> Budgets:
    pooled = float(prices @ net.spare)
    weights = prices * ((cells - 1) / pooled if pooled > 1e-290 else 0.0)
    cost = np.minimum(net.extra @ weights * (1 - SLACK), cells).astype(np.int64)
    needs = np.zeros(net.depth + 1, np.int64)
    needs[:-1] = np.minimum.reduceat(cost, net.options[:-1])[::-1].cumsum()[::-1]
    budgets = Budgets(weights, needs, np.full((len(net.links), cells), np.inf))
    budgets.best[-2:] = terminals[:, None]
    watch.call(_fill, net, budgets, cost)
    return budgets


@kernel
def _fill(net: Network, budgets: Budgets, cost: Ints, meter: Ints) -> None:
    best, cells = budgets.best, budgets.best.shape[1]
    for level in range(len(net.options) - 2, -1, -1):
        following, needed, cheapest = net.nodes[level + 1], budgets.needs[level + 1], cells
        for option in range(net.options[level], net.options[level + 1]):
            if cost[option] >= cheapest:  # a more reliable option costs no more
                continue
            cheapest, works, fails = cost[option], net.odds[option, UP], net.odds[option, DOWN]
            for node in range(net.nodes[level], following):
                meter[SPENT] += 1 + cells // 64
                if halted(meter):
                    return
                up = best[following + net.links[node, UP]][needed:]
                down = best[following + net.links[node, DOWN]][needed:]
                own = best[node][needed + cheapest :]
                for cell in range(len(own)):
                    score = works * up[cell] + fails * down[cell]
                    own[cell] = score if score < own[cell] else own[cell]


@helper
def budget_bound(
    net: Network, budgets: Budgets, level: int, outcomes: Floats, option: int, left: float
) -> float:
    """A lower bound on any design that takes `option` at `level` and then has `left` cells left.

    It is safe because a design within the limits is also within the budget, whose costs are rounded
    down. The table may choose a different option at each node of a level, which includes choosing
    the same one at all of them, as a design must.
    """
    cell = min(int(left * (1 + SLACK)), budgets.best.shape[1] - 1)
    if cell < budgets.needs[level + 1]:
        return np.inf
    first, up, down = net.nodes[level + 1], 0.0, 0.0
    for v in range(net.nodes[level + 2] - first):
        up += outcomes[UP, v] * budgets.best[first + v, cell]
        down += outcomes[DOWN, v] * budgets.best[first + v, cell]
    bound: float = net.odds[option, UP] * up + net.odds[option, DOWN] * down
    return bound
