"""An upgrade or a kit of spares, for the terminal: today, after, and what to buy."""

from rich.console import Console

from rapkit.model.display.changes import before_and_after, changes, filler_notes
from rapkit.model.display.design_tables import kit_table, order_table
from rapkit.model.display.wording import counted, some, usage_text
from rapkit.model.evaluation import Solution
from rapkit.model.existing import is_store_of_spares
from rapkit.model.problem import Problem
from rapkit.reporting.terminal.text import labelled, print_cells, print_lines

MOST_CHANGES = 200
MOST_PARTS = 30  # of a kit


def today_lines(problem: Problem, solution: Solution | None) -> list[str]:
    return [labelled(*line) for line in before_and_after(problem, solution)]


def twin_lines(problem: Problem) -> list[str]:
    sets = [" = ".join(problem.subsystems[i].name for i in twins) for twins in problem.twins]
    return [labelled("Twins", some(sets, "; "))] if sets else []


def print_changes(
    console: Console, problem: Problem, solution: Solution, is_optimal: bool, show_all: bool
) -> None:
    """The figure today, the figure after, and what to buy. Nothing if nothing is installed."""
    if solution.added is None:
        return
    print_lines(console, *today_lines(problem, solution))
    if max(map(max, solution.added)) <= 0:
        print_lines(console, labelled("To buy", _why_nothing(problem, solution, is_optimal)))
    elif is_store_of_spares(problem):
        bought = [added for (added,) in solution.added if added > 0]
        parts = counted(len(problem.subsystems), "part")
        if len(bought) < len(problem.subsystems):
            parts = f"{len(bought):,} of the {parts}"
        print_lines(console, labelled("To buy", f"{counted(sum(bought), 'spare')}, for {parts}"))
        print_lines(console, labelled("Use", usage_text(problem, solution.usage)))
    print_lines(console, "")
    if is_store_of_spares(problem):
        _print_kit(console, problem, solution, None if show_all else MOST_PARTS)
    else:
        _print_order(console, problem, solution, None if show_all else MOST_CHANGES)


def _why_nothing(problem: Problem, solution: Solution, is_optimal: bool) -> str:
    if problem.cost_of_failure and is_optimal:
        return "nothing would pay for itself"
    if problem.target is not None and solution.feasible:
        return "nothing: what is installed reaches the target"
    return "nothing is worth buying within the limits" if is_optimal else "nothing"


def _print_order(console: Console, problem: Problem, solution: Solution, most: int | None) -> None:
    if not (count := len(changes(problem, solution))):
        return
    table, shown = order_table(problem, solution), min(count, most or count)
    print_cells(console, table._replace(rows=table.rows[:shown] + table.rows[count:]))
    if hidden := count - shown:
        print_lines(console, f"That includes {hidden:,} more; --all and --json give them all.")
    print_lines(console, "")


def _print_kit(console: Console, problem: Problem, solution: Solution, most: int | None) -> None:
    print_cells(console, table := kit_table(problem, solution, most))
    if hidden := len(problem.subsystems) - len(table.rows):
        print_lines(
            console,
            f"... and {counted(hidden, 'part')} with less risk. --all lists every part, and --bom "
            "FILE saves the kit.",
        )
    print_lines(console, *filler_notes(problem, solution), "")
