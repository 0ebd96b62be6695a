"""The values in one column of a parts list."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.resources import CURRENCY_SIGNS, UNITS
from rapkit.formats.sheets.cells import COMMA, POINT, Figure, figure, marks_shown
from rapkit.formats.sheets.headers import Column, Row
from rapkit.model import numbers
from rapkit.model.parts import checked_cap

PROBABILITIES = ("reliability", "unreliability")

_SWITCHES = dict.fromkeys(("yes", "y", "true", "1"), True)
_SWITCHES |= dict.fromkeys(("no", "n", "false", "0"), False)
_NO_LIMIT = {"stock": ("unlimited", "any"), "max_components": ("unlimited", "any", "none")}
_TIMES = "h|hrs?|hours?|d|days?|months?|y|yrs?|years?|cycles?"
_RATE_SCALES = (
    (re.compile(r"\bfits?\b|billion|(10|e)\^?[-−]?0?9"), -9),
    (re.compile(r"fpmh|pmh|million|(10|e)\^?[-−]?0?6"), -6),
    (re.compile(rf"^(failures?|f|1)? ?(/|per)? ?({_TIMES})?(\^?[-−]1)?$"), 0),
)


def check_time_units(columns: Sequence[Column]) -> None:
    """Rates, MTBFs and the mission time are multiplied as they stand."""
    units: dict[str, Column] = {}
    for column in columns:
        found = re.search(rf"\b({_TIMES})\b|fit|fpmh", f"{column.name} {column.unit}")
        if found and column.role in ("failure_rate", "mtbf", "mission_time"):
            units[(found[1] or "h")[0]] = column
    if len(units) > 1:
        labels = " and ".join(column.label for column in units.values())
        raise InputError(f"columns {labels} use different units of time. Convert one.")


@dataclass
class Values:
    """Reads a column's cells, with what the whole column says of decimal marks and units."""

    column: Column
    rows: Sequence[Row]
    figures: dict[int, Figure | None] = field(init=False)  # by row number, for filled cells
    remarks: dict[str, str] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        cells = ((row.number, row.at(self.column.position)) for row in self.rows)
        self.figures = {number: figure(cell) for number, cell in cells if cell}
        if self.column.role in PROBABILITIES:
            self.figures = {number: f and f.as_fraction() for number, f in self.figures.items()}

    @property
    def marks(self) -> set[str]:
        return marks_shown(self.figures.values())

    def read(self, stated: str | None, in_file: set[str], place: str) -> dict[int, Any]:
        """The value of each filled cell, by row number."""
        own = {stated} if stated else self.marks
        marks = own or in_file
        mark = next(iter(marks)) if len(marks) == 1 else None
        convert = self._converter()
        values = {}
        for row in self.rows:
            if row.number not in self.figures:
                continue
            try:
                values[row.number] = self._word(row) if self._is_word(row) else convert(row, mark)
            except InputError as error:
                raise InputError(f"{self.column.place(row)}: {error}") from None
            found = self.figures[row.number]
            if not own and found and found.is_ambiguous and POINT not in found.read(mark):
                self._remark(
                    "thousands",
                    row,
                    f"is read as {found.read(mark)}, going by the file's other numbers. If the "
                    f"decimal mark is {COMMA if mark == POINT else POINT!r}, pass it as --decimal.",
                )
        for remark in self.remarks.values():
            warn(f"{place}: {remark}")
        return values

    def _remark(self, kind: str, row: Row, text: str) -> None:
        """One warning of a kind is enough for a column."""
        cell = quoted(str(row.at(self.column.position)))
        self.remarks.setdefault(kind, f"{self.column.place(row)}: {cell} {text}")

    def _is_word(self, row: Row) -> bool:
        return self.column.role == "mixing" or self.figures[row.number] is None

    def _word(self, row: Row) -> object:
        cell, role = str(row.at(self.column.position)), self.column.role
        if role == "mixing":
            if cell.lower() not in _SWITCHES:
                raise InputError(f"mixing is {quoted(cell)}. Give yes or no.")
            return _SWITCHES[cell.lower()]
        if cell.lower() in _NO_LIMIT.get(role, ()):
            return None if role == "stock" else "none"
        if cell.startswith("="):
            raise InputError(f"the formula {quoted(cell)} has no stored result. Give its value.")
        raise InputError(f"{quoted(cell)} is not a number. Give a finite number, such as 2.5.")

    def _converter(self) -> Callable[[Row, str | None], object]:
        role = self.column.role
        if role in PROBABILITIES:
            return self._probability_reader()
        unit = self._unit()
        scale = self._rate_scale(unit) if role == "failure_rate" else 0
        implied = self.column.unit if unit == "%" else unit  # beside 20%, a bare 0.3 is unclear

        def convert(row: Row, mark: str | None) -> object:
            found = self.figures[row.number]
            assert found
            if (found.unit or implied) != unit:
                raise InputError(
                    f"{quoted(str(row.at(self.column.position)))} is not in {unit}, like the rest "
                    "of the column. Give the whole column in one unit."
                )
            return self._checked(self._amount(row, found.read(mark), scale))

        return convert

    def _unit(self) -> str:
        """The column's unit: the header's, or else that of the first cell with one."""
        first = next((f.unit for f in self.figures.values() if f and f.unit), "")
        kinds = (UNITS, f"[{CURRENCY_SIGNS}]")
        stated = self.column.unit
        comparable = any(re.fullmatch(kind, first) and re.fullmatch(kind, stated) for kind in kinds)
        return stated if comparable else first

    def _rate_scale(self, unit: str) -> int:
        """The power of ten of a rate given in FIT or per million hours."""
        stated = self.column.name if self.column.name in ("fit", "fpmh") else self.column.unit
        for pattern, scale in _RATE_SCALES:
            if pattern.search(stated) and unit != "%":
                return scale
        raise InputError(
            f"the unit {quoted(stated or unit)} is unknown. Give rates per unit of mission time, "
            "in FIT, or per million hours."
        )

    def _probability_reader(self) -> Callable[[Row, str | None], object]:
        role = self.column.role
        in_percent = "%" in self.column.unit
        if not in_percent and self.column.unit in ("ppm", "‰"):
            raise InputError(f"column {self.column.label}: give {role} from 0 to 1, or in %.")

        def convert(row: Row, mark: str | None) -> object:
            found = self.figures[row.number]
            assert found
            if found.unit not in ("", "%"):
                return self._word(row)
            text = found.read(mark)
            value = self._amount(row, text, -2 if found.unit or in_percent else 0)
            if in_percent and not found.unit and role == "reliability" and 0 < value <= 0.01:
                raise InputError(
                    f"{text} under a % header could be a fraction or a percentage. "
                    f"Write {text}% if it is one, or take the % out of the header."
                )
            return numbers.probability(value, role)

        return convert

    def _amount(self, row: Row, text: str, scale: int) -> float:
        value = numbers.amount(text, self.column.name)
        if not scale and len(text) < 16:
            return value
        decimal = numbers.exact(value).scaleb(scale, numbers.EXACT)
        meant = numbers.without_noise(decimal)
        # Sixteen nines are a reliability, not a rounded 1.
        if meant != decimal and not (self.column.role in PROBABILITIES and decimal < meant == 1):
            self._remark("noise", row, f"is binary rounding, and is read as {meant:f}.")
            decimal = meant
        return numbers.amount(decimal, self.column.name)

    def _checked(self, value: float) -> object:
        role = self.column.role
        if role == "max_components":
            return checked_cap(value)
        if role in ("required", "min_components", "stock"):
            return numbers.whole(value, role, least=0 if role == "stock" else 1)
        return numbers.positive(value, role) if role in ("mtbf", "mission_time") else value
