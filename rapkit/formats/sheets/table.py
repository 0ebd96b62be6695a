"""A table while it is read, and the account of that reading which the user is shown."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.grid import Row
from rapkit.formats.sheets.headings import Heading

RESOURCE, IGNORE = "resource", "ignore"
SAMPLE = 1_000  # cells enough to tell what kind a column holds


class Request(NamedTuple):
    """What the user has said that bears on how a file is read."""

    wanted: Sequence[str] = ()  # the resources named in limits, or as the objective
    columns: Mapping[str, str] = {}
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    mission_time: tuple[object, str] | None = None  # a number and its unit
    measure: str | None = None
    max_components: object = None


@dataclass(eq=False)
class Column:
    position: int
    heading: Heading
    role: str = ""
    is_stated: bool = False  # the user gave the role
    facts: frozenset[str] = frozenset()  # about its header, unit and cells; see roles.py
    name: str = ""  # of a resource
    unit: str = ""
    note: str = ""  # how it is converted, or why it is ignored
    remark: Row | None = None  # the one cell of a setting that stands outside the table

    @property
    def label(self) -> str:
        return quoted(self.heading.title) if self.heading.title else str(self.position + 1)

    def cell(self, row: Row) -> str:
        return self.remark.cells[0] if self.remark else row.at(self.position)

    def sample(self, rows: Sequence[Row]) -> list[str]:
        return list(islice(filter(None, map(self.cell, rows)), SAMPLE))

    def place(self, row: Row) -> str:
        if self.remark:
            return f"row {self.remark.number}, {self.label}"
        return f"row {row.number}, column {self.label}"

    def flag(self, role: str) -> str:
        return f'--column "{self.heading.title or self.position + 1}={role}"'

    def not_understood(self, why: str, role: str = "ROLE") -> InputError:
        self.role, self.note = "", "not understood"
        return InputError(
            f"column {self.label} {why}. Say what it is with {self.flag(role)}, or set it aside "
            f"with {self.flag(IGNORE)}."
        )


@dataclass
class Reading:
    """How a file was read. It is filled in step by step, so a refusal leaves it part done."""

    format: str = ""
    sheet: str | None = None
    header_row: int | None = None
    columns: list[Column] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)  # row number to reason
    notes: list[str] = field(default_factory=list)
    time_unit: str = ""  # of every time and rate in the problem, where the table names one

    def to_dict(self) -> dict[str, Any]:
        columns = [
            {
                "header": column.heading.title,
                "role": column.role or None,
                "resource": column.name or None,
                "unit": column.unit or column.heading.unit or None,
                "note": column.note or None,
            }
            for column in self.columns
        ]
        return {
            "format": self.format or None,
            "sheet": self.sheet,
            "header_row": self.header_row,
            "columns": columns,
            "rows_left_out": [{"row": n, "why": why} for n, why in sorted(self.left_out.items())],
            "notes": self.notes,
        }


@dataclass
class Table:
    place: str  # names the file in a warning
    request: Request
    reading: Reading
    delimiter: str = ""  # of a CSV file
    rows: list[Row] = field(default_factory=list)  # under the header
    remarks: list[Row] = field(default_factory=list)  # titles and footnotes
    limits: Row | None = None  # a row that states them under the resources

    @property
    def columns(self) -> list[Column]:
        return self.reading.columns

    def having(self, *roles: str) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def get(self, role: str) -> Column | None:
        return next(iter(self.having(role)), None)

    def filled(self, column: Column) -> Iterator[tuple[Row, str]]:
        return ((row, cell) for row in self.rows if (cell := column.cell(row)))
