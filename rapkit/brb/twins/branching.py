"""Twins in any structure: solve as if they were free, and branch wherever two of them differ.

A node holds the options that each set of twins may still take. Its optimum with the twins set free
is a bound, and is the node's answer if they agree in it.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from rapkit.brb.search import Method, Search
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Ints
from rapkit.model.twins import Twins
from rapkit.options.catalogue import Catalogue, with_tables
from rapkit.options.twins import JointTable, listed_twins, undominated_in_all

Options: TypeAlias = list[JointTable]  # for each set of twins


class _Open(NamedTuple):
    bound: float
    order: int  # of equal bounds, the latest comes first
    options: Options


def search_by_branching(method: Method, twins: Twins, parts: Catalogue, search: Search) -> None:
    """`method` searches the structure, and knows nothing of twins."""
    joint, watch = [listed_twins(parts, members) for members in twins], search.watch
    root = [table.only(undominated_in_all(table.use, table.losses, watch)) for table in joint]
    is_empty = not all(len(table.counts) for table in root)
    waiting, order, closed = [] if is_empty else [_Open(0.0, 0, root)], count(-1, -1), math.inf
    node_bytes = 1000 + max(sum(column.nbytes for column in table) for table in root)
    while True:
        search.raise_floor(min(closed, waiting[0].bound if waiting else math.inf))
        if search.settled or not waiting:
            return
        if len(waiting) * node_bytes > search.max_bytes:
            raise Stopped("memory")
        node = heapq.heappop(waiting)
        # The first child is followed at once, so that there is soon a design to show.
        pending = [node.options]
        while pending:
            watch.tick()
            free = _solved_free(method, twins, parts, options := pending.pop(), search)
            bound = max(node.bound, free.floor)
            if free.best is None:
                closed = min(closed, bound)
            elif not (children := [*_children(twins, parts, options, free.best)]):
                search.offer(free.best, free.loss)
                closed = min(closed, bound)
            else:
                pending = [children.pop(0)] if search.best is None else []
                for child in children:
                    heapq.heappush(waiting, _Open(bound, next(order), child))


def _solved_free(
    method: Method, twins: Twins, parts: Catalogue, options: Options, search: Search
) -> Search:
    """The search for a design under the cutoff, with each twin free to take any of its options."""
    tables = {
        i: _with_equal_shares(table).of_twin(place)
        for members, table in zip(twins, options, strict=True)
        for place, i in enumerate(members)
    }
    cutoff = search.loss if search.target is None else search.cutoff * (1 + 1e-9)
    free = Search(search.watch, search.max_bytes // 2, threads=search.threads, loss=cutoff)
    method(with_tables(parts, tables), free)
    return free


def _with_equal_shares(table: JointTable) -> JointTable:
    """The uses shared out evenly. Twins that differ then gain less by it, so bounds are tighter."""
    size = table.uses.shape[1]
    return table._replace(uses=(table.use[:, None] + np.arange(size)[:, None]) // size)


def _children(twins: Twins, parts: Catalogue, options: Options, design: Ints) -> Iterator[Options]:
    """Two nodes that between them hold every design but this one. None if its twins all agree."""
    spreads = []
    for at, (members, table) in enumerate(zip(twins, options, strict=True)):
        held = np.array([design[parts.first[i] : parts.first[i + 1]] for i in members])
        rows = (table.counts[:, None] == held).all(axis=2).argmax(axis=0)
        if np.ptp(rows):
            shares = table.use / np.maximum(parts.limit, 1)
            spreads.append((np.ptp(shares[rows], axis=0).sum(), at, rows.min(), rows.max()))
    if spreads:
        _, at, best, worst = max(spreads)
        # The options stand in order of the first twin's loss, so each child holds similar ones.
        for rows in np.split(np.arange(len(options[at].counts)), [(best + worst + 1) // 2])[::-1]:
            yield [*options[:at], options[at].only(rows), *options[at + 1 :]]
