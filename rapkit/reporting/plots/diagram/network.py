"""A network on the page: each junction an upright bar, each link a level wire between two."""

import random
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, combinations
from typing import NamedTuple

import numpy as np

from rapkit.model.structure.diagram import Paths
from rapkit.reporting.plots.canvas import INK, MUTED
from rapkit.reporting.plots.diagram.circuits import SINK, SOURCE, Circuit
from rapkit.reporting.plots.diagram.panels import SIZE, Panel
from rapkit.reporting.plots.diagram.sketch import Drawable, Sketch, Words
from rapkit.reporting.plots.lettering import fitted, width

LEAD, GUTTER, LANE, LEADING = 12.0, 11.0, 7.0, 7.0
HOP = 3.0  # a bar breaks by this much on either side of a wire that only crosses it
EFFORT = 600_000  # for untangling, in pairs of links looked at
MOST_PATHS = 24


class Span(NamedTuple):
    """A link from left to right: its junctions, and their columns."""

    left: int
    right: int
    first: int
    last: int
    block: Drawable | None
    heading: int  # 1 or -1 if it is one-way, else 0

    @property
    def slot(self) -> int:
        """The block stands between this column and the next."""
        return (self.first + self.last - 1) // 2

    def clashes(self, other: "Span") -> bool:
        """Whether the two would touch, if level, anywhere but at a junction that they share."""
        apart = self.last < other.first or other.last < self.first
        return not (apart or self.right == other.left or other.right == self.left)


def draw_circuit(sketch: Sketch, circuit: Circuit, blocks: Sequence[Drawable]) -> bool:
    """Draw below what the sketch holds. Returns whether any wires cross."""
    spans = _untangled(_spans(circuit, blocks))
    levels = [sketch.height + level for level in _levels(spans)]
    taps = defaultdict(list)
    for span, y in zip(spans, levels, strict=True):
        taps[span.first, span.left].append(y)
        taps[span.last, span.right].append(y)
    xs, middles = _across(spans, taps)
    for span, y in zip(spans, levels, strict=True):
        _draw_span(sketch, span, xs[span.left], xs[span.right], middles[span.slot], y)
    crossed, ends = False, {}
    for (_, junction), ys in taps.items():
        x = xs[junction]
        passing = [y for s, y in zip(spans, levels, strict=True) if xs[s.left] < x < xs[s.right]]
        crossed |= _draw_bar(sketch, x, ys, passing)
        if junction in (SOURCE, SINK):
            end, y = x + (LEAD if junction == SINK else -LEAD), (min(ys) + max(ys)) / 2
            sketch.wire((x, y), (end, y))
            ends[junction] = end, y
    sketch.entry, sketch.exit = ends[SOURCE], ends[SINK]
    sketch.width = max(sketch.width, xs[SINK] + LEAD)
    sketch.height = max(y + _reach(span)[1] for span, y in zip(spans, levels, strict=True))
    return crossed


def _spans(circuit: Circuit, blocks: Sequence[Drawable]) -> list[Span]:
    place = {junction: i for i, junction in enumerate(_left_to_right(circuit))}
    pairs = [sorted(link[:2], key=place.__getitem__) for link in circuit.links]
    column = dict.fromkeys(place, 1) | {SOURCE: 0}
    for left, right in sorted(pairs, key=lambda pair: place[pair[0]]):
        column[right] = max(column[right], column[left] + 1)
    column[SINK] = 1 + max(column[junction] for junction in place if junction != SINK)
    return [
        Span(
            *(left, right, column[left], column[right]),
            None if link.subsystem is None else blocks[link.subsystem],
            circuit.one_way * (1 if link.tail == left else -1),
        )
        for link, (left, right) in zip(circuit.links, pairs, strict=True)
    ]


def _left_to_right(circuit: Circuit) -> list[int]:
    """The junctions in order of their voltage, taking the links as resistors.

    The order is changed where that lets a one-way link point to the right.
    """
    inner = sorted({end for link in circuit.links for end in link[:2]} - {SOURCE, SINK})
    number = {junction: i for i, junction in enumerate((SOURCE, SINK, *inner))}
    flows = np.zeros((len(number), len(number)))
    for link in circuit.links:
        ends = [number[link.tail], number[link.head]]
        flows[np.ix_(ends, ends)] += [[1, -1], [-1, 1]]
    volts = np.linalg.solve(flows[2:, 2:], -flows[2:, SINK]).round(9)
    waiting, order = [inner[i] for i in np.argsort(volts, kind="stable")], [SOURCE]
    while waiting:
        fed = {link.head for link in circuit.links if circuit.one_way and link.tail in waiting}
        order.append(next((junction for junction in waiting if junction not in fed), waiting[0]))
        waiting.remove(order[-1])
    return [*order, SINK]


def _untangled(spans: list[Span]) -> list[Span]:
    """An order from top to bottom with few crossings, by moving one link at a time."""
    rng, best = random.Random(0), min(spans, _depth_first(spans), key=_crossings)
    order, crossings, least = best, _crossings(best), _crossings(best)
    for _ in range(min(EFFORT // len(spans) ** 2, 20 * len(spans) ** 2) if least else 0):
        moved = list(order)
        moved.insert(rng.randrange(len(order)), moved.pop(rng.randrange(len(order))))
        if (new := _crossings(moved)) <= crossings or rng.random() < 0.03 ** (new - crossings):
            order, crossings = moved, new
        if crossings < least:
            best, least = order, crossings
        if not least:
            break
    return best


def _depth_first(spans: Sequence[Span]) -> list[Span]:
    """Follow each route as far as it is new, so that a branch keeps together."""
    order, stack, seen = [], [s for s in reversed(spans) if s.left == SOURCE], {SOURCE}
    while stack:
        order.append(span := stack.pop())
        if span.right not in seen:
            seen.add(span.right)
            stack += [onward for onward in reversed(spans) if onward.left == span.right]
    return order + [span for span in spans if span.left not in seen]


def _crossings(order: Sequence[Span]) -> int:
    """How many wires pass between the top and bottom of a junction that is not theirs."""
    taps = defaultdict(list)
    for place, span in enumerate(order):
        taps[span.first, span.left].append(place)
        taps[span.last, span.right].append(place)
    return sum(
        span.first <= column <= span.last and junction not in (span.left, span.right)
        for (column, junction), places in taps.items()
        for span in order[places[0] + 1 : places[-1]]
    )


def _reach(span: Span) -> tuple[float, float]:
    return (span.block.above, span.block.below) if span.block else (4, 4)


def _levels(spans: Sequence[Span]) -> list[float]:
    """Each link's height: midway between packing all upwards and downwards, to centre them."""
    panels = [_reach(span) for span in spans if isinstance(span.block, Panel)]
    even = max((up for up, _ in panels), default=0), max((down for _, down in panels), default=0)
    reach = [even if isinstance(span.block, Panel) else _reach(span) for span in spans]
    pairs = [
        (i, j, reach[i][1] + LEADING + reach[j][0])
        for i, j in combinations(range(len(spans)), 2)
        if spans[i].clashes(spans[j])
    ]
    high = [up for up, _ in reach]
    for i, j, apart in pairs:
        high[j] = max(high[j], high[i] + apart)
    floor = max(y + down for y, (_, down) in zip(high, reach, strict=True))
    low = [floor - down for _, down in reach]
    for i, j, apart in reversed(pairs):
        low[i] = min(low[i], low[j] - apart)
    middle = [(a + b) / 2 for a, b in zip(high, low, strict=True)]
    spare = min(y - _reach(span)[0] for span, y in zip(spans, middle, strict=True))
    return [y - spare for y in middle]


def _across(
    spans: Sequence[Span], taps: dict[tuple[int, int], list[float]]
) -> tuple[dict[int, float], list[float]]:
    """Where each junction stands, and each slot's middle. Bars that would meet take lanes."""
    lanes: list[list[float]] = [[] for _ in range(1 + max(span.last for span in spans))]
    lane_of = {}
    for (column, junction), ys in sorted(taps.items(), key=lambda tap: min(tap[1])):
        floors = lanes[column]
        lane = next((i for i, floor in enumerate(floors) if floor < min(ys)), len(floors))
        floors[lane : lane + 1] = [max(ys)]
        lane_of[junction] = column, lane
    slots = [2 * GUTTER] * len(lanes)
    for span in spans:
        if span.block:
            slots[span.slot] = max(slots[span.slot], span.block.width + 2 * GUTTER)
    steps = (LANE * (len(floors) - 1) + slot for floors, slot in zip(lanes, slots, strict=True))
    starts = list(accumulate(steps, initial=LEAD))
    xs = {junction: starts[column] + LANE * lane for junction, (column, lane) in lane_of.items()}
    return xs, [start - slot / 2 for start, slot in zip(starts[1:], slots, strict=True)]


def _draw_span(
    sketch: Sketch, span: Span, left: float, right: float, middle: float, y: float
) -> None:
    half = span.block.width / 2 if span.block else 0
    sketch.wire((left, y), (middle - half, y))
    sketch.wire((middle + half, y), (right, y))
    if span.block:
        span.block.draw(sketch, middle - half, y)
    if span.heading:
        sketch.arrow(middle - span.heading * (half or -3), y, span.heading)


def _draw_bar(sketch: Sketch, x: float, taps: list[float], passing: list[float]) -> bool:
    top, bottom = min(taps), max(taps)
    crossings = sorted(y for y in passing if top < y < bottom)
    ends = [top, *(y + side for y in crossings for side in (-HOP, HOP)), bottom]
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        sketch.wire((x, start), (x, end))
    for y in taps:
        if top < y < bottom or (top < bottom and taps.count(y) > 1):
            sketch.dot(x, y)
    return bool(crossings)


def draw_paths(sketch: Sketch, paths: Paths, names: Sequence[str]) -> None:
    """A row for each minimal path, the shortest first, all in parallel."""
    labels = [fitted(name, SIZE, 70) for name in names]
    rows = sorted(paths, key=len)[:MOST_PATHS]
    levels = [sketch.height + 6 + 16 * place for place in range(len(rows))]
    ends = []
    for path, y in zip(rows, levels, strict=True):
        x = LEAD
        for member in path:
            wide = max(20, width(labels[member], SIZE) + 8)
            sketch.wire((x, y), (x + 8, y))
            sketch.box(x + 8, y - 6, wide, 12, "white", INK)
            sketch.words.append(Words(x + 8 + wide / 2, y, labels[member], SIZE))
            x += 8 + wide
        ends.append((x, y))
    right, middle = max(ends)[0] + 8, (levels[0] + levels[-1]) / 2
    for x, y in ends:
        sketch.wire((x, y), (right, y))
    for bar, end in ((LEAD, 0), (right, right + LEAD)):
        sketch.wire((bar, levels[0]), (bar, levels[-1]))
        sketch.wire((bar, middle), (end, middle))
    sketch.entry, sketch.exit = (0, middle), (right + LEAD, middle)
    sketch.width, sketch.height = max(sketch.width, right + LEAD), levels[-1] + 18
    if hidden := len(paths) - len(rows):
        more = f"and {hidden:,} more, none shorter"
        sketch.words.append(Words(LEAD, sketch.height - 2, more, SIZE, MUTED, "left"))
        sketch.height += 12
