"""Refusing a note that says what the columns do not."""

from collections.abc import Mapping, Sequence
from typing import Any

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.arrangements import rules_in, withdraws
from rapkit.formats.sheets.reading.decisions import Column
from rapkit.formats.sheets.roles import IGNORE
from rapkit.formats.sheets.table.contents import Table, TableRow


def check_notes(table: Table[Column], rows: Sequence[TableRow], keys: Mapping[str, Any]) -> None:
    """Refuse a note that states a rule which the subsystem would not have, or withdraws a part."""
    for column in (column for column in table.columns if column.holds_notes):
        for row in rows:
            if not (note := column.cell(row)):
                continue
            flag = column.flag(IGNORE)
            for key, value in rules_in(note).items():
                if key not in keys and value != 1 and "demand" not in keys:
                    raise InputError(
                        f"{column.place(row)}: {quoted(note)} states a rule, but notes are not "
                        f"read. Put it in a {key!r} column, or pass {flag}."
                    )
            if withdraws(note) and not table.is_installed(row):
                raise InputError(
                    f"{column.place(row)}: {quoted(note)} seems to rule the part out. Delete or "
                    f"strike its row, or pass {flag} to use it."
                )
