"""How a grid is laid out: where its header is, and how its other rows become one row a part."""

from typing import NamedTuple, TypeAlias

# A row's number in the file, and which of the rows that were made from that one it is.
RowKey: TypeAlias = tuple[int, int]


class ColumnSets(NamedTuple):
    """Columns that repeat, as in "R of type 1, Cost of type 1, R of type 2". A set is a row."""

    shared: tuple[int, ...]  # the positions of the columns that are in no set
    names: tuple[str, ...]
    positions: tuple[tuple[int, ...], ...]  # of each set's columns


class UnitColumn(NamedTuple):
    """A column such as "Unit" or "Currency", whose cells belong after the numbers in others."""

    position: int
    owners: tuple[int, ...]


class HeadingRows(NamedTuple):
    """Rows that name the subsystem of the parts below. The names go into a column of their own."""

    position: int  # of that new column
    measures: tuple[int, ...]  # a row with these columns empty is a heading
    kept: tuple[int, ...]  # the columns in which a heading may state a rule


class LeftOut(NamedTuple):
    """A row that gives no component."""

    row: RowKey
    reason: str
    label: str = ""  # its first words, to recognise it by
    is_part: bool = True  # then the subsystem's name and rules in it pass to the next row


class Shape(NamedTuple):
    is_swapped: bool = False  # each column of the grid is a part
    rows_above: int = 0  # how many rows that are not empty stand above the header
    header: tuple[tuple[str, ...], ...] = ()  # the cells of the header's rows
    column_sets: ColumnSets | None = None
    unit_columns: tuple[UnitColumn, ...] = ()
    heading_rows: HeadingRows | None = None
    limit_rows: tuple[RowKey, ...] = ()  # the last of them gives the limits
