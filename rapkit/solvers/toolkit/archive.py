"""The non-dominated designs among all that a run has shown."""

from collections.abc import Sequence

import numpy as np
from moocore import is_nondominated

from rapkit.model.arrays import Floats, Ints
from rapkit.solvers.toolkit.batches import Batches

LEAST_PENDING = 5_000  # designs gathered before the dominated ones are dropped


class Archive:
    """A Pareto set in floating point. It may keep a design that exact arithmetic would drop."""

    def __init__(self, batches: Batches, resources: Sequence[str]) -> None:
        self._batches = batches
        self._columns = [batches.problem.resources.index(name) for name in resources]
        self._counts: list[Ints] = [np.empty((0, *batches.shape), np.int64)]
        self._losses: list[Floats] = [np.empty(0)]
        self._pending = 0

    def add(self, counts: Ints, losses: Floats) -> None:
        """An infeasible design has an infinite loss."""
        feasible = losses < np.inf
        self._counts.append(counts[feasible])
        self._losses.append(losses[feasible])
        self._pending += len(losses)
        if self._pending > max(LEAST_PENDING, len(self._losses[0])):
            self.designs()

    def designs(self) -> Ints:
        counts, losses = np.concatenate(self._counts), np.concatenate(self._losses)
        if len(losses):
            uses = self._batches.usage(counts)[:, self._columns]
            kept = is_nondominated(np.column_stack((losses, uses)))
            counts, losses = counts[kept], losses[kept]
        self._counts, self._losses, self._pending = [counts], [losses], 0
        return counts
