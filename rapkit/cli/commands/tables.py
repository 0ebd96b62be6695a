"""`rapkit tables`."""

import io
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rapkit.cli import output
from rapkit.reporting.paper_tables import FOLDER, FORMATS, write_tables


def tables(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where compare --out stored its runs.")],
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="latex|markdown|csv",
            help="By default all are written, and Markdown is printed.",
        ),
    ] = None,
) -> None:
    """Print a paper's tables of stored results, and write them into DIR/tables."""
    text = write_tables(folder.expanduser(), [form.lower()] if form else list(FORMATS))
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # as the files are, whatever the locale
    print(text, end="", flush=True)
    output.tell(f"Wrote the tables into {folder / FOLDER}")
