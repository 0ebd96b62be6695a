"""The dominance rule over a table's rows."""

import numpy as np

from rapkit.kernels.dominance import Points, undominated
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Flags, Floats, Ints


def undominated_rows(use: Ints, loss: Floats, watch: Watch, margin: float = 0.0) -> Ints:
    """The numbers of the rows that no other dominates, by rising loss.

    Of equal rows the first stays. With a `margin`, so does every row that close to its better.
    """
    if not len(loss):
        return np.empty(0, np.int64)
    rows, opens = _grouped_by_use(use)
    group, losses = np.cumsum(opens) - 1, loss[rows]
    least = np.minimum.reduceat(losses, np.flatnonzero(opens))
    close = losses * (1 - margin) - margin * 1e-280 <= least[group]
    rows = rows[close]
    if not margin:
        rows = np.minimum.reduceat(rows, np.flatnonzero(np.diff(group[close], prepend=-1)))
    points = Points(np.ascontiguousarray(np.column_stack((use[rows], rows))), loss[rows])
    keep = watch.call(undominated, points, len(rows), margin)
    kept = np.sort(points.rows[keep, -1])
    return kept[np.argsort(loss[kept], kind="stable")]


def _grouped_by_use(use: Ints) -> tuple[Ints, Flags]:
    """Row numbers with equal uses together, and a flag on the first of each group."""
    base = int(use.max()) + 1
    if base ** use.shape[1] < 2**62:  # one key sorts several times faster than many
        keys = use @ base ** np.arange(use.shape[1])
        rows = keys.argsort()
        return rows, np.diff(keys[rows], prepend=-1) != 0
    rows = np.lexsort(use.T)
    return rows, np.count_nonzero(np.diff(use[rows], axis=0, prepend=-1), axis=1) > 0
