"""Listing a subsystem's options in shells: those of least value first, and then the next.

This is how the search branches on a subsystem that has too many options within the gap. One child
gets a shell. The other stands for all options beyond it, and its bound is higher by the shell's
width, so it is often never taken up.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.search import Search
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Floats
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import WALK_ERROR, list_options
from rapkit.options.workspace import NO_ROOM, Query, Walk, new_options

FIRST_SHELL = 100  # options at most


class Unlisted(NamedTuple):
    """The options of a subsystem that are still to be listed, at the prices of one node.

    Prices and values are in units of the subsystem's own loss, which counts `weight` times.
    """

    subsystem: int
    prices: Floats
    weight: float
    bound: float  # that these prices gave the node
    least: float  # no less than the least value of any option
    max_loss: float
    listed_to: float = -math.inf  # the options of a smaller value have been listed
    listed: int = 0  # how many they were

    @property
    def bound_beyond(self) -> float:
        """A bound on the designs that take one of these options."""
        return self.bound + max(0.0, self.listed_to - self.least) * self.weight * (1 - WALK_ERROR)


def next_shell(
    parts: Catalogue, walk: Walk, rest: Unlisted, cutoff: float, search: Search
) -> tuple[OptionTable, Unlisted | None]:
    """The next options, and those beyond them, unless none of those can come under the cutoff."""
    gap = (cutoff - rest.bound) * (1 + 5 * WALK_ERROR) / rest.weight + 1e-300
    most, room = rest.least + gap, 4 * rest.listed + FIRST_SHELL
    while True:
        found = new_options(room, walk)
        query = Query(rest.subsystem, most * (1 + WALK_ERROR), rest.max_loss, False)
        made = search.watch.call(list_options, parts, walk, rest.prices, query, found)
        found = found.only(slice(room if made == NO_ROOM else made))
        values = found.loss + (found.use * rest.prices).sum(axis=1)
        new = np.flatnonzero((rest.listed_to <= values) & (values < most))
        if made != NO_ROOM:
            break
        if found.counts.nbytes > search.max_bytes // 8:
            raise Stopped("memory")
        distinct = np.unique(values[new])
        if len(distinct) > 1:
            most = distinct[len(distinct) // 2]
        else:  # no narrower shell can tell apart options that tie
            room *= 2
    beyond = rest._replace(listed_to=most, listed=made)
    return found.only(new), beyond if most < rest.least + gap else None
