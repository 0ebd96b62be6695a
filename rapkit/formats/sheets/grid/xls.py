"""The sheets of an Excel 97 workbook."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from rapkit.formats.sheets.grid.rows import Row, visible
from rapkit.formats.sheets.grid.stored_cells import (
    Content,
    Merge,
    Sheet,
    formatted_cell,
    number_cell,
    rows_of,
    with_merges,
)


def sheets_in(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(sheet.name, not sheet.visibility, partial(_rows, sheet), partial(_content, sheet))
        for sheet in book.sheets()
    ]


def _content(sheet: Any) -> Content:
    merges = (Merge(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells)
    is_hidden = any(row.hidden for row in sheet.rowinfo_map.values())
    return Content(with_merges(list(_rows(sheet)), merges), is_hidden)


def _rows(sheet: Any) -> Iterator[Row]:
    book = sheet.book
    struck = {
        i for i, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out
    }
    return rows_of(
        (
            number,
            [_text(book, cell) for cell in cells],
            {position for position, cell in enumerate(cells) if cell.xf_index in struck},
        )
        for number, cells in enumerate(sheet.get_rows(), 1)
    )


def _text(book: Any, cell: Any) -> str:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return formatted_cell(cell.value, shown)
        if shown.lstrip("[").lower().startswith("h"):
            return number_cell(round(cell.value * 24, 9), "h")
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return (
        str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else visible(cell.value).strip()
    )
