"""Depth-first searches of the whole problem, each with finer bounds and more work than the last."""

import math
from collections.abc import Iterator

from rapkit.brb.network.grid_setup import NO_GRID, finest_ratio, new_grid
from rapkit.brb.network.scores import EVEN_ODDS
from rapkit.brb.network.state import DepthFirst, State
from rapkit.model.arrays import Floats

FIRST_WORK, GROWTH = 600_000, 3
SLICE = 300_000  # the work between two reports of the lower bound
POINT_WORK = 110  # twice the work of evaluating one grid point
MAX_CELLS = 2**16


def affordable_cells(state: State, work: int) -> int:
    """A size for the budget table that takes a small part of `work`, and of the memory."""
    nodes = len(state.net.links)
    return max(2, min(MAX_CELLS, max(64, work // nodes), state.search.max_bytes // 64 // nodes))


def bounds_by_restarts(state: State, prices: Floats) -> Iterator[float]:
    """Search, yielding lower bounds, which are infinite once the search is complete.

    `prices` are in log unreliability, and so relative to the score.
    """
    work, coarsening = FIRST_WORK, 1
    while True:
        attempt = _restart(state, prices, work, coarsening)
        for _ in range(work // SLICE):
            attempt.advance(SLICE)
            yield attempt.lower_bound
            if attempt.is_grid_full:
                coarsening *= 4
                break
        del attempt  # frees its tables before the next attempt allocates its own
        work *= GROWTH


def _restart(state: State, prices: Floats, work: int, coarsening: int) -> DepthFirst:
    net, grid = state.net, NO_GRID
    if state.cutoff < EVEN_ODDS:
        score = -math.expm1(-state.cutoff)
        at_stake = score * min(1.0, float(prices @ net.spare) / 4)
        most = min(work // POINT_WORK, state.search.max_bytes // 256)
        if ratio := finest_ratio(net, at_stake, most // coarsening):
            grid = new_grid(net, prices * score, ratio, at_stake, 2 * most)
    return DepthFirst(state, net, prices, affordable_cells(state, work // 4), grid)
