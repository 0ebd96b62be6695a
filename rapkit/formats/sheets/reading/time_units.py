"""Choosing the problem's unit of time, and the unit of times and rates that state none."""

from statistics import median

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import LIVES, RATES, TIMED
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.table.times import (
    TimeUnit,
    bare_mission_unit,
    check_one_clock,
    flagged_unit,
    mission_of,
    unit_advice,
    unit_in,
)
from rapkit.model.units import HOUR

# How many typical lives a mission can last. Outside this, a bare number was meant in another unit.
_FEWEST_LIVES, _MOST_LIVES, _ABSURD_LIVES = 1e-3, 5, 30
_NO_UNIT, _HOURS = TimeUnit(), TimeUnit(clock=HOUR)


def settle_time_units(table: WorkingTable) -> None:
    """The problem takes the table's unit if it has just one, and else hours."""
    units = _TimeUnits(table)
    for column in units.stated:
        column.assumed_unit = str(units.assumed_for(column))
    table.time_unit = str(units.common)
    units.check_scale()
    table.life_unit = None if (unit := units.of_lives()) is None else str(unit)
    if table.request.mission_time and not flagged_unit(table).clock:
        table.is_mission_in_hours = units.mission_is_in_hours()


class _TimeUnits:
    def __init__(self, table: WorkingTable) -> None:
        self.table = table
        read = table.value_columns()
        columns = [c for c in table.having(*dict.fromkeys((*LIVES, *RATES, *TIMED))) if c in read]
        self.stated = {column: units for column in columns if (units := _units_in(table, column))}
        named = (self._named(*TIMED) | {TimeUnit.of(flagged_unit(table))}) - {_NO_UNIT}
        check_one_clock(*named)
        clock = min(named, default=_NO_UNIT).clock
        self.common = min(named) if len(named) == 1 else TimeUnit(clock=clock)

    def _named(self, *roles: str) -> set[TimeUnit]:
        columns = [column for column in self.stated if column.role in roles]
        return {unit for column in columns for unit in self.stated[column]} - {_NO_UNIT}

    def assumed_for(self, column: WorkingColumn) -> TimeUnit:
        """The unit of a column's bare numbers."""
        if self.stated[column] != {_NO_UNIT} or self.common == _NO_UNIT:
            return min(self.stated[column])
        if column.role == "mission_time":
            what = f"column {column.label}"
            return bare_mission_unit(self.table, what, self.of_lives(), self.mission_is_in_hours())
        others = self._named(*set(TIMED) - {"mission_time"})
        if others - {_HOURS} and (column.role not in RATES or len(others) > 1):
            raise InputError(
                f"column {column.label} has no unit, and other times are not in hours. Add it to "
                f"the header, or pass {column.flag(f'{column.role} (h)')}."
            )
        if others or self.common.span == 1 or self.common.clock != HOUR:
            return min(others, default=self.common)
        return self._likelier_unit(column)

    def of_lives(self) -> TimeUnit | None:
        """The unit of the parts' lives, or None if they have several."""
        units = self._named(*LIVES) or self._named(*TIMED) or {self.common}
        return min(units) if len(units) == 1 else None

    def mission_is_in_hours(self) -> bool:
        """Whether no part could last a bare mission time, if that were in the lives' unit."""
        unit = self.of_lives()
        if unit is None or unit.clock != HOUR or unit.span <= 1:
            return False
        return _ABSURD_LIVES < self._lives_a_mission() < _MOST_LIVES * unit.span

    def _likelier_unit(self, column: WorkingColumn) -> TimeUnit:
        """Bare lives beside a mission in years are in years or in hours, going by their size."""
        flag, lives = self.table.request.mission_time, self._lives_a_mission()
        per = "1/" if column.role in RATES else ""
        if lives * self.common.span > _MOST_LIVES or (not flag and lives >= _FEWEST_LIVES / 10):
            unit = self.common
        elif flag and lives < _FEWEST_LIVES:
            unit = _HOURS
        else:
            raise InputError(
                f"column {column.label} has no unit, and the mission is in {self.common}. Add it "
                f"to the header, or pass {column.flag(f'{column.role} ({per}h)')} or "
                f"{column.flag(f'{column.role} ({per}{self.common})')}."
            )
        done = f"has no unit, and is taken to go by {unit}"
        warn(f"{self.table.place}: column {column.label} {done}.")
        column.doubt(f"it {done}", flag=column.flag(f"{column.role} ({per}{unit})"))
        return unit

    def _lives_a_mission(self) -> float:
        """How many typical lives the mission lasts, if the two are in one unit."""
        mission = mission_of(self.table)
        for column in self.table.having(*LIVES):
            figures = filter(None, map(figure, column.sample(self.table.rows)))
            sizes = [found.size * float(unit_in(column, found.unit).scale) for found in figures]
            if mission and sizes and (life := median(sizes)):
                return mission[0] * (life if column.role in RATES else 1 / life)
        return 1

    def check_scale(self) -> None:
        """Refuse bare lives with which no design could work, such as rates that are in FIT."""
        column = next((column for column in self.stated if column.role in LIVES), None)
        if column is None or self.stated[column] != {_NO_UNIT} or self.table.get("duty"):
            return
        failures = (
            self._lives_a_mission() * self.common.span / TimeUnit.named(column.assumed_unit).span
        )
        if failures > _ABSURD_LIVES and not self.table.having("reliability", "unreliability"):
            example = column.flag(f"{column.role} ({'FIT' if column.role in RATES else 'years'})")
            raise InputError(
                f"column {column.label} has no unit, and as it stands a part would fail "
                f"{failures:,.0f} times a mission. Add the unit, or pass it as in {example}."
            )


def _units_in(table: WorkingTable, column: WorkingColumn) -> set[TimeUnit]:
    """The units of a column's cells. A bare cell among others that agree is taken as they are."""
    firsts: dict[str, TableRow] = {}
    for cell, row in table.distinct_cells(column):
        if found := figure(cell):
            firsts.setdefault(found.unit, row)
    units = {}
    for text, row in firsts.items():
        with located(column.place(row)):
            unit = unit_in(column, text)
            if not unit.clock and column.role in RATES and "%" in text + column.unit:
                raise InputError(
                    "a rate in % needs a time, as in %/year. Add it, or pass "
                    f"{column.flag('unreliability')}."
                )
        units[TimeUnit.of(unit)] = row
    if _NO_UNIT in units and len(units) > 2:
        raise InputError(
            f"{column.place(units[_NO_UNIT])}: the cell has no unit, and the others differ. "
            "Give it one."
        )
    looks_like_unit = any(mark in column.aside for mark in ("/", "per ", "^", "10"))
    if set(units) == {_NO_UNIT} and column.role in RATES and looks_like_unit:
        raise InputError(
            f"column {column.label}: the unit {quoted(column.aside)} is unknown. "
            + unit_advice(column)
        )
    return set(units) - {_NO_UNIT} or set(units)
