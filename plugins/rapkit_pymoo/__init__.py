"""Evolutionary baselines on pymoo. A design is its counts; pymoo loads when a solver first runs."""

import math
from functools import cache

import rapkit

MAX_POPULATION = 10_000


def ga(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 100,
    mutations: float = 1.0,
    patience: int = 40,
) -> None:
    """pymoo's genetic algorithm, with crossover by subsystem, repair and restarts."""
    _check("mutations", mutations, 0, 1000)
    _evolve("genetic", problem, run, pop_size, patience, mutations=mutations)


def nsga2(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 100,
    mutations: float = 1.0,
    patience: int = 100,
) -> None:
    """pymoo's NSGA-II on reliability against the fullest limit, with the operators of ga."""
    _check("mutations", mutations, 0, 1000)
    _evolve("pareto", problem, run, pop_size, patience, mutations=mutations)


def de(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 100,
    f: float = 0.2,
    cr: float = 0.5,
    patience: int = 100,
) -> None:
    """pymoo's differential evolution (rand/1/bin) on counts, rounded and repaired."""
    _check("f", f, 0, 2)
    _check("cr", cr, 0, 1)
    _evolve("differential", problem, run, pop_size, patience, weight=f, crossover_rate=cr)


def pso(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 100,
    w: float = 0.3,
    c1: float = 1.5,
    c2: float = 0.8,
    mutations: float = 0.5,
    patience: int = 50,
) -> None:
    """pymoo's particle swarm optimisation on counts, rounded, mutated and repaired."""
    _check("mutations", mutations, 0, 1000)
    _check("w", w, 0, 1)
    _check("c1", c1, 0, 4)
    _check("c2", c2, 0, 4)
    _evolve("swarm", problem, run, pop_size, patience, mutations=mutations, w=w, c1=c1, c2=c2)


def _evolve(
    name: str, problem: rapkit.Problem, run: rapkit.Run, size: int, patience: int, **options: float
) -> None:
    _check("pop_size", size, 4, MAX_POPULATION)
    _check("patience", patience, 1, math.inf)
    from rapkit_pymoo import algorithms
    from rapkit_pymoo.search import Search

    search = Search(problem, run)
    algorithms.evolve(search, lambda: getattr(algorithms, name)(search, size, **options), patience)


def _check(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        cure = f"{least} to {most}" if math.isfinite(most) else f"at least {least}"
        raise rapkit.InputError(f"option {name} is {value}. Give {cure}.")


@cache
def _warm_up() -> None:
    problem = rapkit.generate(4)
    for solver in ga, nsga2, de, pso:
        solver(problem, rapkit.Run(problem, evaluations=12), pop_size=4)


for _solver in ga, nsga2, de, pso:
    vars(_solver)["warm_up"] = lambda problem: _warm_up()
