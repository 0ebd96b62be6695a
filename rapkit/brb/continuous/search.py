"""Branch and bound over cells: the most reliable design within some limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rapkit.brb.continuous import branching
from rapkit.brb.continuous.branching import Cut
from rapkit.brb.continuous.nodes import Node, OpenNodes
from rapkit.brb.continuous.relaxation import Relaxation, relax
from rapkit.brb.continuous.survey import Survey, survey
from rapkit.brb.continuous.workspace import Design, Workspace
from rapkit.model.arrays import Floats, Ints

ANY_LEVEL = 1e9  # above every design's
FINER = 1e-3  # once a design is proven, a little more work goes into a tolerance this much finer
FINEST = 1e-12
POLISH_STEPS = 40
COARSE = 0.2  # of the gap: cells that lose more than this are split before any branching
SLIGHT = 1e-3  # of the scale: the least that a resource, or a choice of options, counts for
NOISE = 1e-13  # of the scale: an error that is all rounding
ROOMY = 1e-5  # of the scale: a gap that cannot be put down to the digits of r
RETRIES = 2  # of a relaxation that leaves nothing to split, as each goes on from the last
MANY_CELLS = 20_000  # a node with more is halved, so that a step stays short


@dataclass
class Search:
    """Afterwards no design has a level under `floor`. Only those under `ceiling` are sought."""

    workspace: Workspace
    limit: Floats
    tolerance: float
    ceiling: float = ANY_LEVEL
    needs_target: bool = False
    polishes: bool = False
    on_change: Callable[[], None] = lambda: None
    best: Design | None = None
    level: float = math.inf  # of the best design, which may be one known beforehand
    floor: float = -math.inf
    trunk: Node = field(init=False)  # the last node that held all that was sought
    last_prices: Floats = field(init=False)
    around: Ints = field(init=False)  # the cells of the node that gave the first design

    @property
    def finer(self) -> float:
        return min(self.tolerance, max(FINEST, self.tolerance * FINER**self.polishes))

    @property
    def sought(self) -> float:
        """Nothing at this level or above is kept."""
        return self.cutoff(self.finer)

    @property
    def proven(self) -> bool:
        return self.floor >= self.cutoff(self.tolerance)

    def raise_floor(self, floor: float) -> None:
        self.floor = max(self.floor, min(floor, self.sought))
        self.on_change()

    def offer(self, design: Design) -> None:
        """Take a feasible design if it is the best yet."""
        if design.level < self.level:
            self.best, self.level = design, design.level
            self.on_change()

    def run(self, members: Ints | None = None, max_steps: float = math.inf) -> "Search":
        """Search all designs, or those in some cells."""
        workspace, waiting = self.workspace, OpenNodes(self.workspace.max_bytes / 3)
        self._twins = workspace.twins if members is None else {}
        self._unresolved = math.inf  # the least bound of a node too narrow to divide
        members = workspace.cells.roots if members is None else members
        tangency = np.tile(np.log([0.1, 0.9]), (workspace.size, 1))
        self.trunk = Node(workspace.level_of(0), members, np.zeros(len(self.limit)), tangency)
        node = self.trunk if workspace.spans_all(members) else None
        spare_steps = POLISH_STEPS * self.polishes
        while node:
            least = min(node.bound, waiting.least)
            self.raise_floor(min(least, self._unresolved))
            spare_steps -= least >= self.cutoff(self.tolerance)
            if min(spare_steps, max_steps := max_steps - 1) < 0 or least >= self.sought:
                return self
            if self.level < math.inf:
                workspace.task.end_grace()
            workspace.watch.tick()
            children = self._step(node)
            if node is self.trunk and len(children) == 1:
                self.trunk = children[0]
            cutoff = self.cutoff(self.tolerance) if self.level < math.inf else math.inf
            node = waiting.next_after(children, cutoff)
        self.raise_floor(self._unresolved)
        return self

    def cutoff(self, tolerance: float) -> float:
        return min(self.ceiling, self.workspace.lowered(self.level, tolerance))

    def _scale(self, bound: float) -> float:
        """The change in level that changes the unreliability by about as much as itself."""
        return max(bound, 1e-3 * min(self.sought, 1.0)) if self.workspace.in_series else 1.0

    def _relax(self, node: Node, limit: Floats) -> tuple[Relaxation, Survey]:
        pool, links, sought = self.workspace.cells.pool, self.workspace.links, self.sought
        found = relax(pool, node.members, links, limit, node.prices, node.tangency, sought)
        least_price = SLIGHT * self._scale(found.bound)
        return found, survey(pool, node.members, limit, found, sought, least_price)

    def _step(self, node: Node) -> list[Node]:
        """Bound a node, and return those that take its place, the most promising first."""
        workspace = self.workspace
        found, seen = self._relax(node, self.limit)
        self.last_prices = found.prices
        if seen.emptied:
            return []
        prices = found.prices if found.bound > -ANY_LEVEL else node.prices
        kept = Node(max(node.bound, found.bound), node.members[seen.kept], prices, found.tangency)
        if found.weights[~seen.kept].sum() > 0.05:  # the solution lay in cells now dropped
            return [kept]
        coarse, scale = seen.coarse[seen.kept], self._scale(kept.bound)
        negligible = max(NOISE, SLIGHT * self.finer * (self.level < math.inf)) * scale
        is_coarse = bool(coarse.any() and seen.error > negligible)
        cut = self._promising_cut(node.members, found, seen, kept.bound, is_coarse)
        if not (cut and cut.fails == math.inf):
            self._seek_design(kept, seen)
        if kept.bound >= self.sought:
            return []
        if workspace.appraiser.cannot_fit(seen.options):
            if not (cut := branching.any_cut(workspace, kept.members, seen)):
                return []
        elif not cut and len(kept.members) > MANY_CELLS + 100 * workspace.size:
            cut = branching.cut_in_half(workspace, kept.members)
        if (children := self._children(kept, cut)) is not None:
            return children
        if is_coarse:
            return [replace(kept, members=workspace.split(kept.members, coarse))]
        if node.retries < RETRIES:
            return [replace(kept, retries=node.retries + 1)]
        anywhere = range(workspace.size if self.sought - kept.bound > ROOMY * scale else 0)
        cut = branching.cut_in_reliability(workspace, node.members, found, seen, anywhere)
        children = self._children(kept, cut or branching.any_cut(workspace, kept.members, seen))
        if children is None:
            self._unresolved = min(self._unresolved, kept.bound)
        return children or []

    def _promising_cut(
        self, members: Ints, found: Relaxation, seen: Survey, bound: float, is_coarse: bool
    ) -> Cut | None:
        """One that should raise the bound by more than splitting cells would."""
        workspace, spread = self.workspace, seen.spread.max()
        room, scale = self.sought - bound, self._scale(bound)
        if not (spread and workspace.in_series):
            bulge = branching.bulges(workspace, found, seen, min(room, scale))
            worst = [int(bulge.argmax())] * bool(bulge.max() > max(4 * seen.error, spread))
            if cut := branching.cut_in_reliability(workspace, members, found, seen, worst):
                return cut
        is_fine = not is_coarse or seen.error < COARSE * min(room, spread + SLIGHT * scale)
        return branching.cut_in_options(seen) if spread and is_fine else None

    def _children(self, node: Node, cut: Cut | None) -> list[Node] | None:
        """None if there is no cut, or it does not divide the node."""
        if cut is None:
            return None
        parts = branching.sides(self.workspace, node.members, cut, self._twins)
        if any(len(members) == len(node.members) for members in parts):
            return None
        return [replace(node, members=members) for members in parts]

    def _seek_design(self, node: Node, seen: Survey) -> None:
        """The relaxation's solution is a little over the limits, so aim a little under them."""
        workspace, limit, members = self.workspace, self.limit, node.members
        for attempt in range(4):
            design = workspace.design(seen.options, seen.fails)
            if design.least_level >= min(self.level, self.ceiling):
                return
            may_fit = (design.use[:, 0] <= self.limit).all()
            if may_fit and workspace.is_feasible(design, self.needs_target):
                if not self.best:
                    self.around = members
                self.offer(design)
                return
            over = np.maximum(design.use[:, 1] - self.limit, 0) * workspace.choices.varies
            if not attempt:
                node = replace(node, members=workspace.of_options(members, seen.options))
            if not over.any() or not workspace.spans_all(node.members):
                return
            limit = np.maximum(limit * (1 - 1e-12 * (over > 0)) - over * 1.3 * 2**attempt, 0)
            if (seen := self._relax(node, limit)[1]).emptied:
                return
