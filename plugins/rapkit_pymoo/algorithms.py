"""pymoo's algorithms, given operators that work on a whole generation at once."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE, de_differential
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.binx import mut_binomial

import rapkit
from rapkit_pymoo.members import LightSurvival, members_of
from rapkit_pymoo.search import Search
from rapkit_pymoo.vectors import VectorSearch

Config.warnings["not_compiled"] = False  # it goes to standard output

AnySearch: TypeAlias = Search | VectorSearch


def search_for(problem: rapkit.Problem, run: rapkit.Run, on_vectors: bool, fill: bool) -> AnySearch:
    return VectorSearch(run) if on_vectors else Search(problem, run, fill)


def evolve(search: AnySearch, make: Callable[[], Any], patience: float) -> None:
    """Run an algorithm, anew whenever it stalls, until a whole run finds no new design."""
    designs_seen = -1
    while not search.run.done and search.designs_seen > designs_seen:
        designs_seen = search.designs_seen
        _until_stalled(search, make(), patience)


def _until_stalled(search: AnySearch, algorithm: Any, patience: float) -> None:
    trades = isinstance(algorithm, NSGA2)
    objectives = 1 + trades * max(1, len(search.run.traded))
    space = Problem(n_var=search.width, n_obj=objectives, xl=0, xu=1)
    algorithm.setup(space, seed=int(search.rng.integers(2**63)), termination=NoTermination())
    idle = 0
    while idle < patience and not search.run.done:
        if (offspring := algorithm.ask()) is None:
            return
        designs, best_before = offspring.get("X"), search.best_score
        score = search.score(designs)
        if search.run.done:
            return
        values = -score[:, None]
        if trades and isinstance(search, Search):
            values = search.objectives(designs, score)
        offspring.set("F", values)
        algorithm.tell(infills=offspring)
        idle = 0 if search.best_score > best_before else idle + 1


def genetic(search: AnySearch, size: int, mutations: float) -> Any:
    return _adapted(search, GA(size, mating=Breeding(search, mutations), output=None))


def pareto(search: AnySearch, size: int, mutations: float) -> Any:
    algorithm = NSGA2(size, mating=TournamentBreeding(search, mutations), output=None)
    algorithm.survival.crowding_func = UntiedCrowding(algorithm.survival.crowding_func)
    return _adapted(search, algorithm)


def differential(search: AnySearch, size: int, f: float, cr: float, mutations: float) -> Any:
    return _adapted(search, DE(size, variant=Trials(search, f, cr, mutations), output=None))


def swarm(search: AnySearch, size: int, mutations: float, **weights: float) -> Any:
    return _adapted(search, Swarm(search, size, mutations, **weights))


def _adapted(search: AnySearch, algorithm: Any) -> Any:
    algorithm.initialization = Sampling(search)
    if getattr(algorithm, "survival", None):
        algorithm.survival = LightSurvival(algorithm.survival)
    return algorithm


class Sampling:
    def __init__(self, search: AnySearch) -> None:
        self.search = search

    def do(self, space: Any, count: int, **_: Any) -> Any:
        return members_of(self.search.restart(count))


class Breeding:
    def __init__(self, search: AnySearch, mutations: float) -> None:
        self.search, self.mutations = search, mutations

    def parents(self, population: Any, count: int) -> Any:
        """Pairs at random: survival of the fittest is pressure enough."""
        return self.search.rng.integers(len(population), size=(2, count))

    def do(self, space: Any, population: Any, count: int, **_: Any) -> Any:
        first, second = population.get("X")[self.parents(population, 2 * count)]
        return members_of(self.search.children(first, second, count, self.mutations))


class TournamentBreeding(Breeding):
    def parents(self, population: Any, count: int) -> Any:
        """NSGA-II's binary tournament: the better front wins, then the less crowded."""
        rank, crowding = population.get("rank", "crowding")
        places = self.search.rng.integers(len(population), size=(2, 2, count))
        return np.lexsort((-crowding, rank))[places.min(axis=0)]


class UntiedCrowding:
    """Crowding ranks in place of distances, as NumPy's order of ties varies with the processor."""

    def __init__(self, distances: Any) -> None:
        self.distances = distances

    def do(self, objectives: Any, **pymoo_keywords: Any) -> Any:
        return np.argsort(
            np.argsort(self.distances.do(objectives, **pymoo_keywords), kind="stable")
        )


class Trials:
    """DE/rand/1/bin. Each trial draws its weight from half of `f` up to one and a half."""

    def __init__(self, search: AnySearch, f: float, cr: float, mutations: float) -> None:
        self.search, self.f, self.cr, self.mutations = search, f, cr, mutations

    def do(self, space: Any, population: Any, count: int, **_: Any) -> Any:
        targets = population.get("X")
        points = np.stack([self._points(targets) for _ in range(self.search.draws)])
        return members_of(self.search.trials(points, targets, self.mutations)[0])

    def _points(self, targets: Any) -> Any:
        search, rng, count = self.search, self.search.rng, len(targets)
        # Three distinct steps round a shuffled ring give each target three distinct others.
        ring, steps = rng.permutation(count), 1 + rng.choice(count - 1, (3, 1), replace=False)
        others = targets[ring[(np.argsort(ring) + steps) % count]]
        weights, jitter = self.f * rng.uniform(0.5, 1.5, count), np.zeros(count, bool)
        donors = de_differential(others, weights, jitter, random_state=rng)
        taken = mut_binomial(count, search.variables, self.cr, random_state=rng)
        return search.crossed(donors, targets, taken)


class Swarm(PSO):  # type: ignore[misc]
    """pymoo's swarm redraws a move that leaves the bounds; with counts of 0, nearly all do."""

    def __init__(self, search: AnySearch, size: int, mutations: float, **weights: float) -> None:
        super().__init__(size, adaptive=False, initial_velocity="zero", output=None, **weights)
        self.search, self.mutations = search, mutations

    def _infill(self) -> Any:
        position, velocity = self.particles.get("X", "V")
        own_best, losses = self.pop.get("X", "F")
        weights = self.w, self.c1, self.c2
        steps = self.search.velocities(position, velocity, own_best, -losses[:, 0], *weights)
        position, velocity = self.search.trials(position + steps, position, self.mutations)
        particles = members_of(position)
        particles.set("V", velocity)
        return particles
