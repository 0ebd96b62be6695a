"""Best-first search under the cut bound. A subproblem is a set of options a subsystem.

It splits whichever subsystem the relaxation gains most from, and hands small subproblems to the
depth-first search. Its effort does not depend on the width of the diagram.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from rapkit.brb.network.cuts import Overlaps, membership, short_cuts
from rapkit.brb.network.layout import DOWN, narrowed
from rapkit.brb.network.relaxation import Choices, Relaxed, relax
from rapkit.brb.network.scores import EVEN_ODDS, UNRELIABILITY, loss_at, score_of
from rapkit.brb.network.state import DepthFirst, State
from rapkit.model.arrays import Flags, Floats, Ints

FEW_DESIGNS = 8  # digits in the number of a subproblem's designs
INNER_WORK, INNER_CELLS = 50_000, 512
STEP_WORK = 3500  # of one step of the relaxation, apart from its share for each option
BEYOND = 25.0  # a cut with a member this much stronger than the whole system hardly counts


class BestFirst:
    def __init__(self, state: State) -> None:
        self.state, net, watch = state, state.net, state.search.watch
        self.level = np.repeat(np.arange(net.depth), np.diff(net.options))
        self.unit = np.maximum(net.spare, 1)
        cuts = short_cuts(state.diagram, watch)
        # Strengths must be finite, and a cap on them overstates the sum over cuts by `blur`.
        least_fails = max(min(state.ceiling, 1.0), 1e-280) * math.exp(-BEYOND)
        self.strength = -np.log(np.maximum(net.odds[:, DOWN], least_fails))
        self.blur = len(cuts) * least_fails
        self.everything = (net.extra <= net.spare).all(axis=1)
        choices = self._choices(np.arange(len(self.level)))
        self.root, _ = relax(
            membership(cuts, net.depth), np.zeros(len(cuts)), choices, math.inf, watch
        )
        self.cuts = [cuts[k] for k in np.argsort(-self.root.weights, kind="stable")]
        self.prices: Floats = self.root.prices / self.unit  # in logs of unreliability
        self._round(np.arange(len(self.level)), choices, self.root)

    def floors(self) -> Iterator[float]:
        """Search, yielding floors; it ends with an infinite one, unless memory runs out."""
        state = self.state
        while state.ceiling >= EVEN_ODDS:
            state.work += INNER_WORK
            yield 0.0
        self.overlaps = Overlaps(self.cuts, state.net.depth, state.search.watch)
        room, numbers = state.search.max_bytes // 4 // (200 + len(self.level) // 8), count()
        heap = [(-math.inf, next(numbers), np.packbits(self.everything).tobytes())]
        for visit in count():
            if not heap or heap[0][0] >= self._goal():
                yield math.inf
            if not heap or len(heap) > room:
                return
            yield loss_at(math.exp(heap[0][0]) - self.blur, UNRELIABILITY)
            inherited, _, packed = heapq.heappop(heap)
            rows = np.unpackbits(np.frombuffer(packed, np.uint8)).nonzero()[0]
            bound, halves = self._split(rows, visit < 32 or visit % 8 == 0)
            for half in halves:
                entry = max(bound, inherited), -next(numbers), np.packbits(half).tobytes()
                heapq.heappush(heap, entry)

    def _goal(self) -> float:
        """The bound that rules a subproblem out."""
        return math.log(score_of(self.state.ceiling, UNRELIABILITY) + self.blur)

    def _choices(self, rows: Ints) -> Choices:
        level, net = self.level[rows], self.state.net
        starts = level.searchsorted(np.arange(net.depth))
        return Choices(starts, level, self.strength[rows], net.extra[rows] / self.unit)

    def _split(self, rows: Ints, rounding: bool) -> tuple[float, list[Flags]]:
        """A subproblem's bound, and those that hold whatever in it is still of interest."""
        state, choices = self.state, self._choices(rows)
        weakest = np.minimum.reduceat(choices.strength, choices.starts)
        shares = self.overlaps.log_shares(weakest, state.ceiling)
        relaxed, steps = relax(
            self.overlaps.members, shares, choices, self._goal(), state.search.watch
        )
        state.work += (steps + 3) * (STEP_WORK + 2 * len(rows))
        if rounding and relaxed.bound < self._goal():
            self._round(rows, choices, relaxed)
        if relaxed.bound >= self._goal():
            return math.inf, []
        kept = relaxed.excess < self._goal() - relaxed.bound
        rows, relaxed = rows[kept], relaxed._replace(blend=relaxed.blend[kept])
        choices = self._choices(rows)
        sizes = np.bincount(choices.level)
        if np.log10(sizes).sum() <= FEW_DESIGNS and self._exhaust(rows, relaxed):
            return math.inf, []
        if sizes.max() == 1:
            return relaxed.bound, [self._flags(rows)]
        level, at = self._branching_point(choices, relaxed, sizes)
        start, end = choices.starts[level], choices.starts[level] + sizes[level]
        middle = start + min(max((choices.strength[start:end] > at).sum(), 1), sizes[level] - 1)
        dropped = (slice(start, middle), slice(middle, end))
        return relaxed.bound, [self._flags(np.delete(rows, half)) for half in dropped]

    def _flags(self, rows: Ints) -> Flags:
        flags = np.zeros(len(self.level), np.bool_)
        flags[rows] = True
        return flags

    def _branching_point(
        self, choices: Choices, relaxed: Relaxed, sizes: Ints
    ) -> tuple[int, float]:
        """The level and strength to split at: where the blend, or the overlaps, cost most."""
        strengths = relaxed.strengths
        weakest = np.minimum.reduceat(choices.strength, choices.starts)
        spread = np.minimum(abs(choices.strength - strengths[choices.level]), 1.5)
        blending = relaxed.importance * choices.sums(relaxed.blend * spread)
        overlap = 3 * self.overlaps.blame(relaxed.weights, weakest, strengths)
        doubt = np.maximum(blending, overlap) + 1e-5 * relaxed.prices.sum() * np.log(sizes)
        level = int(np.where(sizes > 1, doubt, -1).argmax())
        if blending[level] >= overlap[level]:
            return level, strengths[level]
        return level, weakest[level] + min(2.5, 0.7 * (strengths[level] - weakest[level]))

    def _exhaust(self, rows: Ints, relaxed: Relaxed) -> bool:
        """Search a subproblem depth first, for a while; say whether that was enough."""
        if (net := narrowed(self.state.net, rows)) is None:
            return True
        inner = DepthFirst(self.state, net, relaxed.prices / self.unit, INNER_CELLS, rows=rows)
        inner.advance(INNER_WORK)
        return inner.finished

    def _round(self, rows: Ints, choices: Choices, relaxed: Relaxed) -> None:
        """Look for a good design among the options nearest to the blend."""
        apart = choices.strength - relaxed.strengths[choices.level]
        distance = relaxed.excess + 0.3 * relaxed.importance[choices.level] * abs(apart)
        ranked = np.lexsort((distance + 9 * (apart > 0.3), choices.level))
        if self.state.net.fits(design := rows[ranked[choices.starts]]):
            self.state.take(design)
        ranked = np.lexsort((distance, choices.level))
        nearest = ranked[np.arange(len(rows)) - choices.starts[choices.level] < 3]
        self._exhaust(rows[np.sort(nearest)], relaxed)
