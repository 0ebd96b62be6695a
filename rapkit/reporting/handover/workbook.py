"""A design report as a workbook. Figures are numbers, and a user's text is never a formula."""

import io
import zipfile
from collections.abc import Sequence
from typing import Any

import openpyxl
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from rapkit.formats.documents.as_sheets import UNTOUCHED, input_sheets
from rapkit.model.display.tables import Section
from rapkit.model.display.wording import doubt_lines, printable
from rapkit.model.result import Result
from rapkit.reporting.handover.contents import Chapter

NARROWEST, WIDEST, LINE = 10, 72, 110  # in characters: of a column, and of a line of prose
LINE_HEIGHT = 15  # points
_NOT_IN_XML = dict.fromkeys((0xFFFE, 0xFFFF), "\ufffd")
_BOLD, _HEADING = (Font("Calibri", size, bold=True) for size in (11, 13))
_RULED = Border(bottom=Side("thin"))
_ALIGNED = {side: Alignment(side, "top", wrap_text=True, indent=1) for side in ("left", "right")}
ABOUT = (
    "The sheets whose names begin with Input hold the problem, and the design as its column count. "
    "rapkit solve and rapkit certify read them, with any changes. The other sheets do not follow."
)


def workbook_of(result: Result, chapters: Sequence[Chapter]) -> bytes:
    assert result.solution is not None
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    book.properties.creator = "rapkit"
    for at, (name, sections, _, _) in enumerate(chapters):
        more = [Section("About this workbook", [*doubt_lines(result.problem.doubts), ABOUT])] * (
            not at
        )
        _fill(book.create_sheet(name), [*sections, *more])
    for name, rows in input_sheets(result.problem, result.solution).items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                _put(sheet, number, column, value, font=_BOLD if number == 1 else None)
        _fit(sheet, [[str(value or "") for value in row] for row in rows])
        sheet.freeze_panes, sheet.sheet_properties.tabColor = "A2", "999999"
    book.save(data)
    with zipfile.ZipFile(data, "a") as archive:
        archive.comment = UNTOUCHED
    return data.getvalue()


def _fill(sheet: Any, sections: Sequence[Section]) -> None:
    tables = [section.table for section in sections if section.table]
    widths = _fit(
        sheet, [[getattr(c, "text", c) for c in row] for t in tables for row in (t.header, *t.rows)]
    )
    # Prose runs across as many columns as make a line.
    widths += [NARROWEST] * LINE
    span = next(count for count in range(1, len(widths)) if sum(widths[:count]) >= LINE)
    number = 0
    for title, lines, table in sections:
        _put(sheet, number := number + 1, 1, title, font=_HEADING)
        for line in lines:
            _put(sheet, number := number + 1, 1, line, alignment=_ALIGNED["left"])
            sheet.merge_cells(start_row=number, end_row=number, start_column=1, end_column=span)
            sheet.row_dimensions[number].height = LINE_HEIGHT * (1 + len(line) // (LINE - 10))
        if table and table.rows:
            figures, number = table.figures, number + 1
            sides = [
                _ALIGNED["right" if at in figures else "left"] for at in range(len(table.header))
            ]
            for column, (text, side) in enumerate(zip(table.header, sides, strict=True), 1):
                _put(sheet, number, column, text, font=_BOLD, border=_RULED, alignment=side)
            if len(sections) == 1:
                sheet.freeze_panes = f"A{number + 1}"
            for row in table.rows:
                number += 1
                if (needed := max(-(-(len(cell.text) + 4) // WIDEST) for cell in row)) > 1:
                    sheet.row_dimensions[number].height = LINE_HEIGHT * needed
                for column, (cell, side) in enumerate(zip(row, sides, strict=True), 1):
                    _put(
                        sheet, number, column, cell.value, number_format=cell.style, alignment=side
                    )
        number += 1


def _put(sheet: Any, row: int, column: int, value: object, **styles: object) -> None:
    cell = sheet.cell(row, column)
    if value and isinstance(value, str):
        cell.value = printable(value).translate(_NOT_IN_XML)
        # The second keeps it text if the cell is edited, too.
        cell.data_type, cell.quotePrefix = "s", value[:1] in ("=", "+", "-", "@")
    elif value != "":
        cell.value = float(value) if isinstance(value, float) else value
    for name, style in styles.items():
        if style:
            setattr(cell, name, style)


def _fit(sheet: Any, rows: Sequence[Sequence[str]]) -> list[int]:
    """Set each column's width, and print the sheet one page wide. Returns the widths."""
    widths = [NARROWEST] * max(map(len, rows), default=0)
    for row in rows:
        for at, text in enumerate(row):
            widths[at] = min(WIDEST, max(widths[at], len(text) + 5))
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    return widths
