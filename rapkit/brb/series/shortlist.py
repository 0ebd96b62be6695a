"""The options that can be part of a design within a gap of the Lagrangian bound.

An option's reduced cost is its value less its subsystem's least. A design's loss is the bound,
plus its reduced costs, plus the price of what it leaves unused. No term is negative, so an
option whose reduced cost passes the gap is safely never built.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.series.prices import WALK_ERROR, Pricing
from rapkit.kernels.jit import flag, helper, kernel, signed
from rapkit.kernels.sorting import sort_rows
from rapkit.kernels.states import new_points
from rapkit.kernels.tree import Points
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import NO_ROOM, Walk, new_options, walk_options

BASE, SIZE = range(2)


class Shortlist(NamedTuple):
    """Subsystem i has rows `start[i]` up to `start[i + 1]`, by rising reduced cost.

    Its first row is its reference. Changes from it stay small where the totals are large, so
    they keep their precision.
    """

    start: Ints  # ends in NO_ROOM if the rows ran out
    options: OptionTable
    changes: Points  # use less the reference's, and reduced cost; labelled by row
    room: Ints  # what the references leave of each limit
    prices: Floats
    figures: Floats  # the bound, and the size of the numbers it was made from


@kernel
def shortlist(
    parts: Catalogue,
    walk: Walk,
    copies: Ints,
    pricing: Pricing,
    columns: Ints,
    gap: float,
    max_loss: float,
    rows: int,
    meter: Ints,
) -> Shortlist:
    """Only the resources in `columns` are kept track of. The others must have no price."""
    found, costs, order = new_options(rows, walk), np.empty(rows), np.empty(rows, np.int64)
    listed = Shortlist(
        np.empty(len(copies) + 1, np.int64),
        new_options(rows, walk),
        new_points(rows, len(columns)),
        np.empty(len(columns), np.int64),
        np.empty(len(columns)),
        np.empty(2),
    )
    for c in range(len(columns)):
        listed.room[c], listed.prices[c] = parts.limit[columns[c]], pricing.prices[columns[c]]
    listed.start[0], listed.start[-1] = 0, NO_ROOM
    for i in range(len(copies)):
        threshold = (pricing.values[i] + gap) * (1 + 5 * WALK_ERROR) + 1e-300
        count = walk_options(
            parts,
            walk,
            i,
            pricing.prices,
            threshold,
            max_loss,
            flag(False),
            found,
            signed(0),
            meter,
        )
        if count == NO_ROOM or listed.start[i] + count > rows or halted(meter):
            return listed
        for row in range(count):
            costs[row] = _reduced_cost(found, row, signed(0), pricing.prices)
        sort_rows(costs, order[:count])
        listed.start[i + 1] = _keep_undominated(
            found, order[:count], pricing.prices, columns, listed, listed.start[i], meter
        )
    _sum_references(listed, copies, columns)
    return listed


@helper
def _reduced_cost(options: OptionTable, row: int, reference: int, prices: Floats) -> float:
    cost: float = options.loss[row] - options.loss[reference]
    for r in range(len(prices)):
        cost += prices[r] * (options.use[row, r] - options.use[reference, r])
    return cost


@helper
def _keep_undominated(
    found: OptionTable,
    order: Ints,
    prices: Floats,
    columns: Ints,
    listed: Shortlist,
    start: int,
    meter: Ints,
) -> int:
    """The dominance rule within a subsystem. Whatever dominates an option comes before it."""
    kept, changes, end = listed.options, listed.changes, start
    for row in order:
        dominated = False
        for other in range(start, end):
            dominated = kept.loss[other] <= found.loss[row]
            for r in columns:
                dominated &= kept.use[other, r] <= found.use[row, r]
            if dominated:
                break
        meter[SPENT] += 1 + (end - start) // 16
        if halted(meter):
            break
        if dominated:
            continue
        kept.loss[end] = found.loss[row]
        for kind in range(found.counts.shape[1]):
            kept.counts[end, kind] = found.counts[row, kind]
        for r in range(len(prices)):
            kept.use[end, r] = found.use[row, r]
        for c in range(len(columns)):
            changes.rows[end, c] = kept.use[end, columns[c]] - kept.use[start, columns[c]]
        changes.rows[end, len(columns)] = end
        previous = changes.value[end - 1] if end > start else 0.0  # rounding must not unsort them
        changes.value[end] = max(previous, _reduced_cost(kept, end, start, prices))
        end += 1
    return end


@helper
def _sum_references(listed: Shortlist, copies: Ints, columns: Ints) -> None:
    loss, lost_digits, size = 0.0, 0.0, 0.0
    for i in range(len(copies)):
        reference, largest = listed.start[i], 0.0
        term = copies[i] * listed.options.loss[reference] - lost_digits  # Kahan's summation
        lost_digits, loss = (loss + term - loss) - term, loss + term
        for c in range(len(columns)):
            listed.room[c] -= copies[i] * listed.options.use[reference, columns[c]]
            for row in range(reference, listed.start[i + 1]):
                largest = max(largest, listed.prices[c] * abs(listed.changes.rows[row, c]))
        size += copies[i] * largest
    listed.figures[BASE], listed.figures[SIZE] = loss, loss + size
    for c in range(len(columns)):
        listed.figures[BASE] -= listed.prices[c] * listed.room[c]
        listed.figures[SIZE] += listed.prices[c] * abs(listed.room[c])
