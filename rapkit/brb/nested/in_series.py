"""Modules in series: price the resources, then widen a gap until a design lies inside it.

A row's value is its loss plus its cost. A design within the limits loses at least the Lagrangian
bound, plus the amounts by which its modules' values pass their least. So if it is to come within
the gap of that bound, no module may pass its least by the gap, and no part of one can be made
cheaper by the gap at no loss.
"""

import math
from collections.abc import Sequence

import numpy as np

from rapkit.brb.nested.allowances import Corners, under_line
from rapkit.brb.nested.handover import as_options, find_any, hand_over, inner_search, joined
from rapkit.brb.nested.products import Table
from rapkit.brb.nested.tables import Tables
from rapkit.brb.search import Search
from rapkit.brb.series.engine import prices_of, search_series
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of

ROUNDING = 1e-12  # of the bound, relative to the numbers that go into it
FIRST_CELLS, COARSE_CELLS = 16, 128
NEAR = 0.03  # rows this close to a module's least value join the pool
MOST_PASSES = 12
ROW_GROWTH = 4.0  # from one round to the next, so that the last round outweighs the rest


def search_modules_in_series(tables: Tables, search: Search) -> None:
    least, bound = _priced(tables, search)
    worst = len(least) * CERTAIN_FAILURE
    gap, done, rows = max(2 * bound / max(tables.plan.size, 8) ** 2, 1e-300), 0.0, 0
    gap = max(gap, 4 * ROUNDING * (least.sum() + tables.budget))
    while not search.settled:
        if done < search.hint - bound < min(search.cutoff - bound, 1.2 * gap):
            gap = search.hint - bound
            search.hint_effect = "it narrowed the gap that had to be searched"
        elif search.cutoff - bound < 1.2 * gap:
            gap = (search.cutoff - bound) * (1 + 1e-9) + 1e-15 * abs(bound)
        beyond = bound + gap if bound + gap < worst else math.inf
        fronts = tables.fronts(least + gap)
        top = _corners(
            [fronts[n] for n in tables.plan.top], least + gap, tables.budget, bound + gap
        )
        made = top and tables.within(fronts, top, gap)
        search.stages = tables.stages
        if made:
            wanted = min(beyond, search.loss) if search.target is None else search.loss
            hand_over(
                _engine, tables, made, search, inner_search(search, search.target, wanted), beyond
            )
        else:
            search.raise_floor(min(beyond, search.loss))
        before, rows = rows, sum(stage.before for stage in tables.stages)
        done, gap = gap, gap * _growth(done, before, gap, rows)


def _engine(options: list[OptionTable], limit: Ints, search: Search) -> None:
    search_series(catalogue_of(options, limit), search)


def _growth(last_gap: float, last_rows: int, gap: float, rows: int) -> float:
    """The factor on the gap that should multiply the rows by ROW_GROWTH."""
    if not last_rows or rows < 20_000:
        return 4.0
    power = math.log(max(rows / last_rows, 1.01)) / math.log(max(gap / last_gap, 1.01))
    return max(math.exp(min(math.log(ROW_GROWTH) / power, math.log(4))), 1.3)


def _corners(fronts: Sequence[Table], values: Floats, budget: float, most: float) -> list[Corners]:
    """Besides its value, a module may take no more cost or loss than the others leave."""
    near = [
        front.only((np.log1p(front.odds) + front.cost <= value).nonzero()[0])
        for front, value in zip(fronts, values, strict=True)
    ]
    if not all(len(front.cost) for front in near):
        return []
    cost = np.array([front.cost[0] for front in near])
    loss = np.log1p([front.odds[-1] for front in near])
    cost += budget * (1 + ROUNDING) - math.fsum(cost)
    loss += most * (1 + ROUNDING) - math.fsum(loss)
    return list(map(under_line, near, values, cost, loss))


def _priced(tables: Tables, search: Search) -> tuple[Floats, float]:
    """Set the prices by column generation; return each module's least value, and the bound."""
    top, fronts, cells = tables.plan.top, tables.fronts(cells=FIRST_CELLS), COARSE_CELLS
    pool = [as_options(fronts[number]) for number in top]
    for passes in range(2 * MOST_PASSES):
        if search.best is None:
            find_any(_engine, tables, fronts, search)
        tables.set_prices(prices_of(_elastic(pool, tables.spare), search.watch))
        if not tables.affordable:
            search.raise_floor(math.inf)
            return np.zeros(len(top)), 0.0
        known = np.array([(rows.loss + rows.use @ tables.prices).min() for rows in pool])
        fronts = tables.fronts(known * (1 + NEAR) + 1e-300, cells)
        pool = [joined(old, as_options(fronts[n])) for old, n in zip(pool, top, strict=True)]
        least = np.minimum(known, [_least_value(fronts[number]) for number in top])
        total = math.fsum(least)
        bound = total - tables.budget - ROUNDING * (total + tables.budget)
        shortfall = math.fsum(known - least) / max(bound, 1e-300)
        if cells:
            cells = COARSE_CELLS if shortfall > 0.01 and passes < MOST_PASSES else 0
            continue
        search.raise_floor(min(bound, search.loss))
        if search.settled or shortfall < 0.5 / max(tables.plan.size, 8) ** 2:
            break
    if not search.settled:
        find_any(_engine, tables, fronts, search)
    return least, bound


def _elastic(pool: Sequence[OptionTable], spare: Ints) -> Catalogue:
    """The pool, with limits that may be passed at a high price.

    Its linear program then always has a solution, and blends rows that would not fit alone.
    """
    most = np.sum([rows.use.max(axis=0) for rows in pool], axis=0)
    loss, none = np.array([0, CERTAIN_FAILURE]), 0 * most
    reserves = [OptionTable(none, loss, np.stack((held, none))) for held in np.diag(most)]
    return catalogue_of([*pool, *reserves], spare + most)


def _least_value(front: Table) -> float:
    return float((np.log1p(front.odds) + front.cost).min(initial=math.inf))
