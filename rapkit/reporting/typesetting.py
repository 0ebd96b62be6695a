"""A table as CSV, Markdown or LaTeX. A user's text stays text in each."""

import re
from collections.abc import Iterable, Sequence

from rapkit.formats.writing import csv_text, with_doubts
from rapkit.model.display.tables import Cell, Table
from rapkit.model.display.wording import printable

MOST_ROWS = 40  # on a page of LaTeX
MOST_COLUMNS = 7  # of figures, on such a page
LONG_TEXT = 28  # characters; a column with more is wrapped
WRAPPED_SHARE = 0.36  # of the line, for those columns together
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these would be read as its arguments
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "\ufffd": "?",
}
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=15mm]{geometry}
\usepackage{booktabs,graphicx}
\setlength\belowcaptionskip{6pt}
\newcommand\fitted[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\ifdefined\Umathcode\else
\usepackage[T1]{fontenc}
"""


def csv_rows(table: Table) -> list[Sequence[object]]:
    """The rows with every digit. Times are in seconds, and shares are fractions."""
    header = [f"{title} (s)" if title in table.in_seconds else title for title in table.header]
    rows = ([cell.value for cell in row] for row in table.rows)
    return with_doubts([header, *rows], table.doubts)


def as_csv(table: Table) -> str:
    return csv_text(csv_rows(table))


def as_markdown(table: Table) -> str:
    def line(texts: Iterable[str]) -> str:
        return f"| {' | '.join(texts)} |\n"

    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&~{}@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", printable(text))

    rule = (":--" if column < table.names else "--:" for column in range(len(table.header)))
    rows = (line(escaped(cell.text) for cell in row) for row in table.rows)
    caption = f"{escaped(table.caption)}\n\n" * bool(table.caption)
    doubts = (f"\n{escaped(doubt)}\n" for doubt in table.doubts)
    return "".join((caption, line(map(escaped, table.header)), line(rule), *rows, *doubts))


def as_tabular(table: Table, rules: Sequence[str] = (r"\hline",) * 3) -> str:
    """A LaTeX tabular. With the default rules, it needs no package."""

    def stacked(title: str) -> str:
        first, _, rest = _latex(title).partition(" ")
        return rf"\shortstack[r]{{{first}\strut\\{rest}\strut}}" if rest else first

    def line(row: Sequence[Cell]) -> str:
        texts = [_latex(cell.text) for cell in row]
        return (
            " & ".join((*texts[: table.names], *map(_mathematics, texts[table.names :]))) + r" \\"
        )

    long = [any(len(row[i].text) > LONG_TEXT for row in table.rows) for i in range(table.names)]
    wrapped = rf"p{{{WRAPPED_SHARE / max(1, sum(long)):.2f}\linewidth}}"
    columns = "".join(wrapped if is_long else "l" for is_long in long)
    columns += "r" * (len(table.header) - table.names)
    head = " & ".join(map(stacked, table.header)) + r" \\"
    body = [rules[0], head, rules[1], *map(line, table.rows), rules[2]]
    under = rf"\multicolumn{{{len(table.header)}}}{{p{{0.9\linewidth}}}}"
    body += [rf"{under}{{{_latex(doubt)}}} \\" for doubt in table.doubts]
    return "\n".join((rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}", ""))


def as_latex(table: Table) -> str:
    """LaTeX floats for booktabs, as many as it takes to fit the table onto pages."""
    floats: list[str] = []
    figures = range(table.names, len(table.header))
    for left in range(0, len(figures) or 1, MOST_COLUMNS):
        shown = [*range(table.names), *figures[left : left + MOST_COLUMNS]]
        for rows in _pages([[row[i] for i in shown] for row in table.rows], table.names):
            part = Table([table.header[i] for i in shown], rows, table.names, doubts=table.doubts)
            caption = "Continued." if floats else _latex(table.caption)
            floats.append(
                f"\\begin{{table}}[htbp]\n\\centering\\footnotesize\n\\caption{{{caption}}}\n"
                + as_tabular(part, (r"\toprule", r"\midrule", r"\bottomrule"))
                + "\\end{table}\n"
            )
    return "\n".join(floats)


def latex_document(tables: Iterable[str]) -> str:
    """A document around `as_latex` tables. pdfLaTeX shows a character it lacks by its number."""
    body = "\\clearpage\n".join(tables)
    foreign = sorted({ord(char) for char in body if ord(char) > 0xFF})
    stand_ins = "".join(
        f"\\ifcsname u8:\\detokenize{{{chr(code)}}}\\endcsname\\else"
        f"\\DeclareUnicodeCharacter{{{code:04X}}}{{(U+{code:04X})}}\\fi\n"
        for code in foreign
    )
    body = body.replace(r"\begin{tabular}", r"\fitted{\begin{tabular}")
    body = body.replace(r"\end{tabular}", r"\end{tabular}}")
    return f"{_PREAMBLE}{stand_ins}\\fi\n\\begin{{document}}\n{body}\\end{{document}}\n"


def _pages(rows: list[list[Cell]], names: int) -> list[list[list[Cell]]]:
    pages: list[list[list[Cell]]] = [[]]
    lines = 0
    for row in rows:
        height = 1 + max(len(cell.text) for cell in row[:names]) // (LONG_TEXT + 4)
        if pages[-1] and lines + height > MOST_ROWS:
            pages, lines = [*pages, []], 0
        pages[-1].append(row)
        lines += height
    return pages


def _mathematics(text: str) -> str:
    if found := re.fullmatch(r"([-\d., ]+)e\+?(-?)0*(\d+)", text):
        return rf"${found[1]}{{\times}}10^{{{found[2]}{found[3]}}}$"
    return re.sub(r"^-(?=\d)", "$-$", text)


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(char, char) for char in printable(text)))
