"""Finding columns that belong together: sets that repeat, and units beside their numbers."""

import re
from collections.abc import Sequence

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.arrangements import NUMBER_WORDS
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.quantities import is_unit, money
from rapkit.formats.sheets.reading.columns.rules import likely_role
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import MEASURES
from rapkit.formats.sheets.table import reshaping
from rapkit.formats.sheets.table.shape import ColumnSets, UnitColumn
from rapkit.formats.sheets.titles import SYMBOLS, parse_title
from rapkit.formats.sheets.vocabulary import words_of

_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_COUNTING = {"quantity", "unit", "hot", "component", "redundancy"}
_SYMBOLS = SYMBOLS | {"r": "reliability"}


def stack_sets(table: WorkingTable, titles: list[str]) -> list[str]:
    """Turn sets of columns, as in "R with 1 unit, Cost with 1 unit, R with 2 units", into rows.

    Return the new titles. A set stands for a number of units, a type or a stage. The words that
    tell one set's titles from another's, such as "2", are its tag.
    """
    measured = [title for title in titles if likely_role(title) in MEASURES]
    if (
        len(measured) < 2
        or len(set(map(likely_role, measured))) > 1
        or table.request.columns.keys() & {*measured}
    ):
        return titles
    words = [_tokens(title) for title in measured]
    shared = set(words[0]).intersection(*words)
    tags = [[word for word in own if word not in shared and not _is_marker(word)] for own in words]
    units = [_tokens(parse_title(title).unit) for title in measured]
    if not all(tags) or any(set(tag) & set(unit) for tag, unit in zip(tags, units, strict=True)):
        return titles
    # For each set, from a title without its tag to the column's position.
    sets: list[dict[str, int]] = [{} for _ in tags]
    for position, title in enumerate(titles):
        fitting = [i for i, tag in enumerate(tags) if set(tag) <= set(_tokens(title))]
        if len(fitting) == 1:
            sets[fitting[0]][_without(title, tags[fitting[0]])] = position
    names = [" ".join(str(NUMBER_WORDS.get(word.lower(), word)) for word in tag) for tag in tags]
    if len(sets[0]) < 2 or any(other.keys() != sets[0].keys() for other in sets):
        return titles
    own = [p for p in range(len(titles)) if not any(p in group.values() for group in sets)]
    kind = _title_for_sets(table, measured, names, sets, [titles[p] for p in own])
    table.notes.append(f"Each set of columns ({', '.join(names)}) is read as a row.")
    positions = tuple(tuple(group[stem] for stem in sets[0]) for group in sets)
    by_name = dict(zip(names, positions, strict=True))
    found = ColumnSets(tuple(own), tuple(by_name), tuple(by_name.values()))
    table.shape = table.shape._replace(column_sets=found)
    table.rows = reshaping.stacked(table.rows, found)
    stems = [_SYMBOLS.get(re.sub("(?<=.)_?[ijk]+$", "", stem.lower()), stem) for stem in sets[0]]
    return [*(titles[position] for position in own), kind, *stems]


def _tokens(title: str) -> list[str]:
    return _TOKEN.findall(title)


def _is_marker(word: str) -> bool:
    """Whether a word only introduces a tag, as "with" and "units" do in "R with 2 units"."""
    meanings = words_of(word).meanings
    return word.lower() in ("with", "for", "x", "m", "in") or (
        (len(word) > 1 or word == "n")
        and bool(meanings & {*_COUNTING, "option", "notes", "subsystem"})
    )


def _without(title: str, tag: Sequence[str]) -> str:
    rest = _TOKEN.sub(lambda word: "" if word[0] in tag or _is_marker(word[0]) else word[0], title)
    return " ".join(re.sub(r"[(\[][\W_]*?(?<![%$€£¥])[)\]]", "", rest).split()).strip(" _-–:=,#")


def _title_for_sets(
    table: WorkingTable,
    measured: list[str],
    names: list[str],
    sets: list[dict[str, int]],
    own: list[str],
) -> str:
    """What the sets of columns stand for, as the title of a column."""
    said = words_of(measured[-1]).meanings
    first = words_of(own[0] if own else "").meanings
    rows_are_counts = first & {"quantity", "hot", "standby"} and "subsystem" not in first
    if "subsystem" in said or rows_are_counts:
        return "subsystem"
    if said & {"option", "notes"} or not all(name.isdigit() for name in names):
        return "component"
    if said & _COUNTING - {"component"} or re.search(r"\bm ?=|\d ?x\b|\bx ?\d", measured[-1]):
        return "number of units"
    # Figures that rise from set to set may be those of 1, 2 and 3 units.
    series = (
        [figure(row.at(group[stem])) for group in sets] for row in table.rows for stem in sets[0]
    )
    sizes = ([found.size for found in figures if found] for figures in series)
    if all(values == sorted(set(values)) for values in sizes):
        raise InputError(
            f"columns {quoted(measured[0])} and {quoted(measured[1])} could be for 1 and 2 units, "
            'or for types 1 and 2. Say which in the headers: "R with 2 units", or "R of type 2".'
        )
    return "component"


def join_unit_columns(table: WorkingTable) -> None:
    """Put the cells of a "Unit" or "Currency" column after the numbers that they belong to."""
    for column in table.columns:
        if column.role or (column.title and "unit" not in column.meanings):
            continue
        cells = {cell for cell in column.sample(table.rows) if not is_blank(cell)}
        known = [cell for cell in cells if (is_unit(cell) and not figure(cell)) or "1/" in cell]
        if 2 * len(known) < len(cells) or not known:
            continue
        owners = _owners(table, column, all(map(money, known)))
        if not owners or all(len(cell) == 1 and cell.isupper() for cell in cells):
            continue
        column.ignore(f"the unit of {owners[0].label}")
        column.gives_units = True
        found = UnitColumn(column.position, tuple(owner.position for owner in owners))
        table.shape = table.shape._replace(unit_columns=(*table.shape.unit_columns, found))
        table.rows = reshaping.with_units(table.rows, found)


def _owners(table: WorkingTable, units: WorkingColumn, is_money: bool) -> list[WorkingColumn]:
    """The columns of numbers that a column of units names, or else the one to its left."""
    numeric = [c for c in table.columns if any(map(figure, c.sample(table.rows)[:20]))]
    about = units.meanings - {"unit", "each", "quantity"} | ({"cost"} if is_money else set())
    named = [column for column in numeric if column.meanings & about]
    return named or [column for column in numeric if column.position == units.position - 1]
