"""What the algorithms know of the problem. A design is a row: its padded counts, end to end."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import rapkit

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

MAX_REMEMBERED = 500_000
EVEN_COUNT = 8  # the most components a subsystem in an evened-out first design
LEARNING = 0.3  # the chance that a particle's subsystem follows another particle's best
# Using less than this share of a limit earns nothing, which keeps NSGA-II's front near the limits.
LEAST_SHARE = 0.9
INFEASIBLE = 1e200  # beyond any amount
WHOLE_SWAP = 0.7  # the chance that a swap replaces every component of a type, and not just one


class Search:
    """Draws, varies, repairs and scores designs, and remembers which it has seen."""

    draws = 3  # candidates for each move of DE and PSO; the one that fits best is scored

    def __init__(self, problem: rapkit.Problem, run: rapkit.Run, fill: bool) -> None:
        self.run, self.rng = run, run.rng
        self.width = run.shape[0] * run.shape[1]
        self.variables = run.shape[0]  # a subsystem's counts move together
        # Filling the spare room is wrong where using less of a resource is an objective.
        self.fills = fill and not (problem.minimize or run.traded)
        self.best_score = -np.inf  # the best score since the last restart
        self.designs_seen = 0
        self._types = np.array([len(subsystem.components) for subsystem in problem.subsystems])
        self._limits = np.array([problem.limits.get(r, np.inf) for r in problem.resources], float)
        self._hash = self.rng.integers(2**63, size=self.width)
        self._last_seen: dict[int, int] = {}  # from a design's hash to the latest restart
        self._restarts = 0
        self._traded = [problem.resources.index(name) for name in run.traded]

    def restart(self, size: int) -> Ints:
        """A first population: random designs, half of them evened out, and any start design."""
        self._restarts, self.best_score = self._restarts + 1, -np.inf
        drawn = self.run.random_designs(size).astype(float)
        # A long series is as weak as its smallest subsystem, and a random design has a small one.
        half = drawn[::2]
        half *= self.rng.uniform(1, EVEN_COUNT, (len(half), 1, 1)) / half.sum(axis=2, keepdims=True)
        designs = self.repaired(drawn, fill=self.fills)
        if self.run.start and self._restarts == 1:
            designs[0] = self.run.repair(self.run.start).ravel()
        return designs

    def repaired(self, designs: Any, *, fill: bool) -> Ints:
        return self.run.repair(self.unflattened(designs), fill=fill).reshape(-1, self.width)

    def children(self, first: Ints, second: Ints, count: int, mutations: float) -> Ints:
        """Uniform crossover by subsystem, mutation and repair. None has been scored lately."""
        children = self.crossed(first, second, self.rng.random((len(first), self.variables)) < 0.5)
        self.mutate(children, mutations)
        # Repair ignores reliability and undoes good work, so prefer children that need none.
        chosen = np.argsort((self.limit_shares(children) > 1).any(axis=1), kind="stable")[:count]
        return self.unseen(self.repaired(children[chosen], fill=self.fills))

    def trials(self, points: Floats, targets: Ints, mutations: float) -> tuple[Ints, Floats]:
        """For each target, a design near one of its `draws` points; and the step to that point.

        A design that is new wins, then one within the limits, then one that fills them.
        """
        # Rounding a subsystem's running total keeps its size, where rounding each count would not.
        totals = np.rint(self.unflattened(points).clip(0).cumsum(axis=2))
        designs = np.diff(totals, axis=2, prepend=0).astype(np.int64).reshape(-1, self.width)
        self.mutate(designs, mutations)
        shares, seen_in = self.limit_shares(designs), self._last_seen.get
        unused = (1 - shares).sum(axis=1) / (shares.shape[1] + 1)  # below 1
        penalty = np.where((shares > 1).any(axis=1), 2, unused * self.fills)
        penalty += [3 * (seen_in(key) == self._restarts) for key in self._keys(designs)]
        chosen = penalty.reshape(len(points), -1).argmin(axis=0), np.arange(len(targets))
        repaired = self.repaired(designs.reshape(points.shape)[chosen], fill=self.fills)
        return repaired, points[chosen] - targets

    def velocities(
        self, position: Ints, velocity: Floats, own_best: Ints, score: Floats, *weights: float
    ) -> Floats:
        """Comprehensive learning: each subsystem follows its own best or a tournament's winner.

        Halfway between two mixes of types is seldom a good mix, so a pull is at least a third.
        """
        (w, c1, c2), shape = weights, (self.draws, len(position), self.variables)
        first, second = self.rng.integers(len(position), size=(2, *shape))
        winners = np.where(score[first] > score[second], first, second)
        learns = self.rng.random(shape) < LEARNING
        followed = np.where(learns, winners, np.arange(len(position))[:, None])
        by_subsystem = self.unflattened(own_best)
        exemplars = by_subsystem[followed, np.arange(shape[2])].reshape(*shape[:2], -1)
        r1, r2 = self.rng.uniform(1 / 3, 1, (2, *shape)).repeat(self.run.shape[1], axis=3)
        to_best = own_best[score.argmax()] - position
        return np.asarray(w * velocity + c1 * r1 * (exemplars - position) + c2 * r2 * to_best)

    def unflattened(self, designs: Any) -> Any:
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
        new = rng.integers(self._types[row % len(self._types)])
        takes, gives = np.array([(0, 1), (1, 0), (1, 1)])[rng.integers(3, size=len(row))].T
        amount = np.where(takes * gives * rng.random(len(row)) > 1 - WHOLE_SWAP, rows[row, old], 1)
        rows[row, old] -= np.minimum(takes * amount, rows[row, old])
        rows[row, new] += gives * amount

    def limit_shares(self, designs: Ints) -> Floats:
        """What share of each limit the designs use; 0 for a resource with no limit."""
        used = self.run.usage(self.unflattened(designs))
        return np.asarray(used / np.maximum(self._limits, 1e-150))

    def unseen(self, designs: Ints) -> Ints:
        """One of each design that has not been scored since the last restart."""
        rows = {key: row for row, key in enumerate(self._keys(designs))}
        seen_in = self._last_seen.get
        return designs[[row for key, row in rows.items() if seen_in(key) != self._restarts]]

    def score(self, designs: Ints) -> Floats:
        score = self.run.evaluate(self.unflattened(designs), nines=True)
        if len(self._last_seen) > MAX_REMEMBERED:
            self._last_seen.clear()
        known = len(self._last_seen)
        self._last_seen.update(dict.fromkeys(self._keys(designs), self._restarts))
        self.designs_seen += len(self._last_seen) - known
        self.best_score = max(self.best_score, score.max())
        return score

    def objectives(self, designs: Ints, score: Floats) -> Floats:
        """For NSGA-II to minimise. The infeasible lose on all, in the order of their scores."""
        if self._traded:
            uses = self.run.usage(self.unflattened(designs))[:, self._traded]
        else:
            uses = self.limit_shares(designs).max(axis=1, initial=LEAST_SHARE)
        behind = INFEASIBLE * (1 - score.clip(-1e50))[:, None]
        return np.where(score[:, None] < 0, behind, np.column_stack((-score, uses)))

    def _keys(self, designs: Ints) -> list[int]:
        return (designs @ self._hash).tolist()  # type: ignore[no-any-return]
