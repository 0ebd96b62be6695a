"""A component from each row of a parts list."""

import math
from collections.abc import Collection, Sequence
from decimal import ROUND_DOWN, Context
from typing import Any, NamedTuple

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.sheets import quantities, roles
from rapkit.formats.sheets.building.values import TableValues, as_keys
from rapkit.formats.sheets.cells import Uncalculated, check_calculated, name_in
from rapkit.formats.sheets.conditions import stressed_in
from rapkit.formats.sheets.reading.decisions import Column
from rapkit.formats.sheets.roles import IGNORE, RESOURCE
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.table.shape import RowKey
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.parts.component import Component
from rapkit.model.parts.keys import COMPONENT
from rapkit.model.rules import ALL_UNITS
from rapkit.model.units import scaled

_SHAPES = {"weibull_shape": "weibull_scale", "erlang_shape": "failure_rate"}  # and what each needs
# A unit's share of a total is rounded down, so that all the units still fit in that total.
_SHARES = Context(prec=12, rounding=ROUND_DOWN)
_CHANCES = ("reliability", "unreliability")
# The roles whose values depend on other columns. The rest are passed on as they are.
_DEPENDENT = (*roles.MEASURES, *_SHAPES, "reliability_max", "capacity", "stress")


class _Measured(NamedTuple):
    column: Column
    value: float


class Components:
    def __init__(
        self,
        values: TableValues,
        measure: str | None,
        mission: float | None,
        unobtainable: Collection[RowKey],
    ) -> None:
        self.table, self.values, self.mission = values.table, values, mission
        self.measures = [column for role in roles.MEASURES for column in values.by_role[role]]
        if str(measure).strip().lower() == "availability":
            self.measures.sort(key=lambda column: column.role.name in _CHANCES)
        self.plain = [r for r in roles.OF_A_PART if values.by_role[r] and r not in _DEPENDENT]
        self.names = self.table.get("component")
        self.price, self.unobtainable = self.table.price(), set(unobtainable)
        # A count of a stage's units that starts at 0 is a count of its spares.
        self.counts_spares = any(values.at("units", row) == 0 for row in self.table.rows)
        self.unused_measure = ""  # a warning about the first cell that another overrules

    def of(self, subsystem: str, rows: Sequence[TableRow], unit: str | None) -> list[Component]:
        """A subsystem's components. `unit` is that of its demand, if it has one."""
        named = self._by_name(subsystem, rows)
        return [self._component(name, row, unit) for name, row in named.items()]

    def stage_size(self, row: TableRow) -> int:
        """How many units a row stands for, if it is a whole stage."""
        return int((self.values.at("units", row) or 0) + self.counts_spares)

    def quantity(self, row: TableRow) -> int:
        """How many units of a needed row there are, going by the first column that says."""
        needed = (self.values.at("required", row) or {}).get("required")
        fitted = self.values.at("installed", row) if self.table.request.spares else None
        return int(self.values.at("quantity", row) or fitted or needed or 1)

    def _by_name(self, subsystem: str, rows: Sequence[TableRow]) -> dict[str, TableRow]:
        named: dict[str, TableRow] = {}
        for number, row in enumerate(rows, 1):
            if self.table.request.needs_every_row:
                return {(self.names and name_in(self.names.cell(row))) or subsystem: row}
            if self.names:
                name = name_in(self.names.cell(row))
            else:
                count = self.stage_size(row)
                name = f"{count}-unit stage" if count else str(number)
            if not name or name in named or name[0] in "#=":
                with located((self.names or self.table.having("units")[0]).place(row)):
                    check_calculated(name, is_name=True)
                    if not name:
                        raise InputError("the cell is empty. Name the component.")
                    if name in named:
                        raise InputError(
                            f"{quoted(name)} is already in subsystem {quoted(subsystem)} "
                            f"(row {named[name].number}). Rename or remove one."
                        )
            if self.names and isinstance(self.names.cell(row), Uncalculated):
                warn(
                    f"{self.table.place}: the name in row {row.number} has no stored result, so "
                    "its formula names the part."
                )
            named[name] = row
        return named

    def _component(self, name: str, row: TableRow, demand_unit: str | None) -> Component:
        values = self.values
        stated = {role: value for role in self.plain if (value := values.at(role, row)) is not None}
        keys = as_keys(self._life(row) | stated)
        if not keys.keys() & {"mtbf", "failure_rate"}:  # a repair time says nothing by itself
            keys.pop("mttr", None)
        if demand_unit is not None and (capacity := values.at("capacity", row)):
            with located(self.table.having("capacity")[0].place(row)):
                factor = quantities.factor(capacity[1], demand_unit)
                keys["capacity"] = scaled(capacity[0], factor, "capacity")
        for own in values.by_role["stress"]:
            if (stress := own.at(row)) is not None:
                title = own.column.title
                condition = stressed_in(title, self.table.request.conditions) or title
                keys["stress"] = keys.get("stress", {}) | {condition: stress}
        if self.table.request.spares:
            keys.setdefault("installed", self.quantity(row))
        if held := values.at("spares_held", row):
            keys["installed"] = keys.get("installed", 0) + held
        if keys.get("installed") and not self._can_be_bought(row, keys.get("stock")):
            keys["stock"] = 0
        for role in roles.USES:
            if values.by_role[role]:
                key = role if role in COMPONENT else "uses"
                keys[key] = keys.get(key, {}) | self._uses(role, row, keys.get("stock") == 0)
        if values.by_role["units"] and ALL_UNITS in self.table.request.wanted:
            keys.setdefault("uses", {})[ALL_UNITS] = self.stage_size(row)
        try:
            return Component(name, **keys)
        except InputError as error:
            raise InputError(f"row {row.number}: {error}") from None

    def _can_be_bought(self, row: TableRow, stock: int | None) -> bool:
        """Whether more of an installed type can be had. It needs a price, if others have one."""
        price = self.price
        prices = [v for role in roles.USES for v in self.values.by_role[role]]
        if price and all(v.at(row) is None for v in prices if v.column.resource == price.resource):
            if stock:
                raise InputError(
                    f"{price.place(row)}: there is no price, but {stock:,} are in stock. Give the "
                    "price, or empty the stock."
                )
            return False
        return row.key not in self.unobtainable

    def _uses(self, role: str, row: TableRow, is_unobtainable: bool) -> dict[str, Any]:
        uses = {}
        for values in self.values.by_role[role]:
            column = values.column
            if (amount := values.at(row)) is not None:
                if role == "line_total":
                    amount = plain(_SHARES.divide(exact(amount), self.quantity(row)))
                uses[column.resource] = amount
            elif is_unobtainable and role in (RESOURCE, "line_total"):
                uses[column.resource] = 0  # no unit will ever draw on it
            elif role != "formulas" and not any(
                other.resource == column.resource and other is not column and other.cell(row)
                for other in self.table.having(*roles.USES)
            ):
                cell = column.cell(row)
                fault = f"{quoted(cell)} is not a number" if cell else "the cell is empty"
                raise InputError(
                    f"{column.place(row)}: {fault}. Fill it in, with 0 if none is used."
                )
        return uses

    def _life(self, row: TableRow) -> dict[str, Any]:
        """What this row says of its part's reliability, by role."""
        stated = [_Measured(m.column, v) for m in self.measures if (v := m.at(row)) is not None]
        if not stated:
            column = self.measures[0].column
            raise InputError(f"{column.place(row)}: the cell is empty. Give the {column.role}.")
        column, value = stated[0]
        if stated[1:]:
            self._compare(row, stated[0], stated[1])
        if column.role == "reliability_min":
            return {"reliability": {"min": value, "max": self.values.at("reliability_max", row)}}
        keys = {column.role: value}
        for role, life in _SHAPES.items():
            shape = self.values.by_role[role] and self.values.at(role, row)
            if shape and column.role == life:
                keys[role] = shape
            elif shape and shape != 1 and column.role in roles.LIVES:
                shaped = self.table.having(role)[0]
                raise InputError(
                    f"{shaped.place(row)}: a shape of {written(shape)} needs a {life}, not "
                    f"{column.label}. Add that column, or pass {shaped.flag(IGNORE)} for a "
                    "constant failure rate."
                )
        return keys

    def _compare(self, row: TableRow, first: _Measured, second: _Measured) -> None:
        """Refuse two measures of one part that disagree."""
        label, other = first.column.label, second.column
        if (first.column.role, other.role) == _CHANCES:
            if EXACT.add(exact(first.value), exact(second.value)) != 1:
                raise InputError(
                    f"{other.place(row)}: {second.value} and {label} {first.value} do not add up "
                    "to 1. Keep one."
                )
            return
        ours, theirs = self._failures(first), self._failures(second)
        if ours is None or theirs is None or self.table.having("duty", "erlang_shape"):
            self.unused_measure = self.unused_measure or (
                f"{other.place(row)}: not used where {label} is given too. "
                "Empty the cell that should not count."
            )
        elif not math.isclose(ours, theirs, rel_tol=0.1, abs_tol=_rounding(first)):
            raise InputError(
                f"{other.place(row)}: it does not agree with {label}. Put one right, or set "
                f"one aside, as with {other.flag(IGNORE)}."
            )

    def _failures(self, measured: _Measured) -> float | None:
        """How often a part with this figure fails in a mission, where that can be told."""
        role, value = measured.column.role, measured.value
        if role in ("failure_rate", "mtbf"):
            # Two lives can be compared over any time, but a life and a chance only over a mission.
            time = self.mission or (1 if self.measures[0].role.name in roles.LIVES else None)
            return time and time * (value if role == "failure_rate" else 1 / value)
        works = {"reliability": value, "unreliability": 1 - value}.get(role)
        return -math.log(works) if works else None


def _rounding(measured: _Measured) -> float:
    """How far a probability may have been rounded, going by the digits that it shows."""
    digits = len(written(measured.value).partition(".")[2])
    return 10.0 ** -max(digits, 2) if measured.column.role in _CHANCES else 0
