"""Minimal path sets, and their modular decomposition.

A module is a set of blocks that acts on the rest as one block.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import TypeAlias

from rapkit.errors import InputError, about, unknown
from rapkit.model.structure.diagram import narrow_diagram
from rapkit.model.structure.groups import Group, Mesh, Nesting

Path: TypeAlias = tuple[int, ...]
CoOccurrence: TypeAlias = list[list[float]]

MAX_PATHS = 10_000
MAX_COMPARED = 1_000  # blocks among which modules are sought; the work grows as their square


def name_lists(given: object, example: str) -> list[list[str]]:
    def is_list(value: object) -> bool:
        return isinstance(value, list | tuple | set | frozenset) and bool(value)

    if not isinstance(given, Iterable) or not is_list(given) or not all(map(is_list, given)):
        raise InputError(f"give lists of subsystem names, none empty, as in {example}.")
    return [[str(name) for name in names] for names in given]


def on_no_path(name: str, kind: str = "path") -> InputError:
    fault = f"is on no {kind}, so it cannot affect the system. Put it on one, or remove it."
    return about("subsystem", name, fault)


def minimal_paths(paths: object, names: Sequence[str]) -> tuple[Path, ...]:
    """The paths as subsystem numbers, less those that contain another."""
    number = {name: i for i, name in enumerate(names)}
    distinct: dict[frozenset[int], Path] = {}
    for path in name_lists(paths, '[["a", "b"], ["c", "d"]]'):
        for name in path:
            if name not in number:
                raise unknown("subsystem", name, names)
        members = tuple(dict.fromkeys(number[name] for name in path))
        distinct.setdefault(frozenset(members), members)
    if len(distinct) > MAX_PATHS:
        raise InputError(
            f"the structure is too large: the limit is {MAX_PATHS:,} paths. "
            "Give it as blocks or edges, which need no list of paths."
        )
    listed = list(distinct.values())
    through, redundant = _paths_through(listed), 0
    for position, members in enumerate(listed):
        supersets = ~(1 << position)
        for member in members:
            supersets &= through[member]
        redundant |= supersets
    for i, name in enumerate(names):
        if not through[i] & ~redundant:
            raise on_no_path(name, "minimal path" if through[i] else "path")
    return tuple(members for i, members in enumerate(listed) if not redundant >> i & 1)


def _paths_through(paths: Sequence[Path]) -> dict[int, int]:
    """For each block, a bit for each path that holds it."""
    through: dict[int, int] = defaultdict(int)
    for position, path in enumerate(paths):
        for member in path:
            through[member] |= 1 << position
    return through


def nest_paths(paths: Sequence[Path], nesting: Nesting) -> int:
    """Add the groups that these minimal paths of blocks amount to; return the outermost."""
    chains = defaultdict(list)
    for block, through in _paths_through(paths).items():
        chains[through].append(block)
    heads = sorted(chains.values(), key=lambda chain: nesting.first[chain[0]])
    place = {chain[0]: i for i, chain in enumerate(heads)}
    blocks = [nesting.add(Group(tuple(chain), len(chain))) for chain in heads]
    paths = [tuple(place[block] for block in path if block in place) for path in paths]
    chances = _co_occurrence(paths, len(blocks)) if 2 < len(blocks) <= MAX_COMPARED else None
    # A module is known by its first place, which holds its block once that has been made.
    pending = [paths]
    while pending:
        paths = pending.pop()
        places = sorted({member for path in paths for member in path})
        if chances is not None and (parts := _split(paths, places, chances)):
            pending += parts
        else:
            blocks[places[0]] = nesting.add(_group(paths, places, blocks))
    return blocks[0]


def _group(paths: Sequence[Path], places: list[int], blocks: list[int]) -> Group:
    needed = len(paths[0])
    if needed == len(places):
        places = list(paths[0])
    members = tuple(blocks[place] for place in places)
    if all(len(path) == needed for path in paths) and len(paths) == math.comb(len(places), needed):
        return Group(members, needed)
    number = {place: i for i, place in enumerate(places)}
    own = tuple(tuple(number[member] for member in path) for path in paths)
    return Group(members, mesh=Mesh(own, narrow_diagram(own, len(places))))


def _co_occurrence(paths: Sequence[Path], count: int) -> CoOccurrence:
    """[i, k] is the chance that a path holds k, given that it holds i.

    A path's chance is a product of arbitrary weights of its blocks. The members of a module then
    agree about every block outside it, and other sets do so only by accident.
    """
    import numpy as np  # not at the top: reading most problems needs no arrays

    holds = np.zeros((len(paths), count))
    for row, path in zip(holds, paths, strict=True):
        row[list(path)] = 1
    rng = random.Random(0)
    weights = np.exp(holds @ [rng.uniform(-0.3, 0.3) for _ in range(count)])
    together = (holds.T * weights) @ holds
    # Single precision hides the rounding of the sums.
    chances: CoOccurrence = (together / together.diagonal()[:, None]).astype(np.float32).tolist()
    return chances


def _split(paths: Sequence[Path], places: list[int], chances: CoOccurrence) -> list[list[Path]]:
    """If a module is found: the paths with it as a single block, and then its own paths."""
    for outsider in places:
        candidates = [[place for place in places if place != outsider]]
        while candidates:
            if len(candidate := candidates.pop()) < 2:
                continue
            view, agreeing = itemgetter(*set(places).difference(candidate)), defaultdict(list)
            for place in candidate:
                agreeing[view(chances[place])].append(place)
            if len(agreeing) > 1:
                candidates += agreeing.values()
            elif parts := _factored(paths, set(candidate)):
                return parts
    return []


def _factored(paths: Sequence[Path], module: set[int]) -> list[list[Path]]:
    """The exact test of a module: each way through it goes with each way to reach it."""
    inner: dict[frozenset[int], Path] = {}
    outer: dict[frozenset[int], Path] = {}
    head, crossing = min(module), 0
    for path in paths:
        if own := tuple(member for member in path if member in module):
            inner.setdefault(frozenset(own), own)
            crossing += 1
        rest = tuple(dict.fromkeys(head if member in module else member for member in path))
        outer.setdefault(frozenset(rest), rest)
    if crossing != len(inner) * sum(head in rest for rest in outer):
        return []
    return [list(outer.values()), list(inner.values())]
