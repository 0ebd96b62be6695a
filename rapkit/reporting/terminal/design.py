"""A solve's result, for the terminal."""

from collections.abc import Mapping, Sequence
from decimal import localcontext

from rich.console import Console

from rapkit.formats.notation import format_design
from rapkit.model.evaluation import Solution, subsystems_at
from rapkit.model.numbers import EXACT, PRECISE, Endless, exact, plain, written
from rapkit.model.parts import keys
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import Result
from rapkit.model.units import HOURS_A_YEAR
from rapkit.model.wording import (
    arrangement,
    counted,
    duration,
    gap_text,
    holding,
    reliability_text,
    tolerance_text,
    unused_keys,
)
from rapkit.questions.marginal import Marginal
from rapkit.reporting.terminal.blocks import print_risks, structure_text
from rapkit.reporting.terminal.text import print_lines, print_table

MAX_ROWS = 200
_STATUSES = {
    "optimal": ("optimal", "bold green"),
    "feasible": ("feasible, not proven optimal", "bold yellow"),
    "infeasible": ("infeasible", "bold red"),
    "unknown": ("unknown, no feasible design was found", "bold red"),
}


def print_result(
    console: Console, result: Result, marginals: Mapping[str, Marginal] | None, stages: bool
) -> None:
    problem = result.problem
    status, style = _STATUSES[result.status]
    effort = [result.solver, duration(result.seconds)]
    effort += [counted(result.evaluations, "evaluation")] * bool(result.evaluations)
    print_lines(
        console, f"{problem.name or 'Problem'}: {status} ({', '.join(effort)})", style=style
    )
    if solution := result.solution or result.best_reachable:
        if not result.solution:
            print_lines(console, "The most reliable design within the limits:")
        print_lines(console, "")
        _print_design(console, problem, solution)
        print_risks(console, problem, solution)
        print_lines(console, "")
        print_usage(console, problem, solution)
        print_lines(console, "", *figure_lines(solution), *_bound_lines(result))
        if len(solution.counts) <= 50:
            print_lines(console, f"Design         {format_design(solution)}")
    print_lines(console, *_rule_lines(problem), *_tolerance_lines(result))
    if bound := result.r_lb:
        print_lines(
            console, f"R_LB           {bound.value:.12g} from {bound.source}: {bound.effect}"
        )
    print_lines(console, *result.notes)
    if marginals is not None:
        _print_marginals(console, problem, marginals)
    if stages and result.stages:
        print_lines(console, "")
        rows = [(str(k), f"{a:,}", f"{b:,}") for k, (a, b) in enumerate(result.stages, 1)]
        print_table(console, ("stage", "before dominance", "after"), rows[-MAX_ROWS:], (0, 1, 2))


def figure_lines(solution: Solution) -> list[str]:
    works = reliability_text(solution.reliability, solution.unreliability)
    fails = f"{solution.fails:.6e}" if solution.fails else "0"
    lines = [f"{solution.measure.title():15}{works}", f"{'Un' + solution.measure:15}{fails}"]
    if solution.measure == "availability":
        lines.append(f"Downtime       {_downtime(solution.unreliability * HOURS_A_YEAR)} a year")
    return lines


def _downtime(hours: float) -> str:
    for unit, size, least in (("days", 24, 72), ("hours", 1, 2), ("minutes", 1 / 60, 1 / 30)):
        if hours >= least:
            return f"{hours / size:.3g} {unit}"
    return f"{hours * 3600:.3g} seconds"


def print_usage(console: Console, problem: Problem, solution: Solution) -> None:
    rows = []
    for name, used in solution.usage.items():
        limit = problem.limits.get(name)
        if limit is None:
            rows.append((name, written(used), "none", ""))
        else:
            shown = exact(float(written(used)) if isinstance(used, Endless) else used)
            spare = plain(EXACT.subtract(exact(limit), shown))
            rows.append((name, written(used), written(limit), written(spare)))
    if rows:
        print_table(console, ("resource", "used", "limit", "spare"), rows, (1, 2, 3))


def _print_design(console: Console, problem: Problem, solution: Solution) -> None:
    rows, unmet, chosen = [], [], solution.reliabilities
    for i, placed in enumerate(subsystems_at(problem, chosen)[:MAX_ROWS]):
        row = solution.counts[i]
        with localcontext(PRECISE):
            works, fails = placed.scheme.odds(row, exact)
        if placed.demand and not works:
            unmet.append(placed.name)
        held = holding(problem.subsystems[i], row, chosen[i] if chosen else None)
        how = arrangement(placed, row)
        if solution.strategies:
            cells = [
                held,
                how if solution.strategies[i] != "active" else f"active, {how}".strip(", "),
            ]
        else:
            cells = [f"{held} ({how})" if how else held]
        rows.append((placed.name, *cells, f"{float(fails):.3e}"))
    header = ("subsystem", "components", *["strategy"] * bool(solution.strategies))
    print_table(console, (*header, f"un{problem.measure}"), rows, (len(header),))
    if (hidden := len(solution.counts) - MAX_ROWS) > 0:
        print_lines(console, f"... and {hidden:,} more; --json and --bom give them all.")
    if unmet:
        print_lines(console, f"Too little is installed to meet the demand in {_some(unmet)}.")


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + f" and {len(names) - 6:,} more" * (len(names) > 6)


def _bound_lines(result: Result) -> list[str]:
    if result.status != "feasible" or result.solution is None:
        return []
    if (name := result.problem.minimize) and result.lower_bound is not None:
        return [f"Lower bound    {name} {result.lower_bound:.12g}"]
    if result.upper_bound is None:
        return []
    gap = gap_text(result.upper_bound - result.solution.reliability)
    return [f"Upper bound    {reliability_text(result.upper_bound)} (gap {gap})"]


def _rule_lines(problem: Problem) -> list[str]:
    caps = {rule.cap for rule in problem.rules}
    if len(caps) > 1:
        own = [
            f"{subsystem.name} {rule.cap or 'none'}"
            for subsystem, rule in zip(problem.subsystems, problem.rules, strict=True)
            if rule.cap != problem.max_components
        ]
        cap = f"{problem.max_components or 'none'}; {', '.join(own[:8])}{', ...' * (len(own) > 8)}"
    else:
        (only,) = caps
        cap = f"{counted(only, 'component')} a subsystem" if only else "none"
    lines = [f"Cap            {cap}{'' if problem.mixing else '; no mixing'}"]
    if problem.target is not None:
        lines.append(f"Target         {written(problem.target)}, with the least {problem.minimize}")
    if not problem.is_series:
        lines.append(f"Structure      {structure_text(problem)}")
    unused: dict[str, list[str]] = {}
    for subsystem in problem.subsystems:
        for key in unused_keys(subsystem):
            unused.setdefault(key, []).append(subsystem.name)
    for key, names in unused.items():
        where = {**keys.SUBSYSTEM, **keys.COMPONENT}[key].counts_only
        lines.append(f"Not used       {key} in {_some(names)}: it counts only {where}")
    return lines


def _tolerance_lines(result: Result) -> list[str]:
    problem, tolerance = result.problem, result.tolerance or result.problem.tolerance
    if tolerance == TOLERANCE or result.status != "optimal":
        return []
    why = "reliabilities are chosen" if problem.chooses_reliabilities else "lives are convolved"
    text = f"Tolerance      {tolerance:g}: optimal to {tolerance_text(problem, tolerance)}"
    return [text + f", as {why}" * (tolerance == problem.tolerance)]


def _print_marginals(console: Console, problem: Problem, marginals: Mapping[str, Marginal]) -> None:
    print_lines(console, "")
    if not marginals:
        print_lines(console, "There is no limit to raise.")
        return
    rows = []
    for name, (limit, gain, solution, proven) in marginals.items():
        figure = "infeasible"
        if solution:
            figure = reliability_text(solution.reliability, solution.unreliability)
        change = "-" if gain is None else f"{gain:.6g}" + ("" if proven else " (unproven)")
        rows.append((name, written(limit), figure, change))
    gained = f"{problem.minimize} saved" if problem.minimize else "gain"
    print_table(console, ("one more unit of", "limit", problem.measure, gained), rows, (1, 2, 3))
