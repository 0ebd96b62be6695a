"""What a cell holds: a name, or a number as people type them.

Such numbers are 95%, $1,200.50, 1.200,50 €, 3 kg, 2.5 × 10⁻⁶ /h.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.quantities import MONEY, is_unit
from rapkit.formats.sheets.vocabulary import phrases
from rapkit.model.numbers import MAX_DIGITS

POINT, COMMA = ".", ","

_MARKS = {POINT: POINT, "point": POINT, "dot": POINT, COMMA: COMMA, "comma": COMMA}
# Only full-width forms are replaced, since Unicode's NFKC would also turn 10² into 102.
_PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–’٫٬٪￥￡", "--'.'%¥£"
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", "^() ")
# This is compiled on first use, since that is slow and a problem file seldom needs it.
_FIGURE = (
    rf"(?i)'?(?P<sign>[+-]?) ?(?P<before>%|[km]?(?:{MONEY}))?(?(before)(?:\.(?= )|(?<=[a-z])\.)?) ?"
    r"(?P<inner_sign>-?)(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d))*+)(?:(?<=[.,])-)?"
    r"(?:e(?P<exponent>[+-]?\d+)|"
    r" ?[x×*·] ?10(?P<power> ?\^ ?\(?[+-]?\d+\)?|-\d+|[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))?"
    r" ?(?P<after>\D.*?)??"
    r"(?: ?(?:each|ea\.?|/ ?(?:ea|unit|pc)|per unit|pcs?\.?|units?|off|stk\.?|台|个))?"
)
_GROUPED = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '])(?:\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?(?:{indian}\d\d)+{indian}\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other, indian in ((POINT, COMMA, ","), (COMMA, POINT, "(?!)"))
}
_SIMPLE = re.compile(r"[0-9]+|0\.[0-9]+")
_BLANK, _UNLIMITED = phrases("blank"), phrases("unlimited")
_FORMULA_ERROR = re.compile(r"#(N/[AD]|NV|N\.?A\.?|Н/Д|[^\W\d]+(/0)?[!?]|[¡¿].*[!?]|#+)|Err:\d+")


class Native(str):
    """A number that a workbook stored as a number, so its decimal mark is not in doubt.

    The unit that its cell's format shows follows after a space.
    """

    __slots__ = ()


class Uncalculated(str):
    """A workbook's formula that has no stored result."""

    __slots__ = ()


class Struck(str):
    """A cell that is struck through."""

    __slots__ = ()


class _StruckNative(Struck, Native):
    __slots__ = ()


def struck(cell: str) -> Struck:
    return _StruckNative(cell) if isinstance(cell, Native) else Struck(cell)


class Figure(NamedTuple):
    """A number in a cell, and the unit beside it."""

    readings: dict[str, str]  # the plain number under each decimal mark that fits the cell
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    @property
    def size(self) -> float:
        """Its value as a float, or the smaller of its two. This is for guesses only."""
        return min(map(float, self.readings.values()))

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
        """This figure with its separator as a decimal mark, as it must be in a probability."""
        if not self.is_ambiguous:
            return self
        number = next(text for text in self.readings.values() if POINT in text)
        return Figure(dict.fromkeys(self.readings, number), self.unit)


@lru_cache(maxsize=2**15, typed=True)
def figure(cell: str) -> Figure | None:
    """The number in a cell, if it holds one."""
    if isinstance(cell, Native):
        number, _, unit = cell.partition(" ")
        return Figure(dict.fromkeys((POINT, COMMA), number), unit)
    if _SIMPLE.fullmatch(cell):
        return Figure({POINT: cell} if POINT in cell else {POINT: cell, COMMA: cell})
    if len(cell) > 20 * MAX_DIGITS:
        return None
    text = " ".join(cell.translate(_PLAIN_FORMS).split())
    text = re.sub(r"^1 in (?=\d)", "1/", text)  # "1 in 1000" becomes 1 with the unit "/1000"
    text = re.sub(r"^(\d+) ?[x×]$", r"\1", text)  # a quantity, as in "2x"
    found = re.fullmatch(_FIGURE, re.sub(r"^(?=10[\^⁻])", "1x", text))
    if not found:
        return None
    unit = f"{found['before'] or ''} {found['after'] or ''}".strip()
    if unit and (not is_unit(unit) or re.match(r"(?i)[-,.(]|(of|in|de|x)\b", unit)):
        return None
    sign = "-" if "-" in (found["sign"], found["inner_sign"]) else ""
    power = found["exponent"] or (found["power"] or "").translate(_RAISED)
    readings = {}
    for mark, pattern in _GROUPED.items():
        parts = pattern.fullmatch(found["digits"])
        if parts and not (power and parts["gap"]):
            whole, fraction = re.sub(r"\D", "", parts[1]), f".{parts[3]}" if parts[3] else ""
            readings[mark] = f"{sign}{whole}{fraction}{'e' * bool(power)}{power}"
    return Figure(readings, unit) if readings else None


def is_blank(cell: str) -> bool:
    """Empty, or a dash or "n/a" that says so."""
    return _BLANK.fullmatch(cell) is not None


def is_unlimited(cell: str) -> bool:
    return _UNLIMITED.fullmatch(cell) is not None


def name_in(cell: str) -> str:
    """A cell as a name, with plain spacing and without the unit of a number format."""
    text = cell.partition(" ")[0] if isinstance(cell, Native) else cell
    return " ".join(unicodedata.normalize("NFC", text).split())


def check_calculated(cell: str, *, is_name: bool = False) -> None:
    """Refuse a formula that failed or has no result. A name may begin with "=" and be text."""
    if _FORMULA_ERROR.fullmatch(cell):
        raise InputError(
            f"{quoted(cell)} is not a number or a name, but a formula's error. Mend it, or type "
            "the value."
        )
    if isinstance(cell, Uncalculated) or (not is_name and re.match(r"=[^=]", cell)):
        raise InputError(
            f"the formula {quoted(cell)} has no stored result. Open the workbook in a spreadsheet "
            "program and save it, or type the value."
        )


def marks_shown(figures: Iterable[Figure | None]) -> set[str]:
    """The decimal marks that some figure proves, as 0,95 and 1,200.50 do."""
    return {mark for f in figures if f and len(f.readings) == 1 for mark in f.readings}


def checked_mark(decimal: str | None) -> str | None:
    if decimal is not None and str(decimal).lower() not in _MARKS:
        raise InputError(f"--decimal is {quoted(decimal)}. Give . or , (point or comma).")
    return decimal and _MARKS[decimal.lower()]


def typed_amount(value: object, mark: str | None) -> tuple[object, str]:
    """A flag's text as a plain number and a unit. What is no number is left for the model."""
    if not isinstance(value, str) or not (found := figure(value)):
        return value, ""
    return found.read(mark or (POINT if POINT in value else None)), found.unit


def split_rate(text: str) -> tuple[str, str]:
    """("$5,000", "h") for "$5,000 / h". A bare amount has no time."""
    amount, *time = re.split(r"(?i) */ *| +(?:per|pro|par|an?) +", text, maxsplit=1)
    return amount if time else text, "".join(time)


def typed_probability(value: object) -> object:
    found = figure(value) if isinstance(value, str) else None
    if found is None or found.unit not in ("", "%"):
        return value
    return found.as_fraction().read(None) + ("e-2" if found.unit else "")
