"""Small HTML tables, for results shown in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from rapkit.model.evaluation import Solution
from rapkit.model.numbers import written
from rapkit.model.problem import Problem
from rapkit.model.wording import holding, reliability_text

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
        f"{name} {written(used)}"
        + (f" of {written(problem.limits[name])}" if name in problem.limits else "")
        for name, used in solution.usage.items()
    )
    figures = (
        f"Reliability {reliability_text(solution.reliability, solution.unreliability)}, "
        f"unreliability {solution.unreliability:.6g}"
    )
    rows = [
        (s.name, holding(s, r)) for s, r in zip(problem.subsystems, solution.counts, strict=True)
    ]
    return table_html([title, figures, usage, *notes], ("subsystem", "components"), rows)
