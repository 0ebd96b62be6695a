"""The product of some tables: the combinations of their rows that an allowance lets through.

A row's odds are its chance of failure over its chance of working, which keeps its digits at both
ends of the scale. Its cost is its use of all resources, at given prices.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rapkit.brb.nested.fronts import front_rows
from rapkit.kernels.jit import inlined, kernel, unsigned
from rapkit.kernels.odds import diagram_links
from rapkit.kernels.watch import SPENT, Stopped, Watch, halted
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS, Diagram
from rapkit.options.dominance import undominated_rows

HOPELESS = 1e300  # the odds of a block that never works
FIRST_ROWS = 4096
CELLS_A_ROW, MOST_CELLS = 16, 2**21  # of a grid, for each row that it may save
FEW_ROWS = 40  # not worth the dominance rule
SIZES = np.dtype([("pending", np.int64), ("found", np.int64)])
FOUND = np.dtype([("cost", float), ("odds", float)])


class Table(NamedTuple):
    """By rising cost. `rows` leads back: a row of each operand, or of the subsystem's options."""

    cost: Floats
    odds: Floats
    use: Ints
    rows: Ints

    def only(self, kept: Ints) -> "Table":
        return Table(self.cost[kept], self.odds[kept], self.use[kept], self.rows[kept])


class Allowance(NamedTuple):
    """A row must have odds under those of its cost's cell. They never rise from cell to cell.

    Each row let through lowers them to its own from `reach` cells further on. So that this is
    quick, `odds` is read as a Fenwick tree of least values, which any falling array is.
    """

    low: float  # the cost at which the first cell starts
    density: float  # cells to a unit of cost
    odds: Floats
    reach: int


class _Operands(NamedTuple):
    """The tables end to end."""

    cost: Floats
    odds: Floats
    least: Floats  # the least odds in a table up to each row
    use: Ints
    least_use: Ints  # and the least uses from each row on


class _Grid(NamedTuple):
    """The dominance rule at its cheapest: a grid over the uses, made from the rows kept so far.

    A cell has the odds at which a row in it is dominated. The first cell on each side is for uses
    under `low`, and the last has no end.
    """

    low: Ints
    shift: Ints  # a cell is 2 to this power wide
    side: int
    odds: Floats


class Multiplier:
    """Forms products within a budget of time and memory."""

    def __init__(self, watch: Watch, max_bytes: int) -> None:
        self.watch, self.max_bytes = watch, max_bytes
        self.work = 0
        self.made = 0  # by the last product, before the dominance rule

    def product(
        self,
        tables: Sequence[Table],
        diagram: Diagram,
        allowance: Allowance,
        room: Ints | None = None,
        margin: float = 0.0,
    ) -> Table:
        """The rows within `room` that no other dominates; with no `room`, in cost and odds alone.

        `margin` is as in `undominated_rows`.
        """
        starts = np.array([0, *accumulate(len(table.cost) for table in tables)])
        operands = _Operands(
            np.concatenate([table.cost for table in tables]),
            np.concatenate([table.odds for table in tables]),
            np.concatenate([np.minimum.accumulate(table.odds) for table in tables]),
            use := np.concatenate([table.use for table in tables]),
            use
            if room is None
            else np.concatenate([np.minimum.accumulate(table.use[::-1])[::-1] for table in tables]),
        )
        ranges = np.empty((40 * len(tables), len(tables), 2), np.int64)
        ranges[0, :, 0], ranges[0, :, 1] = starts[:-1], starts[1:]
        sizes = np.array([(all(len(table.cost) for table in tables), 0)], SIZES)
        limit = np.empty(0, np.int64) if room is None else room
        grid = _Grid(limit, 0 * limit, 1, np.array([np.inf]))
        found, rows = np.empty(FIRST_ROWS, FOUND), np.empty((FIRST_ROWS, len(tables)), np.int64)
        row_bytes = 8 * (4 * len(tables) + 5 * operands.use.shape[1] + 20)
        count = self.made = 0
        while True:
            arguments = (
                operands,
                _links(diagram),
                allowance,
                limit,
                grid,
                ranges,
                sizes,
                found,
                rows,
            )
            self.watch.threaded = False  # most are tiny, and a long one goes on where it stopped
            self.watch.call(_combine, *arguments)
            self.work += self.watch.work
            pending, filled = sizes.item(0)
            self.made += filled - count
            cost, odds, taken = found["cost"][:filled], found["odds"][:filled], rows[:filled]
            if room is None:
                kept = front_rows(cost, odds)
            elif filled > FEW_ROWS:
                kept = undominated_rows(_use(operands, taken), odds, self.watch, margin)
            else:
                kept = np.arange(filled)
            if not pending:
                kept = kept[cost[kept].argsort(kind="stable")]
                taken = taken[kept]
                return Table(cost[kept], odds[kept], _use(operands, taken), taken - starts[:-1])
            sizes["found"] = count = len(kept)
            if room is not None:
                cells = min(CELLS_A_ROW * filled, MOST_CELLS, self.max_bytes // 64)
                beaten = odds[kept] * (1 + 2 * margin) + margin * 1e-280
                grid = _grid(_use(operands, taken[kept]), beaten, cells)
            found[:count], rows[:count] = found[kept], rows[kept]
            capacity = min(max(len(found), 4 * count), self.max_bytes // row_bytes)
            if capacity < 1.5 * count:
                raise Stopped("memory")
            found, rows = np.resize(found, capacity), np.resize(rows, (capacity, len(tables)))


def _grid(use: Ints, odds: Floats, cells: int) -> _Grid:
    low, side = use.min(axis=0), int(cells ** (1 / use.shape[1]))
    if side < 4:
        return _Grid(low, 0 * low, 1, np.array([np.inf]))
    shift = np.array(
        [(span // (side - 2)).bit_length() for span in (use.max(axis=0) - low).tolist()]
    )
    least = np.full((side,) * use.shape[1], np.inf)
    np.minimum.at(least, tuple(1 - ((low - use) >> shift).T), odds)  # each use is rounded up
    for axis in range(least.ndim):
        np.minimum.accumulate(least, axis, out=least)
    return _Grid(low, shift, side, least.ravel())


def _use(operands: _Operands, rows: Ints) -> Ints:
    use: Ints = operands.use.take(rows[:, 0], axis=0)
    for column in rows.T[1:]:
        use += operands.use.take(column, axis=0)
    return use


_links = lru_cache(maxsize=64)(diagram_links)


@kernel
def _combine(
    operands: _Operands,
    links: Ints,
    allowance: Allowance,
    room: Ints,
    grid: _Grid,
    ranges: Ints,
    sizes: Records,
    found: Records,
    rows: Ints,
    meter: Ints,
) -> None:
    """Go on until the stack `ranges` is empty or `found` is full.

    An entry of the stack is a range of rows in each table. It is dropped if their least cost, odds
    and uses together would be, and is otherwise halved where its costs differ the most.
    """
    pending, count, width = sizes[0].pending, sizes[0].found, unsigned(ranges.shape[1])
    works, fails = np.empty(ranges.shape[1]), np.empty(ranges.shape[1])
    ends_up, ends_down = np.zeros(len(links)), np.zeros(len(links))
    ends_up[WORKS] = ends_down[FAILED] = 1.0
    while pending and count < len(found) and not halted(meter):
        meter[SPENT] += 1
        pending -= 1
        top, cost, widest, spread = unsigned(pending), 0.0, unsigned(0), -1.0
        for i in range(width):
            first, last = unsigned(ranges[top, i, 0]), unsigned(ranges[top, i, 1] - 1)
            cost += operands.cost[first]
            odds = operands.odds[last] if first == last else operands.least[last]
            works[i] = 1 / (1 + odds)
            fails[i] = odds * works[i]
            if first < last and operands.cost[last] - operands.cost[first] > spread:
                widest, spread = i, operands.cost[last] - operands.cost[first]
        position = max(0.0, (cost - allowance.low) * allowance.density)
        if position >= len(allowance.odds):
            continue
        odds = _group_odds(links, works, fails, ends_up, ends_down)
        if not _allowed(allowance.odds, int(position), odds):
            continue
        fits, place = True, 0
        for r in range(unsigned(len(room))):
            used = 0
            for i in range(width):
                first = unsigned(ranges[top, i, 0])
                alone = ranges[top, i, 0] + 1 == ranges[top, i, 1]
                used += operands.use[first, r] if alone else operands.least_use[first, r]
            fits &= used <= room[r]
            cell = min(max(0, 1 + ((used - grid.low[r]) >> grid.shift[r])), grid.side - 1)
            place = place * grid.side + cell
        if not fits or odds >= grid.odds[unsigned(place)]:
            continue
        if spread >= 0:
            for i in range(width):
                ranges[pending + 1, i, 0] = ranges[top, i, 0]
                ranges[pending + 1, i, 1] = ranges[top, i, 1]
            middle = (ranges[top, widest, 0] + ranges[top, widest, 1]) // 2
            ranges[top, widest, 0] = ranges[pending + 1, widest, 1] = middle
            pending += 2
        else:
            for i in range(width):
                rows[count, i] = ranges[top, i, 0]
            found[count].cost, found[count].odds = cost, odds
            count += 1
            _lower(allowance.odds, int(position) + allowance.reach, odds)
    sizes[0].pending, sizes[0].found = pending, count


@inlined
def _group_odds(links: Ints, works: Floats, fails: Floats, up: Floats, down: Floats) -> float:
    """`up` and `down` take each node's chances of ending in WORKS and in FAILED."""
    for node in range(len(links) - 1, ROOT - 1, -1):
        member = unsigned(links[unsigned(node), 0])
        high, low = unsigned(links[unsigned(node), 1]), unsigned(links[unsigned(node), 2])
        up[unsigned(node)] = works[member] * up[high] + fails[member] * up[low]
        down[unsigned(node)] = works[member] * down[high] + fails[member] * down[low]
    odds: float = min(down[ROOT] / up[ROOT], HOPELESS)
    return odds


@inlined
def _allowed(tree: Floats, cell: int, odds: float) -> bool:
    while cell >= 0:
        if odds >= tree[unsigned(cell)]:
            return False
        cell = (cell & (cell + 1)) - 1
    return True


@inlined
def _lower(tree: Floats, cell: int, odds: float) -> None:
    while cell < len(tree):
        tree[cell] = min(tree[cell], odds)
        cell |= cell + 1
