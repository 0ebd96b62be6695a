"""What the methods of one network search share, and the depth-first search as they run it."""

import math

import numpy as np

from rapkit.brb.network.budgets import budget_table
from rapkit.brb.network.depth_first import descend, new_descent
from rapkit.brb.network.exchange import improve
from rapkit.brb.network.grid_setup import NO_GRID
from rapkit.brb.network.interpolation import Grid
from rapkit.brb.network.layout import Network, lay_out
from rapkit.brb.network.scores import UNRELIABILITY, design_loss, ends_for, loss_at, score_of
from rapkit.brb.search import Search
from rapkit.model.arrays import Floats, Ints
from rapkit.model.result import Stage
from rapkit.model.structure.diagram import Diagram
from rapkit.options.catalogue import OptionTable

ROUNDING = 2e-13  # of a score, summed over the levels of the deepest diagram
EXCHANGE_WORK = 3_000_000


class State:
    """A search with the subsystems in one order. Work is counted in the meter's units."""

    def __init__(
        self, diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search
    ) -> None:
        self.diagram, self.tables, self.search = diagram, tables, search
        self.net = lay_out(diagram, tables, limit)
        self.hint = math.inf  # R_LB, while it may still be reached
        self.work = 0
        self.made, self.kept = np.zeros((2, self.net.depth), np.int64)

    @property
    def ceiling(self) -> float:
        """The loss from which designs are ruled out. It only falls, unless the hint is dropped."""
        return min(self.search.cutoff, self.hint)

    def prove(self, floor: float) -> None:
        """Record that no design under the ceiling has a loss under `floor`."""
        self.search.raise_floor(min(floor, self.ceiling) * (1 - ROUNDING))

    def take(self, design: Ints) -> None:
        """Offer a feasible design, and then the best that exchanges lead to."""
        loss = self._offer(design)
        if self.search.settled:
            return
        design = design.copy()
        try:
            self.search.watch.call(improve, self.net, ends_for(loss), design, EXCHANGE_WORK)
            self.work += self.search.watch.work
        finally:
            if self.net.fits(design := design.copy()):  # a stopped kernel may be in mid-change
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
    """A depth-first search of `net`, whose options are the whole search's, or those in `rows`."""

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
        return bool(self.descent.cursor["level"][0] < 0)

    @property
    def crowded(self) -> bool:
        """Whether it can go no further, for want of room for grid points."""
        return bool(self.grid.sizes["room"][0] == 0)

    @property
    def floor(self) -> float:
        """No design that is still to be searched has a smaller loss."""
        return loss_at(self.descent.least_open(self.net, self.budgets), self.ends)

    def advance(self, work: int) -> None:
        state, until = self.state, self.state.work + work
        while state.work < until and not (self.finished or self.crowded or state.search.settled):
            if ends_for(state.ceiling) is not self.ends:
                self._start()
            descent, ceiling = self.descent, score_of(state.ceiling, self.ends)
            descent.cursor["work"] = until - state.work
            try:
                state.search.watch.call(
                    descend, self.net, self.budgets, self.grid, descent, ceiling
                )
            finally:
                state.work = until - int(descent.cursor["work"][0])
                if descent.cursor["level"][0] == self.net.depth:
                    descent.cursor["level"] -= 1
                    state.take(descent.design if self.rows is None else self.rows[descent.design])

    def _start(self) -> None:
        watch = self.state.search.watch
        self.ends = ends_for(self.state.ceiling)
        if self.ends is not UNRELIABILITY:
            self.grid = NO_GRID
        self.budgets = budget_table(self.net, self.prices, self.ends, self.cells, watch)
        self.state.work += watch.work + 4000
        self.descent = new_descent(self.net, self.state.made, self.state.kept)
