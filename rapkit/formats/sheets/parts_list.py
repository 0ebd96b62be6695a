"""A parts list, one row a component type, as the subsystems of a problem."""

import math
import re
from collections.abc import Sequence
from typing import Any

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.documents.schema import Draft
from rapkit.formats.sheets import quantities, roles, trains
from rapkit.formats.sheets.cells import check_calculated
from rapkit.formats.sheets.grid import Row, Uncalculated
from rapkit.formats.sheets.layout import lay_out
from rapkit.formats.sheets.naming import name_in
from rapkit.formats.sheets.notes import check_notes, stated_in_name
from rapkit.formats.sheets.table import RESOURCE, Column, Table
from rapkit.formats.sheets.times import Clock, period_of
from rapkit.formats.sheets.values import read_values
from rapkit.model.numbers import EXACT, PRECISE, exact, plain, written
from rapkit.model.parts.component import Component
from rapkit.model.parts.subsystem import Subsystem
from rapkit.model.rules import ALL_UNITS
from rapkit.model.units import scaled

_COMPLEMENTS = {"unavailability": "availability", "switch_failure": "switch"}
_OF_ANY_PART = ("stock", "duty", "beta", "dormant_failure_rate", "mttr", "repair_rate")


def read_table(table: Table, rows: list[Row]) -> Draft:
    groups = lay_out(table, rows)
    if not groups:
        raise InputError("every row is left out. Add the parts.")
    return _PartsList(table).draft(groups)


class _PartsList:
    def __init__(self, table: Table) -> None:
        self.table, self.clock = table, Clock(table)
        is_flagged = table.request.mission_time is not None
        columns = table.having(
            *(*roles.OF_A_PART, *roles.USES, *roles.OF_A_SUBSYSTEM, "units", "measure"),
            *["mission_time"] * (not is_flagged),
        )
        self.values = read_values(table, columns, self.clock)
        self.by_role = {role: [c for c in columns if c.role == role] for role in roles.ROLES}
        self.names = table.get("component")
        own = table.having("component", *roles.MEASURES, *roles.USES, "stock")
        self.of_a_part = [column for column in own if not column.remark]
        self.measure = table.request.measure or self.shared("measure", table.rows)
        self.measures = table.having(*roles.MEASURES)
        if str(self.measure).strip().lower() == "availability":
            self.measures.sort(key=lambda column: column.role in ("reliability", "unreliability"))
        self.mission = self.clock.flagged_mission() or self.shared("mission_time", table.rows)
        self.overruled = ""

    def draft(self, groups: dict[str, list[Row]]) -> Draft:
        table = self.table
        for column in self.measures:
            if period_of(table, column) == "another":
                raise InputError(
                    f"column {column.label} is for another time than the mission. Give failure "
                    "rates or MTBFs, or drop the mission time."
                )
        members, groups = self._trains(groups)
        draft: Draft = {
            "subsystems": [self._subsystem(name, rows) for name, rows in groups.items()],
            "mission_time": self.mission,
            "measure": self.measure,
            "blocks": trains.blocks_of(members)
            if len({m.path for m in members} - {()}) > 1
            else None,
            "limits": self._limits(),
        }
        for role in ("max_components", "mixing"):
            if any(column.remark for column in self.by_role[role]):
                draft[role] = self.at(role, table.rows[0])
        for column in table.having(*roles.ARRANGEMENTS):
            if "votes" in column.facts and not table.get("max_components"):
                table.reading.notes.append(
                    f"Of k-out-of-n in {column.label}, k must work, but the solver chooses n."
                )
        if self.overruled:
            warn(f"{table.place}: {self.overruled}")
        return {key: value for key, value in draft.items() if value is not None}

    def _limits(self) -> dict[str, float] | None:
        if (row := self.table.limits) is None:
            return None
        stated = {c.name: self.values[c].at(row) for c in self.table.having(*roles.USES[:2])}
        limits = {name: amount for name, amount in stated.items() if amount is not None}
        if limits:
            self.table.reading.notes.append(f"Row {row.number} gives limits, unless --limit does.")
        if not limits and not self.table.request.wanted:
            raise InputError(
                f"row {row.number} holds a limit, but not under a resource. Move it, or pass "
                "--limit."
            )
        return limits

    def at(self, role: str, row: Row) -> Any:
        found = (self.values[column].at(row) for column in self.by_role[role])
        return next((value for value in found if value is not None), None)

    def shared(self, role: str, rows: Sequence[Row]) -> Any:
        return self._settings([role], rows).get(role)

    def _settings(self, wanted: Sequence[str], rows: Sequence[Row]) -> dict[str, Any]:
        """What any of the rows may state, and none may contradict."""
        found: dict[str, tuple[Any, Row]] = {}
        for column in (column for role in wanted for column in self.by_role[role]):
            reader = self.values[column]
            for row in rows:
                stated = reader.at(row)
                pairs = stated if isinstance(stated, dict) else {column.role: stated}
                for key, value in pairs.items() if stated is not None else ():
                    first, where = found.setdefault(key, (value, row))
                    if value != first:
                        raise InputError(
                            f"{column.place(row)}: {_shown(value)} contradicts {_shown(first)} in "
                            f"row {where.number}. State it once.{reader.way_out}"
                        )
        return {key: value for key, (value, _) in found.items()}

    def _trains(
        self, groups: dict[str, list[Row]]
    ) -> tuple[list[trains.Member], dict[str, list[Row]]]:
        """Each subsystem's train. A name that several trains share gets the train's after it."""
        column = self.table.get("train")
        if column is None:
            return [], groups
        members, parted = [], {}
        for name, rows in groups.items():
            by_train: dict[str | None, list[Row]] = {}
            label = next(filter(None, (self.at("train", row) for row in rows)), None)
            for row in rows:
                label = self.at("train", row) or label
                by_train.setdefault(label, []).append(row)
            for label, own in by_train.items():
                with located(column.place(own[0])):
                    path = trains.path_of(label)
                needed = self._settings(["trains_required"], own).get("required")
                full = f"{name} ({label})" if len(by_train) > 1 else name
                parted[full] = own
                members.append(trains.Member(full, path, needed, column.place(own[0]), not label))
        members.sort(key=lambda member: parted[member.name][0].number)
        return members, {member.name: parted[member.name] for member in members}

    def _subsystem(self, name: str, rows: list[Row]) -> Subsystem:
        # A row with nothing of a part is a heading: it names the subsystem, and may set its rules.
        parts = [row for row in rows if any(column.cell(row) for column in self.of_a_part)]
        if not parts:
            raise InputError(
                f"row {rows[0].number}: subsystem {quoted(name)} has no components. "
                "Add one, or delete the row."
            )
        keys = stated_in_name(name) | self._settings(roles.OF_A_SUBSYSTEM[:-2], rows)
        for role in ("max_components", "mixing"):  # said once for the problem
            if any(column.remark for column in self.by_role[role]):
                del keys[role]
        if spares := keys.pop("spares", None):
            if "demand" in keys:
                raise InputError(
                    f"row {rows[0].number}: N+1 counts units, but there is a demand. Keep one."
                )
            least = spares[0] * keys.get("required", 1) + spares[1]
            keys["min_components"] = max(least, keys.get("min_components", 1))
        check_notes(self.table, rows, keys)
        unit = self._settle_demand(keys, parts)
        if self.by_role["units"]:
            parts = self._whole_stages(keys, parts)
        components = [self._component(n, row, unit) for n, row in self._named(name, parts).items()]
        return Subsystem(name, components, **_as_keys(keys))

    def _settle_demand(self, keys: dict[str, Any], parts: Sequence[Row]) -> str | None:
        """The unit that the subsystem's capacities are to be in, if it has a demand."""
        units = [found[1] for row in parts if (found := self.at("capacity", row))]
        if "demand" not in keys and not self.by_role["demand"] and set(units) == {"%"}:
            keys["demand"] = 100, "%"
        if "demand" not in keys or (not units and self.by_role["demand"][0].remark):
            keys.pop("demand", None)
            return None
        keys["demand"], unit = keys["demand"]
        return str(unit or next(filter(None, units), ""))

    def _whole_stages(self, keys: dict[str, Any], parts: list[Row]) -> list[Row]:
        """Each row is the whole stage with so many units, so one row is chosen."""
        column = self.by_role["units"][0]
        column.note = "each row is a whole stage, and one is chosen"
        for resource in self.by_role[RESOURCE] if parts[1:] else ():
            if len({resource.cell(row) for row in parts} - {"0"}) == 1:
                raise InputError(
                    f"{resource.place(parts[1])}: it is the same for any {column.label}. Give "
                    "what all the units use together."
                )
        if keys:
            raise InputError(f"row {parts[0].number}: a whole stage takes no {min(keys)}. Drop it.")
        keys["max_components"], cap = 1, str(self.table.request.max_components)
        return [row for row in parts if not cap.isdigit() or self.at("units", row) <= int(cap)]

    def _named(self, subsystem: str, parts: Sequence[Row]) -> dict[str, Row]:
        named: dict[str, Row] = {}
        column = self.names
        for number, row in enumerate(parts, 1):
            count = self.at("units", row)
            name = (
                name_in(column.cell(row))
                if column
                else f"{count}-unit stage"
                if count
                else str(number)
            )
            if not name or name in named or name[0] in "#=":
                with located((column or self.by_role["units"][0]).place(row)):
                    check_calculated(name, is_name=True)
                    if not name:
                        raise InputError("the cell is empty. Name the component.")
                    if name in named:
                        raise InputError(
                            f"{quoted(name)} is already in subsystem {quoted(subsystem)} "
                            f"(row {named[name].number}). Rename or remove one."
                        )
            if column and isinstance(column.cell(row), Uncalculated):
                warn(
                    f"{self.table.place}: the name in row {row.number} has no stored result, so "
                    "its formula names the part."
                )
            named[name] = row
        return named

    def _component(self, name: str, row: Row, demanded: str | None) -> Component:
        keys = self._life(row)
        for role in _OF_ANY_PART:
            if self.by_role[role] and (value := self.at(role, row)) is not None:
                keys[role] = value
        if not keys.keys() & {"mtbf", "failure_rate"}:  # a repair time says nothing by itself
            keys = {key: value for key, value in keys.items() if key not in ("mttr", "repair_rate")}
        if rate := keys.pop("repair_rate", None):
            keys.setdefault("mttr", plain(PRECISE.divide(1, exact(rate))))
        if demanded is not None and (capacity := self.at("capacity", row)):
            with located(self.by_role["capacity"][0].place(row)):
                keys["capacity"] = scaled(
                    capacity[0], quantities.factor(capacity[1], demanded), "capacity"
                )
        for role in roles.USES:
            if self.by_role[role]:
                keys["uses" if role == RESOURCE else role] = self._uses(role, row)
        if self.by_role["units"] and ALL_UNITS in self.table.request.wanted:
            keys.setdefault("uses", {})[ALL_UNITS] = self.at("units", row)
        try:
            return Component(name, **_as_keys(keys))
        except InputError as error:
            raise InputError(f"row {row.number}: {error}") from None

    def _uses(self, role: str, row: Row) -> dict[str, Any]:
        uses = {}
        for column in self.by_role[role]:
            if (amount := self.values[column].at(row)) is not None:
                uses[column.name] = amount
            elif role != "formulas" and not any(
                other.name == column.name and other.cell(row)
                for other in self.table.having(*roles.USES)
            ):
                raise InputError(
                    f"{column.place(row)}: the cell is empty. Fill it in, with 0 if none is used."
                )
        return uses

    def _life(self, row: Row) -> dict[str, Any]:
        """The keys that give this row's reliability."""
        stated = [
            (c, value) for c in self.measures if (value := self.values[c].at(row)) is not None
        ]
        if not stated:
            column = self.measures[0]
            raise InputError(f"{column.place(row)}: the cell is empty. Give the {column.role}.")
        column, value = stated[0]
        if stated[1:]:
            self._compare(row, stated[0], stated[1])
        if column.role == "reliability_min":
            return {"reliability": {"min": value, "max": self.at("reliability_max", row)}}
        keys = {column.role: value}
        for role, life in (("weibull_shape", "weibull_scale"), ("erlang_shape", "failure_rate")):
            shape = self.by_role[role] and self.at(role, row)
            if shape and column.role == life:
                keys[role] = shape
            elif shape and shape != 1 and column.role in roles.LIVES:
                shaped = self.by_role[role][0]
                raise InputError(
                    f"{shaped.place(row)}: a shape of {written(shape)} needs a {life}, not "
                    f"{column.label}. Add that column, or pass {shaped.flag('ignore')} for a "
                    "constant failure rate."
                )
        return keys

    def _compare(self, row: Row, first: tuple[Column, float], second: tuple[Column, float]) -> None:
        (one, a), (other, b) = first, second
        if (one.role, other.role) == ("reliability", "unreliability"):
            if EXACT.add(exact(a), exact(b)) != 1:
                raise InputError(
                    f"{other.place(row)}: {b} and {one.label} {a} do not add up to 1. Keep one."
                )
            return
        ours, theirs = (self._failures(c.role, value) for c, value in (first, second))
        if ours is None or theirs is None or self.table.having("duty", "erlang_shape"):
            self.overruled = self.overruled or (
                f"{other.place(row)}: not used where {one.label} is given too. "
                "Empty the cell that should not count."
            )
        elif not math.isclose(ours, theirs, rel_tol=0.1, abs_tol=_rounding(one.role, a)):
            raise InputError(
                f"{other.place(row)}: it does not agree with {one.label}. Put one right, or set "
                f"one aside, as with {other.flag('ignore')}."
            )

    def _failures(self, role: str, value: float) -> float | None:
        """How often a part with this figure fails in a mission, where that can be told."""
        if role in ("failure_rate", "mtbf"):
            is_needed = self.measures[0].role not in roles.LIVES
            time = self.mission or (None if is_needed else 1)
            return time and time * (value if role == "failure_rate" else 1 / value)
        works = {"reliability": value, "unreliability": 1 - value}.get(role)
        return -math.log(works) if works else None


def _rounding(role: str, value: float) -> float:
    """Of a probability, by the digits that it shows."""
    is_chance = role in ("reliability", "unreliability")
    return 10.0 ** -max(len(written(value).partition(".")[2]), 2) if is_chance else 0


def _as_keys(keys: dict[str, Any]) -> dict[str, Any]:
    for role, key in _COMPLEMENTS.items():
        if role in keys:
            keys.setdefault(key, plain(EXACT.subtract(1, exact(keys.pop(role)))))
    return keys


def _shown(value: object) -> str:
    parts = value if isinstance(value, list | tuple) else [value]
    return re.sub(" +$", "", " ".join(map(str, parts)))
