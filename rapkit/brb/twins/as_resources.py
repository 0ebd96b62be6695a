"""Twins in any structure: the network engine, with a made-up resource for each twin.

Each option of some twins gets a rank. A twin uses its own resource by its option's rank, and the
next twin's resource by the top rank less its own. With the top rank as the limit, no twin can
outrank the one before it, round the whole circle. So all take the same option.
"""

import math

import numpy as np

from rapkit.brb.network.engine import search_tables
from rapkit.brb.search import Search
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import Diagram
from rapkit.model.structure.twins import Twins
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.tables import build_tables
from rapkit.options.twins import listed_twins, undominated_in_all


def search_twins_in_network(
    diagram: Diagram, twins: Twins, parts: Catalogue, search: Search
) -> None:
    start, added = len(parts.limit), sum(map(len, twins))
    tables = [_widened(table, added) for table in build_tables(parts, search.watch)]
    limit = np.pad(parts.limit, (0, added))
    for members in twins:
        joint = listed_twins(parts, members)
        joint = joint.only(undominated_in_all(joint.use, joint.losses, search.watch))
        if not len(joint.counts):
            search.raise_floor(math.inf)
            return
        ranks, own = _ranks(joint.losses), start + np.arange(len(members))
        limit[own] = top = ranks.max()
        # With the real uses shared out evenly, twins gain less by differing, so bounds are tighter.
        shares = (joint.use[:, None] + np.arange(len(members))[:, None]) // len(members)
        joint = joint._replace(uses=shares)
        for place, i in enumerate(members):
            table = _widened(joint.of_twin(place), added)
            table.use[:, own[place]], table.use[:, own[(place + 1) % len(own)]] = ranks, top - ranks
            tables[i] = table.only(table.loss.argsort(kind="stable"))
        start += len(members)
    search_tables(diagram, tables, limit, search)


def _widened(table: OptionTable, resources: int) -> OptionTable:
    return table._replace(use=np.pad(table.use, ((0, 0), (0, resources))))


def _ranks(losses: Floats) -> Ints:
    """All differ. They are spaced as the log losses are, which keeps the engine's bounds tight."""
    strength = -np.log(np.maximum(losses, 1e-300)).mean(axis=1)
    spaced = np.round(1000 * (strength - strength.min())).astype(np.int64)
    return np.asarray(spaced + spaced.argsort().argsort())
