"""Cards in rows: a series system, and the summary of a long one."""

import math
from collections.abc import Sequence

from rapkit.reporting.plots.canvas import MUTED, VERMILION
from rapkit.reporting.plots.sketch import Sketch, Words
from rapkit.reporting.plots.subsystem_blocks import SIZE, Card, share_text

GAP, LEAD, LEADING = 4.0, 10.0, 18.0  # between cards, at a row's ends, between rows
MOST_BARS = 100


def draw_rows(sketch: Sketch, cards: Sequence[Card], room: float, *, wired: bool = True) -> None:
    """Under what the sketch holds. One wire runs through the rows, as through lines of text."""
    rows = _balanced(cards, room - 2 * LEAD)
    for number, row in enumerate(rows):
        above, below = max(card.above for card in row), max(card.below for card in row)
        top, x, y = sketch.height, LEAD, sketch.height + above
        for card in row:
            card.draw(sketch, x, y, above, below)
            x += card.width + GAP
            if wired:
                sketch.wire((x - GAP, y), (x, y))
        end, turn, last = x - GAP + LEAD, y + below + LEADING / 2, number == len(rows) - 1
        sketch.width = max(sketch.width, end)
        sketch.height = y + below + (0 if last else LEADING if wired else GAP)
        if not wired:
            continue
        sketch.wire(*[(0, top - LEADING / 2)] * bool(number), (0, y), (LEAD, y))
        sketch.wire((x, y), (end, y), *[] if last else [(end, turn), (0, turn)])
        if not number:
            sketch.dot(0, y, 2.5)
        if last:
            sketch.dot(end, y, 2.5)
        else:
            sketch.arrow(end / 2, turn, -1)


def _balanced(cards: Sequence[Card], room: float) -> list[list[Card]]:
    """As few rows as fit, and then as narrow as that number allows."""
    rows = _filled(cards, room)
    while room > 0 and len(narrower := _filled(cards, room := room - 8)) == len(rows):
        rows = narrower
    return rows


def _filled(cards: Sequence[Card], room: float) -> list[list[Card]]:
    rows: list[list[Card]] = []
    used = math.inf
    for card in cards:
        if used + card.width > room:
            rows.append([])
            used = 0
        rows[-1].append(card)
        used += card.width + GAP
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
