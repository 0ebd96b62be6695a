"""Finding a table's header, and what each column is for."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from rapkit.errors import InputError, nearest, quoted
from rapkit.formats.resources import split_unit, squeezed, usual_unit
from rapkit.model.parts import MEASURES

MAX_TITLE_ROWS = 100
MAX_COLUMNS = 1_000
NOTES, OTHER = "notes", "other"

# Where two columns could play one role, the name that stands first here wins.
_NAMES = {
    "subsystem": "subsystem subsystemname subsystems stage stagename block subsystemid "
    "subsystemno subsystemnumber subsystem# stageid stageno stagenumber stage# subsys sub "
    "subassembly assembly module function section group station system i",
    "component": "component componentname components componenttype part partname parttype type "
    "typename option choice alternative model name comp componentid componentno item j "
    "partnumber partno part# partid pn sku description",
    "reliability": "reliability r rel componentreliability unitreliability partreliability "
    "reliabilityr rij reliabilities survivalprobability",
    "unreliability": "unreliability q failureprobability probabilityoffailure pfail pof",
    "failure_rate": "failurerate lambda λ hazardrate failrate fit fpmh",
    "mtbf": "mtbf mttf meantimebetweenfailures meantimetofailure",
    "stock": "stock instock stocklimit available onhand qtyavailable quantityavailable inventory "
    "stockqty qtyinstock unitsinstock maxstock",
    "required": "required k krequired requiredk needed mustwork minworking koutofn "
    "qtyrequired requiredqty numberrequired unitsrequired minrequired requiredworking",
    "min_components": "mincomponents minimumcomponents min minimum mincount minqty",
    "max_components": "maxcomponents maximumcomponents max maximum cap maxcount maxqty",
    "mixing": "mixing mix allowmixing mixingallowed",
    "mission_time": "missiontime",
}
_ROLES = {
    name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())
}
_NOTES = re.compile(
    r"\b(notes?|comments?|remarks?|descriptions?|id|no|nr|number|code|ref|reference|sku|serial"
    r"|supplier|vendor|manufacturer|date|rev|revision|unnamed|url)\b|#|№"
    r"|^(n|year|row|line|index|qty|quantity|count|availability)$"
)


class Row(NamedTuple):
    """The trimmed cells of one row that is not empty, and its number in the file."""

    number: int
    cells: Sequence[str]

    def at(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Column(NamedTuple):
    position: int
    title: str
    name: str  # in lower case, without the unit
    unit: str
    role: str

    def place(self, row: Row) -> str:
        return f"row {row.number}, column {self.label}"

    @property
    def label(self) -> str:
        return quoted(self.title) if self.title else str(self.position + 1)


def _role(title: str) -> tuple[str, int]:
    name = split_unit(title)[0]
    if known := _ROLES.get(squeezed(name)):
        return known
    if name.startswith("reliability "):  # such as "Reliability at 1000 h"
        return "reliability", len(_ROLES)
    return NOTES if _NOTES.search(name.replace("_", " ")) else OTHER, 0


def _roles(row: Row) -> set[str]:
    return {_role(cell)[0] for cell in row.cells[:MAX_COLUMNS] if cell} - {NOTES, OTHER}


def header_score(row: Row) -> tuple[bool, int]:
    """Whether a row will do as the header, and how much it looks like one."""
    roles = _roles(row)
    return "subsystem" in roles and not roles.isdisjoint(MEASURES), len(roles)


def likeliest_header(rows: Iterable[Row]) -> Row | None:
    best = None
    for row in islice(rows, MAX_TITLE_ROWS):
        if header_score(row)[0]:
            return row
        best = row if best is None else max(best, row, key=header_score)
    return best


def checked_header(rows: Sequence[Row]) -> Row:
    header = likeliest_header(rows)
    if header is None:
        raise InputError("the table is empty. Check that it was saved.")
    roles = _roles(header)
    if not roles:
        raise InputError(
            "there is no header. Begin the table with a row such as "
            "subsystem,component,reliability,cost."
        )
    if not header_score(header)[0]:
        missing = "reliability" if "subsystem" in roles else "subsystem"
        match = nearest(missing, [cell for cell in header.cells if _role(cell)[0] == OTHER])
        cure = f"Is {quoted(match)} meant? Rename it." if match else "Add it, or rename a column."
        raise InputError(f"row {header.number}: the header has no {missing!r} column. {cure}")
    return header


def columns_of(header: Row, units: Row | None, width: int) -> list[Column]:
    """Each role goes to one column; a rival with a less usual name becomes notes."""
    if width > MAX_COLUMNS:
        raise InputError(f"there are {width:,} columns. Keep to {MAX_COLUMNS:,} or fewer.")
    titles = [" ".join(header.at(position).split()) for position in range(width)]
    ranked = [_role(title) for title in titles]
    columns = []
    for position, (title, (role, rank)) in enumerate(zip(titles, ranked, strict=True)):
        if role not in (NOTES, OTHER):
            if any(other == role and better < rank for other, better in ranked):
                role = NOTES
            elif ranked.count((role, rank)) > 1:
                raise repeated_column(header, title)
        name, unit = split_unit(title)
        below = units.at(position).strip("()[]-– ").lower() if units else ""
        columns.append(Column(position, title, name, unit or usual_unit(below), role))
    return columns


def repeated_column(header: Row, title: str) -> InputError:
    return InputError(f"row {header.number}: there are two {quoted(title)} columns. Keep one.")


def misspelt_role(column: Column) -> str | None:
    """The role that a column of numbers was probably meant to play."""
    return nearest(column.name, _NAMES, cutoff=0.85)
