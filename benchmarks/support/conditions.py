"""Seeded problems under load curves and shared stress, and with a cost of failure."""

import dataclasses
import math
import random

import rapkit

CAPACITIES = (20, 25, 30, 40, 50, 60, 75, 100, 120)
CURVE = [
    {"load": load, "share": share}
    for load, share in ((1, 0.48), (0.8, 0.09), (0.5, 0.14), (0.2, 0.29))
]
WEATHER = [
    {"name": "calm", "share": 0.88},
    {"name": "hot", "share": 0.1, "stress": 2.5},
    {"name": "storm", "share": 0.02},
]


def flow(size, conditions=CURVE, seed=0, odd=False):
    """A line of stages with machines of several sizes. With `odd`, no two sizes are alike."""
    rng, stages, budget = random.Random(seed), [], 0
    for i in range(size):
        scale, types = 10 ** rng.uniform(0, 1), []
        for j, capacity in enumerate(rng.sample(CAPACITIES, rng.randint(3, 5))):
            capacity = round(capacity * rng.uniform(0.9, 1.1), 1) if odd else capacity
            cost = round(scale * capacity**0.9 * rng.uniform(1.2, 1.8), 2)
            availability = round(1 - 10 ** rng.uniform(-2.3, -1.2), 4)
            types.append(
                rapkit.Component(
                    f"T{j}", None, {"cost": cost}, capacity=capacity, availability=availability
                )
            )
        stages.append(rapkit.Subsystem(f"S{i + 1}", types, demand=100))
        budget += 2 * min(100 * c.uses["cost"] / c.capacity for c in types)
    return rapkit.Problem(stages, {"cost": round(budget)}, max_components=6, conditions=conditions)


def storm(size, conditions=WEATHER, seed=0, max_components=5, **shape):
    """A plant in which each type has its own stress in a storm."""
    rng = random.Random(seed)
    plant = rapkit.generate(
        size, seed=seed, max_components=max_components, **{"family": "plant"} | shape
    )

    def exposed(part):
        stress = {"storm": rng.choice((3, 10, 30))}
        return rapkit.Component(
            part.name, None, part.uses, unreliability=part.unreliability, stress=stress
        )

    subsystems = [
        dataclasses.replace(s, components=[*map(exposed, s.components)]) for s in plant.subsystems
    ]
    return plant.replace(subsystems=subsystems, conditions=conditions)


def stresses(count):
    """Ever rarer conditions, up to 30 times the usual stress, and a storm."""
    levels = [30 ** (step / (count - 2)) for step in range(count - 1)]
    return [{"share": round(s**-1.5, 6), "stress": round(s, 2)} for s in levels] + [WEATHER[-1]]


def loads(count):
    """Loads from 30% to 125%, with the peaks rare. The higher loads also bring more stress."""
    levels = [0.3 + 0.95 * step / (count - 1) for step in range(count)]
    return [
        {
            "share": round(math.exp(-((4 * (x - 0.6)) ** 2)), 6),
            "load": round(x, 3),
            "stress": round(0.5 + x, 2),
        }
        for x in levels
    ]


def hourly(seed=0):
    """A year of hourly loads, with a season, a day and noise. The peak is 1."""
    rng = random.Random(seed)
    shape = [
        3
        + 0.5 * math.cos(hour * math.tau / 8760)
        - 0.7 * math.cos(hour * math.tau / 24)
        + rng.gauss(0, 0.15)
        for hour in range(8760)
    ]
    peak = max(shape)
    return [{"share": 1, "load": round(load / peak, 5)} for load in shape]


def priced(problem):
    """With a cost of failure of 100 budgets, in place of the budget. Other limits stay."""
    limits = dict(problem.limits)
    return problem.replace(minimize="cost", failure_cost=100 * limits.pop("cost"), limits=limits)


def in_groups(problem, needed, size):
    names = [subsystem.name for subsystem in problem.subsystems]
    groups = [{"at_least": needed, "of": names[i : i + size]} for i in range(0, len(names), size)]
    return problem.replace(blocks={"series": groups})


def fleet(stock, seed=0):
    """The IEEE RTS under hourly loads, with so many of each type on offer."""
    rts = rapkit.load("rts")
    types = [
        rapkit.Component(
            c.name,
            None,
            c.uses,
            capacity=c.capacity,
            availability=c.availability,
            installed=c.installed,
            stock=stock,
        )
        for c in rts.subsystems[0].components
    ]
    return rts.replace(
        subsystems=[rapkit.Subsystem("generation", types, demand=3300)], conditions=hourly(seed)
    )
