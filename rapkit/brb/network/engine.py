"""The network engine: a quick depth-first search, and then two stronger methods in turns."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import count

import numpy as np

from rapkit.brb.network.best_first import BestFirst
from rapkit.brb.network.cut_bound import Options
from rapkit.brb.network.cut_sets import as_arrays
from rapkit.brb.network.heuristics.annealing import anneal
from rapkit.brb.network.heuristics.local_search import improve
from rapkit.brb.network.interior_point import relax
from rapkit.brb.network.layout import lay_out
from rapkit.brb.network.restarts import affordable_cells, bounds_by_restarts
from rapkit.brb.network.scores import design_loss, terminals_for
from rapkit.brb.network.state import DepthFirst, State
from rapkit.brb.search import Search
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import Diagram, sifted
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.tables import build_tables

QUICK_WORK = 150_000
FEWEST_PASSES = 120  # of annealing: many short runs find more than a few long ones
PROMISING = 1.3  # times the incumbent's loss: a run that ends under it is worth a local search
LARGE = 16  # subsystems
LAGGING_PENALTY = 8  # a method whose lower bound is far behind gets this many times less work


def search_network(diagram: Diagram, parts: Catalogue, search: Search) -> None:
    """On a large network, the end of a time limit that is running out goes to annealing."""
    tables = build_tables(parts, search.watch)
    prove = partial(search_tables, diagram, tables, parts.limit, search)
    if len(tables) >= LARGE and search.finishes_early(prove, 0.05):
        return
    if len(tables) < LARGE or search.best is None:
        prove()
    else:
        _anneal_until_stopped(State(diagram, tables, parts.limit, search), parts.first)


def _anneal_until_stopped(state: State, first: Ints) -> None:
    search, net = state.search, state.net
    for run in count():
        if search.settled:
            return
        assert search.best is not None
        counts = np.split(search.best, first[1:-1])
        rows = [
            (state.tables[i].counts == counts[i]).all(axis=1).argmax() for i in state.diagram.order
        ]
        found = search.watch.call(anneal, net, net.options[:-1] + rows, FEWEST_PASSES + run, run)
        if design_loss(net, found) < PROMISING * search.loss:
            state.accept(found)


def compile_heuristics(diagram: Diagram, is_large: bool) -> None:
    """A tiny problem is settled before it needs them."""
    none = np.zeros((1, 1), np.int64)
    tables = [OptionTable(none, np.ones(1), none)] * len(diagram.order)
    net = lay_out(diagram, tables, none[0])
    options = Options(np.arange(2), none[0], np.ones(1), np.full((1, 1), 2.0))
    relax(as_arrays([1], 1), options, math.inf, Watch())
    Watch().call(improve, net, terminals_for(1.0), net.options[:-1].copy(), 1)
    if is_large:
        Watch().call(anneal, net, net.options[:-1].copy(), 1, 0)


def search_tables(diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search) -> None:
    """Search over given option tables, each of which has its most reliable option first."""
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
    """The dual price of each resource, in log unreliability per unit; None if nothing fits."""
    state = _start(diagram, tables, limit, search)
    return BestFirst(state).prices if state else None


def _start(
    diagram: Diagram, tables: list[OptionTable], limit: Ints, search: Search
) -> State | None:
    """The shared state of a new search, or None if some subsystem has no option that fits."""
    if not all(len(table.loss) for table in tables):
        return None
    state = State(diagram, tables, limit, search)
    fits = state.net.extra <= state.net.spare
    return state if all(fits[span].all(axis=1).any() for span in state.net.spans()) else None


def _try_quickly(state: State) -> None:
    """Find a first incumbent, and settle an easy problem before anything costly is set up."""
    equal_prices: Floats = 1 / np.maximum(state.net.spare, 1)
    attempt = DepthFirst(state, state.net, equal_prices, affordable_cells(state, QUICK_WORK // 4))
    state.raise_bound(attempt.lower_bound)
    attempt.advance(QUICK_WORK)
    state.raise_bound(attempt.lower_bound)


def _take_turns(state: State, best_first: BestFirst) -> None:
    """Share the work between the two methods until a lower bound reaches the cutoff."""
    methods: list[Iterator[float]] = [
        bounds_by_restarts(state, best_first.prices),
        best_first.lower_bounds(),
    ]
    spent, bounds = [0.0, 0.0], [0.0, 0.0]
    while not state.search.settled and max(bounds) < state.cutoff:
        turn, before = spent.index(min(spent)), state.work
        if (lower_bound := next(methods[turn], None)) is None:
            spent[turn] = math.inf
            continue
        bounds[turn] = max(bounds[turn], lower_bound)
        state.raise_bound(lower_bound)
        is_lagging = bounds[turn] < max(bounds) / 10
        spent[turn] += (state.work - before) * (LAGGING_PENALTY if is_lagging else 1)
