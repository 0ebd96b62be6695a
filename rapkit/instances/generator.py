"""Seeded random problems: series systems of any size, and ladder and grid networks."""

import math
import random

from rapkit.errors import InputError, unknown
from rapkit.model import numbers
from rapkit.model.parts import Cap, Component, Subsystem
from rapkit.model.problem import MAX_RESOURCES, MAX_SUBSYSTEMS, MAX_TYPES, Problem
from rapkit.model.structure import SINK, SOURCE

RESOURCE_NAMES = ("cost", "weight", "volume", "power")
STRUCTURES = ("series", "ladder", "grid")
MAX_AMOUNTS = 4_000_000


def generate(
    subsystems: int = 50,
    *,
    resources: int = 2,
    types: int = 4,
    decimals: int = 0,
    tightness: float = 1.0,
    tied: bool = False,
    identical: bool = False,
    max_components: Cap = 8,
    structure: str = "series",
    seed: int = 0,
) -> Problem:
    """A random problem. The same arguments give the same problem on every machine.

    Reliabilities are uniform in [0.75, 0.99]. A use is -ln(1 - r) x U(0.6, 2.4) + U(0, 2), at
    least 1; `tied` narrows that to U(1.4, 1.6) and U(0, 0.22). A limit is the sum of the
    subsystems' mean uses x (2.4 + 0.7 log10(n / 14)) / `tightness`.
    """
    numbers.whole(subsystems, "subsystems", most=MAX_SUBSYSTEMS)
    numbers.whole(resources, "resources", most=MAX_RESOURCES)
    numbers.whole(types, "types", most=MAX_TYPES)
    numbers.whole(decimals, "decimals", least=0, most=9)
    numbers.whole(seed, "seed", least=0, most=2**63)
    numbers.positive(tightness, "tightness")
    if structure not in STRUCTURES:
        raise unknown("structure", structure, STRUCTURES)
    if subsystems * types * resources > MAX_AMOUNTS:
        raise InputError(f"subsystems x types x resources is over {MAX_AMOUNTS:,}. Lower one.")
    rng = random.Random(seed)  # its random() is promised never to change
    names = [*RESOURCE_NAMES, *(f"resource{i + 1}" for i in range(4, resources))][:resources]
    (low, high), extra = ((1.4, 1.6), 0.22) if tied else ((0.6, 2.4), 2.0)

    def component(number: int) -> Component:
        reliability = round(rng.uniform(0.75, 0.99), 3)
        strength = -math.log(1 - reliability)
        drawn = (strength * rng.uniform(low, high) + rng.uniform(0, extra) for _ in names)
        uses = {name: max(1, round(use, decimals)) for name, use in zip(names, drawn, strict=True)}
        return Component(f"T{number}", reliability, uses)

    parts: list[Subsystem] = []
    for i in range(subsystems):
        copied = parts[0].components if identical and parts else None
        parts.append(Subsystem(f"S{i + 1}", copied or [component(j + 1) for j in range(types)]))
    factor = (2.4 + 0.7 * math.log10(subsystems / 14)) / tightness / types
    limits = {
        name: round(factor * math.fsum(c.uses[name] for s in parts for c in s.components))
        for name in names
    }
    shape = "" if structure == "series" else f"{structure}-"
    return Problem(
        parts,
        limits,
        name=f"{shape}n{subsystems}-r{resources}-seed{seed}",
        max_components=max_components,
        edges=None if structure == "series" else mesh(subsystems, 2 + (structure == "grid")),
    )


def mesh(count: int, rails: int) -> list[tuple[str, str]]:
    """Parallel rails from source to sink, with two-way rungs between them; each link a block.

    Every column has all its rungs. Blocks left over go one to a rail, in series at its far end,
    and then make a last column that lacks a rung.
    """
    if count < 3 * rails - 1:
        raise InputError(f"this structure needs at least {3 * rails - 1} subsystems. Add some.")
    columns, over = divmod(count - rails, 2 * rails - 1)
    ends: list[object] = [SOURCE] * rails
    links: list[tuple[object, object, bool]] = []
    for column in range(columns + 1):
        full = column < columns
        for rail in range(rails if full else min(over, rails)):
            links.append((ends[rail], (column, rail), False))
            ends[rail] = (column, rail)
        rungs = rails - 1 if full else over - rails
        links += [(ends[rail], ends[rail + 1], True) for rail in range(rungs)]
    links += [(end, SINK, False) for end in ends]
    entries = {f"S{i + 1}": {a, b} if both else {a} for i, (a, b, both) in enumerate(links)}
    exits = {f"S{i + 1}": {a, b} if both else {b} for i, (a, b, both) in enumerate(links)}
    entries[SINK], exits[SOURCE] = {SINK}, {SOURCE}
    return [(a, b) for a in exits for b in entries if a != b and exits[a] & entries[b]]
