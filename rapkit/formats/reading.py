"""Telling a file's format, and handing it to the right reader."""

import re
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from rapkit.errors import InputError, located, quoted
from rapkit.formats.documents.rrap import is_rrap, read_rrap
from rapkit.formats.documents.schema import Draft, draft_from_document
from rapkit.formats.documents.syntax import parse_json, parse_toml
from rapkit.formats.resources import review_amounts
from rapkit.formats.sheets.delimited import delimited_rows, delimiter_of
from rapkit.formats.sheets.grid import Row, Score
from rapkit.formats.sheets.headers import header_score
from rapkit.formats.sheets.headings import sense_of
from rapkit.formats.sheets.table import Reading, Request, Table
from rapkit.formats.sheets.workbooks.choosing import OLD_OFFICE, ZIP, workbook_rows
from rapkit.formats.text import decode, read_bytes

_KINDS = {".json": "json", ".toml": "toml", ".csv": "csv", ".tsv": "csv"}
_NO_SHEETS = "this is no workbook, so it has no sheets. Drop --sheet."


def read_problem(path: Path, request: Request, reading: Reading) -> Draft:
    """`reading` is filled in on the way."""
    data, place, delimiter = read_bytes(path), str(path), ""
    score = partial(header_score, stated=request.columns)
    if data.startswith((ZIP, OLD_OFFICE)):
        reading.format, reading.sheet, rows = workbook_rows(data, request.sheet, place, score)
    elif request.sheet is not None:
        raise InputError(_NO_SHEETS)
    else:
        text = decode(data, place, request.encoding, sense_of)
        del data
        reading.format = _KINDS.get(path.suffix.lower()) or _kind_of(text)
        if reading.format != "csv":
            if request.columns:
                raise InputError("this is no table, so it has no columns. Drop --column.")
            return _read_document(text, reading.format, place)
        delimiter = delimiter_of(text, score)
        rows = delimited_rows(text, delimiter)
        del text
    from rapkit.formats.sheets.parts_list import read_table  # most of the reader; documents skip it

    with located(f"sheet {quoted(reading.sheet)}") if reading.sheet else nullcontext():
        return read_table(Table(place, request, reading, delimiter), rows)


def read_rows(
    path: Path,
    *,
    encoding: str | None = None,
    sheet: str | int | None = None,
    score: Score = header_score,
) -> list[Row]:
    """The rows of any table. `score` tells its header, and so its delimiter or sheet."""
    data = read_bytes(path)
    if data.startswith((ZIP, OLD_OFFICE)):
        return workbook_rows(data, sheet, str(path), score)[2]
    if sheet is not None:
        raise InputError(_NO_SHEETS)
    text = decode(data, str(path), encoding)
    return delimited_rows(text, delimiter_of(text, score))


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
