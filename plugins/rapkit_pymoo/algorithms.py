"""pymoo's algorithms, given operators that work on a whole generation at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE, de_differential
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO, pso_equation
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.binx import mut_binomial

from rapkit_pymoo.members import LightSurvival, members_of
from rapkit_pymoo.search import Floats, Ints, Search

Config.warnings["not_compiled"] = False  # it goes to standard output

MAX_STEP = 2  # how far a particle moves in one count
ROOMY = 0.9  # using less of a limit earns nothing, which keeps NSGA-II's front near the limits


def evolve(search: Search, make: Callable[[], Any], patience: int) -> None:
    """Run an algorithm, anew whenever it stalls, until a whole run meets no new design."""
    discoveries = -1
    while not search.run.done and search.discoveries > discoveries:
        discoveries = search.discoveries
        _until_stalled(search, make(), patience)


def _until_stalled(search: Search, algorithm: Any, patience: int) -> None:
    objectives = 2 if isinstance(algorithm, NSGA2) else 1
    space = Problem(n_var=search.width, n_obj=objectives, xl=0, xu=MAX_STEP)
    algorithm.setup(space, seed=int(search.rng.integers(2**63)), termination=NoTermination())
    idle = 0
    while idle < patience and not search.run.done:
        if (offspring := algorithm.ask()) is None:
            return
        designs, top = offspring.get("X"), search.top
        score = search.score(designs)
        if search.run.done:
            return
        offspring.set(
            "F", _traded_off(search, designs, score) if objectives > 1 else -score[:, None]
        )
        algorithm.tell(infills=offspring)
        idle = 0 if search.top > top else idle + 1


def _traded_off(search: Search, designs: Ints, score: Floats) -> Floats:
    """The score against the share used of the fullest limit. The infeasible lose on both."""
    fullest = search.shares(designs).max(axis=1, initial=ROOMY)
    return np.column_stack((-score, np.where(score < 0, 2, fullest)))


def genetic(search: Search, size: int, mutations: float) -> Any:
    return _fitted(search, GA(size, mating=Breeding(search, mutations, search.fills), output=None))


def pareto(search: Search, size: int, mutations: float) -> Any:
    mating = TournamentBreeding(search, mutations, fill=False)
    return _fitted(search, NSGA2(size, mating=mating, output=None))


def differential(search: Search, size: int, weight: float, crossover_rate: float) -> Any:
    return _fitted(search, DE(size, variant=Trials(search, weight, crossover_rate), output=None))


def swarm(search: Search, size: int, mutations: float, **weights: float) -> Any:
    return _fitted(search, Swarm(search, size, mutations, **weights))


def _fitted(search: Search, algorithm: Any) -> Any:
    algorithm.initialization = Sampling(search)
    if getattr(algorithm, "survival", None):
        algorithm.survival = LightSurvival(algorithm.survival)
    return algorithm


class Sampling:
    def __init__(self, search: Search) -> None:
        self.search = search

    def do(self, space: Any, count: int, **_: Any) -> Any:
        return members_of(self.search.restart(count))


class Breeding:
    """Uniform crossover by subsystem, mutation and repair. No design is scored twice in a row."""

    def __init__(self, search: Search, mutations: float, fill: bool) -> None:
        self.search, self.mutations, self.fill = search, mutations, fill

    def parents(self, population: Any, count: int) -> Any:
        """Pairs at random: survival of the fittest is pressure enough."""
        return self.search.rng.integers(len(population), size=(2, count))

    def do(self, space: Any, population: Any, count: int, **_: Any) -> Any:
        search = self.search
        # Repair is blind and undoes good work, so breed extra and prefer children that need none.
        first, second = population.get("X")[self.parents(population, 2 * count)]
        sides = search.rng.random((2 * count, search.run.shape[0])) < 0.5
        children = search.crossed(first, second, sides)
        search.mutate(children, self.mutations)
        chosen = np.argsort((search.shares(children) > 1).any(axis=1), kind="stable")[:count]
        return members_of(search.unmet(search.repaired(children[chosen], fill=self.fill)))


class TournamentBreeding(Breeding):
    def parents(self, population: Any, count: int) -> Any:
        """NSGA-II's binary tournament: the better front wins, then the less crowded."""
        rank, crowding = population.get("rank", "crowding")
        places = self.search.rng.integers(len(population), size=(2, 2, count))
        return np.lexsort((-crowding, rank))[places.min(axis=0)]


class Trials:
    """DE/rand/1/bin, with the crossover taking whole subsystems."""

    def __init__(self, search: Search, weight: float, crossover_rate: float) -> None:
        self.search, self.weight, self.crossover_rate = search, weight, crossover_rate

    def do(self, space: Any, population: Any, count: int, **_: Any) -> Any:
        search, rng, targets = self.search, self.search.rng, population.get("X")
        # Three distinct steps round a shuffled ring give each target three distinct others.
        ring, steps = rng.permutation(count), 1 + rng.choice(count - 1, (3, 1), replace=False)
        others = targets[ring[(np.argsort(ring) + steps) % count]]
        weights, jitter = np.full(count, self.weight), np.zeros(count, bool)
        donors = de_differential(others, weights, jitter, random_state=rng)
        taken = mut_binomial(count, search.run.shape[0], self.crossover_rate, random_state=rng)
        return members_of(search.rounded(search.crossed(donors, targets, taken)))


class Swarm(PSO):  # type: ignore[misc]
    """pymoo's swarm redraws a move that leaves the bounds; with counts of 0, nearly all do."""

    def __init__(self, search: Search, size: int, mutations: float, **weights: float) -> None:
        super().__init__(
            size,
            adaptive=False,
            initial_velocity="zero",
            max_velocity_rate=1,
            output=None,
            **weights,
        )
        self.search, self.mutations = search, mutations

    def _infill(self) -> Any:
        position, velocity = self.particles.get("X", "V")
        own_best, best = self.pop.get("X"), self.opt[0].X
        settings = (self.V_max, self.w, self.c1, self.c2)
        position, velocity = pso_equation(
            position, own_best, best, velocity, *settings, random_state=self.search.rng
        )
        particles = members_of(self.search.rounded(position, self.mutations))
        particles.set("V", velocity)
        return particles
