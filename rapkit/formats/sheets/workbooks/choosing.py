"""Opening a workbook, and finding the sheet with the parts list."""

import io
import warnings
import zipfile
from itertools import islice

from rapkit.errors import InputError, located, quoted, unknown, warn
from rapkit.formats.sheets.grid import MAX_TITLE_ROWS, Row, Score
from rapkit.formats.sheets.workbooks.sheet import Sheet, check_archive

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def workbook_rows(
    data: bytes, wanted: str | int | None, place: str, score: Score
) -> tuple[str, str, list[Row]]:
    """The workbook's format, and the name and rows of its sheet that is wanted or has a header."""
    kind = (
        "xls" if data.startswith(OLD_OFFICE) else "ods" if b"opendocument" in data[:200] else "xlsx"
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that do not matter here
            sheet = _choose(_sheets(data), wanted, score)
            with located(f"sheet {quoted(sheet.name)}"):
                rows, has_hidden_rows = sheet.content()
    except (InputError, ImportError):
        raise
    except Exception:  # a damaged workbook fails in the zip, XML or library layer, in many ways
        raise InputError(
            f"this is not a readable {kind} workbook; it may be damaged, of another kind, or have "
            "a password. Save it again as plain xlsx, xls, ods or CSV."
        ) from None
    if has_hidden_rows:
        warn(f"{place}: hidden and filtered rows are read too. Delete those you do not want.")
    return kind, sheet.name, rows


def _sheets(data: bytes) -> list[Sheet]:
    if data.startswith(OLD_OFFICE):
        from rapkit.formats.sheets.workbooks.xls import xls_sheets

        return xls_sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_archive(archive)
    if "content.xml" in archive.namelist():
        from rapkit.formats.sheets.workbooks.ods import ods_sheets

        return ods_sheets(archive)
    from rapkit.formats.sheets.workbooks.xlsx import xlsx_sheets

    return xlsx_sheets(data, archive)


def _choose(sheets: list[Sheet], wanted: str | int | None, score: Score) -> Sheet:
    if wanted is not None:
        by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
        if (key := str(wanted).strip().casefold()) not in by_name:
            raise unknown("sheet", str(wanted), [sheet.name for sheet in sheets])
        return by_name[key]
    scores = {sheet: _score(sheet, score) for sheet in sheets}
    lists = [sheet for sheet in sheets if scores[sheet][0]]
    lists = [sheet for sheet in lists if scores[sheet][1] > 2] or lists
    lists = [sheet for sheet in lists if sheet.is_visible] or lists
    if len(lists) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in lists[:12])
        raise InputError(f"several sheets hold a parts list: {names}. Choose one with --sheet.")
    return lists[0] if lists else max(sheets, key=scores.__getitem__)


def _score(sheet: Sheet, score: Score) -> tuple[bool, int]:
    """That of its best header. Notes speak of reliability too, but have no numbers under them."""
    rows = list(islice(sheet.first_rows(), MAX_TITLE_ROWS))
    best, has_numbers = (False, 0), False
    for row in reversed(rows):
        will_do, known = score(row)
        best = max(best, (will_do and has_numbers, known))
        has_numbers |= any(cell[:1].isdigit() and len(cell) < 30 for cell in row.cells)
    return best
