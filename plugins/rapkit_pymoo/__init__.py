"""Evolutionary baselines on pymoo, which loads when a solver first runs.

An option left at None takes the value that suits counts or, where reliabilities are chosen, real
vectors.
"""

import math
from functools import cache

import rapkit

RANGES = {
    "pop_size": (4, 10_000),
    "patience": (1, math.inf),
    "mutations": (0, 1000),
    "f": (0, 2),
    **dict.fromkeys(("cr", "w"), (0, 1)),
    **dict.fromkeys(("c1", "c2"), (0, 4)),
}
# Each pair is the default for counts, and the default for real vectors.
DEFAULTS: dict[str, dict[str, tuple[float, float]]] = {
    "differential": {"f": (0.2, 0.6), "cr": (0.3, 0.9), "mutations": (0.5, 0)},
    "swarm": {"w": (0.1, 0.7298), "c1": (1.5, 1.4962), "c2": (0, 1.4962), "mutations": (0.5, 0)},
}


@cache
def _warm_up() -> None:
    problem = rapkit.generate(4)
    for solver in ga, nsga2, de, pso:
        solver(problem, rapkit.Run(problem, evaluations=12), pop_size=4)


_with_warm_up = rapkit.solver(warm_up=lambda problem: _warm_up())


@_with_warm_up
def ga(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 100,
    mutations: float = 1.0,
    patience: int = 40,
) -> None:
    """pymoo's genetic algorithm, with crossover by subsystem, repair and restarts."""
    _evolve("genetic", problem, run, pop_size=pop_size, patience=patience, mutations=mutations)


@_with_warm_up
def nsga2(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 100,
    mutations: float = 1.0,
    patience: int = 100,
) -> None:
    """pymoo's NSGA-II: reliability against the traded resources, or else the fullest limit."""
    _evolve("pareto", problem, run, pop_size=pop_size, patience=patience, mutations=mutations)


@_with_warm_up
def de(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 50,
    f: float | None = None,
    cr: float | None = None,
    mutations: float | None = None,
    patience: int = 100,
) -> None:
    """pymoo's differential evolution (rand/1/bin), with counts rounded, mutated and repaired."""
    options = {"f": f, "cr": cr, "mutations": mutations}
    _evolve("differential", problem, run, pop_size=pop_size, patience=patience, **options)


@_with_warm_up
def pso(
    problem: rapkit.Problem,
    run: rapkit.Run,
    *,
    pop_size: int = 50,
    w: float | None = None,
    c1: float | None = None,
    c2: float | None = None,
    mutations: float | None = None,
    patience: int = 100,
) -> None:
    """pymoo's particle swarm: comprehensive learning on counts, and a ring on real vectors."""
    options = {"w": w, "c1": c1, "c2": c2, "mutations": mutations}
    _evolve("swarm", problem, run, pop_size=pop_size, patience=patience, **options)


def _evolve(name: str, problem: rapkit.Problem, run: rapkit.Run, **given: float | None) -> None:
    """Check the options, and run the algorithm that `algorithms.<name>` makes."""
    on_vectors = problem.chooses_reliabilities and name != "pareto"
    options = {}
    for option, value in given.items():
        options[option] = DEFAULTS[name][option][on_vectors] if value is None else value
        rapkit.check_option(option, options[option], *RANGES[option])
    from rapkit_pymoo import algorithms  # late, as the library is slow to load

    search = algorithms.search_for(problem, run, on_vectors, fill=name != "pareto")
    size, patience = options.pop("pop_size"), options.pop("patience")
    if name == "pareto" and run.traded:
        patience = math.inf  # a front goes on growing after its most reliable design is found
    algorithms.evolve(search, lambda: getattr(algorithms, name)(search, size, **options), patience)
