"""Tallies over copies and near-copies, for the tree to branch on: of each type, and each option.

Forbid one near-copy an option, and the relaxation gives it to the next at almost no cost; forbid
them all to take it more than so often, and it cannot. A tally is a pair of extra resources, for
"at most" and "at least". Their limits bind only once a branch has lowered them, so which
subsystems count as near-copies changes the time that a search takes, never its result.
"""

from collections.abc import Iterator

import numpy as np

from rapkit.brb.sums.depth_first.shortlist import NONE, Shortlist
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue

ALIKE = 0.08  # each type of a near-copy uses within this share of the other's
FEWEST = 4  # near-copies that are worth a tally
MOST_TRIED = 60  # subsystems whose near-copies are sought, since each takes a pass over all
MOST_TALLIES = 24  # each makes every node dearer


def with_tallies(parts: Catalogue, listed: Shortlist, prices: Floats) -> Shortlist:
    """The types come first, then the options of least reduced cost."""
    options, sizes = listed.options, np.diff(listed.start)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    reduced = options.loss[: len(owner)] + options.use[: len(owner)] @ prices
    reduced -= reduced[listed.start[owner]]
    found: list[tuple[float, Ints]] = []
    for members in _near_copies(parts, listed):
        inside = np.isin(owner, members)
        counts = options.counts[: len(owner)] * inside[:, None]
        found += [(-1.0, column) for column in counts.T if column.any()]
        if np.count_nonzero(listed.twin[members] == NONE) < FEWEST:
            continue  # twins are one group, and the tree counts their options already
        kinds = np.unique(counts, axis=0, return_inverse=True)[1].ravel()
        for kind in np.flatnonzero(np.bincount(kinds[inside]) >= FEWEST):
            takes = inside & (kinds == kind)
            found.append((np.sort(reduced[takes])[FEWEST - 1], takes.astype(np.int64)))
    if not found:
        return listed
    found.sort(key=lambda pair: pair[0])
    tallies = np.column_stack([column for _, column in found[:MOST_TALLIES]])
    room = np.repeat(len(sizes) * tallies.max(axis=0), 2)
    tallies -= tallies[listed.start[owner]]
    pairs = np.stack((tallies, -tallies), axis=2).reshape(len(owner), -1)
    use = np.column_stack((options.use[: len(owner)], pairs))
    return listed._replace(options=options._replace(use=use), room=np.append(listed.room, room))


def _near_copies(parts: Catalogue, listed: Shortlist) -> Iterator[Ints]:
    kinds = np.diff(parts.first)
    left = np.flatnonzero(np.diff(listed.start) > 1)
    strength = -np.log(np.maximum(parts.fails, 1e-300))
    for _ in range(MOST_TRIED):
        if len(left) < FEWEST:
            return
        same = left[kinds[left] == kinds[left[0]]]
        types = parts.first[same, None] + np.arange(kinds[left[0]])
        uses, strengths = parts.use[types], strength[types]
        is_near = (abs(uses - uses[0]) <= ALIKE * uses[0]).all(axis=(1, 2))
        is_near &= (abs(strengths - strengths[0]) <= 4 * ALIKE * strengths[0]).all(axis=1)
        if uses[0].any() and np.count_nonzero(is_near) >= FEWEST:
            yield same[is_near]
        left = np.setdiff1d(left, same[is_near], assume_unique=True)
