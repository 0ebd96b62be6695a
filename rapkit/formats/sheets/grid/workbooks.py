"""Opening a workbook, and finding the sheets with the parts list, settings and conditions."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from rapkit.errors import InputError, located, quoted, unknown, warn
from rapkit.formats.sheets.grid.rows import MAX_TITLE_ROWS, Grid, Row, Score
from rapkit.formats.sheets.grid.stored_cells import Sheet, open_archive

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def workbook_format(data: bytes) -> str | None:
    """The kind of workbook that a file's first bytes show, if any."""
    if data.startswith(_ZIP):
        return "ods" if b"opendocument" in data[:200] else "xlsx"
    return "xls" if data.startswith(_OLD_OFFICE) else None


class Workbook:
    """A workbook that is opened once, for its settings and for its table."""

    def __init__(self, data: bytes) -> None:
        self.format = str(workbook_format(data))
        with self._reading():
            self._sheets = _sheets(data, self.format)
        self._aside = set[str | None]()

    @property
    def names(self) -> list[str]:
        return [sheet.name for sheet in self._sheets]

    def rows(self, name: str, place: str) -> list[Row]:
        return self._grid(self._sheets[self.names.index(name)], place).rows

    def settings(self, place: str, wanted: str | int | None) -> Grid | None:
        """The sheet named Settings, unless that must be the table itself."""
        sheet = self._settings_sheet()
        if sheet is None or (wanted is not None and _named(self._sheets, wanted) is sheet):
            return None
        return self._grid(sheet, place)

    def named_like(
        self, pattern: re.Pattern[str], place: str, wanted: str | int | None
    ) -> list[Grid]:
        """The sheets with this in their names, but for one that must be the table."""
        table = None if wanted is None else _named(self._sheets, wanted)
        named = (s for s in self._sheets if pattern.search(s.name))
        return [self._grid(s, place) for s in named if self._sheets[1:] and s is not table]

    def set_aside(self, name: str | None) -> None:
        """Leave a sheet out of the search for the table."""
        self._aside |= {name}

    def table(self, place: str, score: Score, wanted: str | int | None) -> Grid:
        """The sheet that is wanted, by name or number, or else the one that has a header."""
        if wanted is not None:
            return self._grid(_named(self._sheets, wanted), place)
        settings = self._settings_sheet()
        others = [s for s in self._sheets if s is not settings and s.name not in self._aside]
        with self._reading():
            chosen = _choose(others or self._sheets, score)
        return self._grid(chosen, place)

    def _settings_sheet(self) -> Sheet | None:
        named = (sheet for sheet in self._sheets if sheet.name.strip().casefold() == "settings")
        return next(named, None) if self._sheets[1:] else None

    def _grid(self, sheet: Sheet, place: str) -> Grid:
        with self._reading(), located(f"sheet {quoted(sheet.name)}"):
            rows, has_hidden_rows = sheet.content()
        if has_hidden_rows:
            warn(f"{place}: hidden and filtered rows are read too. Delete those you do not want.")
        return Grid(place, self.format, rows, sheet.name)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # openpyxl warns of styles that do not matter here
                yield
        except (InputError, ImportError):
            raise
        except Exception:  # a damaged workbook fails in the zip, XML or library layer, in many ways
            raise InputError(
                f"this is not a readable {self.format} workbook; it may be damaged, of another "
                "kind, or have a password. Save it again as plain xlsx, xls, ods or CSV."
            ) from None


def _sheets(data: bytes, kind: str) -> list[Sheet]:
    """Each format has its own library, which is slow to load, so only one is imported."""
    if kind == "xls":
        from rapkit.formats.sheets.grid.xls import sheets_in
    elif "content.xml" in open_archive(data).namelist():  # not every ods file begins with its mark
        from rapkit.formats.sheets.grid.ods import sheets_in
    else:
        from rapkit.formats.sheets.grid.xlsx import sheets_in
    return sheets_in(data)


def _named(sheets: list[Sheet], wanted: str | int) -> Sheet:
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if (key := str(wanted).strip().casefold()) not in by_name:
        raise unknown("sheet", str(wanted), [sheet.name for sheet in sheets])
    return by_name[key]


def _choose(sheets: list[Sheet], score: Score) -> Sheet:
    if len(sheets) == 1:
        return sheets[0]
    scores = {sheet: _score(sheet, score) for sheet in sheets}
    lists = [sheet for sheet in sheets if scores[sheet][0]]
    lists = [sheet for sheet in lists if scores[sheet][1] > 2] or lists
    lists = [sheet for sheet in lists if sheet.is_visible] or lists
    if len(lists) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in lists[:12])
        raise InputError(f"several sheets hold a parts list: {names}. Choose one with --sheet.")
    return lists[0] if lists else max(sheets, key=scores.__getitem__)


def _score(sheet: Sheet, score: Score) -> tuple[bool, int]:
    """The score of a sheet's best header. It needs numbers below, which a page of notes lacks."""
    rows = list(islice(sheet.first_rows(), MAX_TITLE_ROWS))
    best, has_numbers = (False, 0), False
    for row in reversed(rows):
        is_header, known = score(row)
        best = max(best, (is_header and has_numbers, known))
        has_numbers |= any(cell[:1].isdigit() and len(cell) < 30 for cell in row.cells)
    return best
