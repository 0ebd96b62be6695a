"""Simplified swarm optimisation (SSO), by W.-C. Yeh, whose BRB paper takes its R_LB from SSO.

The update rule is Yeh's. The encoding, the repair, the restarts and the settings are this
plugin's, so its results are not those of the published code.
"""

import math
from typing import Any

import numpy as np

import rapkit

MAX_SWARM = 100_000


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
    for name, value, least, most in (
        ("swarm_size", swarm_size, 1, MAX_SWARM),
        ("cg", cg, 0, 1),
        ("cp", cp, cg, 1),
        ("redraws", redraws, 0, math.inf),
        ("patience", patience, 1, math.inf),
    ):
        if not least <= value <= most:
            span = f"at least {least}" if math.isinf(most) else f"{least} to {most}"
            raise rapkit.InputError(f"option {name} is {value}. Give {span}.")
    swarm = Swarm(problem, run, swarm_size)
    while not run.done:
        if swarm.idle < patience:
            swarm.step(cg, cp, redraws)
        else:
            swarm = Swarm(problem, run, swarm_size)


class Swarm:
    """Particles, the best design of each, and the best of all."""

    def __init__(self, problem: rapkit.Problem, run: rapkit.Run, size: int) -> None:
        self.run = run
        self.kinds = np.array([len(subsystem.components) for subsystem in problem.subsystems])
        self.fill = not problem.minimize  # spare room is worth having only when it is the aim
        self.particles = self._scattered(size)
        if run.start and not run.evaluations:
            self.particles[0] = run.repair(run.start)
        self.own_best, self.own_score = self.particles.copy(), np.full(size, -np.inf)
        self.best, self.idle = self.particles[0], 0
        self._judge()

    def step(self, cg: float, cp: float, redraws: float) -> None:
        draws = self.run.rng.random(self.particles.shape[:2])
        moved = np.where(draws[..., None] < cp, self.own_best, self.particles)
        moved = np.where(draws[..., None] < cg, self.best, moved)
        particle, subsystem = np.nonzero(draws >= 1 - redraws / len(self.kinds))
        moved[particle, subsystem] = self._redrawn(moved[particle, subsystem], subsystem)
        self.particles = self.run.repair(moved, fill=self.fill)
        self._judge()

    def _scattered(self, size: int) -> Any:
        """Random designs. In every other one the subsystems are alike in size, so none is thin."""
        designs = self.run.random_designs(size)
        held = self.run.rng.integers(1, 9, (len(designs[::2]), 1))
        mix = designs[::2] / designs[::2].sum(axis=2, keepdims=True)
        designs[::2] = self.run.rng.multinomial(held, mix)
        return self.run.repair(designs, fill=self.fill)

    def _redrawn(self, rows: Any, subsystem: Any) -> Any:
        """About as many components as before, all of one random type, or all but one."""
        rng, each = self.run.rng, np.arange(len(rows))
        held = rows.sum(axis=1) + rng.choice([-1, 0, 0, 1], len(rows))
        odd_ones = rng.integers(2, size=len(rows))
        drawn = np.zeros_like(rows)
        drawn[each, rng.integers(self.kinds[subsystem])] = held - odd_ones
        drawn[each, rng.integers(self.kinds[subsystem])] += odd_ones
        return drawn

    def _judge(self) -> None:
        score = self.run.evaluate(self.particles)
        top = score.max()
        self.idle = 0 if top > self.own_score.max() else self.idle + 1
        kept = score >= self.own_score
        self.own_best[kept], self.own_score[kept] = self.particles[kept], score[kept]
        self.best = self.own_best[self.own_score.argmax()]
        # Scores at the ends of the scale have run out of digits; the run still knows the best.
        if (top == 0 or top > 1 - 1e-15) and self.run.best:
            self.best = self.run.repair(self.run.best.counts)
            self.own_best[:], self.idle = self.best, 0
