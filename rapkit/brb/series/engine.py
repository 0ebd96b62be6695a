"""The series engine: price the resources, then widen a gap until a design lies inside it.

Each round lists the options within the gap of the Lagrangian bound and searches them. A round
that finds nothing raises the proven bound; the first that finds a design proves it optimal.
"""

import math
from functools import partial

import numpy as np

from rapkit.brb.search import TIE, Search
from rapkit.brb.series.prices import blank_pricing, find_prices
from rapkit.brb.series.sharing import TURN, Forest
from rapkit.brb.series.shortlist import Shortlist, shortlist
from rapkit.brb.series.tree import Tree, design_of, new_tree
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Floats
from rapkit.model.result import Stage
from rapkit.options.catalogue import Catalogue
from rapkit.options.scratch import NO_ROOM, prepared_walk

WORK_GROWTH = 4.0  # from one round to the next, so that the last round outweighs the rest
SMALL_WORK = 10_000  # too little to tell how the work grows
DEPTH = 48  # of a tree at first
LONG = 500  # with more subsystems than this, even one pass over them may outlast a time limit


def search_series(parts: Catalogue, search: Search) -> None:
    _Engine(parts, search).widen()


def prices_of(parts: Catalogue, watch: Watch) -> Floats:
    """The prices of the linear relaxation, in loss for a unit of each resource."""
    return _Engine(parts, Search(watch, 0)).pricing.prices


class _Engine:
    def __init__(self, parts: Catalogue, search: Search, may_merge: bool = True) -> None:
        self.parts, self.search, self.size = parts, search, len(parts.rules)
        self.worst = self.size * CERTAIN_FAILURE * 1.001  # more than any design loses
        self.rows, self.work = 8 * self.size + 256, 0
        self.merge_after = 2 * TURN if may_merge else math.inf
        self.walk, self.pricing = prepared_walk(parts, False), blank_pricing(parts)
        search.watch.threaded |= self.size > LONG
        try:
            cutoff = min(search.cutoff, self.worst)
            search.watch.call(find_prices, parts, self.walk, cutoff, self.pricing)
        finally:
            self.bound, loss = map(float, self.pricing.figures.item(0))
            search.offer(self.pricing.design, loss)
            self._prove(self.bound)

    def widen(self) -> None:
        search, done, done_work, stalls = self.search, 0.0, 0, 0
        # The gap of a knapsack falls with the square of its size.
        gap = max(2 * abs(self.bound) / max(self.size, 8) ** 2, 1e-300)
        while not search.settled:
            gap = self._capped(gap, done)
            self._round(gap)
            if search.settled:
                return
            stalls = stalls + 1 if self.work == done_work else 0
            growth = _growth(done, done_work, gap, self.work) * 2 ** min(stalls, 30)
            done, done_work, gap = gap, self.work, gap * growth
            if done_work > TURN:
                self._look_for_design(done, done_work)

    def _capped(self, gap: float, done: float) -> float:
        """Just as wide as the best design or R_LB needs, if that is within reach."""
        needed, hinted = self.search.cutoff - self.bound, self.search.hint - self.bound
        if done < hinted < min(needed, 2 * gap):
            self.search.hint_effect = "it set the gap that had to be searched"
            return hinted
        return math.inf if needed < 1.1 * gap else gap

    def _look_for_design(self, gap: float, work: int) -> None:
        """Short searches of wider gaps, so that a stopped search has a good design to show."""
        for wider in (2 * gap, 4 * gap, 12 * gap, 100 * gap):
            if self.search.loss > self.bound + 0.7 * wider and not self.search.settled:
                self._round(wider, work / 8)

    def _round(self, gap: float, most_work: float = math.inf) -> None:
        search = self.search
        cutoff = min(self.bound + gap, search.cutoff, self.worst)
        listed = self._shortlist(cutoff)
        tree = new_tree(listed, self.pricing.prices, DEPTH, self.size + DEPTH**2)
        forest = Forest(tree, cutoff, search, partial(self._keep, listed))
        patience = self.merge_after
        while not forest.search_for(min(most_work, patience)):
            if forest.work >= most_work or search.reaches_target:
                return
            if self._search_merged(listed, cutoff, max(forest.work, self.work)):
                break
            patience = 4 * max(TURN, forest.work)
        self.work = forest.work
        self._prove(cutoff)
        if search.settled:
            search.stages = [*map(Stage, listed.made.tolist(), np.diff(listed.start).tolist())]

    def _shortlist(self, cutoff: float) -> Shortlist:
        search, arguments = self.search, (self.parts, self.walk, self.pricing, cutoff)
        while (listed := search.watch.call(shortlist, *arguments, self.rows)).start[-1] == NO_ROOM:
            # Each of the trees has three numbers a row, beside the two copies made here.
            row_bytes = 16 * (len(self.walk.ranked) + len(self.parts.limit) + 26)
            if self.rows >= (most := search.max_bytes // row_bytes):
                raise Stopped("memory")
            self.rows = min(most, 8 * self.rows)
        return listed

    def _keep(self, listed: Shortlist, tree: Tree, loss: float) -> None:
        self.search.offer(design_of(listed, self.parts.first, tree.best), loss)

    def _search_merged(self, listed: Shortlist, cutoff: float, work: int) -> bool:
        """Search the round with near-copies merged; return False if that would save nothing."""
        from rapkit.brb.series.merging import merged

        search = self.search
        most = work / 8 if self.merge_after else math.inf
        most = min(most, search.max_bytes / (2000 + 100 * len(self.parts.limit)))
        gap = (cutoff - self.bound) * (1 + 1e-9)
        if not (found := merged(self.parts, listed, self.pricing, gap, most, search.watch)):
            return False
        is_type = np.arange(len(self.walk.ranked)) < np.diff(self.parts.first)[:, None]
        loss = min(cutoff, search.cutoff) / (1 - TIE)
        inner = Search(search.watch, search.max_bytes, loss=loss, threads=search.threads)
        try:
            _Engine(found.parts, inner, may_merge=False).widen()
        finally:
            if inner.best is not None:
                search.offer(listed.options.counts[found.rows(inner.best)][is_type], inner.loss)
        self.merge_after = 0
        return True

    def _prove(self, floor: float) -> None:
        floor = min(floor, self.search.cutoff)
        self.search.raise_floor(math.inf if floor >= self.worst else floor)


def _growth(last_gap: float, last_work: int, gap: float, work: int) -> float:
    """The factor on the gap that should multiply the work by WORK_GROWTH."""
    if not last_gap or work < SMALL_WORK:
        return 3.0
    power = math.log(max(work / max(last_work, 1), 1.01)) / math.log(max(gap / last_gap, 1.01))
    return min(max(math.exp(min(math.log(WORK_GROWTH) / power / 1.2, 9)), 1.05), 2.2)
