"""Branch and bound over cells: the most reliable design within some limits."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rapkit.brb.continuous.branching import (
    Cut,
    any_cut,
    bulges,
    cut_in_half,
    cut_in_options,
    cut_in_reliability,
    sides,
)
from rapkit.brb.continuous.relaxation import Relaxation, relax
from rapkit.brb.continuous.survey import Survey, survey
from rapkit.brb.continuous.workspace import Design, Workspace
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Floats, Ints

ANY_LEVEL = 1e9  # above every design's
FINER = 1e-3  # once a design is proven, a little more work goes into a tolerance this much finer
FINEST = 1e-12
POLISH_STEPS = 40
PLUNGE = 0.3  # of the gap: a child that is no further than this from the best bound goes next
COARSE = 0.2  # of the gap: cells that lose more than this are split before any branching
LEAST_PRICE = 1e-3
RETRIES = 2
ROOMY = 1e-5
MANY_CELLS = 20_000  # a node with more is halved, so that a step stays short


@dataclass(order=True)
class Node:
    bound: float
    members: Ints = field(compare=False)
    prices: Floats = field(compare=False)
    tangency: Floats = field(compare=False)
    retries: int = field(default=0, compare=False)


@dataclass
class Search:
    """Afterwards no design has a level under `floor`. Only those under `ceiling` are sought."""

    workspace: Workspace
    limit: Floats
    tolerance: float
    ceiling: float = ANY_LEVEL
    needs_target: bool = False
    polishes: bool = False
    max_steps: float = math.inf
    on_design: Callable[[], None] = lambda: None
    best: Design | None = None
    level: float = math.inf  # of the best design, which may be one known beforehand
    floor: float = -math.inf
    around: Ints = field(init=False)  # the cells of the node that gave the first design

    def __post_init__(self) -> None:
        self._open: list[Node] = []
        self._stack: list[Node] = []  # takes the heap's place when memory is short
        self._held = 0  # bytes in the heap
        self._unresolved = math.inf  # the least bound of a node too narrow to divide
        self._finer = min(self.tolerance, max(FINEST, self.tolerance * FINER**self.polishes))

    @property
    def proven(self) -> bool:
        return self.floor >= self._cutoff(self.tolerance)

    def run(self, members: Ints | None = None) -> "Search":
        """Search all designs, or those in some cells."""
        workspace, steps = self.workspace, 0
        self._twins = workspace.twins if members is None else {}
        members = workspace.cells.roots if members is None else members
        tangency = np.tile(np.log([0.1, 0.9]), (workspace.size, 1))
        node: Node | None = Node(
            workspace.level_of(0), members, np.zeros(len(self.limit)), tangency
        )
        node = node if workspace.spans_all(members) else None
        spare_steps = POLISH_STEPS * self.polishes
        while node := self._next(node):
            least = min(node.bound, self._open[0].bound if self._open else math.inf)
            if not self._stack:
                self._raise_floor(least)
                spare_steps -= least >= self._cutoff(self.tolerance)
                if (
                    spare_steps < 0
                    or least >= self._sought
                    or (steps := steps + 1) > self.max_steps
                ):
                    return self
            workspace.check(has_design=self.level < math.inf)
            children = self._step(node)
            node = children[0] if children else None
            for other in children[1:]:
                self._put_by(other)
        self._raise_floor(math.inf)
        return self

    def _cutoff(self, tolerance: float) -> float:
        return min(self.ceiling, self.workspace.lowered(self.level, tolerance))

    @property
    def _sought(self) -> float:
        """Nothing at this level or above is kept."""
        return self._cutoff(self._finer)

    def _raise_floor(self, least: float) -> None:
        self.floor = max(self.floor, min(least, self._unresolved, self._sought))

    def _next(self, node: Node | None) -> Node | None:
        if self._stack or self._is_crowded():
            if node or self._stack:
                return node or self._stack.pop()
        elif node and self._open and self.level < math.inf:
            least = self._open[0].bound
            if not node.bound <= least + PLUNGE * (self._cutoff(self.tolerance) - least):
                self._put_by(node)
                node = None
        if not node and self._open:
            node = heapq.heappop(self._open)
            self._held -= node.members.nbytes + node.tangency.nbytes
        return node

    def _put_by(self, node: Node) -> None:
        if self._stack or self._is_crowded():
            self._stack.append(node)
        else:
            heapq.heappush(self._open, node)
            self._held += node.members.nbytes + node.tangency.nbytes

    def _is_crowded(self) -> bool:
        return self._held + 600 * len(self._open) > self.workspace.max_bytes / 3

    def _relax(self, node: Node, limit: Floats) -> tuple[Relaxation, Survey]:
        pool, sought = self.workspace.cells.pool, self._sought
        found = relax(
            pool, node.members, self.workspace.links, limit, node.prices, node.tangency, sought
        )
        least_price = LEAST_PRICE * self._scale(found.bound)
        return found, survey(pool, node.members, limit, found, sought, least_price)

    def _scale(self, bound: float) -> float:
        """The change in level that changes the unreliability by about as much as itself."""
        return max(bound, 1e-3 * min(self._sought, 1.0)) if self.workspace.in_series else 1.0

    def _step(self, node: Node) -> list[Node]:
        """Bound a node, and return those that take its place, the most promising first."""
        found, seen = self._relax(node, self.limit)
        if seen.emptied:
            return []
        prices = found.prices if found.bound > -ANY_LEVEL else node.prices
        kept = Node(max(node.bound, found.bound), node.members[seen.kept], prices, found.tangency)
        if found.weights[~seen.kept].sum() > 0.05:  # the solution lay in cells now dropped
            return [kept]
        coarse, scale = seen.coarse[seen.kept], self._scale(kept.bound)
        negligible = 1e-3 * scale * (self._finer if self.level < math.inf else FINEST)
        is_coarse = coarse.any() and seen.error > negligible
        room, spread, cut = self._sought - kept.bound, seen.spread.max(), None
        if not (spread and self.workspace.in_series):
            bulge = bulges(self.workspace, found, seen, min(room, scale))
            if bulge.max() > max(4 * seen.error, spread):
                cut = cut_in_reliability(
                    self.workspace, node.members, found, seen, [int(bulge.argmax())]
                )
        if (
            spread
            and not cut
            and (not is_coarse or seen.error < COARSE * min(room, spread + 1e-3 * scale))
        ):
            cut = cut_in_options(seen)
        else:
            self._seek_design(kept, seen)
        if kept.bound >= self._sought:
            return []
        if self.workspace.appraiser.cannot_fit(seen.options):
            if not (cut := any_cut(self.workspace, kept.members, seen)):
                return []
        elif not cut and len(kept.members) > MANY_CELLS + 100 * self.workspace.size:
            cut = cut_in_half(self.workspace, kept.members)
        if (children := self._children(kept, cut)) is not None:
            return children
        if is_coarse:
            if self.workspace.cells.nbytes > self.workspace.max_bytes / 4:
                raise Stopped("memory")
            return [replace(kept, members=self.workspace.cells.split(kept.members, coarse))]
        if node.retries < RETRIES:
            return [replace(kept, retries=node.retries + 1)]
        if room > ROOMY * scale:
            cut = cut_in_reliability(
                self.workspace, node.members, found, seen, range(self.workspace.size)
            )
        children = self._children(kept, cut or any_cut(self.workspace, kept.members, seen))
        if children is None:
            self._unresolved = min(self._unresolved, kept.bound)
        return children or []

    def _children(self, node: Node, cut: Cut | None) -> list[Node] | None:
        """None if there is no cut, or it does not divide the node."""
        parts = (
            [node.members] if cut is None else sides(self.workspace, node.members, cut, self._twins)
        )
        if any(len(members) == len(node.members) for members in parts):
            return None
        return [Node(node.bound, members, node.prices, node.tangency) for members in parts]

    def _seek_design(self, node: Node, seen: Survey) -> None:
        """The relaxation's solution is a little over the limits, so aim a little under them."""
        workspace, limit = self.workspace, self.limit
        for attempt in range(4):
            design = workspace.design(seen.options, seen.fails)
            if design.least_level >= min(self.level, self.ceiling):
                return
            over = np.maximum(design.use[:, 1] - self.limit, 0)
            if (design.use[:, 0] <= self.limit).all() and workspace.is_feasible(
                design, self.needs_target
            ):
                if design.level < self.level:
                    if not self.best:
                        self.around = node.members
                    self.best, self.level = design, design.level
                    self.on_design()
                return
            over[~workspace.appraiser.choices.varies] = 0
            if not over.any():
                return
            if not attempt:
                node = replace(node, members=workspace.of_options(node.members, seen.options))
                if not workspace.spans_all(node.members):
                    return
            limit = np.maximum(limit * (1 - 1e-12 * (over > 0)) - over * 1.3 * 2**attempt, 0)
            seen = self._relax(node, limit)[1]
            if seen.emptied:
                return
