"""The network engine: a quick depth-first search, and then two stronger methods by turns."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rapkit.brb.network.boxes import Boxes
from rapkit.brb.network.dives import affordable_cells, floors_by_diving
from rapkit.brb.network.hunt import Dive, Hunt
from rapkit.brb.search import Search
from rapkit.model.arrays import Floats
from rapkit.model.diagram import Diagram, sifted
from rapkit.options.catalogue import Catalogue
from rapkit.options.tables import build_tables

QUICK_WORK = 150_000
HANDICAP = 8  # on the turns of a method whose floor is far behind


def search_network(diagram: Diagram, parts: Catalogue, search: Search) -> None:
    tables = build_tables(parts, search.watch)
    if not all(len(table.loss) for table in tables):
        search.raise_floor(math.inf)
        return
    hunt = Hunt(diagram, tables, parts.limit, search)
    fits = hunt.net.extra <= hunt.net.spare
    if not all(fits[span].all(axis=1).any() for span in hunt.net.spans()):
        search.raise_floor(math.inf)
        return
    try:
        _try_quickly(hunt)
        if search.settled:
            return
        if (narrower := _sifted(diagram)).size < diagram.size:
            hunt = Hunt(narrower, tables, parts.limit, search)
        boxes = Boxes(hunt)
        if search.floor < search.hint < search.cutoff:
            hunt.hint, search.hint_effect = search.hint, "it ruled out designs from the start"
            _take_turns(hunt, boxes)
            if not search.settled:
                hunt.hint, search.hint_effect = math.inf, "the search had to be repeated without it"
        _take_turns(hunt, boxes)
    finally:
        search.stages = hunt.stages()


_sifted = lru_cache(maxsize=4)(sifted)


def _try_quickly(hunt: Hunt) -> None:
    """Find a first design, and settle an easy question before anything costly is set up."""
    even: Floats = 1 / np.maximum(hunt.net.spare, 1)
    dive = Dive(hunt, hunt.net, even, affordable_cells(hunt, QUICK_WORK // 4))
    hunt.prove(dive.floor)
    dive.advance(QUICK_WORK)
    hunt.prove(dive.floor)


def _take_turns(hunt: Hunt, boxes: Boxes) -> None:
    """Share the work between the two methods until one has searched all under the ceiling."""
    methods: list[Iterator[float]] = [floors_by_diving(hunt, boxes.prices), boxes.floors()]
    spent, floors = [0.0, 0.0], [0.0, 0.0]
    while not hunt.search.settled and max(floors) < hunt.ceiling:
        turn, before = spent.index(min(spent)), hunt.work
        if (floor := next(methods[turn], None)) is None:
            spent[turn] = math.inf
            continue
        floors[turn] = max(floors[turn], floor)
        hunt.prove(floor)
        spent[turn] += (hunt.work - before) * (HANDICAP if floors[turn] < max(floors) / 10 else 1)
