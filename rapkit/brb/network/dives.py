"""Depth-first searches of the whole problem, each with finer bounds and more work than the last."""

import math
from collections.abc import Iterator

from rapkit.brb.network.grids import NO_ANCHORS, finest_ratio, new_anchors
from rapkit.brb.network.hunt import Dive, Hunt
from rapkit.brb.network.scores import EVEN_ODDS
from rapkit.model.arrays import Floats

FIRST_WORK, GROWTH = 600_000, 3
SLICE = 300_000
ANCHOR_WORK = 110  # twice what it takes to value one
MAX_CELLS = 2**16


def affordable_cells(hunt: Hunt, work: int) -> int:
    """A size for the budget table that takes a small part of `work`, and of the memory."""
    nodes = len(hunt.net.links)
    return max(2, min(MAX_CELLS, max(64, work // nodes), hunt.search.max_bytes // 64 // nodes))


def floors_by_diving(hunt: Hunt, prices: Floats) -> Iterator[float]:
    """Search, yielding floors; it ends with an infinite one. `prices` are relative to the score."""
    work, crowding = FIRST_WORK, 1
    while True:
        dive = _new_dive(hunt, prices, work, crowding)
        for _ in range(work // SLICE):
            dive.advance(SLICE)
            yield dive.floor
            if dive.crowded:
                crowding *= 4
                break
        del dive  # before the next takes its memory
        work *= GROWTH


def _new_dive(hunt: Hunt, prices: Floats, work: int, crowding: int) -> Dive:
    net, anchors = hunt.net, NO_ANCHORS
    if hunt.ceiling < EVEN_ODDS:
        score = -math.expm1(-hunt.ceiling)
        at_stake = score * min(1.0, float(prices @ net.spare) / 4)
        most = min(work // ANCHOR_WORK, hunt.search.max_bytes // 256)
        if ratio := finest_ratio(net, at_stake, most // crowding):
            anchors = new_anchors(net, prices * score, ratio, at_stake, 2 * most)
    return Dive(hunt, net, prices, affordable_cells(hunt, work // 4), anchors)
