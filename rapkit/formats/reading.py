"""Telling a file's format, and handing it to the right reader."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.formats.documents.rrap import is_rrap, read_rrap
from rapkit.formats.documents.schema import Draft, draft_from_document
from rapkit.formats.documents.syntax import parse_json, parse_toml
from rapkit.formats.resources import review_amounts
from rapkit.formats.sheets.delimited import delimited_rows, delimiter_of
from rapkit.formats.sheets.tables import read_table
from rapkit.formats.text import decode, read_bytes

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_KINDS = {".json": "json", ".toml": "toml", ".csv": "table", ".tsv": "table"}


class Source(NamedTuple):
    kind: str  # json, toml, table or rrap
    draft: Draft


def read_problem(
    path: Path,
    *,
    wanted: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Source:
    """`wanted` are the resources that the user has named, in limits or as the objective."""
    data, place = read_bytes(path), str(path)
    if data.startswith(_OLD_OFFICE) or path.suffix.lower() in (".ods", ".numbers", ".xlsb"):
        raise InputError(
            "this kind of workbook (xls, ods, or one with a password) cannot be read. "
            "Save it as plain xlsx or CSV."
        )
    if data.startswith(_ZIP):
        from rapkit.formats.sheets.workbooks import workbook_rows

        title, rows = workbook_rows(data, sheet, place)
        with located(f"sheet {quoted(title)}"):
            return Source("table", read_table(rows, place, wanted=wanted, decimal=decimal))
    if sheet is not None:
        raise InputError("this is no xlsx workbook, so it has no sheets. Drop --sheet.")
    text = decode(data, place, encoding)
    kind = _KINDS.get(path.suffix.lower()) or _kind_of(text)
    if kind == "rrap":
        return Source(kind, read_rrap(text))
    if kind == "table":
        delimiter = delimiter_of(text)
        rows = delimited_rows(text, delimiter)
        draft = read_table(
            rows, place, wanted=wanted, decimal=decimal, comma_separated=delimiter == ","
        )
    else:
        draft = draft_from_document(parse_json(text) if kind == "json" else parse_toml(text))
        review_amounts(draft, place)
    return Source(kind, draft)


def _kind_of(text: str) -> str:
    if is_rrap(text):
        return "rrap"
    if text.lstrip().startswith("{"):
        return "json"
    is_toml = re.search(r"^[ \t]*(\[\[ *subsystems|subsystems *=)", text, re.MULTILINE)
    return "toml" if is_toml else "table"
