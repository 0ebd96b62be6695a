"""The `brb` solver: the default, and the referee."""

from functools import cache, partial

from rapkit.brb.objectives import prove
from rapkit.brb.search import Engine
from rapkit.model.parts import Component, Subsystem
from rapkit.model.problem import Problem
from rapkit.solvers.run import Run


def brb(problem: Problem, run: Run) -> None:
    """Yeh's exact BRB with a look-ahead bound; series systems and networks."""
    prove(problem, run, _engine_for(problem))


def _engine_for(problem: Problem) -> Engine:
    if problem._diagram is None:
        from rapkit.brb.series.rounds import search_series

        return search_series
    from rapkit.brb.network.engine import search_network

    return partial(search_network, problem._diagram)


def tiny_problem(series: bool = True) -> Problem:
    """A problem that takes an engine through all of its kernels."""
    types = [Component("a", 0.9, {"cost": 3}), Component("b", 0.7, {"cost": 2})]
    subsystems = [Subsystem(name, types) for name in "xyz"]
    return Problem(subsystems, {"cost": 16}, paths=None if series else [["x", "y"], ["x", "z"]])


@cache
def _warm_up(series: bool) -> None:
    problem = tiny_problem(series)
    run = Run(problem)
    brb(problem, run)
    if run._proof and run._proof.stopped == "interrupt":
        raise KeyboardInterrupt


vars(brb)["warm_up"] = lambda problem: _warm_up(problem.is_series)
