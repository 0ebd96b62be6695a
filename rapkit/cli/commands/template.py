"""`rapkit template`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument

from rapkit.cli import output
from rapkit.errors import InputError
from rapkit.formats.sheets.template import write_template


def template(
    path: Annotated[Path, Argument(metavar="FILE.xlsx", help="The workbook to write.")],
) -> None:
    """Write a parts list to fill in, with examples and notes."""
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the template is a workbook. End the name in .xlsx.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may be filled in. Choose another name, or delete it.")
    write_template(path)
    output.tell(f"Wrote {path}. Fill it in, then run: rapkit inspect {path}")
