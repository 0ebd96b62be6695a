"""Telling a file's format, and handing it to the right reader."""

import re
from collections.abc import Callable
from pathlib import Path

from rapkit.errors import InputError
from rapkit.formats.documents.rrap import is_rrap, read_rrap
from rapkit.formats.documents.schema import Draft, draft_from_document
from rapkit.formats.documents.syntax import parse_json, parse_toml
from rapkit.formats.resources import review_amounts
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.grid.delimited import delimited_grid
from rapkit.formats.sheets.grid.rows import Row, Score
from rapkit.formats.sheets.grid.workbooks import workbook_format, workbook_grid
from rapkit.formats.sheets.reading.decisions import Reading
from rapkit.formats.sheets.request import Request
from rapkit.formats.sheets.vocabulary import sense_of
from rapkit.formats.text import decode, read_bytes

_KINDS = {".json": "json", ".toml": "toml", ".csv": "csv", ".tsv": "csv"}


def read_problem(path: Path, request: Request, log: ReadingLog) -> Draft:
    """The arguments of the problem in a file. `log` is filled in with how it was read."""
    content, place = _content(path, request.sheet, request.encoding, sense_of), str(path)
    if isinstance(content, str):
        kind = _KINDS.get(path.suffix.lower()) or _kind_of(content)
        log.begin(Reading(kind))
        if kind != "csv":
            if request.columns or (log.given and log.given.columns):
                raise InputError("this is no table, so it has no columns. Drop --column.")
            return _read_document(content, kind, place)
    from rapkit.formats.sheets.reader import read_table  # a document need not load the reader

    return read_table(content, place, request, log)


def read_rows(
    path: Path, *, score: Score, encoding: str | None = None, sheet: str | int | None = None
) -> list[Row]:
    """The rows of any table. `score` recognises its header, and so its delimiter or sheet."""
    content = _content(path, sheet, encoding)
    if isinstance(content, bytes):
        return workbook_grid(content, str(path), score, sheet).rows
    return delimited_grid(content, str(path), score).rows


def _content(
    path: Path, sheet: object, encoding: str | None, sense: Callable[[str], int] | None = None
) -> bytes | str:
    """The bytes of a workbook, or the text of any other file."""
    data = read_bytes(path)
    if workbook_format(data):
        return data
    if sheet is not None:
        raise InputError("this is no workbook, so it has no sheets. Drop --sheet.")
    return decode(data, str(path), encoding, sense)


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
