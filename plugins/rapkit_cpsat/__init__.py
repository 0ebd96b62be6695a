"""An exact solver to compare with: constraint programming by CP-SAT, from OR-Tools."""

from functools import cache
from typing import Any

import rapkit
from rapkit_highs.selection import solve_series

MAX_WORKERS = 1024


@cache
def _warm_up() -> None:
    problem = rapkit.generate(2, types=2, max_components=2)
    cpsat(problem, rapkit.Run(problem))


@rapkit.solver(exact=True, warm_up=lambda problem: _warm_up())
def cpsat(problem: rapkit.Problem, run: rapkit.Run, *, workers: int = 0) -> Any:
    """OR-Tools CP-SAT on a 0-1 model, one Boolean a non-dominated option. Series only.

    With `workers` at 0 it takes the run's threads. One worker gives the same answer every time.
    """
    rapkit.check_option("workers", workers, 0, MAX_WORKERS)
    from rapkit_cpsat.model import solve_selection  # late, as the library is slow to load

    threads = workers or run.threads
    return solve_series(problem, run, lambda selection: solve_selection(selection, run, threads))
