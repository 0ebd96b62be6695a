"""A growing set of partial designs, and its product with the options of one more subsystem.

A state is a point: its uses and its value. Its label leads back through the trail, which records
the option taken at each step.
"""

from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import builder, helper, inlined, kernel, signed, unsigned
from rapkit.kernels.tree import NONE, Points
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Flags, Floats, Ints

COUNT, STEPS, SEEN, MERGING, FULL = range(5)  # entries of `sizes`
PARENT, OPTION, TIMES = range(3)  # columns of `trail`


class States(NamedTuple):
    points: Points
    slots: Ints  # a hash table from uses to row
    trail: Ints
    sizes: Ints


class Window(NamedTuple):
    """What a state must satisfy to be worth keeping, given the subsystems still to come."""

    high: Ints  # more leaves them too little
    low: Ints  # less leaves more than they can use, which is charged at `prices`
    prices: Floats
    gap: float


def most_states(max_bytes: int, resources: int) -> int:
    """How many states one set may hold: its rows, slots and trail, and copies made on the way."""
    return max(64, max_bytes // (20 * resources + 160))


@inlined
def within_window(window: Window, use: Ints, value: float) -> bool:
    """The dynamic bounds and the look-ahead.

    Safe because the subsystems to come use at least their least, so a state above `high` ends
    over a limit; and at most their most, so what it leaves below `low` stays unused, and a
    design's excess over the Lagrangian bound includes the price of what is unused.
    """
    fits = True
    for r in range(len(window.high)):
        fits &= use[r] <= window.high[r]
        value += window.prices[r] * max(0, window.low[r] - use[r])
    return fits and value <= window.gap


@inlined
def _mixed(mixed: int, use: int) -> int:
    """A hash of uses, taking in one more. Hashing each as it is made beats reading it back."""
    mixed = (mixed + use) * -7046029254386353131
    return mixed ^ (mixed >> 29)


@inlined
def _slot_for(slots: Ints, rows: Ints, new: int, mixed: int) -> int:
    """The slot of the state that uses the same as row `new`, or the empty one where it belongs."""
    size, mask = unsigned(rows.shape[1] - 1), len(slots) - 1
    slot: int = (mixed * -4658895280553007687) >> 32
    while True:
        slot &= mask
        row, differs = slots[unsigned(slot)], 0
        if row == NONE:
            return slot
        for r in range(size):
            differs |= rows[unsigned(row), r] ^ rows[unsigned(new), r]
        if not differs:
            return slot
        slot += 1


@inlined
def copy_point(source: Points, row: int, target: Points, to: int) -> None:
    target.value[to] = source.value[row]
    for column in range(source.rows.shape[1]):
        target.rows[to, column] = source.rows[row, column]


@helper
def _index(states: States, meter: Ints) -> None:
    for slot in range(len(states.slots)):
        states.slots[slot] = NONE
    meter[SPENT] += states.sizes[COUNT]
    for row in range(states.sizes[COUNT] * states.sizes[MERGING]):
        if halted(meter):
            return
        mixed = signed(0)
        for use in states.points.rows[row, :-1]:
            mixed = _mixed(mixed, use)
        states.slots[_slot_for(states.slots, states.points.rows, row, mixed)] = row


@builder
def new_points(capacity: int, resources: int) -> Points:
    return Points(np.empty((capacity, resources + 1), np.int64), np.empty(capacity))


@kernel
def empty_design(resources: int, merging: bool) -> States:
    """The set that holds only the state with nothing chosen."""
    points, slots = new_points(signed(64), resources), np.empty(128, np.int64)
    states = States(points, slots, np.empty((128, 3), np.int64), np.empty(5, np.int64))
    for r in range(resources):
        points.rows[0, r] = 0
    points.rows[0, resources], points.value[0] = NONE, 0
    for slot in range(len(slots)):
        slots[slot] = NONE
    slots[0] = 0  # where a use of nothing belongs
    for entry in range(5):
        states.sizes[entry] = entry == COUNT or (entry == MERGING and merging)
    return states


@kernel
def retain(states: States, keep: Flags, meter: Ints) -> None:
    kept = 0
    for row in range(len(keep)):
        if keep[row]:
            copy_point(states.points, row, states.points, kept)
            kept += 1
    states.sizes[COUNT] = kept
    _index(states, meter)


@helper
def _multiply(
    states: States,
    source: Points,
    options: Points,
    times: int,
    window: Window,
    at: int,
    meter: Ints,
) -> int:
    """Go on from product number `at` until done or out of room; return where it stopped.

    Of states with equal uses the best stays, which is the dominance rule at its cheapest.
    """
    (rows, value), slots, trail, sizes = states
    size, choices, merging = unsigned(len(window.high)), len(options.value), sizes[MERGING]
    # Counted in locals, since a store to any array could be a store to `sizes`.
    count, steps, seen, stopped = sizes[COUNT], sizes[STEPS], sizes[SEEN], signed(NONE)
    first = at % choices
    for s in range(unsigned(at // choices), unsigned(len(source.value))):
        if stopped != NONE or halted(meter):
            break
        start, tried = source.value[s], 0
        for o in range(unsigned(first), unsigned(choices)):
            total = start + times * options.value[o]
            if total > window.gap:  # the options are sorted, so the rest are worse
                break
            if count == len(value) or steps == len(trail):
                stopped = signed(s) * choices + signed(o)
                break
            tried += 1
            row = unsigned(count)
            mixed = signed(0)
            for r in range(size):
                rows[row, r] = use = source.rows[s, r] + times * options.rows[o, r]
                mixed = _mixed(mixed, use)
            if not within_window(window, rows[row], total):
                continue
            seen += 1
            slot = unsigned(_slot_for(slots, rows, count, mixed)) if merging else unsigned(0)
            if not merging or slots[slot] == NONE:
                slots[slot] = count
                count += 1
            else:
                row = unsigned(slots[slot])
                if value[row] <= total:
                    continue
            step = trail[unsigned(steps)]
            step[PARENT], step[OPTION] = source.rows[s, size], options.rows[o, size]
            step[TIMES] = times
            rows[row, size], value[row] = steps, total
            steps += 1
        meter[SPENT] += tried
        first = 0
    sizes[COUNT], sizes[STEPS], sizes[SEEN] = count, steps, seen
    return stopped


@kernel
def extend(
    states: States,
    source: Points,
    options: Points,
    times: int,
    window: Window,
    most: int,
    meter: Ints,
) -> States:
    """Add each source state, with `times` copies of each option, that falls in the window.

    Sets FULL if that takes more than `most` states.
    """
    at = signed(0)
    while True:
        at = _multiply(states, source, options, times, window, at, meter)
        if at == NONE:
            return states
        points, slots, trail, sizes = states
        if sizes[COUNT] >= most or sizes[STEPS] >= 2 * most:
            sizes[FULL] = 1
            return states
        if sizes[STEPS] == len(trail):
            trail = np.empty((min(2 * most, 3 * len(trail)), 3), np.int64)
            for step in range(sizes[STEPS]):
                for column in range(3):
                    trail[step, column] = states.trail[step, column]
            states = States(points, slots, trail, sizes)
        else:
            points = new_points(min(most, 2 * sizes[COUNT]), len(window.high))
            for row in range(sizes[COUNT]):
                copy_point(states.points, row, points, row)
            states = States(points, np.empty(2 * len(slots), np.int64), trail, sizes)
            _index(states, meter)
