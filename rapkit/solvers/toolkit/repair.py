"""Bringing designs within the rules and limits. Reliability is never looked at."""

import math

import numpy as np

from rapkit.kernels.jit import helper, inlined, kernel, signed
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue
from rapkit.solvers.lookup import Extras, change_in_use

PATIENCE = 60  # failed tries for each subsystem before a design is given up
DEMAND_MET = 1 - 1e-9  # the share of a demand that counts as all of it, given rounding


@helper
def _random_below(state: Ints, bound: int) -> int:
    """A random number from a 64-bit congruential generator; its high bits are the good ones."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    drawn: int = (((state[0] >> 33) & 0x7FFFFFFF) * bound) >> 31
    return drawn


@helper
def _held(row: Ints) -> int:
    held = 0
    for count in row:
        held += count
    return held


@helper
def _random_held_type(row: Ints, state: Ints) -> int:
    pick, kind = _random_below(state, _held(row)), 0
    while pick >= row[kind]:
        pick, kind = pick - row[kind], kind + 1
    return kind


@helper
def _share_of_demand(shares: Floats, first: int, row: Ints, kinds: int) -> float:
    """What part of its demand a subsystem meets while all its units work."""
    total = 0.0
    for kind in range(kinds):
        total += row[kind] * shares[first + kind]
    return total


@kernel
def repair_designs(
    parts: Catalogue, extras: Extras, shares: Floats, designs: Ints, fill: bool, seed: int
) -> None:
    """Repair a batch in place. With `fill`, then add components at random while they fit.

    Where it can, a subsystem keeps enough units for their `shares` to add up to its demand.
    """
    state, spare = np.empty(1, np.int64), np.empty(len(parts.limit), np.int64)
    state[0] = seed
    for design in designs:
        for r in range(len(spare)):
            spare[r] = parts.limit[r]
        for i in range(len(design)):
            _obey_rules(parts, i, design[i], state)
            if parts.rules[i]["listed"]:
                _meet_demand(parts, shares, i, design[i], state)
            for t in range(parts.first[i], parts.first[i + 1]):
                for r in range(len(spare)):
                    spare[r] -= change_in_use(
                        parts, extras, t, signed(0), design[i, t - parts.first[i]], r
                    )
        _reduce_to_limits(parts, extras, shares, design, spare, state)
        if fill:
            _fill(parts, extras, design, spare, state)


@helper
def _obey_rules(parts: Catalogue, i: int, row: Ints, state: Ints) -> None:
    """Bring subsystem i within its stock, its least and most units, and its mixing rule."""
    first, kinds = parts.first[i], parts.first[i + 1] - parts.first[i]
    least, most = parts.rules[i]["least"], parts.rules[i]["most"]
    for kind in range(len(row)):
        row[kind] = max(0, min(row[kind], most, parts.stock[first + kind])) if kind < kinds else 0
    held = _held(row)
    if not parts.rules[i]["mixing"]:
        kept = _random_held_type(row, state) if held else _random_below(state, kinds)
        while parts.stock[first + kept] < least:
            kept = (kept + 1) % kinds
        for kind in range(kinds):
            row[kind] = 0
        row[kept] = max(least, min(held, most, parts.stock[first + kept]))
        return
    for _ in range(held - most):
        row[_random_held_type(row, state)] -= 1
    while held < least:
        kind = _random_below(state, kinds)
        if row[kind] < parts.stock[first + kind]:
            row[kind] += 1
            held += 1


@helper
def _meet_demand(parts: Catalogue, shares: Floats, i: int, row: Ints, state: Ints) -> None:
    first, kinds, misses = parts.first[i], parts.first[i + 1] - parts.first[i], 0
    while misses < PATIENCE and _share_of_demand(shares, first, row, kinds) < DEMAND_MET:
        kind = _random_below(state, kinds)
        if _has_room(parts, i, row, kind):
            row[kind] += 1
        else:
            misses += 1


@inlined
def _has_room(parts: Catalogue, i: int, row: Ints, kind: int) -> bool:
    fits: bool = (
        _held(row) < parts.rules[i]["most"] and row[kind] < parts.stock[parts.first[i] + kind]
    )
    return fits and (row[kind] > 0 or parts.rules[i]["mixing"] > 0)


@helper
def _reduce_to_limits(
    parts: Catalogue, extras: Extras, shares: Floats, design: Ints, spare: Ints, state: Ints
) -> None:
    """Remove components, or swap them where a subsystem can lose none, until the limits hold."""
    misses = 0
    while misses < PATIENCE * len(design):
        over = False
        for r in range(len(spare)):
            over |= spare[r] < 0
        if not over:
            return
        i = _random_below(state, len(design))
        row, first = design[i], parts.first[i]
        old = _random_held_type(row, state)
        new, removed, added = _random_below(state, parts.first[i + 1] - first), 1, 0
        # Capacity beyond the demand. The demand is kept until half of the tries have failed.
        surplus = math.inf
        if parts.rules[i]["listed"] and 2 * misses < PATIENCE * len(design):
            surplus = max(
                0.0, _share_of_demand(shares, first, row, parts.first[i + 1] - first) - DEMAND_MET
            )
        if _held(row) <= parts.rules[i]["least"] or shares[first + old] > surplus:
            if misses < 2 * len(design):  # removals elsewhere come first
                misses += 1
                continue
            removed = added = 1 if parts.rules[i]["mixing"] else row[old]
        gain = 0.0
        for r in range(len(spare)):
            after = spare[r] - change_in_use(parts, extras, first + old, row[old], -removed, r)
            after -= change_in_use(parts, extras, first + new, row[new], added, r)
            gain += (min(after, 0) - min(spare[r], 0)) / max(1, parts.limit[r])
        lost = removed * shares[first + old] - added * shares[first + new]
        barred = lost > surplus or row[new] + added > parts.stock[first + new]
        if gain <= 1e-15 * added or barred or (added and new == old):
            misses += 1
            continue
        misses = 2 * len(design) * min(added, 1)
        for r in range(len(spare)):
            spare[r] -= change_in_use(parts, extras, first + old, row[old], -removed, r)
            spare[r] -= change_in_use(parts, extras, first + new, row[new], added, r)
        row[old] -= removed
        row[new] += added


@helper
def _fill(parts: Catalogue, extras: Extras, design: Ints, spare: Ints, state: Ints) -> None:
    misses = 0
    while misses < 4 * len(design):
        i = _random_below(state, len(design))
        row, first = design[i], parts.first[i]
        kind = _random_below(state, parts.first[i + 1] - first)
        fits = _has_room(parts, i, row, kind)
        for r in range(len(spare)):
            fits &= change_in_use(parts, extras, first + kind, row[kind], signed(1), r) <= spare[r]
        misses = 0 if fits else misses + 1
        if fits:
            for r in range(len(spare)):
                spare[r] -= change_in_use(parts, extras, first + kind, row[kind], signed(1), r)
            row[kind] += 1
