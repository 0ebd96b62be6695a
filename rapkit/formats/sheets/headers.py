"""Finding a table's header, which may take two or three rows, and making columns of it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from rapkit.errors import InputError, nearest, quoted, unknown
from rapkit.formats.sheets.cells import figure, is_blank
from rapkit.formats.sheets.grid import MAX_COLUMNS, MAX_TITLE_ROWS, Row, check_size, check_width
from rapkit.formats.sheets.headings import bare_name, heading_of, squeezed
from rapkit.formats.sheets.quantities import is_unit
from rapkit.formats.sheets.roles import MEASURES, NAMES, likely_role, stated_role, usual
from rapkit.formats.sheets.table import Column, Table

_LONGEST_TITLE = 120
_NAMING = {"subsystem", "equipment", "component", "option", "system", "name"}


def _is_known(cell: str) -> bool:
    heading = heading_of(cell)
    return bool(usual(heading)[0] or (heading.meanings and len(heading.unknown) < 3))


def _titles(row: Row) -> list[str]:
    cells = dict.fromkeys(row.cells[:MAX_COLUMNS])
    return [c for c in cells if 0 < len(c) <= _LONGEST_TITLE and not figure(c)]


def header_score(row: Row, stated: Mapping[str, str] | None = None) -> tuple[bool, int]:
    """Whether a row will do as the header, and how much it looks like one."""
    titles = _titles(row)
    given = {_key(title): stated_role(role)[0] for title, role in (stated or {}).items()}
    roles = {title: given.get(_key(title)) or likely_role(title) for title in titles}
    known = sum(bool(roles[title]) or _is_known(title) for title in titles)
    is_wide = sum(map(bool, row.cells)) > 1
    return is_wide and not set(roles.values()).isdisjoint(MEASURES), known


def _key(title: object) -> str:
    return squeezed(bare_name(str(title)))


def likeliest_header(rows: Iterable[Row], stated: Mapping[str, str]) -> tuple[int, bool, int]:
    """The header's index and score. A title can speak of reliability too, but names less."""
    first = list(islice(rows, MAX_TITLE_ROWS))
    best = (0, False, 0)
    for index, row in enumerate(first):
        if best[1] and sum(bool(figure(cell)) for cell in row.cells[:MAX_COLUMNS]) > 1:
            break  # the parts have begun
        will_do, known = header_score(row, stated)
        will_do &= known > 1 or not any(map(figure, row.cells))
        if (will_do, known) > best[1:]:
            best = (index, will_do, known)
    return best


def split_at_header(table: Table, rows: list[Row]) -> list[str]:
    """The columns' titles. The rows above them become remarks, and those below the table's rows."""
    if not rows:
        raise InputError("the table is empty. Check that it was saved.")
    stated = table.request.columns
    check_width(max(len(row.cells) for row in rows))
    start, will_do, known = likeliest_header(rows, stated)
    if not will_do and (turned := _turned(rows, stated)):
        table.reading.notes.append("Each column is a part, so rows and columns are swapped.")
        rows, start = turned, 0
    elif not known or (not will_do and any(map(figure, rows[start].cells))):
        raise InputError(
            "there is no header. Begin the table with a row such as "
            'subsystem,component,reliability,cost, or name its columns with --column "HEADER=ROLE".'
        )
    end = start + 1
    width = max(len(row.cells) for row in rows[start:])
    check_size(0, width * (len(rows) - start))
    titles = [rows[start].at(position) for position in range(width)]
    if start and _is_upper(rows[start - 1], titles, rows[start].number):
        start -= 1
        titles = _joined([rows[start].at(position) for position in range(width)], titles)
    while end < min(len(rows), start + 3) and _is_lower(rows[end], titles):
        titles = _joined(titles, [rows[end].at(position) for position in range(width)])
        end += 1
    repeats = [row.cells for row in rows[start:end]]
    table.remarks = rows[:start]
    table.rows = [row for row in rows[end:] if row.cells not in repeats]
    table.reading.header_row = rows[start].number
    return titles


def _turned(rows: Sequence[Row], stated: Mapping[str, str]) -> list[Row]:
    """A data sheet lists the properties down its first column, and has a column a part."""
    wide = [row for row in rows[:MAX_TITLE_ROWS] if sum(map(bool, row.cells)) > 1]
    if not wide or len(rows) > MAX_TITLE_ROWS:
        return []
    left = min(next(i for i, cell in enumerate(row.cells) if cell) for row in wide)
    will_do = header_score(Row(0, [row.at(left) for row in wide]), stated)[0]
    measured = (row for row in wide if likely_role(row.at(left)) in MEASURES)
    if not will_do or not any(figure(row.cells[-1]) for row in measured):
        return []
    turned = [
        Row(position + 1, [row.at(position) for row in wide])
        for position in range(left, max(len(row.cells) for row in wide))
    ]
    others = [row for row in rows if row not in wide]
    return [row for row in turned if any(row.cells)] + others


def _is_upper(row: Row, titles: Sequence[str], number: int) -> bool:
    """A row of group titles, such as "Weibull" over "shape" and "scale"."""
    cells = [(position, cell) for position, cell in enumerate(row.cells) if cell]
    if row.number != number - 1 or any(len(cell) > 40 or ":" in cell for _, cell in cells):
        return False
    first = next(position for position, title in enumerate(titles) if title)
    fills_a_gap = len(cells) > 1 and any(p < len(titles) and not titles[p] for p, _ in cells)
    repeats = len(set(titles) - {""}) < sum(map(bool, titles))
    if any(figure(cell) for _, cell in cells) and not repeats:
        return False
    return fills_a_gap or repeats or cells[0][0] > first or row.at(first) == titles[first]


def _is_lower(row: Row, titles: Sequence[str]) -> bool:
    """A row of units, such as "-, -, %, USD, kg", or of titles under a group's."""
    cells = [(title, row.at(position)) for position, title in enumerate(titles)]
    if any(figure(cell) and not _is_unit_cell(cell) for _, cell in cells):
        return False
    for title, cell in cells:
        is_name = usual(heading_of(title))[0] in NAMES or heading_of(title).meanings & _NAMING
        is_label = re.fullmatch(r"(?i)[(\[].*[)\]]|units?|text|name|einheit", cell)
        if is_name and not likely_role(title) and not (is_blank(cell) or is_label or cell == title):
            return header_score(row)[0]
    return any(cell for title, cell in cells if likely_role(title) or not title) or any(
        _is_unit_cell(cell) for _, cell in cells[1:]
    )


def _is_unit_cell(cell: str) -> bool:
    found = figure(cell)
    is_number = found and not re.match(r"1 ?/|10 ?[\^⁻⁰-⁹³]|'000|(?i:1e[-+]?\d+) ?[^\d]", cell)
    return not is_number and is_unit(cell.strip("()[] "))


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """One title from two. A group's title reaches right, over the columns that have none."""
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
    own, shared = heading_of(title), heading_of(group)
    if shared.units and not own.units:
        return False
    if own.meanings & {"cost", "weight", "volume", "power", "resource", *_NAMING}:
        return True
    changes = {"weibull", "erlang", "switch", "standby", "dormant", "common_cause", "repair"}
    if shared.meanings & changes:
        return False
    return likely_role(title) in MEASURES or not shared.meanings or bool(shared.unknown)


def columns_of(titles: Sequence[str], stated: Mapping[str, str]) -> list[Column]:
    """A column for each title, with the role that --column gives it."""
    columns = [Column(position, heading_of(title)) for position, title in enumerate(titles)]
    for title, text in stated.items():
        column = _titled(str(title), columns)
        column.role, unit = stated_role(text)
        column.is_stated = True
        if unit:
            column.heading = column.heading._replace(units=(unit,), aside="")
    return columns


def _titled(title: str, columns: Sequence[Column]) -> Column:
    for key in (lambda text: " ".join(text.split()), squeezed, _key):
        matches = [column for column in columns if key(column.heading.title) == key(title)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"--column {quoted(title)} could mean column {matches[0].position + 1} or "
                f"{matches[1].position + 1}. Give its full header, or its number."
            )
    if re.fullmatch("[0-9]{1,4}", title) and 0 < int(title) <= len(columns):
        return columns[int(title) - 1]
    raise unknown("column", title, filter(None, (column.heading.title for column in columns)))


def missing_measure(table: Table) -> InputError:
    free = [c for c in table.columns if not c.role and not c.facts & {"harmless", "used", "text"}]
    match = nearest("reliability", [column.heading.title for column in free])
    guesses = [(c, "reliability") for c in free if c.heading.title == match] + [
        (column, role)
        for fact, role in (("per_time", "failure_rate"), ("timed", "mtbf"), ("fractions", "ROLE"))
        for column in free
        if column.facts >= {fact, "numbers"}
    ]
    cure = 'Add one, or name it with --column "HEADER=reliability" (or mtbf, or failure_rate).'
    if guesses:
        cure = f"Is {guesses[0][0].label} meant? Pass {guesses[0][0].flag(guesses[0][1])}."
    return InputError(
        f"row {table.reading.header_row}: the header has no 'reliability' column. {cure}"
    )
