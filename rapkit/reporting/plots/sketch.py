"""A diagram as plain shapes, in points from its top left, and how it gets onto Axes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Patch, Polygon, Rectangle
from matplotlib.text import Text

from rapkit.reporting.plots.canvas import INK, new_axes
from rapkit.reporting.plots.lettering import literal

Point: TypeAlias = tuple[float, float]

MARGIN = 8.0
LONGEST_SIDE = 100  # inches
WIRE = 0.8


class Words(NamedTuple):
    x: float
    y: float
    text: str
    size: float
    colour: str = INK
    align: str = "center"


@dataclass
class Sketch:
    width: float = 0
    height: float = 0
    wires: list[list[Point]] = field(default_factory=list)
    shapes: list[Patch] = field(default_factory=list)  # behind the wires
    words: list[Words] = field(default_factory=list)

    def wire(self, *points: Point) -> None:
        self.wires.append(list(points))

    def box(
        self, x: float, y: float, wide: float, tall: float, fill: Any, edge: str = "none"
    ) -> None:
        self.shapes.append(Rectangle((x, y), wide, tall, facecolor=fill, edgecolor=edge))

    def dot(self, x: float, y: float, radius: float = 1.7) -> None:
        self.shapes.append(Circle((x, y), radius, facecolor=INK, edgecolor="none"))

    def arrow(self, x: float, y: float, heading: int = 1) -> None:
        """An arrowhead with its tip here, pointing right or, with -1, left."""
        corners = [(x, y), (x - 6 * heading, y - 2.6), (x - 6 * heading, y + 2.6)]
        self.shapes.append(Polygon(corners, facecolor=INK, edgecolor="none"))

    def scale_on(self, ax: Axes) -> float:
        """How much the sketch must grow or shrink to fit."""
        frame = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
        across = frame.width / (self.width + 2 * MARGIN)
        return min(across, frame.height / (self.height + 2 * MARGIN)) * 72 / ax.figure.dpi

    def draw(self, ax: Axes | None) -> Axes:
        if ax is None:
            wide, tall = self.width + 2 * MARGIN, self.height + 2 * MARGIN
            per_inch = max(72, max(wide, tall) / LONGEST_SIDE)
            ax = new_axes(wide / per_inch, tall / per_inch, bare=True)
        line = WIRE * self.scale_on(ax)
        ax.add_collection(PatchCollection(self.shapes, match_original=True, linewidths=line))
        ax.add_collection(
            LineCollection(self.wires, colors=INK, linewidths=line, capstyle="projecting")
        )
        for words in self.words:
            ax.add_artist(_Scaling(words))
        ax.set(xlim=(-MARGIN, self.width + MARGIN), ylim=(self.height + MARGIN, -MARGIN), aspect=1)
        ax.set_axis_off()
        return ax


class _Scaling(Text):
    """Text that keeps its size against the shapes, however the figure is laid out or resized."""

    def __init__(self, words: Words) -> None:
        x, y, text, self._units, colour, align = words
        baseline = y + 0.35 * words.size
        super().__init__(x, baseline, text, color=colour, ha=align, size=words.size)
        self.set(in_layout=False, **literal(text))

    def draw(self, renderer: RendererBase) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (self._units, 0)])
        self.set_fontsize(max(1, abs(right - left) / renderer.points_to_pixels(1.0)))
        super().draw(renderer)
