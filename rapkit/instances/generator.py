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
KIT_HOURS, KIT_FITTED = 19_000, (1, 1, 1, 2, 2, 4, 6, 24)
OUTSIDE_TRAINS = 10  # subsystems, or a quarter of all if that is fewer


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
    beta: float | None = None,
    trains: int | None = None,
    trains_required: int | None = None,
) -> Problem:
    """A random problem. The same arguments give the same problem on every machine.

    Each subsystem of a `bank` needs `required` units, and has a cap of 1.15 times that. In the
    other families it needs from 1 to `required`. `types` and `decimals` default to the family's.
    `beta` gives every type a common cause. The `trains` family has so many unlike `trains`, two by
    default, of which `trains_required` must work, in series with up to 10 more subsystems. A `kit`
    is a store of cold spares, which has no cap.
    """
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    if structure not in STRUCTURES:
        raise unknown("structure", structure, STRUCTURES)
    if tied and family != "even":
        raise InputError(f"tied is for the even family. Drop it, or drop the family {family}.")
    if (trains or trains_required) and family != "trains":
        raise InputError("trains are for the trains family. Add --family trains, or drop them.")
    if family == "trains" and structure != "series":
        raise InputError(f"the trains family has a structure of its own. Drop {structure}.")
    kit = family == "kit"
    if kit and beta is not None:
        raise InputError("beta is for active units, and a kit's spares are cold. Drop beta.")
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

    def component(number: int, figure: float, drawn: list[float]) -> Component:
        amounts = (max(10**-digits if kit else 1, round(use, digits)) for use in drawn)
        uses = dict(zip(names, amounts, strict=True))
        if kit:
            return Component(f"T{number}", mtbf=figure, uses=uses)
        return Component(f"T{number}", unreliability=figure, uses=uses, beta=beta)

    parts: list[Subsystem] = []
    for i in range(subsystems):
        if identical and parts:
            k, offered = parts[0].required, parts[0].components
        else:
            k = most if bank or most == 1 else recipe.between(1, most)
            if kit and required is None:
                k = KIT_FITTED[recipe.between(0, len(KIT_FITTED) - 1)]
            offered = tuple(component(j + 1, *drawn) for j, drawn in enumerate(draw(recipe)))
        cap = max(k + 1, k * 115 // 100) if bank else None
        parts.append(Subsystem(f"S{i + 1}", offered, required=k, max_components=cap))
    held = [units(s.required, subsystems) + (_ample_spares(s) if kit else 0) for s in parts]
    shares = [n / tightness / len(s.components) for n, s in zip(held, parts, strict=True)]
    pairs = [(share, c) for share, s in zip(shares, parts, strict=True) for c in s.components]
    limits = {name: round(math.fsum(share * c.uses[name] for share, c in pairs)) for name in names}
    shape = "".join(f"{word}-" for word in (structure, family) if word not in ("series", "even"))
    return Problem(
        parts,
        limits,
        name=f"{shape}n{subsystems}-r{resources}-seed{seed}",
        max_components="none" if kit else max_components,
        mission_time=KIT_HOURS if kit else None,
        redundancy="cold" if kit else None,
        blocks=_trains(subsystems, trains, trains_required) if family == "trains" else None,
        edges=None if structure == "series" else mesh(subsystems, 2 + (structure == "grid")),
    )


def _ample_spares(subsystem: Subsystem) -> int:
    """The mean failures in a kit's mission, three standard deviations, and one more."""
    rates = [subsystem.required * KIT_HOURS / (c.mtbf or 1) for c in subsystem.components]
    mean = math.fsum(rates) / len(rates)
    return math.ceil(mean + 3 * math.sqrt(mean) + 1)


def _trains(subsystems: int, trains: int | None, needed: int | None) -> dict[str, object]:
    trains = numbers.whole(2 if trains is None else trains, "trains", least=2, most=100)
    needed = numbers.whole(1 if needed is None else needed, "trains_required", most=trains)
    if not (length := (subsystems - min(OUTSIDE_TRAINS, subsystems // 4)) // trains):
        raise InputError(f"{subsystems} subsystems are too few for {trains} trains. Add some.")
    names = [f"S{i + 1}" for i in range(subsystems)]
    chains = [{"series": names[i * length : (i + 1) * length]} for i in range(trains)]
    return {"series": [{"at_least": needed, "of": chains}, *names[trains * length :]]}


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
