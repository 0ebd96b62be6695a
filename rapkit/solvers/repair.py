"""Bringing designs within the rules and limits. Reliability is never looked at."""

import numpy as np

from rapkit.kernels.jit import helper, kernel
from rapkit.model.arrays import Ints
from rapkit.options.catalogue import Catalogue

PATIENCE = 60  # fruitless tries a subsystem before a design is given up


@helper
def _below(state: Ints, bound: int) -> int:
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
def _some_held_type(row: Ints, state: Ints) -> int:
    pick, kind = _below(state, _held(row)), 0
    while pick >= row[kind]:
        pick, kind = pick - row[kind], kind + 1
    return kind


@kernel
def repair_designs(parts: Catalogue, designs: Ints, fill: bool, seed: int) -> None:
    """Repair a batch in place. With `fill`, then add components at random while they fit."""
    state, spare = np.empty(1, np.int64), np.empty(len(parts.limit), np.int64)
    state[0] = seed
    for design in designs:
        for r in range(len(spare)):
            spare[r] = parts.limit[r]
        for i in range(len(design)):
            _obey_rules(parts, i, design[i], state)
            for t in range(parts.first[i], parts.first[i + 1]):
                for r in range(len(spare)):
                    spare[r] -= design[i, t - parts.first[i]] * parts.use[t, r]
        _shed(parts, design, spare, state)
        if fill:
            _fill(parts, design, spare, state)


@helper
def _obey_rules(parts: Catalogue, i: int, row: Ints, state: Ints) -> None:
    first, kinds = parts.first[i], parts.first[i + 1] - parts.first[i]
    least, most = parts.rules[i]["least"], parts.rules[i]["most"]
    for kind in range(len(row)):
        row[kind] = max(0, min(row[kind], most, parts.stock[first + kind])) if kind < kinds else 0
    held = _held(row)
    if not parts.rules[i]["mixing"]:
        kept = _some_held_type(row, state) if held else _below(state, kinds)
        while parts.stock[first + kept] < least:
            kept = (kept + 1) % kinds
        for kind in range(kinds):
            row[kind] = 0
        row[kept] = max(least, min(held, most, parts.stock[first + kept]))
        return
    for _ in range(held - most):
        row[_some_held_type(row, state)] -= 1
    while held < least:
        kind = _below(state, kinds)
        if row[kind] < parts.stock[first + kind]:
            row[kind] += 1
            held += 1


@helper
def _shed(parts: Catalogue, design: Ints, spare: Ints, state: Ints) -> None:
    """Remove components, or swap them where a subsystem can lose none, until the limits hold."""
    misses = 0
    while misses < PATIENCE * len(design):
        over = False
        for r in range(len(spare)):
            over |= spare[r] < 0
        if not over:
            return
        i = _below(state, len(design))
        row, first = design[i], parts.first[i]
        old = _some_held_type(row, state)
        new, removed, added = _below(state, parts.first[i + 1] - first), 1, 0
        if _held(row) <= parts.rules[i]["least"]:
            if misses < 2 * len(design):  # removals elsewhere come first
                misses += 1
                continue
            removed = added = 1 if parts.rules[i]["mixing"] else row[old]
        gain = 0.0
        for r in range(len(spare)):
            after = (
                spare[r] + removed * parts.use[first + old, r] - added * parts.use[first + new, r]
            )
            gain += (min(after, 0) - min(spare[r], 0)) / max(1, parts.limit[r])
        if gain <= 1e-15 * added or row[new] + added > parts.stock[first + new]:
            misses += 1
            continue
        misses = 2 * len(design) * min(added, 1)
        row[old] -= removed
        row[new] += added
        for r in range(len(spare)):
            spare[r] += removed * parts.use[first + old, r] - added * parts.use[first + new, r]


@helper
def _fill(parts: Catalogue, design: Ints, spare: Ints, state: Ints) -> None:
    misses = 0
    while misses < 4 * len(design):
        i = _below(state, len(design))
        row, first = design[i], parts.first[i]
        kind = _below(state, parts.first[i + 1] - first)
        fits = _held(row) < parts.rules[i]["most"] and row[kind] < parts.stock[first + kind]
        fits &= row[kind] > 0 or parts.rules[i]["mixing"] > 0
        for r in range(len(spare)):
            fits &= parts.use[first + kind, r] <= spare[r]
        misses = 0 if fits else misses + 1
        if fits:
            row[kind] += 1
            for r in range(len(spare)):
                spare[r] -= parts.use[first + kind, r]
