"""Recipes for plants with installed units, and with twins."""

import dataclasses
import random
from functools import partial

import rapkit

PLANT, WIDE = (partial(rapkit.generate, family=family) for family in ("plant", "catalogue"))


def with_installed(problem, seed):
    """One or two units of some type are there in each subsystem. Half the budget is left."""
    rng, subsystems = random.Random(seed), []
    for subsystem in problem.subsystems:
        types = [rebuilt(component) for component in subsystem.components]
        kind = rng.randrange(len(types))
        stock = rng.choice((None, 0))
        types[kind] = rebuilt(types[kind], installed=rng.randint(1, 2), stock=stock)
        subsystems.append(dataclasses.replace(subsystem, components=types))
    limits = {name: round(limit / 2, 2) for name, limit in problem.limits.items()}
    return rapkit.Problem(subsystems, limits, blocks=problem.blocks)


def rebuilt(component, **keys):
    figures = {"unreliability": component.unreliability, "beta": component.beta}
    return rapkit.Component(component.name, uses=component.uses, **figures, **keys)


def twin_trains(stages, length, seed, trains=2, required=1):
    """Stages in series, each of which is some trains that are built alike."""
    one, subsystems, blocks = PLANT(stages * length, seed=seed), [], []
    for stage in range(stages):
        own, members = one.subsystems[stage * length :][:length], []
        for train in range(trains):
            names = [f"{s.name}/{train}" for s in own]
            subsystems += [
                rapkit.Subsystem(name, s.components, same_as=f"{s.name}/0" if train else None)
                for name, s in zip(names, own, strict=True)
            ]
            members.append({"series": names})
        blocks.append({"at_least": required, "of": members})
    limits = {name: round(trains * limit, 2) for name, limit in one.limits.items()}
    return rapkit.Problem(subsystems, limits, blocks={"series": blocks})


def mesh_with_twins(size, pairs, seed):
    problem = rapkit.generate(size, structure="ladder", seed=seed)
    subsystems = list(problem.subsystems)
    for i in range(0, 2 * pairs, 2):
        subsystems[i + 1] = dataclasses.replace(subsystems[i + 1], same_as=subsystems[i].name)
    return problem.replace(subsystems=subsystems)


RECIPES = {
    "an upgrade of 200 subsystems": lambda seed: with_installed(PLANT(200, seed=seed), seed),
    "an upgrade of 50 subsystems of 25 types": lambda seed: with_installed(
        WIDE(50, seed=seed), seed
    ),
    "an upgrade of two unlike trains of 40": lambda seed: with_installed(
        rapkit.generate(90, family="trains", seed=seed), seed
    ),
    "twin trains of 15": partial(twin_trains, 1, 15),
    "twin trains of 40": partial(twin_trains, 1, 40),
    "two of three twin trains of 20": partial(twin_trains, 1, 20, trains=3, required=2),
    "twin trains of 15, with other units installed in each": lambda seed: with_installed(
        twin_trains(1, 15, seed), seed
    ),
    "100 pairs of twins in series": partial(twin_trains, 100, 1),
    "three stages of twin trains of 8": partial(twin_trains, 3, 8),
    "ten stages of twin trains of 4": partial(twin_trains, 10, 4),
    "a ladder of 14 with 3 pairs of twins": partial(mesh_with_twins, 14, 3),
    "a ladder of 14 with 7 pairs of twins": partial(mesh_with_twins, 14, 7),
}
