"""Rows of text, which is what every kind of table comes to, and the limits on their size."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from rapkit.errors import InputError

MAX_ROWS = 2**20  # as in Excel
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_TITLE_ROWS = 100

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")


class Native(str):
    """A number that a workbook stored as one, so its decimal mark is not in doubt.

    The unit that its cell's format shows follows after a space.
    """

    __slots__ = ()


class Uncalculated(str):
    """A workbook's formula that has no stored result."""

    __slots__ = ()


class Struck(str):
    """A cell that is struck through."""

    __slots__ = ()


class _StruckNative(Struck, Native):
    __slots__ = ()


def struck(cell: str) -> Struck:
    return _StruckNative(cell) if isinstance(cell, Native) else Struck(cell)


class Row(NamedTuple):
    """The trimmed cells of one row that is not empty, and its number in the file."""

    number: int
    cells: Sequence[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


# Whether a row will do as a table's header, and how many of its titles are known.
Score: TypeAlias = Callable[[Row], tuple[bool, int]]


def visible(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text)


def check_size(rows: int, cells: int) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > most:
            raise InputError(f"the table has over {most:,} {what}. Keep only the parts list.")


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"there are {columns:,} columns. Keep to {MAX_COLUMNS:,} or fewer.")
