"""The table that the steps of guessing work on, before it is frozen into a `Reading`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.roles import IGNORE
from rapkit.formats.sheets.table.contents import BaseColumn, CaptionCell, Table, TableRow
from rapkit.formats.sheets.table.shape import LeftOut, RowKey, Shape
from rapkit.formats.sheets.titles import parse_title, resource_meant
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.doubts import Doubt

Groups = Collection[Sequence[TableRow]]  # the rows of each subsystem


class WorkingColumn(BaseColumn):
    """A column whose role may still change. `decisions.Column` explains the attributes."""

    def __init__(
        self, position: int, title: str, role: str = "", caption: CaptionCell | None = None
    ) -> None:
        parsed = parse_title(title)
        self.position, self.role, self.caption = position, role, caption
        self.title, self.units, self.aside = parsed.text, parsed.units, parsed.aside
        self.is_stated = False  # the user gave the role
        self.has_namesake = False  # another column has its title, so a flag must give its number
        self.gives_units = False  # its cells are the units of other columns
        self.facts: frozenset[str] = frozenset()  # see columns/facts.py
        self.doubted: tuple[str, str] | None = None  # what was done with it, and the flag for that
        self.reason = self.resource = self.assumed_unit = self.decimal_marks = ""

    def filled(self, rows: Sequence[TableRow]) -> list[str]:
        return [cell for cell in map(self.cell, rows) if not is_blank(cell)]

    def sizes(self, rows: Sequence[TableRow]) -> list[float]:
        """The numbers in a sample of its cells, whatever their units."""
        return [found.size for found in map(figure, self.sample(rows)) if found]

    def is_uniform(self, groups: Groups) -> bool:
        """Whether it has one value for each subsystem, as rules have, unlike parts' figures."""
        return all(len(set(self.filled(rows))) <= 1 for rows in groups)

    def ignore(self, reason: str) -> None:
        self.role, self.reason = IGNORE, reason

    def flag(self, role: str) -> str:
        return f'--column "{self.position + 1}={role}"' if self.has_namesake else super().flag(role)

    def doubt(self, done: str, role: str = "", *, flag: str = "") -> None:
        """Keep the first doubt about it. Stating a role settles it, unless a `flag` is given."""
        if flag or not self.is_stated:
            self.doubted = self.doubted or (done, flag or self.flag(role or self.role))

    def not_understood(self, why: str, role: str = "ROLE") -> InputError:
        """Mark it as not understood, and give the error that names the flags which settle it."""
        self.role, self.reason = "", "not understood"
        return InputError(
            f"column {self.label} {why}. Say what it is with {self.flag(role)}, or set it aside "
            f"with {self.flag(IGNORE)}."
        )


@dataclass
class WorkingTable(Table[WorkingColumn]):
    """A table with the decisions made so far. `decisions.Reading` explains them."""

    is_workbook: bool = False
    captions: list[TableRow] = field(default_factory=list)  # the titles and footnotes
    header_row: int | None = None
    shape: Shape = field(default_factory=Shape)
    left_out: list[LeftOut] = field(default_factory=list)
    decimal_marks: str = ""
    time_unit: str = ""
    life_unit: str | None = ""
    is_mission_in_hours: bool = False
    notes: list[str] = field(default_factory=list)
    unobtainable: set[RowKey] = field(default_factory=set)
    row_doubts: dict[int, Doubt] = field(default_factory=dict)

    def doubt_row(self, row: TableRow, done: str) -> None:
        if row.number not in self.request.skipped:
            doubt = Doubt(f"row {row.number}", done, f"--skip-row {row.number}")
            self.row_doubts.setdefault(row.number, doubt)

    def captions_speak_of(self, meaning: str) -> bool:
        cells = (cell for row in self.captions for cell in row.cells[:5] if cell)
        return any(meaning in words_of(cell).meanings for cell in cells)

    def is_on_offer(self, row: TableRow) -> bool:
        """Whether nothing in the columns stops more units of a row's type from being bought."""
        price, stock = self.price(), self.get("stock")
        is_stocked = stock and figure(stock.cell(row))
        is_priced = price is None or figure(price.cell(row))
        return bool(is_priced and not is_stocked) and row.key not in self.unobtainable

    def is_limited(self, column: WorkingColumn) -> bool:
        """Whether a flag or the table's row of limits names this column."""
        return self.is_wanted(column) or bool(self.limits and figure(column.cell(self.limits)))

    def is_wanted(self, column: WorkingColumn) -> bool:
        """Whether a limit or the objective names this column."""
        wanted = map(resource_meant, self.request.wanted)
        return bool(column.title) and resource_meant(column.title) in wanted
