"""The series engine: price the resources, then widen a gap until a design lies inside it."""

import math

import numpy as np

from rapkit.brb.search import Search
from rapkit.brb.series.compiling import compile_meet, second_core
from rapkit.brb.series.halves import Met, meet
from rapkit.brb.series.kinds import distinct_subsystems
from rapkit.brb.series.prices import BOUND, DESIGN_LOSS, ROUNDING, blank_pricing, find_prices
from rapkit.brb.series.shortlist import BASE, SIZE, Shortlist, shortlist
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.states import most_states
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Ints
from rapkit.model.result import Stage
from rapkit.options.catalogue import Catalogue
from rapkit.options.walk import NO_ROOM, prepared_walk

ROUNDING_ERROR = 4e-15  # of a round's sums, relative to the numbers that went into them
WORK_GROWTH = 4.0  # from one round to the next, so that the last round outweighs the rest
RETREATS = 2  # narrower gaps tried after one that exhausts the memory


def search_series(parts: Catalogue, search: Search) -> None:
    engine = _Engine(parts, search)
    accuracy = min(1e-4, 0.02 / engine.size**2)
    # Prices far above the loss leave too few digits to prove it. Options worse than the
    # best design are then dropped, which lowers them; prices of 0 lose no digits at all.
    for attempt in (accuracy, accuracy, accuracy, math.inf):
        engine.set_prices(attempt)
        engine.widen()
        if search.settled:
            return
    raise Stopped("precision")


def warm_up(parts: Catalogue) -> None:
    """Compile or load every kernel, whether or not this problem needs it."""
    with second_core():
        engine = _Engine(parts, Search(Watch(), max_bytes=2**24))
        engine.set_prices(1e-4)
        engine.list_options(0.0)
    compile_meet()


class _Engine:
    def __init__(self, parts: Catalogue, search: Search) -> None:
        self.search = search
        self.size = len(parts.rules)
        self.parts, self.copies, self.kind_of = distinct_subsystems(parts)
        self.walk = prepared_walk(self.parts)
        self.is_type = (
            np.arange(len(self.walk.tail)) < (parts.first[1:] - parts.first[:-1])[:, None]
        )
        self.rows = 8 * len(self.copies) + 256
        self.work = 0
        self.bound = self.rounding = 0.0

    def set_prices(self, accuracy: float) -> None:
        search = self.search
        self.max_loss = search.loss * (1 + 1e-9)
        self.pricing = pricing = blank_pricing(self.parts, self.walk)
        try:
            arguments = (self.parts, self.walk, self.copies, self.max_loss, accuracy, pricing)
            search.watch.call(find_prices, *arguments)
        finally:
            self.bound, self.rounding, loss = pricing.figures[
                [BOUND, ROUNDING, DESIGN_LOSS]
            ].tolist()
            if loss < search.loss:
                search.offer(pricing.design[self.kind_of][self.is_type], loss)
            self._prove(self.bound - self.rounding)
        # A resource with no price seldom binds, yet would multiply the states. It is left out,
        # which only adds designs, until one of those turns out best.
        self.columns = pricing.prices.nonzero()[0]

    def widen(self) -> None:
        search = self.search
        gap = max(2 * self.bound / max(self.size, 8) ** 2, self.rounding, 1e-300)
        done, done_work, too_wide, retreats = 0.0, 0, math.inf, 0
        while not search.settled:
            gap = self._capped(gap, done)
            outcome = self._round(gap)
            if outcome is None:
                if retreats == RETREATS:
                    raise Stopped("memory")
                too_wide, retreats = gap, retreats + 1
                gap = (done + gap) / 2
            elif outcome:
                return
            else:
                wider = gap * _growth(done, done_work, gap, self.work)
                done, done_work = gap, self.work
                if wider >= too_wide and (retreats := retreats + 1) > RETREATS:
                    raise Stopped("memory")
                gap = wider if wider < too_wide else (done + too_wide) / 2

    def _capped(self, gap: float, done: float) -> float:
        """No wider than the best design needs, nor than R_LB while that may yet be reached."""
        needed = self.search.cutoff - self.bound + 2 * self.rounding
        hinted = self.search.hint - self.bound + 2 * self.rounding
        if done < hinted < min(needed, gap * 1.1):
            self.search.hint_effect = "it narrowed the gap that had to be searched"
            return hinted
        return needed if needed < gap * 1.1 else gap

    def _round(self, gap: float) -> bool | None:
        """Whether this gap leaves nothing more to find; None if the memory ran out."""
        search = self.search
        if (listed := self.list_options(gap)) is None:
            return None
        self.work = search.watch.work
        base, cutoff = float(listed.figures[BASE]), search.cutoff - float(listed.figures[BASE])
        gap = max(0.0, min(gap, cutoff))
        most = most_states(search.max_bytes // 2, len(self.columns))
        met = search.watch.call(meet, listed, self.copies, gap, cutoff, most)
        self.work += search.watch.work
        if met.full:
            return None
        if met.excess < math.inf and not self._take_design(listed, met):
            return self._round(gap)
        stages = [Stage(*sizes) for sizes in met.sizes.tolist()]
        search.stages = [Stage(1, 1)] * (self.size - len(stages)) + stages
        covered = min(gap, met.excess)
        self._prove(base + covered - ROUNDING_ERROR * (float(listed.figures[SIZE]) + covered))
        return met.excess <= gap or cutoff <= gap

    def list_options(self, gap: float) -> Shortlist | None:
        arguments = (self.parts, self.walk, self.copies, self.pricing, self.columns, gap)
        row_bytes = 8 * (2 * len(self.walk.tail) + 3 * len(self.parts.limit) + 6)
        most = max(self.rows, self.search.max_bytes // 4 // row_bytes)
        while True:
            listed = self.search.watch.call(shortlist, *arguments, self.max_loss, self.rows)
            if listed.start[-1] != NO_ROOM:
                return listed
            if self.rows >= most:
                return None
            self.rows = min(most, 8 * self.rows)

    def _take_design(self, listed: Shortlist, met: Met) -> bool:
        """Offer the design found, unless it breaks a limit that was left out."""
        chosen = self._chosen_rows(listed.start, met.taken)
        if len(self.columns) < len(self.parts.limit):
            over = (listed.options.use[chosen].sum(axis=0) > self.parts.limit).nonzero()[0]
            if len(over):
                self.columns = np.union1d(self.columns, over)
                return False
        loss = math.fsum(listed.options.loss[chosen].tolist())
        self.search.offer(listed.options.counts[chosen][self.is_type], loss)
        return True

    def _chosen_rows(self, start: Ints, taken: Ints) -> Ints:
        chosen = start[self.kind_of]
        kinds = start.searchsorted(taken[:, 0], side="right") - 1
        if len(self.copies) == self.size:
            chosen[kinds] = taken[:, 0]
            return chosen
        for kind, (row, times) in zip(kinds.tolist(), taken.tolist(), strict=True):
            chosen[(chosen == start[kind]).nonzero()[0][:times]] = row
        return chosen

    def _prove(self, floor: float) -> None:
        if floor > self.size * CERTAIN_FAILURE * (1 + 1e-9):  # worse than any design can be
            floor = math.inf
        self.search.raise_floor(min(floor, self.search.loss))


def _growth(last_gap: float, last_work: int, gap: float, work: int) -> float:
    """The factor on the gap that should multiply the work by WORK_GROWTH."""
    if not last_gap or work < 3000:
        return 3.0
    power = math.log(max(work / max(last_work, 1), 1.01)) / math.log(max(gap / last_gap, 1.01))
    return min(max(math.exp(min(math.log(WORK_GROWTH) / power / 1.2, 9)), 1.05), 4.0)
