"""Rules that are written out in a subsystem's name, where they count, or in a note."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.arrangements import NUMBER_WORDS, VOTE
from rapkit.formats.sheets.reading.decisions import Column
from rapkit.formats.sheets.roles import IGNORE
from rapkit.formats.sheets.table.contents import Table, TableRow
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.units import folded

_NEEDED = re.compile(
    rf"(?<![\w.+-])([0-9]{{1,3}}|{'|'.join(NUMBER_WORDS)})(?: of (?:the )?\w+)?"
    r"(?: units?| \w{{3,}}s)? "
    r"(?:must (?:always )?(?:run|work|operate|be (?:running|working|operating|on|in service))"
    r"|(?:are )?(?:required|needed)(?: to (?:run|work|operate)|\W*$))"
)
_COUNTED_THINGS = re.compile(r"(hour|day|week|month|year|slot|port|bolt|bay|cable|adapter)s")
_STANDBY = re.compile(r"\b(cold|warm)[ -](?:stand-?by|spares?)")


@lru_cache(maxsize=4096)
def rules_in(text: str) -> dict[str, Any]:
    """The keys that are stated in a text such as "Fans (2oo3)" or "Pumps, 2 of 3 needed"."""
    text, keys = folded(text[:500]), dict[str, Any]()
    found = VOTE.search(text) or _NEEDED.search(text)
    if found and not _COUNTED_THINGS.search(found[0]):
        keys["required"] = NUMBER_WORDS.get(found[1]) or int(found[1])
    if (found := _STANDBY.search(text)) and not re.search(r"\bno[nt]?\b", text):
        keys["redundancy"] = [found[1]]
    return keys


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
            if _withdraws(note):
                raise InputError(
                    f"{column.place(row)}: {quoted(note)} seems to rule the part out. Delete or "
                    f"strike its row, or pass {flag} to use it."
                )


@lru_cache(maxsize=4096)
def _withdraws(note: str) -> bool:
    clauses = [words_of(clause) for clause in re.split(r"[-–,;:.(!] ?", note[:200], maxsplit=4)]
    return any(
        words.meanings & {"withdrawn", "obsolete"}
        and all(map(str.isdigit, words.unknown))
        and words.meanings <= {"withdrawn", "obsolete", "notes", "component"}
        for words in clauses
    )
