"""Checking a design against the proven optimum."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal, InvalidOperation
from itertools import repeat
from typing import Any, Literal, NamedTuple, TypeAlias

from rapkit.errors import InputError, RefereeBeaten, quoted
from rapkit.formats.designs import read_printed
from rapkit.model import numbers
from rapkit.model.display.changes import one_type_notes
from rapkit.model.display.notebook import table_html, upgrade_lines
from rapkit.model.display.wording import as_read, doubt_lines, gap_text, holding, reliability_text
from rapkit.model.doubts import Doubt
from rapkit.model.evaluation import Solution, Violation, amount_minimised, is_better, shortfall
from rapkit.model.frozen import assign
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import FORMAT, Result, doubts_entry, today_entry
from rapkit.questions.choosing import Rounding, evaluate_or_choose, reliability_span, rounding_of
from rapkit.questions.running import Progress, referee
from rapkit.questions.solving import Source, as_problem
from rapkit.solvers.run import RunSettings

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
    error: float  # the claimed figure minus the true one
    truncated: bool  # not correct, but what cutting off the later digits gives
    # Not correct, but it is for some reliabilities that round to the design's printed ones.
    within_rounding: bool = False
    unreachable: bool = False  # above what any feasible design can reach


@dataclass(frozen=True)
class Certificate:
    """`gap` is optimum - reliability; where no optimum was proven, it is the gap to `bound`.

    With a target, `optimum`, `bound` and `gap` are amounts of the minimised resource. With a cost
    of failure, they are total costs.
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
    rounding: Rounding | None = None  # of an infeasible design with printed reliabilities
    completed: bool = False  # the design was counts alone, so its reliabilities were found
    tolerance: float = TOLERANCE  # of "optimal"
    doubts: tuple[Doubt, ...] | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        assign(self, doubts=self.problem.doubts)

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
            **today_entry(self.problem),
            "optimum": self.optimum,
            "bound": self.bound,
            "gap": self.gap,
            "violations": [asdict(violation) for violation in self.violations],
            "best": self.best and self.best.to_dict(),
            "differences": [difference._asdict() for difference in self.differences],
            "claim": self.claim and asdict(self.claim),
            "rounding": self.rounding and self.rounding.to_dict(),
            "completed": self.completed,
            "tolerance": self.tolerance,
            **doubts_entry(self.doubts),
        }

    def _repr_html_(self) -> str:
        figure = reliability_text(self.reliability, self.solution.unreliability)
        verdict = self.verdict + as_read(self.verdict != "uncertified" and self.doubts)
        lines = [f"{self.problem.name or 'Design'}: {verdict}"]
        lines += upgrade_lines(self.problem, self.solution)
        lines += [f"{self.problem.measure.title()} {figure}, gap {gap_text(self.gap)}"]
        lines += [violation.message for violation in self.violations]
        lines += one_type_notes(self.problem)
        return table_html(lines, Difference._fields, self.differences, doubt_lines(self.doubts))


def certify(
    problem: Source,
    design: Any,
    *,
    claimed: str | float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Progress | None = None,
    reliabilities: Any = None,
    tolerance: float | None = None,
) -> Certificate:
    """Whether a design is feasible and optimal.

    Give `claimed` and `reliabilities` as text to keep their last zeros. Where reliabilities are
    chosen and the design has none, the best for its counts are taken.
    """
    problem = as_problem(problem)
    printed = read_printed(problem, design, reliabilities)
    settings = RunSettings(time_limit=time_limit, memory_limit=memory_limit, tolerance=tolerance)
    settings = settings.checked()
    limits = settings._replace(tolerance=None)  # the side searches keep the problem's tolerance
    solution = evaluate_or_choose(problem, printed, limits)
    is_rounded = printed.reliabilities is not None
    span = reliability_span(problem, printed) if is_rounded and claimed is not None else None
    claim = None if claimed is None else check_claim(claimed, solution, span)
    reference = referee(problem, settings, progress)
    verdict, gap = judge(solution, reference)
    best, (optimum, bound) = reference.solution, optimum_and_bound(reference)
    if claim and bound is not None and not problem.minimize:
        claim = replace(claim, unreachable=_least_meant(claim.text) > bound * (1 + 1e-15))
    if best and verdict == "optimal" and problem.chooses_reliabilities:
        gap = max(0.0, shortfall(problem, solution, best))  # shown even within the tolerance
    rows = zip(_holdings(problem, solution), _holdings(problem, best or solution), strict=True)
    differences = tuple(
        Difference(subsystem.name, own, other)
        for subsystem, (own, other) in zip(problem.subsystems, rows, strict=True)
        if own != other and verdict != "optimal"
    )
    rounding = rounding_of(problem, printed, limits) if is_rounded and solution.violations else None
    return Certificate(
        *(problem, verdict, solution, optimum, bound, gap, best, differences, claim, rounding),
        completed=problem.chooses_reliabilities and not is_rounded,
        tolerance=reference.tolerance or problem.tolerance,
    )


def _holdings(problem: Problem, solution: Solution) -> Iterator[str]:
    return map(holding, problem.subsystems, solution.counts, solution.reliabilities or repeat(None))


def optimum_and_bound(reference: Result) -> tuple[float | None, float | None]:
    """What BRB proved: reliabilities or, with a target, amounts of the minimised resource."""
    name, best, optimum = reference.problem.minimize, reference.solution, None
    if best and reference.status == "optimal":
        optimum = amount_minimised(reference.problem, best) if name else best.reliability
    return optimum, reference.lower_bound if name else reference.upper_bound


def judge(solution: Solution, reference: Result) -> tuple[Verdict, float | None]:
    """The verdict and gap of a design, given BRB's result on the same problem."""
    problem, best = reference.problem, reference.solution
    if reference.status == "optimal" and best:
        gap = shortfall(problem, solution, best)
        if not solution.feasible:
            return "infeasible", gap
        # The best design may itself be short of the optimum, by a part of the tolerance.
        tolerance = reference.tolerance or problem.tolerance
        if _is_ahead(problem, solution, best, tolerance):
            raise _beaten(solution, reference)
        left = max(0.0, tolerance - (reference.proven_gap or 0))
        return ("suboptimal", gap) if _is_ahead(problem, best, solution, left) else ("optimal", 0.0)
    if not solution.feasible:
        return "infeasible", None
    if problem.minimize:
        used = amount_minimised(problem, solution)
        gap, slack = used - (reference.lower_bound or 0), 1e-12 * used
    else:
        gap, slack = (reference.upper_bound or 1) - solution.reliability, 1e-15
    if reference.status == "infeasible" or gap < -slack:
        raise _beaten(solution, reference)
    return "uncertified", max(gap, 0.0)


def _is_ahead(problem: Problem, solution: Solution, other: Solution, tolerance: float) -> bool:
    if problem.minimize and problem.chooses_reliabilities:
        return solution.usage[problem.minimize] < other.usage[problem.minimize] * (1 - tolerance)
    return is_better(problem, solution, other, tolerance)


def _beaten(solution: Solution, reference: Result) -> RefereeBeaten:
    return RefereeBeaten(
        f"a feasible design of {quoted(reference.problem.name)}, of reliability "
        f"{solution.reliability!r}, beats what BRB proved. This is a bug in rapkit: trust no "
        "verdict on this problem, and please report it with the problem and the design."
    )


def check_claim(
    claimed: str | float, solution: Solution, span: tuple[Decimal, Decimal] | None = None
) -> Claim:
    """Check a printed reliability to its last digit.

    `span` is how far the rounding of the design's own figures lets its reliability vary.
    """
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
    least, most = span or (solution.works, solution.works)
    within_rounding = not correct and least - step / 2 <= value <= most + step / 2
    return Claim(text, correct, float(error), not correct and -step < error < 0, within_rounding)


def _least_meant(claimed: str) -> float:
    """The least reliability that rounds to a printed figure."""
    value = Decimal(claimed)
    return float(value - Decimal(5).scaleb(int(value.as_tuple().exponent) - 1))
