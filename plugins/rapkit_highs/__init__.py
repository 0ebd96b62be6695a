"""An exact solver to compare with: mixed-integer programming by HiGHS.

It uses the HiGHS in SciPy, because `highspy` cannot share a process with OR-Tools.
"""

from functools import cache
from typing import Any

import rapkit
from rapkit_highs.selection import solve_series


@cache
def _warm_up() -> None:
    problem = rapkit.generate(2, types=2, max_components=2)
    highs(problem, rapkit.Run(problem))


@rapkit.solver(exact=True, warm_up=lambda problem: _warm_up())
def highs(problem: rapkit.Problem, run: rapkit.Run, *, presolve: bool = False) -> Any:
    """HiGHS on a 0-1 model, one variable a non-dominated option, with zero gap. Series only."""
    from rapkit_highs.model import solve_selection  # late, as the library is slow to load

    return solve_series(problem, run, lambda selection: solve_selection(selection, run, presolve))
