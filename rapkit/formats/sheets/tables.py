"""A parts list, one row a component type, as the subsystems of a problem."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.documents.schema import SETTINGS, Draft
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets.cells import COMMA, POINT
from rapkit.formats.sheets.columns import Values, check_time_units
from rapkit.formats.sheets.headers import Column, Row
from rapkit.formats.sheets.layout import Layout, layout_of
from rapkit.model.numbers import EXACT, exact
from rapkit.model.parts import MEASURES, Component, Subsystem
from rapkit.model.problem import MAX_TYPES

_NAMES = ("subsystem", "component")


@dataclass
class _Group:
    """The rows of one subsystem, wherever they stand."""

    name: str
    rows: list[Row] = field(default_factory=list)


def read_table(
    rows: Sequence[Row],
    place: str,
    *,
    wanted: Sequence[str] = (),
    decimal: str | None = None,
    comma_separated: bool = False,
) -> Draft:
    layout = layout_of(rows, wanted, place)
    groups = _groups(layout)
    numeric = [column for role, column in layout.roles.items() if role not in _NAMES]
    check_time_units(numeric)
    columns = [*numeric, *layout.resources]
    readers = [Values(column, layout.rows) for column in columns]
    marks = set().union(*(reader.marks for reader in readers))
    if comma_separated and not marks:  # with no comma in any number, a point is a decimal point
        cells = (row.at(column.position) for row in layout.rows for column in columns)
        marks = set() if any(COMMA in cell for cell in cells) else {POINT}
    table = _Table(layout, {r.column: r.read(decimal, marks, place) for r in readers})
    draft: Draft = {"subsystems": [table.subsystem(group) for group in groups]}
    if (time := table.shared("mission_time", layout.rows)) is not None:
        draft["mission_time"] = time
    if table.overruled:
        warn(f"{place}: {table.overruled}")
    return draft


def _name(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split())


def _groups(layout: Layout) -> list[_Group]:
    """An empty subsystem cell continues the one above."""
    column = layout.roles["subsystem"]
    groups: dict[str, _Group] = {}
    group = None
    for row in layout.rows:
        if name := _name(row.at(column.position)):
            group = groups.get(name.casefold()) or groups.setdefault(name.casefold(), _Group(name))
            if group.name != name:
                raise InputError(
                    f"{column.place(row)}: {quoted(name)} differs only in case from "
                    f"{quoted(group.name)} (row {group.rows[0].number}). Spell them alike, or "
                    "rename one."
                )
        if group is None:
            raise InputError(f"{column.place(row)}: the cell is empty. Name the subsystem.")
        group.rows.append(row)
    longest = max((len(group.rows) for group in groups.values()), default=0)
    if longest > 2 * MAX_TYPES:  # some rows may be headings, so the model has the last word
        check_count(longest, "types in a subsystem")
    return list(groups.values())


@dataclass
class _Table:
    layout: Layout
    values: dict[Column, dict[int, Any]]  # by row number
    overruled: str = ""

    def __post_init__(self) -> None:
        roles = self.layout.roles
        self.measures = [roles[measure] for measure in MEASURES if measure in roles]
        own = [roles[role] for role in ("component", "stock") if role in roles]
        self.of_a_part = [*self.measures, *self.layout.resources, *own]

    def subsystem(self, group: _Group) -> Subsystem:
        # A row with nothing of a part is a heading: it names the subsystem, and may set its rules.
        parts = [row for row in group.rows if any(row.at(c.position) for c in self.of_a_part)]
        if not parts:
            raise InputError(
                f"row {group.rows[0].number}: subsystem {quoted(group.name)} has no components. "
                "Add one, or delete the row."
            )
        rows_by_name: dict[str, Row] = {}
        for number, row in enumerate(parts, 1):
            name = self._component_name(row) or str(number)
            if name in rows_by_name:
                raise InputError(
                    f"{self.layout.roles['component'].place(row)}: {quoted(name)} is already in "
                    f"subsystem {quoted(group.name)} (row {rows_by_name[name].number}). "
                    "Rename or remove one."
                )
            rows_by_name[name] = row
        settings = {key: self.shared(key, group.rows) for key in SETTINGS}
        return Subsystem(
            group.name,
            [self._component(name, row) for name, row in rows_by_name.items()],
            **{key: value for key, value in settings.items() if value is not None},
        )

    def shared(self, role: str, rows: Sequence[Row]) -> Any:
        """A setting that any of the rows may state, and none may contradict."""
        column = self.layout.roles.get(role)
        if column is None:
            return None
        values = self.values[column]
        stating = [row for row in rows if row.number in values]
        for row in stating:
            if values[row.number] != values[stating[0].number]:
                raise InputError(
                    f"{column.place(row)}: {values[row.number]} contradicts "
                    f"{values[stating[0].number]} in row {stating[0].number}. State it once."
                )
        return values[stating[0].number] if stating else None

    def _component_name(self, row: Row) -> str | None:
        column = self.layout.roles.get("component")
        if column and not row.at(column.position):
            raise InputError(f"{column.place(row)}: the cell is empty. Name the component.")
        return column and _name(row.at(column.position))

    def _component(self, name: str, row: Row) -> Component:
        measure = self._measure(row)
        uses = {}
        for column in self.layout.resources:
            if row.number not in self.values[column]:
                raise InputError(
                    f"{column.place(row)}: the cell is empty. Fill it in, with 0 if none is used."
                )
            uses[column.name] = self.values[column][row.number]
        stock = self.layout.roles.get("stock")
        return Component(
            name,
            uses=uses,
            stock=self.values[stock].get(row.number) if stock else None,
            **{measure.role: self.values[measure][row.number]},
        )

    def _measure(self, row: Row) -> Column:
        """The column that gives this row's reliability."""
        stated = [column for column in self.measures if row.number in self.values[column]]
        if not stated:
            column = self.measures[0]
            raise InputError(f"{column.place(row)}: the cell is empty. Give the {column.role}.")
        if len(stated) > 1:
            first, second = stated[:2]
            a, b = (exact(self.values[column][row.number]) for column in stated[:2])
            if second.role != "unreliability":
                self.overruled = self.overruled or (
                    f"{second.place(row)}: not used where {first.label} is given too. "
                    "Empty the cell that should not count."
                )
            elif EXACT.add(a, b) != 1:
                raise InputError(
                    f"{second.place(row)}: {b} and {first.label} {a} do not add up to 1. Keep one."
                )
        return stated[0]
