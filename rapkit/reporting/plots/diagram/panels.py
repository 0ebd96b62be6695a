"""One subsystem in a block diagram: its name, its components in parallel, and its share."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rapkit.model.display.wording import counted, twin_text
from rapkit.model.numbers import written
from rapkit.model.subsystem import Subsystem
from rapkit.reporting.plots.canvas import BLUE, INK, MUTED, VERMILION
from rapkit.reporting.plots.diagram.sketch import Sketch, Words
from rapkit.reporting.plots.lettering import fitted, width, wrapped

SHADE, TRACK, BOUGHT = "#f1f4f7", "#d5dbe1", "#cfe6f5"
SIZE, LINE = 7.5, 9.0  # of the text
TEXT_ROOM = 84.0
MOST_BOXES = 8
GAP, SIDE = 3.0, 6.0  # between boxes, and beside them
SWITCH = 9.0  # the room for an open switch before a unit that waits


@dataclass(frozen=True)
class Panel:
    title: list[str]  # lines
    boxes: list[list[str]]
    rules: list[str]  # lines, such as "2 of 3 needed"
    share: float
    fill: float  # of the bar, which is full for the largest share
    waiting: int = 0  # how many of the boxes, the last ones, are spares that are switched off
    bought: Collection[int] = ()  # the places of the boxes that are added to a plant that exists

    @cached_property
    def width(self) -> float:
        inside = max(width(line, SIZE) for box in self.boxes for line in box) + 6 + 2 * SIDE
        inside += SWITCH * bool(self.waiting)
        return max(32, inside, *(width(line, SIZE) + 6 for line in (*self.title, *self.rules)))

    @cached_property
    def _stack(self) -> float:
        return sum(map(_height, self.boxes)) + GAP * (len(self.boxes) - 1)

    @property
    def above(self) -> float:
        """How far the panel reaches above the wire through it."""
        return self._stack / 2 + LINE * len(self.title) + 7

    @property
    def below(self) -> float:
        return self._stack / 2 + LINE * len(self.rules) + 22

    def draw(self, sketch: Sketch, x: float, y: float, above: float = 0, below: float = 0) -> None:
        """Draw with the wire entering at (x, y). `above` and `below` stretch it to its row."""
        top, bottom = y - max(above, self.above), y + max(below, self.below)
        middle, bar = x + self.width / 2, self.width - 6
        sketch.box(x, top, self.width, bottom - top, SHADE)
        _lines(sketch, middle, top + 3, self.title)
        self._draw_boxes(sketch, x, y)
        _lines(sketch, middle, y + self._stack / 2 + 2.5, self.rules, BLUE)
        sketch.box(x + 3, bottom - 17, bar, 4, TRACK)
        sketch.box(x + 3, bottom - 17, bar * self.fill, 4, VERMILION)
        sketch.words.append(Words(middle, bottom - 7, share_text(self.share), SIZE))

    def _draw_boxes(self, sketch: Sketch, x: float, y: float) -> None:
        left, right = x + SIDE + SWITCH * bool(self.waiting), x + self.width - SIDE
        buses = (x + 0.4 * SIDE, right + 0.6 * SIDE)
        top, levels = y - self._stack / 2, []
        for at, box in enumerate(self.boxes):
            waits, level = at >= len(self.boxes) - self.waiting, top + _height(box) / 2
            ink = MUTED if waits else INK
            colours = (BOUGHT, BLUE) if at in self.bought else (SHADE if waits else "white", ink)
            sketch.box(left, top, right - left, _height(box), *colours)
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


class _Units(NamedTuple):
    """Units that are drawn alike."""

    number: int
    name: str
    waits: bool
    is_bought: bool


def panel_for(
    subsystem: Subsystem,
    row: Sequence[int],
    share: float,
    largest: float,
    compact: bool,
    exists: bool,
) -> Panel:
    """A box for each component or, where they are many or room is short, for each type.

    In a plant that `exists`, the units to buy are told apart from those installed.
    """
    held = _alike(subsystem, row, exists)
    if sum(row) <= MOST_BOXES and not compact:
        held = [units for units in held for _ in range(units.number)]
        boxes = [units.name for units in held]
    else:
        boxes = [f"{u.number:,} × {'type ' * u.name.isdigit()}{u.name}" for u in held]
    if len(boxes) > MOST_BOXES:
        others = held[MOST_BOXES - 1 :]
        total, types = sum(u.number for u in others), len({u.name for u in others})
        new = sum(u.number for u in others if u.is_bought)
        rest = f"{total:,} of {counted(types, 'other type')}" + f", {new:,} to buy" * bool(new)
        boxes[MOST_BOXES - 1 :], held = [rest], held[: MOST_BOXES - 1]
    bought = [at for at, units in enumerate(held) if units.is_bought]
    gone = sum(max(0, c.installed - n) for c, n in zip(subsystem.components, row, strict=True))
    rules = (*_rules(subsystem, row), f"{gone:,} taken out" * bool(gone), twin_text(subsystem))
    return Panel(
        wrapped(subsystem.name, SIZE, TEXT_ROOM, 2),
        [wrapped("+ " * (at in bought) + box, SIZE, TEXT_ROOM, 2) for at, box in enumerate(boxes)],
        [fitted(rule, SIZE, 1.5 * TEXT_ROOM) for rule in rules if rule],
        share,
        share / (largest or 1),
        sum(units.waits for units in held),
        bought,
    )


def _alike(subsystem: Subsystem, row: Sequence[int], exists: bool) -> list[_Units]:
    """Each type's units, split where the running ones end and where the installed ones do."""
    found, running = [], subsystem.scheme.running(row)  # only a single type can have some waiting
    for component, count in zip(subsystem.components, row, strict=True):
        kept = min(count, component.installed) if exists else count
        for first, end in pairwise(sorted({0, kept, min(count, running), count})):
            found.append(_Units(end - first, component.name, first >= running, first >= kept))
    return found


def _rules(subsystem: Subsystem, row: Sequence[int]) -> Iterator[str]:
    if subsystem.demand:
        yield f"demand {written(subsystem.demand)}"
    elif subsystem.required > 1:
        yield f"{subsystem.required} of {sum(row):,} needed"
    if (strategy := subsystem.scheme.strategy(row)) != "active":
        yield f"{strategy} standby"


def share_text(share: float) -> str:
    if not 0 < share < 1:
        return f"{share:.0%}"
    if share < 1e-4 or share >= 0.9995:
        return "<0.01%" if share < 0.5 else ">99.9%"
    return f"{share:.{1 if share >= 0.01 else 2}%}"
