"""A decision diagram and its options as flat arrays, and the sweeps that evaluate a design."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import helper, kernel
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS, Diagram
from rapkit.options.catalogue import OptionTable

UP, DOWN = 0, 1  # columns of `links` and `odds`: the subsystem works, or fails


class Network(NamedTuple):
    """The diagram has a level for each subsystem, and a last one with only FAILED and WORKS.

    The nodes of level l start at `nodes[l]`, and its options at `options[l]`, most reliable first.
    A design is an array with the row of the chosen option for each level.
    """

    nodes: Ints
    links: Ints  # a node's children, numbered within the next level
    options: Ints
    odds: Floats  # an option's chances of working and of failing
    extra: Ints  # an option's use beyond the least that its subsystem can use
    spare: Ints  # what is left of each limit once every subsystem has its least use

    @property
    def depth(self) -> int:
        return len(self.options) - 1

    @property
    def width(self) -> int:
        return int((self.nodes[1:] - self.nodes[:-1]).max())

    def spans(self) -> list[slice]:
        """The rows of each level's options."""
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


def restricted(net: Network, rows: Ints) -> Network | None:
    """The network with only the options in `rows`, or None if no design of them can fit."""
    options, extra = rows.searchsorted(net.options), net.extra[rows]
    least = np.minimum.reduceat(extra, options[:-1])
    if ((spare := net.spare - least.sum(axis=0)) < 0).any():
        return None
    extra -= np.repeat(least, np.diff(options), axis=0)
    return Network(net.nodes, net.links, options, net.odds[rows], extra, spare)


@helper
def condition_on_level(net: Network, level: int, chances: Floats, outcomes: Floats) -> None:
    """Carry the chances of a level's nodes down to the next level.

    `outcomes[UP]` gets the chances if the level's subsystem works, and `outcomes[DOWN]` if it
    fails.
    """
    first, following = net.nodes[level], net.nodes[level + 1]
    for v in range(net.nodes[level + 2] - following):
        outcomes[UP, v] = outcomes[DOWN, v] = 0.0
    for v in range(following - first):
        outcomes[UP, net.links[first + v, UP]] += chances[v]
        outcomes[DOWN, net.links[first + v, DOWN]] += chances[v]


@helper
def sweep_down(net: Network, odds: Floats, reach: Floats) -> None:
    """Fill `reach` with the chance of reaching each node, given each level's odds."""
    for node in range(len(reach)):
        reach[node] = node == ROOT
    for level in range(len(odds)):
        following = net.nodes[level + 1]
        for node in range(net.nodes[level], following):
            reach[following + net.links[node, UP]] += reach[node] * odds[level, UP]
            reach[following + net.links[node, DOWN]] += reach[node] * odds[level, DOWN]


@helper
def sweep_up(
    net: Network, odds: Floats, terminals: Floats, value: Floats, conditional: Floats
) -> None:
    """Turn `value` from the chance of reaching each node into the score from that node.

    `conditional[l]` gets the score of the design if the subsystem of level l works, and if it
    fails.
    """
    value[len(value) - 2 + FAILED], value[len(value) - 2 + WORKS] = (
        terminals[FAILED],
        terminals[WORKS],
    )
    for level in range(len(odds) - 1, -1, -1):
        following, if_up, if_down = net.nodes[level + 1], 0.0, 0.0
        for node in range(net.nodes[level], following):
            up = value[following + net.links[node, UP]]
            down = value[following + net.links[node, DOWN]]
            if_up, if_down = if_up + value[node] * up, if_down + value[node] * down
            value[node] = odds[level, UP] * up + odds[level, DOWN] * down
        conditional[level, UP], conditional[level, DOWN] = if_up, if_down


@kernel
def _sweep_both_ways(
    net: Network, odds: Floats, terminals: Floats, value: Floats, conditional: Floats
) -> None:
    sweep_down(net, odds, value)
    sweep_up(net, odds, terminals, value, conditional)


def node_scores(net: Network, design: Ints, terminals: Floats) -> Floats:
    """A design's score from each node on. That of ROOT is the score of the whole design."""
    value, conditional = np.empty(len(net.links)), np.empty((len(design), 2))
    _sweep_both_ways(net, net.odds[design], terminals, value, conditional)
    return value
