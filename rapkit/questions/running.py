"""One timed run of one solver in this process, and the `Result` that it gives."""

import math
from collections.abc import Callable
from typing import TypeAlias

from rapkit.errors import InputError, Unsupported, quoted, warn
from rapkit.model.display.wording import reliability_text
from rapkit.model.evaluation import Solution, is_better
from rapkit.model.numbers import written
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import Bound, Result, Status
from rapkit.solvers.ledger import Proof, latest_return
from rapkit.solvers.registry import Solver, describe_failure, resolve
from rapkit.solvers.run import Run, RunSettings, ledger_of, start_run

Progress: TypeAlias = Callable[[float, float], None]  # called with the best value and the bound

CONVOLUTION_ERROR = 1e-9  # the relative error of a life that is convolved numerically
CHECK_SECONDS = 60.0  # for BRB to check a plugin's claim, where no time limit is given
DEFAULT_SETTINGS = RunSettings()


def run_solver(
    problem: Problem,
    solver: Solver,
    settings: RunSettings,
    progress: Progress | None = None,
    start: Solution | None = None,
    r_lb_source: str = "the user",
    to_beat: float = math.inf,
) -> Result:
    """Warm a solver up and run it. After Ctrl-C the result holds the best design so far.

    `to_beat` is as in the `Ledger`.
    """
    proof = None
    try:
        solver.warm_up(problem)
        run = start_run(problem, settings, start)
        ledger = ledger_of(run)
        ledger.on_progress, ledger.to_beat = progress, to_beat
        try:
            solver.call(problem, run)
        except KeyboardInterrupt:
            proof = Proof(stopped="interrupt")
    except Unsupported as error:
        raise Unsupported(f"{solver.label} cannot take this problem: {error}") from None
    except (Exception, SystemExit) as error:
        if solver.is_engine and not isinstance(error, InputError):
            raise
        raise InputError(f"solver {quoted(solver.label)}: {describe_failure(error)}") from error
    seconds, best = ledger.seconds, ledger.best
    if proof is None:
        proof = (ledger.proof if solver.is_engine else _checked_claim(problem, run)) or Proof()
    status: Status = "feasible" if best else "unknown"
    if proof.complete:
        status = "optimal" if best else "infeasible"
    if ledger.rejected and not best:
        broken = ledger.rejected.violations[0].message
        proof.notes += (f"The design that {solver.label} gave is infeasible: {broken}.",)
    if not solver.is_engine and seconds > latest_return(ledger.time_limit):
        proof.notes += (f"{solver.label} ran past the time limit. It should watch run.done.",)
    return Result(
        problem,
        status,
        best,
        solver.label,
        seconds,
        upper_bound=proof.upper_bound,
        lower_bound=proof.lower_bound,
        stopped=proof.stopped,
        evaluations=ledger.evaluations,
        stages=proof.stages,
        history=tuple(ledger.history),
        r_lb=_r_lb_outcome(run, proof, r_lb_source),
        best_reachable=proof.best_reachable,
        notes=proof.notes,
        tolerance=_tolerance(problem, run.tolerance),
        proven_gap=proof.proven_gap,
    )


def run_brb(problem: Problem, time_limit: float) -> Result:
    """BRB's answer to a side question. Ctrl-C only cuts it short, so the main answer is kept."""
    return run_solver(problem, resolve("brb"), RunSettings(time_limit=time_limit))


def referee(
    problem: Problem, settings: RunSettings = DEFAULT_SETTINGS, progress: Progress | None = None
) -> Result:
    """BRB's answer, as a step of a longer job. Ctrl-C is passed on, to end the whole job."""
    result = run_solver(problem, resolve("brb"), settings, progress)
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    return result


def _checked_claim(problem: Problem, run: Run) -> Proof | None:
    """A plugin's "optimal" may be for a rounded objective, so it stands only if BRB agrees."""
    if (claim := ledger_of(run).claim) is None:
        return None
    check = run_brb(problem, max(0.5, min(run.time_left, CHECK_SECONDS)))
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
        complete=agrees,
        upper_bound=check.upper_bound,
        lower_bound=check.lower_bound,
        stopped="interrupt" if check.stopped == "interrupt" else None,
        best_reachable=check.best_reachable,
        notes=(note,),
    )


def _r_lb_outcome(run: Run, proof: Proof, source: str) -> Bound | None:
    """Whether some design reaches the run's R_LB, with a warning if none does."""
    if run.r_lb is None:
        return None
    effect = proof.r_lb_effect or "it was passed to the solver"
    if run.start or (run.best and run.r_lb <= run.best.reliability + 1e-14):
        return Bound(run.r_lb, source, True, effect)
    if not proof.complete and (proof.upper_bound is None or run.r_lb <= proof.upper_bound):
        return Bound(run.r_lb, source, None, effect)
    best = ""
    if proof.complete and run.best:
        best = f": the optimum is {reliability_text(run.best.reliability)}"
    warn(f"no design reaches R_LB {written(run.r_lb)}{best}. The bound was set aside.")
    return Bound(run.r_lb, source, False, "no design reaches it, so it was set aside")


def _tolerance(problem: Problem, asked: float | None) -> float | None:
    """The tolerance that holds, or None if it is the problem's own."""
    if asked is None or problem.chooses_reliabilities:
        return asked
    return None if problem.tolerance == TOLERANCE else max(asked, CONVOLUTION_ERROR)
