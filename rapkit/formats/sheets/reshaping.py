"""Other shapes of table, made into one row a part."""

import re
from collections.abc import Sequence

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.arrangements import NUMBER_WORDS
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.grid import Native, Row
from rapkit.formats.sheets.headings import heading_of, words_of
from rapkit.formats.sheets.quantities import is_unit, money
from rapkit.formats.sheets.roles import MEASURES, likely_role
from rapkit.formats.sheets.table import IGNORE, Column, Table

_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_COUNTING = {"quantity", "unit", "hot", "component", "redundancy"}
_SYMBOLS = {"c": "cost", "w": "weight", "r": "reliability"}


def stacked(table: Table, titles: list[str]) -> list[str]:
    """Turn sets of columns, as in "R with 1 unit, Cost with 1 unit, R with 2 units", into rows.

    Gives the new titles. A set stands for a number of units, for a type or for a stage.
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
    if not all(tags) or any(
        word in _tokens(heading_of(t).unit)
        for t, tag in zip(measured, tags, strict=True)
        for word in tag
    ):
        return titles
    sets: list[dict[str, int]] = [{} for _ in tags]
    for position, title in enumerate(titles):
        fitting = [i for i, tag in enumerate(tags) if set(tag) <= set(_tokens(title))]
        if len(fitting) == 1:
            sets[fitting[0]][_without(title, tags[fitting[0]])] = position
    names = [" ".join(str(NUMBER_WORDS.get(word.lower(), word)) for word in tag) for tag in tags]
    if len(sets[0]) < 2 or any(other.keys() != sets[0].keys() for other in sets):
        return titles
    own = [p for p in range(len(titles)) if not any(p in group.values() for group in sets)]
    kind = _kind(table, measured, names, sets, [titles[p] for p in own])
    table.reading.notes.append(f"Each set of columns ({', '.join(names)}) is read as a row.")
    table.rows = [
        new for row in table.rows for new in _rows_of(row, own, dict(zip(names, sets, strict=True)))
    ]
    stems = [_SYMBOLS.get(stem.lower(), stem) for stem in sets[0]]
    return [*(titles[position] for position in own), kind, *stems]


def _tokens(title: str) -> list[str]:
    return _TOKEN.findall(title)


def _is_marker(word: str) -> bool:
    meanings = words_of(word).meanings
    return word.lower() in ("with", "for", "x", "m", "in") or (
        (len(word) > 1 or word == "n")
        and bool(meanings & {*_COUNTING, "option", "notes", "subsystem"})
    )


def _without(title: str, tag: Sequence[str]) -> str:
    rest = _TOKEN.sub(lambda word: "" if word[0] in tag or _is_marker(word[0]) else word[0], title)
    return " ".join(re.sub(r"[(\[][\W_]*?(?<![%$€£¥])[)\]]", "", rest).split()).strip(" _-–:=,#")


def _kind(
    table: Table, measured: list[str], names: list[str], sets: list[dict[str, int]], own: list[str]
) -> str:
    """What the sets of columns stand for, as a header."""
    said = words_of(measured[-1]).meanings
    down = [words_of(title).meanings for title in own]
    if "subsystem" in said or (
        down and down[0] & {"quantity", "hot"} and "subsystem" not in down[0]
    ):
        return "subsystem"
    if said & {"option", "notes"} or not all(name.isdigit() for name in names):
        return "component"
    if said & _COUNTING - {"component"} or re.search(r"\bm ?=|\d ?x\b|\bx ?\d", measured[-1]):
        return "number of units"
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


def _rows_of(row: Row, own: list[int], sets: dict[str, dict[str, int]]) -> list[Row]:
    stems, shared = list(next(iter(sets.values()))), [row.at(position) for position in own]
    parts = {name: [row.at(group[stem]) for stem in stems] for name, group in sets.items()}
    filled = [
        [*shared, name, *part] for name, part in parts.items() if not all(map(is_blank, part))
    ]
    return [Row(row.number, cells) for cells in filled or [shared]]


def join_unit_columns(table: Table) -> None:
    """Put the cells of a "Unit" or "Currency" column after the numbers that they belong to."""
    for column in table.columns:
        if column.role or (column.heading.title and "unit" not in column.heading.meanings):
            continue
        cells = {cell for cell in column.sample(table.rows) if not is_blank(cell)}
        known = [cell for cell in cells if (is_unit(cell) and not figure(cell)) or "1/" in cell]
        if 2 * len(known) < len(cells) or not known:
            continue
        owners = _owners(table, column, all(map(money, known)))
        if not owners or all(len(cell) == 1 and cell.isupper() for cell in cells):
            continue
        column.role, column.note = IGNORE, f"the unit of {owners[0].label}"
        column.is_stated = True
        for index, row in enumerate(table.rows):
            unit, joined = column.cell(row), list(row.cells)
            for owner in owners if not is_blank(unit) else ():
                cell = owner.cell(row)
                if (found := figure(cell)) and (not found.unit or isinstance(cell, Native)):
                    number = cell.partition(" ")[0] if found.unit else cell
                    text = f"{number} {found.unit * (found.unit == '%')}{re.sub('^1/', '/', unit)}"
                    joined[owner.position] = type(cell)(text) if is_unit(unit) else text
            table.rows[index] = row._replace(cells=joined)


def _owners(table: Table, units: Column, is_money: bool) -> list[Column]:
    numeric = [c for c in table.columns if any(map(figure, c.sample(table.rows)[:20]))]
    about = units.heading.meanings - {"unit", "each", "quantity"} | (
        {"cost"} if is_money else set()
    )
    named = [column for column in numeric if column.heading.meanings & about]
    return named or [column for column in numeric if column.position == units.position - 1]
