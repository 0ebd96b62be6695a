"""Small HTML tables, for results shown in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from rapkit.model.evaluation import Solution, subsystems_at
from rapkit.model.problem import Problem
from rapkit.model.wording import arrangement, holding, reliability_text, use_text

MAX_ROWS = 40


def _text(value: object) -> str:
    # Notebooks typeset whatever stands between two dollar signs in one text node.
    return escape(str(value)).replace("$", "<span>$</span>")


def table_html(
    lines: Iterable[str], header: Sequence[str], rows: Sequence[Sequence[object]]
) -> str:
    def row_html(tag: str, cells: Sequence[object]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{_text(c)}</{tag}>' for c in cells)
        return f"<tr>{inner}</tr>"

    text = "".join(f"<p>{_text(line)}</p>" for line in lines)
    body = "".join(row_html("td", row) for row in rows[:MAX_ROWS])
    table = f"<table>{row_html('th', header)}{body}</table>" if rows else ""
    more = f"<p>and {len(rows) - MAX_ROWS:,} more</p>" if len(rows) > MAX_ROWS else ""
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}{more}</div>'


def design_html(
    title: str, problem: Problem, solution: Solution | None, notes: Sequence[str]
) -> str:
    if solution is None:
        return table_html([title, *notes], (), ())
    usage = ", ".join(
        f"{name} {use_text(problem, name, used)}" for name, used in solution.usage.items()
    )
    works = reliability_text(solution.reliability, solution.unreliability)
    measure = solution.measure
    figures = f"{measure.title()} {works}, un{measure} {solution.unreliability:.6g}"
    chosen = solution.reliabilities
    rows, placed = [], subsystems_at(problem, chosen)
    for i, (subsystem, row) in enumerate(zip(problem.subsystems, solution.counts, strict=True)):
        held = holding(subsystem, row, chosen[i] if chosen else None)
        how = arrangement(placed[i], row)
        rows.append((subsystem.name, held + f" ({how})" * bool(how)))
    return table_html([title, figures, usage, *notes], ("subsystem", "components"), rows)
