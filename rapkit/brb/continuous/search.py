"""The branch and bound over cells, which finds the most reliable design within given limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rapkit.brb.continuous import branching
from rapkit.brb.continuous.branching import Branch
from rapkit.brb.continuous.diagnosis import Diagnosis, diagnose
from rapkit.brb.continuous.nodes import Node, OpenNodes
from rapkit.brb.continuous.relaxation import Relaxation, relax
from rapkit.brb.continuous.workspace import Design, Workspace
from rapkit.model.arrays import Floats, Ints

ANY_SCORE = 1e9  # above the score of every design
FINER = 1e-3  # polishing aims at this share of the tolerance
FINEST = 1e-12  # but at no finer a tolerance than this
POLISH_STEPS = 40
COARSE = 0.2  # cells whose error is over this share of the gap are split before any branching
# The next three are shares of `Search._scale`.
SLIGHT = 1e-3  # the least weight given to a resource, or to a choice between options
NOISE = 1e-13  # an error this small is only rounding
WIDE_GAP = 1e-5  # a gap this wide cannot be due to the limited digits of r
RETRIES = 2  # how often a relaxation is resumed if it shows nothing to branch on
MANY_CELLS = 20_000  # a node with more cells is halved, so that each step stays short


@dataclass
class Search:
    """One search, for designs within `limit` that score under `max_score`.

    With `needs_target`, a design must also reach the problem's target. With `polishes`, the search
    goes on for a few steps after it has a proof, towards a finer tolerance.
    """

    workspace: Workspace
    limit: Floats
    tolerance: float
    max_score: float = ANY_SCORE
    needs_target: bool = False
    polishes: bool = False
    on_change: Callable[[], None] = lambda: None
    incumbent: Design | None = None
    score: float = math.inf  # the incumbent's, or that of a design known beforehand
    lower_bound: float = -math.inf  # no design has a smaller score
    root: Node = field(init=False)  # the last node that held every design still of interest
    last_prices: Floats = field(init=False)  # those of the last node bounded
    first_cells: Ints = field(init=False)  # the cells of the node that gave the first design

    @property
    def fine_tolerance(self) -> float:
        return min(self.tolerance, max(FINEST, self.tolerance * FINER**self.polishes))

    @property
    def cutoff(self) -> float:
        """Nodes and cells whose lower bound reaches this are pruned."""
        return self.cutoff_at(self.fine_tolerance)

    @property
    def proven(self) -> bool:
        return self.lower_bound >= self.cutoff_at(self.tolerance)

    def raise_bound(self, lower_bound: float) -> None:
        self.lower_bound = max(self.lower_bound, min(lower_bound, self.cutoff))
        self.on_change()

    def offer(self, design: Design) -> None:
        """Make a feasible design the incumbent if it is the best so far."""
        if design.score < self.score:
            self.incumbent, self.score = design, design.score
            self.on_change()

    def run(self, members: Ints | None = None, max_steps: float = math.inf) -> "Search":
        """Search all designs, or only those in the cells `members`."""
        workspace, waiting = self.workspace, OpenNodes(self.workspace.max_bytes / 3)
        self._identical = workspace.identical if members is None else {}
        self._unresolved = math.inf  # the least bound of a node too narrow to divide
        members = workspace.cells.roots if members is None else members
        tangency = np.tile(np.log([0.1, 0.9]), (workspace.size, 1))
        self.root = Node(workspace.score_of(0), members, np.zeros(len(self.limit)), tangency)
        node = self.root if workspace.has_every_subsystem(members) else None
        spare_steps = POLISH_STEPS * self.polishes
        while node:
            least = min(node.bound, waiting.least)
            self.raise_bound(min(least, self._unresolved))
            spare_steps -= least >= self.cutoff_at(self.tolerance)
            if min(spare_steps, max_steps := max_steps - 1) < 0 or least >= self.cutoff:
                return self
            if self.score < math.inf:
                workspace.task.end_grace()
            workspace.watch.tick()
            children = self._step(node)
            if node is self.root and len(children) == 1:
                self.root = children[0]
            cutoff = self.cutoff_at(self.tolerance) if self.score < math.inf else math.inf
            node = waiting.next_after(children, cutoff)
        self.raise_bound(self._unresolved)
        return self

    def cutoff_at(self, tolerance: float) -> float:
        """The lower bound that proves the incumbent optimal to this tolerance."""
        return min(self.max_score, self.workspace.improved_by(self.score, tolerance))

    def _scale(self, bound: float) -> float:
        """The change in score that changes the unreliability by about its own size."""
        return max(bound, 1e-3 * min(self.cutoff, 1.0)) if self.workspace.in_series else 1.0

    def _relax(self, node: Node, limit: Floats) -> tuple[Relaxation, Diagnosis]:
        pool, links, cutoff = self.workspace.cells.pool, self.workspace.links, self.cutoff
        relaxed = relax(pool, node.members, links, limit, node.prices, node.tangency, cutoff)
        least_price = SLIGHT * self._scale(relaxed.bound)
        return relaxed, diagnose(pool, node.members, limit, relaxed, cutoff, least_price)

    def _step(self, node: Node) -> list[Node]:
        """Bound a node, and return the nodes that replace it, the most promising first."""
        workspace = self.workspace
        relaxed, diagnosis = self._relax(node, self.limit)
        self.last_prices = relaxed.prices
        if diagnosis.is_empty:
            return []
        prices = relaxed.prices if relaxed.bound > -ANY_SCORE else node.prices
        kept = Node(
            max(node.bound, relaxed.bound), node.members[diagnosis.kept], prices, relaxed.tangency
        )
        if relaxed.weights[~diagnosis.kept].sum() > 0.05:  # the solution lay in cells now dropped
            return [kept]
        coarse, scale = diagnosis.coarse[diagnosis.kept], self._scale(kept.bound)
        negligible = max(NOISE, SLIGHT * self.fine_tolerance * (self.score < math.inf)) * scale
        is_coarse = bool(coarse.any() and diagnosis.error > negligible)
        branch = self._promising_branch(node.members, relaxed, diagnosis, kept.bound, is_coarse)
        if not (branch and branch.fails == math.inf):
            self._seek_design(kept, diagnosis)
        if kept.bound >= self.cutoff:
            return []
        if workspace.appraiser.cannot_fit(diagnosis.options):
            if not (branch := branching.around_option(workspace, kept.members, diagnosis)):
                return []
        elif not branch and len(kept.members) > MANY_CELLS + 100 * workspace.size:
            branch = branching.in_half(workspace, kept.members)
        if (children := self._children(kept, branch)) is not None:
            return children
        if is_coarse:
            return [replace(kept, members=workspace.split(kept.members, coarse))]
        if node.retries < RETRIES:
            return [replace(kept, retries=node.retries + 1)]
        anywhere = range(workspace.size if self.cutoff - kept.bound > WIDE_GAP * scale else 0)
        branch = branching.between_reliabilities(
            workspace, node.members, relaxed, diagnosis, anywhere
        )
        children = self._children(
            kept, branch or branching.around_option(workspace, kept.members, diagnosis)
        )
        if children is None:
            self._unresolved = min(self._unresolved, kept.bound)
        return children or []

    def _promising_branch(
        self,
        members: Ints,
        relaxed: Relaxation,
        diagnosis: Diagnosis,
        bound: float,
        is_coarse: bool,
    ) -> Branch | None:
        """A branch that should raise the bound by more than splitting cells would, if any."""
        workspace, spread = self.workspace, diagnosis.spread.max()
        room, scale = self.cutoff - bound, self._scale(bound)
        if not (spread and workspace.in_series):
            gaps = branching.convexity_gaps(workspace, relaxed, diagnosis, min(room, scale))
            worst = [int(gaps.argmax())] * bool(gaps.max() > max(4 * diagnosis.error, spread))
            if branch := branching.between_reliabilities(
                workspace, members, relaxed, diagnosis, worst
            ):
                return branch
        is_fine = not is_coarse or diagnosis.error < COARSE * min(room, spread + SLIGHT * scale)
        return branching.between_options(diagnosis) if spread and is_fine else None

    def _children(self, node: Node, branch: Branch | None) -> list[Node] | None:
        """The node's children, or None if there is no branch or it does not divide the node."""
        if branch is None:
            return None
        parts = branching.children_of(self.workspace, node.members, branch, self._identical)
        if any(len(members) == len(node.members) for members in parts):
            return None
        return [replace(node, members=members) for members in parts]

    def _seek_design(self, node: Node, diagnosis: Diagnosis) -> None:
        """Look for an incumbent near the relaxation's solution.

        That solution tends to be slightly over the limits, so it is solved again with lower ones.
        """
        workspace, limit, members = self.workspace, self.limit, node.members
        for attempt in range(4):
            design = workspace.design(diagnosis.options, diagnosis.fails)
            if design.least_score >= min(self.score, self.max_score):
                return
            may_fit = (design.use[:, 0] <= self.limit).all()
            if may_fit and workspace.is_feasible(design, self.needs_target):
                if not self.incumbent:
                    self.first_cells = members
                self.offer(design)
                return
            over = np.maximum(design.use[:, 1] - self.limit, 0) * workspace.choices.varies
            if not attempt:
                node = replace(node, members=workspace.of_options(members, diagnosis.options))
            if not over.any() or not workspace.has_every_subsystem(node.members):
                return
            limit = np.maximum(limit * (1 - 1e-12 * (over > 0)) - over * 1.3 * 2**attempt, 0)
            if (diagnosis := self._relax(node, limit)[1]).is_empty:
                return
