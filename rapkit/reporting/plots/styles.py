"""The colours and markers of solvers and verdicts, and labels that carry them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple, TypeAlias

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rapkit.reporting.plots.canvas import new_axes
from rapkit.reporting.plots.lettering import fitted, literal, width

WIDTH = 4.4  # inches: one column of a paper, or a phone
FONT = 8.5
ROW, LEGEND_ROW = 0.27, 0.19  # inches

# Okabe and Ito's colour-blind-safe set without its pale yellow, then five of Paul Tol's "muted".
_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
    "#882255", "#999933", "#332288", "#888888", "#44aa99",
)  # fmt: skip
# One more than the colours, so that past those the pairs are still new.
_MARKERS = zip("os^Dv<>PXph*d", "●■▲◆▼◀▶✚✖⬟⬢★⧫", strict=True)
_SYMBOLS = dict(_MARKERS)

VERDICT_COLOURS = {
    "optimal": "#2b5c9e",
    "suboptimal": "#b9d4ee",
    "uncertified": "#9a86c4",
    "infeasible": "#f0a040",
    "no-answer": "#f3e08a",
    "timeout": "#c4562e",
    "error": "#5e0f1e",
    "unsupported": "#c4c4c4",
}


class Style(NamedTuple):
    colour: str
    marker: str

    @property
    def symbol(self) -> str:
        """The marker as a character."""
        return _SYMBOLS[self.marker]

    @property
    def keywords(self) -> dict[str, Any]:
        edge = {"markeredgecolor": "white", "markeredgewidth": 0.5}
        size = 8.5 if self.marker == "*" else 6
        return {"color": self.colour, "marker": self.marker, "markersize": size, **edge}


Styles: TypeAlias = Mapping[str, Style]


def styles_for(solvers: Iterable[str]) -> Styles:
    return dict(zip(solvers, map(Style, cycle(_COLOURS), cycle(_SYMBOLS)), strict=False))


def short_names(names: Sequence[str], room: float) -> list[str]:
    """Names that shortening would make alike are numbered."""
    short = [fitted(name, FONT, room) for name in names]
    return [
        f"{s} ({short[: i + 1].count(s)})" if short.count(s) > 1 else s for i, s in enumerate(short)
    ]


def row_axes(solvers: Sequence[str], extra: float = 0) -> Axes:
    """Axes with a row for each solver, the first at the top."""
    axes = new_axes(WIDTH, 0.7 + extra + ROW * max(len(solvers), 2))
    labels = short_names(solvers, 100)
    axes.set_yticks(range(len(labels)), labels, **literal(*labels))
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params("y", length=0)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    return axes


def line_axes(styles: Styles) -> Axes:
    """Axes with a legend of these solvers below them."""
    labels = short_names(list(styles), 112)
    each = max(width(label, FONT) for label in labels) + 3.2 * FONT
    rows = math.ceil(len(labels) / max(2, (WIDTH * 72 - 10) // each))
    axes = new_axes(WIDTH, 2.9 + LEGEND_ROW * rows)
    handles = [Line2D([], [], **style.keywords) for style in styles.values()]
    add_legend(axes, handles, labels, math.ceil(len(labels) / rows))
    return axes


def add_legend(axes: Axes, handles: Sequence[Any], labels: Sequence[str], columns: int) -> None:
    spacing: dict[str, Any] = {"handlelength": 1.6, "handletextpad": 0.5, "columnspacing": 1.1}
    blank = ["-"] * len(labels)  # a legend leaves out labels that start with an underscore
    legend = axes.figure.legend(
        handles, blank, loc="outside lower center", ncols=columns, frameon=False, **spacing
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **literal(label))
