"""The steps of guessing, in their order, from a grid to a `Reading`."""

import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from rapkit.errors import InputError
from rapkit.formats.documents.syntax import check_count
from rapkit.formats.sheets.cells import COMMA, POINT, Native, figure, marks_shown
from rapkit.formats.sheets.grid.rows import Grid
from rapkit.formats.sheets.reading import captions, column_sets, extra_rows
from rapkit.formats.sheets.reading.columns import figures, names, unclaimed
from rapkit.formats.sheets.reading.columns.rules import UNLISTED, rank_of
from rapkit.formats.sheets.reading.decisions import Column, Reading, column_titled
from rapkit.formats.sheets.reading.doubts import doubts_of
from rapkit.formats.sheets.reading.header_row import find_header
from rapkit.formats.sheets.reading.time_units import settle_time_units
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.request import Request
from rapkit.formats.sheets.roles import IGNORE, RESOURCE, stated_role
from rapkit.formats.sheets.table.contents import SAMPLE
from rapkit.formats.sheets.titles import squeezed


def guess(grid: Grid, request: Request) -> Reading:
    """How a table is most likely meant. If that is unclear, the reading holds the refusal."""
    table = WorkingTable(grid.place, request, is_workbook=grid.sheet is not None)
    try:
        titles = column_sets.stack_sets(table, find_header(table, grid.rows))
        extra_rows.skip_captions(table)
        if len(table.rows) > 10 * SAMPLE:
            _check_counts(table, titles)
        _settle_roles(table, titles)
        if not table.rows:
            raise InputError("every row is left out. Add the parts.")
        settle_time_units(table)
        _settle_decimal_marks(table, grid.delimiter)
    except InputError as error:
        return _frozen(table, grid, refusal=str(error))
    return replace(_frozen(table, grid), doubts=doubts_of(table))


def _check_counts(table: WorkingTable, titles: list[str]) -> None:
    """Refuse too many subsystems, types or resources early, going by the first rows' roles."""
    first = WorkingTable(table.place, table.request, rows=table.rows[:SAMPLE])
    with warnings.catch_warnings(), suppress(InputError):  # the full reading will report these
        warnings.simplefilter("ignore")
        _settle_roles(first, titles)
    check_count(len(first.having(RESOURCE)), "resources")
    if table.request.needs_every_row:
        check_count(len(table.rows) - SAMPLE, "subsystems")  # some rows may be headings or sums
    elif subsystem := first.get("subsystem"):
        names.check_counts(subsystem, table.rows)


def _settle_roles(table: WorkingTable, titles: list[str]) -> None:
    """Give every column a role, and leave out the rows that are no parts."""
    table.columns = _columns_with_stated_roles(titles, table.request.columns)
    extra_rows.drop_sums_and_remarks(table)
    column_sets.join_unit_columns(table)
    captions.add_units(table)
    figures.give_roles(table)
    if not table.rows:
        raise InputError(
            f"there are no rows under the header (row {table.header_row}). Add the parts."
        )
    _check_alignment(table)
    names.name_columns(table)
    captions.add_settings(table)
    extra_rows.drop_skipped(table)
    if table.request.needs_every_row:
        extra_rows.drop_unneeded(table)
    else:
        extra_rows.drop_banners(table)
    if table.rows:
        unclaimed.settle_columns(table, table.by_subsystem().values())
    extra_rows.drop_withdrawn(table)
    if not table.request.needs_every_row:
        names.check_spellings(table.having("subsystem")[0], table.by_subsystem())


def _columns_with_stated_roles(titles: list[str], stated: Mapping[str, str]) -> list[WorkingColumn]:
    columns = [WorkingColumn(position, title) for position, title in enumerate(titles)]
    for title, text in stated.items():
        column = column_titled(str(title), columns)
        column.role, unit = stated_role(text)
        column.is_stated = True
        if unit:
            column.units, column.aside = (unit,), ""
    return columns


def _check_alignment(table: WorkingTable) -> None:
    """Refuse numbers under no title. An unquoted 1,234 pushes the later cells to the right."""
    rows, named = table.rows, [column for column in table.columns if column.title]
    after = table.columns[named[0].position :]
    suspects = [(column, rows) for column in after if not column.title and not column.role]
    # A pushed number can also land in a last column that is usually empty, or text.
    usual_width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    longer = [row for row in rows if len(row.cells) > max(usual_width, named[-1].position + 1)]
    if longer and not all(figure(named[-1].cell(row)) for row in rows):
        suspects.append((named[-1], longer))
    for column, among in suspects if not table.is_workbook else ():
        for row in among:
            if (cell := column.cell(row)) and figure(cell):
                raise InputError(
                    f"{column.place(row)}: the row has more cells than the header names. "
                    "Put quotes round a number that holds a comma, or give the column a name."
                )
    for column, _ in suspects if table.is_workbook else ():
        if "numbers" in column.facts and not column.title and len(column.sample(rows)) > 2:
            raise column.not_understood("holds numbers, but has no header")


def _settle_decimal_marks(table: WorkingTable, delimiter: str) -> None:
    """A column goes by the marks that its own numbers prove, or else by the file's."""
    if stated := table.request.decimal:
        for column in table.columns:
            column.decimal_marks = stated
        return
    typed = []
    for column in table.value_columns():
        cells = [cell for cell, _ in table.distinct_cells(column)]
        column.decimal_marks = "".join(sorted(marks_shown(map(column.figure, cells))))
        typed += [cell for cell in cells if not isinstance(cell, Native)]
    proven = {mark for column in table.columns for mark in column.decimal_marks}
    table.decimal_marks = "".join(sorted(proven)) or _mark_by_delimiter(delimiter, typed)


def _mark_by_delimiter(delimiter: str, cells: list[str]) -> str:
    """Commas separate cells where the point is the decimal mark, and semicolons where it is not.

    That settles "1.234" among commas. Otherwise it takes several round numbers, as in "42,000".
    """
    mark, other = {",": (POINT, COMMA), ";": (COMMA, POINT)}.get(delimiter, ("", ""))
    doubtful = [f.read(mark) for cell in cells if mark and other in cell and (f := figure(cell))]
    rounded = sum(text.endswith("00") for text in doubtful)
    are_round = len(doubtful) > 2 and 2 * rounded >= len(doubtful)
    return mark if are_round or (mark == POINT and not doubtful) else ""


def _frozen(table: WorkingTable, grid: Grid, refusal: str = "") -> Reading:
    return Reading(
        format=grid.format,
        sheet=grid.sheet,
        encoding=table.request.encoding,
        delimiter=grid.delimiter,
        header_row=table.header_row,
        shape=table.shape,
        columns=tuple(map(_frozen_column, table.columns)),
        left_out=tuple(table.left_out),
        unobtainable=tuple(sorted(table.unobtainable)),
        decimal_marks=table.decimal_marks,
        time_unit=table.time_unit,
        life_unit=table.life_unit,
        is_mission_in_hours=table.is_mission_in_hours,
        notes=tuple(table.notes),
        refusal=refusal,
    )


def _frozen_column(column: WorkingColumn) -> Column:
    is_named = column.role and squeezed(column.parsed.name) == squeezed(column.role)
    is_named = is_named or rank_of(column) < UNLISTED
    is_passed_over = column.role == IGNORE and not (column.is_stated or column.gives_units)
    return Column(
        position=column.position,
        title=column.title,
        role=column.role,
        basis="stated" if column.is_stated else "named" if is_named else "inferred",
        reason=column.reason,
        resource=column.resource,
        units=column.units,
        aside=column.aside,
        assumed_unit=column.assumed_unit,
        decimal_marks=column.decimal_marks,
        holds_notes=is_passed_over and "text" in column.facts,
        holds_votes="votes" in column.facts,
        caption=column.caption,
    )
