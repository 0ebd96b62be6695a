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
    steps, totals = [], [0]
    for kind, (units, most) in enumerate(zip(types, counts.max(axis=0).tolist(), strict=True)):
        check_size(len(totals), len(counts))
        step, totals = _step(units, most, totals, goal, last=kind == len(types) - 1)
        steps.append(step)
    size = max(1, CELLS_AT_ONCE // max(step.levels for step in steps))
    parts = [_odds(steps, counts[at : at + size]) for at in range(0, len(counts), size)]
    works, fails = map(np.concatenate, zip(*parts, strict=True))
    return works, fails


def _step(
    units: Units[float], most: int, totals: list[int], goal: int, last: bool
) -> tuple[_Step, list[int]]:
    each = units.delivers
    needed = [min(most + 1, -((total - goal) // each)) if each else most + 1 for total in totals]
    exactly = np.zeros((most + 1, needed[0] + 1))  # the last column stands for that many or more
    exactly[0, 0] = 1
    for count in range(most):
        exactly[count + 1, :-1] = exactly[count, :-1] * units.down
        exactly[count + 1, 1:] += exactly[count, :-1] * units.up
        exactly[count + 1, -1] += exactly[count, -1]
    exactly[1:] *= units.spared
    exactly[1:, 0] += units.struck
    reaches = exactly[:, ::-1].cumsum(axis=1)[:, ::-1][:, needed]
    misses = exactly.cumsum(axis=1)[:, [working - 1 for working in needed]]
    if last:
        return _Step(exactly, reaches, misses, [], 1), []
    moved = [[t + w * each for t in totals if t + w * each < goal] for w in range(needed[0])]
    totals = sorted({total for row in moved for total in row})
    place = {total: at for at, total in enumerate(totals)}
    moves = [np.array([place[total] for total in row]) for row in moved]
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
