"""The state that the methods of a network search share, and the driver of `depth_first`."""

import math

import numpy as np

from rapkit.brb.network.budget_bound import budget_table
from rapkit.brb.network.depth_first import descend, new_stack
from rapkit.brb.network.grid_bound import Grid
from rapkit.brb.network.grid_setup import NO_GRID
from rapkit.brb.network.heuristics.local_search import improve
from rapkit.brb.network.layout import Network, lay_out
from rapkit.brb.network.scores import UNRELIABILITY, design_loss, loss_at, score_of, terminals_for
from rapkit.brb.search import Search
from rapkit.model.arrays import Floats, Ints
from rapkit.model.result import Stage
from rapkit.model.structure.diagram import Diagram
from rapkit.options.catalogue import OptionTable

ROUNDING = 2e-13  # the relative rounding error of a score, even in the deepest diagram
EXCHANGE_WORK = 3_000_000


class State:
    """One search, with the subsystems in a fixed order. `work` is in the units of `Watch`."""

    def __init__(
        self, diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search
    ) -> None:
        self.diagram, self.tables, self.search = diagram, tables, search
        self.net = lay_out(diagram, tables, limit)
        self.hint = math.inf  # the loss at R_LB, for as long as some design may still reach it
        self.work = 0
        self.made, self.kept = np.zeros((2, self.net.depth), np.int64)

    @property
    def cutoff(self) -> float:
        """Designs with at least this loss are pruned. It rises only if the hint is dropped."""
        return min(self.search.cutoff, self.hint)

    def raise_bound(self, lower_bound: float) -> None:
        """Record that no design under the cutoff has a loss under `lower_bound`."""
        self.search.raise_floor(min(lower_bound, self.cutoff) * (1 - ROUNDING))

    def accept(self, design: Ints) -> None:
        """Offer a feasible design as the incumbent, and then its improvement by local search."""
        loss = self._offer(design)
        if self.search.settled:
            return
        design = design.copy()
        try:
            self.search.watch.call(improve, self.net, terminals_for(loss), design, EXCHANGE_WORK)
            self.work += self.search.watch.work
        finally:
            # A kernel that was stopped may be halfway through changing the design.
            if self.net.fits(design := design.copy()):
                self._offer(design)

    def stages(self) -> list[Stage]:
        return list(map(Stage, self.made.tolist(), self.kept.tolist()))

    def _offer(self, design: Ints) -> float:
        loss = design_loss(self.net, design)
        if loss < self.search.loss:
            rows = sorted(zip(self.diagram.order, design - self.net.options[:-1], strict=True))
            counts = [self.tables[subsystem].counts[row] for subsystem, row in rows]
            self.search.offer(np.concatenate(counts), loss)
        return loss


class DepthFirst:
    """A depth-first search that can be run a little at a time.

    If `net` is restricted to some of the options, `rows` gives their rows in `state.net`.
    """

    def __init__(
        self,
        state: State,
        net: Network,
        prices: Floats,
        cells: int,
        grid: Grid = NO_GRID,
        rows: Ints | None = None,
    ) -> None:
        self.state, self.net, self.rows = state, net, rows
        self.prices, self.cells, self.grid = prices, cells, grid
        self._start()

    @property
    def finished(self) -> bool:
        return bool(self.stack.cursor["level"][0] < 0)

    @property
    def is_grid_full(self) -> bool:
        """Whether the search is stuck because there is no room for more grid points."""
        return bool(self.grid.sizes["room"][0] == 0)

    @property
    def lower_bound(self) -> float:
        """No design that is still to be searched has a smaller loss."""
        return loss_at(self.stack.least_open_bound(self.net, self.budgets), self.terminals)

    def advance(self, work: int) -> None:
        """Do about this much work, passing each better design to the shared state."""
        state, until = self.state, self.state.work + work
        while state.work < until and not (
            self.finished or self.is_grid_full or state.search.settled
        ):
            if terminals_for(state.cutoff) is not self.terminals:
                self._start()
            stack, cutoff = self.stack, score_of(state.cutoff, self.terminals)
            stack.cursor["work"] = until - state.work
            try:
                state.search.watch.call(descend, self.net, self.budgets, self.grid, stack, cutoff)
            finally:
                state.work = until - int(stack.cursor["work"][0])
                if stack.cursor["level"][0] == self.net.depth:
                    stack.cursor["level"] -= 1
                    state.accept(stack.design if self.rows is None else self.rows[stack.design])

    def _start(self) -> None:
        watch = self.state.search.watch
        self.terminals = terminals_for(self.state.cutoff)
        if self.terminals is not UNRELIABILITY:
            self.grid = NO_GRID
        self.budgets = budget_table(self.net, self.prices, self.terminals, self.cells, watch)
        self.state.work += watch.work + 4000
        self.stack = new_stack(self.net, self.state.made, self.state.kept)
