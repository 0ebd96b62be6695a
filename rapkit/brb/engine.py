"""The `brb` solver: the default, and the referee. It only picks the engine for a problem."""

from importlib import import_module
from typing import Protocol, cast

from rapkit.brb.driver import Engine, Task, prove
from rapkit.model.problem import Problem
from rapkit.solvers.abilities import solver
from rapkit.solvers.run import Run


class _EngineModule(Protocol):
    def engine_for(self, task: Task) -> Engine: ...

    def warm_up(self, problem: Problem) -> None:
        """Compile or load the kernels that the problem needs."""


def _module_for(problem: Problem) -> _EngineModule:
    """It is imported only now, since each takes longer to import than a small problem to solve."""
    if problem.is_coupled or problem.cost_of_failure:
        package = "expected"
    elif problem.twins:
        package = "twins"
    elif problem.chooses_reliabilities:
        package = "continuous"
    else:
        package = "sums" if problem.is_series else "nested"
    return cast(_EngineModule, import_module(f"rapkit.brb.{package}.engine"))


@solver(exact=True, warm_up=lambda problem: _module_for(problem).warm_up(problem))
def brb(problem: Problem, run: Run) -> None:
    """Yeh's exact BRB with prices on the resources; any model and structure."""
    prove(problem, run, _module_for(problem).engine_for, last_resort=True)
