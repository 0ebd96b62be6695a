"""`rapkit report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import rapkit
from rapkit.cli import output


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where compare --out stored its runs.")],
) -> None:
    """Write DIR/report.html, with its figures and tables, from stored results."""
    with output.doubts_last(rapkit.load_results(folder).doubt_lines(), is_piped=False):
        print(f"Wrote {rapkit.report(folder)}")
