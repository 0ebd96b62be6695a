"""Modules in series: price the resources, then widen a gap until a design lies inside it.

A row's value is its loss plus its cost. A design within the limits loses at least the Lagrangian
bound, plus the amounts by which its modules' values pass their least. So if it is to come within
the gap of that bound, no module may pass its least by the gap, and no part of one can be made
cheaper by the gap at no loss.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import count

import numpy as np

from rapkit.brb.nested.allowances import Corners, under_line
from rapkit.brb.nested.handover import as_options, find_any, hand_over, inner_search, joined
from rapkit.brb.nested.products import Table
from rapkit.brb.nested.tables import Tables
from rapkit.brb.search import Search, Widening
from rapkit.brb.sums.engine import prices_of, search_series
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of

ROUNDING = 1e-12  # of the bound, relative to the numbers that go into it
NEAR = 0.2  # rows of a hull this close to a module's least value join the pool
MOST_PASSES, MOST_EXACT_PASSES = 40, 4
FIRST_GAP = 4.0  # times the bound, over the square of the number of subsystems
FEW_MODULES = 8  # with so few, rounds are cheap and the tables grow abruptly
STRETCH = 1.25  # a gap is widened by this much if that ends the search


def search_modules_in_series(tables: Tables, search: Search) -> None:
    least, bound = _priced(tables, search)
    rounding = ROUNDING * (least.sum() + tables.budget)
    gap = max(FIRST_GAP * bound / max(tables.plan.size, 8) ** 2, 4 * rounding, 1e-300)
    most = 2.0 if len(least) <= FEW_MODULES and bound > 0 else 4.0
    widening = Widening(small_work=200_000, least=1.3, most=most, while_small=most)
    while not search.settled:
        if widening.gap < search.hint - bound < min(search.cutoff - bound, STRETCH * gap):
            gap = search.hint - bound
            search.hint_effect = "it narrowed the gap that had to be searched"
        _round(tables, least, bound, gap, search)
        gap *= widening.factor_after(gap, tables.work)


def _needed(search: Search, bound: float) -> float:
    return (search.cutoff - bound) * (1 + 1e-9) + 1e-15 * abs(bound)


def _round(tables: Tables, least: Floats, bound: float, gap: float, search: Search) -> None:
    """Find the best design that loses less than the bound plus the gap, if there is one."""
    wide = min(STRETCH * gap, _needed(search, bound))
    fronts = tables.fronts(
        least + wide, partial(_corners, least + wide, tables.budget, bound + wide)
    )
    find_any(_engine, tables, fronts, search)
    if search.settled:
        return
    gap = needed if (needed := _needed(search, bound)) <= wide else gap
    made = tables.within(fronts, partial(_corners, least + gap, tables.budget, bound + gap), gap)
    search.stages = tables.stages
    beyond = bound + gap if bound + gap < len(least) * CERTAIN_FAILURE else math.inf
    if made:
        # A design somewhat past the gap is worth having too: it limits the next round.
        wanted = bound + 4 * gap if beyond < math.inf and search.target is None else math.inf
        inner = inner_search(search, search.target, min(wanted, search.loss))
        hand_over(_engine, tables, made, search, inner, beyond)
    else:
        search.raise_floor(min(beyond, search.loss))


def _engine(options: list[OptionTable], limit: Ints, search: Search) -> None:
    search_series(catalogue_of(options, limit), search)


def _corners(values: Floats, budget: float, most: float, fronts: list[Table]) -> list[Corners]:
    """Besides its value, a module may take no more cost or loss than the others leave."""
    near = [
        front.only((np.log1p(front.odds) + front.cost <= value).nonzero()[0])
        for front, value in zip(fronts, values, strict=True)
    ]
    cost = np.array([front.cost[:1].sum() for front in near])
    loss = np.log1p([front.odds[-1:].sum() for front in near])
    cost += budget * (1 + ROUNDING) - math.fsum(cost)
    loss += most * (1 + ROUNDING) - math.fsum(loss)
    return list(map(under_line, near, values, cost, loss))


def _priced(tables: Tables, search: Search) -> tuple[Floats, float]:
    """Set the prices by column generation; return each module's least value, and the bound.

    The columns come from hulls while that helps. Only fronts can then prove the least values.
    """
    made, exact_passes = tables.hulls(), 0
    pool = list(map(as_options, tables.modules(made)))
    for passes in count():
        if search.best is None:
            find_any(_engine, tables, made, search)
        tables.set_prices(prices_of(_elastic(pool, tables.spare), search.watch))
        if not tables.affordable:
            search.raise_floor(math.inf)
            return np.zeros(len(pool)), 0.0
        known = np.array([(rows.loss + rows.use @ tables.prices).min() for rows in pool])
        enough = 0.5 * (math.fsum(known) - tables.budget) / max(tables.plan.size, 8) ** 2
        made = tables.hulls(known * (1 + NEAR) + 1e-300)
        pool, least = _grown(pool, known, tables.modules(made))
        if math.fsum(known - least) > max(enough, 0) and passes < MOST_PASSES:
            continue
        find_any(_engine, tables, made, search)
        values = least * (1 + 1e-9) + 1e-300
        fronts = tables.fronts(values, partial(_corners, values, math.inf, math.inf))
        pool, least = _grown(pool, least, tables.modules(fronts))
        total, exact_passes = math.fsum(least), exact_passes + 1
        bound = total - tables.budget - ROUNDING * (total + tables.budget)
        search.raise_floor(min(bound, search.loss))
        if search.settled or exact_passes == MOST_EXACT_PASSES:
            break
        if math.fsum(known - least) <= 4 * max(enough, 0):
            break
    return least, bound


def _grown(
    pool: list[OptionTable], known: Floats, modules: list[Table]
) -> tuple[list[OptionTable], Floats]:
    """The pool with these rows, and each module's least value in it."""
    values = [(np.log1p(rows.odds) + rows.cost).min(initial=math.inf) for rows in modules]
    return list(map(joined, pool, map(as_options, modules))), np.minimum(known, values)


def _elastic(pool: Sequence[OptionTable], spare: Ints) -> Catalogue:
    """The pool, with limits that may be passed at a high price.

    Its linear program then always has a solution, and blends rows that would not fit alone.
    """
    most = np.sum([rows.use.max(axis=0) for rows in pool], axis=0)
    loss, none = np.array([0, CERTAIN_FAILURE]), 0 * most
    reserves = [OptionTable(none, loss, np.stack((held, none))) for held in np.diag(most)]
    # Two of each, since a row is left out unless it fits beside the least that the others use.
    return catalogue_of([*pool, *reserves, *reserves], spare + 2 * most)
