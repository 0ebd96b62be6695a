"""The store of all cells, and how a cell is split into narrower ones."""

import numpy as np

from rapkit.brb.continuous.relaxation import Pool
from rapkit.model.arrays import Flags, Floats, Ints, Records
from rapkit.options.chosen.bounds import enclose
from rapkit.options.chosen.choices import Choices, with_room

# `next` is the variable along which a cell is to be split, or -1 if it is too narrow for that.
# `child` is the first of its parts, or 0 if it has not been split.
CELL = np.dtype(
    [(name, np.int64) for name in ("subsystem", "option", "variables", "next", "child")]
)
PARTS = 4
NARROWEST = 1e-14  # an interval narrower than this share of its high end is not split
NARROWEST_AT_ZERO = 1e-16  # nor is one from 0 to this, as no design has the digits for less
DEEPEST = 2.0**-16  # an interval from 0 is split as if it began at this share of its high end


class Cells:
    """A cell is split only once, and all nodes share its parts. `roots` has one for each option."""

    def __init__(self, choices: Choices) -> None:
        self._table, self._in_series = choices.table, choices.problem.diagram is None
        count, columns = len(choices.options), self._table.constant.shape[1]
        variables = self._table.options["variables"][:count]
        width = max(1, int(variables.max(initial=0)))
        self.pool = Pool(
            np.empty(0, CELL),
            np.empty((0, width)),
            np.empty((0, width)),
            np.empty((0, 1 << width, columns)),
            np.empty((0, columns)),
        )
        self._size = 0
        roots = np.zeros(count, CELL)
        roots["subsystem"] = [option.subsystem for option in choices.options]
        roots["option"], roots["variables"] = np.arange(count), variables
        least, most = (ends[:, :width] for ends in choices.ranges())
        self.roots = self._add(roots, np.nextafter(least, 0), np.nextafter(most, 2).clip(0, 1))

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.pool)

    def split(self, members: Ints, coarse: Flags) -> Ints:
        """The members, with each coarse one replaced by its parts."""
        parents = members[coarse]
        if len(whole := parents[self.pool.cells["child"][parents] == 0]):
            self._divide(whole)
        firsts, sizes = members.copy(), np.where(coarse, PARTS, 1)
        firsts[coarse], ends = self.pool.cells["child"][parents], sizes.cumsum()
        parts: Ints = np.repeat(firsts - ends + sizes, sizes) + np.arange(ends[-1])
        return parts

    def _divide(self, parents: Ints) -> None:
        """Split cells evenly in log q, because a use tends to grow like a power of q."""
        along, each = self.pool.cells["next"][parents], parents.repeat(PARTS)
        least, most = self.pool.low[parents, along, None], self.pool.high[parents, along, None]
        start = np.maximum(least, most * DEEPEST)
        inner = (start * (most / start) ** (np.arange(1, PARTS) / PARTS)).clip(least, most)
        cells, low, high = self.pool.cells[each], self.pool.low[each], self.pool.high[each]
        place = np.arange(len(each)), cells["next"]
        low[place], high[place] = np.hstack((least, inner)).flat, np.hstack((inner, most)).flat
        cells["next"] += 1
        children = self._add(cells, low, high)
        self.pool.cells["child"][parents] = children[::PARTS]

    def _add(self, cells: Records, low: Floats, high: Floats) -> Ints:
        """Store and bound new cells. Their variables take turns to be split, starting at `next`."""
        new, width = slice(self._size, self._size + len(cells)), low.shape[1]
        if new.stop > len(self.pool.cells):
            self.pool = Pool(*(with_room(array, new.stop) for array in self.pool))
        is_wide = high - low > np.where(low, NARROWEST * high, NARROWEST_AT_ZERO)
        wait = np.where(is_wide, (np.arange(width) - cells["next"][:, None]) % width, width)
        cells["next"] = np.where(is_wide.any(axis=1), wait.argmin(axis=1), -1)
        pool, self._size = self.pool, new.stop
        pool.cells[new], pool.low[new], pool.high[new] = cells, low, high
        options, box = cells["option"].copy(), (pool.low[new], pool.high[new])
        enclose(self._table, self._in_series, options, *box, pool.corners[new], pool.error[new])
        return np.arange(new.start, new.stop)
