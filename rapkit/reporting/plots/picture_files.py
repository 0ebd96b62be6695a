"""Saving a plot, whole or not at all."""

from pathlib import Path
from typing import TYPE_CHECKING

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.writing import write_whole

if TYPE_CHECKING:  # commands check the path even if they draw nothing, and matplotlib is slow
    from matplotlib.axes import Axes

SUFFIXES = (".svg", ".pdf", ".png")


def check_picture_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: cannot draw in that format. End the name in {', '.join(SUFFIXES)}."
        )


def save_picture(axes: "Axes", path: Path) -> None:
    from rapkit.reporting.plots import canvas  # it loads matplotlib

    kind = path.suffix[1:].lower()
    write_whole(path, canvas.picture_bytes(axes, kind))
    if kind != "svg" and (missing := canvas.undrawable_in(axes)):
        warn(
            f"{path}: no installed font has {quoted(missing)}, so boxes stand in. "
            "Save it as .svg, or install a font that has them."
        )
