"""A problem as a box of numbers, for optimisers that know nothing of subsystems."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from rapkit.errors import InputError
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import checked_counts
from rapkit.solvers.ledger import Ledger


class Space:
    """A vector holds a count for each type, end to end, and then each reliability to be chosen.

    Entries are clipped to `lower` and `upper`, and rounded where `integer` is set. A subsystem
    that may not mix types holds the one with the largest entry.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._problem = problem = ledger.problem
        self._evaluate = ledger.evaluate
        ends = [0, *accumulate(len(subsystem.components) for subsystem in problem.subsystems)]
        self._rows = [slice(*pair) for pair in pairwise(ends)]
        self._unmixed = [
            row
            for row, rule in zip(self._rows, problem.rules, strict=True)
            if not rule.mixing and row.stop - row.start > 1
        ]
        bounds = []
        for subsystem, rule in zip(problem.subsystems, problem.rules, strict=True):
            least = rule.least if len(subsystem.components) == 1 else 0
            stocks = [rule.most if c.stock is None else c.stock for c in subsystem.components]
            bounds += [(least, min(stock, rule.most)) for stock in stocks]
        self._types = len(bounds)
        self._bounds = np.array(bounds, float).T
        self.lower, self.upper = self._bounds.copy()
        self.integer = np.arange(len(bounds)) < self._types

    def evaluate(self, vectors: Any) -> Floats:
        """Score one vector or a batch, as `run.evaluate` scores designs. Higher is better."""
        batch, lone = self._read(vectors)
        scores = self._evaluate(self._counts(batch))
        return scores[0] if lone else scores

    def decode(self, vector: Any) -> Any:
        """The design that a vector stands for, fit to be returned, offered or certified."""
        batch, lone = self._read(vector)
        if not lone:
            raise InputError("space.decode got a batch. Give one vector.")
        counts = self._counts(batch)[0].tolist()
        return tuple(tuple(counts[row]) for row in self._rows)

    def encode(self, design: Any) -> Floats:
        """A vector that stands for a design."""
        return np.concatenate(checked_counts(self._problem, design), dtype=float)

    def _read(self, vectors: Any) -> tuple[Floats, bool]:
        size = len(self.integer)
        try:
            array = np.asarray(vectors, float)
        except (TypeError, ValueError):
            raise InputError(f"a vector is not all numbers. Give {size} in each.") from None
        if array.shape != (0,) and (array.ndim > 2 or array.shape[-1:] != (size,)):
            raise InputError(
                f"the vectors have shape {array.shape}. Give {size} numbers, or a row of as many "
                "for each vector."
            )
        if np.isnan(array).any():
            raise InputError("a vector holds NaN. Give numbers from space.lower to space.upper.")
        return array.reshape(-1, size).clip(*self._bounds), array.shape == (size,)

    def _counts(self, batch: Floats) -> Ints:
        counts = np.rint(batch[:, : self._types]).astype(np.int64)
        for row in self._unmixed:
            counts[:, row] *= np.arange(row.stop - row.start) == batch[:, row].argmax(1)[:, None]
        return counts
