"""The tables of a plan at given prices: as fronts, and as all that a gap leaves of them."""

import math
from collections.abc import Sequence

import numpy as np

from rapkit.brb.nested.allowances import (
    MARGIN,
    Corners,
    allowance_for,
    for_operand,
    most_odds,
    odds_at,
)
from rapkit.brb.nested.plan import Plan
from rapkit.brb.nested.products import HOPELESS, Allowance, Multiplier, Table, front_rows
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.model.result import Stage
from rapkit.options.catalogue import OptionTable

MOST_CELLS = 2**16


class Tables:
    """Uses are counted from each subsystem's least, so the limits are what is `spare` of them."""

    def __init__(
        self, plan: Plan, options: Sequence[OptionTable], limit: Ints, watch: Watch, max_bytes: int
    ) -> None:
        self.plan, self.options, self.watch, self.max_bytes = plan, options, watch, max_bytes
        self.module = plan.modules()
        least = [table.use.min(axis=0) for table in options]
        self.spare: Ints = limit - np.sum(least, axis=0)
        self.stages: list[Stage] = []
        self._unpriced = [subsystem_table(*pair) for pair in zip(options, least, strict=True)]
        self.set_prices(1 / np.maximum(self.spare, 1))

    def set_prices(self, prices: Floats) -> None:
        self.prices, self.budget = prices, float(prices @ self.spare)
        self._priced = [table._replace(cost=table.use @ prices) for table in self._unpriced]
        self._fronts = [table.only(front_rows(table.cost, table.odds)) for table in self._priced]

    @property
    def affordable(self) -> bool:
        """If not, these prices prove that no design is within the limits."""
        return math.fsum(front.cost[0] for front in self._fronts) <= self.budget * MARGIN

    def fronts(self, values: Floats | None = None, cells: int | None = None) -> list[Table]:
        """Every table's front, as far as the budget and each module's most loss plus cost go.

        With `cells`, about that many rows of each, and so no true front.
        """
        fronts, top = self._fronts[:], set(self.plan.top)
        multiplier = Multiplier(self.watch, self.max_bytes // 2)
        for number, (operands, logic) in enumerate(self.plan.products, self.plan.size):
            tables = [fronts[operand] for operand in operands]
            value = math.inf if values is None else values[self.module[number]]
            dearest = sum(table.cost[-1] for table in tables if len(table.cost))
            span = max(min(self.budget * MARGIN, value, dearest) * MARGIN, 1e-290)
            count = cells or min(MOST_CELLS, 64 + 4 * sum(len(table.cost) for table in tables))
            starts = np.arange(count) * (span / (count - 1) / MARGIN)
            odds = odds_at(value - starts) if number in top else np.full(count, np.inf)
            allowance = Allowance(0.0, (count - 1) / span, odds, int(not cells))
            front = multiplier.product(tables, logic.diagram, allowance)
            fronts.append(_thinned(front, allowance.density) if cells else front)
        return fronts

    def within(self, fronts: list[Table], top: Sequence[Corners], gap: float) -> list[Table] | None:
        """The tables in all resources, less what `most_odds` rules out; None if one is empty."""
        plan, corners = self.plan, dict(zip(self.plan.top, top, strict=True))
        for number, product in reversed(list(enumerate(plan.products, plan.size))):
            self.watch.check()
            if not len(corners[number].cost):
                return None
            operands = [fronts[operand] for operand in product.operands]
            for place, operand in enumerate(product.operands):
                corners[operand] = for_operand(corners[number], product, operands, place)
        tables, room, self.stages = [], self.max_bytes, []
        for number, table in enumerate(self._priced):
            most = most_odds(corners[number], fronts[number], gap, table.cost)
            kept = ((table.odds < most) & (table.use <= self.spare).all(axis=1)).nonzero()[0]
            tables.append(table.only(kept[table.cost[kept].argsort()]))
        for number, (taken, logic) in enumerate(plan.products, plan.size):
            multiplier = Multiplier(self.watch, room // 2)
            allowance = allowance_for(corners[number], fronts[number], gap)
            operands = [tables[operand] for operand in taken]
            tables.append(multiplier.product(operands, logic.diagram, allowance, self.spare))
            self.stages.append(Stage(multiplier.made, len(tables[-1].cost)))
            if (room := room - sum(column.nbytes for column in tables[-1])) < self.max_bytes // 2:
                raise Stopped("memory")
        return tables if all(len(tables[number].cost) for number in plan.top) else None

    def design(self, tables: Sequence[Table], rows: Sequence[Ints]) -> Ints:
        """The counts, end to end, that a row of each module stands for."""
        taken = subsystem_rows(self.plan, tables, rows)
        return np.concatenate([t.counts[row] for t, row in zip(self.options, taken, strict=True)])


def _thinned(front: Table, density: float) -> Table:
    """The cheapest row, and the best in each cell."""
    last = np.diff((front.cost * density).astype(np.int64), append=-1) != 0
    last[:1] = True
    return front.only(last.nonzero()[0])


def subsystem_table(options: OptionTable, least: Ints) -> Table:
    odds = np.minimum(np.expm1(np.minimum(options.loss, 700)), HOPELESS)
    return Table(np.zeros(len(odds)), odds, options.use - least, np.arange(len(odds))[:, None])


def subsystem_rows(plan: Plan, tables: Sequence[Table], rows: Sequence[Ints]) -> list[Ints]:
    """Each subsystem's option, from each module's row; or many at once, from arrays of rows."""
    row = dict(zip(plan.top, rows, strict=True))
    for number, product in reversed(list(enumerate(plan.products, plan.size))):
        row |= zip(product.operands, tables[number].rows[row[number]].T, strict=True)
    return [tables[number].rows[row[number], 0] for number in range(plan.size)]
