"""For a long series: the series engine picks the counts, and the search of cells their r.

At any prices, a design under the cutoff has a priced loss under the cutoff plus the limits' worth.
Each option's least priced loss over r is a number, so that is a knapsack constraint on the counts.
Every set of counts that is tried adds the constraint at its own prices, which rules it out if its
problem in r is convex (generalised Benders decomposition). If one does not, the tree takes over.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb import search as counting
from rapkit.brb.continuous.search import Search
from rapkit.brb.continuous.workspace import Workspace
from rapkit.brb.series.engine import search_series
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.model.problem import Problem
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.chosen.bounds import USES

LONG = 25  # subsystems; for fewer the tree alone is as quick
FIRST_STEPS = 25  # of the tree, for prices and a first thinning of the cells
TRIAL_STEPS = 80
MAX_ROUNDS = 40
MAX_CELLS = 1_000_000
MARGIN = 2e-12  # for the series engine's own tolerance, and for rounding
FINER = 0.05  # of the tolerance: how much is asked of a proof
ROUGH, FINE = 1e-6, 1e-10  # shares of the loss: for choosing counts, and for ruling them out


class _Constraint(NamedTuple):
    """Every design within the limits has a `weight` x loss of at least its costs less `worth`."""

    weight: float
    costs: Floats  # by option
    worth: float


def is_long_series(problem: Problem) -> bool:
    return problem.is_series and len(problem.subsystems) >= LONG


def run_all(search: Search) -> Search:
    """`search.run()`, by the quickest way."""
    if is_long_series(search.workspace.problem) and not search.run(max_steps=FIRST_STEPS).proven:
        _decompose(search)
    return search if search.proven else search.run()


def _decompose(search: Search) -> None:
    workspace, members, limit = search.workspace, search.trunk.members, search.limit
    options, starts = np.unique(workspace.cells.pool.cells["option"][members], return_index=True)
    first = options.searchsorted(workspace.first)
    uses = [_least(workspace, members, column)[0] for column in np.eye(USES + len(limit))[USES:]]
    least_uses = [np.minimum.reduceat(use, starts) for use in uses]
    main = _constraint(search, members, search.trunk.prices, ROUGH)
    others: list[_Constraint] = []
    tried = set()
    for _ in range(MAX_ROUNDS):
        cutoff = search.cutoff(FINER * search.tolerance)
        room, *rooms = (cutoff * each.weight + each.worth for each in (main, *others))
        rows = np.array([*least_uses, *(each.costs for each in others)]).reshape(-1, len(options))
        master = counting.Search(workspace.watch, workspace.max_bytes, loss=room * (1 + 2 * MARGIN))
        try:
            search_series(_catalogue(first, main.costs, rows, np.array([*limit, *rooms])), master)
        finally:
            floor = (master.floor * (1 - MARGIN) - main.worth) / main.weight
            search.raise_floor(min(floor, cutoff))
        if search.proven or master.best is None or master.best.tobytes() in tried:
            return
        tried.add(master.best.tobytes())
        prices = _tried(search, options[first + master.best])
        share = FINER * search.tolerance if search.level < math.inf else FINE
        others.append(_constraint(search, members, prices, 0.3 * share))


def _tried(search: Search, options: Ints) -> Floats:
    """Offer the best design with some options, and return its prices."""
    workspace = search.workspace
    own = Search(workspace, search.limit, min(search.finer, FINE))
    design = own.run(workspace.cells.roots[options], TRIAL_STEPS).best
    if (
        design
        and design.level < search.ceiling
        and workspace.is_feasible(design, search.needs_target)
    ):
        search.offer(design)
    return own.last_prices


def _constraint(search: Search, members: Ints, prices: Floats, share: float) -> _Constraint:
    """Only the resources that r changes are priced; the series engine sees to the others."""
    workspace, limit = search.workspace, search.limit
    prices = prices * (workspace.choices.varies & np.isfinite(limit))
    weight = 1 / max(1.0, prices.sum())  # prices that show a limit to be out of reach are huge
    weights = weight * np.array([0, 1, *prices / np.where(limit, limit, 1)])
    worth = weight * float(prices @ (limit > 0)) * (1 + MARGIN)
    accuracy = share * max(search.floor * weight, 1e-3 * worth)
    costs = _least_by_option(workspace, members, weights, accuracy / workspace.size)
    return _Constraint(weight, costs.clip(0, CERTAIN_FAILURE), worth)


def _catalogue(first: Ints, costs: Floats, rows: Floats, limits: Floats) -> Catalogue:
    """Uses are rounded down, which only adds designs."""
    units = 2**52 // (1 + len(first) // 256)  # to a limit
    with np.errstate(over="ignore"):
        shares = rows.T / (limits * (1 + MARGIN) + 1e-300)
    use = np.ascontiguousarray(shares.clip(0, 2) * units, np.int64)
    own = zip(np.split(costs, first[1:]), np.split(use, first[1:]), strict=True)
    tables = [OptionTable(np.empty(0, np.int64), *pair) for pair in own]
    return catalogue_of(tables, np.full(len(limits), units))


def _least(workspace: Workspace, members: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """A weighted sum of the columns in each cell: a lower bound, and about what it reaches."""
    pool = workspace.cells.pool
    corners = (pool.corners[members].reshape(-1, len(weights)) @ weights).reshape(len(members), -1)
    is_corner = np.arange(corners.shape[1]) < 1 << pool.cells["variables"][members, None]
    least = np.where(is_corner, corners, math.inf).min(axis=1)
    return least, least + pool.error[members] @ weights


def _least_by_option(
    workspace: Workspace, members: Ints, weights: Floats, accuracy: float
) -> Floats:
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
