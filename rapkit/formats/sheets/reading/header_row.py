"""Finding a table's header, which may take two or three rows, and the title of each column."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.grid.rows import (
    MAX_COLUMNS,
    MAX_TITLE_ROWS,
    Row,
    check_size,
    check_width,
)
from rapkit.formats.sheets.quantities import is_unit
from rapkit.formats.sheets.reading.columns.rules import likely_role, named_role
from rapkit.formats.sheets.reading.working import WorkingTable
from rapkit.formats.sheets.roles import MEASURES, NAMES, stated_role
from rapkit.formats.sheets.table import reshaping
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.table.shape import Shape
from rapkit.formats.sheets.titles import parse_title, title_key

_LONGEST_TITLE = 120
_NAMING = {"subsystem", "equipment", "component", "option", "system", "name"}


def _is_known(cell: str) -> bool:
    parsed = parse_title(cell)
    return bool(named_role(parsed)[0] or (parsed.meanings and len(parsed.unknown) < 3))


def _titles(row: Row) -> list[str]:
    cells = dict.fromkeys(row.cells[:MAX_COLUMNS])
    return [c for c in cells if 0 < len(c) <= _LONGEST_TITLE and not figure(c)]


def header_score(row: Row, stated: Mapping[str, str]) -> tuple[bool, int]:
    """Whether a row could be the header, and how many of its titles are known."""
    titles = _titles(row)
    given = {title_key(title): stated_role(role)[0] for title, role in stated.items()}
    roles = {title: given.get(title_key(title)) or likely_role(title) for title in titles}
    known = sum(bool(roles[title]) or _is_known(title) for title in titles)
    is_wide = sum(map(bool, row.cells)) > 1
    return is_wide and not set(roles.values()).isdisjoint(MEASURES), known


def _likeliest_header(rows: Iterable[Row], stated: Mapping[str, str]) -> tuple[int, bool, int]:
    """The header's index and score. A caption may mention reliability, but scores lower."""
    best = (0, False, 0)
    for index, row in enumerate(islice(rows, MAX_TITLE_ROWS)):
        if best[1] and sum(bool(figure(cell)) for cell in row.cells[:MAX_COLUMNS]) > 1:
            break  # the parts have begun
        is_header, known = header_score(row, stated)
        is_header &= known > 1 or not any(map(figure, row.cells))
        if (is_header, known) > best[1:]:
            best = (index, is_header, known)
    return best


def find_header(table: WorkingTable, rows: list[Row]) -> list[str]:
    """Return the columns' titles, and give the table the rows above and below them."""
    if not rows:
        raise InputError("the table is empty. Check that it was saved.")
    stated = table.request.columns
    check_width(max(len(row.cells) for row in rows))
    start, is_header, known = _likeliest_header(rows, stated)
    if is_swapped := not is_header and _is_swapped(rows, stated):
        table.notes.append("Each column is a part, so rows and columns are swapped.")
        rows, start = reshaping.swapped(rows), 0
    elif not known or (not is_header and any(map(figure, rows[start].cells))):
        raise InputError(
            "there is no header. Begin the table with a row such as "
            'subsystem,component,reliability,cost, or name its columns with --column "HEADER=ROLE".'
        )
    end = start + 1
    width = max(len(row.cells) for row in rows[start:])
    check_size(0, width * (len(rows) - start))
    titles = [rows[start].at(position) for position in range(width)]
    if start and _continues_above(rows[start - 1], titles, rows[start].number):
        start -= 1
        titles = _joined([rows[start].at(position) for position in range(width)], titles)
    while end < min(len(rows), start + 3) and _continues_below(rows[end], titles):
        titles = _joined(titles, [rows[end].at(position) for position in range(width)])
        end += 1
    header = tuple(tuple(map(str, row.cells)) for row in rows[start:end])
    table.shape = Shape(is_swapped, start, header)
    table.captions = [TableRow(*row) for row in rows[:start]]
    table.rows = reshaping.below_header(rows, table.shape)
    table.header_row = rows[start].number
    return titles


def _is_swapped(rows: Sequence[Row], stated: Mapping[str, str]) -> bool:
    """Whether the titles run down the first column, as in a data sheet with a column a part."""
    wide, left = reshaping.wide_rows(rows)
    measured = (row for row in wide if likely_role(row.at(left)) in MEASURES)
    return (
        len(rows) <= MAX_TITLE_ROWS
        and header_score(Row(0, [row.at(left) for row in wide]), stated)[0]
        and any(figure(row.cells[-1]) for row in measured)
    )


def _continues_above(row: Row, titles: Sequence[str], number: int) -> bool:
    """Whether a row holds the titles of groups, such as "Weibull" over "shape" and "scale"."""
    cells = [(position, cell) for position, cell in enumerate(row.cells) if cell]
    if row.number != number - 1 or any(len(cell) > 40 or ":" in cell for _, cell in cells):
        return False
    first = next(position for position, title in enumerate(titles) if title)
    fills_a_gap = len(cells) > 1 and any(p < len(titles) and not titles[p] for p, _ in cells)
    repeats = len(set(titles) - {""}) < sum(map(bool, titles))
    if any(figure(cell) for _, cell in cells) and not repeats:
        return False
    return fills_a_gap or repeats or cells[0][0] > first or row.at(first) == titles[first]


def _continues_below(row: Row, titles: Sequence[str]) -> bool:
    """Whether a row holds units, such as "-, -, %, USD, kg", or the titles under a group's."""
    cells = [(title, row.at(position)) for position, title in enumerate(titles)]
    if any(figure(cell) and not _is_unit_cell(cell) for _, cell in cells):
        return False
    for title, cell in cells:
        is_name = (
            named_role(parse_title(title))[0] in NAMES or parse_title(title).meanings & _NAMING
        )
        is_label = re.fullmatch(r"(?i)[(\[].*[)\]]|units?|text|name|einheit", cell)
        if is_name and not likely_role(title) and not (is_blank(cell) or is_label or cell == title):
            return header_score(row, {})[0]
    return any(cell for title, cell in cells if likely_role(title) or not title) or any(
        _is_unit_cell(cell) for _, cell in cells[1:]
    )


def _is_unit_cell(cell: str) -> bool:
    found = figure(cell)
    is_number = found and not re.match(r"1 ?/|10 ?[\^⁻⁰-⁹³]|'000|(?i:1e[-+]?\d+) ?[^\d]", cell)
    return not is_number and is_unit(cell.strip("()[] "))


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Join two rows of titles. A group's title also covers the columns to its right with none."""
    times, titles, group = Counter(lower), [], ""
    for above, below in zip(upper, lower, strict=True):
        inner = below.strip("()[] ")
        is_aside = above and _is_unit_cell(below) and (inner.lower() != "min" or _is_timed(above))
        group = above or (group if below and not is_aside else "")
        if above == below or is_blank(inner):
            titles.append(above)
            group = ""
        elif above and (is_aside or inner != below):
            titles.append(f"{above} ({inner})")
        elif times[below] == 1 and _stands_alone(below, group):
            titles.append(below)
        else:
            titles.append(f"{group} {below}".strip())
    return titles


def _is_timed(title: str) -> bool:
    return likely_role(title) in ("mttr", "mtbf", "mission_time")


def _stands_alone(title: str, group: str) -> bool:
    """Whether a title says all there is to say without its group's."""
    own, shared = parse_title(title), parse_title(group)
    if shared.units and not own.units:
        return False
    if own.meanings & {"cost", "weight", "volume", "power", "resource", *_NAMING}:
        return True
    changes = {"weibull", "erlang", "switch", "standby", "dormant", "common_cause", "repair"}
    if shared.meanings & changes:
        return False
    return likely_role(title) in MEASURES or not shared.meanings or bool(shared.unknown)
