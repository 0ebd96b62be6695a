"""The tables of a plan at given prices: as hulls, as fronts, and as all that a gap leaves."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

import numpy as np

from rapkit.brb.nested.allowances import MARGIN, Corners, for_operand, in_cells, most_odds, odds_at
from rapkit.brb.nested.fronts import coarsened, front_rows, hull_rows
from rapkit.brb.nested.plan import Plan
from rapkit.brb.nested.products import HOPELESS, Allowance, Multiplier, Table
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.model.result import Stage
from rapkit.options.catalogue import OptionTable

# From the modules' fronts, or bounds on them, to what each module may hold.
Limiter: TypeAlias = Callable[[list[Table]], list[Corners]]

MOST_CELLS = 2**16
# The most rows of a front, in each pass in which it only serves to narrow the next.
COARSE_ROWS = (1_000, 6_000, 36_000)


class Tables:
    """Uses are counted from each subsystem's least, so the limits are what is `spare` of them."""

    def __init__(
        self, plan: Plan, options: Sequence[OptionTable], limit: Ints, watch: Watch, max_bytes: int
    ) -> None:
        self.plan, self.options, self.watch, self.max_bytes = plan, options, watch, max_bytes
        self.module = plan.modules()
        least = [table.use.min(axis=0) for table in options]
        self.spare: Ints = limit - np.sum(least, axis=0)
        self.stages: list[Stage] = []  # of the last `within`
        self.work = 0
        self._products = list(enumerate(plan.products, plan.size))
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

    def modules(self, tables: Sequence[Table]) -> list[Table]:
        return [tables[number] for number in self.plan.top]

    def hulls(self, values: Floats | None = None) -> list[Table]:
        """Of each table, a few rows among which the best for any price is likely to be."""
        hulls = [front.only(hull_rows(front.cost, front.odds)) for front in self._fronts]
        for number, product in self._products:
            front = self._front(number, [hulls[n] for n in product.operands], values)
            hulls.append(front.only(hull_rows(front.cost, front.odds)))
        return hulls

    def fronts(self, values: Floats | None = None, limiter: Limiter | None = None) -> list[Table]:
        """Every table's front, as far as the budget, each module's most `values` and `limiter` go.

        Long fronts are first made coarse. That is enough to tell which runs are of use.
        """
        fronts = dict(enumerate(self._fronts))
        corners: dict[int, Corners] = {}
        unsettled = set(self.module)
        for most in (*COARSE_ROWS, 0) if limiter else (0,):
            redone, unsettled = unsettled, set()
            room = self.max_bytes // 2
            for number, product in self._products:
                if self.module[number] in redone:
                    operands = [fronts[n] for n in product.operands]
                    narrowing = (corners[number], fronts[number]) if corners else None
                    front = self._front(number, operands, values, narrowing)
                    if 0 < most < len(front.cost):
                        rows, odds = coarsened(front.cost, front.odds, most)
                        front = front.only(rows)._replace(odds=odds)
                        unsettled.add(self.module[number])
                    fronts[number] = front
                room = _room_after(fronts[number], room)
            if limiter is None or not unsettled:
                break
            corners = self._corners([*fronts.values()], limiter, unsettled)
        return [*fronts.values()]

    def within(self, fronts: list[Table], limiter: Limiter, gap: float) -> list[Table] | None:
        """The tables in all resources, less what `most_odds` rules out; None if one is empty."""
        corners = self._corners(fronts, limiter, set(self.module))
        tables, room, self.stages, self.work = [], self.max_bytes // 2, [], 0
        if not all(len(own.cost) for own in corners.values()):
            return None
        for number, table in enumerate(self._priced):
            most = most_odds(corners[number], fronts[number], gap, table.cost)
            kept = ((table.odds < most) & (table.use <= self.spare).all(axis=1)).nonzero()[0]
            tables.append(table.only(kept[table.cost[kept].argsort()]))
        for number, (taken, logic) in self._products:
            multiplier = Multiplier(self.watch, room)
            allowance = in_cells(corners[number], fronts[number], gap)
            operands = [tables[operand] for operand in taken]
            tables.append(multiplier.product(operands, logic.diagram, allowance, self.spare))
            self.stages.append(Stage(multiplier.made, len(tables[-1].cost)))
            room, self.work = _room_after(tables[-1], room), self.work + multiplier.work
        return tables if all(len(table.cost) for table in tables) else None

    def whole(self) -> list[Table] | None:
        """The tables with every undominated row within the limits; None if one is empty."""
        tables = [table.only(table.cost.argsort()) for table in self._priced]
        anything = Allowance(0.0, 0.0, np.array([np.inf]), 1)
        for _, (taken, logic) in self._products:
            operands, multiplier = (
                [tables[n] for n in taken],
                Multiplier(self.watch, self.max_bytes),
            )
            tables.append(multiplier.product(operands, logic.diagram, anything, self.spare))
        return tables if all(len(table.cost) for table in tables) else None

    def design(self, tables: Sequence[Table], rows: Sequence[Ints]) -> Ints:
        """The counts, end to end, that a row of each module stands for."""
        taken = subsystem_rows(self.plan, tables, rows)
        return np.concatenate([t.counts[row] for t, row in zip(self.options, taken, strict=True)])

    def _front(
        self,
        number: int,
        operands: list[Table],
        values: Floats | None,
        narrowing: tuple[Corners, Table] | None = None,
    ) -> Table:
        cells = min(MOST_CELLS, 64 + 4 * sum(len(table.cost) for table in operands))
        if narrowing:
            allowance = in_cells(*narrowing, math.inf, cells)._replace(reach=1)
        else:
            value = math.inf if values is None else values[self.module[number]]
            dearest = sum(table.cost[-1] for table in operands if len(table.cost))
            width = max(min(self.budget, value, dearest) * MARGIN, 1e-290) / (cells - 1)
            odds = np.full(cells, np.inf)
            if self.plan.top[self.module[number]] == number:
                odds = odds_at(value - np.arange(cells) * (width / MARGIN))
            allowance = Allowance(0.0, 1 / width, odds, 1)
        diagram = self.plan.products[number - self.plan.size].logic.diagram
        return Multiplier(self.watch, self.max_bytes // 2).product(operands, diagram, allowance)

    def _corners(
        self, fronts: list[Table], limiter: Limiter, modules: Collection[int]
    ) -> dict[int, Corners]:
        corners = dict(zip(self.plan.top, limiter(self.modules(fronts)), strict=True))
        for number, product in reversed(self._products):
            if self.module[number] in modules:
                self.watch.check()
                operands = [fronts[operand] for operand in product.operands]
                for place, operand in enumerate(product.operands):
                    corners[operand] = for_operand(corners[number], product, operands, place)
        return corners


def _room_after(table: Table, room: int) -> int:
    if (room := room - sum(column.nbytes for column in table)) < 0:
        raise Stopped("memory")
    return room


def subsystem_table(options: OptionTable, least: Ints) -> Table:
    odds = np.minimum(np.expm1(np.minimum(options.loss, 700)), HOPELESS)
    return Table(np.zeros(len(odds)), odds, options.use - least, np.arange(len(odds))[:, None])


def subsystem_rows(plan: Plan, tables: Sequence[Table], rows: Sequence[Ints]) -> list[Ints]:
    """Each subsystem's option, from each module's row; or many at once, from arrays of rows."""
    row = dict(zip(plan.top, rows, strict=True))
    for number, product in reversed(list(enumerate(plan.products, plan.size))):
        row |= zip(product.operands, tables[number].rows[row[number]].T, strict=True)
    return [tables[number].rows[row[number], 0] for number in range(plan.size)]
