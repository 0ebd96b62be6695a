"""Modules in a mesh: the network engine, on tables thinned by a gap that widens.

The resources are priced and pooled into one budget. If some part of a design could be made cheaper
by the gap at no loss, the design is no better than the best with a budget that much smaller. The
network engine finds that best from the fronts, and the best of the others from the thinned tables.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from rapkit.brb.nested.allowances import MARGIN, Corners
from rapkit.brb.nested.handover import as_options, find_any, hand_over, inner_search, joined
from rapkit.brb.nested.products import Table
from rapkit.brb.nested.tables import Tables
from rapkit.brb.network.engine import relaxed_prices, search_tables
from rapkit.brb.search import Search
from rapkit.model.diagram import Diagram

PRICING_CELLS = (16, 48, 48, 96)  # of the rough fronts in each pass
FIRST_GAP = 2e-4  # of the budget
WHOLE = 2**40  # the pooled budget, in whole units


def search_modules_in_mesh(diagram: Diagram, tables: Tables, search: Search) -> None:
    engine, top = partial(search_tables, diagram), tables.plan.top
    _set_prices(diagram, tables, search)
    fronts, gap = tables.fronts(), FIRST_GAP * tables.budget + 1e-300
    corners = [Corners(np.array([tables.budget * MARGIN]), np.array([np.inf]))] * len(top)
    while not search.settled:
        beyond = _pooled_floor(
            diagram, [fronts[number] for number in top], tables.budget - gap, search
        )
        made = tables.within(fronts, corners, gap)
        search.stages = tables.stages
        if made:
            inner = inner_search(search, search.target, search.loss)
            hand_over(engine, tables, made, search, inner, beyond)
        else:
            search.raise_floor(min(beyond, search.loss))
        # The prices say what a smaller budget costs, in logs of unreliability.
        lacking = (
            math.log(max(search.cutoff / max(beyond, 1e-300), 1.0)) if beyond < math.inf else 0
        )
        gap = min(max(1.5 * gap, gap + 1.3 * lacking), 8 * gap)


def _set_prices(diagram: Diagram, tables: Tables, search: Search) -> None:
    pool = None
    for cells in PRICING_CELLS:
        fronts = tables.fronts(cells=cells)
        if search.best is None:
            find_any(partial(search_tables, diagram), tables, fronts, search)
        options = [as_options(fronts[number]) for number in tables.plan.top]
        pool = list(map(joined, pool, options)) if pool else options
        prices = relaxed_prices(diagram, pool, tables.spare, inner_search(search, loss=search.loss))
        if prices is not None:
            tables.set_prices(prices)


def _pooled_floor(
    diagram: Diagram, fronts: Sequence[Table], budget: float, search: Search
) -> float:
    """No design that costs at most `budget` loses less."""
    if budget < 0:
        return math.inf
    pooled = []
    for front in fronts:
        units = np.minimum(front.cost / (budget * MARGIN + 1e-300), 2) * WHOLE
        pooled.append(as_options(front._replace(use=units.astype(np.int64)[:, None])))
    inner = inner_search(search, search.target, search.loss)
    search_tables(diagram, pooled, np.array([WHOLE]), inner)
    return inner.floor
