"""Solving with some subsystems as the user wants them, and what that costs."""

import dataclasses
from collections.abc import Callable, Mapping

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.formats.notation import parse_group
from rapkit.model.deriving import restricted, twins_with
from rapkit.model.display.changes import difference_text
from rapkit.model.display.tables import change, shortened
from rapkit.model.display.wording import holding, some
from rapkit.model.evaluation import against_rule, checked_row, is_better, shortfall
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.problem import Problem
from rapkit.model.result import Fix, Result
from rapkit.model.rules import Restriction
from rapkit.model.usage import type_usage
from rapkit.options.remembering import remembering
from rapkit.questions.running import run_solver
from rapkit.solvers.registry import resolve
from rapkit.solvers.run import RunSettings


def solve_with_fix(
    problem: Problem,
    fix: object,
    settings: RunSettings,
    solve: Callable[[Problem, RunSettings], Result],
) -> Result:
    """`solve` gets the restricted problem and half of any time limit. The free optimum follows."""
    rows = _checked_rows(problem, fix)
    counts = {problem.subsystems[i].name: row for i, row in rows.items()}
    seconds, free = settings.time_limit, None
    with remembering():
        result = solve(
            with_fixed(problem, counts), settings._replace(time_limit=seconds and seconds / 2)
        )
        if result.stopped != "interrupt":
            left = seconds and max(seconds - result.seconds, seconds / 4)
            limits = RunSettings(
                time_limit=left, memory_limit=settings.memory_limit, tolerance=settings.tolerance
            )
            free = run_solver(problem, resolve("brb"), limits, start=result.solution)
    held = [
        f"{problem.subsystems[i].name} at {holding(problem.subsystems[i], row)}"
        for i, row in rows.items()
    ]
    notes = (f"Fixed: {some(held, '; ')}.", *_price(problem, result, free), *result.notes)
    found = Fix(counts, free.solution if free else None, bool(free and not free.stopped))
    stopped = "interrupt" if free and free.stopped == "interrupt" else result.stopped
    return dataclasses.replace(result, problem=problem, fix=found, notes=notes, stopped=stopped)


def with_fixed(problem: Problem, counts: Mapping[str, tuple[int, ...]]) -> Problem:
    """The variant in which these subsystems hold these counts, which have been checked."""
    rows = {i: counts[s.name] for i, s in enumerate(problem.subsystems) if s.name in counts}
    return restricted(problem, {i: Restriction(row, sum(row)) for i, row in rows.items()})


def _checked_rows(problem: Problem, fix: object) -> dict[int, tuple[int, ...]]:
    if not isinstance(fix, Mapping):
        raise InputError('fix must map subsystems to their counts, as in {"pumps": [0, 2, 1]}.')
    rows: dict[int, tuple[int, ...]] = {}
    with located("--fix"):
        for name, given in fix.items():
            i = _number_of(problem, str(name))
            subsystem = problem.subsystems[i]
            row = checked_row(
                subsystem, parse_group(subsystem, given) if isinstance(given, str) else given
            )
            for broken in against_rule(subsystem, problem.rules[i], row):
                raise InputError(f"{broken.message}. Fix it otherwise, or change that rule.")
            for twin in twins_with(problem, i):
                if rows.get(twin, row) != row:
                    other = quoted(problem.subsystems[twin].name)
                    raise InputError(
                        f"{quoted(subsystem.name)} must be the same as {other}. Fix only one."
                    )
                for broken in against_rule(problem.subsystems[twin], problem.rules[twin], row):
                    raise InputError(f"as a twin, {broken.message}. Fix it otherwise.")
            rows[i] = row
        _check_limits(problem, rows)
    return rows


def _number_of(problem: Problem, name: str) -> int:
    names = [subsystem.name for subsystem in problem.subsystems]
    alike = [own for own in names if own.casefold() == name.strip().casefold()]
    if name not in names and len(alike) != 1:
        raise unknown("subsystem", name, names)
    return names.index(name if name in names else alike[0])


def _check_limits(problem: Problem, rows: Mapping[int, tuple[int, ...]]) -> None:
    """Refuse a choice that passes a limit whatever the other subsystems hold."""
    fixed = {twin: row for i, row in rows.items() for twin in twins_with(problem, i)}
    used = dict.fromkeys(problem.limits, exact(0))
    for i, row in fixed.items() if not problem.chooses_reliabilities else ():
        for kind, count in enumerate(row):
            uses = type_usage(problem, problem.subsystems[i], kind, count)
            used = {name: EXACT.add(total, exact(uses[name])) for name, total in used.items()}
    for name, total in used.items():
        if total > exact(limit := problem.limits[name]):
            raise InputError(
                f"what is fixed uses {written(plain(total))} of {name} by itself, over the limit "
                f"of {written(limit)}. Fix less, or raise the limit."
            )


def _price(problem: Problem, result: Result, free: Result | None) -> list[str]:
    """What the choice costs against the free optimum, in a sentence."""
    if not (free and free.solution):
        return []
    best, design, fails = free.solution, result.solution, f"un{problem.measure}"
    which = (
        "the free optimum"
        if free.status == "optimal"
        else "the best free design found (not proven)"
    )
    if design is None:
        return [f"Without that, {which} has the {fails} {best.unreliability:.3e}."]
    if not is_better(problem, best, design):
        return [f"That costs nothing: {which} is no better."]
    if problem.minimize:
        more = shortened(shortfall(problem, design, best))
        cost = f"{more:,.15g} more of {problem.objective} than"
    else:
        ratio = change(float(design.fails / best.fails)).text if best.fails else "more"
        cost = f"{ratio} in {fails}, against {best.unreliability:.3e} for"
    changes = f"which differs so: {difference_text(problem, design, best)}."
    if result.status == "optimal":
        return [f"That costs {cost} {which}, {changes}"]
    return [
        f"This design is not proven, so the choice may cost less than {cost} {which}, {changes}"
    ]
