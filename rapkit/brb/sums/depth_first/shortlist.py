"""The options that can be part of a design within a gap of the Lagrangian bound.

A design loses at least the bound plus its options' reduced costs. None of those is negative, so
an option whose reduced cost passes the gap is safely never made.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.search import Search
from rapkit.brb.sums.prices import Pricing
from rapkit.kernels.jit import flag, helper, lean_kernel, signed
from rapkit.kernels.sorting import sort_rows
from rapkit.kernels.watch import SPENT, Stopped, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import WALK_ERROR, copy_option, value_of, walk_options
from rapkit.options.workspace import NO_ROOM, Query, Walk, new_options

RIVALS = 200  # an option is tested for dominance against this many, so that the test stays linear
NONE = -1


class ListTooLong(Stopped):
    """The options within the gap are too many."""


class Shortlist(NamedTuple):
    """Subsystem i has the rows from `start[i]` up to `start[i + 1]`, by rising reduced cost.

    Uses are counted from those of its first row. They then stay small where the totals are large,
    and keep their precision when priced.
    """

    start: Ints
    options: OptionTable
    first_use: Ints  # by subsystem
    room: Ints  # what the first rows leave of each limit
    made: Ints  # by subsystem: how many options there were before the dominance rule
    twin: Ints  # by subsystem: the next with the same losses and uses, or NONE


def shortlist(
    parts: Catalogue,
    walk: Walk,
    pricing: Pricing,
    cutoff: float,
    search: Search,
    rows: int = 0,
    most_rows: int | None = None,
) -> Shortlist:
    """The options of the designs that lose less than `cutoff`, less some that are dominated.

    `rows` is a guess at how many there are. Raises ListTooLong past `most_rows`, or the memory.
    """
    size, m = len(parts.rules), len(parts.limit)
    start, made, twin = (np.empty(size + extra, np.int64) for extra in (1, 0, 0))
    room, first_use = np.empty(m, np.int64), np.zeros((size, m), np.int64)
    # A row is held twice here, and as three numbers in each of 16 trees.
    most = search.max_bytes // (16 * (len(walk.ranked) + m + 26))
    most = max(size, min(most, most_rows or most))
    rows = min(most, rows + 8 * size + 256)
    while True:
        listed = Shortlist(start, new_options(rows, walk), first_use, room, made, twin)
        scratch = new_options(rows, walk), np.empty(rows), np.empty(rows, np.int64)
        search.watch.call(_fill, parts, walk, pricing, cutoff, *scratch, listed)
        if start[-1] != NO_ROOM:
            return listed
        if rows == most:
            raise ListTooLong("memory")
        rows = min(most, 8 * rows)


@lean_kernel
def _fill(
    parts: Catalogue,
    walk: Walk,
    pricing: Pricing,
    cutoff: float,
    found: OptionTable,
    keys: Floats,
    order: Ints,
    listed: Shortlist,
    meter: Ints,
) -> None:
    size, start, gap = len(parts.rules), listed.start, cutoff - pricing.figures[0]["bound"]
    start[0], start[size] = 0, NO_ROOM
    for i in range(size):
        query = Query(
            i, (pricing.least[i] + gap) * (1 + 5 * WALK_ERROR) + 1e-300, cutoff, flag(False)
        )
        count = walk_options(parts, walk, pricing.prices, query, found, signed(0), meter)
        if count == NO_ROOM or start[i] + count > len(keys) or halted(meter):
            return
        for row in range(count):
            keys[row] = value_of(found, row, pricing.prices)
        sort_rows(keys, order, count)
        listed.made[i] = count
        start[i + 1] = _keep_undominated(found, order, count, listed.options, start[i], meter)
    _count_from_first(parts, listed, keys)
    sort_rows(keys, order, size)
    for at in range(size):
        same = at + 1 < size and _same(listed, order[at], order[at + 1])
        listed.twin[order[at]] = order[at + 1] if same else NONE


@helper
def _keep_undominated(
    found: OptionTable, order: Ints, count: int, kept: OptionTable, start: int, meter: Ints
) -> int:
    """Safe because an option that loses and uses no more serves any design at least as well."""
    end = start
    for at in range(count):
        row, dominated = order[at], False
        for other in range(max(start, end - RIVALS), end):
            if kept.loss[other] <= found.loss[row]:
                dominated = True
                for r in range(kept.use.shape[1]):
                    dominated &= kept.use[other, r] <= found.use[row, r]
                if dominated:
                    break
        if not dominated:
            copy_option(found, row, found.counts.shape[1], kept, end)
            end += 1
    meter[SPENT] += count * (1 + min(end - start, RIVALS) // 16)
    return end


@helper
def _count_from_first(parts: Catalogue, listed: Shortlist, checksums: Floats) -> None:
    use = listed.options.use
    for r in range(len(parts.limit)):
        listed.room[r] = parts.limit[r]
    for i in range(len(parts.rules)):
        first, checksums[i] = listed.start[i], 0.0
        for row in range(listed.start[i + 1] - 1, first - 1, -1):
            checksums[i] += listed.options.loss[row]
            for r in range(len(parts.limit)):
                listed.first_use[i, r] = use[first, r]
                listed.room[r] -= use[row, r] * (row == first)
                use[row, r] -= use[first, r]
                checksums[i] *= 1 + (use[row, r] + r) % 1021 * 1e-9


@helper
def _same(listed: Shortlist, a: int, b: int) -> bool:
    start, options = listed.start, listed.options
    same: bool = start[a + 1] - start[a] == start[b + 1] - start[b]
    for at in range((start[a + 1] - start[a]) * same):
        same &= options.loss[start[a] + at] == options.loss[start[b] + at]
        for r in range(options.use.shape[1]):
            same &= options.use[start[a] + at, r] == options.use[start[b] + at, r]
        if not same:
            break
    return same
