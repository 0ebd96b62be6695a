"""The four stages in turn, from a file's content to the arguments of a `Problem`."""

from contextlib import nullcontext
from functools import partial

from rapkit.errors import located, quoted
from rapkit.formats.documents.schema import Draft
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.building.problem import build
from rapkit.formats.sheets.grid.delimited import delimited_grid
from rapkit.formats.sheets.grid.workbooks import Workbook
from rapkit.formats.sheets.reading.guessing import guess
from rapkit.formats.sheets.reading.header_row import header_score
from rapkit.formats.sheets.request import Request


def read_table(content: Workbook | str, place: str, request: Request, log: ReadingLog) -> Draft:
    """Read a workbook or a CSV file's text. With `log.given`, nothing is guessed."""
    score, given = partial(header_score, stated=request.columns), log.given
    if isinstance(content, Workbook):
        grid = content.table(place, score, given.sheet if given else request.sheet)
    else:
        grid = delimited_grid(content, place, score, given.delimiter if given else "")
    with located(f"sheet {quoted(grid.sheet)}") if grid.sheet else nullcontext():
        return build(grid, given or guess(grid, request), request, log)
