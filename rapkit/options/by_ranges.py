"""The options of active units of which many must work: for each size, by halving ranges.

A range gives each type a least and a most count. No option in it is more reliable than the one
that makes up its size from the most reliable types, nor cheaper than the one that takes the
cheapest. So a bank of hundreds of units is searched without listing its options.
"""

import math

from rapkit.kernels.jit import helper, inlined
from rapkit.kernels.odds import loss_of
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.workspace import NO_ROOM, Query, Walk


@helper
def _add_units(chances: Floats, last: int, count: int, yes: float, no: float) -> None:
    """Update the chances of 0, 1, ... events among the units, and of `last` or more."""
    for _ in range(count):
        chances[last] += chances[last - 1] * yes
        for events in range(last - 1, 0, -1):
            chances[events] = chances[events] * no + chances[events - 1] * yes
        chances[0] *= no


@inlined
def _rank_types(parts: Catalogue, walk: Walk, i: int, prices: Floats) -> int:
    """Sort the types in stock, the most reliable first."""
    first, ranked, kinds = parts.first[i], walk.ranked, 0
    for t in range(first, parts.first[i + 1]):
        if walk.stock[t]:
            at, kinds, price = kinds, kinds + 1, 0.0
            while at > 0 and walk.strength[first + ranked[at - 1]["kind"]] < walk.strength[t]:
                ranked[at] = ranked[at - 1]
                at -= 1
            for r in range(len(prices)):
                price += prices[r] * parts.use[t, r]
            ranked[at]["kind"], ranked[at]["price"] = t - first, price
    return kinds


@helper
def walk_by_ranges(
    parts: Catalogue,
    walk: Walk,
    prices: Floats,
    query: Query,
    found: OptionTable,
    row: int,
    meter: Ints,
) -> int:
    i, threshold, max_loss, only_best = query
    first, rule, kinds = parts.first[i], parts.rules[i], _rank_types(parts, walk, i, prices)
    ranked, ranges, chances, end = walk.ranked, walk.ranges, walk.chances, row
    for size in range(rule["least"], rule["most"] + 1):
        # Count failures or survivors, whichever takes fewer to decide the matter.
        last = min(rule["required"], size - rule["required"] + 1)
        yes, no = parts.works, parts.fails
        if last < rule["required"]:
            yes, no = no, yes
        for at in range(kinds):
            ranges[0, at], ranges[0, kinds + at] = (
                0,
                min(size, walk.stock[first + ranked[at]["kind"]]),
            )
        for events in range(last + 1):
            chances[0, events] = events == 0  # each step holds the chances of its least counts
        top, whole = 0, True
        while top >= 0:
            if halted(meter):
                return end
            low, high = ranges[top], ranges[top, kinds:]
            left, cost, widest = _cheapest(parts, walk, i, kinds, size, low, high)
            if cost >= threshold:
                if whole:  # more units would not be cheaper
                    return end
                top -= 1
                continue
            whole = False
            meter[SPENT] += 2 + kinds // 2 + left * last // 16
            best = chances[top + 1]
            for events in range(last + 1):
                best[events] = chances[top, events]
            for at in range(kinds):
                t, more = first + ranked[at]["kind"], min(left, high[at] - low[at])
                _add_units(best, last, more, yes[t], no[t])
                left -= more
            fewer = 0.0
            for events in range(last):
                fewer += best[events]
            loss = (
                loss_of(fewer, best[last])
                if last < rule["required"]
                else loss_of(best[last], fewer)
            )
            if loss + cost >= threshold or loss > max_loss:
                top -= 1
            elif widest >= 0:  # the upper half goes on top, and the lower waits in its place
                middle = (low[widest] + high[widest] + 1) // 2 if rule["mixing"] else size
                for column in range(2 * kinds):
                    ranges[top + 1, column] = ranges[top, column]
                for events in range(last + 1):
                    best[events] = chances[top, events]
                t = first + ranked[widest]["kind"]
                _add_units(best, last, middle - low[widest], yes[t], no[t])
                ranges[top + 1, widest], high[widest] = middle, (middle - 1) * rule["mixing"]
                top += 1
            else:
                if only_best:
                    threshold, end = loss + cost, row
                if end == len(found.loss):
                    return NO_ROOM
                _write(parts, walk, i, kinds, high, loss, found, end)
                end, top = end + 1, top - 1
    return end


@inlined
def _cheapest(
    parts: Catalogue, walk: Walk, i: int, kinds: int, size: int, low: Ints, high: Ints
) -> tuple[int, float, int]:
    """Narrow a range to what its size allows.

    Returns the units that its least counts leave to choose, a bound on the price of its options
    (infinite if none fits), and the type with the most counts open (-1 if it is one option).
    """
    ranked, first, left, most = walk.ranked, parts.first[i], size, 0
    for at in range(kinds):
        left -= low[at]
    for at in range(kinds):
        high[at] = min(high[at], low[at] + left)
        if high[at] < size and not parts.rules[i]["mixing"]:
            high[at] = 0
        most += high[at]
    cost, cheapest, widest, width = 0.0, math.inf, -1, 0
    for at in range(kinds):
        cost += low[at] * ranked[at]["price"]
        if high[at] > low[at]:
            cheapest = min(cheapest, ranked[at]["price"])
        if high[at] - low[at] > width:
            widest, width = at, high[at] - low[at]
    if most == size:
        cost, widest = 0.0, -1
        for at in range(kinds):
            cost += high[at] * ranked[at]["price"]
    elif left:
        cost += left * cheapest
    fits = most >= size
    for r in range(walk.room.shape[1]):
        used, least = 0.0, 1e300
        for at in range(kinds):
            use = float(parts.use[first + ranked[at]["kind"], r])
            used += use * (high[at] if widest < 0 else low[at])
            least = min(least, use) if high[at] > low[at] else least
        fits &= used + (0.0 if widest < 0 else left * least) <= walk.room[i, r] * (1 + 1e-12)
    return left, cost if fits else math.inf, widest


@inlined
def _write(
    parts: Catalogue,
    walk: Walk,
    i: int,
    kinds: int,
    counts: Ints,
    loss: float,
    found: OptionTable,
    row: int,
) -> None:
    found.loss[row] = loss
    for kind in range(len(walk.ranked)):
        found.counts[row, kind] = 0
    for r in range(walk.room.shape[1]):
        found.use[row, r] = 0
    for at in range(kinds):
        kind = walk.ranked[at]["kind"]
        found.counts[row, kind] = counts[at]
        for r in range(walk.room.shape[1]):
            found.use[row, r] += counts[at] * parts.use[parts.first[i] + kind, r]
