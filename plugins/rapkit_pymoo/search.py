"""What the algorithms know of the problem. A design is a row: its padded counts, end to end."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import rapkit

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

MAX_REMEMBERED = 500_000
EVEN_COUNT = 8  # the most components a subsystem in an evened-out first design
WHOLE_SWAP = 0.7  # the chance that a swap replaces every component of a type, and not just one


class Search:
    """Draws, varies, repairs and scores designs, and remembers which it has met."""

    def __init__(self, problem: rapkit.Problem, run: rapkit.Run) -> None:
        self.run, self.rng = run, run.rng
        self.width = run.shape[0] * run.shape[1]
        self.fills = not problem.minimize  # spare room is worth having only when it is the aim
        self.top = -np.inf  # the best score since the last restart
        self.discoveries = 0
        self._kinds = np.array([len(subsystem.components) for subsystem in problem.subsystems])
        self._limits = np.array([problem.limits.get(r, np.inf) for r in problem.resources], float)
        self._hash = self.rng.integers(2**63, size=self.width)
        self._last_met: dict[int, int] = {}  # by hash: in which restart
        self._restarts = 0
        self._record: rapkit.Solution | None = None  # the best design, once scores cannot show it
        self._records = 0

    def restart(self, size: int) -> Ints:
        """A first population: random designs, half of them evened out, and any start design."""
        self._restarts, self.top = self._restarts + 1, -np.inf
        drawn = self.run.random_designs(size).astype(float)
        # A long series is as weak as its thinnest subsystem, and a random design has a thin one.
        half = drawn[::2]
        half *= self.rng.uniform(1, EVEN_COUNT, (len(half), 1, 1)) / half.sum(axis=2, keepdims=True)
        designs = self.repaired(drawn, fill=self.fills)
        if self._record and self._record is self.run.best:
            designs[0] = self._row(self._record.counts)
        elif self.run.start and self._restarts == 1:
            designs[0] = self._row(self.run.start)
        return designs

    def repaired(self, designs: Any, *, fill: bool) -> Ints:
        return self.run.repair(self.boxed(designs), fill=fill).reshape(-1, self.width)

    def rounded(self, points: Floats, mutations: float = 0) -> Ints:
        """Designs near real-valued points. Rounding is random, so that short steps count too."""
        designs = (points + self.rng.random(points.shape)).clip(0).astype(np.int64)
        self.mutate(designs, mutations)
        return self.repaired(designs, fill=self.fills)

    def boxed(self, designs: Any) -> Any:
        """A view as designs x subsystems x types."""
        return designs.reshape(-1, *self.run.shape)

    def crossed(self, first: Any, second: Any, from_first: Any) -> Any:
        """Children that take each subsystem whole from one parent."""
        return np.where(from_first.repeat(self.run.shape[1], axis=1), first, second)

    def mutate(self, designs: Ints, rate: float) -> None:
        """Make `rate` moves a design, on average: add a component, remove one, or swap types."""
        rng, rows = self.rng, designs.reshape(-1, self.run.shape[1])
        row = rng.integers(len(rows), size=rng.poisson(rate * len(designs)))
        old = (rng.random((len(row), rows.shape[1])) * (rows[row] > 0)).argmax(axis=1)
        new = rng.integers(self._kinds[row % len(self._kinds)])
        takes, gives = np.array([(0, 1), (1, 0), (1, 1)])[rng.integers(3, size=len(row))].T
        amount = np.where(takes * gives * rng.random(len(row)) > 1 - WHOLE_SWAP, rows[row, old], 1)
        rows[row, old] -= takes * amount
        rows[row, new] += gives * amount

    def shares(self, designs: Ints) -> Floats:
        """What share of each limit the designs use; 0 for a resource with no limit."""
        return np.asarray(self.run.usage(self.boxed(designs)) / np.maximum(self._limits, 1e-150))

    def unmet(self, designs: Ints) -> Ints:
        """One of each design that has not been scored since the last restart."""
        rows = {key: row for row, key in enumerate(self._keys(designs))}
        met = self._last_met.get
        return designs[[row for key, row in rows.items() if met(key) != self._restarts]]

    def score(self, designs: Ints) -> Floats:
        score = self.run.evaluate(self.boxed(designs))
        if len(self._last_met) > MAX_REMEMBERED:
            self._last_met.clear()
        known = len(self._last_met)
        self._last_met.update(dict.fromkeys(self._keys(designs), self._restarts))
        self.discoveries += len(self._last_met) - known
        self._rank_blurred(designs, score)
        self.top = max(self.top, score.max())
        return score

    def _rank_blurred(self, designs: Ints, score: Floats) -> None:
        """Scores of 0 or next to 1 have run out of digits, but the run still knows its best.

        Such designs rank by how many subsystems they share with it, and above older bests' kin.
        """
        blurred = (score == 0) | (score > 1 - 1e-15)
        if not blurred.any() or (best := self.run.best) is None:
            return
        if best is not self._record:
            self._record, self._records = best, self._records + 1
        shared = self.boxed(designs[blurred] == self._row(best.counts)).all(axis=2).sum(axis=1)
        end = score[blurred].round()
        score[blurred] = end + np.spacing(end) * (shared + 2 * self._records)

    def _keys(self, designs: Ints) -> list[int]:
        return (designs @ self._hash).tolist()  # type: ignore[no-any-return]

    def _row(self, counts: Any) -> Ints:
        return self.run.repair(counts).ravel()
