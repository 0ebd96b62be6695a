"""Finding a circuit whose routes are a network's paths, and no others.

A circuit is junctions joined by links: a subsystem each, or a bare one-way wire. Candidates come
from guesswork, so none is used until its routes have been listed and checked.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

from rapkit.model.structure.diagram import Paths

SOURCE, SINK = 0, 1  # junctions
MOST_STEPS = 300_000  # of one search
MOST_JUNCTIONS = 17  # where they are found from the cuts, whose number doubles with each
MOST_CUTS = 1_000
MOST_REORDERED = 6  # subsystems


class Link(NamedTuple):
    tail: int
    head: int
    subsystem: int | None


class Circuit(NamedTuple):
    links: list[Link]
    one_way: bool


def faithful_circuit(paths: Paths, count: int) -> Circuit | None:
    """The plainest circuit found for the minimal paths of `count` subsystems."""
    return next((c for c in _candidates(paths, count) if is_faithful(c, paths)), None)


def _candidates(paths: Paths, count: int) -> Iterator[Circuit]:
    as_written = _following(paths, count)
    if len(as_written) == count:
        yield Circuit(as_written, one_way=False)
    if links := _from_cuts(paths, count):
        yield Circuit(links, one_way=False)
    if len(as_written) <= 3 * count:  # more wires than that cannot be followed by eye
        yield Circuit(as_written, one_way=True)
    for order in permutations(range(count)) if count <= MOST_REORDERED else [range(count)]:
        links = _following([sorted(path, key=order.index) for path in paths], count)
        yield Circuit(links, one_way=True)


def is_faithful(circuit: Circuit, paths: Paths) -> bool:
    """Whether every minimal path is a route, and every route holds a minimal path."""
    wanted = {sum(1 << member for member in path) for path in paths}
    onward = defaultdict(list)
    for tail, head, subsystem in circuit.links:
        bit = 0 if subsystem is None else 1 << subsystem
        onward[tail].append((head, bit))
        if not circuit.one_way:
            onward[head].append((tail, bit))
    found, steps, stack = set(), 0, [(SOURCE, 1 << SOURCE, 0)]
    while stack and steps < MOST_STEPS:
        at, visited, used = stack.pop()
        steps += 1
        if at != SINK:
            ways = (way for way in onward[at] if not visited >> way[0] & 1)
            stack.extend((to, visited | 1 << to, used | bit) for to, bit in ways)
        elif used in wanted:
            found.add(used)
        elif any(path & used == path for path in wanted):
            steps += len(wanted) // 20
        else:
            return False
    return not stack and found == wanted


def _following(paths: Paths, count: int) -> list[Link]:
    """Wire each subsystem to those that come next on some path."""
    start, end = count, count + 1
    after, before = defaultdict(set), defaultdict(set)
    for path in paths:
        for first, second in pairwise((start, *path, end)):
            after[first].add(second)
            before[second].add(first)
    # Subsystems that lead to the same ones share a junction, as do those that follow the same.
    number = {(True, frozenset(after[start])): SOURCE, (False, frozenset(before[end])): SINK}
    exits = {i: number.setdefault((True, frozenset(s)), len(number)) for i, s in after.items()}
    entries = {i: number.setdefault((False, frozenset(s)), len(number)) for i, s in before.items()}
    wires = {(exits[i], entries[j]) for i, following in after.items() for j in following}
    blocks = [Link(entries[i], exits[i], i) for i in range(count)]
    return _shortened(blocks + [Link(*wire, None) for wire in sorted(wires)])


def _shortened(links: list[Link]) -> list[Link]:
    """The links without the wires that are a junction's only way out or in."""
    while True:
        outs, ins = Counter(link.tail for link in links), Counter(link.head for link in links)
        needless = (
            link
            for link in links
            if link.subsystem is None and 1 in (outs[link.tail], ins[link.head])
        )
        if (wire := next(needless, None)) is None:
            return links
        merged = dict.fromkeys(wire[:2], min(wire.tail, wire.head))
        moved = (Link(merged.get(a, a), merged.get(b, b), subsystem) for a, b, subsystem in links)
        links = [link for link in dict.fromkeys(moved) if link.tail != link.head]


def _from_cuts(paths: Paths, count: int) -> list[Link]:
    """Two-way links, found without the order of the paths.

    An extra link from sink to source closes each path into a loop. The links at one junction
    are a cut: a set that every loop meets an even number of times. So a circuit is a choice of
    cuts that holds each link twice.
    """
    on_paths = [0] * count + [(1 << len(paths)) - 1]
    for place, path in enumerate(paths):
        for member in path:
            on_paths[member] |= 1 << place
    basis = _null_space(on_paths)
    if len(basis) >= MOST_JUNCTIONS:
        return []
    cuts = [0]
    for cut in basis:
        cuts += [cut ^ other for other in cuts]
    smallest = sorted(cuts, key=lambda cut: (cut.bit_count(), cut))[1:MOST_CUTS]
    stars = _double_cover(smallest, count + 1, len(basis) + 1)
    stars.sort(key=lambda star: (not star >> count, not star >> paths[0][0] & 1))
    ends = [[j for j, star in enumerate(stars) if star >> i & 1] for i in range(count)]
    return [Link(pair[0], pair[1], i) for i, pair in enumerate(ends) if pair]


def _null_space(vectors: Iterable[int]) -> list[int]:
    """A basis for the sets of bit vectors whose exclusive or is zero, each set as a bit mask."""
    pivots: dict[int, tuple[int, int]] = {}
    basis = []
    for place, vector in enumerate(vectors):
        members = 1 << place
        while pivot := pivots.get(vector.bit_length()):
            vector, members = vector ^ pivot[0], members ^ pivot[1]
        if vector:
            pivots[vector.bit_length()] = vector, members
        else:
            basis.append(members)
    return basis


def _double_cover(cuts: Sequence[int], links: int, junctions: int) -> list[int]:
    """That many cuts, all connected, which hold each link exactly twice; or none."""
    steps = 0

    def extend(chosen: list[int], once: int, twice: int, usable: Sequence[int]) -> list[int]:
        nonlocal steps
        steps += len(usable)
        left = junctions - len(chosen)
        if not left or (chosen and not once):
            return chosen if not left and twice.bit_count() == links else []
        room = 2 * (links - twice.bit_count()) - once.bit_count()
        usable = [cut for cut in usable if not cut & twice]
        for cut in usable:
            if steps > 10 * MOST_STEPS or cut.bit_count() + (left - 1) * 2 > room:
                break
            lacking = once & -once or 1
            if cut & lacking and (
                found := extend([*chosen, cut], once ^ cut, twice | once & cut, usable)
            ):
                return found
        return []

    return extend([], 0, 0, cuts)
