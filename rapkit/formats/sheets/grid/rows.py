"""The rows of text that every format is read into, and the limits on their size."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from rapkit.errors import InputError

MAX_ROWS = 2**20  # as in Excel
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_TITLE_ROWS = 100

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")


class Row(NamedTuple):
    """The trimmed cells of one row that is not empty, and its number in the file."""

    number: int
    cells: Sequence[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Grid(NamedTuple):
    """The rows of one CSV file, or of one sheet of a workbook."""

    place: str  # names the file in a warning
    format: str
    rows: list[Row]
    sheet: str | None = None
    delimiter: str = ""


# Says whether a row could be a table's header, and how many of its titles are known. The caller
# supplies it, since only the caller knows what table to look for.
Score: TypeAlias = Callable[[Row], tuple[bool, int]]


def visible(text: str) -> str:
    """A text without its zero-width characters and soft hyphens."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def check_size(rows: int, cells: int) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > most:
            raise InputError(f"the table has over {most:,} {what}. Keep only the parts list.")


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"there are {columns:,} columns. Keep to {MAX_COLUMNS:,} or fewer.")
