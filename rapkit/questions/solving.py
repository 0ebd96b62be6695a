"""Solving one problem with one solver."""

import dataclasses
from collections.abc import Callable
from os import PathLike
from typing import Any, TypeAlias

from rapkit.errors import InputError, Unsupported, located, quoted, warn
from rapkit.model.evaluation import Solution, is_better
from rapkit.model.numbers import Numeric, written
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import Bound, Result, Status
from rapkit.model.wording import reliability_text
from rapkit.questions.explaining import explained
from rapkit.solvers.ledger import Proof, latest_return
from rapkit.solvers.registry import Solver, Spec, describe_failure, resolve
from rapkit.solvers.run import DEFAULT_EVALUATIONS, Run, ledger_of

Source: TypeAlias = Problem | str | PathLike[str]
Progress: TypeAlias = Callable[[float, float], None]

CONVOLUTION_ERROR = 1e-9  # relative, of a life that is convolved numerically
CHECK_SECONDS = 60.0  # for BRB to check a plugin's claim, where no time limit is given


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
) -> Result:
    """The best design that `solver` finds; with the default solver, the proven optimum.

    R_LB comes from one of `r_lb`, a `start` design, or the answer of the solver `seed_with`.
    `time_limit` is in seconds, `memory_limit` in megabytes. BRB calls `progress(best, bound)` as
    it goes. After Ctrl-C the result holds the best design so far, and `stopped` says why.
    A long search may use `threads`, with the same answer. `tolerance` replaces the one part in
    10^7 to which "optimal" holds where reliabilities are chosen or worked out numerically.
    `proof` is a file to write, for `verify`; that has the time and memory limits anew.
    """
    problem = as_problem(problem)
    if target is not None or minimize is not None:
        target = problem.target if target is None else target
        problem = problem.replace(target=target, minimize=minimize or problem.minimize)
    if sum(given is not None for given in (r_lb, start, seed_with)) > 1:
        raise InputError("R_LB has several sources. Give one of --r-lb, --start and --seed-with.")
    if r_lb is not None and problem.minimize:
        raise InputError("with a target, the target is the bound on reliability. Drop --r-lb.")
    budget: dict[str, Any] = {"seed": seed, "memory_limit": memory_limit, "threads": threads}
    budget["tolerance"] = tolerance
    checked = Run(problem, time_limit=time_limit, evaluations=evaluations, r_lb=r_lb, **budget)
    if tolerance is not None and problem.tolerance == TOLERANCE:
        warn("the tolerance was set aside: this problem is proven to one part in 10^12.")
    chosen = resolve(solver)
    if proof is not None:
        from rapkit.questions.proofs import check_covered, write_proof

        check_covered(problem)
    source, known, spent = "the user", None, 0.0
    if start is not None:
        source, known = "the start design", _feasible_start(problem, start)
    elif seed_with is not None:
        share = None if time_limit is None else ledger_of(checked).time_limit / 2
        most = evaluations or DEFAULT_EVALUATIONS
        seeded = run_solver(
            problem, resolve(seed_with), time_limit=share, evaluations=most, **budget
        )
        if seeded.stopped == "interrupt":
            return seeded
        source, known, spent = seeded.solver, seeded.solution, seeded.seconds
        if known is None:
            warn(f"{seeded.solver} found no feasible design, so there is no R_LB.")
    result = run_solver(
        problem,
        chosen,
        progress,
        time_limit=None if time_limit is None else max(ledger_of(checked).time_limit - spent, 1e-6),
        evaluations=evaluations,
        start=known,
        r_lb=checked.r_lb if known is None or problem.minimize else known.reliability,
        source=source,
        **budget,
    )
    result = explained(result, time_limit, _quietly)
    if proof is not None and (note := write_proof(result, proof, time_limit, memory_limit)):
        return dataclasses.replace(result, notes=(*result.notes, note))
    return result


def as_problem(source: Source) -> Problem:
    if isinstance(source, Problem):
        return source
    from rapkit.instances.loading import load

    return load(source)


def run_solver(
    problem: Problem,
    solver: Solver,
    progress: Progress | None = None,
    source: str = "the user",
    **settings: Any,
) -> Result:
    """One timed run, with `settings` for its Run."""
    stopped = None
    try:
        solver.warm_up(problem)
        run = Run(problem, **settings)
        ledger = ledger_of(run)
        ledger.on_progress = progress
        try:
            solver.call(problem, run)
        except KeyboardInterrupt:
            stopped = Proof(stopped="interrupt")
    except Unsupported as error:
        raise Unsupported(f"{solver.label} cannot take this problem: {error}") from None
    except (Exception, SystemExit) as error:
        if solver.is_engine and not isinstance(error, InputError):
            raise
        raise InputError(f"solver {quoted(solver.label)}: {describe_failure(error)}") from error
    seconds = run.seconds
    proof = (
        stopped or (ledger.proof if solver.is_engine else _checked_claim(problem, run)) or Proof()
    )
    status: Status = "feasible" if run.best else "unknown"
    if proof.complete:
        status = "optimal" if run.best else "infeasible"
    if ledger.rejected and not run.best:
        broken = ledger.rejected.violations[0].message
        proof.notes += (f"The design that {solver.label} gave is infeasible: {broken}.",)
    if not solver.is_engine and seconds > latest_return(ledger.time_limit):
        proof.notes += (f"{solver.label} ran past the time limit. It should watch run.done.",)
    return Result(
        problem,
        status,
        run.best,
        solver.label,
        seconds,
        upper_bound=proof.upper_bound,
        lower_bound=proof.lower_bound,
        stopped=proof.stopped,
        evaluations=run.evaluations,
        stages=proof.stages,
        history=tuple(ledger.history),
        r_lb=_bound(run, proof, source),
        best_reachable=proof.best_reachable,
        notes=proof.notes,
        tolerance=_tolerance(problem, run.tolerance),
        proven_gap=proof.proven_gap,
    )


def _tolerance(problem: Problem, asked: float | None) -> float | None:
    """The tolerance that holds, if it is not the problem's own."""
    if asked is None or problem.chooses_reliabilities:
        return asked
    return None if problem.tolerance == TOLERANCE else max(asked, CONVOLUTION_ERROR)


def _quietly(problem: Problem, time_limit: float) -> Result:
    return run_solver(problem, resolve("brb"), time_limit=time_limit)


def _feasible_start(problem: Problem, start: Any) -> Solution:
    from rapkit.questions.choosing import completed

    with located("the start design"):
        solution = completed(problem, start)
    if not solution.feasible:
        broken = "; ".join(violation.message for violation in solution.violations[:8])
        raise InputError(f"the start design is infeasible: {broken}. Give one within the limits.")
    return solution


def _checked_claim(problem: Problem, run: Run) -> Proof | None:
    """A plugin's "optimal" may be for a rounded objective, so it stands only if BRB agrees."""
    if (claim := ledger_of(run).claim) is None:
        return None
    check = _quietly(problem, max(0.5, min(run.time_left, CHECK_SECONDS)))
    agrees = check.status == "infeasible"
    if check.status == "optimal" and check.solution and run.best:
        agrees = not is_better(problem, check.solution, run.best)
    if agrees:
        note = "BRB confirms the solver's proof."
    elif check.status == "optimal":
        note = f"The solver's verdict was {claim}, but BRB finds a better design."
    else:
        note = f"The solver's verdict was {claim}; BRB could not confirm it in time."
    return Proof(
        agrees,
        check.upper_bound,
        check.lower_bound,
        "interrupt" if check.stopped == "interrupt" else None,
        best_reachable=check.best_reachable,
        notes=(note,),
    )


def _bound(run: Run, proof: Proof, source: str) -> Bound | None:
    if run.r_lb is None:
        return None
    effect = proof.r_lb_effect or "it was passed to the solver"
    bound = Bound(run.r_lb, source, None, effect)
    if run.start or (run.best and run.r_lb <= run.best.reliability + 1e-14):
        return dataclasses.replace(bound, reached=True)
    if not proof.complete and (proof.upper_bound is None or run.r_lb <= proof.upper_bound):
        return bound
    best = ""
    if proof.complete and run.best:
        best = f": the optimum is {reliability_text(run.best.reliability)}"
    warn(f"no design reaches R_LB {written(run.r_lb)}{best}. The bound was set aside.")
    return dataclasses.replace(
        bound, reached=False, effect="no design reaches it, so it was set aside"
    )
