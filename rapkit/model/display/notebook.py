"""Small HTML tables, for results shown in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from rapkit.model.display.changes import before_and_after, change_text
from rapkit.model.display.design_tables import design_table, kit_table
from rapkit.model.display.expected import expected_lines
from rapkit.model.display.tables import Section, Table
from rapkit.model.display.wording import (
    doubt_lines,
    printable,
    reliability_text,
    usage_text,
)
from rapkit.model.evaluation import Solution
from rapkit.model.existing import is_store_of_spares
from rapkit.model.problem import Problem

MAX_ROWS = 40


def _text(value: object) -> str:
    # Notebooks typeset whatever stands between two dollar signs in one text node.
    return escape(printable(str(value))).replace("$", "<span>$</span>")


def table_html(
    lines: Iterable[str],
    header: Sequence[str],
    rows: Sequence[Sequence[object]],
    doubts: Iterable[str],
) -> str:
    """Lines, a table, and last the lines on doubts."""

    def row_html(tag: str, cells: Sequence[object]) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{_text(c)}</{tag}>' for c in cells)
        return f"<tr>{inner}</tr>"

    text = "".join(f"<p>{_text(line)}</p>" for line in lines)
    body = "".join(row_html("td", row) for row in rows[:MAX_ROWS])
    table = f"<table>{row_html('th', header)}{body}</table>" if rows else ""
    more = f"<p>and {len(rows) - MAX_ROWS:,} more</p>" if len(rows) > MAX_ROWS else ""
    last = "".join(f"<p><b>{_text(line)}</b></p>" for line in doubts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}{table}{more}{last}</div>'


def upgrade_lines(problem: Problem, solution: Solution | None) -> list[str]:
    """The figure today, the figure after, and the change. There are none for a blank sheet."""
    lines = [f"{label}: {text}".lstrip(": ") for label, text in before_and_after(problem, solution)]
    if lines and solution and not is_store_of_spares(problem):
        lines.append(f"Change: {change_text(problem, solution)}")
    return lines


def sections_html(problem: Problem, sections: Iterable[Section]) -> str:
    parts = [
        f"<h4>{_text(title)}</h4>" + table_html(lines, *_texts(table), ())
        for title, lines, table in sections
    ]
    return "".join([*parts, table_html((), (), (), doubt_lines(problem.doubts))])


def _texts(table: Table | None) -> tuple[Sequence[str], list[list[str]]]:
    return (
        (table.header, [[cell.text for cell in row] for row in table.rows]) if table else ((), [])
    )


def design_html(
    title: str, problem: Problem, solution: Solution | None, notes: Sequence[str]
) -> str:
    figures, doubts = upgrade_lines(problem, solution), doubt_lines(problem.doubts)
    if solution is None:
        return table_html([title, *figures, *notes], (), (), doubts)
    usage, measure = usage_text(problem, solution.usage), solution.measure
    works = reliability_text(solution.reliability, solution.unreliability)
    figures = figures or [f"{measure.title()} {works}, un{measure} {solution.unreliability:.6g}"]
    figures += [
        f"{label}: {text}".lstrip(": ") for label, text in expected_lines(problem, solution)
    ]
    table = (kit_table if is_store_of_spares(problem) else design_table)(problem, solution)
    return table_html([title, *figures, usage, *notes], *_texts(table), doubts)
