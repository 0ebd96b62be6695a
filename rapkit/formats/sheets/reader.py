"""The four stages in turn, from a file's content to the arguments of a `Problem`."""

from contextlib import nullcontext
from functools import partial

from rapkit.errors import located, quoted
from rapkit.formats.documents.schema import Draft
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.building.problem import build
from rapkit.formats.sheets.conditions import stressed_in
from rapkit.formats.sheets.grid.delimited import delimited_grid
from rapkit.formats.sheets.grid.rows import MAX_TITLE_ROWS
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
    # A title such as "Stress" has other meanings, so it counts only if it names a condition.
    titles = (cell for row in grid.rows[:MAX_TITLE_ROWS] for cell in row.cells)
    stresses = [t for t in titles if "stress" in t.lower() and stressed_in(t, request.conditions)]
    request = request._replace(columns=dict.fromkeys(stresses, "stress") | {**request.columns})
    with located(f"sheet {quoted(grid.sheet)}") if grid.sheet else nullcontext():
        return build(grid, given or guess(grid, request), request, log)
