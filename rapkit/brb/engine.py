"""The `brb` solver: the default, and the referee. It only picks the engine for a problem."""

from importlib import import_module
from typing import Protocol, cast

from rapkit.brb.driver import Engine, Task, prove
from rapkit.model.evaluation import Solution, evaluate
from rapkit.model.problem import Problem
from rapkit.solvers.abilities import solver
from rapkit.solvers.run import Run, ledger_of


class _EngineModule(Protocol):
    def engine_for(self, task: Task) -> Engine: ...

    def warm_up(self, problem: Problem) -> None:
        """Compile or load the kernels that the problem needs."""


def _module_for(problem: Problem) -> _EngineModule:
    """It is imported only now, since each takes longer to import than a small problem to solve."""
    package = "continuous" if problem.chooses_reliabilities else "nested"
    if problem.is_series and not problem.chooses_reliabilities:
        package = "sums"
    return cast(_EngineModule, import_module(f"rapkit.brb.{package}.engine"))


@solver(exact=True, warm_up=lambda problem: _module_for(problem).warm_up(problem))
def brb(problem: Problem, run: Run) -> None:
    """Yeh's exact BRB with prices on the resources; any model and structure."""
    prove(problem, run, _module_for(problem).engine_for)
    ledger = ledger_of(run)
    is_empty_handed = ledger.proof and ledger.proof.stopped and not ledger.best
    if is_empty_handed and (modest := _most_modest(problem)).feasible:
        ledger.accept_solution(modest)


def _most_modest(problem: Problem) -> Solution:
    """The fewest units of each first type, at the least reliability: better than no design."""
    counts = [[rule.least] + [0] * (len(rule.each) - 1) for rule in problem.rules]
    least = [[(c.reliability_range or [None])[0] for c in s.components] for s in problem.subsystems]
    return evaluate(problem, counts, least if problem.chooses_reliabilities else None)
