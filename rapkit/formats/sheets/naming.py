"""Which columns name the subsystems and their components, and which rows each subsystem has."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, groupby

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets.cells import check_calculated, figure, is_blank
from rapkit.formats.sheets.grid import Native, Row
from rapkit.formats.sheets.headings import heading_of, words_of
from rapkit.formats.sheets.roles import MEASURES, UNUSUAL, rank_of, usual
from rapkit.formats.sheets.table import SAMPLE, Column, Table
from rapkit.model.problem import MAX_SUBSYSTEMS, MAX_TYPES
from rapkit.model.units import folded

# From the likeliest to name a subsystem to the least.
_LEVELS = ("subsystem", "equipment", "system", "place", "component", "option", "name")
_OF_A_NAME = {*_LEVELS, "number", "each", "unit", "duty", "path", "alpha", "include"}
_DITTO = re.compile(r"(?i)[\"”“„〃]|''|,,|-\"-|ditto|dito|dto\.?|idem|same|as above|同上")
_UNNAMED = re.compile(r"(?i)\?+|tb[acd]|nan|null|unknown|\(blank\)")


def name_in(cell: str) -> str:
    text = cell.partition(" ")[0] if isinstance(cell, Native) else cell
    return " ".join(unicodedata.normalize("NFC", text).split())


def _level(column: Column) -> str:
    """How fine a thing the column names; "unknown" for text under a header that does not say."""
    heading, facts = column.heading, column.facts
    named, meanings = usual(heading)[0], heading.meanings
    if column.role or not heading.title or "empty" in facts:
        return ""
    is_code = "whole" in facts and meanings <= _OF_A_NAME and not heading.unknown
    if not named and "text" not in facts and (not is_code or "has_unit" in facts):
        return ""
    if "option" in meanings and meanings & {"subsystem", "notes"}:
        return "option"
    if not named and meanings & {"notes", "cost", "weight"}:
        return ""
    if meanings >= {"subsystem", "component"}:
        return "component"
    level = next((level for level in _LEVELS if level in meanings), named)
    if level == "equipment" and "option" in meanings and not heading.name.endswith("type"):
        return "option"  # "Equipment model"
    if level or "text" not in facts or meanings & {"harmless", "number"} or "yes_no" in facts:
        return level
    return "equipment" if meanings & {"unit", "duty"} else "unknown"


class _Names:
    """The columns that could hold names, and how each parts the rows."""

    def __init__(self, table: Table) -> None:
        self.table = table
        measures = table.having(*MEASURES)
        rows = table.rows[: 2 * SAMPLE]
        self.is_part = [any(column.cell(row) for column in measures) for row in rows]
        self.levels = {c: level for c in table.columns if (level := _level(c))}
        self.labels = {
            column: [
                label
                for label, is_part in zip(_continued(column, rows), self.is_part, strict=True)
                if is_part
            ]
            for column in table.columns
            if column in self.levels or column.role == "subsystem"
        }

    def at(self, *levels: str) -> list[Column]:
        return [
            c for level in levels for c, own in self.levels.items() if own == level and not c.role
        ]

    def groups(self, column: Column) -> bool:
        labels = self.labels[column]
        return bool(labels and labels[0]) and len(set(labels)) < len(labels)

    def in_runs(self, column: Column) -> bool:
        return len(list(groupby(self.labels[column]))) == len(set(self.labels[column]))

    def splits(self, column: Column, other: Column) -> bool:
        """Whether `column` tells apart rows that `other` puts together."""
        pairs = set(zip(self.labels[other], self.labels[column], strict=True))
        return len(pairs) > len(set(self.labels[other]))

    def usual(self, role: str) -> list[Column]:
        named = [c for c in self.table.columns if not c.role and usual(c.heading)[0] == role]
        named.sort(key=lambda column: usual(column.heading)[1])
        if named[1:] and usual(named[0].heading) == usual(named[1].heading):
            raise InputError(f"there are two {named[1].label} columns. Keep one.")
        return [column for column in named if column in self.levels] or named[: role == "subsystem"]


def _continued(column: Column, rows: Sequence[Row]) -> Iterator[str]:
    """An empty cell, or a ditto mark, continues the one above."""
    label = ""
    for row in rows:
        cell = column.cell(row)
        if cell and cell != label and not _DITTO.fullmatch(cell):
            label = name_in(cell)
        yield label


def name_columns(table: Table) -> None:
    names = _Names(table)
    subsystem = table.get("subsystem") or _named_subsystem(names) or _grouping(names)
    subsystem = subsystem or _from_headings(names) or _one_row_each(names)
    subsystem.role = "subsystem"
    if not table.get("component") and (component := _component(names, subsystem)):
        component.role = "component"


def _component(names: _Names, subsystem: Column) -> Column | None:
    if named := names.usual("component"):
        return named[0]
    labels = names.labels.get(subsystem, [])
    parts = list(compress(names.table.rows, names.is_part))
    for column in names.at("component", "option", "name", "equipment"):
        pairs = set(zip(labels, names.labels[column], strict=False))
        if len(pairs) == len(labels) and all(map(column.cell, parts)):
            # Under the usual headers the types are numbered, as designs and results that were
            # stored for such a table have them.
            measures = names.table.having(*MEASURES)
            if rank_of(subsystem) == UNUSUAL or min(map(rank_of, measures)) == UNUSUAL:
                return column
            column.note = f"to name the types, pass {column.flag('component')}"
    return None


def check_counts(subsystem: Column, rows: Sequence[Row]) -> None:
    sizes = Counter(_continued(subsystem, rows))
    longest = max(sizes.values())
    # Some rows may be headings or sums, so near a limit the model has the last word.
    check_count(len(sizes) * (len(sizes) > MAX_SUBSYSTEMS + 10), "subsystems")
    check_count(longest * (longest > MAX_TYPES + 10), "types in a subsystem")


def _named_subsystem(names: _Names) -> Column | None:
    named = names.usual("subsystem") or names.at("subsystem")
    if not named or named[0] not in names.levels:
        return next(iter(named), None)
    chosen = named[0]
    if chosen.heading.name.replace("-", "").startswith(("subsystem", "stage")):
        return chosen
    for finer in names.at("subsystem", "equipment"):
        if (
            finer is chosen
            or not names.splits(finer, chosen)
            or usual(finer.heading)[0] == "component"
        ):
            continue
        is_coarse = names.levels[chosen] == "system"
        if names.groups(finer) and not names.splits(chosen, finer):
            if is_coarse:
                return finer
            raise _which(chosen, finer)
        is_tag = "tag" in finer.heading.name or "number" in finer.heading.meanings
        if is_coarse and not is_tag and (len(set(names.labels[chosen])) == 1 or names.at("option")):
            raise _which(chosen, finer)
    return chosen


def _which(one: Column, other: Column) -> InputError:
    return InputError(
        f"either column {one.label} or {other.label} could name the subsystems. Rows of one "
        f"subsystem are alternatives. Pass {one.flag('subsystem')} or {other.flag('subsystem')}."
    )


def _grouping(names: _Names) -> Column | None:
    """With no header that says so, the subsystems are named by a column whose cells repeat."""
    candidates = names.at(*_LEVELS[1:], "unknown")
    grouping = [column for column in candidates if names.groups(column)]
    things = [
        c for c in names.at("equipment", "component") if "text" in c.facts and c not in grouping
    ]
    several = [column for column in grouping if len(set(names.labels[column])) > 1]
    if not several and (things or not grouping):
        return None
    chosen = min(
        several or grouping,
        key=lambda c: (names.levels[c] in ("option", "name"), not names.in_runs(c), c.position),
    )
    for other in several:
        is_finer = names.splits(other, chosen) and not names.splits(chosen, other)
        is_coarse = names.levels[chosen] in ("system", "place")
        if is_finer and is_coarse and names.levels[other] == "equipment":
            chosen = other
        elif names.levels[other] not in ("option", "name", "place") and (
            is_finer or (other.position < chosen.position and names.splits(other, chosen))
        ):
            raise _which(chosen, other)
    level = names.levels[chosen]
    earlier = [
        column
        for column in things
        if column.position < chosen.position and "tag" not in column.heading.name
    ]
    if (earlier and level != "equipment") or (things and level == "place"):
        raise _which(chosen, (earlier or things)[0])
    if level not in ("equipment", "component"):
        if not names.in_runs(chosen):
            raise chosen.not_understood("may name the subsystems", "subsystem")
        warn(f"{names.table.place}: column {chosen.label} is taken to name the subsystems.")
    return chosen


def _from_headings(names: _Names) -> Column | None:
    """Rows that hold only a name head the subsystems, whose parts follow."""
    table = names.table
    if not names.is_part or names.is_part[0]:
        return None
    column = Column(len(table.columns), heading_of("heading rows"))
    measures = table.having(*MEASURES)
    for index, row in enumerate(table.rows):
        if not any(measure.cell(row) for measure in measures):
            title = next((cell for cell in row.cells if cell and not figure(cell)), "")
            ruled = {c.position for c in table.columns if c.role not in ("", "component")}
            cells = [
                row.at(p) if p in ruled and row.at(p) != title else ""
                for p in range(column.position)
            ]
            table.rows[index] = row._replace(cells=[*cells, title])
    table.columns.append(column)
    return column


def _one_row_each(names: _Names) -> Column:
    """Each row is a stage in series, unless the rows look like alternatives."""
    things = names.at("equipment", "component", "system", "name", "unknown", "place")
    things.sort(key=lambda column: "text" not in column.facts)
    for column in names.table.columns[: things[0].position] if things else ():
        labels = list(_continued(column, names.table.rows[:SAMPLE]))
        is_free = not column.role and "text" in column.facts and "notes" not in column.facts
        if is_free and 1 < len(list(groupby(labels))) == len(set(labels)) < len(labels):
            raise _which(column, things[0])
    if things and not (names.at("option") and "text" not in things[0].facts):
        stems = [
            re.sub(r"[\W_]+(\w|\d+|type \w+)$|[,(].*| - .*", "", n) for n in names.labels[things[0]]
        ]
        numbered = words_of(stems[0] if stems else "").meanings & {
            *_LEVELS[:3],
            "component",
            "unit",
        }
        if len(set(stems)) == len(stems) or numbered or len(max(stems, key=len)) < 3:
            names.table.reading.notes.append(
                f"With no subsystem column, each {things[0].label} is a subsystem with one type."
            )
            return things[0]
    raise InputError(
        f"row {names.table.reading.header_row}: the header has no 'subsystem' column, and the rows "
        'may be alternatives or parts in series. Add one, or pass --column "HEADER=subsystem".'
    )


def grouped(table: Table) -> dict[str, list[Row]]:
    """The rows of each subsystem, wherever they stand."""
    column = table.having("subsystem")[0]
    groups: dict[str, list[Row]] = {}
    for row, name in zip(table.rows, _continued(column, table.rows), strict=True):
        if name not in groups:
            with located(column.place(row)):
                check_calculated(column.cell(row), is_name=True)
                if is_blank(name) or _UNNAMED.fullmatch(name):
                    raise InputError(
                        f"the cell is {quoted(name) if name else 'empty'}. Name the subsystem."
                    )
        groups.setdefault(name, []).append(row)
    check_count(len(groups), "subsystems")
    return groups


def check_spellings(column: Column, groups: dict[str, list[Row]]) -> None:
    """Two spellings of one subsystem would put it in series with itself."""
    names: dict[str, str] = {}

    def refuse(name: str, other: str) -> InputError:
        name, other = sorted((name, other), key=lambda own: -groups[own][0].number)
        how = "differs only in case from" if name.casefold() == other.casefold() else "is nearly"
        return InputError(
            f"{column.place(groups[name][0])}: {quoted(name)} {how} {quoted(other)} "
            f"(row {groups[other][0].number}). Spell them alike, or rename one."
        )

    for name in groups:
        text = re.sub(r"\W*\bcont(inued|d|'d)?\W*$", "", folded(name)) or name
        key = re.sub(
            r"(?<=[^\W\d]{3})s\b|(?<=[^\W\d])[ _.-]+(?=\w)|[\s.,;:*]+$", "", text.strip("*")
        )
        if names.setdefault(key, name) != name:
            raise refuse(name, names[key])
    for key, name in names.items():
        for word in re.finditer(r"[a-z]{6,}", key[:60]):
            for at in range(word.start() + 2, word.end() - 1):
                swapped = f"{key[:at]}{key[at + 1]}{key[at]}{key[at + 2 :]}"
                single = key[:at] + key[at + 1 :] if key[at] == key[at - 1] != "i" else key
                for slip in (swapped, single):
                    if slip != key and slip in names and " " not in name[at - 1 : at + 3]:
                        raise refuse(name, names[slip])
