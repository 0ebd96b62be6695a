"""Saving a plot, whole or not at all."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from rapkit.errors import InputError
from rapkit.formats.writing import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".svg", ".pdf", ".png")


def check_picture_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: cannot draw in that format. End the name in {', '.join(SUFFIXES)}."
        )


def save_picture(axes: "Axes", path: Path) -> None:
    figure, data = axes.get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(data, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    write_whole(path, data.getvalue())
