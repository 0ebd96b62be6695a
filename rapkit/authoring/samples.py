"""The problems that `plugin check` tries a solver on."""

from dataclasses import replace

from rapkit.instances.generator import generate
from rapkit.instances.loading import load
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem

_TYPES = (Component("a", 0.9, {"cost": 3}), Component("b", 0.7, {"cost": 2}))


def ordinary() -> Problem:
    return load("fyffe-191")


def variants() -> list[Problem]:
    """One for each feature that a solver must either respect or decline."""
    plain = generate(5, types=3, max_components=4, tightness=0.8, seed=1)
    names = [subsystem.name for subsystem in plain.subsystems]
    first, *rest = plain.subsystems
    single = [Component(c.name, c.reliability, c.uses, stock=1) for c in first.components]
    scarce = Subsystem(first.name, single)
    return [
        generate(4, resources=3, decimals=2, max_components=4).replace(name="decimal amounts"),
        plain.replace(name="k-out-of-n", subsystems=[replace(first, required=2), *rest]),
        plain.replace(name="stock limits", subsystems=[scarce, *rest]),
        plain.replace(name="no mixing", mixing=False),
        plain.replace(name="a target", target=0.8, minimize="cost"),
        plain.replace(name="a network", paths=[names[:2], names[2:]]),
    ]


def tiny() -> list[Problem]:
    one, two = [Subsystem("x", _TYPES[:1])], [Subsystem("x", _TYPES), Subsystem("y", _TYPES[1:])]
    return [
        Problem(one, {"cost": 3}, name="one possible design", max_components=1),
        Problem([Subsystem("x", _TYPES)], {"cost": 7}, name="one subsystem", max_components=3),
        Problem(two, {"cost": 4}, name="a limit met exactly", max_components=2),
    ]


def infeasible() -> Problem:
    return Problem([Subsystem(name, _TYPES) for name in "xyz"], {"cost": 5}, name="nothing fits")
