"""The textbook real-coded operators on `run.space`, for problems with reliabilities to choose."""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.pso import pso_equation
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

import rapkit
from rapkit_pymoo.search import Floats

CROSSOVER_INDEX, MUTATION_INDEX = 2.0, 20.0  # the higher, the nearer a child is to its parents


class VectorSearch:
    """It answers the algorithms as `Search` does. Counts stay real, and the space rounds them."""

    draws = 1

    def __init__(self, run: rapkit.Run) -> None:
        self.run, self.rng, self._space = run, run.rng, run.space
        self.variables = self.width = len(run.space.integer)
        self.best_score = -np.inf
        self.designs_seen = 0
        margin = run.space.integer / 2  # so that the ends get their share of the rounding
        self._box = run.space.lower - margin, run.space.upper + margin

    def restart(self, size: int) -> Floats:
        self.best_score = -np.inf
        vectors = self.rng.uniform(*self._box, (size, self.width))
        if not self.designs_seen and (start := self._space.start) is not None:
            vectors[0] = start
        return vectors

    def score(self, vectors: Floats) -> Floats:
        score = self._space.evaluate(vectors, nines=True)
        self.best_score, self.designs_seen = (
            max(self.best_score, score.max()),
            self.designs_seen + len(vectors),
        )
        return score

    def crossed(self, first: Floats, second: Floats, from_first: Any) -> Floats:
        return np.where(from_first, first, second)

    def children(self, first: Floats, second: Floats, count: int, mutations: float) -> Floats:
        """Simulated binary crossover, then polynomial mutation."""
        parents, each = np.stack((first[:count], second[:count])), np.ones((count, 1))
        settings = CROSSOVER_INDEX * each, each, each / 2  # all are crossed, and half exchanged
        children = cross_sbx(parents, *self._box, *settings, random_state=self.rng)[0]
        return self._mutated(children, mutations)

    def trials(self, points: Floats, targets: Floats, mutations: float) -> tuple[Floats, Any]:
        """A step out of the box goes halfway to its side instead."""
        inside = points[0].clip(*self._box)
        inside = np.where(inside == points[0], inside, (inside + targets) / 2)
        return self._mutated(inside, mutations), inside - targets

    def velocities(
        self, position: Floats, velocity: Floats, own_best: Floats, score: Floats, *weights: float
    ) -> Floats:
        """Standard PSO: towards a particle's best, and that of its neighbours on a ring."""
        places = np.arange(len(position))
        ring: Any = (places[:, None] + [-1, 0, 1]) % len(places)
        leaders = own_best[ring[places, score[ring].argmax(axis=1)]]
        fastest = (self._box[1] - self._box[0]) / 2
        moved = pso_equation(
            position, own_best, leaders, velocity, fastest, *weights, random_state=self.rng
        )
        return np.asarray(moved[1][None])

    def _mutated(self, vectors: Floats, mutations: float) -> Floats:
        index, chance = np.full((2, len(vectors)), [[MUTATION_INDEX], [mutations / self.width]])
        return np.asarray(mut_pm(vectors, *self._box, index, chance, False, random_state=self.rng))
