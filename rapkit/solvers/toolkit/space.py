"""A problem as a box of numbers, for optimisers that know nothing of subsystems."""

from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from rapkit.errors import InputError
from rapkit.formats.designs import evaluate_design
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Solution
from rapkit.model.structure.twins import leaders_of
from rapkit.solvers.ledger import Ledger
from rapkit.solvers.toolkit.chosen_scoring import ChosenScorer

SHARPNESS = 4  # the power of the weights; good designs seldom mix many types


class Space:
    """A vector holds each subsystem's number of units, then weights, then reliabilities to choose.

    A subsystem with several types has a weight for each, from 0 to 1. Its units are shared out by
    them, or go to the heaviest if it may not mix. So every vector keeps to the rules, but for
    stock. A subsystem with `same_as` copies its twin, and its own entries have no effect. Entries
    are clipped to `lower` and `upper`, and rounded where `integer` is set.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, problem = ledger, ledger.problem
        self._types = [c for subsystem in problem.subsystems for c in subsystem.components]
        kinds = np.array([len(subsystem.components) for subsystem in problem.subsystems])
        self._rows = [slice(*pair) for pair in pairwise([0, *accumulate(kinds.tolist())])]
        self._is_type = np.arange(kinds.max()) < kinds[:, None]
        self._is_weighed = self._is_type & (kinds > 1)[:, None]
        self._leaders = leaders_of(problem.twins, len(kinds)) if problem.twins else slice(None)
        self._mixes = np.array([[rule.mixing] for rule in problem.rules])
        self._chosen = {
            t: c.reliability_range for t, c in enumerate(self._types) if c.reliability_range
        }
        units = [(rule.least, rule.most) for rule in problem.rules]
        self._weights = slice(len(units), len(units) + int(self._is_weighed.sum()))
        weights = [(0, 1)] * (self._weights.stop - len(units))
        self._bounds = np.array([*units, *weights, *self._chosen.values()], float).T
        self.lower, self.upper = self._bounds.copy()
        self.integer = np.arange(len(self.lower)) < len(units)

    @property
    def start(self) -> Floats | None:
        """The start design, if one was given."""
        return None if self._ledger.start is None else self.encode(self._ledger.start)

    def evaluate(self, vectors: Any, *, nines: bool = False) -> Floats:
        """Score one vector or a batch, as `run.evaluate` scores designs. Higher is better."""
        batch, single = self._read(vectors)
        if self._chosen:
            scores = self._ledger.spend(batch, self._score, self.decode, nines)
        else:
            scores = self._ledger.evaluate(self._counts(batch), nines)
        return scores[0] if single else scores

    def decode(self, vector: Any) -> Any:
        """The design that a vector stands for, fit to be returned, offered or certified.

        That is its counts or, where r is chosen, a dictionary of `counts` and `reliabilities`.
        """
        batch, single = self._read(vector)
        if not single:
            raise InputError("space.decode got a batch. Give one vector.")
        counts = self._nested(self._counts(batch)[0].tolist())
        if not self._chosen:
            return counts
        reliabilities = [component.reliability for component in self._types]
        chosen = batch[0, self._weights.stop :].tolist()
        for (t, ends), r in zip(self._chosen.items(), chosen, strict=True):
            # An end of the range is taken as written, since it may have more digits than a float.
            reliabilities[t] = ends[ends.index(r)] if r in ends else r
        return {"counts": counts, "reliabilities": self._nested(reliabilities)}

    def encode(self, design: Any) -> Floats:
        """A vector that stands for a design."""
        solution = evaluate_design(self._ledger.problem, design)
        reliabilities = list(chain.from_iterable(solution.reliabilities or ()))
        rows = [row for row in solution.counts if len(row) > 1]
        weights = [(count / max(1, *row)) ** (1 / SHARPNESS) for row in rows for count in row]
        chosen = [reliabilities[t] for t in self._chosen]
        return np.array([*map(sum, solution.counts), *weights, *chosen], float)

    @cached_property
    def _scorer(self) -> ChosenScorer:
        return ChosenScorer(self._ledger.problem)

    def _score(self, batch: Floats) -> tuple[Floats, Floats]:
        def exactly(row: int) -> Solution:
            return evaluate_design(self._ledger.problem, self.decode(batch[row]))

        return self._scorer.score(self._counts(batch), batch[:, self._weights.stop :], exactly)

    def _nested(self, flat: list[Any]) -> tuple[tuple[Any, ...], ...]:
        return tuple(tuple(flat[row]) for row in self._rows)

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
        """Each vector's counts, end to end. Rounding running totals keeps a subsystem's sum."""
        units = np.rint(batch[:, : self._weights.start])[:, self._leaders]
        if not self._is_weighed.any():
            return units.astype(np.int64)
        weights = np.zeros((len(batch), *self._is_type.shape))
        weights[:, self._is_weighed] = batch[:, self._weights]
        weights = weights[:, self._leaders]
        is_heaviest = np.arange(weights.shape[2]) == weights.argmax(axis=2)[..., None]
        shares = np.where(self._mixes, weights**SHARPNESS + 1e-300 * is_heaviest, is_heaviest)
        shares = shares.cumsum(axis=2)
        totals = np.rint(shares / shares[..., -1:] * units[..., None]).astype(np.int64)
        counts: Ints = np.diff(totals, axis=2, prepend=0)[:, self._is_type]
        return counts
