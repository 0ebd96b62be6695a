"""The units of time that a table's titles and cells state, and the length of its mission."""

from fractions import Fraction
from typing import Literal, NamedTuple

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.quantities import is_physical, is_power_of_ten, scale_of
from rapkit.formats.sheets.roles import RATES
from rapkit.formats.sheets.table.contents import AnyColumn, BaseColumn, Table
from rapkit.model import numbers
from rapkit.model.units import HOUR, Unit, unit_of


class TimeUnit(NamedTuple):
    """A unit such as hours, years or cycles, without any scale. The default is no unit."""

    span: Fraction = Fraction(1)  # in `clock`s
    clock: str = ""

    @classmethod
    def of(cls, unit: Unit) -> "TimeUnit":
        return cls(unit.span, unit.clock)

    @classmethod
    def named(cls, name: str) -> "TimeUnit":
        return cls.of(unit_of(name) or Unit())

    def __str__(self) -> str:
        names = ("s", "min", "days", "weeks", "months", "years", "miles")
        return next((name for name in names if self.named(name) == self), self.clock)


def unit_in(column: BaseColumn, own: str = "") -> Unit:
    """The unit of a time or a rate that has `own` beside its number, with what its title adds."""
    is_rate, texts = column.role in RATES, _unit_texts(column, own)
    units = []
    for text in texts:
        if (unit := unit_of(text)) is None or not is_power_of_ten(unit.scale):
            raise InputError(f"the unit {quoted(text)} is unknown. {unit_advice(column)}")
        units.append(unit)
    timed = [unit for unit in units if unit.clock]
    if len(set(map(TimeUnit.of, timed))) > 1 or (not is_rate and any(u.power < 0 for u in timed)):
        raise InputError(f"{quoted(' '.join(texts))} is no unit for it. {unit_advice(column)}")
    scale = Fraction(1)
    for unit in [u for u in units if not u.clock] + timed[:1]:
        # "λ x 10^6" and "λ (10^-6)" mean the same, and so do "MTBF / 1000" and "MTBF (1000 h)".
        size = min(unit.scale / unit.per, unit.per / unit.scale)
        scale *= size if is_rate else 1 / size
    if not timed:
        return Unit(scale)
    return Unit(scale, -1 if is_rate else 1, timed[0].span, timed[0].clock)


def _unit_texts(column: BaseColumn, own: str) -> list[str]:
    """A cell's unit replaces its title's. If it is only a scale, it is added, but not twice."""
    titled = [text for text in column.units if unit_of(text) or not is_physical(text)]
    scale = scale_of(own)
    if not own or (scale and own in " ".join(titled) and titled != [own]):
        return titled
    others = [t for t in titled if not scale_of(t) or ((u := unit_of(t)) and u.scale != scale)]
    return [own, *others] if scale else [own]


def unit_advice(column: BaseColumn) -> str:
    return f"Give one such as {'1/h, FIT or %/1000h' if column.role in RATES else 'h or years'}."


def flagged_unit(table: Table[AnyColumn]) -> Unit:
    """The unit that --mission-time has, if any."""
    flag = table.request.mission_time
    if not flag or not flag[1]:
        return Unit()
    if (unit := unit_of(flag[1])) is None or unit.power < 0:
        raise InputError(
            f"--mission-time: {quoted(flag[1])} is no unit of time. Give one such as h or y."
        )
    return unit


def check_one_clock(*units: TimeUnit) -> None:
    if len(clocks := {unit.clock for unit in units} - {""}) > 1:
        raise InputError(
            f"times are counted in both {' and '.join(sorted(clocks))}, which do not convert. "
            "Give the lives and the mission time in one."
        )


def bare_mission_unit(
    table: Table[AnyColumn], what: str, of_lives: TimeUnit | None, is_in_hours: bool
) -> TimeUnit:
    """A mission time without a unit is in that of the lives, unless it is taken to be in hours."""
    if of_lives is None:
        raise InputError(
            f"{what} has no unit, and the parts' units differ. Give one, as in 5000 h."
        )
    if not is_in_hours:
        return of_lives
    warn(f"{table.place}: {what} has no unit, and is taken in hours, not {of_lives}.")
    return TimeUnit(clock=HOUR)


def mission_of(table: Table[AnyColumn]) -> tuple[float, str] | None:
    """The mission's length and its unit, accurate enough for comparisons."""
    if flag := table.request.mission_time:
        return numbers.positive(flag[0], "mission_time"), flag[1]
    column = table.get("mission_time")
    found = column and next(filter(None, map(figure, column.sample(table.rows))), None)
    return (found.size, found.unit or column.unit) if column and found else None


def hours_in(size: float, unit: str) -> float:
    return size * float((unit_of(unit) or Unit()).factor)


def period_of(
    table: Table[AnyColumn], column: AnyColumn
) -> Literal["unstated", "the mission", "another"]:
    """What time a column such as "Reliability at 1 year" is for."""
    periods = [unit for unit in map(unit_of, column.units) if unit and unit.clock == HOUR]
    mission = mission_of(table)
    if not periods or mission is None or column.role not in ("reliability", "unreliability"):
        return "unstated"
    period = periods[0].factor if periods[0].power > 0 else periods[0].span * periods[0].per
    lengths = [hours_in(*mission)]
    if not mission[1]:  # a mission without a unit is in hours, or in the title's unit
        lengths.append(mission[0] * periods[0].span)
    return "the mission" if any(abs(t / period - 1) < 0.02 for t in lengths) else "another"
