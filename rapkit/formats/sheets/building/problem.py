"""The subsystems, limits and structure of a parts list, as the arguments of a `Problem`."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.documents.schema import Draft
from rapkit.formats.sheets import roles
from rapkit.formats.sheets.arrangements import rules_in
from rapkit.formats.sheets.building import trains, twins
from rapkit.formats.sheets.building.components import Components
from rapkit.formats.sheets.building.factors import flagged_mission
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.building.values import TableValues, as_keys
from rapkit.formats.sheets.building.written_rules import check_notes
from rapkit.formats.sheets.grid.rows import Grid
from rapkit.formats.sheets.quantities import scale_of
from rapkit.formats.sheets.reading.decisions import Column, Reading
from rapkit.formats.sheets.request import Request
from rapkit.formats.sheets.roles import RESOURCE
from rapkit.formats.sheets.table import reshaping
from rapkit.formats.sheets.table.contents import Table, TableRow
from rapkit.formats.sheets.table.times import period_of
from rapkit.model.subsystem import Subsystem


def build(grid: Grid, reading: Reading, request: Request, log: ReadingLog) -> Draft:
    """Follow a reading. `log` gets the reading, and each conversion as it is made."""
    log.begin(reading)
    if reading.refusal:
        raise InputError(reading.refusal)
    table = Table(grid.place, request, columns=list(reading.columns))
    _check_roles(table)
    reshaping.fill(table, grid.rows, reading.shape, reading.left_out)
    return _PartsList(table, log).draft()


def _check_roles(table: Table[Column]) -> None:
    """A reading that was changed may lack what guessing always finds."""
    for column in table.columns:
        if column.role not in roles.ROLES:
            raise InputError(f"column {column.label} has no known role. Give it one.")
    for needed in (("subsystem",), roles.MEASURES):
        if not table.having(*needed):
            raise InputError(f"no column has the role {needed[0]!r}. Give it to one.")
    for column in table.having("quantity") if not table.request.needs_every_row else ():
        raise InputError(
            f"column {column.label} gives each row a quantity, but the rows of a subsystem are "
            "read as alternatives. If every row is needed, pass --spares to choose spares for "
            "what is fitted, or --rows needed to choose units in parallel. Otherwise pass "
            f"{column.flag('installed')} (or required, stock or ignore)."
        )
    seen = set()
    for column in table.having(*roles.USES):
        if (column.role, column.resource) in seen:
            raise InputError(f"there are two {quoted(column.resource)} columns. Keep one.")
        seen.add((column.role, column.resource))


class _PartsList:
    def __init__(self, table: Table[Column], log: ReadingLog) -> None:
        self.table, self.log, self.values = table, log, TableValues(table, log)
        self.measure = table.request.measure or self._stated("measure")
        self.mission = flagged_mission(table, log.reading) or self._stated("mission_time")
        self.components = Components(
            self.values, self.measure, self.mission, log.reading.unobtainable
        )
        own = table.having("component", *roles.MEASURES, *roles.USES, "stock")
        self.of_a_part = [column for column in own if not column.caption]
        # In a caption these are the problem's defaults, which a flag can replace.
        self.defaults = [c.role for c in table.having("max_components", "mixing") if c.caption]

    def _stated(self, role: str) -> Any:
        return self.values.shared([role], self.table.rows).get(role)

    def draft(self) -> Draft:
        table = self.table
        for column in (measure.column for measure in self.components.measures):
            if period_of(table, column) == "another":
                raise InputError(
                    f"column {column.label} is for another time than the mission. Give failure "
                    "rates or MTBFs, or drop the mission time."
                )
        members = [
            member._replace(has_parts=bool(self._parts(member.rows)))
            for member in trains.members_of(self.values)
        ]
        members = twins.with_twins(self.values, members)
        self.log.places = {m.name: m.twin_place or f"row {m.rows[0].number}" for m in members}
        draft: Draft = {
            "subsystems": twins.aligned(list(map(self._subsystem, members))),
            "max_components": "none" if table.request.needs_every_row else None,
            "mission_time": self.mission,
            "measure": self.measure,
            "blocks": trains.blocks_of(members),
            "limits": self._limits(),
        }
        others = [role for role in roles.OF_THE_PROBLEM if role not in draft]
        draft |= as_keys(self.values.shared([*others, *self.defaults], table.rows))
        for column in table.having(*roles.ARRANGEMENTS):
            if column.holds_votes and not table.get("max_components"):
                self.log.building_notes.append(
                    f"Of k-out-of-n in {column.label}, k must work, but the solver chooses n."
                )
        if self.components.unused_measure:
            warn(f"{table.place}: {self.components.unused_measure}")
        return {key: value for key, value in draft.items() if value is not None}

    def _limits(self) -> dict[str, float] | None:
        if (row := self.table.limits) is None:
            return None
        columns = [
            v for role in roles.USES if role != "formulas" for v in self.values.by_role[role]
        ]
        stated = {values.column.resource: values.at(row) for values in columns}
        limits = {name: amount for name, amount in stated.items() if amount is not None}
        if limits:
            self.log.building_notes.append(f"Row {row.number} gives limits, unless --limit does.")
        elif not self.table.request.wanted:
            raise InputError(
                f"row {row.number} holds a limit, but not under a resource. Move it, or pass "
                "--limit."
            )
        return limits

    def _parts(self, rows: Sequence[TableRow]) -> list[TableRow]:
        """A row with nothing of a part is a heading, which names a subsystem and may set rules."""
        return [row for row in rows if any(column.cell(row) for column in self.of_a_part)]

    def _subsystem(self, member: trains.Member) -> Subsystem:
        name, rows, request = member.name, member.rows, self.table.request
        if not (parts := self._parts(rows)):
            raise InputError(
                f"row {rows[0].number}: subsystem {quoted(name)} has no components. "
                "Add one, or delete the row."
            )
        keys = self.values.shared(roles.SUBSYSTEM_KEYS, rows)
        keys.pop("same_as", None)
        keys = (
            self._of_needed_row(rows[0], keys) if request.needs_every_row else rules_in(name) | keys
        )
        for role in self.defaults:
            keys.pop(role, None)
        if spares := keys.pop("spares", None):
            if "demand" in keys:
                raise InputError(
                    f"row {rows[0].number}: N+1 counts units, but there is a demand. Keep one."
                )
            least = spares[0] * keys.get("required", 1) + spares[1]
            keys["min_components"] = max(least, keys.get("min_components", 1))
        if not request.needs_every_row:
            check_notes(self.table, rows, keys)
        unit = self._settle_demand(keys, parts)
        if self.values.by_role["units"]:
            parts = self._whole_stages(keys, parts)
        components = self.components.of(name, parts, unit)
        with self.log.naming_rows():
            return Subsystem(name, components, same_as=member.same_as, **as_keys(keys))

    def _of_needed_row(self, row: TableRow, stated: dict[str, Any]) -> dict[str, Any]:
        """The keys of a row that is needed in its quantity. Its own cells replace those implied."""
        quantity, is_spared = self.components.quantity(row), self.table.request.spares
        implied: dict[str, Any] = {"redundancy": "cold"} if is_spared else {}
        if "demand" not in stated:
            implied["required"] = quantity
        if not is_spared and quantity > stated.get("required", implied.get("required", 1)):
            implied["min_components"] = quantity
        return implied | stated

    def _settle_demand(self, keys: dict[str, Any], parts: Sequence[TableRow]) -> str | None:
        """Take the unit off the demand in `keys`, and return it. With no demand, return None."""
        units = [found[1] for row in parts if (found := self.values.at("capacity", row))]
        demands = self.values.by_role["demand"]
        if not demands and Fraction(1, 100) in map(scale_of, units):
            keys["demand"] = 100, "%"
        if "demand" not in keys or (not units and demands[0].column.caption):
            keys.pop("demand", None)
            return None
        keys["demand"], unit = keys["demand"]
        return str(unit or next(filter(None, units), ""))

    def _whole_stages(self, keys: dict[str, Any], parts: list[TableRow]) -> list[TableRow]:
        """Each row is the whole stage with so many units, so one row is chosen."""
        column = self.table.having("units")[0]
        self.log.conversion(column).note = "each row is a whole stage, and one is chosen"
        for resource in self.table.having(RESOURCE) if parts[1:] else ():
            if len({resource.cell(row) for row in parts} - {"0"}) == 1:
                raise InputError(
                    f"{resource.place(parts[1])}: it is the same for any {column.label}. Give "
                    "what all the units use together."
                )
        if keys:
            raise InputError(f"row {parts[0].number}: a whole stage takes no {min(keys)}. Drop it.")
        keys["max_components"], cap = 1, str(self.table.request.max_components)
        if not cap.isdigit():
            return parts
        return [row for row in parts if self.components.stage_size(row) <= int(cap)]
