"""What the algorithms know of the problem. A design is a row: its padded counts, end to end."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import rapkit

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

MAX_REMEMBERED = 500_000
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
        self._record_score = 0.0

    def restart(self, size: int) -> Ints:
        """A first population: random designs that use the room there is, and any start design."""
        self._restarts, self.top = self._restarts + 1, -np.inf
        designs = self.repaired(self.run.random_designs(size), fill=True)
        if self._record:
            designs[0] = self._row(self._record.counts)
        elif self.run.start and self._restarts == 1:
            designs[0] = self._row(self.run.start)
        return designs

    def repaired(self, designs: Any, *, fill: bool) -> Ints:
        return self.run.repair(self.boxed(designs), fill=fill).reshape(-1, self.width)

    def rounded(self, points: Floats) -> Ints:
        """Designs near real-valued points. Rounding is random, so that short steps count too."""
        return self.repaired(np.floor(points + self.rng.random(points.shape)), fill=self.fills)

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
        return self.run.usage(self.boxed(designs)) / np.maximum(self._limits, 1e-150)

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
        if (top := score.max()) == 0 or top > 1 - 1e-13:
            self._lift_record(designs, score)
        self.top = max(self.top, score.max())
        return score

    def _lift_record(self, designs: Ints, score: Floats) -> None:
        """Scores at the ends of the scale have run out of digits; the run still knows the best.

        Each new best is lifted a step above the one before, so that selection can follow it.
        """
        if (best := self.run.best) is None:
            return
        if best is not self._record:
            self._record = best
            self._record_score = np.nextafter(max(self._record_score, score.max()), np.inf)
        score[(designs == self._row(best.counts)).all(axis=1)] = self._record_score

    def _keys(self, designs: Ints) -> list[int]:
        return (designs @ self._hash).tolist()  # type: ignore[no-any-return]

    def _row(self, counts: Any) -> Ints:
        return self.run.repair(counts).ravel()
