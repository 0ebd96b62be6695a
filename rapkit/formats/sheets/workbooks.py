"""The rows of an xlsx workbook's parts list."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from rapkit.errors import InputError, located, quoted, unknown, warn
from rapkit.formats.sheets.cells import Native
from rapkit.formats.sheets.delimited import check_size, trimmed
from rapkit.formats.sheets.headers import MAX_COLUMNS, Row, header_score, likeliest_header
from rapkit.formats.text import MAX_BYTES

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row\s[^<>]*hidden=[\"'](?:1|true)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def workbook_rows(data: bytes, sheet: str | int | None, place: str) -> tuple[str, list[Row]]:
    """The name and rows of the chosen sheet, or else of the one that holds a parts list."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that do not matter here
            _check_archive(archive)
            chosen = _choose(_open(data, values=True).worksheets, sheet)
            markup = archive.read(chosen._worksheet_path)  # noqa: SLF001
            with located(f"sheet {quoted(chosen.title)}"):
                formulas = {}
                if _FORMULA.search(markup):
                    formulas = _uncomputed(chosen, _open(data, values=False)[chosen.title])
                rows = _with_merges(list(_rows(chosen, formulas)), markup)
    except InputError:
        raise
    except Exception:  # a damaged workbook fails in the zip, XML or openpyxl layer, in many ways
        raise InputError(
            "this is not a readable xlsx workbook. Save it again as xlsx or CSV."
        ) from None
    if formulas:
        warn(
            f"{place}: a formula in row {min(formulas)[0]} has no stored result, so it is read as "
            "text. To compute it, open the workbook in a spreadsheet program and save it."
        )
    if _HIDDEN.search(markup):
        warn(f"{place}: hidden and filtered rows are read too. Delete those you do not want.")
    return chosen.title, rows


def _check_archive(archive: zipfile.ZipFile) -> None:
    # zipfile never yields more than the size that an entry declares.
    if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
        raise InputError(
            f"the workbook unpacks to over the limit of {MAX_BYTES >> 20} MB. "
            "Copy the parts list to a new workbook, or save it as CSV."
        )


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is not None:
        by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
        if (key := str(wanted).strip().casefold()) not in by_name:
            raise unknown("sheet", str(wanted), [sheet.title for sheet in sheets])
        return by_name[key]
    scores = {
        sheet: header_score(likeliest_header(_rows(sheet, {})) or Row(0, ())) for sheet in sheets
    }
    lists = [sheet for sheet in sheets if scores[sheet][0]]
    lists = [sheet for sheet in lists if sheet.sheet_state == "visible"] or lists
    if len(lists) > 1:
        names = ", ".join(quoted(sheet.title) for sheet in lists[:12])
        raise InputError(f"several sheets hold a parts list: {names}. Choose one with --sheet.")
    return lists[0] if lists else max(sheets, key=scores.__getitem__)


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # writers often state them wrongly
    seen = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        seen += len(cells)
        check_size(number, seen)
        yield number, cells


def _rows(sheet: Any, formulas: dict[tuple[int, int], str]) -> Iterator[Row]:
    for number, cells in _cells(sheet):
        texts = [
            formulas.get((number, position), "") if cell.value is None else _text(cell)
            for position, cell in enumerate(cells)
        ]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(number, texts)


def _text(cell: Any) -> str:
    if type(cell.value) not in (int, float):
        return trimmed(str(cell.value))
    # A % in quotes or after a backslash is only a label, and does not scale the number.
    shown = cell.number_format or ""
    if "%" not in shown:
        return Native(repr(cell.value).removesuffix(".0"))
    scale = 2 if "%" in re.sub(r'"[^"]*"|[\\_].', "", shown) else 0
    return Native(f"{Decimal(repr(cell.value)).scaleb(scale):f}%")


def _with_merges(rows: list[Row], markup: bytes) -> list[Row]:
    """Give a cell merged downwards to each row that it spans."""
    from openpyxl.utils import range_boundaries

    cells_of = {row.number: list(row.cells) for row in rows}
    spanned = 0
    for reference in _MERGED.findall(markup):
        left, top, _, bottom = range_boundaries(reference.decode())
        value = Row(top, cells_of.get(top, ())).at(left - 1)
        if not value or left > MAX_COLUMNS:
            continue
        numbers = range(top + 1, min(bottom, rows[-1].number) + 1)
        spanned += len(numbers) * left
        check_size(0, spanned)
        for cells in filter(None, map(cells_of.get, numbers)):
            cells.extend([""] * (left - len(cells)))
            cells[left - 1] = value
    return [Row(number, cells) for number, cells in cells_of.items()]


def _uncomputed(values: Any, formulas: Any) -> dict[tuple[int, int], str]:
    """A program can write a formula without its result, which would pass for an empty cell."""
    return {
        (number, position): str(formula.value)
        for (number, stored), (_, written) in zip(_cells(values), _cells(formulas), strict=True)
        for position, (value, formula) in enumerate(zip(stored, written, strict=True))
        if formula.data_type == "f" and value.value is None and value.data_type == "n"
    }
