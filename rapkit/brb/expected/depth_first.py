"""Shared conditions in any structure: depth first through its decision diagram.

A partial design is summed up by the chance of reaching each node of its level, in each case. Its
bound is the network engine's budget bound, with a table for each case.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rapkit.brb.expected.choices import Choices, Options, design_of
from rapkit.brb.network.budget_bound import SLACK, budget_table
from rapkit.brb.network.engine import search_tables
from rapkit.brb.network.layout import DOWN, UP, Network, condition_on_level, lay_out
from rapkit.brb.network.scores import UNRELIABILITY
from rapkit.brb.network.state import ROUNDING
from rapkit.brb.search import Search
from rapkit.kernels.jit import helper, kernel
from rapkit.kernels.watch import SPENT, Stopped, Watch, halted
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import ROOT, Diagram
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.listing import losses

UNLISTED = -1
MOST_CELLS, TABLE_NUMBERS = 512, 4_000_000  # of the budget, and in all its tables together
TURN = 3_000_000  # the work between two reports of the bound
GUESS_SECONDS = 2.0


class _Cases(NamedTuple):
    """The network in every case. Its own `odds` are not used."""

    net: Network
    odds: Floats  # option x case x (UP, DOWN)
    leaders: Ints  # by level: that of its first twin, or itself
    weights: Floats  # how many cells a unit of each resource costs
    best: Floats  # cells left x case x node: the least unreliability from there


class _Stack(NamedTuple):
    level: Ints  # one number: -1 when the search is over, and the depth at a full design
    design: Ints  # by level, a row of the network
    chances: Floats  # level x case x node
    outcomes: Floats  # level x case x (UP, DOWN) x node of the next level
    left: Ints  # by level: the resources left
    open: Ints  # by level: how many options it has still to try
    listed: Ints  # those options, from the level's first row on
    bounds: Floats  # and their bounds


def search_depth_first(
    diagram: Diagram, choices: Choices, parts: Catalogue, search: Search
) -> None:
    """Minimise the unreliability."""
    whole = choices.of(parts, search.watch)
    choices.cases.check_size(max(choice.size for choice in whole))
    made = [choice.options(parts.limit, search.watch) for choice in whole]
    if not all(len(options.use) for options in made):
        search.raise_floor(math.inf)
        return
    tree = _Tree(diagram, made, choices.cases.shares, parts.limit, search)
    tree.advance()
    if not search.settled and not choices.smaller.twins:
        tree.guess()
    while not search.settled:
        tree.advance()


class _Tree:
    def __init__(
        self, diagram: Diagram, made: Sequence[Options], shares: Floats, limit: Ints, search: Search
    ) -> None:
        self.diagram, self.made, self.shares, self.limit = diagram, made, shares, limit
        self.search, self.tables = search, _by_place(made)
        level_of = {place: level for level, place in enumerate(diagram.order)}
        self.levels = [min(map(level_of.__getitem__, choice.places)) for choice in made]
        leaders = np.empty(len(level_of), np.int64)
        for choice, level in zip(made, self.levels, strict=True):
            leaders[[level_of[place] for place in choice.places]] = level
        loss = np.concatenate([self.tables[place].loss for place in diagram.order])
        odds = np.stack((np.exp(-loss), -np.expm1(-loss)), axis=2)
        net = lay_out(diagram, [t._replace(loss=t.loss[:, 0]) for t in self.tables], limit)
        self.cases = _Cases(net, odds, leaders, *self._budgets(net))
        depth, rows, shape = net.depth, len(odds), (net.depth + 1, len(shares))
        self.stack = _Stack(
            np.array([0 if (net.spare >= 0).all() else -1]),
            np.zeros(depth, np.int64),
            np.zeros((*shape, net.width)),
            np.zeros((*shape, 2, net.width)),
            np.tile(net.spare, (depth + 1, 1)),
            np.full(depth + 1, UNLISTED),
            np.zeros(rows, np.int64),
            np.zeros(rows),
        )
        self.stack.chances[0, :, ROOT] = shares

    def advance(self) -> None:
        """Search for one turn, and pass on the designs and the bound."""
        search, stack, net, work = self.search, self.stack, self.cases.net, 0
        while work < TURN and stack.level[0] >= 0 and not search.settled:
            search.watch.call(_descend, self.cases, stack, search.cutoff, TURN)
            work += search.watch.work + 1000
            if stack.level[0] == net.depth:
                stack.level[0] -= 1
                self._offer(stack.design)
        least = search.cutoff
        for first, count in zip(net.options, stack.open[: stack.level[0] + 1], strict=False):
            least = stack.bounds[first : first + count].min(initial=least) if count >= 0 else 0.0
        search.raise_floor(least * (1 - ROUNDING))
        search.watch.tick()

    def guess(self) -> None:
        """Offer the best design for subsystems that fail independently, with their mean odds."""
        search, tables = self.search, []
        for table in self.tables:
            odds = np.exp(-table.loss) @ self.shares, -np.expm1(-table.loss) @ self.shares
            tables.append(_most_reliable_first(table, losses(*odds)))
        inner = Search(Watch(min(GUESS_SECONDS, search.watch.seconds_left / 3)), search.max_bytes)
        with suppress(Stopped):
            search_tables(self.diagram, tables, self.limit, inner)
        if inner.best is not None:
            self._offer(self.cases.net.options[:-1] + inner.best[list(self.diagram.order)])

    def _offer(self, design: Ints) -> None:
        net, odds = self.cases.net, self.cases.odds[design]
        fails = np.tile(UNRELIABILITY[:, None], len(self.shares))
        for level in reversed(range(net.depth)):
            up, down = net.links[net.nodes[level] : net.nodes[level + 1]].T
            fails = odds[level, :, UP] * fails[up] + odds[level, :, DOWN] * fails[down]
        rows = (design - net.options[:-1])[self.levels]
        self.search.offer(design_of(self.made, rows), float(fails[ROOT] @ self.shares))

    def _budgets(self, net: Network) -> tuple[Floats, Floats]:
        cells = max(2, min(MOST_CELLS, TABLE_NUMBERS // (len(net.links) * len(self.shares))))
        prices, found = 1 / np.maximum(net.spare, 1), []
        for case in range(len(self.shares)):
            tables = [_most_reliable_first(table, table.loss[:, case]) for table in self.tables]
            own = lay_out(self.diagram, tables, self.limit)
            found.append(budget_table(own, prices, UNRELIABILITY, cells, self.search.watch))
        return found[0].weights, np.stack([own.best.T for own in found], axis=1).copy()


def _by_place(made: Sequence[Options]) -> list[OptionTable]:
    """Tables with a loss for each case. Twins share their uses evenly, which tightens the bound."""
    tables = {}
    for choice in made:
        for at, place in enumerate(choice.places):
            use = (choice.use + at) // len(choice.places)
            tables[place] = OptionTable(choice.counts, choice.losses[:, at], use)
    return [tables[place] for place in sorted(tables)]


def _most_reliable_first(table: OptionTable, loss: Floats) -> OptionTable:
    """The table with these losses. An option's one count is its row in `table`."""
    rows = loss.argsort(kind="stable")
    return OptionTable(rows[:, None], loss[rows], table.use[rows])


@kernel
def _descend(cases: _Cases, stack: _Stack, cutoff: float, work: int, meter: Ints) -> None:
    """Search until a design comes under `cutoff`, no node is left, or the work is used up."""
    level = stack.level[0]
    while 0 <= level < len(stack.design):
        if stack.open[level] == UNLISTED:
            _list_options(cases, stack, level, cutoff, meter)
        if meter[SPENT] > work or halted(meter):
            break
        meter[SPENT] += 1 + stack.open[level] // 16
        level += 1 if _take_best(cases, stack, level, cutoff) else -1
    stack.level[0] = level


@helper
def _list_options(cases: _Cases, stack: _Stack, level: int, cutoff: float, meter: Ints) -> None:
    net, outcomes, left = cases.net, stack.outcomes[level], stack.left[level]
    first, end, leader = net.options[level], net.options[level + 1], cases.leaders[level]
    following, width = net.nodes[level + 1], net.nodes[level + 2] - net.nodes[level + 1]
    for case in range(len(outcomes)):
        condition_on_level(net, level, stack.chances[level, case], outcomes[case])
    kept = start = first
    if leader != level:
        start = first + stack.design[leader] - net.options[leader]
        end = start + 1
    for option in range(start, end):
        fits, cells = True, 0.0
        for r in range(len(left)):
            fits &= net.extra[option, r] <= left[r]
            cells += cases.weights[r] * (left[r] - net.extra[option, r])
        if not fits:
            continue
        best, bound = cases.best[min(int(cells * (1 + SLACK)), len(cases.best) - 1)], 0.0
        for case in range(len(outcomes)):
            up = down = 0.0
            for v in range(width):
                up += outcomes[case, UP, v] * best[case, following + v]
                down += outcomes[case, DOWN, v] * best[case, following + v]
            bound += cases.odds[option, case, UP] * up + cases.odds[option, case, DOWN] * down
        meter[SPENT] += 1 + len(outcomes) * width // 32
        if bound < cutoff:
            stack.listed[kept], stack.bounds[kept] = option, bound
            kept += 1
    stack.open[level] = kept - first


@helper
def _take_best(cases: _Cases, stack: _Stack, level: int, cutoff: float) -> bool:
    """Extend the partial design by the listed option of least bound, if one is under `cutoff`."""
    net, bounds, outcomes = cases.net, stack.bounds, stack.outcomes[level]
    best, last = net.options[level], net.options[level] + stack.open[level] - 1
    for at in range(best, last + 1):
        best = at if bounds[at] < bounds[best] else best
    if last < best or bounds[best] >= cutoff:
        return False
    option = stack.design[level] = stack.listed[best]
    stack.listed[best], bounds[best] = stack.listed[last], bounds[last]
    stack.open[level], stack.open[level + 1] = stack.open[level] - 1, UNLISTED
    for case in range(len(outcomes)):
        works, fails = cases.odds[option, case, UP], cases.odds[option, case, DOWN]
        for v in range(net.nodes[level + 2] - net.nodes[level + 1]):
            chance = works * outcomes[case, UP, v] + fails * outcomes[case, DOWN, v]
            stack.chances[level + 1, case, v] = chance
    for r in range(len(net.spare)):
        stack.left[level + 1, r] = stack.left[level, r] - net.extra[option, r]
    return True
