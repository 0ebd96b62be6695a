"""A problem as a box of numbers, for optimisers that know nothing of subsystems."""

from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from rapkit.errors import InputError
from rapkit.formats.designs import evaluate_design
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Solution
from rapkit.solvers.ledger import Ledger

if TYPE_CHECKING:
    from rapkit.solvers.chosen_scoring import ChosenScorer


class Space:
    """A vector holds a count for each type, end to end, and then each reliability to be chosen.

    Entries are clipped to `lower` and `upper`, and rounded where `integer` is set. A subsystem
    that may not mix types holds the one with the largest entry.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, problem = ledger, ledger.problem
        self._types = [c for subsystem in problem.subsystems for c in subsystem.components]
        ends = [0, *accumulate(len(subsystem.components) for subsystem in problem.subsystems)]
        self._rows = [slice(*pair) for pair in pairwise(ends)]
        self._unmixed = [
            row
            for row, rule in zip(self._rows, problem.rules, strict=True)
            if not rule.mixing and row.stop - row.start > 1
        ]
        bounds: list[tuple[float, float]] = []
        for rule in problem.rules:
            least = rule.least if len(rule.each) == 1 else 0
            each = [rule.most if most is None else min(most, rule.most) for most in rule.each]
            bounds += [(least, max(least, most)) for most in each]
        self._chosen = {
            t: c.reliability_range for t, c in enumerate(self._types) if c.reliability_range
        }
        self._bounds = np.array([*bounds, *self._chosen.values()], float).T
        self.lower, self.upper = self._bounds.copy()
        self.integer = np.arange(len(self.lower)) < len(self._types)

    @property
    def start(self) -> Floats | None:
        """The start design, if one was given."""
        return None if self._ledger.start is None else self.encode(self._ledger.start)

    def evaluate(self, vectors: Any, *, nines: bool = False) -> Floats:
        """Score one vector or a batch, as `run.evaluate` scores designs. Higher is better."""
        batch, lone = self._read(vectors)
        if self._chosen:
            scores = self._ledger.spend(batch, self._score, self.decode, nines)
        else:
            scores = self._ledger.evaluate(self._counts(batch), nines)
        return scores[0] if lone else scores

    def decode(self, vector: Any) -> Any:
        """The design that a vector stands for, fit to be returned, offered or certified.

        That is its counts or, where r is chosen, a dictionary of `counts` and `reliabilities`.
        """
        batch, lone = self._read(vector)
        if not lone:
            raise InputError("space.decode got a batch. Give one vector.")
        counts = self._nested(self._counts(batch)[0].tolist())
        if not self._chosen:
            return counts
        reliabilities = [component.reliability for component in self._types]
        for (t, ends), r in zip(
            self._chosen.items(), batch[0, ~self.integer].tolist(), strict=True
        ):
            reliabilities[t] = (
                ends[ends.index(r)] if r in ends else r
            )  # an end may have more digits
        return {"counts": counts, "reliabilities": self._nested(reliabilities)}

    def encode(self, design: Any) -> Floats:
        """A vector that stands for a design."""
        solution = evaluate_design(self._ledger.problem, design)
        reliabilities = list(chain.from_iterable(solution.reliabilities or ()))
        return np.array(
            [*chain(*solution.counts), *(reliabilities[t] for t in self._chosen)], float
        )

    @cached_property
    def _scorer(self) -> "ChosenScorer":
        from rapkit.solvers.chosen_scoring import ChosenScorer

        return ChosenScorer(self._ledger.problem)

    def _score(self, batch: Floats) -> tuple[Floats, Floats]:
        def exactly(row: int) -> Solution:
            return evaluate_design(self._ledger.problem, self.decode(batch[row]))

        return self._scorer.score(self._counts(batch), batch[:, len(self._types) :], exactly)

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
        counts = np.rint(batch[:, : len(self._types)]).astype(np.int64)
        for row in self._unmixed:
            counts[:, row] *= np.arange(row.stop - row.start) == batch[:, row].argmax(1)[:, None]
        return counts
