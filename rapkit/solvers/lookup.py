"""Tables that make the scoring of a design fast.

They hold the powers of each type's unreliability, the odds of each listed option, and the uses that
are not proportional to the count.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import inlined, unsigned
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.catalogue import Catalogue
from rapkit.options.listing import Curves, UnitUses

TABULATED = 16  # powers are stored for counts below this
NODE = np.dtype([("children", np.uint32), ("fewest", np.uint32), ("width", np.uint32)])


class Index(NamedTuple):
    """A trie from a subsystem's counts to its listed option, with a level for each type.

    Node 1 + i is the root for subsystem i. A node has a child for each of `width` counts from
    `fewest` on, and a last child for all other counts. That one leads to node 0, which leads to
    itself and stands for a subsystem that has failed.
    """

    nodes: Records
    # At a leaf, the smaller of the two chances, which keeps its precision. That of working is
    # stored as a negative number.
    smaller_chance: Floats


class Extras(NamedTuple):
    """Beyond their proportional use, n units of type t use `use[start[t] + min(n, last[t])]`.

    That is negative where installed units save their price.
    """

    start: Ints
    last: Ints
    use: Ints
    types: Ints  # the types that have any such use


class Lookups(NamedTuple):
    powers: Floats  # the chance that 0, 1, 2, ... components of each type all fail
    listed: Index
    extras: Extras


def lookups_for(
    parts: Catalogue, losses: Floats, curves: Curves | None = None, units: UnitUses | None = None
) -> list[Lookups]:
    """One for each column of `losses`, which has a row for each listed option."""
    powers, extras = parts.fails[:, None] ** np.arange(TABULATED), _extras_of(parts, curves, units)
    return [Lookups(powers, index, extras) for index in _indexes_of(parts, losses.T)]


def _indexes_of(parts: Catalogue, losses: Floats) -> list[Index]:
    counts = parts.listed.counts
    owner = np.searchsorted(parts.rows, np.arange(len(counts)), "right") - 1
    kinds, node = np.diff(parts.first)[owner], owner + 1  # each row's node at this level
    nodes = np.zeros(len(parts.rules) + 1, NODE)
    for kind in range(kinds.max(initial=0)):
        rows = np.flatnonzero(kinds > kind)
        count, opens = counts[rows, kind], np.diff(node[rows], prepend=0) > 0  # rows are sorted
        firsts, parent = np.flatnonzero(opens), opens.cumsum() - 1
        fewest = count[firsts]
        width = np.maximum.reduceat(count, firsts) - fewest + 1
        children = len(nodes) + (width + 1).cumsum() - width - 1
        for name, values in (("children", children), ("fewest", fewest), ("width", width)):
            nodes[name][node[rows[firsts]]] = values
        node[rows] = (children - fewest)[parent] + count
        nodes = np.append(nodes, np.zeros(int((width + 1).sum()), NODE))
    smaller = np.full((len(losses), len(nodes)), -0.0)
    smaller[:, node] = np.where(losses < math.log(2), abs(np.expm1(-losses)), -np.exp(-losses))
    return [Index(nodes, chances) for chances in smaller]


@inlined
def child_of(index: Index, at: int, count: int) -> int:
    node = index.nodes[at]
    place = min(unsigned(count - node["fewest"]), unsigned(node["width"]))
    return unsigned(node["children"] + place)


@inlined
def odds_at(index: Index, leaf: int) -> tuple[float, float]:
    """The chances of working and failing. Unlisted counts are infeasible, and count as failed."""
    chance = index.smaller_chance[leaf]
    return (-chance, 1 + chance) if math.copysign(1, chance) < 0 else (1 - chance, chance)


def _extras_of(parts: Catalogue, curves: Curves | None, units: UnitUses | None) -> Extras:
    start, last = np.zeros((2, len(parts.fails)), np.int64)
    use = np.zeros((1, len(parts.limit)), np.int64)
    if curves and units:
        sizes = np.diff(curves.start)
        types = np.repeat(np.arange(len(sizes)), sizes)
        counts = np.arange(len(types)) - curves.start[types]
        # A curve is cut off past the limit, where a heuristic should still see the use rise.
        use = np.maximum(curves.use, units.of(types, counts)) - counts[:, None] * parts.use[types]
        uneven = np.unique(types[use.any(axis=1)])
        start, last[uneven] = curves.start[:-1] * (sizes > 0), sizes[uneven] - 1
    return Extras(start, last, use, np.flatnonzero(last))


@inlined
def change_in_use(parts: Catalogue, extras: Extras, t: int, count: int, by: int, r: int) -> int:
    """How the use of resource r changes if the `count` of type t changes by `by`."""
    change: int = by * parts.use[unsigned(t), unsigned(r)]
    if len(extras.types):
        start, last = extras.start[t], extras.last[t]
        change += extras.use[start + min(count + by, last), r]
        change -= extras.use[start + min(count, last), r]
    return change
