"""Saving a plot, whole or not at all."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rapkit.errors import InputError, quoted, warn
from rapkit.formats.writing import write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".svg", ".pdf", ".png")
DPI = 200
MOST_PIXELS = 6_000  # along one side
# Text stays text, in fonts that publishers accept, and the same picture gives the same bytes.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "rapkit", "pdf.fonttype": 42}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_picture_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in SUFFIXES:
        raise InputError(
            f"{path}: cannot draw in that format. End the name in {', '.join(SUFFIXES)}."
        )


def save_picture(axes: "Axes", path: Path) -> None:
    from matplotlib.text import Text

    from rapkit.reporting.plots.lettering import undrawable

    kind = path.suffix[1:].lower()
    write_whole(path, picture_bytes(axes, kind))
    shown = "".join(text.get_text() for text in axes.figure.findobj(Text))
    if kind != "svg" and (missing := undrawable(shown)):
        warn(
            f"{path}: no installed font has {quoted(missing)}, so boxes stand in. "
            "Save it as .svg, or install a font that has them."
        )


def picture_bytes(axes: "Axes", kind: str, dpi: float = DPI) -> bytes:
    from matplotlib import rc_context

    figure, data = axes.figure.canvas.figure, io.BytesIO()
    dpi = min(dpi, MOST_PIXELS / max(figure.get_size_inches()))
    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return data.getvalue()
