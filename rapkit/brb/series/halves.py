"""The best design within a gap: BRB's stage-by-stage product, from both ends, and then a join.

The stages are sorted by their cheapest change from the reference. One half takes the cheap ones,
which combine freely; the other takes the dear ones, of which few fit in the gap together. Each
half holds about the square root of the states that one product would.
"""

from typing import NamedTuple

import numpy as np

from rapkit.brb.series.shortlist import Shortlist
from rapkit.kernels.jit import builder, flag, helper, kernel, signed
from rapkit.kernels.sorting import sort_rows
from rapkit.kernels.states import (
    COUNT,
    FULL,
    OPTION,
    PARENT,
    SEEN,
    TIMES,
    States,
    Window,
    copy_point,
    empty_design,
    extend,
    new_points,
    retain,
    within_window,
)
from rapkit.kernels.tree import NONE, Points, build_tree, cheapest_within, undominated
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Flags, Floats, Ints

FIRST, END, COPIES = range(3)  # columns of a stage: its rows in the shortlist, and how many times
TIDY_AT, DOMINANCE_AT = range(2)
BEYOND = 2.5  # the join also takes designs this many gaps out: unproven, but they cap the next gap
SAMPLES = 200


class Met(NamedTuple):
    excess: float  # of the best design found over the bound; infinite if none
    full: bool  # whether the memory ran out
    taken: Ints  # a row a change: shortlist row, times
    sizes: Ints  # a row a stage: states before and after dominance


@helper
def bundle_copies(listed: Shortlist, copies: Ints, gap: float, stages: Ints, keys: Floats) -> int:
    """Write the stages. Identical subsystems go in bundles of 1, 2, 4, ... that choose alike.

    Safe because any choice that uses k different options is pairs of equal options plus at most k
    singles, and the same holds of the pairs in turn. The gap limits k; and with the singles in
    order, dearest first, the j-th costs at most a j-th of the gap.
    """
    count, cost, reach = 0, listed.changes.value, gap * (1 + 1e-12)
    for i in range(len(copies)):
        first, end, left, times = listed.start[i], listed.start[i + 1], copies[i], 1
        while left:
            different, spent = 0, 0.0
            for row in range(first, end):
                spent += times * cost[row]
                different += spent <= reach
            if different < 2:
                break
            singles, last = min(left, different - (left - different) % 2), end
            for j in range(1, singles + 1):
                while j * times * cost[last - 1] > reach:
                    last -= 1
                if last - first < 2:
                    break
                stages[count, FIRST], stages[count, END], stages[count, COPIES] = first, last, times
                # Large bundles first: each then narrows the window for those that follow.
                keys[count] = cost[first + 1] if times == 1 else -times
                count += 1
            left, times = (left - singles) // 2, 2 * times
    return count


@kernel
def meet(listed: Shortlist, copies: Ints, gap: float, cutoff: float, most: int, meter: Ints) -> Met:
    """Finds the best design if it is within `gap`, and perhaps a design up to `cutoff` if not."""
    m, size = len(listed.room), 0
    for count in copies:
        size += count
    stages, keys = np.empty((size, 3), np.int64), np.empty(size)
    order = np.empty(bundle_copies(listed, copies, gap, stages, keys), np.int64)
    sort_rows(keys, order)
    sizes, taken = np.empty((len(order), 2), np.int64), np.empty((len(order), 2), np.int64)
    edges, due = np.empty((4, m), np.int64), np.empty((2, 2), np.int64)
    for side in range(2):
        due[side, TIDY_AT] = due[side, DOMINANCE_AT] = 48
        for r in range(m):
            edges[side, r] = edges[2 + side, r] = listed.room[r]
        for stage in stages[: len(order)]:
            _shift_window(edges[side], edges[2 + side], listed.changes, stage, signed(-1))
    small, large = empty_design(m, flag(True)), empty_design(m, flag(True))
    side, cheap, dear = 0, 0, len(order) - 1
    for step in range(len(order)):
        stage = stages[order[dear if side else cheap]]
        cheap, dear = cheap + 1 - side, dear - side
        _shift_window(edges[side], edges[2 + side], listed.changes, stage, signed(1))
        window = Window(edges[side], edges[2 + side], listed.prices, gap)
        small.sizes[SEEN] = small.sizes[COUNT]
        small = _take_stage(small, listed.changes, stage, window, due[side], most, meter)
        if small.sizes[FULL] or halted(meter):
            return Met(np.inf, flag(True), taken[:0], sizes[:step])
        sizes[step, 0], sizes[step, 1] = small.sizes[SEEN], small.sizes[COUNT]
        if small.sizes[COUNT] > large.sizes[COUNT]:
            small, large, side = large, small, 1 - side
    excess, changes = _join(small, large, listed, gap, cutoff, taken, meter)
    return Met(excess, flag(False), taken[:changes], sizes[: len(order)])


@helper
def _shift_window(high: Ints, low: Ints, changes: Points, stage: Ints, sign: int) -> None:
    """Set aside (-1) or give back (+1) the least and the most that a stage can use."""
    for r in range(len(high)):
        least = most = 0
        for row in range(stage[FIRST], stage[END]):
            least, most = min(least, changes.rows[row, r]), max(most, changes.rows[row, r])
        high[r] += sign * stage[COPIES] * least
        low[r] += sign * stage[COPIES] * most


@builder
def _take_stage(
    states: States, changes: Points, stage: Ints, window: Window, due: Ints, most: int, meter: Ints
) -> States:
    """Taking the reference changes nothing, so the states stay, and only some branch out."""
    first, end, count = stage[FIRST] + 1, stage[END], states.sizes[COUNT]
    source = new_points(count, len(window.high))
    branching = _copy_up_to(states, window.gap - stage[COPIES] * changes.value[first], source)
    meter[SPENT] += 20 + count // 16
    source = Points(source.rows[:branching], source.value[:branching])
    options = Points(changes.rows[first:end], changes.value[first:end])
    states = extend(states, source, options, stage[COPIES], window, most, meter)
    count = states.sizes[COUNT]
    if states.sizes[FULL] or (count < due[TIDY_AT] and stage[COPIES] == 1):
        return states
    if count >= due[DOMINANCE_AT]:
        keep = undominated(states.points, count, window.prices, 0.0, meter)
        # The rule costs more than the product does, so it waits longer when it removes little.
        kept = _count_kept(keep)
        due[DOMINANCE_AT] = 48 + kept * (2 if kept < 0.7 * count else 16)
    else:
        keep = np.empty(count, np.bool_)
        for row in range(count):
            keep[row] = True
    for row in range(count):
        keep[row] &= within_window(window, states.points.rows[row], states.points.value[row])
    retain(states, keep, meter)
    due[TIDY_AT] = 48 + 2 * states.sizes[COUNT]
    return states


@helper
def _count_kept(keep: Flags) -> int:
    kept = 0
    for chosen in keep:
        kept += chosen
    return kept


@helper
def _copy_up_to(states: States, value: float, target: Points) -> int:
    copied = 0
    for row in range(states.sizes[COUNT]):
        if states.points.value[row] <= value:
            copy_point(states.points, row, target, copied)
            copied += 1
    return copied


@builder
def _join(
    small: States,
    large: States,
    listed: Shortlist,
    gap: float,
    cutoff: float,
    taken: Ints,
    meter: Ints,
) -> tuple[float, int]:
    """For each state of the large half, the best partner that fits in what it leaves."""
    tree = build_tree(small.points, small.sizes[COUNT], meter)
    room, count, m = np.empty(len(listed.room), np.int64), large.sizes[COUNT], len(listed.room)
    best, mine, partner = min(cutoff, BEYOND * gap), NONE, NONE
    # If that finds nothing, a sample with no such cap gives a stopped search something to show.
    for stride in (1, 1 + count // SAMPLES):
        for row in range(0, count, stride):
            if halted(meter):
                break
            for r in range(m):
                room[r] = listed.room[r] - large.points.rows[row, r]
            value = large.points.value[row]
            other, rest = cheapest_within(
                tree, small.points, listed.prices, room, best - value, signed(NONE), meter
            )
            if other != NONE:
                best, mine, partner = value + rest, row, other
        if mine != NONE or best == cutoff:
            break
        best = cutoff
    if mine == NONE:
        return np.inf, 0
    changes = _trace(large.trail, large.points.rows[mine, m], taken)
    return best, changes + _trace(small.trail, small.points.rows[partner, m], taken[changes:])


@helper
def _trace(trail: Ints, step: int, taken: Ints) -> int:
    count = 0
    while step != NONE:
        taken[count, 0], taken[count, 1] = trail[step, OPTION], trail[step, TIMES]
        step, count = trail[step, PARENT], count + 1
    return count
