"""Best-first branch and bound, with options made on demand.

A node holds a box for the sums and, for each subsystem, either a list of its options or none yet.
An unlisted subsystem is priced by its walk. It is listed once few of its options are left within
the gap, or when it has to be branched on.
"""

import heapq
import math
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from rapkit.brb.search import TIE, Search
from rapkit.brb.sums.best_first.branching import CLOSE, CUT_BOX, LIST_OPTIONS, SPLIT_OPTIONS
from rapkit.brb.sums.best_first.examining import SPARE_ROWS, examine
from rapkit.brb.sums.best_first.shells import Unlisted, next_shell
from rapkit.brb.sums.best_first.state import LISTED, figures_in, new_node, new_pool
from rapkit.brb.sums.objective import NO_SUM, Sums
from rapkit.brb.sums.prices import beyond_any
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Floats, Ints
from rapkit.model.result import Stage
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import WALK_ERROR
from rapkit.options.workspace import Walk, prepared_walk

SHORT_LIST = 48  # a subsystem is listed once it has no more options than this within the gap
DIVE = 0.3  # a child is taken next if its bound is within this share of the gap of the least
NODE_BYTES = 600  # beside its two arrays


class _Open(NamedTuple):
    """A node that has been examined, and how it is to be divided."""

    bound: float
    order: int  # of equal bounds, the latest comes first
    numbers: Floats  # see `Figures`
    rows: Ints  # of the pool
    action: int
    subject: int
    second: int
    point: float
    unlisted: Unlisted | None

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.rows.nbytes + NODE_BYTES


class TooManySplits(Exception):
    """The search has divided subsystems' options as often as it was allowed to."""


def search_sums(sums: Sums, parts: Catalogue, search: Search, splits: float = math.inf) -> None:
    BestFirst(parts, prepared_walk(parts), sums, search, splits).run(np.zeros(len(parts.limit)))


class BestFirst:
    def __init__(
        self, parts: Catalogue, walk: Walk, sums: Sums, search: Search, splits: float = math.inf
    ) -> None:
        self.splits_left = splits
        self.parts, self.walk, self.search = parts, walk, search
        self.sums = sums._replace(
            chances=sums.chances.copy(),
            members=sums.members.copy(),
            charges=sums.charges if len(sums.charges) else np.zeros(len(parts.limit)),
        )
        self.size, self.worst = len(parts.rules), beyond_any(len(parts.rules))
        prices = len(parts.limit) + len(sums.members) - 1 - len(sums.shares)
        self._numbers = np.zeros(2 * len(sums.members) + prices + self.size)
        self._pool, self._order = new_pool(1, walk, sums), count(0, -1)
        self._make_node(8 * self.size)
        self.root_prices = np.zeros(len(parts.limit))

    def run(self, prices: Floats, further: Mapping[int, Floats] | None = None) -> None:
        """Search until it is settled. `prices` are a first guess at those of the resources.

        `further` has the further losses of each option of the subsystems that add to several sums.
        No walk knows of those losses, so such subsystems are listed from the start.
        """
        search, root = self.search, np.zeros(len(self._numbers))
        figures = figures_in(root, self.sums)
        figures.high[:], figures.retry[:], figures.prices[:] = self.worst, math.inf, 1.0
        figures.prices[: len(prices)] = prices
        rows, starts = np.empty(0, np.int64), self.parts.rows
        for i, losses in (further or {}).items():
            own = self._pooled(i, self.parts.listed.only(slice(starts[i], starts[i + 1])))
            self._pool.further[own, : losses.shape[1]], figures.retry[i] = losses, LISTED
            rows = np.append(rows, own)
        if search.loss == math.inf and len(self.sums.members) > 1:
            # Whether any design fits does not depend on the box, so no box is cut until one does.
            self._search(root, rows, until_first_design=True)
        if not search.settled:
            self._search(root, rows)
        made = np.bincount(self._pool.owner[1 : self._pool.used[0]], minlength=self.size)
        search.stages = [Stage(options, options) for options in made.tolist()]

    def _search(self, root: Floats, rows: Ints, until_first_design: bool = False) -> None:
        search, waiting, held = self.search, list[_Open](), 0
        children = self._examined(root, rows, search.floor)
        self.root_prices = self._node.basis.prices[: len(self.parts.limit)].copy()
        while True:
            children.sort()
            least = min([node.bound for node in (*waiting[:1], *children[:1])], default=math.inf)
            floor = min(least, search.cutoff)
            search.raise_floor(math.inf if floor >= self.worst else floor)
            if search.settled or (until_first_design and search.loss < math.inf):
                return
            dives = children and children[0].bound - least <= DIVE * (self._cutoff() - least)
            for child in children[bool(dives) :]:
                heapq.heappush(waiting, child)
                held += child.nbytes
            node = children[0] if dives else heapq.heappop(waiting)
            held -= 0 if dives else node.nbytes
            if held > search.max_bytes // 2:
                raise Stopped("memory")
            search.watch.tick()
            children = self._children(node)

    def _cutoff(self) -> float:
        return min(self.search.cutoff, self.worst)

    def _children(self, node: _Open) -> list[_Open]:
        bound, numbers, rows, subject = node.bound, node.numbers, node.rows, node.subject
        if node.action == CUT_BOX:
            below, above = numbers.copy(), numbers.copy()
            high, low = figures_in(below, self.sums).high, figures_in(above, self.sums).low
            high[subject], low[subject] = (
                min(high[subject], node.point),
                max(low[subject], node.point),
            )
            return self._examined(below, rows, bound) + self._examined(above, rows, bound)
        self.splits_left -= 1
        if self.splits_left < 0:
            raise TooManySplits
        if node.action == SPLIT_OPTIONS:
            first, second = rows[: -node.second], self._second_part(node)
            return self._examined(numbers, first, bound) + self._examined(numbers, second, bound)
        assert node.unlisted
        shell, rest = next_shell(self.parts, self.walk, node.unlisted, self._cutoff(), self.search)
        listed = numbers.copy()
        figures_in(listed, self.sums).retry[subject] = LISTED
        children = self._examined(listed, np.append(rows, self._pooled(subject, shell)), bound)
        if rest:
            bound = max(bound, rest.bound_beyond)
            children.append(node._replace(bound=bound, order=next(self._order), unlisted=rest))
        return children

    def _second_part(self, node: _Open) -> Ints:
        """The rows of the child in which the subject takes none of its first part's options.

        Nor does any copy, which has the same options left in the same sums. A design in which one
        did is the same, but for their order, as one of the first child's.
        """
        rows, options, sums = node.rows, self._pool.options, self.sums
        owner = self._pool.owner[rows]
        own, is_kept = rows[owner == node.subject], owner != node.subject
        is_kept[-node.second :] = True

        further = self._pool.further[:, : np.count_nonzero(sums.also[node.subject] != NO_SUM)]

        def figures(rows: Ints) -> list[tuple[bytes, bytes]]:
            losses = np.column_stack((options.loss[rows], further[rows]))
            return list(zip(map(bytes, losses), map(bytes, options.use[rows]), strict=True))

        for i in set(owner[options.loss[rows] == options.loss[own[0]]].tolist()) - {node.subject}:
            is_listed = figures_in(node.numbers, sums).retry[i] == LISTED
            has_same_sums = (sums.also[i] == sums.also[node.subject]).all()
            if is_listed and has_same_sums and sums.owner[i] == sums.owner[node.subject]:
                theirs, second = figures(rows[owner == i]), set(figures(own[-node.second :]))
                if set(theirs) == set(figures(own)):
                    is_kept[owner == i] = [option in second for option in theirs]
        kept: Ints = rows[is_kept]
        return kept

    def _examined(self, numbers: Floats, rows: Ints, bound: float) -> list[_Open]:
        """The node, unless nothing is left to search in it."""
        search, cutoff = self.search, self._cutoff()
        if bound >= cutoff:
            return []
        self._make_room(len(rows))
        node = self._node
        node.outcome["loss"] = search.loss
        given = (self.parts, self.walk, self.sums, self._pool, node, numbers, rows)
        search.watch.call(examine, *given, self._numbers, self._rows, bound, cutoff, TIE)
        action, subject, kept, second, bound, priced, point, loss = node.outcome.item(0)
        if loss < search.loss:
            counts = self._pool.options.counts[node.best]
            is_a_type = np.arange(counts.shape[1]) < np.diff(self.parts.first)[:, None]
            search.offer(counts[is_a_type], loss)
        if action == CLOSE:
            return []
        unlisted = self._unlisted(subject, priced) if action == LIST_OPTIONS else None
        arrays = self._numbers.copy(), self._rows[: kept - second * bool(unlisted)].copy()
        return [_Open(bound, next(self._order), *arrays, action, subject, second, point, unlisted)]

    def _unlisted(self, i: int, bound: float) -> Unlisted:
        """At the prices of the node that was examined last."""
        node = self._node
        choice, weight = node.choices[i], node.weights[self.sums.owner[i]]
        prices = (node.basis.prices[: len(self.parts.limit)] + self.sums.charges) / weight
        least = choice["least"] + choice["offset"]
        least += 5 * WALK_ERROR * (choice["offset"] + abs(least))
        return Unlisted(i, prices, weight, bound, least / weight, choice["worst"])

    def _pooled(self, i: int, options: OptionTable) -> Ints:
        self._make_room(len(options.loss))
        pool, (counts, loss, use) = self._pool, self._pool.options
        rows = np.arange(pool.used[0], pool.used[0] + len(options.loss))
        kinds = self.parts.first[i + 1] - self.parts.first[i]
        counts[rows], loss[rows], use[rows] = 0, options.loss, options.use
        counts[rows, :kinds] = options.counts[:, :kinds]
        pool.owner[rows] = i
        pool.used[0] += len(rows)
        return rows

    def _make_room(self, rows: int) -> None:
        """For a node of so many rows, and for the options that examining it may add to the pool."""
        pool, used = self._pool, int(self._pool.used[0])
        if (needed := used + rows + (SPARE_ROWS + SHORT_LIST) * (self.size + 1)) > len(pool.owner):
            if used * sum(column[0].nbytes for column in pool.options) > self.search.max_bytes // 8:
                raise Stopped("memory")
            self._pool = new_pool(2 * needed, self.walk, self.sums, pool)
        if rows > self._capacity:
            self._make_node(2 * rows)

    def _make_node(self, capacity: int) -> None:
        self._capacity = capacity
        self._node = new_node(self.parts, self.walk, self.sums, self._numbers, capacity, SHORT_LIST)
        self._rows = np.empty_like(self._node.rows)
