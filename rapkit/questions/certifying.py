"""A design against the proven optimum."""

from dataclasses import asdict, dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any, Literal, NamedTuple, TypeAlias

from rapkit.errors import InputError, RefereeBeaten, quoted
from rapkit.formats.designs import read_design
from rapkit.model import numbers
from rapkit.model.evaluation import Solution, Violation, evaluate_well_formed, is_better, shortfall
from rapkit.model.notebook import table_html
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT, Result
from rapkit.model.wording import gap_text, holding, reliability_text
from rapkit.questions.solving import Progress, Source, as_problem, run_solver
from rapkit.solvers.registry import resolve

Verdict: TypeAlias = Literal["optimal", "suboptimal", "infeasible", "uncertified"]


class Difference(NamedTuple):
    subsystem: str
    design: str
    optimum: str


@dataclass(frozen=True)
class Claim:
    """A printed reliability. It is `correct` if the true one rounds to it."""

    text: str
    correct: bool
    error: float  # claimed less true
    truncated: bool  # not correct, but what cutting off the later digits gives


@dataclass(frozen=True)
class Certificate:
    """`gap` is optimum - reliability; where no optimum was proven, it is the gap to `bound`.

    With a target, `optimum`, `bound` and `gap` are amounts of the minimised resource.
    """

    problem: Problem = field(repr=False)
    verdict: Verdict
    solution: Solution
    optimum: float | None
    bound: float | None
    gap: float | None
    best: Solution | None = field(repr=False)  # the optimum, or the best design BRB found
    differences: tuple[Difference, ...] = field(repr=False)
    claim: Claim | None = None

    @property
    def reliability(self) -> float:
        return self.solution.reliability

    @property
    def violations(self) -> tuple[Violation, ...]:
        return self.solution.violations

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit certify --json` prints."""
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "verdict": self.verdict,
            **self.solution.to_dict(),
            "optimum": self.optimum,
            "bound": self.bound,
            "gap": self.gap,
            "violations": [asdict(violation) for violation in self.violations],
            "best": self.best and self.best.to_dict(),
            "differences": [difference._asdict() for difference in self.differences],
            "claim": self.claim and asdict(self.claim),
        }

    def _repr_html_(self) -> str:
        figure = reliability_text(self.reliability, self.solution.unreliability)
        title = f"{self.problem.name or 'Design'}: {self.verdict}"
        lines = [title, f"Reliability {figure}, gap {gap_text(self.gap)}"]
        lines += [violation.message for violation in self.violations]
        return table_html(lines, Difference._fields, self.differences)


def certify(
    problem: Source,
    design: Any,
    *,
    claimed: str | float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Progress | None = None,
) -> Certificate:
    """Whether a design is feasible and optimal. Give `claimed` as text to keep its last zeros."""
    problem = as_problem(problem)
    solution = evaluate_well_formed(problem, read_design(problem, design))
    claim = None if claimed is None else check_claim(claimed, solution)
    reference = referee(problem, time_limit, memory_limit, progress)
    verdict, gap = judge(solution, reference)
    best, (optimum, bound) = reference.solution, optimum_and_bound(reference)
    rows = zip(problem.subsystems, solution.counts, (best or solution).counts, strict=True)
    differences = tuple(
        Difference(subsystem.name, holding(subsystem, own), holding(subsystem, other))
        for subsystem, own, other in rows
        if own != other and verdict != "optimal"
    )
    return Certificate(problem, verdict, solution, optimum, bound, gap, best, differences, claim)


def referee(
    problem: Problem,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Progress | None = None,
    tolerance: float | None = None,
) -> Result:
    """BRB's answer, as a step of a longer job: Ctrl-C is passed on."""
    result = run_solver(
        problem,
        resolve("brb"),
        progress,
        time_limit=time_limit,
        memory_limit=memory_limit,
        tolerance=tolerance,
    )
    if result.stopped == "interrupt":
        raise KeyboardInterrupt
    return result


def optimum_and_bound(reference: Result) -> tuple[float | None, float | None]:
    """What BRB proved: reliabilities or, with a target, amounts of the minimised resource."""
    name, best, optimum = reference.problem.minimize, reference.solution, None
    if best and reference.status == "optimal":
        optimum = best.usage[name] if name else best.reliability
    return optimum, reference.lower_bound if name else reference.upper_bound


def judge(solution: Solution, reference: Result) -> tuple[Verdict, float | None]:
    """The verdict and gap of a design, given BRB's result on the same problem."""
    problem, best = reference.problem, reference.solution
    if reference.status == "optimal" and best:
        gap = shortfall(problem, solution, best)
        if not solution.feasible:
            return "infeasible", gap
        if is_better(problem, solution, best):
            raise _beaten(solution, reference)
        return ("suboptimal", gap) if is_better(problem, best, solution) else ("optimal", 0.0)
    if not solution.feasible:
        return "infeasible", None
    if problem.minimize:
        used = solution.usage[problem.minimize]
        gap, slack = used - (reference.lower_bound or 0), 1e-12 * used
    else:
        gap, slack = (reference.upper_bound or 1) - solution.reliability, 1e-15
    if reference.status == "infeasible" or gap < -slack:
        raise _beaten(solution, reference)
    return "uncertified", max(gap, 0.0)


def _beaten(solution: Solution, reference: Result) -> RefereeBeaten:
    return RefereeBeaten(
        f"a feasible design of {quoted(reference.problem.name)}, of reliability "
        f"{solution.reliability!r}, beats what BRB proved. This is a bug in rapkit: trust no "
        "verdict on this problem, and please report it with the problem and the design."
    )


def check_claim(claimed: str | float, solution: Solution) -> Claim:
    text = str(claimed).strip()
    try:
        value = Decimal(text)
        step = Decimal(1).scaleb(int(value.as_tuple().exponent))
    except (InvalidOperation, ArithmeticError, ValueError):
        raise InputError(
            f"the claimed reliability is {quoted(text)}. Give one like 0.98."
        ) from None
    numbers.probability(text, "the claimed reliability")
    error = numbers.EXACT.subtract(value, solution.works)
    correct = abs(error) <= step / 2
    return Claim(text, correct, float(error), not correct and -step < error < 0)
