"""The `brb` solver: the default, and the referee."""

from collections.abc import Callable
from functools import cache

from rapkit.brb.objectives import prove
from rapkit.brb.search import Engine
from rapkit.model.parts.component import Component
from rapkit.model.parts.subsystem import Subsystem
from rapkit.model.problem import Problem
from rapkit.solvers.run import Run, ledger_of


def brb(problem: Problem, run: Run) -> None:
    """Yeh's exact BRB with prices on the resources; any model and structure."""
    if problem.chooses_reliabilities:
        from rapkit.brb.continuous.engine import prove_chosen

        prove_chosen(problem, run)
    else:
        prove(problem, run, _engine_for(problem))


def _engine_for(problem: Problem) -> Engine:
    if problem.is_series:
        from rapkit.brb.series.engine import search_series

        return search_series
    from rapkit.brb.nested.engine import engine_for

    return engine_for(problem.structure)


def tiny_problem(series: bool) -> Problem:
    types = [Component("a", 0.9, {"cost": 3}), Component("b", 0.7, {"cost": 2})]
    subsystems = [Subsystem(name, types) for name in "xyz"]
    return Problem(subsystems, {"cost": 16}, paths=None if series else [["x", "y"], ["x", "z"]])


@cache
def solve_tiny_problem(solver: Callable[[Problem, Run], None], series: bool) -> None:
    """Take a solver through its kernels, so that they are compiled or loaded."""
    problem = tiny_problem(series)
    run = Run(problem)
    solver(problem, run)
    if (proof := ledger_of(run).proof) and proof.stopped == "interrupt":
        raise KeyboardInterrupt


@cache
def _warm_series() -> None:
    from rapkit.brb.series.compiling import compile_tree, second_core

    with second_core():
        solve_tiny_problem(brb, True)
        compile_tree()  # the tiny problem may be settled without one


def _warm_up(problem: Problem) -> None:
    if problem.chooses_reliabilities:
        from rapkit.brb.continuous.engine import warm_up

        warm_up(problem)
    elif problem.is_series:
        _warm_series()
    else:
        from rapkit.brb.nested import engine as nested

        nested.warm_up(problem.structure)
        if nested.needs_series_engine(problem.structure):
            _warm_series()
        else:
            solve_tiny_problem(brb, False)


vars(brb)["warm_up"] = _warm_up
