"""Seeded random problems: series systems of any size, and ladder and grid networks."""

import math
import random

from rapkit.errors import InputError, unknown
from rapkit.instances.families import FAMILIES, Recipe
from rapkit.model import numbers
from rapkit.model.parts.checks import Cap
from rapkit.model.parts.component import Component
from rapkit.model.problem import MAX_RESOURCES, MAX_SUBSYSTEMS, MAX_TYPES, Problem
from rapkit.model.structure.structure import SINK, SOURCE
from rapkit.model.subsystem import Subsystem

RESOURCE_NAMES = ("cost", "weight", "volume", "power")
STRUCTURES = ("series", "ladder", "grid")
MAX_AMOUNTS = 4_000_000
BANK_SIZE = 40


def generate(
    subsystems: int = 50,
    *,
    resources: int = 2,
    types: int | None = None,
    decimals: int | None = None,
    tightness: float = 1.0,
    tied: bool = False,
    identical: bool = False,
    max_components: Cap = 8,
    structure: str = "series",
    seed: int = 0,
    family: str = "even",
    required: int | None = None,
) -> Problem:
    """A random problem. The same arguments give the same problem on every machine.

    Each subsystem of a `bank` needs `required` units, and has a cap of 1.15 times that. In the
    other families it needs from 1 to `required`. `types` and `decimals` default to the family's.
    """
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    if structure not in STRUCTURES:
        raise unknown("structure", structure, STRUCTURES)
    if tied and family != "even":
        raise InputError(f"tied is for the even family. Drop it, or drop the family {family}.")
    draw, digits, units = FAMILIES[family]
    digits = digits if decimals is None else numbers.whole(decimals, "decimals", least=0, most=9)
    bank = family == "bank"
    most = numbers.whole(BANK_SIZE**bank if required is None else required, "required", most=1000)
    numbers.whole(subsystems, "subsystems", most=MAX_SUBSYSTEMS)
    numbers.whole(resources, "resources", most=MAX_RESOURCES)
    widest = 4 if types is None else numbers.whole(types, "types", most=MAX_TYPES)
    numbers.whole(seed, "seed", least=0, most=2**63)
    numbers.positive(tightness, "tightness")
    if subsystems * widest * resources > MAX_AMOUNTS:
        raise InputError(f"subsystems x types x resources is over {MAX_AMOUNTS:,}. Lower one.")
    recipe = Recipe(random.Random(seed), types, resources, tied)
    names = [*RESOURCE_NAMES, *(f"resource{i + 1}" for i in range(4, resources))][:resources]

    def component(number: int, fails: float, drawn: list[float]) -> Component:
        uses = {name: max(1, round(use, digits)) for name, use in zip(names, drawn, strict=True)}
        return Component(f"T{number}", unreliability=fails, uses=uses)

    parts: list[Subsystem] = []
    for i in range(subsystems):
        if identical and parts:
            k, offered = parts[0].required, parts[0].components
        else:
            k = most if bank or most == 1 else recipe.between(1, most)
            offered = tuple(component(j + 1, *drawn) for j, drawn in enumerate(draw(recipe)))
        cap = max(k + 1, k * 115 // 100) if bank else None
        parts.append(Subsystem(f"S{i + 1}", offered, required=k, max_components=cap))
    shares = [units(s.required, subsystems) / tightness / len(s.components) for s in parts]
    pairs = [(share, c) for share, s in zip(shares, parts, strict=True) for c in s.components]
    limits = {name: round(math.fsum(share * c.uses[name] for share, c in pairs)) for name in names}
    shape = "".join(f"{word}-" for word in (structure, family) if word not in ("series", "even"))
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
