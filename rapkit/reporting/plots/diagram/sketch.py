"""A diagram as plain shapes, in points from its top left, and how it gets onto Axes."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PolyCollection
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


class Shape(NamedTuple):
    corners: list[Point]
    fill: str
    edge: str = "none"


class Drawable(Protocol):
    """What stands on a wire: it reaches `above` and `below` that, and `width` along it."""

    @property
    def width(self) -> float: ...
    @property
    def above(self) -> float: ...
    @property
    def below(self) -> float: ...
    def draw(self, sketch: "Sketch", x: float, y: float) -> None: ...


@dataclass
class Sketch:
    width: float = 0
    height: float = 0
    entry: Point = (0, 0)  # of the wire through it
    exit: Point = (0, 0)
    wires: list[list[Point]] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)  # behind the wires
    words: list[Words] = field(default_factory=list)

    def wire(self, *points: Point) -> None:
        self.wires.append(list(points))

    def box(
        self, x: float, y: float, wide: float, tall: float, fill: str, edge: str = "none"
    ) -> None:
        corners = [(x, y), (x + wide, y), (x + wide, y + tall), (x, y + tall)]
        self.shapes.append(Shape(corners, fill, edge))

    def dot(self, x: float, y: float, radius: float = 1.7) -> None:
        turns = [step * math.tau / 24 for step in range(24)]
        self.shapes.append(
            Shape([(x + radius * math.cos(t), y + radius * math.sin(t)) for t in turns], INK)
        )

    def arrow(self, x: float, y: float, heading: int = 1) -> None:
        """An arrowhead with its tip here, pointing right or, with -1, left."""
        corners = [(x, y), (x - 6 * heading, y - 2.6), (x - 6 * heading, y + 2.6)]
        self.shapes.append(Shape(corners, INK))

    def paste(self, other: "Sketch", across: float, down: float) -> None:
        def moved(points: list[Point]) -> list[Point]:
            return [(x + across, y + down) for x, y in points]

        self.wires += map(moved, other.wires)
        self.shapes += [shape._replace(corners=moved(shape.corners)) for shape in other.shapes]
        self.words += [w._replace(x=w.x + across, y=w.y + down) for w in other.words]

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
        corners, fills, edges = zip(*self.shapes, strict=True)
        ax.add_collection(
            PolyCollection(corners, facecolors=fills, edgecolors=edges, linewidths=line)
        )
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
