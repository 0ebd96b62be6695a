"""Blocks in rows: a series system, and the summary of a long one."""

import math
from collections.abc import Sequence

from rapkit.reporting.plots.canvas import MUTED, VERMILION
from rapkit.reporting.plots.diagram.panels import SIZE, Panel, share_text
from rapkit.reporting.plots.diagram.sketch import Drawable, Sketch, Words

GAP, LEADING = 4.0, 18.0  # between blocks, and between rows
MOST_BARS = 100


def draw_rows(
    sketch: Sketch, blocks: Sequence[Drawable], room: float, *, lead: float = 10, wired: bool = True
) -> None:
    """Draw below what the sketch holds. One wire runs through the rows, like lines of text."""
    rows = _balanced(blocks, room - 2 * lead)
    for number, row in enumerate(rows):
        above, below = _reach(row)
        even = _reach([block for block in row if isinstance(block, Panel)])
        top, x, y = sketch.height, lead, sketch.height + above
        for block in row:
            if isinstance(block, Panel):
                block.draw(sketch, x, y, *even)
            else:
                block.draw(sketch, x, y)
            x += block.width + GAP
            if wired:
                sketch.wire((x - GAP, y), (x, y))
        end, turn, last = x - GAP + lead, y + below + LEADING / 2, number == len(rows) - 1
        sketch.width = max(sketch.width, end)
        sketch.height = y + below + (0 if last else LEADING if wired else GAP)
        if not wired:
            continue
        side = lead / 2 * bool(number)  # clear of the wire that enters the first row
        sketch.wire(*[(side, top - LEADING / 2)] * bool(number), (side, y), (lead, y))
        sketch.wire((x, y), (end, y), *[] if last else [(end, turn), (lead / 2, turn)])
        sketch.entry, sketch.exit = sketch.entry if number else (0, y), (end, y)
        if not last:
            sketch.arrow(end / 2, turn, -1)


def _reach(blocks: Sequence[Drawable]) -> tuple[float, float]:
    return max((b.above for b in blocks), default=0), max((b.below for b in blocks), default=0)


def _balanced(blocks: Sequence[Drawable], room: float) -> list[list[Drawable]]:
    """The blocks in as few rows as fit, and then as narrow as that number allows."""
    rows = _filled(blocks, room)
    while room > 0 and len(narrower := _filled(blocks, room := room - 8)) == len(rows):
        rows = narrower
    return rows


def _filled(blocks: Sequence[Drawable], room: float) -> list[list[Drawable]]:
    rows: list[list[Drawable]] = []
    used = math.inf
    for block in blocks:
        if used + block.width > room:
            rows.append([])
            used = 0
        rows[-1].append(block)
        used += block.width + GAP
    return rows


def draw_profile(sketch: Sketch, shares: Sequence[float]) -> None:
    """Bars of the shares along the whole system, neighbours added together."""
    each = math.ceil(len(shares) / MOST_BARS)
    bars = [sum(shares[start : start + each]) for start in range(0, len(shares), each)]
    tall, step, floor = 36, sketch.width / len(bars), sketch.height + 64
    what = f"a bar for every {each:,}" if each > 1 else "a bar each"
    title = f"All the subsystems in order, {what}; the tallest is {share_text(max(bars))}"
    for place, bar in enumerate(bars):
        height = tall * bar / (max(bars) or 1)
        sketch.box(step * (place + 0.1), floor - height, step * 0.8, height, VERMILION)
    sketch.words += [
        Words(0, floor - tall - 9, title, SIZE, align="left"),
        Words(0, floor + 7, "1", SIZE, MUTED, "left"),
        Words(sketch.width, floor + 7, f"{len(shares):,}", SIZE, MUTED, "right"),
    ]
    sketch.height = floor + 10
