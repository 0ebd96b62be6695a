"""Generalised Benders decomposition, for a long series system.

The master problem chooses the counts, with the series engine. The subproblem chooses the
reliabilities for those counts, with the search over cells.

At any prices, a design under the cutoff has a priced loss under the cutoff plus the price of the
limits. Each option's least priced loss over r is a number, so this is a knapsack constraint on the
counts: a Benders cut. Every set of counts that is tried adds the cut at its own prices, which rules
it out if its subproblem is convex. If a cut fails to, the search over cells takes over.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb import search as counting
from rapkit.brb.continuous.search import Search
from rapkit.brb.continuous.workspace import Workspace
from rapkit.brb.sums.engine import search_series
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.model.problem import Problem
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.chosen.bounds import USES

LONG = 25  # with fewer subsystems, the search over cells is as quick by itself
FIRST_STEPS = 25  # steps of that search come first, to find prices and drop most cells
TRIAL_STEPS = 80
MAX_ROUNDS = 40
MAX_CELLS = 1_000_000
MARGIN = 2e-12  # for the series engine's own tolerance, and for rounding
FINER = 0.05  # the proof aims at this share of the tolerance
ROUGH, FINE = 1e-6, 1e-10  # relative accuracies for choosing counts, and for ruling them out


class _Cut(NamedTuple):
    """Within the limits, `weight` x loss is at least a design's `costs` less `limits_price`."""

    weight: float
    costs: Floats  # by option
    limits_price: float


def is_long_series(problem: Problem) -> bool:
    return problem.is_series and len(problem.subsystems) >= LONG


def run_to_end(search: Search) -> Search:
    """Finish a search, with the help of the decomposition if the problem is a long series."""
    if is_long_series(search.workspace.problem) and not search.run(max_steps=FIRST_STEPS).proven:
        _decompose(search)
    return search if search.proven else search.run()


def _decompose(search: Search) -> None:
    workspace, members, limit = search.workspace, search.root.members, search.limit
    options, starts = np.unique(workspace.cells.pool.cells["option"][members], return_index=True)
    first = options.searchsorted(workspace.first)
    uses = [_least(workspace, members, column)[0] for column in np.eye(USES + len(limit))[USES:]]
    least_uses = [np.minimum.reduceat(use, starts) for use in uses]
    main = _benders_cut(search, members, search.root.prices, ROUGH)
    others: list[_Cut] = []
    tried = set()
    for _ in range(MAX_ROUNDS):
        cutoff = search.cutoff_at(FINER * search.tolerance)
        room, *rooms = (cutoff * each.weight + each.limits_price for each in (main, *others))
        rows = np.array([*least_uses, *(each.costs for each in others)]).reshape(-1, len(options))
        master = counting.Search(workspace.watch, workspace.max_bytes, loss=room * (1 + 2 * MARGIN))
        try:
            search_series(_catalogue(first, main.costs, rows, np.array([*limit, *rooms])), master)
        finally:
            lower_bound = (master.floor * (1 - MARGIN) - main.limits_price) / main.weight
            search.raise_bound(min(lower_bound, cutoff))
        if search.proven or master.best is None or master.best.tobytes() in tried:
            return
        tried.add(master.best.tobytes())
        prices = _solve_subproblem(search, options[first + master.best])
        share = FINER * search.tolerance if search.score < math.inf else FINE
        others.append(_benders_cut(search, members, prices, 0.3 * share))


def _solve_subproblem(search: Search, options: Ints) -> Floats:
    """Offer the best design that has these options, and return its dual prices."""
    workspace = search.workspace
    own = Search(workspace, search.limit, min(search.fine_tolerance, FINE))
    design = own.run(workspace.cells.roots[options], TRIAL_STEPS).incumbent
    if design is None or design.score >= search.max_score:
        return own.last_prices
    if workspace.is_feasible(design, search.needs_target):
        search.offer(design)
    return own.last_prices


def _benders_cut(search: Search, members: Ints, prices: Floats, share: float) -> _Cut:
    """Only resources that depend on r are priced. The master problem keeps the other limits."""
    workspace, limit = search.workspace, search.limit
    prices = prices * (workspace.choices.varies & np.isfinite(limit))
    weight = 1 / max(1.0, prices.sum())  # prices that show a limit to be out of reach are huge
    weights = weight * np.array([0, 1, *prices / np.where(limit, limit, 1)])
    limits_price = weight * float(prices @ (limit > 0)) * (1 + MARGIN)
    accuracy = share * max(search.lower_bound * weight, 1e-3 * limits_price)
    costs = _least_by_option(workspace, members, weights, accuracy / workspace.size)
    return _Cut(weight, costs.clip(0, CERTAIN_FAILURE), limits_price)


def _catalogue(first: Ints, costs: Floats, rows: Floats, limits: Floats) -> Catalogue:
    """The master problem in integers. Uses are rounded down, which only adds designs."""
    units = 2**52 // (1 + len(first) // 256)  # how many make up each limit
    with np.errstate(over="ignore"):
        shares = rows.T / (limits * (1 + MARGIN) + 1e-300)
    use = np.ascontiguousarray(shares.clip(0, 2) * units, np.int64)
    own = zip(np.split(costs, first[1:]), np.split(use, first[1:]), strict=True)
    tables = [OptionTable(np.empty(0, np.int64), *pair) for pair in own]
    return catalogue_of(tables, np.full(len(limits), units))


def _least(workspace: Workspace, members: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """For a weighted sum of the columns: a lower bound in each cell, and an estimate."""
    pool = workspace.cells.pool
    corners = (pool.corners[members].reshape(-1, len(weights)) @ weights).reshape(len(members), -1)
    is_corner = np.arange(corners.shape[1]) < 1 << pool.cells["variables"][members, None]
    least = np.where(is_corner, corners, math.inf).min(axis=1)
    return least, least + pool.error[members] @ weights


def _least_by_option(
    workspace: Workspace, members: Ints, weights: Floats, accuracy: float
) -> Floats:
    """A lower bound on the weighted sum for each option, tightened by splitting its cells."""
    while True:
        workspace.watch.tick()
        cells = workspace.cells.pool.cells[members]
        opens = np.diff(cells["option"], prepend=-1) > 0
        starts, option = np.flatnonzero(opens), opens.cumsum() - 1
        least, reached = _least(workspace, members, weights)
        bound, best = (np.minimum.reduceat(values, starts) for values in (least, reached))
        coarse = (least < best[option] * (1 - 1e-13) - accuracy) & (cells["next"] >= 0)
        if not coarse.any() or len(members) > MAX_CELLS:
            return bound
        members = workspace.split(members, coarse)
