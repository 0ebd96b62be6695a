"""A block diagram given as edges, and its modules, found with no list of the system's paths.

Each module found is drawn as one block, until one block is left. Only a mesh has its paths listed.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TypeVar

from rapkit.errors import InputError, quoted, unknown
from rapkit.model.structure.diagram import MAX_MESH_BLOCKS, mesh_too_large
from rapkit.model.structure.groups import Group, Nesting
from rapkit.model.structure.paths import MAX_PATHS, name_lists, nest_paths, on_no_path

Vertex = TypeVar("Vertex")

SOURCE, SINK = "source", "sink"
START, END = -1, -2  # their numbers among the blocks
MAX_ROUTE_STEPS = 500_000


def checked_edges(edges: object, names: Sequence[str]) -> tuple[tuple[str, str], ...]:
    example = f'[["{SOURCE}", "a"], ["a", "{SINK}"]]'
    known = dict.fromkeys([*names, SOURCE, SINK])
    if len(known) < len(names) + 2:
        raise InputError(f"'{SOURCE}' and '{SINK}' name the diagram's ends. Rename that subsystem.")
    pairs = name_lists(edges, example)
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{quoted(pair)} is no pair. Give [from, to], as in {example}.")
        for name in pair:
            if name not in known:
                raise unknown("subsystem", name, known)
    if [SOURCE, SINK] in pairs:
        raise InputError("an edge joins source to sink, so the system cannot fail. Remove it.")
    return tuple((tail, head) for tail, head in pairs)


def routes(
    edges: Iterable[tuple[Vertex, Vertex]], start: Vertex, end: Vertex
) -> list[tuple[Vertex, ...]] | None:
    """The blocks on each route that has no short cut: the minimal paths. None if too many."""
    after: dict[Vertex, dict[Vertex, None]] = defaultdict(dict)
    for tail, head in edges:
        after[tail][head] = None
    found: list[tuple[Vertex, ...]] = []
    # `passed` holds the blocks that an earlier block of the route leads to directly.
    stack: list[tuple[tuple[Vertex, ...], set[Vertex]]] = [((start,), {start})]
    for _ in range(MAX_ROUTE_STEPS):
        if not stack or len(found) > MAX_PATHS:
            break
        route, passed = stack.pop()
        onward = after[route[-1]]
        if end in onward:
            found.append(route[1:])
            continue
        reached = passed | onward.keys()
        stack.extend(((*route, head), reached) for head in reversed(onward) if head not in passed)
    return None if stack or len(found) > MAX_PATHS else found


def nest_edges(edges: Iterable[tuple[str, str]], nesting: Nesting) -> None:
    number = {name: i for i, name in enumerate(nesting.names)} | {SOURCE: START, SINK: END}
    graph = _Graph(((number[tail], number[head]) for tail, head in edges), nesting)
    reached, leading = _steps_to(START, graph.after), _steps_to(END, graph.before)
    if END not in reached:
        raise InputError(
            f"no route leads from '{SOURCE}' to '{SINK}'. Edges point one way, as [from, to]; "
            "add the missing ones."
        )
    for i, name in enumerate(nesting.names):
        if i not in reached or i not in leading:
            raise on_no_path(name)
    while len(graph.blocks()) > 1:
        if not (graph.join_parallel() + graph.join_series() or graph.drop_detours()):
            for mesh in graph.inner_meshes() or [set(graph.blocks())]:
                graph.join_mesh(mesh)


def _steps_to(goal: int, neighbours: Mapping[int, set[int]]) -> dict[int, int]:
    """For each block that `goal` reaches through `neighbours`, the next on a shortest way back."""
    step, queue = {goal: goal}, [goal]
    for block in queue:
        for other in neighbours[block].difference(step):
            step[other] = block
            queue.append(other)
    return step


class _Graph:
    def __init__(self, edges: Iterable[tuple[int, int]], nesting: Nesting) -> None:
        self.nesting = nesting
        vertices = (START, END, *range(len(nesting.names)))
        self.before: dict[int, set[int]] = {vertex: set() for vertex in vertices}
        self.after: dict[int, set[int]] = {vertex: set() for vertex in vertices}
        for tail, head in edges:
            if tail not in (head, END) and head != START:
                self.after[tail].add(head)
                self.before[head].add(tail)

    def blocks(self) -> list[int]:
        return [vertex for vertex in self.after if vertex >= 0]

    def join_parallel(self) -> int:
        alike = defaultdict(list)
        for block in self.blocks():
            alike[frozenset(self.before[block]), frozenset(self.after[block])].append(block)
        banks = [self.nesting.in_order(blocks) for blocks in alike.values() if len(blocks) > 1]
        for bank in banks:
            self._replace(bank, self.nesting.add(Group(tuple(bank), 1)))
        return len(banks)

    def join_series(self) -> int:
        # Leaving out the blocks made in this pass halves a chain, which keeps the work small.
        joined, older = 0, range(len(self.nesting.first))
        for block in self.blocks():
            for other in self.after.get(block, ()):
                if other in older and self._in_series(block, other):
                    self._replace((block, other), self.nesting.add(Group((block, other), 2)))
                    joined += 1
                    break
        return joined

    def _in_series(self, first: int, second: int) -> bool:
        """Whether a route has no use for one without the other. They may be passed either way."""
        backwards = self.before[second] - {first} and self.after[first] - {second}
        return (not backwards or first in self.after[second]) and all(
            tail == head or head in self.after[tail]
            for block, other in ((first, second), (second, first))
            for head in self.after[block] - {other}
            for tail in self.before[block] - {other}
        )

    def drop_detours(self) -> int:
        """Remove edges that a route can always do without, since they would hide modules."""
        before, after, dropped = self.before, self.after, 0
        for tail in self.blocks():
            for head in after[tail] - {END}:
                if (
                    START in before[head]
                    or END in after[tail]
                    or all(other == head or other in before[head] for other in before[tail])
                    or all(other == tail or other in after[tail] for other in after[head])
                ):
                    after[tail].remove(head)
                    before[head].remove(tail)
                    dropped += 1
        return dropped

    def inner_meshes(self) -> list[set[int]]:
        """The smallest sets of blocks, none overlapping, with one way in and one way out."""
        blocks, onward = self.blocks(), _steps_to(END, self.before)
        fed = Counter(frozenset(self.before[block]) for block in blocks)
        feeding = Counter(frozenset(self.after[block]) for block in blocks)
        # With one first or last block, a part would be a chain that holds a smaller part.
        lasts = {block for block in blocks if feeding[frozenset(self.after[block])] > 1}
        found = []
        for first in blocks:
            if fed[frozenset(self.before[first])] > 1:
                route = islice(_route_from(first, onward), MAX_MESH_BLOCKS)
                parts = (self._between(first, last) for last in route if last in lasts)
                found.append(next((part for part in parts if len(part) > 1), set()))
        meshes, taken = [], set[int]()
        for part in sorted(filter(None, found), key=len):
            if taken.isdisjoint(part):
                meshes.append(part)
            taken |= part
        return meshes

    def _between(self, first: int, last: int) -> set[int]:
        """The connected blocks between what feeds `first` and what `last` feeds."""
        way_in, way_out = self.before[first], self.after[last]
        part, queue = {first}, [first]
        for block in queue:
            for others, way in ((self.before[block], way_in), (self.after[block], way_out)):
                if others != way:
                    queue += others - part
                    part |= others
            if START in part or END in part or len(part) > MAX_MESH_BLOCKS:
                return set()
        return part if part.isdisjoint(way_in | way_out) else set()

    def join_mesh(self, part: set[int]) -> None:
        nesting = self.nesting
        if len(part) > MAX_MESH_BLOCKS:
            raise mesh_too_large()
        blocks = nesting.in_order(part)
        edges = [(START, block) for block in blocks if self.before[block] - part]
        edges += [(tail, head) for tail in blocks for head in blocks if head in self.after[tail]]
        edges += [(block, END) for block in blocks if self.after[block] - part]
        if (paths := routes(edges, START, END)) is None:
            raise InputError(
                f"the mesh of {len(part)} blocks around subsystem "
                f"{quoted(nesting.names[nesting.first[blocks[0]]])} is too large: the limit is "
                f"{MAX_PATHS:,} paths. Split the system, or drop cross-ties."
            )
        if idle := part.difference(*paths):
            raise on_no_path(nesting.names[min(nesting.first[block] for block in idle)])
        self._replace(part, nest_paths(paths, nesting))

    def _replace(self, members: Collection[int], block: int) -> None:
        for own, theirs in ((self.before, self.after), (self.after, self.before)):
            own[block] = set[int]().union(*map(own.pop, members)).difference(members)
            for other in own[block]:
                theirs[other].difference_update(members)
                theirs[other].add(block)


def _route_from(block: int, onward: Mapping[int, int]) -> Iterator[int]:
    while block != END:
        yield block
        block = onward.get(block, END)
