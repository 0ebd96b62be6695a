"""A decision diagram and its subsystems' options as flat arrays, level by level."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import helper, kernel
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, WORKS, Diagram
from rapkit.options.catalogue import OptionTable

UP, DOWN = 0, 1  # columns of `links` and `odds`: the subsystem works, or fails
ROOT = 2


class Network(NamedTuple):
    """Level l owns the nodes from `nodes[l]` and the options from `options[l]`.

    A last level holds only FAILED and WORKS. A level's options are sorted, most reliable first.
    A design is an option's row for each level.
    """

    nodes: Ints
    links: Ints  # a node's children, numbered within the next level
    options: Ints
    odds: Floats
    extra: Ints  # an option's use beyond the least that its subsystem can use
    spare: Ints  # what the limits leave for all the extras

    @property
    def depth(self) -> int:
        return len(self.options) - 1

    @property
    def width(self) -> int:
        return int((self.nodes[1:] - self.nodes[:-1]).max())

    def spans(self) -> list[slice]:
        """Each level's options."""
        return [slice(a, b) for a, b in pairwise(self.options.tolist())]

    def fits(self, design: Ints) -> bool:
        return bool((self.extra[design].sum(axis=0) <= self.spare).all())


def lay_out(diagram: Diagram, tables: Sequence[OptionTable], limit: Ints) -> Network:
    ordered = [tables[subsystem] for subsystem in diagram.order]
    levels = [*diagram.levels, ((FAILED, FAILED), (WORKS, WORKS))]
    least = [table.use.min(axis=0) for table in ordered]
    loss = np.concatenate([table.loss for table in ordered])
    return Network(
        np.array([0, *accumulate(map(len, levels))], np.int64),
        np.array([links for level in levels for links in level], np.int64),
        np.array([0, *accumulate(len(table.loss) for table in ordered)], np.int64),
        np.column_stack((np.exp(-loss), -np.expm1(-loss))),
        np.concatenate([table.use - low for table, low in zip(ordered, least, strict=True)]),
        limit - np.sum(least, axis=0),
    )


def narrowed(net: Network, rows: Ints) -> Network | None:
    """The network with only these options, some for each level; None if no design can fit."""
    options, extra = rows.searchsorted(net.options), net.extra[rows]
    least = np.minimum.reduceat(extra, options[:-1])
    if ((spare := net.spare - least.sum(axis=0)) < 0).any():
        return None
    extra -= np.repeat(least, np.diff(options), axis=0)
    return Network(net.nodes, net.links, options, net.odds[rows], extra, spare)


@helper
def branch(net: Network, level: int, chances: Floats, ways: Floats) -> None:
    """From chances over a level's nodes, those over the next if the subsystem works, or fails."""
    first, following = net.nodes[level], net.nodes[level + 1]
    for v in range(net.nodes[level + 2] - following):
        ways[UP, v] = ways[DOWN, v] = 0.0
    for v in range(following - first):
        ways[UP, net.links[first + v, UP]] += chances[v]
        ways[DOWN, net.links[first + v, DOWN]] += chances[v]


@helper
def sweep_down(net: Network, odds: Floats, reach: Floats) -> None:
    """The chance of reaching each node, given each level's odds."""
    for node in range(len(reach)):
        reach[node] = node == ROOT
    for level in range(len(odds)):
        following = net.nodes[level + 1]
        for node in range(net.nodes[level], following):
            reach[following + net.links[node, UP]] += reach[node] * odds[level, UP]
            reach[following + net.links[node, DOWN]] += reach[node] * odds[level, DOWN]


@helper
def sweep_up(net: Network, odds: Floats, ends: Floats, value: Floats, slopes: Floats) -> None:
    """Each node's expected end value, and how the root's depends on each level.

    `value` comes in as the chances of reaching the nodes. `slopes[l]` is the root's value if
    level l's subsystem works, and if it fails.
    """
    value[len(value) - 2 + FAILED], value[len(value) - 2 + WORKS] = ends[FAILED], ends[WORKS]
    for level in range(len(odds) - 1, -1, -1):
        following, if_up, if_down = net.nodes[level + 1], 0.0, 0.0
        for node in range(net.nodes[level], following):
            up = value[following + net.links[node, UP]]
            down = value[following + net.links[node, DOWN]]
            if_up, if_down = if_up + value[node] * up, if_down + value[node] * down
            value[node] = odds[level, UP] * up + odds[level, DOWN] * down
        slopes[level, UP], slopes[level, DOWN] = if_up, if_down


@kernel
def assess(net: Network, odds: Floats, ends: Floats, value: Floats, slopes: Floats) -> None:
    """Fill in `value` and `slopes`, as `sweep_up` describes them."""
    sweep_down(net, odds, value)
    sweep_up(net, odds, ends, value, slopes)


def assessed(net: Network, design: Ints, ends: Floats) -> tuple[Floats, Floats]:
    value, slopes = np.empty(len(net.links)), np.empty((len(design), 2))
    assess(net, net.odds[design], ends, value, slopes)
    return value, slopes
