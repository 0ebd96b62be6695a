"""Numbers as people type them: 95%, $1,200.50, 1.200,50 €, 3 kg."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.formats.resources import CURRENCY_CODES, CURRENCY_SIGNS, UNITS, usual_unit
from rapkit.model.numbers import MAX_DIGITS

POINT, COMMA = ".", ","

_MARKS = {POINT: POINT, "point": POINT, "dot": POINT, COMMA: COMMA, "comma": COMMA}
# Full-width forms only: NFKC would also turn 10² into 102.
_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–’٫٬٪￥￡", "--'.'%¥£"
)
_MONEY = rf"[a-z]{{0,2}}[{CURRENCY_SIGNS}]|{CURRENCY_CODES}|kr\.?|fr\.?|rs\.?|zł|kč|元|円"
_FIGURE = re.compile(
    rf"'?(?P<sign>[+-]?) ?(?P<before>{_MONEY})? ?(?P<inner_sign>-?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d))*+)(?P<exponent>e[+-]?\d+)?"
    rf" ?(?P<after>%|{_MONEY}|{UNITS}|c?m[²³])?"
)
_GROUPED = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:{indian}\d\d)+{indian}\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other, indian in ((POINT, COMMA, ","), (COMMA, POINT, "(?!)"))
}
_SIMPLE = re.compile(r"[0-9]+|0\.[0-9]+")


class Native(str):
    """A number that a workbook stored as one, so its decimal mark is not in doubt."""


class Figure(NamedTuple):
    """A cell's value under each decimal mark that fits it, and the unit beside it."""

    readings: dict[str, str]
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def read(self, mark: str | None) -> str:
        """The plain number. `mark` matters only where both marks fit."""
        if not self.is_ambiguous:
            return next(iter(self.readings.values()))
        if mark is None:
            raise InputError(
                f"the number could be {self.readings[POINT]} or {self.readings[COMMA]}. Pass "
                "--decimal . or --decimal , to name the decimal mark, or drop the separator."
            )
        return self.readings[mark]

    def as_fraction(self) -> "Figure":
        """This figure where it cannot be in the thousands, as with a probability."""
        if not self.is_ambiguous:
            return self
        number = next(text for text in self.readings.values() if POINT in text)
        return Figure(dict.fromkeys(self.readings, number), self.unit)


@lru_cache(maxsize=4096, typed=True)
def figure(cell: str) -> Figure | None:
    """The number in a cell, if it holds one."""
    if isinstance(cell, Native):
        return Figure(dict.fromkeys((POINT, COMMA), cell.rstrip("%")), "%" * cell.endswith("%"))
    if _SIMPLE.fullmatch(cell):
        return Figure({POINT: cell} if POINT in cell else {POINT: cell, COMMA: cell})
    found = _FIGURE.fullmatch(" ".join(cell.translate(_PLAIN_FORMS).lower().split()))
    if not found or len(cell) > 20 * MAX_DIGITS or (found["before"] and found["after"]):
        return None
    sign = "-" if "-" in (found["sign"], found["inner_sign"]) else ""
    readings = {}
    for mark, pattern in _GROUPED.items():
        parts = pattern.fullmatch(found["digits"])
        if parts and not (found["exponent"] and parts["gap"]):
            whole, fraction = re.sub(r"\D", "", parts[1]), f".{parts[3]}" if parts[3] else ""
            readings[mark] = f"{sign}{whole}{fraction}{found['exponent'] or ''}"
    unit = unicodedata.normalize("NFKC", found["before"] or found["after"] or "")
    return Figure(readings, usual_unit(unit)) if readings else None


def marks_shown(figures: Iterable[Figure | None]) -> set[str]:
    """The decimal marks that some figure proves, as 0,95 and 1,200.50 do."""
    return {mark for f in figures if f and len(f.readings) == 1 for mark in f.readings}


def checked_mark(decimal: str | None) -> str | None:
    if decimal is not None and str(decimal).lower() not in _MARKS:
        raise InputError(f"--decimal is {quoted(decimal)}. Give . or , (point or comma).")
    return decimal and _MARKS[decimal.lower()]


def typed_amount(value: object, mark: str | None) -> object:
    """A flag's text as a plain number. What is no number is left for the model to refuse."""
    if not isinstance(value, str) or not (found := figure(value)):
        return value
    if found.unit and not re.fullmatch(_MONEY, found.unit):
        raise InputError(f"{quoted(value)} has a unit. Give the number alone, in the file's unit.")
    return found.read(mark or (POINT if POINT in value else None))


def typed_probability(value: object) -> object:
    found = figure(value) if isinstance(value, str) else None
    if found is None or found.unit not in ("", "%"):
        return value
    return found.as_fraction().read(None) + ("e-2" if found.unit else "")
