"""The rows of a CSV or TSV file, whatever its delimiter."""

import contextlib
import csv
import re
import sys
from collections.abc import Iterator
from itertools import islice

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.grid import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    Row,
    Score,
    check_size,
    check_width,
    visible,
)

DELIMITERS = ",;\t|"


def delimiter_of(text: str, score: Score) -> str:
    """The delimiter under which the file has a header, or else has the most cells."""
    return max(DELIMITERS, key=lambda delimiter: _best_header(text, delimiter, score))


def _best_header(text: str, delimiter: str, score: Score) -> tuple[bool, int, int]:
    rows: list[Row] = []
    with contextlib.suppress(InputError):  # quotes may be valid for another delimiter
        rows.extend(islice(_rows(text[: 100 * MAX_COLUMNS], delimiter, False), MAX_TITLE_ROWS))
    scores = [score(row) for row in rows if row.cells[1:]]
    if not any(will_do for will_do, _ in scores):  # its header may run down the first column
        scores.append(score(Row(0, [row.cells[0] for row in rows if row.cells[1:]])))
    return *max(scores), sum(len(row.cells) for row in rows)


def delimited_rows(text: str, delimiter: str) -> list[Row]:
    lines = text.count("\n") + (not text.endswith("\n"))
    check_size(lines, text.count(delimiter) + lines)
    if '" ' in text:  # padding after a closing quote
        text = re.sub(rf'" ++(?=[{delimiter}\n]|$)', '"', text)
    return list(_rows(text, delimiter, True))


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    """Strictly, a stray quote is an error; otherwise it would swallow the rows after it."""
    lines = (line[0] for line in re.finditer(r".+\n?|\n", visible(text)))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for record in reader:
            if strict and reader.line_num > number and _holds_a_row(record, delimiter):
                raise csv.Error
            if strict:
                check_width(len(record))
            cells = tuple(map(sys.intern, map(str.strip, record)))  # most cells repeat
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'row {number}: a quote (") is out of place, or a cell is over '
            f"{csv.field_size_limit():,} characters. Close the quote, or remove it."
        ) from None


def _holds_a_row(record: list[str], delimiter: str) -> bool:
    lines = [line.split(delimiter) for cell in record if "\n" in cell for line in cell.split("\n")]
    return any(len(line) > 2 and sum(bool(figure(c)) for c in line) > 1 for line in lines)
