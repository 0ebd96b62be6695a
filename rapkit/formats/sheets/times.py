"""One unit of time for a table's lives, rates, repairs and mission."""

from fractions import Fraction
from statistics import median
from typing import Literal, NamedTuple

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.quantities import is_physical, is_power_of_ten, scale_of
from rapkit.formats.sheets.roles import LIVES
from rapkit.formats.sheets.table import Column, Table
from rapkit.model import numbers
from rapkit.model.units import HOUR, HOURS_A_YEAR, Unit, scaled, unit_of

RATES = ("failure_rate", "dormant_failure_rate", "repair_rate")
TIMED = (*LIVES, *RATES[1:], "mttr", "mission_time")

_SPAN_NAMES = {1: "h", 24: "days", 168: "weeks", 730: "months", HOURS_A_YEAR: "years"}
# How many lives a mission can be long. Outside this, a bare number was meant in another unit.
_FEWEST_LIVES, _MOST_LIVES, _ABSURD_LIVES = 1e-3, 5, 30


class Base(NamedTuple):
    """The unit in which a problem holds its times."""

    span: Fraction = Fraction(1)
    clock: str = ""

    def __str__(self) -> str:
        if self.clock != HOUR:
            return self.clock if self.span == 1 else "miles"
        return _SPAN_NAMES.get(self.span, "min" if self.span * 60 == 1 else "s")  # type: ignore[call-overload,no-any-return]


def unit_in(column: Column, own: str = "") -> Unit:
    """The unit of a cell that has `own` beside its number, with what the header adds."""
    is_rate = column.role in RATES
    header = [text for text in column.heading.units if unit_of(text) or not is_physical(text)]
    texts = header if not own or (own in " ".join(header) and scale_of(own)) else [own]
    if own and (scale := scale_of(own)) and texts == [own]:
        texts += [
            text
            for text in header
            if ((unit := unit_of(text)) and unit.scale != scale) or not scale_of(text)
        ]
    units = []
    for text in texts:
        if (unit := unit_of(text)) is None or not is_power_of_ten(unit.scale):
            raise InputError(
                f"the unit {quoted(text)} is unknown. Give one such as {_example(column)}."
            )
        units.append(unit)
    timed = [unit for unit in units if unit.clock]
    if len({(unit.span, unit.clock) for unit in timed}) > 1 or (
        not is_rate and any(u.power < 0 for u in timed)
    ):
        raise InputError(
            f"{quoted(' '.join(texts))} is no unit for it. Give one such as {_example(column)}."
        )
    scale = Fraction(1)
    for unit in [u for u in units if not u.clock] + timed[:1]:
        # "λ x 10^6" and "λ (10^-6)" mean the same, and so do "MTBF / 1000" and "MTBF (1000 h)".
        size = min(unit.scale / unit.per, unit.per / unit.scale)
        scale *= size if is_rate else 1 / size
    if not timed:
        return Unit(scale)
    return Unit(scale, -1 if is_rate else 1, timed[0].span, timed[0].clock)


def _example(column: Column) -> str:
    return "1/h, FIT or %/1000h" if column.role in RATES else "h or years"


def _bases(table: Table, column: Column) -> set[Base]:
    """The units of a column's cells. A bare cell among others that agree is taken as they are."""
    firsts = {}
    for row, cell in table.filled(column):
        if (found := figure(cell)) and found.unit not in firsts:
            firsts[found.unit] = row
    bases = {}
    for text, row in firsts.items():
        with located(column.place(row)):
            unit = unit_in(column, text)
            if not unit.clock and column.role in RATES and "%" in text + column.heading.unit:
                raise InputError(
                    "a rate in % needs a time, as in %/year. Add it, or pass "
                    f"{column.flag('unreliability')}."
                )
        bases[Base(unit.span, unit.clock)] = row
    if Base() in bases and len(bases) > 2:
        raise InputError(
            f"{column.place(bases[Base()])}: the cell has no unit, and the others differ. Give it "
            "one."
        )
    if set(bases) == {Base()} and column.role in RATES and _is_odd(column.heading.aside):
        raise InputError(
            f"column {column.label}: the unit {quoted(column.heading.aside)} is unknown. "
            f"Give one such as {_example(column)}."
        )
    return set(bases) - {Base()} or set(bases)


def _is_odd(aside: str) -> bool:
    return any(mark in aside for mark in ("/", "per ", "^", "10"))


class Clock:
    """Converts to the table's unit if it has just one, and else to hours."""

    def __init__(self, table: Table) -> None:
        self.table = table
        flag = table.request.mission_time
        columns = [c for c in table.having(*TIMED) if c.role != "mission_time" or flag is None]
        self.bases = {column: bases for column in columns if (bases := _bases(table, column))}
        self.flag_unit = _flag_unit(flag[1]) if flag and flag[1] else Unit()
        stated = {base for bases in self.bases.values() for base in bases}
        stated = (stated | {Base(self.flag_unit.span, self.flag_unit.clock)}) - {Base()}
        if len(clocks := {base.clock for base in stated}) > 1:
            raise InputError(
                f"times are counted in both {' and '.join(sorted(clocks))}, which do not convert. "
                "Give the lives and the mission time in one."
            )
        self.base = min(stated) if len(stated) == 1 else Base(clock=min(clocks, default=""))
        self.is_implied = dict.fromkeys(
            c for c in self.bases if self.bases[c] == {Base()} and stated
        )
        self.bare = {column: self._bare_base(column) for column in self.bases}
        table.reading.time_unit = str(self.base)
        self._check_scale()

    def _check_scale(self) -> None:
        """Bare rates in FIT, say, would give every design a reliability of 0."""
        lives = [column for column in self.bases if column.role in LIVES]
        if lives and self.bases[lives[0]] == {Base()} and not self.table.get("duty"):
            factor = self.factor(lives[0], "") / unit_in(lives[0]).scale
            exposure = self._lives_a_mission() * (factor if lives[0].role in RATES else 1 / factor)
            if exposure > _ABSURD_LIVES and not self.table.having("reliability", "unreliability"):
                example = lives[0].flag(
                    f"{lives[0].role} ({'FIT' if lives[0].role in RATES else 'years'})"
                )
                raise InputError(
                    f"column {lives[0].label} has no unit, and as it stands a part would fail "
                    f"{float(exposure):,.0f} times a mission. Add the unit, or pass it as in "
                    f"{example}."
                )

    def _stated(self, *roles: str) -> set[Base]:
        columns = [column for column in self.bases if column.role in roles]
        return {base for column in columns for base in self.bases[column]} - {Base()}

    def _bare_base(self, column: Column) -> Base:
        """The unit of a column's bare numbers."""
        if column not in self.is_implied:
            return min(self.bases[column])
        if column.role == "mission_time":
            return self._life_base(f"column {column.label}")
        others = self._stated(*TIMED[:-1])
        if others - {Base(clock=HOUR)} and (column.role not in RATES or len(others) > 1):
            raise InputError(
                f"column {column.label} has no unit, and other times are not in hours. Add it to "
                f"the header, or pass {column.flag(f'{column.role} (h)')}."
            )
        if others or self.base.span == 1 or self.base.clock != HOUR:
            return min(others, default=self.base)
        return self._likelier_base(column)

    def _life_base(self, what: str) -> Base:
        """A bare mission time is in the unit of the lives, unless no part could last that long."""
        bases = self._stated(*LIVES) or self._stated(*TIMED) or {self.base}
        if len(bases) > 1:
            raise InputError(
                f"{what} has no unit, and the parts' units differ. Give one, as in 5000 h."
            )
        base, lives = min(bases), self._lives_a_mission()
        if base.clock == HOUR and base.span > 1 and _ABSURD_LIVES < lives < _MOST_LIVES * base.span:
            warn(f"{self.table.place}: {what} has no unit, and is taken in hours, not {base}.")
            return Base(clock=HOUR)
        return base

    def _lives_a_mission(self) -> float:
        """How many typical lives the mission is long, if the two are in one unit."""
        mission = mission_of(self.table)
        for column in self.table.having(*LIVES):
            figures = filter(None, map(figure, column.sample(self.table.rows)))
            sizes = [found.size * float(unit_in(column, found.unit).scale) for found in figures]
            if mission and sizes and (life := median(sizes)):
                return mission[0] * (life if column.role in RATES else 1 / life)
        return 1

    def _likelier_base(self, column: Column) -> Base:
        """Bare lives beside a mission in years are in years, or else in hours."""
        flag, hours = self.table.request.mission_time, Base(clock=HOUR)
        lives = self._lives_a_mission()
        if lives * self.base.span > _MOST_LIVES or (not flag and lives >= _FEWEST_LIVES / 10):
            base = self.base
        elif flag and lives < _FEWEST_LIVES:
            base = hours
        else:
            slash = "1/" * (column.role in RATES)
            raise InputError(
                f"column {column.label} has no unit, and the mission is in {self.base}. Add it to "
                f"the header, or pass {column.flag(f'{column.role} ({slash}h)')} or "
                f"{column.flag(f'{column.role} ({slash}{self.base})')}."
            )
        warn(
            f"{self.table.place}: column {column.label} has no unit, and is taken to go by {base}."
        )
        return base

    def factor(self, column: Column, own: str) -> Fraction:
        unit = unit_in(column, own)
        span = (unit.span if unit.clock else self.bare[column].span) / self.base.span
        return unit.scale / span if column.role in RATES else unit.scale * span

    def flagged_mission(self) -> float | None:
        if (flag := self.table.request.mission_time) is None:
            return None
        unit = self.flag_unit
        span = unit.span if unit.clock else self._life_base("--mission-time").span
        value = numbers.positive(flag[0], "mission_time")
        return scaled(value, unit.scale * span / self.base.span, "mission_time")


def _flag_unit(text: str) -> Unit:
    unit = unit_of(text)
    if unit is None or unit.power < 0:
        raise InputError(
            f"--mission-time: {quoted(text)} is no unit of time. Give one such as h or y."
        )
    return unit


def mission_of(table: Table) -> tuple[float, str] | None:
    """The mission's length, near enough to compare, and its unit."""
    if flag := table.request.mission_time:
        return numbers.positive(flag[0], "mission_time"), flag[1]
    column = table.get("mission_time")
    found = column and next(filter(None, map(figure, column.sample(table.rows))), None)
    return (found.size, found.unit or column.heading.unit) if column and found else None


def hours_in(size: float, unit: str) -> float:
    return size * float((unit_of(unit) or Unit()).factor)


def period_of(table: Table, column: Column) -> Literal["unstated", "the mission", "another"]:
    """What time a column such as "Reliability at 1 year" is for."""
    periods = [u for u in map(unit_of, column.heading.units) if u and u.clock == HOUR]
    mission = mission_of(table)
    if not periods or mission is None or column.role not in ("reliability", "unreliability"):
        return "unstated"
    period = periods[0].factor if periods[0].power > 0 else periods[0].span * periods[0].per
    lengths = [hours_in(*mission), *[mission[0] * periods[0].span] * (not mission[1])]
    return "the mission" if any(abs(t / period - 1) < 0.02 for t in lengths) else "another"
