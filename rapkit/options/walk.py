"""A subsystem's options on demand: the one of least value at given prices, or all up to a value.

This is all that the engine for sums knows of a subsystem. A table that is written out is scanned;
those of active units are walked, so that options which a bound excludes are never made.
"""

from rapkit.kernels.jit import helper, inlined, lean_kernel, signed
from rapkit.kernels.watch import SPENT
from rapkit.model.arrays import Floats, Ints
from rapkit.options.by_ranges import walk_by_ranges
from rapkit.options.by_units import walk_by_units
from rapkit.options.catalogue import FEW_REQUIRED, Catalogue, OptionTable
from rapkit.options.workspace import NO_ROOM, Query, Walk

WALK_ERROR = 2e-13  # relative: how far the least value found may be above the true least


@inlined
def walk_options(
    parts: Catalogue,
    walk: Walk,
    prices: Floats,
    query: Query,
    found: OptionTable,
    row: int,
    meter: Ints,
) -> int:
    """Write the options asked for from `row` on; return the next free row, or NO_ROOM."""
    i, threshold, max_loss, only_best = query
    if not parts.rules[i]["listed"]:
        if parts.rules[i]["required"] <= FEW_REQUIRED:
            return walk_by_units(parts, walk, prices, query, found, row, meter)
        return walk_by_ranges(parts, walk, prices, query, found, row, meter)
    listed, first, end = parts.listed, parts.first[i], row
    kinds = parts.first[i + 1] - first
    meter[SPENT] += (parts.rows[i + 1] - parts.rows[i]) // 4
    for option in range(parts.rows[i], parts.rows[i + 1]):
        value = value_of(listed, option, prices)
        if value >= threshold:
            continue
        fits = listed.loss[option] <= max_loss
        for r in range(len(prices)):
            fits &= listed.use[option, r] <= walk.room[i, r]
        for kind in range(kinds):
            fits &= listed.counts[option, kind] <= parts.stock[first + kind]
        if not fits:
            continue
        if only_best:
            threshold, end = value, row
        if end == len(found.loss):
            return NO_ROOM
        copy_option(listed, option, kinds, found, end)
        end += 1
    return end


@inlined
def value_of(options: OptionTable, row: int, prices: Floats) -> float:
    value: float = options.loss[row]
    for r in range(len(prices)):
        value += prices[r] * options.use[row, r]
    return value


@helper
def copy_option(source: OptionTable, row: int, kinds: int, target: OptionTable, to: int) -> None:
    target.loss[to] = source.loss[row]
    for kind in range(target.counts.shape[1]):
        target.counts[to, kind] = source.counts[row, kind] if kind < kinds else 0
    for r in range(target.use.shape[1]):
        target.use[to, r] = source.use[row, r]


@lean_kernel
def list_options(
    parts: Catalogue, walk: Walk, prices: Floats, query: Query, found: OptionTable, meter: Ints
) -> int:
    """`walk_options` from row 0 on, for Python to call."""
    return walk_options(parts, walk, prices, query, found, signed(0), meter)
