"""`explain`: the argument for a design, from many exact solves."""

from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from typing import Any, NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.formats.designs import evaluate_design
from rapkit.model import numbers
from rapkit.model.display.notebook import sections_html
from rapkit.model.evaluation import Solution, is_better
from rapkit.model.numbers import EXACT, Endless, Numeric, exact, plain, written
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT, Result, Stop, doubts_entry, today_entry
from rapkit.model.shares import risks
from rapkit.questions.notes import explained
from rapkit.questions.solving import Source, as_problem
from rapkit.questions.studies.runners_up import RunnersUp
from rapkit.questions.studies.sections import explanation_sections
from rapkit.questions.studies.study import Steps, Study, budget_of, least_of, most_reliable
from rapkit.questions.studies.uncertainty import Samples, Uncertainty

NEXT, LEANER = Decimal("0.9"), Decimal("1.01")  # times the optimum's unreliability
USUAL_SAMPLES, MOST_SAMPLES, MOST_ERROR_FACTOR = 200, 100_000, 1000
QUICK_SOLVE = 0.5  # seconds; a slower solve is not followed by one that looks for idle budget


class Budget(NamedTuple):
    """The least limit of a resource that buys some unreliability, and the design that it buys.

    Both are None if no design was found. If that is `proven`, other limits forbid it.
    """

    limit: float | None = None
    solution: Solution | None = None
    proven: bool = False

    def to_dict(self) -> dict[str, Any] | None:
        if self.proven and not self.solution:
            return None
        figures = (
            self.solution.to_dict() if self.solution else dict.fromkeys(("counts", "unreliability"))
        )
        return {"limit": self.limit, **figures, "proven": self.proven}


class Part(NamedTuple):
    """A subsystem, its share of the risk, and the best design in which it is otherwise."""

    name: str
    share: float
    runner_up: Solution | None
    proven: bool  # that this is the best such design, or that there is none

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"runner_up": self.runner_up and self.runner_up.to_dict()}


@dataclass(frozen=True)
class Explanation:
    """Why `result` is the answer, and what lies near it.

    `next` and `leaner` have a `Budget` for each resource that is limited or minimised. They are for
    0.9 and 1.01 times the optimum's unreliability. `stopped` says why some figure is not proven.
    """

    result: Result
    subsystems: tuple[Part, ...] = field(default=(), repr=False)
    next: dict[str, Budget] = field(default_factory=dict, repr=False)
    leaner: dict[str, Budget] = field(default_factory=dict, repr=False)
    uncertainty: Uncertainty | None = field(default=None, repr=False)
    stopped: Stop | None = None

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit explain --json` prints."""
        problem, solution = self.result.problem, self.result.solution
        figures = dict.fromkeys(("reliability", "unreliability", "counts", "usage"))
        return {
            "format": FORMAT,
            "problem": problem.name,
            "status": self.result.status,
            **(solution.to_dict() if solution else figures),
            **today_entry(problem),
            "subsystems": [part.to_dict() for part in self.subsystems],
            "next": {name: budget.to_dict() for name, budget in self.next.items()},
            "leaner": {name: budget.to_dict() for name, budget in self.leaner.items()},
            **({"uncertainty": self.uncertainty.to_dict()} if self.uncertainty else {}),
            "stopped": self.stopped,
            "notes": list(self.result.notes),
            **doubts_entry(problem.doubts),
        }

    def _repr_html_(self) -> str:
        return sections_html(self.result.problem, explanation_sections(self))


def explain(
    problem: Source,
    *,
    start: Any = None,
    error_factor: Numeric | None = None,
    samples: int = USUAL_SAMPLES,
    seed: int = 0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Steps | None = None,
) -> Explanation:
    """Where the optimum's risk is, what more or less budget would buy, and what came close.

    Args:
        problem: A `Problem`, a built-in name or a file.
        start: An optimal design. Where several tie, it is then the one that is explained.
        error_factor: If given, each type's hazard is sampled from a lognormal distribution whose
            95th percentile is this many times the stated one, and each sample is solved.
        samples: How many samples to draw.
        seed: The seed of those samples.
        time_limit: Seconds for all the solves together. After it, or after Ctrl-C, what was found
            is kept, and marked as not proven.
        memory_limit: Megabytes.
        progress: Called with the number of steps that are done, and of all.

    Example:
        explanation = rapkit.explain("fyffe-191")
        print(explanation.next["weight"].limit)
    """
    problem = as_problem(problem)
    factor = None if error_factor is None else _checked_factor(problem, error_factor)
    samples = numbers.whole(samples, "samples", most=MOST_SAMPLES) * bool(factor)
    seed = numbers.whole(seed, "seed", least=0, most=2**64)
    resources = list(dict.fromkeys([*problem.limits, *filter(None, [problem.minimize])]))
    given = None if start is None else evaluate_design(problem, start)
    study, result = Study(time_limit, memory_limit, progress), None
    with study:
        study.steps = 1 + 2 * len(resources) + len(problem.subsystems) + samples
        result = explained(study.solve(problem, given, share=0.5), time_limit)
        if (
            given
            and given.feasible
            and result.solution
            and not is_better(problem, result.solution, given)
        ):
            result = replace(result, solution=given)
    if result is None:
        raise KeyboardInterrupt
    if (best := result.solution) is None:
        return Explanation(result, stopped=study.stopped)
    shares = [risk.share for risk in risks(problem, best)][: len(problem.subsystems)]
    budgets = {ratio: dict.fromkeys(resources, Budget()) for ratio in (NEXT, LEANER)}
    others, sampled = RunnersUp(problem, best), Samples(problem, best, factor or 1, seed)
    with study:
        study.step()
        for name in resources:
            for ratio, found in budgets.items():
                found[name] = _least_limit(study, problem, name, ratio * best.fails)
                study.step()
        # Under a time limit, the samples and the riskiest subsystems each get their turns.
        order = sorted(range(len(shares)), key=lambda i: -shares[i])
        for turn in range(max(samples, len(order))):
            others.find(study, order[turn : turn + 1])
            if turn < samples:
                sampled.draw(study)
    parts = [
        Part(subsystem.name, share, others.best.get(i), i in others.proven)
        for i, (subsystem, share) in enumerate(zip(problem.subsystems, shares, strict=True))
    ]
    return Explanation(
        result, tuple(parts), budgets[NEXT], budgets[LEANER], sampled.summary(), study.stopped
    )


def _checked_factor(problem: Problem, given: Numeric) -> float:
    if not 1 <= (factor := numbers.amount(given, "the error factor")) <= MOST_ERROR_FACTOR:
        raise InputError(
            f"the error factor is {quoted(given)}. Give a number from 1 to {MOST_ERROR_FACTOR:,}, "
            "such as 3 for rates that may be three times too high or too low."
        )
    if problem.chooses_reliabilities:
        raise InputError(
            "the solver chooses reliabilities, so none is uncertain. Drop --error-factor."
        )
    return factor


def _least_limit(study: Study, problem: Problem, resource: str, fails: Decimal) -> Budget:
    target = plain(max(Decimal(0), EXACT.subtract(1, Context(prec=45).plus(fails))))
    result = study.solve(least_of(problem, resource, target), share=0.25)
    limit = result.solution.usage[resource] if result.solution else None
    limit = float(written(limit)) if isinstance(limit, Endless) else limit  # rounded up
    return Budget(limit, result.solution, not result.stopped)


def idle_budget_note(result: Result, time_limit: float | None = None) -> str | None:
    """A note if the last tenth of the budget buys under 1% of the optimum's unreliability."""
    problem, best, name = result.problem, result.solution, budget_of(result.problem)
    is_plain = result.status == "optimal" and not (problem.minimize or result.fix)
    if not (is_plain and best and name and name in problem.limits and result.seconds < QUICK_SOLVE):
        return None
    limit, spent = exact(problem.limits[name]), exact(best.usage[name])
    less = NEXT * (limit if spent > NEXT * limit else spent)
    leaner, seconds = None, min(2 * QUICK_SOLVE, (time_limit or 1e9) - result.seconds)
    if seconds > 0 and less < spent:
        with Study(seconds, None) as study:
            leaner = study.solve(
                most_reliable(problem, name, plain(less)), to_beat=1.02 * best.loss + 1e-300
            ).solution
    if not leaner or leaner.fails > LEANER * best.fails:
        return None
    return (
        f"The last tenth of the {name} buys under 1% of the un{problem.measure}. "
        "rapkit explain shows how much can be saved."
    )
