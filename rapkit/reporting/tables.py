"""The report's tables, and the same as CSV, Markdown and LaTeX."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from rapkit.campaign.comparison import Comparison
from rapkit.campaign.judge.statistics import Summary
from rapkit.formats.writing import csv_text, for_excel
from rapkit.model.wording import duration, printable
from rapkit.reporting.phrases import count_text, gap_in, percent

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these would be read as its arguments
    "*": "{*}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "\ufffd": "?",
}


class Cell(NamedTuple):
    value: str | float | None  # for sorting, and for CSV
    text: str


class Table(NamedTuple):
    """The first `names` columns hold text, and the rest figures."""

    header: Sequence[str]
    rows: list[list[Cell]]
    names: int = 1


def named(text: str) -> Cell:
    return Cell(text, text)


def figure(value: float | None, wording: Callable[[float], str] = "{:,}".format) -> Cell:
    return Cell(value, "-" if value is None else wording(value))


_FIGURES = (
    "runs", "optimal", "success", "95% from", "95% to", "best gap", "median gap", "median time",
    "time to optimum", "median evaluations", "evaluations to optimum", "mean rank",
)  # fmt: skip


def _figures(row: Summary, units: set[str | None]) -> list[Cell]:
    """Gaps in different units have no best or median."""
    gaps = (row.best_gap, row.median_gap) if len(units) == 1 else (None, None)
    shares = row.success_rate, *(row.success_interval or (None, None))
    efforts = row.median_evaluations, row.expected_evaluations
    return [
        figure(row.runs),
        figure(row.verdicts.get("optimal", 0)),
        *(figure(share, percent) for share in shares),
        *(figure(gap, lambda value: gap_in(value, *units)) for gap in gaps),
        *(figure(seconds, duration) for seconds in (row.median_seconds, row.expected_seconds)),
        *(figure(effort or None, count_text) for effort in efforts),
        figure(row.mean_rank, "{:.2f}".format),
    ]


def summary_table(comparison: Comparison, rows: Iterable[Summary]) -> Table:
    units = {reference.minimize for reference in comparison.references.values()}
    return Table(("solver", *_FIGURES), [[named(r.solver), *_figures(r, units)] for r in rows])


def problem_table(comparison: Comparison) -> Table:
    rows = [
        [named(name), named(row.solver), *_figures(row, {comparison.references[name].minimize})]
        for name, own in comparison.by_problem.items()
        for row in own
    ]
    return Table(("problem", "solver", *_FIGURES), rows, names=2)


def pair_table(comparison: Comparison) -> Table:
    rows = [
        [
            *map(named, (test.ahead or test.first, test.behind, test.problem or "all")),
            named(test.test.title()),
            named(
                "significant" if test.significant else "not significant" if test.ahead else "tie"
            ),
            *(figure(p, "{:.2g}".format) for p in (test.p, test.p_holm)),
        ]
        for test in sorted(comparison.tests, key=lambda test: test.p_holm)
    ]
    return Table(("smaller gaps", "than", "problem", "test", "finding", "p", "Holm's p"), rows, 5)


def as_csv(table: Table) -> str:
    """With every digit. Times are in seconds, and shares are fractions."""
    header = [f"{title} (s)" if "time" in title else title for title in table.header]
    return for_excel(csv_text([header, *([cell.value for cell in row] for row in table.rows)]))


def as_markdown(table: Table) -> str:
    def line(texts: Iterable[str]) -> str:
        return f"| {' | '.join(texts)} |\n"

    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&~{}@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", printable(text))

    rule = (":--" if column < table.names else "--:" for column in range(len(table.header)))
    rows = (line(escaped(cell.text) for cell in row) for row in table.rows)
    return "".join((line(table.header), line(rule), *rows))


def as_latex(table: Table) -> str:
    """A tabular that needs no package."""

    def stacked(title: str) -> str:
        first, _, rest = _latex(title).partition(" ")
        return rf"\shortstack[r]{{{first}\strut\\{rest}\strut}}" if rest else first

    def line(row: Sequence[Cell]) -> str:
        texts = [_latex(cell.text) for cell in row]
        powers = (
            re.sub(r"^(.+)e\+?(-?)0*(\d+)$", r"$\1{\\times}10^{\2\3}$", text)
            for text in texts[table.names :]
        )
        return " & ".join((*texts[: table.names], *powers)) + r" \\"

    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    head = " & ".join(map(stacked, table.header)) + r" \\"
    body = [r"\hline", head, r"\hline", *map(line, table.rows), r"\hline"]
    return "\n".join((rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}", ""))


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(char, char) for char in printable(text)))
