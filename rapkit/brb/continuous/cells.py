"""Every cell made so far. A node of the search is a list of them, in order of option."""

from itertools import product

import numpy as np

from rapkit.brb.continuous.relaxation import Pool
from rapkit.model.arrays import Flags, Floats, Ints, Records
from rapkit.options.chosen.bounds import enclose
from rapkit.options.chosen.choices import Choices, with_room

CELL = np.dtype(
    [(name, np.int64) for name in ("subsystem", "option", "variables", "child", "divisible")]
)
NARROWEST = 1e-13  # of a cell's high end
DEEPEST = 2.0**-16  # a cell that reaches down to 0 is cut as if it began at this share of its end


class Cells:
    """A cell's parts are made once, and serve every node."""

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
        self._parts = [_parts(v, width) for v in range(width + 1)]
        self._part_counts = np.array([len(parts) for parts in self._parts])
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
        cells, parents = self.pool.cells, members[coarse]
        variables = cells["variables"][parents]
        if (whole := cells["child"][parents] == 0).any():
            for count in set(variables[whole].tolist()):
                self._divide(parents[whole & (variables == count)], count)
        firsts, sizes = members.copy(), np.ones(len(members), np.int64)
        firsts[coarse] = self.pool.cells["child"][parents]
        sizes[coarse] = self._part_counts[variables]
        ends = sizes.cumsum()
        parts: Ints = np.repeat(firsts - ends + sizes, sizes) + np.arange(ends[-1])
        return parts

    def _divide(self, parents: Ints, variables: int) -> None:
        """Cuts are evenly spaced in log q, as a use tends to grow like a power of q."""
        low, high = self.pool.low[parents, None], self.pool.high[parents, None]
        start, parts = np.maximum(low, high * DEEPEST + 1e-308), self._parts[variables]
        ends = []
        for shares in parts.transpose(2, 0, 1):
            inner = (start * (high / start) ** shares).clip(low, high)
            cuts = np.where(shares == 0, low, np.where(shares == 1, high, inner))
            ends.append(cuts.reshape(-1, low.shape[2]))
        children = self._add(self.pool.cells[parents].repeat(len(parts)), *ends)
        self.pool.cells["child"][parents] = children[:: len(parts)]

    def _add(self, cells: Records, low: Floats, high: Floats) -> Ints:
        new = slice(self._size, self._size + len(cells))
        if new.stop > len(self.pool.cells):
            self.pool = Pool(*(with_room(array, new.stop) for array in self.pool))
        pool, self._size = self.pool, new.stop
        pool.cells[new], pool.low[new], pool.high[new] = cells, low, high
        pool.cells["divisible"][new] = (high - low > NARROWEST * high + 1e-300).any(axis=1)
        options, box = cells["option"].copy(), (pool.low[new], pool.high[new])
        enclose(self._table, self._in_series, options, *box, pool.corners[new], pool.error[new])
        return np.arange(new.start, new.stop)


def _parts(variables: int, width: int) -> Floats:
    """Part x variable x end: where each part of a cell begins and ends, from 0 to 1."""
    pieces = 4 if variables == 1 else 2
    spans = [(at / pieces, (at + 1) / pieces) for at in range(pieces)]
    return np.array(list(product(*[spans] * variables, *[[(0, 1)]] * (width - variables))), float)
