"""A `Reading`: everything that was decided about a table, as a plain value."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args, get_origin, get_type_hints

from rapkit.errors import InputError, quoted, unknown
from rapkit.formats.sheets.roles import IGNORE, REPEATABLE, USES, stated_role
from rapkit.formats.sheets.table.contents import AnyColumn, BaseColumn, CaptionCell
from rapkit.formats.sheets.table.shape import LeftOut, RowKey, Shape
from rapkit.formats.sheets.titles import bare_name, squeezed, title_key
from rapkit.model.doubts import Doubt


@dataclass(frozen=True)
class Column(BaseColumn):
    position: int  # from 0, once the table has one row a part
    title: str
    role: str = ""  # empty if the table was refused before that was decided
    # Whether the user gave the role, the whole title names it, or it was inferred.
    basis: Literal["stated", "named", "inferred"] = "inferred"
    reason: str = ""  # why it is ignored, or where it comes from
    resource: str = ""  # the name of the resource whose use it gives
    units: tuple[str, ...] = ()  # of the numbers that have none beside them
    aside: str = ""  # what the title has in brackets that is no unit
    assumed_unit: str = ""  # of the times and rates for which neither cell nor title gives one
    decimal_marks: str = ""  # those that its own cells prove, or the one that the user gave
    holds_notes: bool = False  # it is ignored text, which must not state a rule
    holds_votes: bool = False  # it has cells such as 2oo3
    caption: CaptionCell | None = None


@dataclass(frozen=True)
class Reading:
    """How a file is read. For a file that is no table, it holds only the format.

    `with_column` and `without_row` give changed copies, as does `dataclasses.replace`.
    """

    format: str = ""
    sheet: str | None = None
    encoding: str | None = None  # if the user gave one
    delimiter: str = ""
    header_row: int | None = None
    shape: Shape = field(default_factory=Shape)
    columns: tuple[Column, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    unobtainable: tuple[RowKey, ...] = ()  # the installed parts whose status rules out more
    decimal_marks: str = ""  # for the columns that have none of their own
    time_unit: str = ""  # of every time and rate in the problem, if the table names any
    # A --mission-time with no unit is in the unit of the lives, which is None if they have
    # several. It is taken in hours instead if no part could last that long.
    life_unit: str | None = ""
    is_mission_in_hours: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # what could change the answer, and was not understood
    # Why the guessing stopped early, if it did. Such a reading can be shown, but never built,
    # since the later decisions are missing. Guess again with the column's role stated.
    refusal: str = ""

    def with_column(self, title: str, role: str) -> "Reading":
        """A copy in which a column has another role or unit, written as for --column.

        A column that had that role is ignored, unless several may have it.
        """
        old = column_titled(title, self.columns)
        role, unit = stated_role(role)
        resource = (old.resource or bare_name(old.title) or title) if role in USES else ""
        new = replace(old, role=role, basis="stated", resource=resource, holds_notes=False)
        new = replace(new, reason=old.reason if old.caption else "")
        if unit:
            new = replace(new, units=(unit,), aside="", assumed_unit="")

        def changed(column: Column) -> Column:
            if column is not old and column.role == role and role not in REPEATABLE:
                return replace(column, role=IGNORE, reason=f"{new.label} is the {role}")
            return new if column is old else column

        doubts = tuple(doubt for doubt in self.doubts if doubt.place != f"column {old.label}")
        return replace(self, columns=tuple(map(changed, self.columns)), doubts=doubts)

    def without_row(self, number: int) -> "Reading":
        """A copy that leaves out the parts in this row of the file."""
        pieces = len(self.shape.column_sets.names) if self.shape.column_sets else 1
        rows = (LeftOut((number, piece), "unwanted") for piece in range(pieces))
        doubts = tuple(doubt for doubt in self.doubts if doubt.place != f"row {number}")
        return replace(self, left_out=(*self.left_out, *rows), doubts=doubts)

    def to_json(self) -> str:
        return json.dumps(_plain(self), ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str) -> "Reading":
        try:
            reading: Reading = _typed(json.loads(text), cls)
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise InputError(
                f"this is no saved reading ({error}). Read the table afresh."
            ) from None
        return reading


def _plain(value: Any) -> Any:
    """A value that a `Reading` holds, as JSON data in which every field has its name."""
    if fields := get_type_hints(type(value)):
        return {name: _plain(getattr(value, name)) for name in fields}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _typed(data: Any, kind: Any) -> Any:
    """JSON data as a value of a type that a `Reading` uses."""
    options = get_args(kind)
    if type(None) in options:
        return None if data is None else _typed(data, options[0])
    if isinstance(data, dict) and isinstance(kind, type) and (fields := get_type_hints(kind)):
        return kind(**{name: _typed(value, fields[name]) for name, value in data.items()})
    if get_origin(kind) is tuple and isinstance(data, list):
        kinds = options[:1] * len(data) if options[-1] is ... else options
        return tuple(_typed(item, own) for item, own in zip(data, kinds, strict=True))
    if type(data) is kind or (get_origin(kind) is Literal and data in options):
        return data
    raise ValueError(f"{quoted(data)} is out of place")


def column_titled(title: str, columns: Sequence[AnyColumn]) -> AnyColumn:
    """The column that a user means by a title, or by a number from 1."""
    for key in (lambda text: " ".join(text.split()), squeezed, title_key):
        matches = [column for column in columns if key(column.title) == key(title)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"--column {quoted(title)} could mean column {matches[0].position + 1} or "
                f"{matches[1].position + 1}. Give its full header, or its number."
            )
    if re.fullmatch("[0-9]{1,4}", title) and 0 < int(title) <= len(columns):
        return columns[int(title) - 1]
    raise unknown("column", title, (column.title for column in columns if column.title))
