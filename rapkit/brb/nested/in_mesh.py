"""Modules in a mesh: the network engine, on tables thinned by a gap that widens.

The resources are priced and pooled into one budget. If some part of a design could be made cheaper
by the gap at no loss, the design is no better than the best with a budget that much smaller. The
network engine finds that best from the fronts, and the best of the others from the thinned tables.
A long front is first filtered: a run of rows goes if no good design of the pooled problem uses it.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from rapkit.brb.nested.allowances import MARGIN, Corners, near_rows
from rapkit.brb.nested.fronts import coarsened
from rapkit.brb.nested.handover import as_options, find_any, hand_over, inner_search, joined
from rapkit.brb.nested.products import Table
from rapkit.brb.nested.tables import Tables
from rapkit.brb.network.engine import relaxed_prices, search_tables
from rapkit.brb.search import Search
from rapkit.model.arrays import Ints
from rapkit.model.structure.diagram import Diagram
from rapkit.options.catalogue import OptionTable

PRICING_PASSES = 4
ROUGH_ROWS, RUN_ROWS = 300, 10  # of a coarse front, and of one run of its rows
FILTERED_FROM, MOST_FILTERED = 2500, 8  # rows in all; and modules, past which it takes too long
FIRST_GAP = 2e-4  # of the budget
WHOLE = 2**40  # the pooled budget, in whole units


def search_modules_in_mesh(diagram: Diagram, tables: Tables, search: Search) -> None:
    _set_prices(diagram, tables, search)
    if search.settled:
        return
    fronts, gap = tables.fronts(), FIRST_GAP * tables.budget + 1e-300
    modules, engine = tables.modules(fronts), partial(search_tables, diagram)
    rows, ceiling = [np.arange(len(front.cost)) for front in modules], math.inf
    while True:
        before = math.inf
        while FILTERED_FROM < (size := sum(map(len, rows))) < 0.8 * before and not search.settled:
            _try_sample(diagram, tables, fronts, rows, search)
            if len(rows) <= MOST_FILTERED and search.cutoff < math.inf:
                ceiling = search.cutoff * (1 + 1e-9)  # no design that is filtered out loses less
                rows = _useful_rows(diagram, modules, rows, tables.budget, ceiling, search)
            before = size
        if search.settled:
            return
        kept = list(map(Table.only, modules, rows))
        beyond = min(ceiling, _pooled(diagram, kept, tables.budget - gap, _like(search)).floor)
        made = tables.within(fronts, partial(_corners, rows, gap, tables.budget), gap)
        search.stages = tables.stages
        if made:
            hand_over(engine, tables, made, search, _like(search), beyond)
        else:
            search.raise_floor(min(beyond, search.loss))
        if search.settled:
            return
        # Prices say roughly what a smaller budget costs, in logs of unreliability.
        lacking = math.log(max(search.cutoff / max(beyond, 1e-300), 1.0))
        gap = min(max(1.5 * gap, gap + 2 * lacking), 12 * gap)


def _like(search: Search) -> Search:
    return inner_search(search, search.target, search.loss)


def _corners(rows: list[Ints], gap: float, budget: float, fronts: list[Table]) -> list[Corners]:
    return [near_rows(*pair, gap, budget) for pair in zip(fronts, rows, strict=True)]


def _try_sample(
    diagram: Diagram, tables: Tables, fronts: list[Table], rows: list[Ints], search: Search
) -> None:
    """Look for a better design among a few of these rows of the modules' fronts."""
    sample = fronts[:]
    for number, own in zip(tables.plan.top, rows, strict=True):
        sample[number] = fronts[number].only(own[:: 1 + len(own) // ROUGH_ROWS])
    hand_over(partial(search_tables, diagram), tables, sample, search, _like(search), 0.0)


def _useful_rows(
    diagram: Diagram,
    fronts: list[Table],
    rows: list[Ints],
    budget: float,
    ceiling: float,
    search: Search,
) -> list[Ints]:
    """Of these rows, the runs that serve some design under the ceiling, once coarsened.

    Each design found clears a run of every front. A front's other runs go together, when
    no design is found with them alone.
    """
    rough, run_of = [], []
    for front, own in zip(fronts, rows, strict=True):
        firsts, odds = coarsened(front.cost[own], front.odds[own], ROUGH_ROWS)
        rough.append(
            front.only(own[firsts])._replace(odds=odds, rows=np.arange(len(odds)) // RUN_ROWS)
        )
        run_of.append((firsts.searchsorted(np.arange(len(own)), "right") - 1) // RUN_ROWS)
    floor = min(_pooled(diagram, rough, budget, _like(search)).floor, ceiling, search.loss)
    search.raise_floor(floor)
    cleared = [np.zeros(len(table.cost), np.bool_) for table in rough]
    for place, table in enumerate(rough):
        while True:
            rough[place] = table.only((~cleared[place][table.rows]).nonzero()[0])
            found = _pooled(diagram, rough, budget, inner_search(search, ceiling))
            if found.best is None or found.misses_target:
                break
            for flags, offered, option in zip(cleared, rough, found.best, strict=True):
                flags[offered.rows[-1 - option]] = True  # options start with the most reliable
        rough[place] = table.only(cleared[place][table.rows].nonzero()[0])
    return [own[flags[at]] for own, flags, at in zip(rows, cleared, run_of, strict=True)]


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
        hand_over(engine, tables, hulls, search, _like(search), 0.0)


def _pooled(diagram: Diagram, fronts: Sequence[Table], budget: float, inner: Search) -> Search:
    """`inner`, once it has searched the fronts with their costs as the one resource."""
    pooled = []
    for front in fronts:
        units = np.minimum(front.cost, 2 * abs(budget)) / (abs(budget) * MARGIN + 1e-300) * WHOLE
        pooled.append(as_options(front._replace(use=units.astype(np.int64)[:, None])))
    search_tables(diagram, pooled, np.array([WHOLE if budget >= 0 else -1]), inner)
    return inner
