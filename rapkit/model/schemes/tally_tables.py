"""`tally.exact_odds` in floating point, for a whole table of counts at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rapkit.model.arrays import Floats, Ints
from rapkit.model.schemes.tally import Units, check_size

CELLS_AT_ONCE = 400_000


class _Step(NamedTuple):
    """Adding one type to the totals so far. Arrays of chances have a row for each count."""

    exactly: Floats  # that 0, 1, 2, ... units work
    reaches: Floats  # that they take each total to the goal
    misses: Floats  # that they do not
    moves: list[Ints]  # for each number that work, where the totals that stay short go
    levels: int  # how many totals there are afterwards


def table_odds(types: Sequence[Units[float]], counts: Ints, goal: int) -> tuple[Floats, Floats]:
    """The odds of each row of counts. Neighbouring rows that begin alike share their work."""
    # Totals with too many digits for a machine integer stay Python's own.
    is_huge = goal + max(units.delivers for units in types) >= 2**62
    steps, totals = [], np.zeros(1, object if is_huge else np.int64)
    for kind, (units, most) in enumerate(zip(types, counts.max(axis=0).tolist(), strict=True)):
        check_size(len(totals), len(counts))
        step, totals = _step(units, most, totals, goal, last=kind == len(types) - 1)
        steps.append(step)
    size = max(1, CELLS_AT_ONCE // max(step.levels for step in steps))
    parts = [_odds(steps, counts[at : at + size]) for at in range(0, len(counts), size)]
    works, fails = map(np.concatenate, zip(*parts, strict=True))
    return works, fails


def _step(
    units: Units[float], most: int, totals: Ints, goal: int, last: bool
) -> tuple[_Step, Ints]:
    each = units.delivers
    units_short = -((totals - goal) // each) if each else np.full(len(totals), most + 1)
    needed = np.minimum(units_short, most + 1).astype(np.int64)
    exactly = np.zeros((most + 1, needed[0] + 1))  # the last column stands for that many or more
    exactly[0, 0] = 1
    for count in range(most):
        exactly[count + 1, :-1] = exactly[count, :-1] * units.down
        exactly[count + 1, 1:] += exactly[count, :-1] * units.up
        exactly[count + 1, -1] += exactly[count, -1]
    exactly[1:] *= units.spared
    exactly[1:, 0] += units.struck
    reaches = exactly[:, ::-1].cumsum(axis=1)[:, ::-1][:, needed]
    misses = exactly.cumsum(axis=1)[:, needed - 1]
    if last:
        return _Step(exactly, reaches, misses, [], 1), totals
    moved = [totals[needed > working] + working * each for working in range(needed[0])]
    totals = np.unique(np.concatenate(moved))
    moves = [totals.searchsorted(row) for row in moved]
    return _Step(exactly, reaches, misses, moves, len(totals)), totals


def _odds(steps: Sequence[_Step], counts: Ints) -> tuple[Floats, Floats]:
    short, works = np.ones((1, 1)), np.zeros(1)  # a column for each distinct beginning
    opens, beginning = np.arange(len(counts)) == 0, np.zeros(len(counts), np.int64)
    for column, step in zip(counts.T[:-1], steps, strict=False):
        opens[1:] |= column[1:] != column[:-1]
        parents, count = beginning[opens], column[opens]
        works = works[parents] + _product(step.reaches, short)[count, parents]
        before, short = short.take(parents, axis=1), np.zeros((step.levels, len(parents)))
        for places, chances in zip(step.moves, step.exactly.T, strict=False):
            short[places] += before[: len(places)] * chances[count]
        beginning = opens.cumsum() - 1
    last, rows = steps[-1], (counts[:, -1], beginning)
    reaches, misses = _product(last.reaches, short)[rows], _product(last.misses, short)[rows]
    return works[beginning] + reaches, misses


def _product(by_count: Floats, short: Floats) -> Floats:
    """A matrix product that avoids BLAS, whose threads cost more here than they save."""
    product: Floats = np.einsum("cl,lb->cb", by_count, short)
    return product
