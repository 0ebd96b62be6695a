"""`rapkit template`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rapkit.cli import output
from rapkit.errors import InputError
from rapkit.formats.sheets.template import write_template


def template(
    path: Annotated[
        Path, Argument(metavar="FILE", help="The file to write: .xlsx, or .csv with no notes.")
    ],
    layout: Annotated[
        str,
        Option(
            metavar="design|upgrade|spares",
            help="For a blank sheet, a plant with units installed, or an equipment list.",
        ),
    ] = "design",
) -> None:
    """Write a parts list to fill in, with examples and notes."""
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(f"{path}: cannot tell the format. End the name in .xlsx or .csv.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may be filled in. Choose another name, or delete it.")
    flags = write_template(path, layout.lower())
    name = f'"{path}"' if " " in str(path) else str(path)  # every shell takes double quotes
    output.tell(f"Wrote {path}. Fill it in, then run: {' '.join(['rapkit solve', name, *flags])}")
