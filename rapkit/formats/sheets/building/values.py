"""The values in one column of a parts list, read by the kind of its role."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.sheets.arrangements import AT_MOST, arrangement
from rapkit.formats.sheets.building import factors
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.cells import (
    COMMA,
    POINT,
    Figure,
    Native,
    check_calculated,
    is_blank,
    is_unlimited,
    name_in,
)
from rapkit.formats.sheets.quantities import is_power_of_ten
from rapkit.formats.sheets.reading.decisions import Column
from rapkit.formats.sheets.roles import ARRANGEMENTS, COUNTS, IGNORE, RATES, ROLES, TIMED, USES
from rapkit.formats.sheets.table.contents import Table, TableRow, cell_key
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model import numbers
from rapkit.model.parts.checks import checked_cap
from rapkit.model.parts.keys import Kind
from rapkit.model.units import scaled


def _is_no_price(cell: str) -> bool:
    """Whether a cell is blank, or has a word such as "obsolete" in place of a price."""
    unsold = {"obsolete", "withdrawn", "existing", "installed"}
    return is_blank(cell) or bool(words_of(cell).meanings & unsold)


class ColumnValues:
    """Reads each different cell of a column once, and then gives the value in any row."""

    def __init__(self, table: Table[Column], column: Column, log: ReadingLog) -> None:
        self.column, self.role = column, ROLES[column.role]
        self._is_needed = table.request.needs_every_row
        self._may_lack_prices = bool(table.request.spares or table.get("installed"))
        self._values: dict[object, Any] = {}
        self._warnings: dict[str, str] = {}  # by their kind; one of a kind is enough
        cells = [(cell, row, column.figure(cell)) for cell, row in table.distinct_cells(column)]
        units: dict[str, TableRow] = {}
        for _, row, found in cells:
            if found:
                units.setdefault(found.unit, row)
        if column.role in TIMED:
            factor: factors.Factor = partial(factors.time_factor, column, log.reading)
        elif column.role in USES:
            are_stored = all(isinstance(cell, Native) for cell, _, _ in cells)
            factor = factors.resource_factor(
                table, column, units, are_stored, log.conversion(column)
            )
        elif self.role.kind == Kind.FACTORS:
            factor = partial(factors.stress_factor, column)
        elif self.role.kind == Kind.PROBABILITY:
            factor = partial(factors.probability_factor, column)
        else:
            factor = partial(factors.plain_factor, column)
        factor = cache(factor)
        marks = column.decimal_marks or log.reading.decimal_marks
        mark = marks if len(marks) == 1 else None
        for cell, row, found in cells:
            try:
                value = self._number(row, found, mark, factor) if found else self._word(cell)
            except InputError as error:
                raise InputError(f"{column.place(row)}: {error}{self.way_out}") from None
            self._values[cell_key(cell)] = value
        _record_conversion(column, {unit: factor(unit) for unit in units}, log)
        for text in self._warnings.values():
            warn(f"{table.place}: {text}")

    def at(self, row: TableRow) -> Any:
        """The value in a row, or None for an empty cell."""
        return self._values.get(cell_key(self.column.cell(row)))

    @property
    def way_out(self) -> str:
        """What a message adds if the fault may be that the column's role was guessed wrongly."""
        column = self.column
        if (
            column.basis == "stated"
            or column.caption
            or self.role.is_measure
            or column.role in USES
        ):
            return ""
        return f" If the column means something else, pass {column.flag(IGNORE)}."

    def _warn(self, kind: str, row: TableRow, text: str) -> None:
        cell = quoted(str(self.column.cell(row)))
        self._warnings.setdefault(kind, f"{self.column.place(row)}: {cell} {text}")

    def _word(self, cell: str) -> object:
        """The value of a cell that holds no number. An arrangement gives a dict of keys."""
        name, kind = self.role.name, self.role.kind
        if kind == Kind.FORMULAS and not is_blank(cell):
            return name_in(cell).removeprefix("=")
        check_calculated(cell)
        if is_blank(cell) and name not in USES:
            return None
        if name in USES and self._may_lack_prices and _is_no_price(cell):
            return None
        if (
            name in ("installed", "spares_held")
            and cell.isalpha()
            and words_of(cell).meanings & {"yes", "no"}
        ):
            return int(self._yes_or_no(cell))
        if (
            name in ARRANGEMENTS
            and self._is_needed
            and "no" in words_of(cell).meanings
            and cell.isalpha()
        ):
            return None
        if name in (*ARRANGEMENTS, "trains_required"):
            return arrangement(cell, name, self.column.meanings)
        if kind in (Kind.TEXT, Kind.NAME, Kind.CHOICE):
            return name_in(cell)
        if kind == Kind.CHOICES:
            return re.split(r" ?[,/] ?| or ", name_in(cell))
        if kind == Kind.BOOLEAN:
            return self._yes_or_no(cell)
        if kind == Kind.CAP and (cap := AT_MOST.fullmatch(cell)):
            return checked_cap(cap[1], name)
        if kind == Kind.CAP and is_unlimited(cell):
            return "none"
        if name in ("stock", "repair_crews") and is_unlimited(cell):
            return 0 if name == "stock" and "no" in words_of(cell).meanings else None
        raise InputError(f"{quoted(cell)} is not a number. Give a finite number, such as 2.5.")

    def _yes_or_no(self, cell: str) -> bool:
        answer = words_of({"1": "yes", "0": "no"}.get(cell, cell)).meanings & {"yes", "no"}
        if len(answer) != 1:
            raise InputError(f"{self.role.name} is {quoted(cell)}. Give yes or no.")
        first_word = self.column.parsed.name.partition(" ")[0]
        is_negated = "no" in words_of(first_word).meanings  # as under the title "No mixing"
        return ("yes" in answer) != (is_negated and not self.role.name.startswith("no_"))

    def _number(
        self, row: TableRow, found: Figure, mark: str | None, factor_of: factors.Factor
    ) -> object:
        text, factor = found.read(mark), factor_of(found.unit)
        role, name = self.role, self.column.resource or self.role.name
        if role.kind == Kind.WHOLE and not text.isdigit() and name in ("installed", *COUNTS):
            numbers.whole(text, name, least=0)
        value = numbers.amount(text, name)
        if len(text) >= 16:
            value = self._without_noise(row, value, factor)
        if not self.column.decimal_marks and found.is_ambiguous and POINT not in text:
            self._warn(
                "thousands",
                row,
                f"is read as {text}, going by the file's other numbers. If the "
                f"decimal mark is {COMMA if mark == POINT else POINT!r}, pass it as --decimal.",
            )
        value = scaled(value, factor, name)
        is_bare_percentage = not found.unit and factor == Fraction(1, 100)
        if role.is_near_one and is_bare_percentage and 0 < value <= 0.01:
            raise InputError(
                f"{text} under a % header could be a fraction or a percentage. "
                f"Write {text}% if it is one, or take the % out of the header."
            )
        if role.name in ("capacity", "demand"):
            return value, found.unit or self.column.unit
        return self._checked(value)

    def _checked(self, value: float) -> object:
        """Check a number here, where the message can name its cell. The model checks it again."""
        name, kind = self.role.name, self.role.kind
        least = self.role.key.least if self.role.key else self.role.least
        if name in (*ARRANGEMENTS, "trains_required"):
            count = numbers.whole(value, name)
            if name == "redundancy":
                raise InputError("a number is no redundancy. Write active, cold, warm or N+1.")
            return {"required" if name == "trains_required" else name: count}
        if kind == Kind.PROBABILITY:
            return numbers.probability(value, name)
        if kind == Kind.CAP:
            return checked_cap(value, name)
        if kind == Kind.WHOLE:
            return numbers.whole(value, name, least=int(least))
        if kind in (Kind.TIME, Kind.POSITIVE) or (kind == Kind.NUMBER and least > 0):
            return numbers.positive(value, name)
        return value

    def _without_noise(self, row: TableRow, value: float, factor: Fraction) -> float:
        decimal = numbers.exact(value)
        meant = numbers.without_noise(decimal)
        # Sixteen nines are a reliability, not a rounded 1.
        is_nines = self.role.kind == Kind.PROBABILITY and decimal < meant == 1 / factor
        if meant == decimal or is_nines:
            return value
        self._warn("noise", row, f"is binary rounding, and is read as {meant:f}.")
        return numbers.amount(meant, self.role.name)


def _record_conversion(column: Column, by_unit: dict[str, Fraction], log: ReadingLog) -> None:
    conversion = log.conversion(column)
    shown = {unit or column.unit: factor for unit, factor in by_unit.items()}
    target = conversion.unit
    if column.role in TIMED and (time_unit := log.reading.time_unit):
        target = f"per {time_unit}" if column.role in RATES else time_unit
    conversion.unit = conversion.unit or column.unit or ", ".join(filter(None, shown))
    changes = [f"{unit} x {_ratio(by)}".strip() for unit, by in shown.items() if by != 1]
    if changes and not column.reason:
        conversion.note = ", ".join(changes[:4]) + (f" gives {target}" if target else "")


def _ratio(factor: Fraction) -> str:
    if factor.numerator == 1 and not is_power_of_ten(factor):
        return f"1/{factor.denominator}"
    return f"{float(factor):.10g}"


class TableValues:
    """The values of all the columns that go into the problem, by their roles."""

    def __init__(self, table: Table[Column], log: ReadingLog) -> None:
        self.table = table
        self.by_role: dict[str, list[ColumnValues]] = {role: [] for role in ROLES}
        for column in table.value_columns():
            self.by_role[column.role].append(ColumnValues(table, column, log))

    def at(self, role: str, row: TableRow) -> Any:
        """The value in the first column with this role that has one."""
        found = (values.at(row) for values in self.by_role[role])
        return next((value for value in found if value is not None), None)

    def shared(self, roles: Sequence[str], rows: Sequence[TableRow]) -> dict[str, Any]:
        """The keys that any of the rows may state, and none may contradict."""
        found: dict[str, tuple[Any, TableRow]] = {}
        for values in (values for role in roles for values in self.by_role[role]):
            for row in rows:
                if (stated := values.at(row)) is None:
                    continue
                pairs = stated if isinstance(stated, dict) else {values.role.name: stated}
                for key, value in pairs.items():
                    first, where = found.setdefault(key, (value, row))
                    if value != first:
                        raise InputError(
                            f"{values.column.place(row)}: {_shown(value)} contradicts "
                            f"{_shown(first)} in row {where.number}. State it once.{values.way_out}"
                        )
        return {key: value for key, (value, _) in found.items()}


def _shown(value: object) -> str:
    parts = value if isinstance(value, list | tuple) else [value]
    return " ".join(map(str, parts)).rstrip(" ")


def as_keys(by_role: dict[str, Any]) -> dict[str, Any]:
    """Replace the roles that are no keys by the keys that they give, unless those are stated."""
    keys = {}
    for name, value in by_role.items():
        if name not in ROLES or (gives := ROLES[name].gives) is None:
            keys[name] = value
        elif gives[0] not in by_role:
            keys[gives[0]] = gives[1](value)
    return keys
