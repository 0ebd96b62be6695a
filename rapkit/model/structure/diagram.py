"""A structure as a binary decision diagram: one level for each subsystem."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from rapkit.errors import InputError, Unsupported

Paths: TypeAlias = Sequence[Sequence[int]]
Level: TypeAlias = tuple[tuple[int, int], ...]

FAILED, WORKS, ROOT = 0, 1, 2
MAX_MESH_BLOCKS = 200
MAX_NODES = 20_000  # of a mesh
MAX_COMPOSED_NODES = 3_000_000
MAX_BUILD_STEPS = 300_000
MAX_SIFT_STEPS = 100_000


class Diagram(NamedTuple):
    """`levels[l][v]` is where node v goes when subsystem `order[l]` works and when it fails.

    Nodes are numbered within their level. FAILED and WORKS come first in each; ROOT is
    the one other node of level 0.
    """

    order: tuple[int, ...]
    levels: tuple[Level, ...]

    @property
    def size(self) -> int:
        return sum(len(level) - 2 for level in self.levels)


class _TooLarge(Exception):
    pass


class _Builder:
    """A reduced diagram, in which equal functions share one node."""

    def __init__(self, depth: int) -> None:
        self.nodes = [(depth, FAILED, FAILED), (depth, WORKS, WORKS)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._unions: dict[tuple[int, int], int] = {}

    def children(self, node: int, level: int) -> tuple[int, int]:
        own_level, up, down = self.nodes[node]
        return (up, down) if own_level == level else (node, node)

    def any_of(self, paths: list[int], level: int = 0) -> int:
        """The node that works when some path does. A path is a bit for each level on it."""
        if not paths or 0 in paths:
            return WORKS if paths else FAILED
        bit = 1 << level
        down = self.any_of([p for p in paths if not p & bit], level + 1)
        through = self.any_of([p ^ bit for p in paths if p & bit], level + 1)
        return self._node(level, self._either(through, down), down)

    def _node(self, level: int, up: int, down: int) -> int:
        if up == down:
            return up
        if (key := (level, up, down)) not in self._numbers:
            self._numbers[key] = len(self.nodes)
            self.nodes.append(key)
        return self._numbers[key]

    def _either(self, a: int, b: int) -> int:
        a, b = min(a, b), max(a, b)
        if a in (FAILED, b):
            return b
        if a == WORKS:
            return WORKS
        if (a, b) not in self._unions:
            if len(self._unions) > MAX_BUILD_STEPS:
                raise _TooLarge
            level = min(self.nodes[a][0], self.nodes[b][0])
            (a_up, a_down), (b_up, b_down) = self.children(a, level), self.children(b, level)
            up, down = self._either(a_up, b_up), self._either(a_down, b_down)
            self._unions[a, b] = self._node(level, up, down)
        return self._unions[a, b]


def build_diagram(paths: Paths, order: Sequence[int]) -> Diagram | None:
    """The diagram for one order of the subsystems, or None if it is too large."""
    bit = {subsystem: 1 << level for level, subsystem in enumerate(order)}
    builder = _Builder(len(order))
    try:
        root = builder.any_of([sum(bit[member] for member in path) for path in paths])
    except _TooLarge:
        return None
    levels, nodes, size = [], [FAILED, WORKS, root], 0
    for level in range(len(order)):
        number = {FAILED: FAILED, WORKS: WORKS}
        links = []
        for node in nodes:
            up, down = (number.setdefault(c, len(number)) for c in builder.children(node, level))
            links.append((up, down))
        levels.append(tuple(links))
        nodes = list(number)
        if (size := size + len(nodes)) > MAX_NODES:
            return None
    return Diagram(tuple(order), tuple(levels))


def candidate_orders(paths: Paths, count: int) -> Iterator[list[int]]:
    """Orders that tend to keep neighbours together: a sweep along the paths, and as written."""
    earliest, total, seen = [count] * count, [0.0] * count, [0] * count
    for path in paths:
        for step, member in enumerate(path):
            earliest[member] = min(earliest[member], step)
            total[member] += (step + 0.5) / len(path)
            seen[member] += 1
    yield sorted(range(count), key=lambda i: (earliest[i], total[i] / seen[i]))
    yield list(range(count))
    yield list(dict.fromkeys(member for path in sorted(paths, key=len) for member in path))


def narrow_diagram(paths: Paths, count: int) -> Diagram:
    """The smallest diagram among the candidate orders."""
    built = []
    if count <= MAX_MESH_BLOCKS:
        built = [
            d for order in candidate_orders(paths, count) if (d := build_diagram(paths, order))
        ]
    if not built:
        raise mesh_too_large()
    return min(built, key=lambda diagram: diagram.size)


def mesh_too_large() -> InputError:
    return InputError(
        f"a mesh is too large: the limits are {MAX_MESH_BLOCKS} blocks and a decision diagram of "
        f"{MAX_NODES:,} nodes. Split the system, or drop cross-ties."
    )


@lru_cache(maxsize=64)
def voting_diagram(needed: int, count: int) -> Diagram:
    """At least `needed` of `count`. A node stands for how many have still to work."""
    _check_size(min(needed, count - needed + 1) * count // 2)
    levels, lacking = [], [needed]
    for left in reversed(range(count)):
        number = {0: WORKS, left + 1: FAILED}
        links = [
            (number.setdefault(n - 1, len(number)), number.setdefault(n, len(number)))
            for n in lacking
        ]
        levels.append(((FAILED, FAILED), (WORKS, WORKS), *links))
        lacking = list(number)[2:]
    return Diagram(tuple(range(count)), tuple(levels))


def composed(outer: Diagram, members: Sequence[Diagram | int]) -> Diagram:
    """`outer`, with a diagram or the number of a block put in for each of its own blocks."""
    order, levels, size = list[int](), list[Level](), 0
    for place, level in zip(outer.order, outer.levels, strict=True):
        if isinstance(member := members[place], int):
            order.append(member)
            levels.append(level)
            continue
        order += member.order
        # A node is the outer nodes that the member's two ends lead to, and the member's own node.
        nodes = [(*ends, ROOT) for ends in level]
        for inner in member.levels:
            last = len(levels) + 1 == len(order)
            number = {(FAILED, FAILED, WORKS): FAILED, (WORKS, WORKS, WORKS): WORKS}
            links = []
            for up, down, node in nodes:
                children = [_settled(up, down, child) for child in inner[node]]
                works, fails = (
                    c[0] if last else number.setdefault(c, len(number)) for c in children
                )
                links.append((works, fails))
            levels.append(tuple(links))
            nodes = list(number)
            _check_size(size := size + len(links))
    return Diagram(tuple(order), tuple(levels))


def _settled(up: int, down: int, node: int) -> tuple[int, int, int]:
    """A node in canonical form: all those whose next outer node is already known are equal."""
    if node == FAILED:
        return down, down, WORKS
    return (up, up, WORKS) if node == WORKS or up == down else (up, down, node)


def _check_size(nodes: int) -> None:
    if nodes > MAX_COMPOSED_NODES:
        raise Unsupported(
            f"the structure's decision diagram has over {MAX_COMPOSED_NODES:,} nodes. "
            "Use smaller at_least groups, or nest fewer of them."
        )


def sifted(diagram: Diagram) -> Diagram:
    """A diagram no larger, by Rudell's sifting: each subsystem in turn moves to its best level."""
    order, levels, steps = list(diagram.order), list(diagram.levels), 0
    for subsystem in 2 * diagram.order:
        start, before = order.index(subsystem), (order[:], levels[:])
        best = (size := sum(map(len, levels)), *before)
        for moves in (range(start, len(order) - 1), range(start - 1, -1, -1)):
            order, levels, now = before[0][:], before[1][:], size
            for at in moves:
                now -= len(levels[at + 1])
                levels[at : at + 2] = _swapped(levels[at], levels[at + 1])
                order[at : at + 2] = order[at + 1], order[at]
                now, steps = now + len(levels[at + 1]), steps + len(levels[at])
                if now < best[0]:
                    best = now, order[:], levels[:]
                if now > 1.5 * size or steps > MAX_SIFT_STEPS:
                    break
        _, order, levels = best
    return Diagram(tuple(order), tuple(levels))


def _swapped(upper: Level, lower: Level) -> tuple[Level, Level]:
    """Two neighbouring levels with their subsystems exchanged. No other level changes."""
    number = {(FAILED, FAILED): FAILED, (WORKS, WORKS): WORKS}
    links = []
    for up, down in upper:
        works, fails = zip(lower[up], lower[down], strict=True)
        links.append((number.setdefault(works, len(number)), number.setdefault(fails, len(number))))
    return tuple(links), tuple(number)
