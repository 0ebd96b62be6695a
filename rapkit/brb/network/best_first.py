"""Best-first branch and bound under the cut bound. Its effort does not depend on diagram width.

A node of this search is a set of options for each subsystem, held as rows of the network. It
branches on the subsystem that should raise the bound most, and hands small nodes to the depth-first
search.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from rapkit.brb.network.cut_bound import Options, Relaxed
from rapkit.brb.network.cut_sets import Overlaps, as_arrays, minimal_cuts
from rapkit.brb.network.interior_point import relax
from rapkit.brb.network.layout import DOWN, restricted
from rapkit.brb.network.scores import EVEN_ODDS, UNRELIABILITY, loss_at, score_of
from rapkit.brb.network.state import DepthFirst, State
from rapkit.model.arrays import Flags, Floats, Ints

SMALL_NODE_DIGITS = 8  # a node with up to 10 to this power designs is tried depth first
INNER_WORK, INNER_CELLS = 50_000, 512
STEP_WORK = 1200  # the fixed part of the work of one interior-point step
STRENGTH_CAP = 25.0  # how far past the whole system's strength an option's still matters


class BestFirst:
    def __init__(self, state: State) -> None:
        self.state, net, watch = state, state.net, state.search.watch
        self.level = np.repeat(np.arange(net.depth), np.diff(net.options))
        self.unit = np.maximum(net.spare, 1)
        cuts = minimal_cuts(state.diagram, watch)
        # Strengths must be finite. Capping them overstates the sum over cuts by at most
        # `cap_error`, which the bounds allow for.
        least_fails = max(min(state.cutoff, 1.0), 1e-280) * math.exp(-STRENGTH_CAP)
        self.strength = -np.log(np.maximum(net.odds[:, DOWN], least_fails))
        self.cap_error = len(cuts) * least_fails
        self.fitting = (net.extra <= net.spare).all(axis=1)
        options = self._options(np.arange(len(self.level)))
        _, self.root, _ = relax(as_arrays(cuts, net.depth), options, math.inf, watch)
        self.cuts = [cuts[k] for k in np.argsort(-self.root.weights, kind="stable")]
        self.prices: Floats = self.root.prices / self.unit  # in log unreliability per unit
        self._round(np.arange(len(self.level)), options, self.root)

    def lower_bounds(self) -> Iterator[float]:
        """Search, yielding lower bounds. The last is infinite, unless memory runs out first."""
        state = self.state
        # The cut bound is of no use until some design is more likely to work than to fail.
        while state.cutoff >= EVEN_ODDS:
            state.work += INNER_WORK
            yield 0.0
        self.overlaps = Overlaps(self.cuts, state.net.depth, state.search.watch)
        room, numbers = state.search.max_bytes // 4 // (200 + len(self.level) // 8), count()
        heap = [(-math.inf, next(numbers), np.packbits(self.fitting).tobytes())]
        for visit in count():
            if not heap or heap[0][0] >= self._log_cutoff():
                yield math.inf
            if not heap or len(heap) > room:
                return
            yield loss_at(math.exp(heap[0][0]) - self.cap_error, UNRELIABILITY)
            inherited, _, packed = heapq.heappop(heap)
            rows = np.unpackbits(np.frombuffer(packed, np.uint8)).nonzero()[0]
            bound, children = self._branch(rows, visit < 32 or visit % 8 == 0)
            for child in children:
                entry = max(bound, inherited), -next(numbers), np.packbits(child).tobytes()
                heapq.heappush(heap, entry)

    def _log_cutoff(self) -> float:
        """A node is pruned once its bound on the log unreliability reaches this."""
        return math.log(score_of(self.state.cutoff, UNRELIABILITY) + self.cap_error)

    def _options(self, rows: Ints) -> Options:
        level, net = self.level[rows], self.state.net
        starts = level.searchsorted(np.arange(net.depth + 1))
        return Options(starts, level, self.strength[rows], net.extra[rows] / self.unit)

    def _branch(self, rows: Ints, rounding: bool) -> tuple[float, list[Flags]]:
        """Bound a node and drop options by reduced cost. Return the bound and the children."""
        state, options = self.state, self._options(rows)
        weakest = np.minimum.reduceat(options.strength, options.starts[:-1])
        cuts = self.overlaps.weighted(weakest, state.cutoff)
        bound, relaxed, steps = relax(cuts, options, self._log_cutoff(), state.search.watch)
        state.work += (steps + 3) * (STEP_WORK + len(rows) // 2)
        if rounding and bound < self._log_cutoff():
            self._round(rows, options, relaxed)
        if bound >= self._log_cutoff():
            return math.inf, []
        kept = relaxed.reduced_cost < self._log_cutoff() - bound
        rows, relaxed = rows[kept], relaxed._replace(mixture=relaxed.mixture[kept])
        options = self._options(rows)
        sizes = np.bincount(options.level)
        if np.log10(sizes).sum() <= SMALL_NODE_DIGITS and self._search_depth_first(rows, relaxed):
            return math.inf, []
        if sizes.max() == 1:
            return bound, [self._flags(rows)]
        level, at = self._branching_point(options, relaxed, sizes)
        start, end = options.starts[level], options.starts[level + 1]
        middle = start + min(max((options.strength[start:end] > at).sum(), 1), sizes[level] - 1)
        dropped = (slice(start, middle), slice(middle, end))
        return bound, [self._flags(np.delete(rows, child)) for child in dropped]

    def _flags(self, rows: Ints) -> Flags:
        flags = np.zeros(len(self.level), np.bool_)
        flags[rows] = True
        return flags

    def _branching_point(
        self, options: Options, relaxed: Relaxed, sizes: Ints
    ) -> tuple[int, float]:
        """The level and strength to branch at: where mixing or overlaps weaken the bound most."""
        strengths = relaxed.strengths
        weakest = np.minimum.reduceat(options.strength, options.starts[:-1])
        spread = np.minimum(abs(options.strength - strengths[options.level]), 1.5)
        mixing = relaxed.importance * np.bincount(options.level, relaxed.mixture * spread)
        overlap = 3 * self.overlaps.branching_gain(relaxed.weights, weakest, strengths)
        gain = np.maximum(mixing, overlap) + 1e-5 * relaxed.prices.sum() * np.log(sizes)
        level = int(np.where(sizes > 1, gain, -1).argmax())
        if mixing[level] >= overlap[level]:
            return level, strengths[level]
        return level, weakest[level] + min(2.5, 0.7 * (strengths[level] - weakest[level]))

    def _search_depth_first(self, rows: Ints, relaxed: Relaxed) -> bool:
        """Search a node depth first for a limited time, and return whether that finished it."""
        if (net := restricted(self.state.net, rows)) is None:
            return True
        inner = DepthFirst(self.state, net, relaxed.prices / self.unit, INNER_CELLS, rows=rows)
        inner.advance(INNER_WORK)
        return inner.finished

    def _round(self, rows: Ints, options: Options, relaxed: Relaxed) -> None:
        """Look for an incumbent among the options nearest to the relaxation's solution."""
        surplus = options.strength - relaxed.strengths[options.level]
        distance = relaxed.reduced_cost + 0.3 * relaxed.importance[options.level] * abs(surplus)
        ranked = np.lexsort((distance + 9 * (surplus > 0.3), options.level))
        if self.state.net.fits(design := rows[ranked[options.starts[:-1]]]):
            self.state.accept(design)
        ranked = np.lexsort((distance, options.level))
        nearest = ranked[np.arange(len(rows)) - options.starts[options.level] < 3]
        self._search_depth_first(rows[np.sort(nearest)], relaxed)
