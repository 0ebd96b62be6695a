"""Seeded plants under conditions, with a cost of failure, and every design of each by brute force.

A condition is applied to the problem's document by the words of docs/conditions.md. The plant that
results is worked out as in `upgrades.py`, and the plants of all conditions are averaged.
"""

import copy
import math
import random
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

import nesting
import rapkit
import upgrades
from rapkit.brb.expected import as_sums, choices, engine
from rapkit.formats.documents.schema import problem_from_document
from reference import real

# Settings of the engine that send a problem to one of its methods, whatever its size.
WAYS = {
    "as planned": {},
    "by sums": {"MODULE_SIZES": (0,), "FEW_PLACES": 0, "MOST_MEMBER_SUMS": 200},
    "depth first": {"MODULE_SIZES": (0,), "MOST_MEMBER_SUMS": 0},
    "by tables": {"MODULE_SIZES": (4,), "FEW_PLACES": 0},
    "by samples": {"MODULE_SIZES": (3,), "FEW_PLACES": 0},
}
REFUSALS = ("its demand is", "the better one depends on the condition", "twin", "in stock")


def stressed(part, condition):
    stress = real(part.get("stress", {}).get(condition.get("name"), condition.get("stress", 1)))
    part = dict(part)
    for key in part.keys() & {"failure_rate", "dormant_failure_rate"}:
        part[key] = real(part[key]) * stress
    if "weibull_scale" in part:
        part["weibull_scale"] = real(part["weibull_scale"]) / stress ** (
            1 / real(part["weibull_shape"])
        )
    if "reliability" in part:
        part["reliability"] = real(part["reliability"]) ** stress
    if "availability" in part:
        up = real(part["availability"])
        part["availability"] = up / (up + stress * (1 - up))
    return part


def under(document, condition):
    """The document of the plant while one condition holds."""
    document = copy.deepcopy(document)
    for subsystem in document["subsystems"]:
        subsystem["components"] = [stressed(part, condition) for part in subsystem["components"]]
        if "demand" in subsystem:
            subsystem["demand"] = real(subsystem["demand"]) * real(condition.get("load", 1))
    return document


def add_conditions(rng, document):
    subsystems = document["subsystems"]
    has_demand = any("demand" in subsystem for subsystem in subsystems)
    kind = rng.choice(("stress", "own", "both", "both", "none") + ("load",) * 3 * has_demand)
    if kind == "none":
        return
    conditions = [
        {
            "name": f"c{number}",
            "share": rng.choice((1, 1, 0.3, 0.02, 1e-5, 0) if number else (1, 9)),
        }
        for number in range(rng.randint(1, 4))
    ]
    for condition in conditions:
        if kind in ("stress", "both"):
            condition["stress"] = rng.choice((1, 0.2, 2, 3.5, 12))
        if kind in ("load", "both") and has_demand:
            condition["load"] = rng.choice((0, 0.4, 0.5, 1, 1.3, 2.5))
    for part in (part for subsystem in subsystems for part in subsystem["components"]):
        if kind in ("own", "both") and rng.random() < 0.4:
            part["stress"] = {rng.choice(conditions)["name"]: rng.choice((0.5, 1, 9))}
    document["conditions"] = conditions


def has_settled_strategies(document):
    """The brute force takes the best strategy in each condition, which a design cannot do."""
    problem = problem_from_document(document)
    varied = [problem.subsystems[i] for i in problem.cases.own]
    return problem.is_coupled or all(len(s.scheme.strategies) == 1 for s in varied)


def plant(seed):
    rng = random.Random(seed)
    while True:
        document, shape = upgrades.random_document(rng)
        add_conditions(rng, document)
        try:
            if not has_settled_strategies(document):
                continue
        except rapkit.InputError as error:
            if any(words in str(error) for words in REFUSALS):
                continue
            raise
        if not (known := upgrades.every_design(document, shape)):
            continue
        conditions = document.get("conditions", [{"share": 1}])
        each = [upgrades.every_design(under(document, c), shape).fails for c in conditions]
        return known._replace(fails=np.average(each, 0, [c["share"] for c in conditions]))


def long_plant(seed):
    """Eight plain subsystems in series or in trains, under harsh or rare conditions, with ties.

    These are deep enough for the search to cut and narrow its boxes.
    """
    rng, names = random.Random(seed), list("abcdefgh")
    conditions = [
        {"name": f"c{k}", "share": rng.choice((1, 0.2, 0.003)), "stress": rng.choice((1, 3, 10))}
        for k in range(rng.randint(2, 6))
    ]
    depth, spread, subsystems = rng.choice((1, 1, 2, 6)), rng.choice((0.5, 1e-3, 1e-11)), []
    first = [(10 ** rng.uniform(-depth - 1, -depth), rng.randint(2, 9)) for _ in range(2)]
    for name in names:
        parts = [
            {
                "name": f"t{number}",
                "unreliability": float(f"{fails * rng.uniform(1, 1 + 4 * spread):.14g}"),
                "uses": {"cost": cost + rng.randint(0, 3), "power": rng.randint(1, 5)},
                "stress": {rng.choice(conditions)["name"]: rng.choice((1, 20))}
                if spread > 0.1
                else {},
            }
            for number, (fails, cost) in enumerate(first)
        ]
        subsystems.append({"name": name, "components": parts})
    shape = ("series", names)
    if seed % 3 == 0:
        trains = [("series", names[:3]), ("series", names[3:6])]
        shape = ("series", [("parallel", trains), *names[6:]])
    rows = np.array([(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])
    counts = [
        rows[picks]
        for picks in np.indices([len(rows)] * len(names), np.int8).reshape(len(names), -1)
    ]

    def over_designs(i, by_row):
        return by_row.reshape([-1] + [1] * (len(names) - 1 - i))

    def fails_under(condition):
        def loss(name):
            i = names.index(name)
            parts = [
                stressed(p | {"reliability": 1 - real(p["unreliability"])}, condition)
                for p in subsystems[i]["components"]
            ]
            fails = np.prod(np.array([float(1 - p["reliability"]) for p in parts]) ** rows, axis=1)
            with np.errstate(divide="ignore"):
                return over_designs(i, -np.log1p(-fails))

        if shape[1] == names:
            return -np.expm1(-sum(map(loss, names))).ravel()
        both = math.prod(-np.expm1(-sum(map(loss, train))) for _, train in trains)
        return (both - (1 - both) * np.expm1(-sum(map(loss, names[6:])))).ravel()

    usage = {"components": sum(own.sum(axis=1) for own in counts)} | {
        name: sum(
            own @ [p["uses"][name] for p in s["components"]]
            for own, s in zip(counts, subsystems, strict=True)
        )
        for name in ("cost", "power")
    }
    document = {"max_components": 2, "subsystems": subsystems, "conditions": conditions}
    fails = np.average([*map(fails_under, conditions)], 0, [c["share"] for c in conditions])
    return upgrades.Plant(document | {"blocks": nesting.as_blocks(shape)}, counts, fails, usage)


def questions(known, seed, count):
    """Those of `upgrades.py`. Half get a cost of failure, and some of those lose the cost limit."""
    rng = random.Random(seed)
    for number, problem in enumerate(upgrades.questions(known, seed, count)):
        if number % 2 == 0 and problem.conditions:
            yield problem
            continue
        limits = {k: v for k, v in problem.limits.items() if k != "cost" or rng.random() < 0.4}
        price = float(f"{10 ** rng.uniform(0, rng.choice((3, 3, 9))):.3g}")
        yield problem.replace(limits=limits, minimize="cost", failure_cost=price)


def is_right(known, result):
    problem = result.problem
    if problem.failure_cost is None:
        return upgrades.is_right(known, result)
    fits = known.within(problem.limits) & (
        known.fails <= 1 - (problem.target or 0) + 1e-15 * (not problem.target)
    )
    if not fits.any() or result.status != "optimal":
        return not fits.any() and result.status == "infeasible"
    totals = known.usage["cost"] + problem.failure_cost * known.fails
    number, tolerance = known.number_of(result.solution.counts), 2 * problem.tolerance
    is_true = math.isclose(result.solution.total_cost, totals[number], rel_tol=tolerance)
    return fits[number] and is_true and totals[number] <= totals[fits].min() * (1 + tolerance)


@contextmanager
def solved(way):
    with ExitStack() as stack:
        for setting in [*WAYS[way].items(), ("_plan", engine._plan.__wrapped__)]:
            stack.enter_context(mock.patch.object(engine, *setting))
        for module in (as_sums, choices) if way == "by samples" else ():
            stack.enter_context(mock.patch.object(module, "FEW_OPTIONS", 2))
        yield


def disagreements(seed, count, make=plant):
    known, way = make(seed), [*WAYS][seed % len(WAYS)]
    with solved(way):
        return [
            f"plant {seed}, {way}, under {dict(problem.limits)}, target {problem.target}, "
            f"failure cost {problem.failure_cost}"
            for problem in questions(known, seed, count)
            if not is_right(known, rapkit.solve(problem, time_limit=60))
        ]
