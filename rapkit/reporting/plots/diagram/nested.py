"""Blocks within blocks on the page: each group is sketched by itself, and pasted into the next."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rapkit.model.display.block_names import block_title, logic_text
from rapkit.model.display.wording import counted
from rapkit.model.structure.groups import Group
from rapkit.model.structure.structure import Structure
from rapkit.reporting.plots.canvas import BLUE, MUTED, VERMILION
from rapkit.reporting.plots.diagram.circuits import faithful_circuit
from rapkit.reporting.plots.diagram.network import draw_circuit, draw_paths
from rapkit.reporting.plots.diagram.panels import SIZE, TEXT_ROOM, TRACK, Panel, share_text
from rapkit.reporting.plots.diagram.series import draw_rows
from rapkit.reporting.plots.diagram.sketch import Drawable, Sketch, Words
from rapkit.reporting.plots.lettering import fitted, width, wrapped

MOST_PANELS = 150  # past this, only the groups with the largest shares are opened
SUMMARY_PANELS, WEAKEST = 80, 24  # then about so many are drawn, and so many members of a group
LEAD, LEADING, PADDING, CAPTION = 5.0, 5.0, 3.0, 12.0
NARROWEST = 130.0


@dataclass(frozen=True)
class Piece:
    """A sketch whose wire enters and leaves at one level."""

    sketch: Sketch

    @property
    def width(self) -> float:
        return self.sketch.width

    @property
    def above(self) -> float:
        return self.sketch.entry[1]

    @property
    def below(self) -> float:
        return self.sketch.height - self.above

    def draw(self, sketch: Sketch, x: float, y: float) -> None:
        sketch.paste(self.sketch, x, y - self.above)


class NestedLayout:
    def __init__(
        self, structure: Structure, shares: Sequence[float], panel: Callable[[int], Panel]
    ) -> None:
        self.structure, self.shares, self.panel = structure, shares, panel
        self.notes: dict[str, None] = {}

    def draw(self, sketch: Sketch, room: float) -> None:
        """Draw the whole structure below what the sketch holds."""
        structure, opened = self.structure, self._opened()
        rooms = {structure.root: room}
        for block, (group, shown) in sorted(opened.items(), reverse=True):
            inner = rooms[block] / 2.5 if group.mesh else rooms[block] - 35
            rooms |= dict.fromkeys(shown, max(NARROWEST, inner))
        system, pieces = structure.groups[-1], dict[int, Drawable]()
        for block, (group, shown) in sorted(opened.items()):
            items = [pieces.pop(m) if m in pieces else self._closed(m) for m in shown]
            if others := set(group.members).difference(shown):
                items.append(self._summary([f"{len(others):,} other blocks"], others))
            own = sketch if group is system and not group.name else Sketch()
            self._draw_group(own, group, items, rooms[block])
            if own is not sketch:
                captioned = group.name or (system.is_series and block in system.members)
                caption = self._caption(block, group) if captioned else None
                pieces[block] = _framed(_levelled(own), *caption) if caption else _levelled(own)
        if system.name:
            draw_rows(sketch, [pieces[structure.root]], room)

    def _opened(self) -> dict[int, tuple[Group, list[int]]]:
        """The groups that are drawn member by member, and which members."""
        structure, opened = self.structure, {}
        whole = len(structure.names) <= MOST_PANELS
        waiting, panels = [(0.0, structure.root)], 1
        while waiting and (whole or panels < SUMMARY_PANELS):
            if group := structure.group(block := heapq.heappop(waiting)[1]):
                ranked = sorted(group.members, key=lambda member: -self.shares[member])
                kept = set(ranked if whole or group.mesh else ranked[:WEAKEST])
                opened[block] = group, [member for member in group.members if member in kept]
                panels += len(kept) - 1
                for member in kept:
                    heapq.heappush(waiting, (-self.shares[member], member))
        if not whole:
            self.notes["The blocks with the largest shares are drawn in detail."] = None
        return opened

    def _closed(self, block: int) -> Panel:
        if self.structure.group(block) is None:
            return self.panel(block)
        return self._summary(
            wrapped(block_title(self.structure, block), SIZE, TEXT_ROOM, 2), {block}
        )

    def _summary(self, title: list[str], blocks: set[int]) -> Panel:
        held = counted(sum(len(self.structure.subsystems_in(b)) for b in blocks), "subsystem")
        return Panel(title, [held.split()], [], sum(self.shares[block] for block in blocks), 0)

    def _caption(self, block: int, group: Group) -> tuple[str, str]:
        return fitted(group.name or logic_text(group), SIZE, 140), share_text(self.shares[block])

    def _draw_group(self, sketch: Sketch, group: Group, items: list[Drawable], room: float) -> None:
        if group.is_series:
            draw_rows(sketch, items, room, lead=LEAD)
        elif not group.mesh:
            _draw_parallel(
                sketch, items, f"{group.needed} of {len(group.members)}" * (group.needed > 1)
            )
        elif circuit := faithful_circuit(group.mesh.paths, len(items)):
            way = "follow the arrows" if circuit.one_way else "pass a block in either direction"
            self.notes[f"Routes through a mesh {way}."] = None
            if draw_circuit(sketch, circuit, items):
                self.notes["Where a wire breaks, it only crosses."] = None
        else:
            names = [block_title(self.structure, member) for member in group.members]
            draw_paths(sketch, group.mesh.paths, names)
            draw_rows(sketch, items, max(room, sketch.width), wired=False)
            self.notes["A row of names is a minimal path; its blocks are shown below."] = None


def _draw_parallel(sketch: Sketch, items: Sequence[Drawable], vote: str) -> None:
    """Blocks one above another between two bars, and then a box for any vote such as "2 of 3"."""
    left, levels = LEAD, []
    right = left + max(item.width for item in items) + 2 * LEAD
    for item in items:
        x, y = (left + right - item.width) / 2, sketch.height + item.above
        item.draw(sketch, x, y)
        sketch.wire((left, y), (x, y))
        sketch.wire((x + item.width, y), (right, y))
        levels.append(y)
        sketch.height = y + item.below + LEADING
    sketch.height -= LEADING
    for bar in (left, right):
        sketch.wire((bar, levels[0]), (bar, levels[-1]))
    middle, end = (levels[0] + levels[-1]) / 2, right + LEAD
    sketch.wire((0, middle), (left, middle))
    sketch.wire((right, middle), (end, middle))
    if vote:
        wide = width(vote, SIZE) + 6
        sketch.box(end, middle - 7, wide, 14, "white", BLUE)
        sketch.words.append(Words(end + wide / 2, middle, vote, SIZE, BLUE))
        sketch.wire((end + wide, middle), (end := end + wide + LEAD, middle))
    sketch.entry, sketch.exit, sketch.width = (0, middle), (end, middle), end


def _levelled(sketch: Sketch) -> Piece:
    """Lead the wire out of a sketch at the height at which it came in."""
    (_, level), (x, y) = sketch.entry, sketch.exit
    if abs(y - level) > 0.01 or x < sketch.width:
        side, sketch.width = sketch.width + LEAD, sketch.width + 2 * LEAD
        sketch.wire((x, y), (side, y), (side, level), (sketch.width, level))
    return Piece(sketch)


def _framed(piece: Piece, title: str, share: str) -> Piece:
    wide = max(piece.width, width(f"{title}   {share}", SIZE)) + 2 * PADDING
    x, y = (wide - piece.width) / 2, CAPTION + piece.above
    sketch = Sketch(wide, y + piece.below + PADDING, entry=(0, y), exit=(wide, y))
    sketch.box(0, 0, wide, sketch.height, "none", TRACK)
    piece.draw(sketch, x, y)
    sketch.wire((0, y), (x, y))
    sketch.wire((x + piece.width, y), (wide, y))
    sketch.words += [
        Words(PADDING, CAPTION / 2, title, SIZE, MUTED, "left"),
        Words(wide - PADDING, CAPTION / 2, share, SIZE, VERMILION, "right"),
    ]
    return Piece(sketch)
