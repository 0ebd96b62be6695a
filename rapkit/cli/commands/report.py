"""`rapkit report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import rapkit


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where compare --out stored its runs.")],
) -> None:
    """Write DIR/report.html, with its figures and tables, from stored results."""
    print(f"Wrote {rapkit.report(folder)}")
