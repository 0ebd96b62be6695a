"""The rows of a CSV or TSV file, whatever its delimiter."""

import contextlib
import csv
import re
import sys
from collections.abc import Iterator
from itertools import islice

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.grid.rows import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    Grid,
    Row,
    Score,
    check_size,
    check_width,
    visible,
)

DELIMITERS = ",;\t|"


def delimited_grid(text: str, place: str, score: Score, delimiter: str = "") -> Grid:
    """Unless it is given, the delimiter is the one that yields a header, or else the most cells."""
    delimiter = delimiter or max(DELIMITERS, key=lambda mark: _best_header(text, mark, score))
    lines = text.count("\n") + (not text.endswith("\n"))
    check_size(lines, text.count(delimiter) + lines)
    if '" ' in text:  # the csv module refuses padding after a closing quote
        text = re.sub(rf'" ++(?=[{delimiter}\n]|$)', '"', text)
    return Grid(place, "csv", list(_rows(text, delimiter, strict=True)), delimiter=delimiter)


def _best_header(text: str, delimiter: str, score: Score) -> tuple[bool, int, int]:
    start, rows = text[: 100 * MAX_COLUMNS], list[Row]()
    with contextlib.suppress(InputError):  # quotes may be valid for another delimiter
        rows.extend(islice(_rows(start, delimiter, strict=False), MAX_TITLE_ROWS))
    scores = []
    for row in (row for row in rows if row.cells[1:]):
        scores.append(score(row))
        if max(scores)[0] and sum(bool(figure(cell)) for cell in row.cells[:MAX_COLUMNS]) > 1:
            break  # the parts have begun, and scoring their names is slow
    if not any(is_header for is_header, _ in scores):  # its header may run down the first column
        scores.append(score(Row(0, [row.cells[0] for row in rows if row.cells[1:]])))
    return *max(scores), sum(len(row.cells) for row in rows)


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    """With `strict`, a stray quote is an error, since it would hide the rows after it."""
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
    """Whether a quoted cell of several lines holds what looks like a row of numbers."""
    lines = [line.split(delimiter) for cell in record if "\n" in cell for line in cell.split("\n")]
    return any(len(line) > 2 and sum(bool(figure(c)) for c in line) > 1 for line in lines)
