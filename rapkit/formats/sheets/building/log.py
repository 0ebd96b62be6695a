"""The account of a reading that the user is shown: the decisions, and the conversions made."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from rapkit.errors import InputError
from rapkit.formats.sheets.reading.decisions import Column, Reading


@dataclass
class Conversion:
    """What building made of one column's numbers."""

    unit: str = ""  # a resource's amounts are in this unit
    note: str = ""  # such as "years x 8760 gives h"
    has_mixed_units: bool = False  # its cells' units differ, and its title has none


@dataclass
class ReadingLog:
    """Filled in while a file is loaded, so after a refusal it shows how far that got."""

    given: Reading | None = None  # a reading to follow, in place of guessing
    reading: Reading = field(default_factory=Reading)
    conversions: dict[Column, Conversion] = field(default_factory=dict)
    building_notes: list[str] = field(default_factory=list)
    places: dict[str, str] = field(default_factory=dict)  # of each subsystem, by its name

    def begin(self, reading: Reading) -> None:
        self.reading, self.conversions, self.building_notes, self.places = reading, {}, [], {}

    @contextmanager
    def naming_rows(self) -> Iterator[None]:
        """Put the row before a message about a subsystem, since the model knows no rows."""
        try:
            yield
        except InputError as error:
            for name, place in self.places.items():
                if error.subject == ("subsystem", name):
                    raise InputError(f"{place}: {error}") from None
            raise

    def conversion(self, column: Column) -> Conversion:
        return self.conversions.setdefault(column, Conversion())

    def unit_of(self, column: Column) -> str:
        return self.conversion(column).unit or column.unit

    def note_on(self, column: Column) -> str:
        return self.conversion(column).note or column.reason

    @property
    def units(self) -> dict[str, str]:
        """The unit of each resource that has one."""
        return {
            c.resource: own.unit for c, own in self.conversions.items() if c.resource and own.unit
        }

    @property
    def notes(self) -> list[str]:
        return [*self.reading.notes, *self.building_notes]

    @property
    def left_out(self) -> dict[int, str]:
        """Why each row is left out, by its number, in the order of the file."""
        rows = sorted(self.reading.left_out, key=lambda out: out.row[0])
        return {out.row[0]: ": ".join(filter(None, (out.reason, out.label))) for out in rows}

    def to_dict(self) -> dict[str, Any]:
        """What `rapkit inspect --json` prints of the reading."""
        columns = [
            {
                "header": column.title,
                "role": column.role or None,
                "resource": column.resource or None,
                "unit": self.unit_of(column) or None,
                "note": self.note_on(column) or None,
            }
            for column in self.reading.columns
        ]
        return {
            "format": self.reading.format or None,
            "sheet": self.reading.sheet,
            "header_row": self.reading.header_row,
            "columns": columns,
            "rows_left_out": [{"row": row, "why": why} for row, why in self.left_out.items()],
            "notes": self.notes,
        }
