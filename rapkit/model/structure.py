"""Checking a system's structure, and reducing it to minimal path sets."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from rapkit.errors import InputError, quoted, unknown

SOURCE, SINK = "source", "sink"
MAX_PATHS = 10_000
MAX_ROUTE_STEPS = 500_000


def _name_lists(given: object, example: str) -> list[list[str]]:
    def is_list(value: object) -> bool:
        return isinstance(value, list | tuple | set | frozenset) and bool(value)

    if not isinstance(given, Iterable) or not is_list(given) or not all(map(is_list, given)):
        raise InputError(f"give lists of subsystem names, none empty, as in {example}.")
    return [[str(name) for name in names] for names in given]


def checked_edges(edges: object, names: Sequence[str]) -> tuple[tuple[str, str], ...]:
    example = f'[["{SOURCE}", "a"], ["a", "{SINK}"]]'
    known = dict.fromkeys([*names, SOURCE, SINK])
    if len(known) < len(names) + 2:
        raise InputError(f"'{SOURCE}' and '{SINK}' name the diagram's ends. Rename that subsystem.")
    pairs = _name_lists(edges, example)
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"{quoted(pair)} is no pair. Give [from, to], as in {example}.")
        for name in pair:
            if name not in known:
                raise unknown("subsystem", name, known)
    return tuple((tail, head) for tail, head in pairs)


def routes(edges: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The blocks on each route from source to sink that has no short cut."""
    after: dict[str, dict[str, None]] = defaultdict(dict)
    for tail, head in edges:
        after[tail][head] = None
    if SINK in after[SOURCE]:
        raise InputError("an edge joins source to sink, so the system cannot fail. Remove it.")
    found: list[list[str]] = []
    # `passed` holds the blocks that an earlier block of the route leads to directly.
    stack: list[tuple[list[str], set[str]]] = [([SOURCE], {SOURCE})]
    for _ in range(MAX_ROUTE_STEPS):
        if not stack or len(found) > MAX_PATHS:
            break
        route, passed = stack.pop()
        onward = after[route[-1]]
        if SINK in onward:
            found.append(route[1:])
            continue
        reached = passed | onward.keys()
        stack.extend(([*route, head], reached) for head in reversed(onward) if head not in passed)
    if stack:
        raise _too_many_paths()
    if not found:
        raise InputError(
            f"no route leads from '{SOURCE}' to '{SINK}'. Edges point one way, as [from, to]; "
            "add the missing ones."
        )
    return found


def _too_many_paths() -> InputError:
    return InputError(
        f"the structure is too large: the limit is {MAX_PATHS:,} paths. "
        "Merge blocks that stand in parallel into one subsystem, or split the system."
    )


def minimal_paths(paths: object, names: Sequence[str]) -> tuple[tuple[int, ...], ...]:
    """The paths as subsystem numbers, less those that contain another."""
    number = {name: i for i, name in enumerate(names)}
    distinct: dict[frozenset[int], tuple[int, ...]] = {}
    for path in _name_lists(paths, '[["a", "b"], ["c", "d"]]'):
        for name in path:
            if name not in number:
                raise unknown("subsystem", name, names)
        members = tuple(dict.fromkeys(number[name] for name in path))
        distinct.setdefault(frozenset(members), members)
    if len(distinct) > MAX_PATHS:
        raise _too_many_paths()
    listed = list(distinct.values())
    paths_through = [0] * len(names)  # a bit a path
    for position, members in enumerate(listed):
        for member in members:
            paths_through[member] |= 1 << position
    redundant = 0
    for position, members in enumerate(listed):
        supersets = ~(1 << position)
        for member in members:
            supersets &= paths_through[member]
        redundant |= supersets
    for name, through in zip(names, paths_through, strict=True):
        if not through & ~redundant:
            raise InputError(
                f"subsystem {quoted(name)} is on no {'minimal ' if through else ''}path, so it "
                "cannot affect the system. Put it on one, or remove it."
            )
    return tuple(members for i, members in enumerate(listed) if not redundant >> i & 1)
