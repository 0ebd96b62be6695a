"""Seeded plants with installed units and twins, and every design of each by brute force.

The subsystems' chances come from `reference.py`. Nothing here shares arithmetic with rapkit.
"""

import copy
import itertools
import math
import random
from collections import Counter
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np

import nesting
import rapkit
import reference
from rapkit.brb.twins import engine
from rapkit.formats.documents.schema import problem_from_document

RESOURCES, MOST_DESIGNS, SLACK = ("cost", "power", "components"), 60_000, 1e-9
WAYS = ("as planned", "by sums", "as a network", "by tables")


class Plant(NamedTuple):
    document: dict  # it has no limits yet
    counts: list  # by subsystem: an array with the row of each design
    fails: np.ndarray
    usage: dict

    def design(self, number):
        return tuple(tuple(rows[number].tolist()) for rows in self.counts)

    def number_of(self, design):
        numbers = np.arange(len(self.fails))
        for rows, row in zip(self.counts, design, strict=True):
            numbers = numbers[(rows[numbers] == row).all(axis=1)]
        return numbers.item()

    def within(self, limits):
        fits = [self.usage[name] <= limit + SLACK for name, limit in limits.items()]
        return np.all([self.fails >= 0, *fits], axis=0)


def plain_subsystem(rng, name, is_mission):
    key, tiny = "reliability" if is_mission else "availability", rng.random() < 0.2
    parts = [
        {
            "name": f"t{number}",
            key: round(1 - 10 ** rng.uniform(-6 if tiny else -2, -0.2), 9),
            "uses": {"cost": rng.randint(1, 9)},
            rng.choice(("uses", "running_uses")): {"cost": rng.randint(0, 9), "power": 2 + number},
        }
        for number in range(rng.randint(1, 3))
    ]
    subsystem = {"name": name, "required": rng.choice((1, 1, 2)), "components": parts}
    return subsystem | ({"mixing": False} if rng.random() < 0.15 else {})


def random_subsystem(rng, name, is_mission, cap):
    is_plain = rng.random() < 0.6
    subsystem = (plain_subsystem if is_plain else reference.random_subsystem)(rng, name, is_mission)
    for part in subsystem["components"]:
        if rng.random() < 0.35 and cap:
            part["installed"] = rng.randint(1, min(2, cap))
            cap -= part["installed"]
            part |= {"stock": rng.randint(0, 1)} if rng.random() < 0.3 else {}
    return subsystem


def random_document(rng):
    is_mission, cap, subsystems = rng.random() < 0.7, rng.randint(2, 4), []
    names = list("abcdefg"[: rng.randint(2, 7)])
    for name in names:
        own = random_subsystem(rng, name, is_mission, cap)
        if subsystems and rng.random() < 0.45:
            twin = rng.choice(subsystems)
            if len(twin["components"]) != len(own["components"]) or rng.random() < 0.3:
                own = copy.deepcopy(twin)
            own |= {"name": name, "same_as": twin["name"]}
        subsystems.append(own)
    rng.shuffle(subsystems)
    kinds = rng.choice((["series"], nesting.WRITTEN, ("series", "parallel"), nesting.WIRED))
    shape = nesting.random_shape(rng, rng.sample(names, len(names)), kinds)
    document = {"format": 3, "max_components": cap, "subsystems": subsystems}
    document |= {"mission_time": 1000} if is_mission else {}
    if kinds == nesting.WIRED:
        return document | {"paths": nesting.as_paths(shape)}, shape
    return document | {"blocks": nesting.as_blocks(shape)}, shape


def uses(subsystem, row, time):
    """Only the units beyond those installed are bought, and all of them may run."""
    parts = subsystem["components"]
    bought = [max(0, n - part.get("installed", 0)) for part, n in zip(parts, row, strict=True)]
    total = Counter()
    for counts, left_out in ((bought, {"running_uses"}), (row, {"uses", "formulas"})):
        own = [{k: v for k, v in part.items() if k not in left_out} for part in parts]
        total.update(reference.uses(subsystem | {"components": own}, counts, time))
    return [float(total[name]) for name in RESOURCES[:-1]] + [sum(row)]


def options(document, subsystem):
    """Each allowed row of counts to its chances of working and of failing, and its uses."""
    cap, time, found = document["max_components"], document.get("mission_time"), {}
    most = [part.get("stock", cap) + part.get("installed", 0) for part in subsystem["components"]]
    for row in itertools.product(*(range(min(cap, n) + 1) for n in most)):
        mixes = subsystem.get("mixing", True) or max(row) == sum(row)
        is_allowed = mixes and subsystem.get("required", 1) <= sum(row) <= cap
        if is_allowed and (works := reference.chance(subsystem, row, time)) is not None:
            found[row] = [float(works), max(0, float(1 - works)), *uses(subsystem, row, time)]
    return found


def odds(shape, chances):
    """The chances of working and of failing, each summed over the states of a group's members."""
    if isinstance(shape, str):
        return chances[shape]
    inner, totals = [odds(member, chances) for member in shape[1]], [0, 0]
    for state in itertools.product((0, 1), repeat=len(inner)):
        fails = all(any(state[m] for m in way) for way in nesting.ways(shape[0], len(inner)))
        totals[fails] += math.prod(pair[down] for pair, down in zip(inner, state, strict=True))
    return totals


def every_design(document, shape):
    """None if there is no design, or too many."""
    named, leaders = {s["name"]: s for s in document["subsystems"]}, {}
    tables = {name: options(document, s) for name, s in named.items()}
    for name in sorted(named):
        leaders[name] = leaders.get(named[name].get("same_as"), name)
    rows = {name: sorted(tables[name]) for name in set(leaders.values())}
    for name, leader in leaders.items():
        rows[leader] = [row for row in rows[leader] if row in tables[name]]
    if not 0 < math.prod(map(len, rows.values())) <= MOST_DESIGNS:
        return None
    sizes = [len(rows[name]) for name in sorted(rows)]
    picks = dict(zip(sorted(rows), np.indices(sizes).reshape(len(sizes), -1), strict=True))
    figures = {
        name: np.array([tables[name][row] for row in rows[leader]])[picks[leader]].T
        for name, leader in leaders.items()
    }
    usage = dict(zip(RESOURCES, sum(figures.values())[2:], strict=True))
    fails = odds(shape, {name: own[:2] for name, own in figures.items()})[1]
    counts = [np.array(rows[leaders[name]])[picks[leaders[name]]] for name in named]
    return Plant(document, counts, fails, usage)


def plant(seed):
    rng = random.Random(seed)
    while True:
        if not (known := every_design(*random_document(rng))):
            continue
        try:
            problem_from_document(known.document)
        except rapkit.InputError as error:
            if "its demand is" in str(error):
                continue
            raise
        return known


def questions(known, seed, count):
    """Problems whose limits lie on or near some design's uses. Every third has a target."""
    rng = random.Random(seed)
    for number in range(count):
        some, share = rng.randrange(len(known.fails)), rng.choice((1, 1, 1, 0.8, 0.4))
        names = ["cost", *rng.sample(RESOURCES[1:], rng.randint(0, 2))]
        limits = {name: math.ceil(100 * share * known.usage[name][some]) / 100 for name in names}
        target = {}
        if number % 3 == 2 and 1e-9 < (fails := rng.choice(known.fails)) < 0.9:
            target = {"target": f"{1 - 1.01 * fails:.14f}", "minimize": "cost"}
        yield problem_from_document(known.document | {"limits": limits} | target)


def is_right(known, result):
    problem = result.problem
    fits = known.within(problem.limits)
    if problem.minimize:
        fits &= known.fails <= 1 - problem.target
    if not fits.any() or result.status != "optimal":
        return not fits.any() and result.status == "infeasible"
    number, tolerance = known.number_of(result.solution.counts), 2 * problem.tolerance
    is_true = math.isclose(
        result.solution.unreliability, known.fails[number], rel_tol=tolerance, abs_tol=1e-45
    )
    is_true &= all(
        math.isclose(used, known.usage[name][number])
        for name, used in result.solution.usage.items()
    )
    if problem.minimize:
        is_best = known.usage["cost"][number] <= known.usage["cost"][fits].min() + SLACK
    else:
        is_best = known.fails[number] <= known.fails[fits].min() * (1 + tolerance) + 1e-45
    return fits[number] and is_true and is_best


@contextmanager
def solved(way):
    """Send twins to one of the engine's methods, whatever their size."""
    most = {"as planned": None, "by tables": (9, 9), "as a network": (1, 1)}.get(way, (0, 0))
    settings = [("SMALL_MODULES", most), ("LARGER_MODULES", most)] * bool(most)
    settings += [("MOST_SUMS", 0)] * (way == "as a network")
    with ExitStack() as stack:
        for setting in [*settings, ("_plans", engine._plans.__wrapped__)]:
            stack.enter_context(mock.patch.object(engine, *setting))
        yield


def disagreements(seed, count):
    known, way = plant(seed), WAYS[seed % len(WAYS)]
    if problem_from_document(known.document).is_series:  # its twins always become tables
        way = WAYS[0]
    with solved(way):
        return [
            f"plant {seed}, {way}, under {dict(problem.limits)}, target {problem.target}"
            for problem in questions(known, seed, count)
            if not is_right(known, rapkit.solve(problem, time_limit=60))
        ]
