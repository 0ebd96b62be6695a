"""`tally.exact_odds` in floating point, for a whole table of counts at once.

A row is cut in two. Its first types give the chance of each total. Its last types give, for each
total, the chances of working and failing in the end. Rows that begin or end alike share that work.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rapkit.model.arrays import Floats, Ints
from rapkit.model.schemes.tally import Units, check_size

CELLS_AT_ONCE = 2_000_000
FEW_NEEDED = 4
WORTH_THREADS = 10**7  # multiplications in a matrix product, from which BLAS is the quicker


class _Step(NamedTuple):
    """Adding one type to the totals so far. Arrays of chances have a row for each count."""

    exactly: Floats  # that 0, 1, 2, ... units work
    reaches: Floats  # that they take each total to the highest goal
    moves: list[Ints]  # for each number that work, where the totals that stay short of it go
    levels: int  # how many totals there are afterwards


def table_odds(
    types: Sequence[Units[float]], counts: Ints, goals: Sequence[int], shares: Floats | None = None
) -> tuple[Floats, Floats]:
    """The odds of each row of counts, with a column for each of some rising goals.

    With `shares` there is one column: the sum of those columns, each times its share.
    """
    # Totals with too many digits for a machine integer stay Python's own.
    kind = object if goals[-1] + max(units.delivers for units in types) >= 2**62 else np.int64
    steps, totals, ends = [], np.zeros(1, kind), np.array(goals, kind)
    for at, (units, most) in enumerate(zip(types, counts.max(axis=0).tolist(), strict=True)):
        check_size(len(totals), len(counts))
        step, totals = _step(units, most, totals, ends, last=at == len(types) - 1)
        steps.append(step)
    outcomes = _outcomes(len(goals), shares)
    cut = _cut(counts, outcomes.shape[1])
    after, ending = _endings(steps[cut:], counts[:, cut:], outcomes)
    beginnings = 1 + np.append(0, (counts[1:, :cut] != counts[:-1, :cut]).any(axis=1).cumsum())
    at_once = max(1, CELLS_AT_ONCE // max(after[0].size, *(step.levels for step in steps)))
    parts = np.flatnonzero(np.diff(beginnings // at_once)) + 1
    odds = []
    for rows, own in zip(np.split(counts[:, :cut], parts), np.split(ending, parts), strict=True):
        short, reached, beginning = _beginnings(steps[:cut], rows)
        both = _product(short.T, after.reshape(len(after), -1)).reshape(-1, *after.shape[1:])
        odds.append(both[beginning, own] + reached[beginning, None] * outcomes[-1])
    works, fails = np.split(np.concatenate(odds), 2, axis=1)
    return works, fails


def _step(
    units: Units[float], most: int, totals: Ints, goals: Ints, last: bool
) -> tuple[_Step, Ints]:
    """After the `last` type, all that matters of a total is how many goals it meets."""
    each, goal = units.delivers, max(goals[-1], 1)
    units_short = -((totals - goal) // each) if each else np.full(len(totals), most + 1)
    needed = np.minimum(units_short, most + 1).astype(np.int64)
    exactly = _binomials(units, most, int(needed[0]))
    exactly[1:] *= units.spared
    exactly[1:, 0] += units.struck
    reaches = exactly[:, ::-1].cumsum(axis=1)[:, ::-1][:, needed]
    moved = [totals[needed > working] + working * each for working in range(needed[0])]
    if last:
        return _Step(exactly, reaches, [goals.searchsorted(t, "right") for t in moved], 1), totals
    totals = np.unique(np.concatenate(moved))
    return _Step(exactly, reaches, [totals.searchsorted(t) for t in moved], len(totals)), totals


def _binomials(units: Units[float], most: int, needed: int) -> Floats:
    """By count, the chances that 0, 1, ... units work. The last column is for `needed` or more."""
    exactly, counts = np.zeros((most + 1, needed + 1)), np.arange(most + 1)
    if needed <= FEW_NEEDED:  # a column at a time; with more, the first would underflow too soon
        exactly[:, 0] = units.down**counts
        for working in range(1, needed):
            exactly[1:, working] = exactly[:-1, working - 1] * (counts[1:] * units.up / working)
        exactly[1:, -1] = exactly[:-1, -2].cumsum() * units.up
        return exactly
    exactly[0, 0] = 1
    for count in range(most):
        exactly[count + 1, :-1] = exactly[count, :-1] * units.down
        exactly[count + 1, 1:] += exactly[count, :-1] * units.up
        exactly[count + 1, -1] += exactly[count, -1]
    return exactly


def _outcomes(goals: int, shares: Floats | None) -> Floats:
    """For each number of goals met: the columns for working, and then those for failing."""
    if shares is None:
        met = np.tri(goals + 1, goals, -1)
        return np.hstack((met, 1 - met))
    return np.column_stack(
        (np.append(0, shares.cumsum()), np.append(shares[::-1].cumsum()[::-1], 0))
    )


def _cut(counts: Ints, columns: int) -> int:
    """The first type of the endings. It is the last type, unless the table is a wide, full grid."""
    spans = (np.ptp(counts, axis=0) + 1).tolist()
    last = len(spans) - 1
    if math.prod(spans) > 8 * len(counts):
        return last
    is_few = (math.prod(spans[cut:]) ** 2 * columns <= len(counts) for cut in range(last))
    return next((cut for cut, few in enumerate(is_few) if few), last)


def _endings(steps: Sequence[_Step], counts: Ints, outcomes: Floats) -> tuple[Floats, Ints]:
    """The outcomes by total and by each mix of these types, and which mix each row has."""
    after, ending = outcomes[:, None], np.zeros(len(counts), np.int64)
    for column, step in zip(counts.T[::-1], reversed(steps), strict=True):
        fewest, levels, mixes = column.min(), step.reaches.shape[1], after.shape[1]
        moved = np.zeros((len(step.moves), levels, *after.shape[1:]))
        for working, places in enumerate(step.moves):
            moved[working, : len(places)] = after[places]
        before = _product(step.exactly[fewest:, :-1], moved.reshape(len(moved), -1))
        before = before.reshape(-1, *moved.shape[1:])
        before += step.reaches[fewest:, :, None, None] * outcomes[-1]
        after = before.swapaxes(0, 1).reshape(levels, -1, outcomes.shape[1])
        ending += (column - fewest) * mixes
    return after, ending


def _beginnings(steps: Sequence[_Step], counts: Ints) -> tuple[Floats, Floats, Ints]:
    """The chance of each short total and of none, by beginning; and the beginning of each row."""
    short, reached = np.ones((1, 1)), np.zeros(1)
    opens, beginning = np.arange(len(counts)) == 0, np.zeros(len(counts), np.int64)
    for column, step in zip(counts.T, steps, strict=True):
        opens[1:] |= column[1:] != column[:-1]
        parents, count = beginning[opens], column[opens]
        reached = reached[parents] + _product(step.reaches, short)[count, parents]
        before, short = short.take(parents, axis=1), np.zeros((step.levels, len(parents)))
        for places, chances in zip(step.moves, step.exactly.T, strict=False):
            short[places] += before[: len(places)] * chances[count]
        beginning = opens.cumsum() - 1
    return short, reached, beginning


def _product(left: Floats, right: Floats) -> Floats:
    """A matrix product. For a small one, the threads of BLAS cost more than they save."""
    is_large = left.size * right.shape[1] >= WORTH_THREADS
    product: Floats = left @ right if is_large else np.einsum("cl,lb->cb", left, right)
    return product
