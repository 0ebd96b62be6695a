"""Evaluating one design exactly."""

from typing import Any

from rapkit.formats.designs import evaluate_design
from rapkit.model.evaluation import Solution
from rapkit.questions.solving import Source, as_problem
from rapkit.solvers.ledger import running


def evaluate(problem: Source, counts: Any, reliabilities: Any = None) -> Solution:
    """The exact reliability, usage and violations of a design, in any form that `certify` takes.

    Called by a solver on its own problem, it counts against the run's budget.
    """
    problem = as_problem(problem)
    solution = evaluate_design(problem, counts, reliabilities)
    if (ledger := running.get()) and ledger.problem == problem:
        ledger.charge(solution)
    return solution
