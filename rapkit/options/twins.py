"""Twins as one choice: an option gives them all the same counts, and each its own loss."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.dominance import undominated_rows


class JointTable(NamedTuple):
    """The options of some twins, or of one subsystem that has none."""

    counts: Ints
    losses: Floats  # option x twin
    uses: Ints  # option x twin x resource

    @property
    def use(self) -> Ints:
        return np.asarray(self.uses.sum(axis=1))

    def only(self, rows: Ints) -> "JointTable":
        return JointTable(self.counts[rows], self.losses[rows], self.uses[rows])

    def of_twin(self, place: int) -> OptionTable:
        return OptionTable(self.counts, self.losses[:, place], self.uses[:, place])


def joint_table(tables: Sequence[OptionTable], limit: Ints) -> JointTable:
    """The counts that all these tables hold, where the uses together are within the limits."""
    keys = [_as_keys(table.counts) for table in tables]
    shared = reduce(np.intersect1d, keys)
    rows = [np.intersect1d(own, shared, return_indices=True)[1] for own in keys]
    aligned = list(map(OptionTable.only, tables, rows))
    losses = np.column_stack([table.loss for table in aligned])
    joint = JointTable(aligned[0].counts, losses, np.stack([t.use for t in aligned], axis=1))
    return joint.only(np.flatnonzero((joint.use <= limit).all(axis=1)))


def listed_twins(parts: Catalogue, twins: Sequence[int]) -> JointTable:
    """Twins are always listed, since an option that one could do without may suit another."""
    kinds = parts.first[twins[0] + 1] - parts.first[twins[0]]
    tables = [parts.listed.only(slice(parts.rows[i], parts.rows[i + 1])) for i in twins]
    return joint_table([t._replace(counts=t.counts[:, :kinds]) for t in tables], parts.limit)


def undominated_in_all(use: Ints, losses: Floats, watch: Watch, margin: float = 0.0) -> Ints:
    """`undominated_rows`, where a row has several losses."""
    _, *others = {column.tobytes(): column for column in losses.T}.values()  # without repeats
    ranks = [np.sort(column).searchsorted(column) for column in others]
    return undominated_rows(np.column_stack((use, *ranks)), losses[:, 0].copy(), watch, margin)


def _as_keys(counts: Ints) -> Ints:
    """Each row as one value, which can be sorted and compared."""
    return np.ascontiguousarray(counts).view(f"V{8 * counts.shape[1]}").ravel()
