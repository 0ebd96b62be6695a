"""A depth-first walk over one subsystem's options, which skips what a bound excludes.

An option's value is its loss plus the price of what it uses. The walk finds the option of least
value, or all those up to a threshold; with an infinite threshold it lists the whole table.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import builder, flag, helper, inlined, kernel, signed
from rapkit.kernels.odds import add_component, loss_of
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable

PERFECT = 800.0  # the strength of a component that never fails: exp(-800) is 0
NO_ROOM = -1

# Columns of `path` and `odds`, which have a row for each type in the option being built.
POSITION, COUNT, HELD, NEXT, USED = range(5)
COST, STRENGTH, WORKS, FAILS, WORKING = range(5)
# Columns of `tail`. All but the first describe the types from this position on.
PRICE, RATIO, LOG_RATIO, STRONGEST, CHEAPEST, FREE, FREE_FAILS = range(7)


class Walk(NamedTuple):
    """Scratch space for `walk_options`."""

    strength: Floats  # -log unreliability, by type
    order: Ints  # each subsystem's types, the cheapest strength first
    room: Ints  # what a subsystem may use if the others use the least they can
    tail: Floats
    path: Ints
    odds: Floats


@builder
def new_options(rows: int, walk: Walk) -> OptionTable:
    counts = np.empty((rows, len(walk.tail)), np.int64)
    return OptionTable(counts, np.empty(rows), np.empty((rows, walk.room.shape[1]), np.int64))


@builder
def new_walk(parts: Catalogue) -> Walk:
    size, resources = len(parts.rules), len(parts.limit)
    widest = required = 1
    for i in range(size):
        widest = max(widest, parts.first[i + 1] - parts.first[i])
        required = max(required, parts.rules[i]["required"])
    return Walk(
        np.empty(len(parts.fails)),
        np.empty(len(parts.fails), np.int64),
        np.empty((size, resources), np.int64),
        np.empty((widest, 7)),
        np.empty((widest + 1, USED + resources), np.int64),
        np.empty((widest + 1, WORKING + required)),
    )


@helper
def prepare_walk(parts: Catalogue, walk: Walk) -> None:
    for t in range(len(parts.fails)):
        walk.strength[t] = min(PERFECT, loss_of(parts.fails[t], parts.works[t]))
        walk.order[t] = t
    for r in range(len(parts.limit)):
        spare = parts.limit[r]
        for i in range(len(parts.rules)):
            smallest = parts.limit[r] + 1
            for t in range(parts.first[i], parts.first[i + 1]):
                smallest = min(smallest, parts.use[t, r])
            enough = parts.limit[r] // max(smallest, 1) + 1  # to pass the limit, not to overflow
            walk.room[i, r] = smallest * min(parts.rules[i]["least"], enough)
            if parts.rules[i]["listed"]:
                walk.room[i, r] = parts.limit[r] + 1
                for option in range(parts.rows[i], parts.rows[i + 1]):
                    walk.room[i, r] = min(walk.room[i, r], parts.listed.use[option, r])
            spare -= walk.room[i, r]
        for i in range(len(parts.rules)):
            walk.room[i, r] += spare


@helper
def _rank_types(parts: Catalogue, walk: Walk, i: int, prices: Floats) -> None:
    """Sort the types by price for strength, and sum up each tail of that order."""
    first, kinds, tail = parts.first[i], parts.first[i + 1] - parts.first[i], walk.tail
    for position in range(kinds):
        t, price = walk.order[first + position], 0.0
        for r in range(len(prices)):
            price += prices[r] * parts.use[t, r]
        ratio, at = (price + 1e-305) / max(walk.strength[t], 1e-100), position
        while at > 0 and tail[at - 1, RATIO] > ratio:
            walk.order[first + at] = walk.order[first + at - 1]
            tail[at, PRICE], tail[at, RATIO] = tail[at - 1, PRICE], tail[at - 1, RATIO]
            at -= 1
        walk.order[first + at], tail[at, PRICE], tail[at, RATIO] = t, price, ratio
    strongest, cheapest = 0.0, math.inf
    for at in range(kinds - 1, -1, -1):
        strongest = max(strongest, walk.strength[walk.order[first + at]])
        cheapest = min(cheapest, tail[at, PRICE])
        tail[at, STRONGEST], tail[at, CHEAPEST] = strongest, cheapest
        tail[at, LOG_RATIO] = math.log(tail[at, RATIO])
        tail[at, FREE] = cheapest / tail[at, RATIO]
        tail[at, FREE_FAILS] = math.exp(-tail[at, FREE])


@inlined
def least_value_with_more(odds: Floats, tail: Floats, left: int) -> float:
    """A bound on the value of any option made by adding 1 to `left` components from a tail.

    Safe because loss is at least unreliability; added components of total strength x all fail
    with chance exp(-x), so unreliability stays above FAILS x exp(-x); and they cost at least
    RATIO x x, and at least CHEAPEST. This is the least of that convex sum over x.
    """
    most, best = tail[STRONGEST] * left, -odds[STRENGTH] - tail[LOG_RATIO]
    bound = odds[COST]
    if most < max(best, tail[FREE]):
        bound += odds[FAILS] * math.exp(-most) + max(tail[RATIO] * most, tail[CHEAPEST])
    elif best <= tail[FREE]:
        bound += odds[FAILS] * tail[FREE_FAILS] + tail[CHEAPEST]
    else:
        bound += tail[RATIO] * (1 + best)
    return float(bound)


@helper
def walk_options(
    parts: Catalogue,
    walk: Walk,
    i: int,
    prices: Floats,
    threshold: float,
    max_loss: float,
    only_best: bool,
    found: OptionTable,
    row: int,
    meter: Ints,
) -> int:
    """Write the options of value under `threshold` from `row` on; return the next free row.

    With `only_best`, each find replaces the last and lowers the threshold.
    """
    if parts.rules[i]["listed"]:
        return _scan_listed(parts, walk, i, prices, threshold, max_loss, only_best, found, row)
    _rank_types(parts, walk, i, prices)
    first, kinds = parts.first[i], parts.first[i + 1] - parts.first[i]
    least, most, required = (
        parts.rules[i]["least"],
        parts.rules[i]["most"],
        parts.rules[i]["required"],
    )
    path, odds, tail, depth, end = walk.path, walk.odds, walk.tail, 0, row
    for column in range(path.shape[1]):
        path[0, column] = 0
    for column in range(WORKING + required):
        odds[0, column] = column in (FAILS, WORKING)
    while not halted(meter):
        meter[SPENT] += 1
        left, at = most - path[depth, HELD], path[depth, NEXT]
        if left == 0 or (odds[depth, FAILS] == 0 and path[depth, HELD] >= least):
            depth -= 1
            continue
        if at < kinds and least_value_with_more(odds[depth], tail[at], left) < threshold:
            path[depth, NEXT] += 1
            for column in range(HELD, path.shape[1]):
                path[depth + 1, column] = path[depth, column]
            for column in range(WORKING + required):
                odds[depth + 1, column] = odds[depth, column]
            depth += 1
            path[depth, POSITION], path[depth, COUNT] = at, 0
        elif depth == 0:
            break
        elif least_value_with_more(odds[depth], tail[path[depth, POSITION]], left) >= threshold:
            depth -= 1
            continue
        at = path[depth, POSITION]
        t = walk.order[first + at]
        fits = path[depth, COUNT] < parts.stock[t]
        for r in range(len(prices)):
            path[depth, USED + r] += parts.use[t, r]
            fits &= path[depth, USED + r] <= walk.room[i, r]
        if not fits:
            depth -= 1
            continue
        path[depth, COUNT] += 1
        path[depth, HELD] += 1
        path[depth, NEXT] = at + 1 if parts.rules[i]["mixing"] else kinds
        odds[depth, COST] += tail[at, PRICE]
        _update_odds(odds[depth], required, parts.works[t], parts.fails[t], walk.strength[t])
        if path[depth, HELD] < least or odds[depth, FAILS] + odds[depth, COST] >= threshold:
            continue
        loss = loss_of(odds[depth, WORKS], odds[depth, FAILS])
        if loss + odds[depth, COST] >= threshold or loss > max_loss:
            continue
        if only_best:
            threshold, end = loss + odds[depth, COST], row
        if end == len(found.loss):
            return NO_ROOM
        found.loss[end] = loss
        for column in range(len(tail)):
            found.counts[end, column] = 0
        for level in range(1, depth + 1):
            found.counts[end, walk.order[first + path[level, POSITION]] - first] = path[
                level, COUNT
            ]
        for r in range(len(prices)):
            found.use[end, r] = path[depth, USED + r]
        end += 1
    return end


@helper
def _scan_listed(
    parts: Catalogue,
    walk: Walk,
    i: int,
    prices: Floats,
    threshold: float,
    max_loss: float,
    only_best: bool,
    found: OptionTable,
    row: int,
) -> int:
    listed, first, end = parts.listed, parts.first[i], row
    kinds = parts.first[i + 1] - first
    for option in range(parts.rows[i], parts.rows[i + 1]):
        value, fits = listed.loss[option], listed.loss[option] <= max_loss
        for r in range(len(prices)):
            value += prices[r] * listed.use[option, r]
            fits &= listed.use[option, r] <= walk.room[i, r]
        for kind in range(kinds):
            fits &= listed.counts[option, kind] <= parts.stock[first + kind]
        if not fits or value >= threshold:
            continue
        if only_best:
            threshold, end = value, row
        if end == len(found.loss):
            return NO_ROOM
        found.loss[end] = listed.loss[option]
        for kind in range(found.counts.shape[1]):
            found.counts[end, kind] = listed.counts[option, kind] if kind < kinds else 0
        for r in range(len(prices)):
            found.use[end, r] = listed.use[option, r]
        end += 1
    return end


@inlined
def _update_odds(odds: Floats, required: int, works: float, fails: float, strength: float) -> None:
    if required == 1:
        odds[WORKS] += odds[FAILS] * works
        odds[FAILS] *= fails
        odds[STRENGTH] += strength
        return
    odds[WORKS] += add_component(odds[WORKING:], required, works, fails)
    odds[FAILS] = 0
    for count in range(required):
        odds[FAILS] += odds[WORKING + count]
    odds[STRENGTH] = -math.log(odds[FAILS]) if odds[FAILS] > 0 else PERFECT


@kernel
def prepared_walk(parts: Catalogue) -> Walk:
    walk = new_walk(parts)
    prepare_walk(parts, walk)
    return walk


@kernel
def list_options(parts: Catalogue, walk: Walk, i: int, found: OptionTable, meter: Ints) -> int:
    """Write every option of subsystem i that can be part of a feasible design; count them."""
    prices = np.zeros(len(parts.limit))
    return walk_options(
        parts, walk, i, prices, math.inf, math.inf, flag(False), found, signed(0), meter
    )
