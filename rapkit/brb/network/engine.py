"""The network engine: a quick depth-first search, and then two stronger methods by turns."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rapkit.brb.network.best_first import BestFirst
from rapkit.brb.network.restarts import affordable_cells, floors_by_restarts
from rapkit.brb.network.state import DepthFirst, State
from rapkit.brb.search import Search
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import Diagram, sifted
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.tables import build_tables

QUICK_WORK = 150_000
HANDICAP = 8  # on the turns of a method whose floor is far behind


def search_network(diagram: Diagram, parts: Catalogue, search: Search) -> None:
    search_tables(diagram, build_tables(parts, search.watch), parts.limit, search)


def search_tables(diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search) -> None:
    """Each table has its most reliable option first."""
    if (state := _start(diagram, tables, limit, search)) is None:
        search.raise_floor(math.inf)
        return
    try:
        _try_quickly(state)
        if search.settled:
            return
        if (narrower := _sifted(diagram)).size < diagram.size:
            state = State(narrower, tables, limit, search)
        best_first = BestFirst(state)
        if search.floor < search.hint < search.cutoff:
            state.hint, search.hint_effect = search.hint, "it ruled out designs from the start"
            _take_turns(state, best_first)
            if not search.settled:
                state.hint = math.inf
                search.hint_effect = "the search had to be repeated without it"
        _take_turns(state, best_first)
    finally:
        search.stages = state.stages()


_sifted = lru_cache(maxsize=4)(sifted)


def relaxed_prices(
    diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search
) -> Floats | None:
    """What a unit of each resource is worth, in logs of unreliability; None if nothing fits."""
    state = _start(diagram, tables, limit, search)
    return BestFirst(state).prices if state else None


def _start(
    diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search
) -> State | None:
    """None if some subsystem has no option that fits."""
    if not all(len(table.loss) for table in tables):
        return None
    state = State(diagram, tables, limit, search)
    fits = state.net.extra <= state.net.spare
    return state if all(fits[span].all(axis=1).any() for span in state.net.spans()) else None


def _try_quickly(state: State) -> None:
    """Find a first design, and settle an easy question before anything costly is set up."""
    even: Floats = 1 / np.maximum(state.net.spare, 1)
    attempt = DepthFirst(state, state.net, even, affordable_cells(state, QUICK_WORK // 4))
    state.prove(attempt.floor)
    attempt.advance(QUICK_WORK)
    state.prove(attempt.floor)


def _take_turns(state: State, best_first: BestFirst) -> None:
    """Share the work between the two methods until one has searched all under the ceiling."""
    methods: list[Iterator[float]] = [
        floors_by_restarts(state, best_first.prices),
        best_first.floors(),
    ]
    spent, floors = [0.0, 0.0], [0.0, 0.0]
    while not state.search.settled and max(floors) < state.ceiling:
        turn, before = spent.index(min(spent)), state.work
        if (floor := next(methods[turn], None)) is None:
            spent[turn] = math.inf
            continue
        floors[turn] = max(floors[turn], floor)
        state.prove(floor)
        spent[turn] += (state.work - before) * (HANDICAP if floors[turn] < max(floors) / 10 else 1)
