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
from rapkit.brb.nested.tables import Tables, blurred_front
from rapkit.brb.network.engine import relaxed_prices, search_tables
from rapkit.brb.search import Search
from rapkit.model.diagram import Diagram
from rapkit.options.catalogue import OptionTable

PRICING_PASSES = 4
ROUGH_ROWS = 300  # of a front, for a first bound
FIRST_GAP = 2e-4  # of the budget
WHOLE = 2**40  # the pooled budget, in whole units


def search_modules_in_mesh(diagram: Diagram, tables: Tables, search: Search) -> None:
    engine = partial(search_tables, diagram)
    _set_prices(diagram, tables, search)
    if search.settled:
        return
    fronts, gap = tables.fronts(), FIRST_GAP * tables.budget + 1e-300
    rough = [blurred_front(front, ROUGH_ROWS) for front in tables.modules(fronts)]
    search.raise_floor(min(_pooled_floor(diagram, rough, tables.budget, search), search.loss))
    affordable = Corners(np.array([tables.budget * MARGIN]), np.array([np.inf]))
    while not search.settled:
        beyond = _pooled_floor(diagram, tables.modules(fronts), tables.budget - gap, search)
        made = tables.within(fronts, lambda modules: [affordable] * len(modules), gap)
        search.stages = tables.stages
        if made:
            inner = inner_search(search, search.target, search.loss)
            hand_over(engine, tables, made, search, inner, beyond)
        else:
            search.raise_floor(min(beyond, search.loss))
        if not search.settled:  # prices say what a smaller budget costs, in logs of unreliability
            lacking = math.log(max(search.cutoff / max(beyond, 1e-300), 1.0))
            gap = min(max(1.5 * gap, gap + 1.3 * lacking), 8 * gap)


def _set_prices(diagram: Diagram, tables: Tables, search: Search) -> None:
    """From the network engine's relaxation of the modules' hulls, which also give good designs."""
    engine, pool = partial(search_tables, diagram), list[OptionTable]()
    for _ in range(PRICING_PASSES):
        hulls = tables.hulls()
        if search.best is None:
            find_any(engine, tables, hulls, search)
        options = list(map(as_options, tables.modules(hulls)))
        pool = list(map(joined, pool, options)) if pool else options
        prices = relaxed_prices(diagram, pool, tables.spare, inner_search(search, loss=search.loss))
        if prices is not None:
            tables.set_prices(prices)
    if not search.settled:
        inner = inner_search(search, search.target, search.loss)
        hand_over(engine, tables, hulls, search, inner, 0.0)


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
