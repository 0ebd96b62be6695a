"""Telling a file's format, and handing it to the right reader."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from rapkit.errors import InputError, located
from rapkit.formats.documents.as_sheets import document_in, doubts_in, is_report
from rapkit.formats.documents.rrap import is_rrap, read_rrap
from rapkit.formats.documents.schema import Draft, draft_from_document
from rapkit.formats.documents.syntax import parse_json, parse_toml
from rapkit.formats.resources import review_amounts
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.conditions import conditions_in, header_score, holds_conditions
from rapkit.formats.sheets.grid.delimited import delimited_grid
from rapkit.formats.sheets.grid.rows import Grid, Row, Score
from rapkit.formats.sheets.grid.workbooks import Workbook, workbook_format
from rapkit.formats.sheets.reading.decisions import Reading
from rapkit.formats.sheets.reading.settings import Setting, settings_in
from rapkit.formats.sheets.request import Request
from rapkit.formats.sheets.vocabulary import sense_of
from rapkit.formats.text import decode, read_bytes
from rapkit.model.parts.condition import Condition

Sense: TypeAlias = Callable[[str], int]  # how much sense a decoded text makes
_CONDITIONS = re.compile("(?i)conditions?|loads?( curve| profile)?")  # the names of sheets
_LIKE_CONDITIONS = re.compile("(?i)condition|load|scenario|weather|season|demand|stress")
_KINDS = {".json": "json", ".toml": "toml", ".csv": "csv", ".tsv": "csv"}


def opened(path: Path, encoding: str | None, sense: Sense | None = sense_of) -> Workbook | str:
    """A workbook, or the text of any other file."""
    data = read_bytes(path)
    return Workbook(data) if workbook_format(data) else decode(data, str(path), encoding, sense)


def read_settings(content: Workbook | str, path: Path, sheet: str | int | None) -> list[Setting]:
    """The flags that a workbook holds. `sheet` is the one that the user says has the table."""
    grid = content.settings(str(path), sheet) if isinstance(content, Workbook) else None
    if grid is None:
        return []
    return settings_in(grid.rows, str(grid.sheet))


def read_conditions(path: Path, mark: str | None, encoding: str | None) -> tuple[Condition, ...]:
    with located(str(path)):
        return conditions_in(read_rows(path, score=header_score, encoding=encoding), mark)


def own_conditions(
    content: Workbook | str, path: Path, sheet: str | int | None
) -> tuple[list[Grid], list[str | None]]:
    """A workbook's sheets of conditions, and the names of others that may be meant so."""
    if not isinstance(content, Workbook):
        return [], []
    if is_report(content):
        return [], []
    held, doubtful = [], []
    for grid in content.named_like(_LIKE_CONDITIONS, str(path), sheet):
        is_named, has_header = (
            _CONDITIONS.fullmatch(str(grid.sheet).strip()),
            holds_conditions(grid.rows),
        )
        if is_named and has_header:
            held.append(grid)
            content.set_aside(grid.sheet)
        elif has_header or (is_named and grid.rows):
            doubtful.append(grid.sheet)
    return held, doubtful


def read_problem(content: Workbook | str, path: Path, request: Request, log: ReadingLog) -> Draft:
    """The arguments of the problem in a file. `log` is filled in with how it was read."""
    if isinstance(content, str):
        _check_no_sheet(request.sheet)
        kind = _KINDS.get(path.suffix.lower()) or _kind_of(content)
        log.begin(Reading(kind))
        if kind != "csv":
            check_no_table_flags(request, log, "this")
            return _read_document(content, kind, str(path))
    elif is_report(content) and request.sheet is None:
        log.begin(Reading("report", doubts=doubts_in(content, str(path))))
        check_no_table_flags(request, log, "a report")
        return draft_from_document(document_in(content, str(path)))
    from rapkit.formats.sheets.reader import read_table  # a document need not load the reader

    return read_table(content, str(path), request, log)


def read_rows(
    path: Path, *, score: Score, encoding: str | None = None, sheet: str | int | None = None
) -> list[Row]:
    """The rows of any table. `score` recognises its header, and so its delimiter or sheet."""
    content = opened(path, encoding, None)
    if isinstance(content, Workbook):
        return content.table(str(path), score, sheet).rows
    _check_no_sheet(sheet)
    return delimited_grid(content, str(path), score).rows


def check_no_table_flags(request: Request, log: ReadingLog, what: str) -> None:
    if flag := request.table_flag or "--column" * bool(log.given and log.given.columns):
        lacking = "columns" if flag == "--column" else "rows"
        raise InputError(f"{what} is no table, so it has no {lacking}. Drop {flag}.")


def _check_no_sheet(sheet: object) -> None:
    if sheet is not None:
        raise InputError("this is no workbook, so it has no sheets. Drop --sheet.")


def _read_document(text: str, kind: str, place: str) -> Draft:
    if kind == "rrap":
        return read_rrap(text)
    draft = draft_from_document(parse_json(text) if kind == "json" else parse_toml(text))
    review_amounts(draft, place)
    return draft


def _kind_of(text: str) -> str:
    if is_rrap(text):
        return "rrap"
    if text.lstrip().startswith("{"):
        return "json"
    is_toml = re.search(r"^[ \t]*(\[\[ *subsystems|subsystems *=)", text, re.MULTILINE)
    return "toml" if is_toml else "csv"
