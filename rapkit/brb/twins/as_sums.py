"""Twins in the engine for a few sums: the first of them takes an option for all."""

import math

import numpy as np

from rapkit.brb.search import Search
from rapkit.brb.sums.best_first.search import BestFirst
from rapkit.brb.sums.objective import NO_SUM, Sums
from rapkit.model.structure.twins import Twins
from rapkit.options.catalogue import Catalogue, OptionTable, with_tables
from rapkit.options.twins import listed_twins, undominated_in_all
from rapkit.options.workspace import prepared_walk


def search_twins_as_sums(sums: Sums, twins: Twins, parts: Catalogue, search: Search) -> None:
    """The first twin's options have all the uses, and a loss in the sum of each twin.

    The others are left one option, which uses and loses nothing.
    """
    owners = [[*dict.fromkeys(sums.owner[list(members)].tolist())] for members in twins]
    also = np.full((len(sums.owner), max(map(len, owners)) - 1), NO_SUM)
    tables, further, source = {}, {}, np.arange(len(parts.works))
    for (leader, *followers), own in zip(twins, owners, strict=True):
        joint = listed_twins(parts, [leader, *followers])
        losses = joint.losses @ (sums.owner[[leader, *followers], None] == own)
        if not len(rows := undominated_in_all(joint.use, losses, search.watch)):
            search.raise_floor(math.inf)
            return
        tables[leader] = OptionTable(joint.counts[rows], losses[rows, 0], joint.use[rows])
        further[leader], also[leader, : len(own) - 1] = losses[rows, 1:], own[1:]
        for i in followers:
            tables[i] = OptionTable(0 * joint.counts[:1], np.zeros(1), 0 * joint.use[:1])
            source[parts.first[i] : parts.first[i + 1]] += parts.first[leader] - parts.first[i]
    parts, inner = with_tables(parts, tables), search.relayed(lambda design: design[source])
    tree = BestFirst(parts, prepared_walk(parts), sums._replace(also=also), inner)
    tree.run(np.zeros(len(parts.limit)), further)
    search.stages = inner.stages
