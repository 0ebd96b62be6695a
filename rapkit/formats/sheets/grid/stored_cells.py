"""What the readers of all kinds of workbook share: number formats, merges and strike-through."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import Native, struck
from rapkit.formats.sheets.grid.rows import MAX_COLUMNS, Row, check_size
from rapkit.formats.sheets.quantities import CURRENCY_SIGNS, is_unit, scale_of
from rapkit.formats.text import MAX_BYTES

_LITERAL = re.compile(
    rf'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([{CURRENCY_SIGNS}])'
)


class Merge(NamedTuple):
    """A cell that is merged downwards."""

    position: int
    top: int
    bottom: int


class Content(NamedTuple):
    rows: list[Row]
    has_hidden_rows: bool


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    first_rows: Callable[[], Iterable[Row]]  # enough to find a header in
    content: Callable[[], Content]


def open_archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    # The declared sizes can be trusted, since zipfile never unpacks more than they say.
    if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
        raise InputError(
            f"the workbook unpacks to over the limit of {MAX_BYTES >> 20} MB. "
            "Copy the parts list to a new workbook, or save it as CSV."
        )
    return archive


def number_cell(value: float, unit: str = "", *, as_percent: bool = False) -> Native:
    if as_percent:
        return Native(f"{Decimal(repr(value)).scaleb(2):f} {unit if '%' in unit else '%'}")
    return Native(f"{repr(value).removesuffix('.0')} {unit}".strip())


def formatted_cell(value: float, number_format: str) -> Native:
    unit, as_percent = _unit_shown(number_format)
    return number_cell(value, unit, as_percent=as_percent)


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> tuple[str, bool]:
    """The unit in a format such as `0.0 "kg"`, and whether the format multiplies by 100."""
    positive = re.match(r'(?:"[^"]*"|\\.|[^;])*', number_format)
    shown = positive[0] if positive else ""
    code = _LITERAL.sub("", shown)
    unit = "".join("".join(parts) for parts in _LITERAL.findall(shown)).strip()
    if re.search(r"[0#],+(?![0#,])", code):  # 12,000 shown as 12 k is stored as 12,000
        unit = re.sub(r"(?i)^(k|m|mio\.?|t)|[km]$", "", unit).strip()
    # A % in quotes or after a backslash is only a label, and does not scale the number.
    unit = f"%{unit}" if "%" in code and is_unit(f"%{unit}") else unit
    is_known = is_unit(unit) and not (unit.isdigit() and scale_of(unit))
    return unit if is_known else "", "%" in code


def rows_of(lines: Iterable[tuple[int, list[str], set[int]]]) -> Iterator[Row]:
    """The rows that are not empty, from each one's number, texts and struck positions."""
    seen = 0
    for number, texts, struck_at in lines:
        seen += len(texts)
        check_size(number, seen)
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            cells = [struck(t) if t and p in struck_at else t for p, t in enumerate(texts)]
            yield Row(number, cells)


def with_merges(rows: list[Row], merges: Iterable[Merge]) -> list[Row]:
    """Give a cell merged downwards to each row that it spans."""
    cells_of = {row.number: list(row.cells) for row in rows}
    spanned = 0
    for position, top, bottom in merges:
        value = Row(top, cells_of.get(top, ())).at(position)
        if not value or position >= MAX_COLUMNS:
            continue
        numbers = range(top + 1, min(bottom, rows[-1].number) + 1)
        spanned += len(numbers) * (position + 1)
        check_size(0, spanned)
        for cells in filter(None, map(cells_of.get, numbers)):
            cells.extend([""] * (position + 1 - len(cells)))
            cells[position] = value
    return [row._replace(cells=cells_of[row.number]) for row in rows]
