"""What each table may hold, worked out from the top down on the tables' fronts.

A front is a table in cost and odds alone: every design of the block is matched or bettered in both
by one of its rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rapkit.brb.nested.plan import Product
from rapkit.brb.nested.products import HOPELESS, Allowance, Table
from rapkit.model.arrays import Floats, Ints

MARGIN = 1 + 1e-10  # far more than the rounding of any one step here
EFFORT = 200  # pairs of a corner and a row looked at, for each row of the front being bounded
CELLS_A_GAP, CELLS_A_ROW, MOST_CELLS = 6, 64, 2**18
STEPS = np.linspace(0, 1, 5)  # of the staircase that covers a sloping line


class Corners(NamedTuple):
    """A row is of use only if it is within both the cost and the odds of some corner.

    Costs rise and odds fall.
    """

    cost: Floats
    odds: Floats


def odds_at(loss: Floats) -> Floats:
    """An upper bound on odds, as a strict one."""
    with np.errstate(over="ignore"):
        odds = np.expm1(loss) * MARGIN + 1e-300
    return np.where(odds < HOPELESS / 10, odds, np.inf)


def under_line(front: Table, value: float, most_cost: float, most_loss: float) -> Corners:
    """For a module whose loss plus cost is at most `value`."""
    if not len(front.cost):
        return Corners(front.cost, front.odds)
    loss = np.log1p(front.odds)
    slack = (value - loss - front.cost)[:, None]
    cost = np.minimum(front.cost[:, None] + slack * STEPS[1:], most_cost)
    allowed = np.minimum(loss[:, None] + slack * STEPS[:0:-1], most_loss)
    return _within_reach(front, cost.ravel() * MARGIN, odds_at(allowed.ravel()))


def near_rows(front: Table, rows: Ints, gap: float, budget: float) -> Corners:
    """For a module whose best match on the front, for its cost, must be one of these rows."""
    cost = np.minimum(np.append(front.cost, np.inf)[rows + 1], budget) * MARGIN
    odds = np.append(np.inf, front.odds)[front.cost.searchsorted(front.cost[rows] - gap, "right")]
    return _within_reach(front, cost, odds)


def for_operand(corners: Corners, product: Product, fronts: Sequence[Table], place: int) -> Corners:
    """Safe because the other operands do no better than some row of their fronts."""
    front, others = fronts[place], [*fronts[:place], *fronts[place + 1 :]]
    if not len(corners.cost):
        return corners
    if len(others) > 1:
        cost = corners.cost[-1:] * MARGIN - sum(other.cost[0] for other in others)
        return _within_reach(front, cost, np.array([np.inf]))
    (other,) = others
    stride = 1 + len(corners.cost) * len(other.cost) // (EFFORT * len(front.cost))
    firsts = np.arange(0, len(corners.cost), stride)  # neighbours are covered by one corner
    cost = np.maximum.reduceat(corners.cost, firsts)[:, None] * MARGIN - other.cost
    whole, beside = corners.odds[firsts, None] * MARGIN, other.odds
    with np.errstate(all="ignore"):
        if product.logic.is_series:
            odds = (whole - beside) / (1 + beside)
        else:
            odds = np.where(beside <= whole, np.inf, whole * ((1 + beside) / (beside - whole)))
    odds = np.where(odds < HOPELESS / 10, odds + 1e-300, np.inf)
    return _within_reach(front, cost.ravel(), odds.ravel())


def _within_reach(front: Table, cost: Floats, odds: Floats) -> Corners:
    """The outermost of those corners that some row of the front is within."""
    row = front.cost.searchsorted(cost, "right") - 1
    reached = ((row >= 0) & (front.odds[row] <= odds)).nonzero()[0]
    reached = reached[cost[reached].argsort()[::-1]]
    most = np.maximum.accumulate(odds[reached])
    outermost = np.ones(len(most), np.bool_)
    outermost[1:] = most[1:] > most[:-1]
    reached = reached[outermost][::-1]
    return Corners(cost[reached], odds[reached])


def most_odds(corners: Corners, front: Table, gap: float, cost: Floats) -> Floats:
    """What a row of each cost must be under: a corner, and every row cheaper by `gap` or more.

    The second is safe where no design of interest could be made cheaper by `gap` at no loss.
    """
    within = np.append(corners.odds * MARGIN, 0)[corners.cost.searchsorted(cost)]
    unbeaten = np.append(np.inf, front.odds)[front.cost.searchsorted(cost - gap, "right")]
    most: Floats = np.minimum(within, unbeaten)
    return most


def in_cells(corners: Corners, front: Table, gap: float, cells: int = 0) -> Allowance:
    """`most_odds` from the cheapest row that is of use; by default, in cells that suit the gap."""
    if not len(corners.cost):
        return Allowance(0.0, 0.0, np.empty(0), 0)
    of_use = front.odds < most_odds(corners, front, np.inf, front.cost)
    low, high = float(front.cost[of_use.argmax()]), float(corners.cost[-1])
    span = max(high - low, 1e-6 * high, 1e-290)
    cells = cells or 2 + int(min(CELLS_A_GAP * span / gap, CELLS_A_ROW * of_use.sum(), MOST_CELLS))
    starts = low + (np.arange(cells) - 1e-3) * (span / (cells - 1))
    return Allowance(low, (cells - 1) / span, most_odds(corners, front, gap, starts), cells)
