"""The steps from a grid to one row a part. Each follows a piece of a `Shape`."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

from rapkit.errors import InputError
from rapkit.formats.sheets.cells import Native, figure, is_blank
from rapkit.formats.sheets.grid.rows import MAX_TITLE_ROWS, Row
from rapkit.formats.sheets.quantities import is_unit
from rapkit.formats.sheets.roles import OF_A_SUBSYSTEM, OF_THE_PROBLEM
from rapkit.formats.sheets.table.contents import AnyColumn, Table, TableRow
from rapkit.formats.sheets.table.shape import (
    ColumnSets,
    HeadingRows,
    LeftOut,
    RowKey,
    Shape,
    UnitColumn,
)


def fill(
    table: Table[AnyColumn], grid: Sequence[Row], shape: Shape, left_out: Sequence[LeftOut]
) -> None:
    """Give a table, which has its columns, the rows that a grid holds in this shape."""
    rows = below_header(swapped(grid) if shape.is_swapped else grid, shape)
    if shape.column_sets:
        rows = stacked(rows, shape.column_sets)
    table.limits = next((row for row in rows if row.key in shape.limit_rows[-1:]), None)
    rows = without(rows, {*shape.limit_rows, *(out.row for out in left_out if not out.is_part)})
    for column in shape.unit_columns:
        rows = with_units(rows, column)
    table.rows = with_headings(rows, shape.heading_rows) if shape.heading_rows else rows
    drop_parts(table, {out.row for out in left_out if out.is_part})


def wide_rows(grid: Sequence[Row]) -> tuple[list[Row], int]:
    """The first rows that have several cells, and the position at which the leftmost begins."""
    wide = [row for row in grid[:MAX_TITLE_ROWS] if sum(map(bool, row.cells)) > 1]
    starts = (next(i for i, cell in enumerate(row.cells) if cell) for row in wide)
    return wide, min(starts, default=0)


def swapped(grid: Sequence[Row]) -> list[Row]:
    """Make rows of the columns. Titles and footnotes, which have one cell, follow as they are."""
    wide, left = wide_rows(grid)
    positions = range(left, max((len(row.cells) for row in wide), default=0))
    rows = [Row(position + 1, [row.at(position) for row in wide]) for position in positions]
    return [row for row in rows if any(row.cells)] + [row for row in grid if row not in wide]


def below_header(grid: Sequence[Row], shape: Shape) -> list[TableRow]:
    """The rows under the header, without those that repeat it."""
    end = shape.rows_above + len(shape.header)
    header = [row.cells for row in grid[shape.rows_above : end]]
    if not header or tuple(map(tuple, header)) != shape.header:
        raise InputError("the header is not the one that the reading was made for. Read it afresh.")
    rows = [TableRow(*row) for row in grid[end:] if row.cells not in header]
    return list(_told_apart(rows)) if shape.is_swapped else rows


def _told_apart(rows: Iterable[TableRow]) -> Iterator[TableRow]:
    seen = Counter[int]()
    for row in rows:
        yield row._replace(piece=seen[row.number])
        seen[row.number] += 1


def stacked(rows: Sequence[TableRow], sets: ColumnSets) -> list[TableRow]:
    """A row for each set that is filled in: the shared cells, the set's name, and its own cells."""
    stack = []
    for row in rows:
        shared = [row.at(position) for position in sets.shared]
        filled = [
            [*shared, name, *map(row.at, positions)]
            for name, positions in zip(sets.names, sets.positions, strict=True)
            if not all(is_blank(row.at(position)) for position in positions)
        ]
        stack += [TableRow(row.number, cells) for cells in filled or [shared]]
    return list(_told_apart(stack))


def without(rows: list[TableRow], keys: Collection[RowKey]) -> list[TableRow]:
    return [row for row in rows if row.key not in keys] if keys else rows


def with_units(rows: Sequence[TableRow], column: UnitColumn) -> list[TableRow]:
    """Put the cells of a column of units after the numbers that they belong to."""
    joined = []
    for row in rows:
        unit, cells = row.at(column.position), list(row.cells)
        for position in column.owners if not is_blank(unit) else ():
            cell = row.at(position)
            if (found := figure(cell)) and (not found.unit or isinstance(cell, Native)):
                number = cell.partition(" ")[0] if found.unit else cell
                percent = "%" if found.unit == "%" else ""
                text = f"{number} {percent}{unit[1:] if unit.startswith('1/') else unit}"
                cells[position] = type(cell)(text) if is_unit(unit) else text
        joined.append(row._replace(cells=cells))
    return joined


def with_headings(rows: Sequence[TableRow], headings: HeadingRows) -> list[TableRow]:
    """Move the name in each heading row into the column of subsystems."""
    named = []
    for row in rows:
        if not any(map(row.at, headings.measures)):
            name = next((cell for cell in row.cells if cell and not figure(cell)), "")
            cells = [
                row.at(position) if position in headings.kept and row.at(position) != name else ""
                for position in range(headings.position)
            ]
            row = row._replace(cells=[*cells, name])
        named.append(row)
    return named


def drop_parts(table: Table[AnyColumn], keys: Collection[RowKey]) -> None:
    """Take out some parts' rows. The subsystem's name and rules in them pass to its next row."""
    if not keys:
        return
    subsystem = table.having("subsystem")[0]
    shared = table.having("subsystem", *OF_A_SUBSYSTEM, *OF_THE_PROBLEM)
    kept, name, carried = [], "", dict[int, str]()
    for row in table.rows:
        if subsystem.cell(row) not in ("", name):
            name, carried = subsystem.cell(row), {}
        if row.key in keys:
            carried |= {c.position: c.cell(row) for c in shared if c.cell(row) and not c.caption}
            continue
        if carried:
            cells = [row.at(p) or carried.get(p, "") for p in range(len(table.columns))]
            row, carried = row._replace(cells=cells), {}
        kept.append(row)
    table.rows = kept
