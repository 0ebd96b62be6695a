"""The values in one column of a parts list, in the problem's units."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.sheets import quantities
from rapkit.formats.sheets.arrangements import AT_MOST, arrangement
from rapkit.formats.sheets.cells import (
    COMMA,
    POINT,
    Figure,
    check_calculated,
    figure,
    is_blank,
    marks_shown,
)
from rapkit.formats.sheets.grid import Native, Row
from rapkit.formats.sheets.headings import words_of
from rapkit.formats.sheets.naming import name_in
from rapkit.formats.sheets.roles import ARRANGEMENTS, MEASURES, USES, is_unlimited
from rapkit.formats.sheets.table import IGNORE, Column, Table
from rapkit.formats.sheets.times import RATES, TIMED, Clock
from rapkit.model import numbers
from rapkit.model.parts.checks import checked_cap
from rapkit.model.units import HOUR, scaled, unit_of

SURVIVALS = (
    "reliability",
    "availability",
    "switch",
    "switch_mission",
    "reliability_min",
    "reliability_max",
)
PROBABILITIES = (*SURVIVALS, "unreliability", "unavailability", "switch_failure", "beta", "duty")
_COUNTS = (*ARRANGEMENTS, "stock", "erlang_shape", "repair_crews", "trains_required", "units")
_TEXTS = ("formulas", "train", "measure", "mixing")
# A stored 1.234 is not the text "1.234", which may be thousands.
Key = str | tuple[str]


def _key(cell: str) -> Key:
    return (cell,) if isinstance(cell, Native) else cell


class Values:
    """Reads each distinct cell once, with what the whole column says of marks and units."""

    def __init__(self, table: Table, column: Column) -> None:
        self.table, self.column, self.role = table, column, column.role
        self.rows: dict[Key, Row] = {}  # where each first stands
        for row, cell in table.filled(column):
            self.rows.setdefault(_key(cell), row)
        if table.limits and self.role in USES and figure(cell := column.cell(table.limits)):
            self.rows.setdefault(_key(cell), table.limits)
        self.values: dict[Key, Any] = {}
        self.remarks: dict[str, str] = {}
        self.marks: set[str] = set()
        self.units: dict[str, None] = {}
        for found in filter(None, map(self._figure, self.rows)):
            self.marks |= marks_shown([found])
            self.units[found.unit] = None

    def at(self, row: Row) -> Any:
        """None for an empty cell."""
        return self.values.get(_key(self.column.cell(row)))

    def _figure(self, key: Key) -> Figure | None:
        found = None if self.role in _TEXTS else figure(key if isinstance(key, str) else key[0])
        return found.as_fraction() if found and self.role in PROBABILITIES else found

    def read(self, in_file: set[str], clock: Clock) -> None:
        stated = self.table.request.decimal
        own = {stated} if stated else self.marks
        marks = own or in_file
        mark = next(iter(marks)) if len(marks) == 1 else None
        factor = cache(self._factors(clock))
        for key, row in self.rows.items():
            found = self._figure(key)
            try:
                if found is None:
                    self.values[key] = self._word(self.column.cell(row))
                    continue
                self.values[key] = self._number(row, found, found.read(mark), factor(found.unit))
            except InputError as error:
                raise InputError(f"{self.column.place(row)}: {error}{self.way_out}") from None
            if not own and found.is_ambiguous and POINT not in found.read(mark):
                self._remark(
                    "thousands",
                    row,
                    f"is read as {found.read(mark)}, going by the file's other numbers. If the "
                    f"decimal mark is {COMMA if mark == POINT else POINT!r}, pass it as --decimal.",
                )
        self._describe({unit: factor(unit) for unit in self.units}, clock)
        for remark in self.remarks.values():
            warn(f"{self.table.place}: {remark}")

    @property
    def way_out(self) -> str:
        is_guess = not (
            self.column.is_stated or self.column.remark or self.role in (*MEASURES, *USES)
        )
        return f" If the column is no {self.role}, pass {self.column.flag(IGNORE)}." * is_guess

    def _describe(self, factors: dict[str, Fraction], clock: Clock) -> None:
        column = self.column
        shown = {unit or column.heading.unit: factor for unit, factor in factors.items()}
        target = column.unit
        if self.role in TIMED:
            target = f"{'per ' * (self.role in RATES)}{clock.base}" if clock.base.clock else ""
        column.unit = column.unit or column.heading.unit or ", ".join(filter(None, shown))
        changes = [f"{unit} x {_ratio(by)}".strip() for unit, by in shown.items() if by != 1]
        if changes and not column.note:
            column.note = ", ".join(changes[:4]) + f" gives {target}" * bool(target)

    def _remark(self, kind: str, row: Row, text: str) -> None:
        """One warning of a kind is enough for a column."""
        cell = quoted(str(self.column.cell(row)))
        self.remarks.setdefault(kind, f"{self.column.place(row)}: {cell} {text}")

    def _word(self, cell: str) -> object:
        role, said = self.role, words_of(cell).meanings
        if role == "formulas" and not is_blank(cell):
            return name_in(cell).removeprefix("=")
        check_calculated(cell)
        if is_blank(cell) and role not in USES:
            return None
        if role in ("train", "measure"):
            return name_in(cell)
        if role == "mixing":
            answer = said & {"yes", "no"} or {"1": {"yes"}, "0": {"no"}}.get(cell, set())
            if len(answer) != 1:
                raise InputError(f"mixing is {quoted(cell)}. Give yes or no.")
            return ("yes" in answer) != (
                "no" in words_of(self.column.heading.name.split()[0]).meanings
            )
        if role in ("stock", "max_components", "repair_crews") and is_unlimited(cell):
            return (
                "none"
                if role == "max_components"
                else 0
                if role == "stock" and "no" in said
                else None
            )
        if role == "max_components" and (cap := AT_MOST.fullmatch(cell)):
            return checked_cap(cap[1])
        if role in (*ARRANGEMENTS, "trains_required"):
            return arrangement(cell, role, self.column.heading.meanings)
        raise InputError(f"{quoted(cell)} is not a number. Give a finite number, such as 2.5.")

    def _factors(self, clock: Clock) -> Callable[[str], Fraction]:
        """What to multiply by, given the unit beside a number."""
        if self.role in TIMED:
            return lambda unit: clock.factor(self.column, unit)
        if self.role in PROBABILITIES:
            return self._scale_of_probability
        if self.role in USES:
            return self._amount_factors()
        return self._no_unit

    def _no_unit(self, unit: str) -> Fraction:
        if unit and self.role not in ("capacity", "demand"):
            raise InputError(f"the {self.role} has the unit {quoted(unit)}. Give a plain number.")
        return Fraction(1)

    def _scale_of_probability(self, own: str) -> Fraction:
        heading, scale = self.column.heading, Fraction(1)
        if not own and re.search(r"10 ?[\^⁻]|\de-\d|\bin \d|nines", heading.aside):
            raise InputError(
                f"the scale {quoted(heading.aside)} is unknown. Give one such as % or x10^-3."
            )
        for text in [own] if own else heading.units:
            unit = unit_of(text)
            if self.role == "duty" and (share := quantities.share_of(text)):
                scale *= share
            elif unit and not unit.clock:
                scale *= min(unit.factor, 1 / unit.factor)
            elif (
                unit and unit.power < 0 and self.role != "duty"
            ):  # "% per year", "per 1000 demands"
                scale *= min(unit.scale, 1 / unit.scale) / (1 if unit.clock == HOUR else unit.per)
            elif own or self.role == "duty":
                raise InputError(f"{quoted(text)} is no unit for a {self.role}. Give 0 to 1, or %.")
        return scale

    def _amount_factors(self) -> Callable[[str], Fraction]:
        """A resource keeps its header's unit, or else that of its cells."""
        column = self.column
        stated = [
            text
            for text in column.heading.units
            if not (u := unit_of(text)) or not u.clock or len(column.heading.units) == 1
        ]
        header = " ".join(sorted(stated, key=lambda text: not quantities.scale_of(text)))
        header = header if quantities.is_unit(header) else next(iter(stated), "")
        own = [
            unit
            for unit in self.units
            if unit and (unit in ("%", "m") or not quantities.scale_of(unit))
        ]
        paid = [unit for unit in own if quantities.money(unit)]
        for unit in paid[1:]:
            try:
                quantities.factor(unit, paid[0])
            except InputError as error:
                row = next(
                    row
                    for key, row in self.rows.items()
                    if (f := self._figure(key)) and f.unit == unit
                )
                raise InputError(f"{column.place(row)}: {error}") from None
        if len(own) == 1 and header and self._is_label(own[0], header):
            column.unit = header
            return lambda unit: Fraction(1) if unit in own else quantities.factor(unit, header)
        column.unit = header or next(iter(sorted(paid, key=len) or own), "")
        is_mixed = (
            not header and len({quantities.factor(u, column.unit) for u in own if u != "%"}) > 1
        )
        if is_mixed:
            column.facts |= {"mixed_units"}

        def factor(unit: str) -> Fraction:
            if not unit and not header and (is_mixed or "%" in own):
                raise InputError("the cell has no unit, unlike others in its column. Give it one.")
            return quantities.factor(unit, column.unit)

        return factor

    def _is_label(self, own: str, header: str) -> bool:
        """Whether the cells' one unit only repeats the header's, as € does under k€."""
        paid, priced = quantities.money(own), quantities.money(header)
        is_formatted = all(isinstance(key, tuple) for key in self.rows)
        if paid and priced and not paid[0] & priced[0]:
            if is_formatted and "" not in self.units:
                warn(
                    f"{self.table.place}: column {self.column.label} is formatted as {own}, and "
                    f"read as {header}."
                )
            return is_formatted and "" not in self.units
        is_scaled = (priced and paid and paid[1].scale == 1) or quantities.scale_of(header)
        return bool(is_scaled) and "" not in self.units

    def _number(self, row: Row, found: Figure, text: str, factor: Fraction) -> object:
        role, name = self.role, self.column.name or self.role
        value = numbers.amount(text, name)
        if len(text) >= 16:
            value = self._without_noise(row, value, factor)
        value = scaled(value, factor, name)
        if role in PROBABILITIES:
            is_bare = not found.unit and factor == Fraction(1, 100)
            if is_bare and role in SURVIVALS and 0 < value <= 0.01:
                raise InputError(
                    f"{text} under a % header could be a fraction or a percentage. "
                    f"Write {text}% if it is one, or take the % out of the header."
                )
            return numbers.probability(value, role)
        if role == "max_components":
            return checked_cap(value)
        if role in _COUNTS:
            count = numbers.whole(value, role, least=0 if role == "stock" else 1)
            if role == "redundancy":
                raise InputError("a number is no redundancy. Write active, cold, warm or N+1.")
            key = "required" if role == "trains_required" else role
            return {key: count} if key in ARRANGEMENTS else count
        if role in ("capacity", "demand"):
            return value, found.unit or self.column.heading.unit
        return value if role in (*USES, *RATES) else numbers.positive(value, role)

    def _without_noise(self, row: Row, value: float, factor: Fraction) -> float:
        decimal = numbers.exact(value)
        meant = numbers.without_noise(decimal)
        # Sixteen nines are a reliability, not a rounded 1.
        if meant == decimal or (self.role in PROBABILITIES and decimal < meant == 1 / factor):
            return value
        self._remark("noise", row, f"is binary rounding, and is read as {meant:f}.")
        return numbers.amount(meant, self.role)


def _ratio(factor: Fraction) -> str:
    if factor.numerator == 1 and not quantities.is_power_of_ten(factor):
        return f"1/{factor.denominator}"
    return f"{float(factor):.10g}"


def read_values(table: Table, columns: list[Column], clock: Clock) -> dict[Column, Values]:
    readers = [Values(table, column) for column in columns]
    marks = set[str]().union(*(reader.marks for reader in readers))
    typed = [key for reader in readers for key in reader.rows if isinstance(key, str)]
    marks = marks or _marks_by_delimiter(table.delimiter, typed)
    for reader in readers:
        reader.read(marks, clock)
    return {reader.column: reader for reader in readers}


def _marks_by_delimiter(delimiter: str, cells: list[str]) -> set[str]:
    """Commas part cells where the point is the decimal mark, and semicolons where it is not.

    That settles "1.234" among commas. Otherwise it takes several round numbers, as in "42,000".
    """
    mark, other = {",": (POINT, COMMA), ";": (COMMA, POINT)}.get(delimiter, ("", ""))
    doubtful = [f.read(mark) for c in cells if mark and other in c and (f := figure(c))]
    is_round = len(doubtful) > 2 and 2 * sum(text.endswith("00") for text in doubtful) >= len(
        doubtful
    )
    return {mark} if is_round or (mark == POINT and not doubtful) else set()
