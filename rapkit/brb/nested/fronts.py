"""Fronts: tables in cost and odds alone, in which odds fall as cost rises."""

import numpy as np

from rapkit.kernels.jit import kernel
from rapkit.model.arrays import Floats, Ints


def front_rows(cost: Floats, odds: Floats) -> Ints:
    """The rows that are better than every one before them, by rising cost."""
    order = cost.argsort(kind="stable")
    least = np.minimum.accumulate(odds[order])
    better = np.ones(len(order), np.bool_)
    better[1:] = least[1:] < least[:-1]
    return order[better]


@kernel
def hull_rows(cost: Floats, odds: Floats) -> Ints:
    """The rows of a front that lie on the lower convex hull of cost and loss."""
    rows, loss, count = np.empty(len(cost), np.int64), np.empty(len(cost)), 0
    for row in range(len(cost)):
        loss[row] = np.log1p(odds[row])
        while count > 1:
            first, middle = rows[count - 2], rows[count - 1]
            along = (cost[middle] - cost[first]) / (cost[row] - cost[first])
            if loss[middle] < loss[first] * (1 - along) + loss[row] * along:
                break
            count -= 1
        rows[count] = row
        count += 1
    return rows[:count]


def coarsened(cost: Floats, odds: Floats, most: int) -> tuple[Ints, Floats]:
    """At most `most` rows of a front, each with the best odds of the near rows that it stands for.

    Whatever the front matches or betters, so do these.
    """
    if len(cost) <= most:
        return np.arange(len(cost)), odds
    firsts, width = np.zeros(1, np.int64), cost[-1] - cost[0]
    for _ in range(40 * bool(width)):
        finer = np.flatnonzero(np.diff((cost - cost[0]) // width, prepend=-1))
        if len(finer) > most:
            break
        firsts, width = finer, width / max(2, most // len(finer))
    return firsts, np.minimum.reduceat(odds, firsts)
