"""The rows and columns of a table that has one row a part."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

from rapkit.errors import InputError, located, quoted
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets import roles
from rapkit.formats.sheets.cells import Figure, Native, check_calculated, figure, is_blank, name_in
from rapkit.formats.sheets.quantities import money
from rapkit.formats.sheets.request import Request
from rapkit.formats.sheets.table.shape import RowKey
from rapkit.formats.sheets.titles import ParsedTitle, parse_title, resource_meant
from rapkit.formats.sheets.vocabulary import phrases, words_of
from rapkit.model.parts.keys import Kind

SAMPLE = 1_000  # this many cells are enough to tell what kind a column holds

_DITTO, _UNNAMED = phrases("ditto"), phrases("unnamed")
_WORDED = (Kind.TEXT, Kind.NAME, Kind.CHOICE, Kind.BOOLEAN, Kind.FORMULAS)


class TableRow(NamedTuple):
    number: int  # in the file
    cells: Sequence[str]
    piece: int = 0  # tells apart the rows that were made from one row of the file

    @property
    def key(self) -> RowKey:
        return self.number, self.piece

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class CaptionCell(NamedTuple):
    """A value in a title or a footnote, such as the "5 years" of "Mission time: 5 years"."""

    row: int
    text: str
    is_native: bool = False


class BaseColumn:
    """What a column offers both while its role is guessed and once it is decided."""

    position: int
    title: str
    role: str
    units: tuple[str, ...]
    aside: str
    caption: CaptionCell | None  # if so, it is no column of the file, and every row has this value

    @property
    def parsed(self) -> ParsedTitle:
        """What its title says, with the units that a flag or a footnote may have replaced."""
        return parse_title(self.title)._replace(units=self.units, aside=self.aside)

    @property
    def meanings(self) -> frozenset[str]:
        return parse_title(self.title).meanings

    @property
    def unit(self) -> str:
        return " ".join(self.units)

    @property
    def label(self) -> str:
        return quoted(self.title) if self.title else str(self.position + 1)

    def cell(self, row: TableRow) -> str:
        if self.caption:
            return Native(self.caption.text) if self.caption.is_native else self.caption.text
        return row.at(self.position)

    def figure(self, cell: str) -> Figure | None:
        """The number in one of its cells, as its role reads it."""
        kind = roles.ROLES[self.role].kind
        found = None if kind in _WORDED else figure(cell)
        return found.as_fraction() if found and kind == Kind.PROBABILITY else found

    def sample(self, rows: Sequence[TableRow]) -> list[str]:
        return list(islice(filter(None, map(self.cell, rows)), SAMPLE))

    def names(self, rows: Sequence[TableRow]) -> Iterator[str]:
        """The name that it gives each row. An empty cell or a ditto mark repeats the one above."""
        name = ""
        for row in rows:
            cell = self.cell(row)
            if cell and cell != name and not _DITTO.fullmatch(cell):
                name = name_in(cell)
            yield name

    def place(self, row: TableRow) -> str:
        if self.caption:
            return f"row {self.caption.row}, {self.label}"
        return f"row {row.number}, column {self.label}"

    def flag(self, role: str) -> str:
        """The flag that gives it a role. It goes by number if a shell would garble its title."""
        is_typable = self.title and not re.search(r'["`!\\]|\$[\w({$]', self.title)
        return f'--column "{self.title if is_typable else self.position + 1}={role}"'


AnyColumn = TypeVar("AnyColumn", bound=BaseColumn)


def cell_key(cell: str) -> str | tuple[str]:
    """Keeps a workbook's number 1.234 apart from the text "1.234", which may be in thousands."""
    return (cell,) if isinstance(cell, Native) else cell


@dataclass
class Table(Generic[AnyColumn]):
    place: str  # names the file in a warning
    request: Request
    rows: list[TableRow] = field(default_factory=list)
    columns: list[AnyColumn] = field(default_factory=list)
    limits: TableRow | None = None  # a row that states them under the resources

    def having(self, *wanted: str) -> list[AnyColumn]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in wanted for column in self.columns if column.role == role]

    def get(self, role: str) -> AnyColumn | None:
        return next(iter(self.having(role)), None)

    def value_columns(self) -> list[AnyColumn]:
        """The columns whose values go into the problem. A flag replaces a mission time's column."""
        wanted = [*roles.OF_A_PART, *roles.USES, *roles.OF_A_SUBSYSTEM, *roles.COUNTS]
        wanted += reversed(roles.OF_THE_PROBLEM)
        if self.request.mission_time is not None:
            wanted.remove("mission_time")
        return self.having(*wanted)

    def distinct_cells(self, column: AnyColumn) -> list[tuple[str, TableRow]]:
        """Each different cell of a column, with the first row that has it."""
        rows = self.rows
        if self.limits and column.role in roles.USES and figure(column.cell(self.limits)):
            rows = [*rows, self.limits]
        firsts: dict[object, tuple[str, TableRow]] = {}
        for row in rows:
            if (cell := column.cell(row)) and (key := cell_key(cell)) not in firsts:
                firsts[key] = cell, row
        return list(firsts.values())

    def price(self) -> AnyColumn | None:
        """The column that says what a unit costs to buy: the plainest of those about money."""
        paid = [
            column
            for column in self.having(roles.RESOURCE, "line_total", "")
            if {"cost"} & {*column.meanings, resource_meant(column.title)} or money(column.unit)
        ]
        return min(paid, key=lambda column: resource_meant(column.title) != "cost", default=None)

    def is_installed(self, row: TableRow) -> bool:
        """Whether any units of a row's type are there already."""
        column = self.get("installed")
        if column is None or not (cell := column.cell(row)):
            return self.request.spares
        found = figure(cell)
        return found.size > 0 if found else "yes" in words_of(cell).meanings

    def by_subsystem(self) -> dict[str, list[TableRow]]:
        """The rows of each subsystem, wherever they stand."""
        if self.request.needs_every_row:
            return {name: [row] for name, row in zip(self._row_names(), self.rows, strict=True)}
        column = self.having("subsystem")[0]
        groups: dict[str, list[TableRow]] = {}
        for row, name in zip(self.rows, column.names(self.rows), strict=True):
            if name not in groups:
                with located(column.place(row)):
                    check_calculated(column.cell(row), is_name=True)
                    if is_blank(name) or _UNNAMED.fullmatch(name):
                        shown = quoted(name) if name else "empty"
                        raise InputError(f"the cell is {shown}. Name the subsystem.")
            groups.setdefault(name, []).append(row)
        check_count(len(groups), "subsystems")
        return groups

    def _row_names(self) -> list[str]:
        """A different name for each row: its subsystem's, its component's, or the two together."""
        check_count(len(self.rows), "subsystems")
        columns = [list(column.names(self.rows)) for column in self.having(*roles.NAMES)]
        joined = [
            " / ".join(dict.fromkeys(filter(None, own))) for own in zip(*columns, strict=True)
        ]
        names = next((own for own in columns if len({*own} - {""}) == len(own)), joined)
        train = self.get("train")
        names = _told_apart(names, (name_in(train.cell(row)) if train else "" for row in self.rows))
        return _told_apart(names, (f"row {row.number}" for row in self.rows))


def _told_apart(names: Sequence[str], marks: Iterable[str]) -> list[str]:
    """The names, with its mark after each that is repeated, or in place of one that is empty."""
    times = Counter(names)
    return [
        f"{name} ({mark})" if name and mark and times[name] > 1 else name or mark
        for name, mark in zip(names, marks, strict=True)
    ]
