"""What a user should know about a result: why it stopped, what binds it, what would cure it."""

import dataclasses

from rapkit.model.display.changes import one_type_notes
from rapkit.model.display.wording import reliability_text, some
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import exact, written
from rapkit.model.problem import UNPRICED, Problem
from rapkit.model.result import Result
from rapkit.questions.running import run_brb

DIAGNOSIS_SECONDS = 5.0
_STOPS = {
    "time": "Stopped at the time limit, before a proof. Raise --time-limit to go on.",
    "memory": "Stopped at the memory limit, before a proof. Raise --memory-limit to go on.",
    "size": "Not proven: only a sample of the options was searched.",
    "interrupt": "Interrupted before a proof.",
    "precision": (
        "Not proven: the best designs differ by less than floating point can tell. "
        "Round the amounts or the target, or lower the cap."
    ),
}


def explained(result: Result, time_limit: float | None) -> Result:
    """The result with notes added and, if nothing fits, the least limits that would do."""
    problem, notes = result.problem, list(result.notes)
    least: dict[str, float] = {}
    if result.stopped:
        notes.append(_STOPS[result.stopped])
    if result.solution and (full := _on_the_cap(problem, result.solution)):
        which = "optimum" if result.status == "optimal" else "design"
        where = f"subsystem{'s' * (len(full) > 1)} {some(full)}"
        notes.append(f"The {which} sits on the cap in {where}: a higher cap may do better.")
    if result.best_reachable and problem.target == 1 and any(r.ample for r in problem.rules):
        notes.append("No design reaches the target 1, however many components it has.")
    elif result.status == "infeasible" and (best := result.best_reachable):
        notes.append(
            f"No design reaches the target {written(problem.target or 0)}. The best that can be "
            f"reached is {reliability_text(best.reliability, best.unreliability)}."
        )
    elif result.status == "infeasible":
        spare = DIAGNOSIS_SECONDS if time_limit is None else time_limit - result.seconds
        seconds = min(DIAGNOSIS_SECONDS, max(spare, 0.2)) / len(problem.limits)
        least, advice = _least_limits(problem, seconds)
        notes += advice
    notes += one_type_notes(problem)
    if tuple(notes) == result.notes:
        return result
    return dataclasses.replace(result, notes=tuple(notes), least_limits=least)


def _on_the_cap(problem: Problem, solution: Solution) -> list[str]:
    rows = zip(problem.subsystems, problem.rules, solution.counts, strict=True)
    return [subsystem.name for subsystem, rule, row in rows if sum(row) == rule.cap]


def _least_limits(problem: Problem, seconds: float) -> tuple[dict[str, float], list[str]]:
    """The least value of each limit that admits a design, and a sentence about each.

    The other limits stay as they are. If no single limit can cure it so, they are dropped.
    """
    least, advice = {}, []
    fullest = max(*(r.most for r in problem.rules), *(s.installed for s in problem.subsystems))
    for alone in (False, True):
        for name, limit in problem.limits.items():
            # With a target of 0 a subsystem holds its fewest components, so a cap changes nothing.
            question = problem.replace(
                limits={} if alone else {k: v for k, v in problem.limits.items() if k != name},
                target=0,
                minimize=name,
                **UNPRICED,
                max_components=problem.max_components or fullest,
                subsystems=[
                    dataclasses.replace(s, max_components=None) if s.max_components == "none" else s
                    for s in problem.subsystems
                ],
            )
            answer = run_brb(question, seconds)
            if answer.solution and exact(answer.solution.usage[name]) > exact(limit):
                least[name] = answer.solution.usage[name]
                claim = (
                    "the least that would do is" if answer.status == "optimal" else "this would do:"
                )
                claim = "even with no other limit, a design needs" if alone else claim
                advice.append(
                    f"The {name} limit is {written(limit)}; {claim} {written(least[name])}."
                )
        if least:
            return least, advice
    return least, [f"The limits on {', '.join(problem.limits)} conflict. Raise more than one."]
