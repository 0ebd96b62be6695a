"""One subsystem in a block diagram: its name, its components in parallel, and its share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rapkit.model.numbers import written
from rapkit.model.subsystem import Subsystem
from rapkit.model.wording import counted
from rapkit.reporting.plots.canvas import BLUE, INK, MUTED, VERMILION
from rapkit.reporting.plots.diagram.sketch import Sketch, Words
from rapkit.reporting.plots.lettering import width, wrapped

SHADE, TRACK = "#f1f4f7", "#d5dbe1"
SIZE, LINE = 7.5, 9.0  # of the text
TEXT_ROOM = 84.0
MOST_BOXES = 8
GAP, SIDE = 3.0, 6.0  # between boxes, and beside them
SWITCH = 9.0  # the room for an open switch before a unit that waits


@dataclass(frozen=True)
class Panel:
    title: list[str]  # lines
    boxes: list[list[str]]
    rule: str  # such as "2 of 3 needed"
    share: float
    fill: float  # of the bar, which is full for the largest share
    waiting: int = 0  # how many of the boxes, the last ones, are spares that are switched off

    @cached_property
    def width(self) -> float:
        inside = max(width(line, SIZE) for box in self.boxes for line in box) + 6 + 2 * SIDE
        inside += SWITCH * bool(self.waiting)
        return max(32, inside, *(width(line, SIZE) + 6 for line in (*self.title, self.rule)))

    @cached_property
    def _stack(self) -> float:
        return sum(map(_height, self.boxes)) + GAP * (len(self.boxes) - 1)

    @property
    def above(self) -> float:
        """How far the panel reaches above the wire through it."""
        return self._stack / 2 + LINE * len(self.title) + 7

    @property
    def below(self) -> float:
        return self._stack / 2 + LINE * bool(self.rule) + 22

    def draw(self, sketch: Sketch, x: float, y: float, above: float = 0, below: float = 0) -> None:
        """Draw with the wire entering at (x, y). `above` and `below` stretch it to its row."""
        top, bottom = y - max(above, self.above), y + max(below, self.below)
        middle, bar = x + self.width / 2, self.width - 6
        sketch.box(x, top, self.width, bottom - top, SHADE)
        _lines(sketch, middle, top + 3, self.title)
        self._draw_boxes(sketch, x, y)
        if self.rule:
            sketch.words.append(Words(middle, y + self._stack / 2 + 7, self.rule, SIZE, BLUE))
        sketch.box(x + 3, bottom - 17, bar, 4, TRACK)
        sketch.box(x + 3, bottom - 17, bar * self.fill, 4, VERMILION)
        sketch.words.append(Words(middle, bottom - 7, share_text(self.share), SIZE))

    def _draw_boxes(self, sketch: Sketch, x: float, y: float) -> None:
        left, right = x + SIDE + SWITCH * bool(self.waiting), x + self.width - SIDE
        buses = (x + 0.4 * SIDE, right + 0.6 * SIDE)
        top, levels = y - self._stack / 2, []
        for at, box in enumerate(self.boxes, self.waiting - len(self.boxes)):
            waits, level = at >= 0, top + _height(box) / 2
            ink = MUTED if waits else INK
            sketch.box(left, top, right - left, _height(box), SHADE if waits else "white", ink)
            _lines(sketch, (left + right) / 2, top + 1.5, box, ink)
            if waits:
                sketch.wire((buses[0], level), (left - SWITCH, level), (left - 3, level - 4))
            sketch.wire((left - 2.5 if waits else buses[0], level), (left, level))
            sketch.wire((right, level), (buses[1], level))
            levels.append(level)
            top += _height(box) + GAP
        for edge, bus in zip((x, x + self.width), buses, strict=True):
            sketch.wire((edge, y), (bus, y))
            sketch.wire((bus, levels[0]), (bus, levels[-1]))


def _height(box: Sequence[str]) -> float:
    return LINE * len(box) + 3


def _lines(sketch: Sketch, x: float, top: float, lines: Sequence[str], ink: str = INK) -> None:
    for i, text in enumerate(lines):
        sketch.words.append(Words(x, top + LINE * (i + 0.5), text, SIZE, ink))


def panel_for(
    subsystem: Subsystem, row: Sequence[int], share: float, largest: float, compact: bool = False
) -> Panel:
    """A box for each component or, where they are many or room is short, for each type."""
    held = [(count, c.name) for c, count in zip(subsystem.components, row, strict=True) if count]
    running = subsystem.scheme.running(row)
    if waiting := sum(row) - running:  # then all are of one type
        held = [(running, held[0][1]), (waiting, held[0][1])]
    if sum(row) <= MOST_BOXES and not compact:
        boxes = [name for count, name in held for _ in range(count)]
    else:
        boxes = [f"{count:,} × {'type ' * name.isdigit()}{name}" for count, name in held]
        waiting = min(waiting, 1)
    if len(boxes) > MOST_BOXES:
        others = held[MOST_BOXES - 1 :]
        total = sum(count for count, _ in others)
        boxes[MOST_BOXES - 1 :] = [f"{total:,} of {counted(len(others), 'other type')}"]
    return Panel(
        wrapped(subsystem.name, SIZE, TEXT_ROOM, 2),
        [wrapped(box, SIZE, TEXT_ROOM, 2) for box in boxes],
        _rule(subsystem, row),
        share,
        share / (largest or 1),
        waiting,
    )


def _rule(subsystem: Subsystem, row: Sequence[int]) -> str:
    if (strategy := subsystem.scheme.strategy(row)) != "active":
        return f"{strategy} standby"
    if subsystem.demand:
        return f"demand {written(subsystem.demand)}"
    return f"{subsystem.required} of {sum(row):,} needed" if subsystem.required > 1 else ""


def share_text(share: float) -> str:
    if not 0 < share < 1:
        return f"{share:.0%}"
    if share < 1e-4 or share >= 0.9995:
        return "<0.01%" if share < 0.5 else ">99.9%"
    return f"{share:.{1 if share >= 0.01 else 2}%}"
