"""Guessing which columns name the subsystems and their components."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, groupby

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets.reading.columns.rules import UNLISTED, named_role, rank_of
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import MEASURES
from rapkit.formats.sheets.table import reshaping
from rapkit.formats.sheets.table.contents import SAMPLE, CaptionCell, TableRow
from rapkit.formats.sheets.table.shape import HeadingRows
from rapkit.formats.sheets.vocabulary import things_in, words_of
from rapkit.model.problem import MAX_SUBSYSTEMS, MAX_TYPES
from rapkit.model.units import folded

# What a column may name, from the likeliest to be a subsystem to the least likely.
_LEVELS = ("subsystem", "equipment", "system", "place", "component", "option", "name")
_OF_A_NAME = {*_LEVELS, "number", "each", "unit", "duty", "path", "alpha", "include"}


def _level(column: WorkingColumn) -> str:
    """Which of the levels a column names, if any. Text under an unknown title is "unknown"."""
    parsed, facts = column.parsed, column.facts
    named, meanings = named_role(parsed)[0], parsed.meanings
    if column.role or not parsed.text or "empty" in facts:
        return ""
    is_code = "whole" in facts and meanings <= _OF_A_NAME and not parsed.unknown
    if not named and "text" not in facts and (not is_code or "has_unit" in facts):
        return ""
    if "option" in meanings and meanings & {"subsystem", "notes"}:
        return "option"
    if not named and meanings & {"notes", "cost", "weight"}:
        return ""
    if meanings >= {"subsystem", "component"}:
        return "component"
    level = next((level for level in _LEVELS if level in meanings), named)
    if level == "equipment" and "option" in meanings and not parsed.name.endswith("type"):
        return "option"  # "Equipment model"
    if level or "text" not in facts or meanings & {"irrelevant", "number"} or "yes_no" in facts:
        return level
    return "equipment" if meanings & {"unit", "duty"} else "unknown"


class _Candidates:
    """The columns that could hold names, and how each of them groups the rows."""

    def __init__(self, table: WorkingTable) -> None:
        self.table = table
        measures = table.having(*MEASURES)
        rows = table.rows[: 2 * SAMPLE]
        self.is_part = [any(column.cell(row) for column in measures) for row in rows]
        self.levels = {c: level for c in table.columns if (level := _level(c))}
        self.labels = {
            column: [
                label
                for label, is_part in zip(column.names(rows), self.is_part, strict=True)
                if is_part
            ]
            for column in table.columns
            if column in self.levels or column.role == "subsystem"
        }

    def at(self, *levels: str) -> list[WorkingColumn]:
        return [
            c for level in levels for c, own in self.levels.items() if own == level and not c.role
        ]

    def repeats(self, column: WorkingColumn) -> bool:
        labels = self.labels[column]
        return bool(labels and labels[0]) and len(set(labels)) < len(labels)

    def in_runs(self, column: WorkingColumn) -> bool:
        """Whether the rows with one name stand together."""
        return len(list(groupby(self.labels[column]))) == len(set(self.labels[column]))

    def splits(self, column: WorkingColumn, other: WorkingColumn) -> bool:
        """Whether `column` tells apart rows that `other` puts together."""
        pairs = set(zip(self.labels[other], self.labels[column], strict=True))
        return len(pairs) > len(set(self.labels[other]))

    def names_things(self, column: WorkingColumn) -> bool:
        """Whether most of its names are of a kind of equipment, such as a pump."""
        labels = set(self.labels[column])
        return 2 * sum(bool(things_in(label)) for label in labels) > len(labels)

    def titled_as(self, role: str) -> list[WorkingColumn]:
        named = [c for c in self.table.columns if not c.role and named_role(c.parsed)[0] == role]
        named.sort(key=lambda column: named_role(column.parsed)[1])
        if named[1:] and named_role(named[0].parsed) == named_role(named[1].parsed):
            raise InputError(f"there are two {named[1].label} columns. Keep one.")
        fallback = named[:1] if role == "subsystem" else []
        return [column for column in named if column in self.levels] or fallback


def name_columns(table: WorkingTable) -> None:
    names = _Candidates(table)
    if table.request.needs_every_row:
        _name_needed_rows(names)
        return
    subsystem = table.get("subsystem") or _named_subsystem(names) or _repeating_column(names)
    subsystem = subsystem or _from_headings(names) or _one_bank(names) or _one_row_each(names)
    subsystem.role = "subsystem"
    if not table.get("component") and (component := _component(names, subsystem)):
        component.role = "component"


def _name_needed_rows(names: _Candidates) -> None:
    """Each row is a subsystem, so the columns only label it, and no choice of them is wrong."""
    table = names.table
    free = names.at("component", "name", "equipment", "option", "subsystem", "system", "unknown")
    spread = {column: len(set(names.labels[column])) for column in free}
    codes = [column for column in free if "number" in column.facts or "text" not in column.facts]
    broad = [c for c in free if 2 * spread[c] < max(spread.values())]
    broad += filter(names.repeats, names.at("subsystem", "system"))
    free.sort(key=lambda column: (column in broad, column in codes))
    part = table.get("component") or next(iter(free), None)
    groups = (
        c for c in names.at("subsystem", "system", "place") if c is not part and c not in codes
    )
    subsystem = table.get("subsystem") or next(groups, None)
    if subsystem is None and part and not part.is_stated:
        numbers = [c for c in codes if c is not part and names.levels[c] == "component"]
        subsystem, part = part, next(iter(numbers), None) if not names.repeats(part) else None
    if subsystem is None and part is None:
        subsystem = next((c for c in table.columns if not c.role and "text" in c.facts), None)
    if subsystem is None:
        table.columns.append(subsystem := WorkingColumn(len(table.columns), ""))
    subsystem.role = "subsystem"
    if part:
        part.role = "component"


def _component(names: _Candidates, subsystem: WorkingColumn) -> WorkingColumn | None:
    if named := names.titled_as("component"):
        return named[0]
    labels = names.labels.get(subsystem, [])
    parts = list(compress(names.table.rows, names.is_part))
    is_upgrade = names.table.get("installed")  # what to buy is of little use without names
    for column in names.at(
        "component", "option", "name", "equipment", *["unknown"] * bool(is_upgrade)
    ):
        pairs = set(zip(labels, names.labels[column], strict=False))
        if len(pairs) == len(labels) and all(map(column.cell, parts)):
            # Under the usual titles the types stay numbered, because the designs and results
            # that users have stored for such tables refer to those numbers.
            measures = names.table.having(*MEASURES)
            if is_upgrade or UNLISTED in (rank_of(subsystem), min(map(rank_of, measures))):
                return column
            column.reason = f"to name the types, pass {column.flag('component')}"
    return None


def check_counts(subsystem: WorkingColumn, rows: Sequence[TableRow]) -> None:
    sizes = Counter(subsystem.names(rows))
    longest = max(sizes.values())
    # Some rows may be headings or sums, so a count near its limit is left to the model.
    if len(sizes) > MAX_SUBSYSTEMS + 10:
        check_count(len(sizes), "subsystems")
    if longest > MAX_TYPES + 10:
        check_count(longest, "types in a subsystem")


def _named_subsystem(names: _Candidates) -> WorkingColumn | None:
    named = names.titled_as("subsystem") or names.at("subsystem")
    if not named or named[0] not in names.levels:
        return next(iter(named), None)
    chosen = named[0]
    if chosen.parsed.name.replace("-", "").startswith(("subsystem", "stage")):
        return chosen
    for finer in names.at("subsystem", "equipment"):
        if (
            finer is chosen
            or not names.splits(finer, chosen)
            or named_role(finer.parsed)[0] == "component"
        ):
            continue
        is_coarse = names.levels[chosen] == "system"
        if names.repeats(finer) and not names.splits(chosen, finer):
            if is_coarse:
                return finer
            raise _ambiguous(chosen, finer)
        is_tag = "tag" in finer.parsed.name or "number" in finer.meanings
        if (
            is_coarse
            and not is_tag
            and not _is_a_bank(names.table)
            and (len(set(names.labels[chosen])) == 1 or names.at("option"))
        ):
            raise _ambiguous(chosen, finer)
    return chosen


def _ambiguous(one: WorkingColumn, other: WorkingColumn) -> InputError:
    return InputError(
        f"either column {one.label} or {other.label} could name the subsystems. Rows of one "
        f"subsystem are alternatives. Pass {one.flag('subsystem')} or {other.flag('subsystem')}."
    )


def _repeating_column(names: _Candidates) -> WorkingColumn | None:
    """With no header that says so, the subsystems are named by a column whose cells repeat."""
    candidates = names.at(*_LEVELS[1:], "unknown")
    grouping = [column for column in candidates if names.repeats(column)]
    equipment = [
        c for c in names.at("equipment", "component") if "text" in c.facts and c not in grouping
    ]
    several = [column for column in grouping if len(set(names.labels[column])) > 1]
    if not several and (equipment or not grouping):
        return None
    chosen = min(
        several or grouping,
        key=lambda c: (names.levels[c] in ("option", "name"), not names.in_runs(c), c.position),
    )
    for other in several:
        is_finer = names.splits(other, chosen) and not names.splits(chosen, other)
        is_coarse = names.levels[chosen] in ("system", "place")
        is_as_likely = other.position < chosen.position or (
            names.names_things(other) and not names.names_things(chosen)
        )
        if is_finer and is_coarse and names.levels[other] == "equipment":
            chosen = other
        elif names.levels[other] not in ("option", "name", "place") and (
            is_finer or (is_as_likely and names.splits(other, chosen))
        ):
            raise _ambiguous(chosen, other)
    level = names.levels[chosen]
    earlier = [
        column
        for column in equipment
        if column.position < chosen.position and "tag" not in column.parsed.name
    ]
    if (earlier and level != "equipment") or (equipment and level == "place"):
        raise _ambiguous(chosen, (earlier or equipment)[0])
    if level not in ("equipment", "component"):
        if not names.in_runs(chosen):
            raise chosen.not_understood("may name the subsystems", "subsystem")
        warn(f"{names.table.place}: column {chosen.label} is taken to name the subsystems.")
        if level != "system" and not names.names_things(chosen):
            chosen.doubt(
                "it was taken to name the subsystems, because its cells repeat", "subsystem"
            )
    return chosen


def _from_headings(names: _Candidates) -> WorkingColumn | None:
    """If the table begins with a row that is no part, such rows name the subsystems."""
    table = names.table
    if not names.is_part or names.is_part[0]:
        return None
    column = WorkingColumn(len(table.columns), "heading rows")
    measures = tuple(c.position for c in table.having(*MEASURES))
    kept = tuple(c.position for c in table.columns if c.role not in ("", "component"))
    headings = HeadingRows(column.position, measures, kept)
    table.shape = table.shape._replace(heading_rows=headings)
    table.rows = reshaping.with_headings(table.rows, headings)
    table.columns.append(column)
    return column


def _shares_a_load(table: WorkingTable) -> bool:
    """Whether the rows have ratings, and one load is stated for them all."""
    figures = [column for column in table.columns if "numbers" in column.facts]
    loads = [c for c in figures if "demand" in c.facts and c.is_uniform([table.rows])]
    is_loaded = loads or table.captions_speak_of("demand")
    return bool(is_loaded) and any("capacity" in c.facts for c in figures if c not in loads)


def _is_a_bank(table: WorkingTable) -> bool:
    """Whether the rows seem to be units that meet a load together, as generating sets do."""
    if not table.get("installed") or not _shares_a_load(table):
        return False
    return bool(table.get("unavailability")) or not all(map(table.is_installed, table.rows))


def _one_bank(names: _Candidates) -> WorkingColumn | None:
    """A list of generating sets needs no subsystem column, since they all do one job."""
    table = names.table
    named = table.having("component") or names.at(
        "component", "option", "equipment", "name", "unknown"
    )
    if not named or not _is_a_bank(table):
        return None
    named[0].role = "component"
    named[0].doubt("with no subsystem column, all its types were taken to share one job")
    whole = CaptionCell(table.header_row or 0, "system")
    table.columns.append(column := WorkingColumn(-1, "subsystem", caption=whole))
    return column


def _one_row_each(names: _Candidates) -> WorkingColumn:
    """Each row is a stage in series, unless the rows look like alternatives."""
    equipment = names.at("equipment", "component", "system", "name", "unknown", "place")
    equipment.sort(key=lambda column: "text" not in column.facts)
    for column in names.table.columns[: equipment[0].position] if equipment else ():
        labels = list(column.names(names.table.rows[:SAMPLE]))
        is_free = not column.role and "text" in column.facts and "notes" not in column.facts
        if is_free and 1 < len(list(groupby(labels))) == len(set(labels)) < len(labels):
            raise _ambiguous(column, equipment[0])
    if equipment and not (names.at("option") and "text" not in equipment[0].facts):
        # "Pump A" and "Pump B" share a stem, and so may be alternatives.
        stems = [
            re.sub(r"[\W_]+(\w|\d+|type \w+)$|[,(].*| - .*", "", n)
            for n in names.labels[equipment[0]]
        ]
        generic = {"subsystem", "equipment", "system", "component", "unit"}
        numbered = words_of(stems[0] if stems else "").meanings & generic  # "Unit 1", "Unit 2"
        if len(set(stems)) == len(stems) or numbered or len(max(stems, key=len)) < 3:
            names.table.notes.append(
                f"With no subsystem column, each {equipment[0].label} is a subsystem with one type."
            )
            if stems[1:] and _shares_a_load(names.table):
                done = "each row was read as a subsystem in series, which must meet the load alone"
                equipment[0].doubt(done, "subsystem")
            return equipment[0]
    raise InputError(
        f"row {names.table.header_row}: the header has no 'subsystem' column, and the rows "
        'may be alternatives or parts in series. Add one, or pass --column "HEADER=subsystem".'
    )


def check_spellings(column: WorkingColumn, groups: dict[str, list[TableRow]]) -> None:
    """Refuse two spellings of one subsystem, which would put it in series with itself."""
    names: dict[str, str] = {}

    def refuse(name: str, other: str) -> InputError:
        name, other = sorted((name, other), key=lambda own: -groups[own][0].number)
        how = "differs only in case from" if name.casefold() == other.casefold() else "is nearly"
        return InputError(
            f"{column.place(groups[name][0])}: {quoted(name)} {how} {quoted(other)} "
            f"(row {groups[other][0].number}). Spell them alike, or rename one."
        )

    for name in groups:  # compare without case, plurals, punctuation and "(continued)"
        text = re.sub(r"\W*\bcont(inued|d|'d)?\W*$", "", folded(name)) or name
        key = re.sub(
            r"(?<=[^\W\d]{3})s\b|(?<=[^\W\d])[ _.-]+(?=\w)|[\s.,;:*]+$", "", text.strip("*")
        )
        if names.setdefault(key, name) != name:
            raise refuse(name, names[key])
    for key, name in names.items():  # look for two swapped letters, or a doubled one
        for word in re.finditer(r"[a-z]{6,}", key[:60]):
            for at in range(word.start() + 2, word.end() - 1):
                swapped = f"{key[:at]}{key[at + 1]}{key[at]}{key[at + 2 :]}"
                single = key[:at] + key[at + 1 :] if key[at] == key[at - 1] != "i" else key
                for slip in (swapped, single):
                    if slip != key and slip in names and " " not in name[at - 1 : at + 3]:
                        raise refuse(name, names[slip])
