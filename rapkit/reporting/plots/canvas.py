"""Axes that need no screen, their bytes as a file, and the scales that the plots share."""

import io
import math
import warnings
from collections.abc import Iterable
from typing import Any, Literal

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullLocator

from rapkit.reporting.plots.lettering import undrawable

INK, MUTED, FAINT = "#1f2933", "#5b6670", "#e2e6ea"
BLUE, VERMILION = "#0072b2", "#d55e00"
MOST_TICKS = 7
DPI = 200
MOST_PIXELS = 6_000  # along one side
# Text stays text, in fonts that publishers accept, and the same picture gives the same bytes.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "rapkit", "pdf.fonttype": 42}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _NotebookAxes(Axes):
    """Axes that a notebook displays, though pyplot does not know of them."""

    def _repr_png_(self) -> bytes:
        return picture_bytes(self, "png", dpi=120)


def new_axes(width: float, height: float, *, bare: bool = False) -> Axes:
    """Axes on a figure of their own, sized in inches. Bare axes fill it."""
    figure = Figure((width, height), layout=None if bare else "constrained", facecolor="white")
    FigureCanvasAgg(figure)
    if bare:
        figure.set_layout_engine("none")
        return figure.add_axes((0, 0, 1, 1), axes_class=_NotebookAxes)
    axes: Axes = figure.add_subplot(axes_class=_NotebookAxes, axisbelow=True, facecolor="white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=FAINT, linewidth=0.6)
    return axes


def picture_bytes(axes: Axes, kind: str, dpi: float = DPI) -> bytes:
    figure, data = axes.figure.canvas.figure, io.BytesIO()
    dpi = min(dpi, MOST_PIXELS / max(figure.get_size_inches()))
    with rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return data.getvalue()


def undrawable_in(axes: Axes) -> str:
    """The characters in a picture that no installed font has."""
    return undrawable("".join(text.get_text() for text in axes.figure.findobj(Text)))


def _power_text(exponent: int) -> str:
    if 0 <= exponent <= 3:
        return f"{10**exponent:,}"
    return f"10{str(exponent).translate(_RAISED)}"


def decades(values: Iterable[float]) -> tuple[int, int]:
    """The powers of ten on either side of the positive values."""
    logs = [math.log10(max(value, 1e-290)) for value in values if 0 < value < math.inf] or [0]
    low = math.floor(min(logs) + 1e-9)
    return low, max(low + 1, math.ceil(max(logs) - 1e-9))


def mark_decades(axis: Axis, low: int, high: int, *, zero: bool = False, on: int = 0) -> None:
    """Put ticks at evenly spaced powers of ten, in step with the exponent `on`."""
    stride = math.ceil((high - low + 1) / MOST_TICKS)
    shown = [exponent for exponent in range(low, high + 1) if (exponent - on) % stride == 0]
    axis.set_ticks(
        [0.0] * zero + [10.0**e for e in shown], ["0"] * zero + [*map(_power_text, shown)]
    )
    axis.set_minor_locator(NullLocator())


def zero_and_log(axes: Axes, side: Literal["x", "y"], low: int, high: int, on: int = 0) -> None:
    """A log scale from 10^low to 10^high, with a place of its own for zero."""
    least, room = 10.0**low, max(0.6, (high - low) / MOST_TICKS)
    getattr(axes, f"set_{side}scale")("symlog", linthresh=least, linscale=room)
    mark_decades(getattr(axes, f"{side}axis"), low, high, zero=True, on=on)
    getattr(axes, f"set_{side}lim")(-0.35 * least, 10.0 ** (high + 0.15 * room))
