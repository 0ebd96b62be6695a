"""The folders that reporting adds to a folder of results."""

from pathlib import Path

from rapkit.errors import InputError
from rapkit.formats.text import reason


def made(folder: Path) -> Path:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make that folder ({reason(error)}). "
            "Mend that, or copy the results to another folder."
        ) from None
    return folder
