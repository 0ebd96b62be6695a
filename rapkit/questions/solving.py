"""`solve`: check the request, get a start, run the solver, explain, and write the proof."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any, TypeAlias

from rapkit.errors import InputError, located, warn
from rapkit.formats.designs import read_printed
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import Numeric
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import Result
from rapkit.questions.choosing import evaluate_or_choose
from rapkit.questions.fixing import solve_with_fix
from rapkit.questions.notes import explained
from rapkit.questions.running import Progress, run_solver
from rapkit.solvers.registry import Solver, Spec, resolve
from rapkit.solvers.run import DEFAULT_EVALUATIONS, RunSettings

Source: TypeAlias = Problem | str | PathLike[str]


def solve(
    problem: Source,
    solver: Spec = "brb",
    *,
    r_lb: float | None = None,
    start: Any = None,
    seed_with: Spec | None = None,
    target: Numeric | None = None,
    minimize: str | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    memory_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    threads: int = 1,
    tolerance: float | None = None,
    proof: str | PathLike[str] | None = None,
    fix: Mapping[str, Sequence[int] | str] | None = None,
) -> Result:
    """The best design that `solver` finds; with the default solver, the proven optimum.

    R_LB comes from one of `r_lb`, a `start` design, or the answer of the solver `seed_with`.
    `time_limit` is in seconds, `memory_limit` in megabytes. BRB calls `progress(best, bound)` as
    it goes. After Ctrl-C the result holds the best design so far, and `stopped` says why.
    A long search may use `threads`, with the same answer. `tolerance` replaces the one part in
    10^7 to which "optimal" holds where reliabilities are chosen or worked out numerically.
    `proof` is a file to write for `verify`. Writing it has the time and memory limits anew, and
    the result's `proof_written` says whether it succeeded. `fix` maps subsystems to the counts that
    they must hold. The result's `fix` then has the free optimum beside it.
    """
    problem = _with_target(as_problem(problem), target, minimize)
    if sum(given is not None for given in (r_lb, start, seed_with)) > 1:
        raise InputError("R_LB has several sources. Give one of --r-lb, --start and --seed-with.")
    if r_lb is not None and problem.minimize:
        raise InputError("with a target or a cost of failure, R_LB bounds nothing. Drop --r-lb.")
    settings = RunSettings(seed, evaluations, time_limit, memory_limit, threads, r_lb, tolerance)
    settings = settings.checked()
    if tolerance is not None and problem.tolerance == TOLERANCE:
        warn("the tolerance was set aside: this problem is proven to one part in 10^12.")
    search = partial(_search, resolve(solver), start, seed_with, progress)
    if fix:
        if proof is not None:
            raise InputError("a proof is of the free optimum. Drop --proof, or --fix.")
        return solve_with_fix(problem, fix, settings, search)
    if proof is None:
        return search(problem, settings)
    from rapkit.questions import proofs

    proofs.check_covered(problem)
    return proofs.with_proof_written(search(problem, settings), proof, settings)


def _search(
    solver: Solver,
    start: Any,
    seed_with: Spec | None,
    progress: Progress | None,
    problem: Problem,
    settings: RunSettings,
) -> Result:
    incumbent, r_lb_source, seconds_spent = None, "the user", 0.0
    if start is not None:
        incumbent, r_lb_source = _feasible_start(problem, start), "the start design"
    elif seed_with is not None:
        first = _seeding_run(problem, seed_with, settings)
        if first.stopped == "interrupt":
            return first
        incumbent, r_lb_source, seconds_spent = first.solution, first.solver, first.seconds
        if incumbent is None:
            warn(f"{first.solver} found no feasible design, so there is no R_LB.")

    remaining = settings
    if seconds_spent and settings.time_limit:
        remaining = remaining._replace(time_limit=max(settings.time_limit - seconds_spent, 1e-6))
    if incumbent and not problem.minimize:
        remaining = remaining._replace(r_lb=incumbent.reliability)
    result = run_solver(problem, solver, remaining, progress, incumbent, r_lb_source)
    return explained(result, settings.time_limit)


def as_problem(source: Source) -> Problem:
    """A problem as it is, or loaded. The file readers are imported only if they are needed."""
    if isinstance(source, Problem):
        return source
    from rapkit.instances.loading import load

    return load(source)


def _with_target(problem: Problem, target: Numeric | None, minimize: str | None) -> Problem:
    if target is None and minimize is None:
        return problem
    target = problem.target if target is None else target
    return problem.replace(target=target, minimize=minimize or problem.minimize)


def _feasible_start(problem: Problem, start: Any) -> Solution:
    with located("the start design"):
        solution = evaluate_or_choose(problem, read_printed(problem, start), RunSettings())
    if not solution.feasible:
        broken = "; ".join(violation.message for violation in solution.violations[:8])
        raise InputError(f"the start design is infeasible: {broken}. Give one within the limits.")
    return solution


def _seeding_run(problem: Problem, solver: Spec, settings: RunSettings) -> Result:
    """The run whose answer gives R_LB. It has half of the time, and always an evaluation budget."""
    share = settings._replace(
        time_limit=settings.time_limit and settings.time_limit / 2,
        evaluations=settings.evaluations or DEFAULT_EVALUATIONS,
    )
    return run_solver(problem, resolve(solver), share)
