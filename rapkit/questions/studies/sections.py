"""A sweep and an explanation in words and tables, for every place that shows them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from rapkit.model.display.changes import difference_text
from rapkit.model.display.design_tables import risk_table
from rapkit.model.display.expected import conditions_table
from rapkit.model.display.summary import result_sentence
from rapkit.model.display.tables import (
    EMPTY,
    Cell,
    Section,
    Table,
    amount,
    chance,
    change,
    estimate,
    named,
    percentage,
)
from rapkit.model.display.wording import as_read, counted, holding, with_unit
from rapkit.model.evaluation import Solution, amount_minimised, shortfall
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.problem import Problem

if TYPE_CHECKING:  # they show themselves in a notebook through this file
    from rapkit.questions.studies.explaining import Budget, Explanation
    from rapkit.questions.studies.sweeping import Point, Sweep
    from rapkit.questions.studies.uncertainty import Uncertainty

UNPROVEN = " (not proven)"
_STOPS = {
    "time": "The time limit came first",
    "memory": "The memory limit came first",
    "interrupt": "It was interrupted",
}


def _stop_lines(stopped: str | None) -> list[str]:
    why = _STOPS.get(stopped or "", "Some search was too large or too fine for a proof")
    return [f"{why}, so the figures that are marked are not proven."] * bool(stopped)


def _ratio(design: Solution, other: Solution) -> Cell:
    if not other.fails:
        return EMPTY if design.fails else change(1)
    return change(min(float(design.fails / other.fails), 1e300))


def sweep_section(sweep: "Sweep", own: str = "the problem's limit") -> Section:
    """`own` marks the row of the problem's own limit."""
    problem, name, rows = sweep.problem, sweep.resource, []
    other_aim = problem.cost_of_failure is not None or problem.minimize not in (None, name)
    for before, point in zip((None, *sweep.points), sweep.points, strict=False):
        cells, design = [EMPTY] * (3 + other_aim), point.solution or point.best_reachable
        previous = before and (before.solution or before.best_reachable)
        if design:
            gain = (
                _ratio(design, previous) if previous and previous.counts != design.counts else EMPTY
            )
            aim = [estimate(amount_minimised(problem, design))] if other_aim else []
            cells = [amount(design.usage[name]), *aim, chance(design.unreliability), gain]
        text = _step_text(problem, point, previous)
        is_own = problem.limits.get(name) == point.limit
        rows.append(
            [
                amount(point.limit),
                *cells,
                named(f"({own}) {text}".strip() if is_own else text),
            ]
        )
    aims = [with_unit(problem, problem.minimize or "", problem.objective)] * other_aim
    header = (
        f"{with_unit(problem, name)} limit",
        "used",
        *aims,
        f"un{problem.measure}",
        "step",
        "what changes",
    )
    lines = _stop_lines(sweep.stopped) or [f"Every row is proven{as_read(problem.doubts)}."]
    return Section(f"The best design for each limit on {name}", lines, Table(header, rows, names=0))


def _step_text(problem: Problem, point: "Point", previous: Solution | None) -> str:
    design = point.solution or point.best_reachable
    if not design:
        return "no design fits" if point.status == "infeasible" else "no design found" + UNPROVEN
    texts = ["misses the target"] * (not point.solution)
    texts += [difference_text(problem, previous, design)] if previous else []
    return ("; ".join(texts) + UNPROVEN * (point.status in ("feasible", "unknown"))).strip()


def explanation_sections(explanation: "Explanation") -> list[Section]:
    result = explanation.result
    problem, best = result.problem, result.solution
    lines = [result_sentence(result), *_stop_lines(explanation.stopped)]
    if best is None:
        return [Section("The answer", [*lines, *result.notes])]
    lines += result.notes
    if result.status != "optimal":
        lines.append("All that follows is measured from this design, which may not be the best.")
    sections = [
        Section("The answer", lines),
        Section("Where the risk is", (), risk_table(problem, best)),
    ]
    if problem.conditions:
        sections.append(Section("Which conditions carry it", (), conditions_table(problem, best)))
    return [*sections, *argument_sections(explanation).values()]


def argument_sections(explanation: "Explanation") -> dict[str, Section]:
    """What lies near the optimum, by a short name: other budgets, choices and failure rates."""
    problem, best, found = explanation.result.problem, explanation.result.solution, {}
    if best is None:
        return {}
    if explanation.next and best.fails:
        line = (
            f"The least limit that takes a tenth off the un{problem.measure}, if the others stay."
        )
        table = _budgets(problem, best, explanation.next)
        found["Next purchase"] = Section("The next purchase that matters", [line], table)
    if explanation.leaner:
        line = f"The least limit at which the un{problem.measure} is at most 1% higher."
        table = _budgets(problem, best, explanation.leaner)
        found["Savings"] = Section("What can be saved", [line], table)
    line = "For each subsystem, the best design in which it is otherwise. Close calls come first."
    found["Runners-up"] = Section("The runners-up", [line], _runners_up(explanation, best))
    if explanation.uncertainty:
        found["Trust"] = _uncertainty(problem, best, explanation.uncertainty)
    return found


def _budgets(problem: Problem, best: Solution, budgets: Mapping[str, "Budget"]) -> Table:
    rows = []
    for name, (limit, design, proven) in budgets.items():
        cells, text = (
            [EMPTY] * 3,
            "the other limits or the cap forbid it" if proven else "none found",
        )
        if design and limit is not None:
            more = plain(EXACT.subtract(exact(limit), exact(best.usage[name])))
            more = round(more, 8 - exact(limit).adjusted()) + 0  # some uses have endless digits
            cells = [amount(limit), amount(more, signed=True), _ratio(design, best)]
            text = "misses the target; " * (design.works < exact(problem.target or 0))
            text += difference_text(problem, best, design)
        rows.append(
            [named(with_unit(problem, name)), *cells, named(text + UNPROVEN * (not proven))]
        )
    return Table(("resource", "limit", "extra use", f"un{problem.measure}", "what changes"), rows)


def _runners_up(explanation: "Explanation", best: Solution) -> Table:
    problem, rows = explanation.result.problem, []
    for i, (name, _, design, proven) in enumerate(explanation.subsystems):
        subsystem, behind = problem.subsystems[i], float("inf")
        text, cells = (
            "no other choice fits" if proven else "none found",
            [EMPTY] * (2 + bool(problem.minimize)),
        )
        if design:
            behind, text = shortfall(problem, design, best), holding(subsystem, design.counts[i])
            others = sum(a != b for a, b in zip(design.counts, best.counts, strict=True)) - 1
            dearer = [estimate(behind, signed=True)] * bool(problem.minimize)
            cells = [*dearer, _ratio(design, best), Cell(others, f"{others:,}", "0")]
        names = (name, holding(subsystem, best.counts[i]), text + UNPROVEN * (not proven))
        rows.append((behind, i, [*map(named, names), *cells]))
    aims = [with_unit(problem, problem.minimize, problem.objective)] if problem.minimize else []
    header = ("subsystem", "chosen", "runner-up", *aims, f"un{problem.measure}", "others change")
    return Table(header, [row for _, _, row in sorted(rows, key=lambda row: row[:2])], names=3)


def _uncertainty(problem: Problem, best: Solution, found: "Uncertainty") -> Section:
    fails, (low, middle, high) = f"un{problem.measure}", found.unreliability
    lines = [
        f"These figures are sampled, not proven: {counted(found.samples, 'sample')} with seed "
        f"{found.seed}, and an error factor of {written(found.error_factor)} on every hazard.",
        f"From the 5th to the 95th percentile, the design's {fails} is {low:.2e} to {high:.2e}. "
        f"The median is {middle:.2e}, against {best.unreliability:.2e} as stated.",
    ]
    ratios, what = (
        (found.cost_ratio, problem.objective) if problem.minimize else (found.ratio, fails)
    )
    if ratios and set(ratios) != {1}:
        lines.append(
            f"Its {what} is {ratios[0]:.3g} to {ratios[2]:.3g} times that of the sample's own "
            f"optimum, and {ratios[1]:.3g} times in the median{UNPROVEN * (not found.proven)}."
        )
    if found.meets_target is not None:
        lines.append(f"It meets the target in {found.meets_target:.0%} of them.")
    rows = [
        [named(name), percentage(share)]
        for name, share in sorted(found.stays.items(), key=lambda pair: pair[1])
    ]
    return Section("How far to trust it", lines, Table(("subsystem", "its choice stays in"), rows))
