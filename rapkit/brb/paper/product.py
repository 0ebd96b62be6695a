"""One stage of the algorithm: every partial design, extended by each option of a subsystem."""

from typing import NamedTuple

import numpy as np

from rapkit.kernels.dominance import Points
from rapkit.kernels.jit import inlined, lean_kernel, signed, unsigned
from rapkit.kernels.watch import SPENT, Stopped, Watch, halted
from rapkit.model.arrays import Ints
from rapkit.options.catalogue import OptionTable

EMPTY = -1  # a free slot of the hash table


class Product(NamedTuple):
    points: Points  # labelled with source row x the number of options + the option
    formed: int  # how many were within the bounds, before equal uses were merged


def product(
    source: Points,
    options: OptionTable,
    room: Ints,
    max_loss: float,
    merging: bool,
    max_bytes: int,
    watch: Watch,
) -> Product:
    """The extended designs that use at most `room` and lose at most `max_loss`.

    The options must be sorted by loss. With `merging`, only the most reliable of designs with equal
    uses is kept, which is the cheapest part of the dominance rule to apply.
    """
    most = min(
        max(64, max_bytes // (20 * len(room) + 160)), len(source.value) * len(options.loss) + 1
    )
    rows = min(most, 8 * len(source.value) + 1024)
    while True:
        points = Points(np.empty((rows, len(room) + 1), np.int64), np.empty(rows))
        slots = np.empty(2 << rows.bit_length() if merging else 0, np.int64)
        count, formed = watch.call(_multiply, source, options, room, max_loss, points, slots)
        if count < rows:
            return Product(Points(points.rows[:count], points.value[:count]), formed)
        if rows == most:
            raise Stopped("memory")
        rows = min(most, 6 * rows)


@lean_kernel
def _multiply(
    source: Points,
    options: OptionTable,
    room: Ints,
    max_loss: float,
    points: Points,
    slots: Ints,
    meter: Ints,
) -> tuple[int, int]:
    """Fill `points` until it is full, and return how many were stored and how many formed.

    `slots` is a hash table from uses to rows of `points`. It is empty if nothing is to be merged.
    """
    (rows, value), size, count, formed = points, unsigned(len(room)), 0, 0
    for slot in range(len(slots)):
        slots[slot] = EMPTY
    for s in range(unsigned(len(source.value))):
        meter[SPENT] += len(options.loss) // 2
        for o in range(unsigned(0 if halted(meter) else len(options.loss))):
            loss = source.value[s] + options.loss[o]
            if loss > max_loss or count == len(value):
                break
            row, fits, hashed = unsigned(count), True, signed(0)
            for r in range(size):
                rows[row, r] = use = source.rows[s, r] + options.use[o, r]
                fits &= use <= room[r]
                hashed = (hashed + use) * -7046029254386353131
                hashed ^= hashed >> 29
            if not fits:
                continue
            formed += 1
            row = unsigned(_row_for(slots, rows, count, hashed) if len(slots) else count)
            if row == count or loss < value[row]:
                rows[row, size], value[row] = signed(s) * len(options.loss) + signed(o), loss
            count += row == count
    return count, formed


@inlined
def _row_for(slots: Ints, rows: Ints, new: int, hashed: int) -> int:
    """The row with the same uses as row `new`. If there is none, `new` is added to the table."""
    slot = (hashed * -4658895280553007687) >> 32
    while True:
        slot &= len(slots) - 1
        if slots[unsigned(slot)] == EMPTY:
            slots[slot] = new
        row, differs = slots[unsigned(slot)], 0
        for r in range(unsigned(rows.shape[1] - 1)):
            differs |= rows[unsigned(row), r] ^ rows[unsigned(new), r]
        if not differs:
            return signed(row)
        slot += 1
