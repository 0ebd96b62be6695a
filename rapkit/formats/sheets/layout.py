"""Which rows of a table are the parts list, and which columns hold its numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rapkit.errors import InputError, nearest, quoted, warn
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.resources import CURRENCY_CODES, CURRENCY_SIGNS, UNITS, meaning
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.headers import (
    NOTES,
    OTHER,
    Column,
    Row,
    checked_header,
    columns_of,
    header_score,
    misspelt_role,
    repeated_column,
)
from rapkit.model.parts import MEASURES

RESOURCE = "resource"
_USUAL_RESOURCES = ("cost", "weight", "volume", "power")
_UNIT = re.compile(rf"[(\[].*[)\]]|[%{CURRENCY_SIGNS}]|{UNITS}|{CURRENCY_CODES}", re.IGNORECASE)
_RULE_WORDS = re.compile(r"\b(required|needed|stock|available|components|units)\b")
_SENTENCE = re.compile(r":|^\*|\.$|( \S+){3}")
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    rows: list[Row]
    roles: dict[str, Column]
    resources: list[Column]


def layout_of(rows: Sequence[Row], wanted: Sequence[str], place: str) -> Layout:
    """`wanted` are the resources that the user has named, which must not pass for notes."""
    header = checked_header(rows)
    start = rows.index(header)
    body = [row for row in rows[start + 1 :] if row.cells != header.cells]
    if body and header_score(body[0])[0] and not any(map(figure, body[0].cells)):
        header = _joined(header, body.pop(0))
    width = max(len(row.cells) for row in rows[start:])
    columns = columns_of(header, None, width)
    if body and _is_units(body[0], columns):
        columns = columns_of(header, body.pop(0), width)
    roles = {column.role: column for column in columns if column.role not in (NOTES, OTHER)}
    check_count(len({row.at(roles["subsystem"].position) for row in body} - {""}), "subsystems")
    _check_title(rows[:start], roles)
    body = _without_remarks(body, roles, place)
    parts = [row for row in body if any(row.at(roles[m].position) for m in MEASURES if m in roles)]
    if not body:
        raise InputError(
            f"there are no rows under the header (row {header.number}). Add the parts."
        )
    others = [column for column in columns if column.role in (NOTES, OTHER)]
    filled = [c for c in others if c.title or any(row.at(c.position) for row in body)]
    _check_alignment(header, body, columns)
    meanings = {meaning(name) for name in wanted}
    resources = [column for column in filled if _is_resource(column, parts, meanings, place)]
    check_count(len(resources), "resources")
    if ignored := [column.label for column in filled if column not in resources]:
        warn(f"{place}: ignoring {'columns' if ignored[1:] else 'column'} {', '.join(ignored)}.")
    return Layout(body, roles, _named(resources, header))


def _joined(upper: Row, lower: Row) -> Row:
    """One header from two rows, the lower of which holds names or units."""
    titles = [
        f"{above} ({below.strip('()[]')})" if above and _UNIT.fullmatch(below) else below or above
        for above, below in zip_longest(upper.cells, lower.cells, fillvalue="")
    ]
    return Row(lower.number, titles)


def _is_units(row: Row, columns: Sequence[Column]) -> bool:
    """A row such as "-, -, %, USD, kg" under the header."""
    names = [row.at(c.position) for c in columns if c.role in ("subsystem", "component")]
    return all(
        re.fullmatch(r"[-–]?|[(\[].*[)\]]|units?", name.lower()) for name in names
    ) and not any(map(figure, row.cells))


def _check_title(rows: Sequence[Row], roles: dict[str, Column]) -> None:
    for row in rows:
        stated = any(figure(row.at(roles[m].position)) for m in MEASURES if m in roles)
        named = [row.at(roles[key].position) for key in ("subsystem", "component") if key in roles]
        if stated and all(named):
            raise InputError(f"row {row.number} looks like a part. Move it below the header.")


def _without_remarks(rows: list[Row], roles: dict[str, Column], place: str) -> list[Row]:
    """The rows less comments, totals and footnotes, none of which states a reliability."""
    measures = [roles[measure].position for measure in MEASURES if measure in roles]
    last = max((row.number for row in rows if any(map(row.at, measures))), default=0)
    kept, skipped = [], []
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        first = next(filter(None, row.cells))
        component = row.at(roles["component"].position) if "component" in roles else None
        is_total = _TOTAL.fullmatch(first.rstrip(": ")) is not None
        if any(figure(row.at(position)) for position in measures):
            is_remark = is_total and component == "" and row.number == last
        elif following and not following.at(roles["subsystem"].position) and row.number < last:
            is_remark = False  # it may name the subsystem of the rows below
        elif is_total:
            is_remark = component in (None, "", first)
        else:
            is_footnote = row.number > last and not component and _SENTENCE.search(first)
            is_remark = bool(first[0] == "#" or is_footnote) and not any(map(figure, row.cells))
        if is_remark:
            skipped.append(f"{row.number} ({quoted(str(first))})")
        else:
            kept.append(row)
    if skipped:
        more = f" and {len(skipped) - 5} more" if skipped[5:] else ""
        warn(f"{place}: no part is on row {', '.join(skipped[:5])}{more}; taken as a remark.")
    return kept


def _check_alignment(header: Row, rows: Sequence[Row], columns: Sequence[Column]) -> None:
    """An unquoted 1,234 or 2,5 pushes the cells after it one column to the right."""
    named = [column for column in columns if column.title]
    suspects = [(c, rows) for c in columns[named[0].position :] if not c.title]
    # A pushed number can also land in a last column that is usually empty, or text.
    usual = max(len(header.cells), Counter(len(row.cells) for row in rows).most_common(1)[0][0])
    longer = [row for row in rows if len(row.cells) > usual]
    if longer and not all(figure(row.at(named[-1].position)) for row in rows):
        suspects.append((named[-1], longer))
    for column, among in suspects:
        for row in among:
            if (cell := row.at(column.position)) and figure(cell):
                raise InputError(
                    f"{column.place(row)}: the row has more cells than the header names. "
                    "Put quotes round a number that holds a comma, or give the column a name."
                )


def _is_resource(column: Column, parts: Sequence[Row], wanted: set[str], place: str) -> bool:
    if not column.title:
        return False
    if meaning(column.title) in wanted:
        return True
    if column.role == NOTES:
        return False
    cells = [(row, row.at(column.position)) for row in parts]
    if meaning(column.title) in _USUAL_RESOURCES or nearest(column.name, wanted, cutoff=0.8):
        return True
    if role := misspelt_role(column):
        raise InputError(f"unknown column {column.label}. Did you mean {role!r}?")
    faulty = [row for row, cell in cells if not figure(cell)]
    if 0 < len(faulty) < len(cells):
        warn(f"{place}: {column.place(faulty[0])} is not a number, so this is no resource.")
    if not faulty and _RULE_WORDS.search(column.name.replace("_", " ")):
        warn(
            f"{place}: column {column.label} is read as a resource. If it is a rule, name it "
            "required, stock, min components or max components."
        )
    return not faulty


def _named(columns: Sequence[Column], header: Row) -> list[Column]:
    """A resource keeps its unit only where that tells it from another."""
    times = Counter(column.name for column in columns)
    named = [
        c._replace(role=RESOURCE, name=c.name if times[c.name] == 1 else c.title.lower())
        for c in columns
    ]
    for name, count in Counter(column.name for column in named).items():
        if count > 1:
            raise repeated_column(header, name)
    return named
