"""A solve's result, for the terminal."""

from collections.abc import Mapping

from rich.console import Console

from rapkit.formats.notation import format_design
from rapkit.model.display.design_tables import block_table, design_table, usage_table
from rapkit.model.display.expected import aim_lines, conditions_table, expected_lines, loses_load
from rapkit.model.display.summary import verdict_suffix
from rapkit.model.display.wording import (
    counted,
    downtime,
    duration,
    gap_text,
    reliability_text,
    some,
    tolerance_text,
    unused_keys,
)
from rapkit.model.evaluation import Solution
from rapkit.model.existing import is_store_of_spares
from rapkit.model.numbers import written
from rapkit.model.parts import keys
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import Result
from rapkit.model.rules import UnstatedCap
from rapkit.questions.marginal import Marginal
from rapkit.reporting.terminal.blocks import structure_text
from rapkit.reporting.terminal.existing import print_changes, today_lines, twin_lines
from rapkit.reporting.terminal.text import labelled, print_cells, print_lines, print_table

MAX_ROWS = 200
_STATUSES = {
    "optimal": ("optimal", "bold green"),
    "feasible": ("feasible, not proven optimal", "bold yellow"),
    "infeasible": ("infeasible", "bold red"),
    "unknown": ("unknown, no feasible design was found", "bold red"),
}


def print_result(
    console: Console,
    result: Result,
    marginals: Mapping[str, Marginal] | None,
    stages: bool,
    show_all: bool = False,
) -> None:
    problem = result.problem
    status, style = _STATUSES[result.status]
    status += verdict_suffix(result)
    effort = [result.solver, duration(result.seconds)]
    effort += [counted(result.evaluations, "evaluation")] * bool(result.evaluations)
    print_lines(
        console, f"{problem.name or 'Problem'}: {status} ({', '.join(effort)})", style=style
    )
    if solution := result.solution or result.best_reachable:
        if not result.solution:
            print_lines(console, "The most reliable design within the limits:")
        print_lines(console, "")
        print_changes(console, problem, solution, result.status == "optimal", show_all)
        if not is_store_of_spares(problem):  # for a store, the kit is the design
            _print_design(console, problem, solution, None if show_all else MAX_ROWS)
            print_lines(console, "")
            print_cells(console, usage_table(problem, solution))
            print_lines(console, "")
        print_conditions(console, problem, solution)
        print_lines(console, *figure_lines(problem, solution), *_bound_lines(result))
        if len(solution.counts) <= 50:
            print_lines(console, f"Design         {format_design(solution)}")
    else:
        print_lines(console, *today_lines(problem, None))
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


def figure_lines(problem: Problem, solution: Solution) -> list[str]:
    """A design's figures, but for those that the lines on today and after have given."""
    expected = [labelled(*line) for line in expected_lines(problem, solution)]
    if problem.columns.installed:
        return expected
    works = reliability_text(solution.reliability, solution.unreliability)
    fails = f"{solution.fails:.6e}" if solution.fails else "0"
    lines = [labelled(solution.measure.title(), works), labelled(f"Un{solution.measure}", fails)]
    if solution.measure == "availability" and not loses_load(problem):
        lines.append(f"Downtime       {downtime(solution.unreliability)} a year")
    return lines + expected


def print_conditions(console: Console, problem: Problem, solution: Solution) -> None:
    if problem.conditions:
        print_cells(console, conditions_table(problem, solution))
        print_lines(console, "")


def _print_design(console: Console, problem: Problem, solution: Solution, most: int | None) -> None:
    print_cells(console, table := design_table(problem, solution, most))
    if hidden := len(solution.counts) - len(table.rows):
        print_lines(console, f"... and {hidden:,} more; --all and --json give them all.")
    rows = zip(problem.subsystems, table.rows, strict=False)
    if unmet := [
        subsystem.name for subsystem, row in rows if subsystem.demand and row[-1].value == 1
    ]:
        print_lines(console, f"Too little is installed to meet the demand in {some(unmet)}.")
    if blocks := block_table(problem, solution):
        print_lines(console, "")
        print_cells(console, blocks)


def _bound_lines(result: Result) -> list[str]:
    if result.status != "feasible" or result.solution is None:
        return []
    if (name := result.problem.objective) and result.lower_bound is not None:
        return [f"Lower bound    {name} {result.lower_bound:.12g}"]
    if result.upper_bound is None:
        return []
    gap = gap_text(result.upper_bound - result.solution.reliability)
    return [f"Upper bound    {reliability_text(result.upper_bound)} (gap {gap})"]


def _cap_text(problem: Problem) -> str:
    caps, default = {rule.cap for rule in problem.rules}, problem.max_components
    if caps == {None}:
        return "none"
    on_top = isinstance(default, UnstatedCap) and bool(problem.columns.installed)
    own = [
        f"{subsystem.name} {rule.cap or 'none'}"
        for subsystem, rule in zip(problem.subsystems, problem.rules, strict=True)
        if rule.cap != (default and default + subsystem.installed * on_top)
    ]
    others = f"{', '.join(own[:8])}{', ...' * (len(own) > 8)}"
    if on_top and len(own) < len(problem.rules):
        return f"{default} components more than a subsystem has installed" + (
            f"; in all, {others}" if own else ""
        )
    included = ", with those installed" * bool(problem.columns.installed)
    if len(caps) > 1:
        return f"{others}{included}" if on_top else f"{default or 'none'}; {others}{included}"
    return f"{counted(caps.pop() or 0, 'component')} a subsystem{included}"


def _rule_lines(problem: Problem) -> list[str]:
    lines = [f"Cap            {_cap_text(problem)}{'' if problem.mixing else '; no mixing'}"]
    lines += twin_lines(problem)
    lines += [labelled(*line) for line in aim_lines(problem)]
    if not problem.is_series:
        lines.append(f"Structure      {structure_text(problem)}")
    unused: dict[str, list[str]] = {}
    for subsystem in problem.subsystems:
        for key in unused_keys(subsystem):
            unused.setdefault(key, []).append(subsystem.name)
    for key, names in unused.items():
        where = {**keys.SUBSYSTEM, **keys.COMPONENT}[key].counts_only
        lines.append(f"Not used       {key} in {some(names)}: it counts only {where}")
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
    gained = f"{problem.objective} saved" if problem.minimize else "gain"
    print_table(console, ("one more unit of", "limit", problem.measure, gained), rows, (1, 2, 3))
