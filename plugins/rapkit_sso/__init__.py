"""Simplified swarm optimisation (SSO), by W.-C. Yeh, whose BRB paper takes its R_LB from SSO.

The update rule is Yeh's. The encoding, the repair, the restarts and the settings are this
plugin's, so its results are not those of the published code.
"""

from typing import Any

import numpy as np

import rapkit

MAX_SWARM = 100_000
STEP_DECADES = -4, -1  # of a reliability's step, as a share of its range


def sso(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    swarm_size: int = 100,
    cg: float = 0.2,
    cp: float = 0.9,
    redraws: float = 1.0,
    patience: int = 100,
) -> None:
    """Yeh's simplified swarm optimisation, with a subsystem as a variable.

    A uniform draw below `cg` copies a subsystem from the swarm's best, one below `cp` from the
    particle's best, and any other keeps it. `redraws` subsystems a particle, on average, are drawn
    anew instead. The swarm starts again after `patience` generations with no gain.
    """
    rapkit.check_option("swarm_size", swarm_size, 1, MAX_SWARM)
    rapkit.check_option("cg", cg, 0, 1)
    rapkit.check_option("cp", cp, cg, 1)
    rapkit.check_option("redraws", redraws, 0)
    rapkit.check_option("patience", patience, 1)
    coding = Vectors(run) if problem.chooses_reliabilities else Counts(problem, run)
    while not run.done:
        particles = coding.random_particles(swarm_size)
        own_best, own_score, idle = particles.copy(), coding.score(particles), 0
        while idle < patience and not run.done:
            draws = run.rng.random(particles.shape[:2])
            moved = np.where(draws[..., None] < cp, own_best, particles)
            moved = np.where(draws[..., None] < cg, own_best[own_score.argmax()], moved)
            particles = coding.varied(moved, draws >= 1 - redraws / draws.shape[1])
            score = coding.score(particles)
            idle = 0 if score.max() > own_score.max() else idle + 1
            kept = score >= own_score
            own_best[kept], own_score[kept] = particles[kept], score[kept]


class Counts:
    """A variable is a subsystem's counts."""

    def __init__(self, problem: rapkit.Problem, run: rapkit.Run) -> None:
        self.run = run
        self.types = np.array([len(subsystem.components) for subsystem in problem.subsystems])
        # Filling the spare room is wrong where using less of a resource is an objective.
        self.fill = not (problem.minimize or run.traded)

    def random_particles(self, size: int) -> Any:
        """Random designs. In every other one the subsystems are of equal size, so none is weak."""
        run = self.run
        designs = run.random_designs(size)
        held = run.rng.integers(1, 9, (len(designs[::2]), 1))
        mix = designs[::2] / designs[::2].sum(axis=2, keepdims=True)
        designs[::2] = run.rng.multinomial(held, mix)
        designs = run.repair(designs, fill=self.fill)
        if run.start and not run.evaluations:
            designs[0] = run.repair(run.start)
        return designs

    def varied(self, designs: Any, redrawn: Any) -> Any:
        """Redraw subsystems at about the same size, with all or all but one unit of one type."""
        rng, types = self.run.rng, self.types[np.nonzero(redrawn)[1]]
        rows, each = designs[redrawn], np.arange(len(types))
        held = rows.sum(axis=1) + rng.choice([-1, 0, 0, 1], len(rows))
        odd_ones = rng.integers(2, size=len(rows))
        drawn = np.zeros_like(rows)
        drawn[each, rng.integers(types)] = held - odd_ones
        drawn[each, rng.integers(types)] += odd_ones
        designs[redrawn] = drawn
        return self.run.repair(designs, fill=self.fill)

    def score(self, designs: Any) -> Any:
        return self.run.evaluate(designs, nines=True)


class Vectors:
    """A variable is an entry of `run.space`, as a row of one number."""

    def __init__(self, run: rapkit.Run) -> None:
        self.run, self.space = run, run.space
        margin = run.space.integer / 2  # so that the ends get their share of the rounding
        self.box = run.space.lower - margin, run.space.upper + margin

    def random_particles(self, size: int) -> Any:
        vectors = self.run.rng.uniform(*self.box, (size, len(self.space.integer)))
        if not self.run.evaluations and (start := self.space.start) is not None:
            vectors[0] = start
        return vectors[..., None]

    def varied(self, particles: Any, redrawn: Any) -> Any:
        """A copied reliability would never get finer, so each also takes a small random step."""
        rng, vectors = self.run.rng, particles[..., 0]
        reach = 10 ** rng.uniform(*STEP_DECADES, (len(vectors), 1)) * (self.box[1] - self.box[0])
        vectors += ~self.space.integer * reach * rng.normal(size=vectors.shape)
        vectors = np.where(redrawn, rng.uniform(*self.box, vectors.shape), vectors)
        return vectors.clip(*self.box)[..., None]

    def score(self, particles: Any) -> Any:
        return self.space.evaluate(particles[..., 0], nines=True)
