"""The small linear program inside the search for prices.

Each cut is a design: its loss, and how far over each limit it goes. The prices sought maximise
the lowest of loss + prices . over, within a box. This solves the dual, a mixture of the designs,
by the revised simplex method; new cuts and a new box leave its last basis feasible. A library
call would cost more than a whole small solve, and no proof rests on the answer: any prices give
a valid bound.
"""

from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import builder, helper
from rapkit.model.arrays import Floats, Ints


class Master(NamedTuple):
    """With m resources, columns 0 to m - 1 sell spare, m to 2m - 1 buy more, the rest are cuts."""

    columns: Floats
    cost: Floats
    basis: Ints
    inverse: Floats  # of the basis; its last column is the current mixture
    duals: Floats  # minus the prices, then the optimum
    entering: Floats


@builder
def new_master(resources: int, cuts: int) -> Master:
    rows, width = resources + 1, 2 * resources + cuts
    return Master(
        np.empty((width, rows)),
        np.empty(width),
        np.empty(rows, np.int64),
        np.empty((rows, rows)),
        np.empty(rows),
        np.empty(rows),
    )


@helper
def start_master(master: Master) -> None:
    """The first basis: the first cut alone, trading whatever it is over or under."""
    m = len(master.basis) - 1
    for r in range(m + 1):
        sign = -1.0 if r < m and master.columns[2 * m, r] > 0 else 1.0
        for c in range(m + 1):
            master.inverse[r, c] = sign * (r == c)
            if r < m:
                master.columns[r, c], master.columns[m + r, c] = 1.0 * (r == c), -1.0 * (r == c)
        master.inverse[r, m] = abs(master.columns[2 * m, r])
        master.basis[r] = 2 * m if r == m else r + m * (sign < 0)


@helper
def solve_master(master: Master, width: int) -> None:
    columns, cost, basis, inverse, duals, entering = master
    rows = len(basis)
    for _ in range(20 * rows):
        for c in range(rows):
            duals[c] = 0
            for r in range(rows):
                duals[c] += cost[basis[r]] * inverse[r, c]
        chosen, steepest = -1, 0.0
        for k in range(width):
            reduced, size = cost[k], abs(cost[k])
            for c in range(rows):
                reduced -= duals[c] * columns[k, c]
                size += abs(duals[c] * columns[k, c])
            if reduced < steepest and reduced < -1e-13 * size:
                chosen, steepest = k, reduced
        if chosen < 0:
            return
        leaving, step = -1, np.inf
        for r in range(rows):
            entering[r] = 0
            for c in range(rows):
                entering[r] += inverse[r, c] * columns[chosen, c]
            if entering[r] > 1e-10 and inverse[r, rows - 1] < step * entering[r]:
                leaving, step = r, inverse[r, rows - 1] / entering[r]
        if leaving < 0:
            return
        basis[leaving] = chosen
        for c in range(rows):
            inverse[leaving, c] /= entering[leaving]
            for r in range(rows):
                if r != leaving:
                    inverse[r, c] -= entering[r] * inverse[leaving, c]
