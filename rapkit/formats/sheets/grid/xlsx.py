"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import openpyxl
from openpyxl.utils import escape, range_boundaries

from rapkit.formats.sheets.cells import Uncalculated
from rapkit.formats.sheets.grid.rows import Row, check_size, visible
from rapkit.formats.sheets.grid.stored_cells import (
    Content,
    Merge,
    Sheet,
    formatted_cell,
    number_cell,
    open_archive,
    rows_of,
    with_merges,
)

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row\s[^<>]*hidden=[\"'](?:1|true)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_TO_CALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")


def sheets_in(data: bytes) -> list[Sheet]:
    archive = open_archive(data)
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(_rows, sheet, {}),
            partial(_content, sheet, data, archive),
        )
        for sheet in _open(data, values=True).worksheets
    ]


def _open(data: bytes, *, values: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


def _content(sheet: Any, data: bytes, archive: zipfile.ZipFile) -> Content:
    markup = archive.read(sheet._worksheet_path)  # noqa: SLF001
    check_size(markup.count(b"<row"), 0)
    formulas = {}
    if _FORMULA.search(markup):
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        written = _open(data, values=False)[sheet.title]
        formulas = _uncalculated(sheet, written, bool(_TO_CALCULATE.search(book)))
    corners = (range_boundaries(reference.decode()) for reference in _MERGED.findall(markup))
    merges = (Merge(left - 1, top, bottom) for left, top, _, bottom in corners)
    return Content(with_merges(list(_rows(sheet, formulas)), merges), bool(_HIDDEN.search(markup)))


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # writers often state them wrongly
    seen = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        seen += len(cells)
        check_size(number, seen)
        yield number, cells


def _rows(sheet: Any, formulas: dict[tuple[int, int], str]) -> Iterator[Row]:
    return rows_of(
        (
            number,
            [
                formulas.get((number, position)) or _text(cell)
                for position, cell in enumerate(cells)
            ],
            {p for p, cell in enumerate(cells) if cell.value is not None and cell.font.strike},
        )
        for number, cells in _cells(sheet)
    )


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime.timedelta):
        return number_cell(value.total_seconds() / 3600, "h")
    if type(value) in (int, float):
        return formatted_cell(value, cell.number_format or "")
    return "" if value is None else visible(escape.unescape(str(value))).strip()


def _uncalculated(values: Any, formulas: Any, is_flagged: bool) -> dict[tuple[int, int], str]:
    """The formulas that have no result, by row and position.

    Some programs store no result. Others store 0, with a flag to calculate on loading.
    """
    found = {
        (number, position): (str(formula.value), value.value)
        for (number, results), (_, written) in zip(_cells(values), _cells(formulas), strict=True)
        for position, (value, formula) in enumerate(zip(results, written, strict=True))
        if formula.data_type == "f" and (value.value is not None or value.data_type == "n")
    }
    are_dummies = is_flagged and not any(result for _, result in found.values())
    return {
        at: Uncalculated(text)
        for at, (text, result) in found.items()
        if are_dummies or result is None
    }
