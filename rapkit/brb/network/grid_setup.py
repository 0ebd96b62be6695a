"""Setting up the grid bound: the spacing of the grid, and the options that can be best."""

import math

import numpy as np

from rapkit.brb.network.grid_bound import HULL, PENDING, SIZES, TOTAL, VALUED, Grid
from rapkit.brb.network.layout import DOWN, Network, node_scores
from rapkit.brb.network.scores import UNRELIABILITY
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS

MAX_KEYS = 2**52  # every point of a grid must have a key below this
MAX_WIDTH = 24
RATIOS = (1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0)  # between neighbouring ticks
DETAIL = 0.3  # a chance matters if it can add this share of a level's part of the unreliability


def _no_grid() -> Grid:
    line, ints, sizes = np.empty(0), np.empty(0, np.int64), np.array([(0, 1)], SIZES)
    hull, table, pending = (np.empty(0, kind) for kind in (HULL, VALUED, PENDING))
    scratch = np.empty((1, 1))
    return Grid(
        line, line, line, ints, hull, line, ints, ints, table, pending, sizes, scratch, ints
    )


NO_GRID = _no_grid()


def finest_ratio(net: Network, scale: float, most: int) -> float | None:
    """The ratio of the finest grid that should need at most `most` points, if there is one."""
    if net.width > MAX_WIDTH:
        return None
    log_range, inner = _log_range(net, scale), np.ones(len(net.links))
    inner[net.nodes[:-1] + FAILED] = inner[net.nodes[:-1] + WORKS] = 0
    for ratio in RATIOS:
        ticks = _steps(log_range, ratio) + 1.0
        # One node of each point has the largest share, which is always 1.
        whole = np.multiply.reduceat(ticks**inner, net.nodes[:-1])
        keys = (whole * ticks[net.nodes[:-1] + TOTAL]).max() * (net.depth + 1)
        if keys < MAX_KEYS and whole @ np.add.reduceat(inner / ticks, net.nodes[:-1]) <= most:
            return ratio
    return None


def new_grid(net: Network, prices: Floats, ratio: float, scale: float, room: int) -> Grid:
    """A grid with ticks `ratio` apart, for designs whose unreliability is near `scale`."""
    price = net.extra @ prices
    cheapest = np.minimum.reduceat(price, net.options[:-1])
    price -= np.repeat(cheapest, np.diff(net.options))
    hulls = [_hull(net.odds[span, DOWN], price[span]) + span.start for span in net.spans()]
    rows = np.concatenate(hulls)
    steps = _steps(_log_range(net, scale), ratio)
    return Grid(
        prices,
        price,
        np.append(cheapest[::-1].cumsum()[::-1], 0.0),
        np.cumsum([0, *map(len, hulls)]),
        np.column_stack((net.odds[rows], price[rows])).view(HULL).ravel(),
        ratio ** -np.arange(steps.max() + 1.0),
        steps,
        _strides(net, steps),
        np.zeros(1 << (3 * room // 2).bit_length(), VALUED),
        np.empty(2 * len(net.links), PENDING),
        np.array([(0, room)], SIZES),
        np.empty((5, net.width)),
        np.empty(net.width, np.int64),
    )


def _hull(fails: Floats, price: Floats) -> Ints:
    """The options on the lower convex hull of chance of failure and price, cheapest first.

    It is safe to keep only these because unreliability is linear in one subsystem's chance of
    failure.
    """
    cheaper = np.append(True, price[1:] < np.minimum.accumulate(price)[:-1]).nonzero()[0]
    hull: list[tuple[float, float, int]] = []
    for x, y, row in zip(fails[cheaper].tolist(), price[cheaper].tolist(), cheaper, strict=True):
        while hull and hull[-1][0] == x:
            hull.pop()
        while len(hull) > 1:
            (x0, y0, _), (x1, y1, _) = hull[-2:]
            along = (x1 - x0) / (x - x0)
            if y1 < y0 * ((x - x1) / (x - x0)) + y * along:
                break
            hull.pop()
        hull.append((x, y, int(row)))
    return np.array([row for _, _, row in reversed(hull)], np.int64)


def _log_range(net: Network, scale: float) -> Floats:
    """For each node, -log of the least chance that matters, even with the weakest options."""
    worst = node_scores(net, net.options[1:] - 1, UNRELIABILITY)
    worst[net.nodes[:-1] + TOTAL] = 1.0
    log_range: Floats = np.log(np.maximum(worst * net.depth / (DETAIL * max(scale, 1e-250)), 1.0))
    return log_range


def _steps(log_range: Floats, ratio: float) -> Ints:
    return 1 + np.ceil(log_range / math.log(ratio)).astype(np.int64)


def _strides(net: Network, steps: Ints) -> Ints:
    strides = np.zeros_like(steps)
    for start, end in zip(net.nodes[:-1].tolist(), net.nodes[1:].tolist(), strict=True):
        stride = net.depth + 1
        for node in (start + TOTAL, *range(start + ROOT, end)):
            strides[node] = stride
            stride *= int(steps[node]) + 1
    return strides
