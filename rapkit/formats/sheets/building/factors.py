"""What a column's numbers are multiplied by, to be in the problem's units."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.sheets import quantities
from rapkit.formats.sheets.building.log import Conversion
from rapkit.formats.sheets.quantities import money, scale_of
from rapkit.formats.sheets.reading.decisions import Column, Reading
from rapkit.formats.sheets.roles import RATES
from rapkit.formats.sheets.table.contents import Table, TableRow
from rapkit.formats.sheets.table.times import (
    TimeUnit,
    bare_mission_unit,
    check_one_clock,
    flagged_unit,
    unit_in,
)
from rapkit.model import numbers
from rapkit.model.units import HOUR, Unit, scaled, unit_of

Factor: TypeAlias = Callable[[str], Fraction]  # of a number, given the unit beside it


def _span(unit: Unit, assumed: str, reading: Reading) -> Fraction:
    """How many of the problem's units of time a unit is. With no unit it is the assumed one."""
    own = TimeUnit.of(unit) if unit.clock else TimeUnit.named(assumed or reading.time_unit)
    common = TimeUnit.named(reading.time_unit)
    check_one_clock(own, common)
    return own.span / common.span


def time_factor(column: Column, reading: Reading, own: str) -> Fraction:
    unit = unit_in(column, own)
    default = reading.life_unit if column.role == "mission_time" else ""
    span = _span(unit, column.assumed_unit or default or "", reading)
    return unit.scale / span if column.role in RATES else unit.scale * span


def flagged_mission(table: Table[Column], reading: Reading) -> float | None:
    """--mission-time in the problem's unit."""
    if (flag := table.request.mission_time) is None:
        return None
    unit, assumed = flagged_unit(table), TimeUnit()
    if not unit.clock:
        of_lives = None if reading.life_unit is None else TimeUnit.named(reading.life_unit)
        assumed = bare_mission_unit(table, "--mission-time", of_lives, reading.is_mission_in_hours)
    factor = unit.scale * _span(unit, str(assumed), reading)
    return scaled(numbers.positive(flag[0], "mission_time"), factor, "mission_time")


def stress_factor(column: Column, own: str) -> Fraction:
    """The rest of the title names a condition, so only a percent sign in it is a unit."""
    if own not in ("", "%", "x"):
        raise InputError(f"{quoted(own)} is no unit for a stress. Write 1.5 or 150%.")
    is_percent = own == "%" or (not own and column.title.rstrip(")] ").endswith("%"))
    return Fraction(1, 100 if is_percent else 1)


def probability_factor(column: Column, own: str) -> Fraction:
    if not own and re.search(r"10 ?[\^⁻]|\de-\d|\bin \d|nines", column.aside):
        raise InputError(
            f"the scale {quoted(column.aside)} is unknown. Give one such as % or x10^-3."
        )
    scale, is_duty = Fraction(1), column.role == "duty"
    for text in [own] if own else column.units:
        unit = unit_of(text)
        if is_duty and (share := quantities.share_of(text)):
            scale *= share
        elif unit and not unit.clock:
            scale *= min(unit.factor, 1 / unit.factor)
        elif unit and unit.power < 0 and not is_duty:  # as in "% per year" or "per 1000 demands"
            scale *= min(unit.scale, 1 / unit.scale) / (1 if unit.clock == HOUR else unit.per)
        elif own or is_duty:
            raise InputError(f"{quoted(text)} is no unit for a {column.role}. Give 0 to 1, or %.")
    return scale


def plain_factor(column: Column, own: str) -> Fraction:
    """A capacity or a demand keeps its unit until the two meet. Other numbers may have none."""
    if own and column.role not in ("capacity", "demand"):
        raise InputError(f"the {column.role} has the unit {quoted(own)}. Give a plain number.")
    return Fraction(1)


def resource_factor(
    table: Table[Column],
    column: Column,
    units: Mapping[str, TableRow],
    are_stored: bool,
    conversion: Conversion,
) -> Factor:
    """A resource keeps its title's unit, or else that of its cells. `conversion` is told which.

    `units` has the first row with each unit. `are_stored` says that a workbook holds every cell as
    a number, so that the units come from number formats.
    """
    titled = _titled_unit(column)
    own = [unit for unit in units if unit and (unit in ("%", "m") or not scale_of(unit))]
    paid = [unit for unit in own if money(unit)]
    for unit in paid[1:]:
        with located(column.place(units[unit])):
            quantities.factor(unit, paid[0])  # refuses two currencies
    target = conversion.unit = titled or next(iter(sorted(paid, key=len) or own), "")
    convert = partial(quantities.factor, target=target)
    if len(own) == 1 and titled and "" not in units:
        shown, priced = money(own[0]), money(titled)
        if shown and priced and not shown[0] & priced[0]:
            if is_label := are_stored:  # a number format's currency is often left at its default
                warn(
                    f"{table.place}: column {column.label} is formatted as {own[0]}, and "
                    f"read as {titled}."
                )
        else:  # the cells may only repeat the title's unit without its scale, as € does under k€
            is_label = bool((priced and shown and shown[1].scale == 1) or scale_of(titled))
        if is_label:
            return lambda unit: Fraction(1) if unit in own else convert(unit)
    is_mixed = not titled and len({convert(unit) for unit in own if unit != "%"}) > 1
    conversion.has_mixed_units = is_mixed

    def factor(unit: str) -> Fraction:
        if not unit and not titled and (is_mixed or "%" in own):
            raise InputError("the cell has no unit, unlike others in its column. Give it one.")
        return convert(unit)

    return factor


def _titled_unit(column: Column) -> str:
    """The unit in a resource's title. A time beside another unit only says when it is used."""
    timed = {text for text in column.units if (unit := unit_of(text)) and unit.clock}
    texts = [text for text in column.units if text not in timed or len(column.units) == 1]
    joined = " ".join(sorted(texts, key=lambda text: not scale_of(text)))
    return joined if quantities.is_unit(joined) else next(iter(texts), "")
