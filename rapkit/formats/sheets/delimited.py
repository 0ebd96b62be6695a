"""The rows of a CSV or TSV file, whatever its delimiter."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.headers import MAX_COLUMNS, MAX_TITLE_ROWS, Row, header_score

DELIMITERS = ",;\t|"
MAX_ROWS = 2**20  # as in Excel
MAX_CELLS = 10_000_000

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")


def trimmed(cell: str) -> str:
    return (cell if cell.isascii() else _INVISIBLE.sub("", cell)).strip()


def check_size(rows: int, cells: int) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > most:
            raise InputError(f"the table has over {most:,} {what}. Keep only the parts list.")


def delimiter_of(text: str) -> str:
    """The delimiter under which the file has a header."""
    start = text[: 100 * MAX_COLUMNS]

    def score(delimiter: str) -> tuple[bool, int]:
        scores = [(False, 0)]
        with contextlib.suppress(InputError):  # quotes may be valid for another delimiter
            for _, row in zip(range(MAX_TITLE_ROWS), _rows(start, delimiter, False), strict=False):
                scores.append(header_score(row))
        return max(scores)

    return max(DELIMITERS, key=score)


def delimited_rows(text: str, delimiter: str) -> list[Row]:
    check_size(text.count("\n"), text.count(delimiter))
    if '" ' in text:  # padding after a closing quote
        text = re.sub(rf'" ++(?=[{delimiter}\n]|$)', '"', text)
    return list(_rows(text, delimiter, True))


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    """Strictly, a stray quote is an error; otherwise it would swallow the rows after it."""
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    number = 1
    try:
        for record in reader:
            if strict and reader.line_num > number and _holds_a_row(record, delimiter):
                raise csv.Error
            cells = [trimmed(cell) for cell in record]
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
