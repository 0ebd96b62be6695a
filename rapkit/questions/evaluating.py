"""One design's figures."""

from typing import Any

from rapkit.formats.designs import read_design
from rapkit.model import evaluation
from rapkit.questions.solving import Source, as_problem
from rapkit.solvers.ledger import running


def evaluate(problem: Source, counts: Any) -> evaluation.Solution:
    """The exact reliability, usage and violations of a design, in any form that `certify` takes.

    Called by a solver on its own problem, it counts against the run's budget.
    """
    problem = as_problem(problem)
    solution = evaluation.evaluate_well_formed(problem, read_design(problem, counts))
    if (ledger := running.get()) and ledger.problem == problem:
        ledger.charge(solution)
    return solution
