"""Seeded nested diagrams, written each of the three ways by code that rapkit does not share.

A shape is a name, or (kind, members), where kind is "series", "parallel", "bridge" or a number.
"""

import itertools
import math

BRIDGE = ((0, 1), (2, 3), (0, 4, 3), (2, 4, 1))
WIRED, WRITTEN = ("series", "parallel", "bridge"), ("series", "parallel", "at_least")


def random_shape(rng, names, kinds):
    if len(names) == 1:
        return names[0]
    kind = rng.choice([kind for kind in kinds if kind != "bridge" or len(names) >= 5])
    count = 5 if kind == "bridge" else rng.randint(2, min(4, len(names)))
    cuts = [0, *sorted(rng.sample(range(1, len(names)), count - 1)), len(names)]
    members = [random_shape(rng, names[a:b], kinds) for a, b in itertools.pairwise(cuts)]
    return (count + 2) // 2 if kind == "at_least" else kind, members


def ways(kind, count):
    if kind == "bridge":
        return BRIDGE
    return list(
        itertools.combinations(range(count), {"series": count, "parallel": 1}.get(kind, kind))
    )


def as_paths(shape):
    if isinstance(shape, str):
        return [[shape]]
    inner = [as_paths(member) for member in shape[1]]
    return [
        [name for piece in pieces for name in piece]
        for way in ways(shape[0], len(inner))
        for pieces in itertools.product(*(inner[place] for place in way))
    ]


def as_blocks(shape):
    if isinstance(shape, str):
        return shape
    kind, members = shape[0], [as_blocks(member) for member in shape[1]]
    return {kind: members} if isinstance(kind, str) else {"at_least": kind, "of": members}


def as_edges(shape):
    """Each subsystem is a link between two junctions; a bridge's middle may be passed both ways."""
    entries, exits, fresh = {"sink": {1}}, {"source": {0}}, itertools.count(2)

    def lay(shape, left, right, both):
        if isinstance(shape, str):
            entries[shape], exits[shape] = ({left, right},) * 2 if both else ({left}, {right})
            return
        kind, members = shape
        if kind == "series":
            ends = itertools.pairwise([left, *(next(fresh) for _ in members[1:]), right])
        elif kind == "parallel":
            ends = [(left, right)] * len(members)
        else:
            up, down = next(fresh), next(fresh)
            ends = [(left, up), (up, right), (left, down), (down, right), (up, down)]
        for place, (member, (a, b)) in enumerate(zip(members, ends, strict=True)):
            lay(member, a, b, both or (kind == "bridge" and place == 4))

    lay(shape, 0, 1, False)
    return [(a, b) for a in exits for b in entries if a != b and exits[a] & entries[b]]


def reliability(shape, chances):
    """By summing over every state of each group's members."""
    if isinstance(shape, str):
        return chances[shape]
    inner = [reliability(member, chances) for member in shape[1]]
    if shape[0] == "series":
        return math.prod(inner)
    return sum(
        math.prod(p if up else 1 - p for p, up in zip(inner, state, strict=True))
        for state in itertools.product((False, True), repeat=len(inner))
        if any(all(state[place] for place in way) for way in ways(shape[0], len(inner)))
    )
