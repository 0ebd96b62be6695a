"""The search of a series: price the resources, then widen a gap until a design lies inside it.

Each round lists the options within the gap of the Lagrangian bound and searches them. A round
that finds nothing raises the proven bound; the first that finds a design proves it optimal.
"""

import math
from functools import cache, partial

import numpy as np

from rapkit.brb.discrete import DiscreteEngine, rehearse_method
from rapkit.brb.driver import Task
from rapkit.brb.sampling import discrete_engine, most_options
from rapkit.brb.search import Method, Search, Widening
from rapkit.brb.sums.best_first.search import BestFirst
from rapkit.brb.sums.compiling import compile_best_first, compile_tree, second_core
from rapkit.brb.sums.depth_first.nodes import Tree, new_tree, write_design
from rapkit.brb.sums.depth_first.shortlist import ListTooLong, Shortlist, shortlist
from rapkit.brb.sums.depth_first.tallies import with_tallies
from rapkit.brb.sums.depth_first.threads import TURN, Forest
from rapkit.brb.sums.objective import sums_of
from rapkit.brb.sums.prices import beyond_any, blank_pricing, find_prices
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats
from rapkit.model.problem import Problem
from rapkit.model.result import Stage
from rapkit.options.catalogue import FEW_REQUIRED, Catalogue
from rapkit.options.workspace import prepared_walk

WIDE_TYPES, WIDE_OPTIONS = 4, 3000
SURELY_NARROW = 13  # types and units together, which give fewer options and are quick to add up
LONG = 500  # with more subsystems than this, even one pass over them may outlast a time limit


def engine_for(task: Task) -> DiscreteEngine:
    return discrete_engine(method_for(task.problem), task)


def method_for(problem: Problem) -> Method:
    return partial(search_series, is_wide=_is_wide(problem))


def warm_up(problem: Problem) -> None:
    warm_up_series(_is_wide(problem))


@cache
def warm_up_series(is_wide: bool = False) -> None:
    with second_core(is_wide):
        rehearse_method(search_series)
        compile_tree()  # the tiny problem may be settled without one
        if is_wide:
            compile_best_first()


def _is_wide(problem: Problem) -> bool:
    """Whether some subsystem has so many options that those within the gap may be too many too."""
    return any(
        rule.mixing and rule.required <= FEW_REQUIRED and most_options(rule) > WIDE_OPTIONS
        for rule in problem.rules
        if len(rule.each) >= WIDE_TYPES and rule.most + len(rule.each) > SURELY_NARROW
    )


def search_series(parts: Catalogue, search: Search, is_wide: bool = False) -> None:
    """With `is_wide`, the best-first search takes over if the options within the gap are many."""
    engine = _Engine(parts, search, _short_enough(parts) if is_wide else None)
    try:
        engine.widen()
    except ListTooLong:
        if not is_wide:
            raise
        one_sum = sums_of([0] * len(parts.rules))
        BestFirst(parts, engine.walk, one_sum, search).run(engine.pricing.prices)


def _short_enough(parts: Catalogue) -> int:
    """The most options within the gap for which the depth-first search is the quicker."""
    return 30 * len(parts.rules) + 1000


def prices_of(parts: Catalogue, watch: Watch) -> Floats:
    """The prices of the linear relaxation, in loss for a unit of each resource."""
    return _Engine(parts, Search(watch, 0)).pricing.prices


class _Engine:
    def __init__(self, parts: Catalogue, search: Search, most_rows: int | None = None) -> None:
        self.parts, self.search, self.size = parts, search, len(parts.rules)
        self.most_rows = most_rows
        self.worst = beyond_any(len(parts.rules))
        self.rows = self.work = 0
        self.walk, self.pricing = prepared_walk(parts), blank_pricing(parts)
        search.watch.threaded |= self.size > LONG
        try:
            cutoff = min(search.cutoff, self.worst)
            find_prices(parts, self.walk, cutoff, self.pricing, search.watch)
        finally:
            self.bound, loss = map(float, self.pricing.figures.item(0))
            search.offer(self.pricing.design, loss)
            self._prove(self.bound)

    def widen(self) -> None:
        search, stalls = self.search, 0
        widening = Widening(small_work=10_000, least=1.05, most=2.2, while_small=3.0)
        # The gap of a knapsack falls with the square of its size.
        gap = max(2 * abs(self.bound) / max(self.size, 8) ** 2, 1e-300)
        while not search.settled:
            gap = self._capped(gap, widening.gap)
            self._round(gap)
            if search.settled:
                return
            stalls = stalls + 1 if self.work == widening.work else 0
            gap *= widening.factor_after(gap, self.work) * 2 ** min(stalls, 30)
            if widening.work > 10 * TURN:
                self._look_for_design(widening.gap, widening.work)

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
                self._round(wider, work / 16)

    def _round(self, gap: float, most_work: float = math.inf) -> None:
        search = self.search
        cutoff = min(self.bound + gap, search.cutoff, self.worst)
        listed = shortlist(
            self.parts, self.walk, self.pricing, cutoff, search, self.rows, self.most_rows
        )
        self.rows = 8 * int(listed.start[-1])
        forest = self._forest(listed, cutoff)
        if not forest.search_for(TURN):  # a short search is not worth looking for near-copies
            if (tallied := with_tallies(self.parts, listed, self.pricing.prices)) is not listed:
                forest = self._forest(tallied, cutoff)
            if not forest.search_for(most_work):
                return
        self.work = forest.work
        self._prove(cutoff)
        if search.settled:
            kept = listed.start[1:] - listed.start[:-1]
            search.stages = [
                *map(Stage._make, zip(listed.made.tolist(), kept.tolist(), strict=True))
            ]

    def _forest(self, listed: Shortlist, cutoff: float) -> Forest:
        tree = new_tree(listed, self.pricing.prices)
        return Forest(tree, cutoff, self.search, partial(self._keep, listed))

    def _keep(self, listed: Shortlist, tree: Tree, loss: float) -> None:
        design = np.empty_like(self.pricing.design)
        write_design(listed, self.parts.first, tree.best, tree.program.heap, design)
        self.search.offer(design, loss)

    def _prove(self, floor: float) -> None:
        floor = min(floor, self.search.cutoff)
        self.search.raise_floor(math.inf if floor >= self.worst else floor)
