"""Every scheme worked out another way, brute force on top of it, and seeded problems for it.

It reads problem documents, and shares no code with rapkit. Standby is a Markov chain of the
units' stages, or a power series for Weibull lives; repair is a linear system; the rest is summed
pattern by pattern.
"""

import itertools
import math
import random
from collections import Counter, defaultdict
from functools import cache

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60
TIE = mp.mpf("1e-40")
FORMULAS = {
    "0.6 * (n + exp(n / 4))": lambda n, r: real(0.6) * (n + mp.exp(n / 4)),
    "3 * sqrt(n)": lambda n, r: 3 * mp.sqrt(n),
    "12 / n": lambda n, r: 12 / n,  # more units use less
    "4 * (n - 2)^2": lambda n, r: 4 * (n - 2) ** 2,
    "n / 3": lambda n, r: n / 3,
    "2 * n * r^2": lambda n, r: 2 * n * r**2,
}


def real(number):
    return mp.mpf(str(number))


def unit(part, time):
    """One unit's reliability; with no time, its availability."""
    if "reliability" in part or "availability" in part:
        return real(part.get("reliability", part.get("availability")))
    if time is None:
        return 1 / (1 + real(part["failure_rate"]) * real(part["mttr"]))
    age = real(time) * real(part.get("duty", 1))
    if "weibull_shape" in part:
        return mp.exp(-((age / real(part["weibull_scale"])) ** real(part["weibull_shape"])))
    stages, exposure = part.get("erlang_shape", 1), age * real(part["failure_rate"])
    return mp.gammainc(stages, exposure, regularized=True)


def active(subsystem, row, time):
    outcomes = []
    for part, count in zip(subsystem["components"], row, strict=True):
        r, beta = unit(part, time), real(part.get("beta", 0))
        own = r ** (1 - beta)
        each = real(part["capacity"]) if "demand" in subsystem else 1
        chances = [
            math.comb(count, w) * own**w * (1 - own) ** (count - w) for w in range(count + 1)
        ]
        outcomes.append(
            [(0, 1 - r**beta), *((w * each, r**beta * p) for w, p in enumerate(chances))]
        )
    goal = real(subsystem.get("demand", subsystem.get("required", 1)))
    return sum(
        math.prod(p for _, p in pattern)
        for pattern in itertools.product(*outcomes)
        if sum(total for total, _ in pattern) >= goal - TIE
    )


@cache
def staged_standby(exposure, stages, dormant, required, spares, switch):
    """The chance of lasting, by uniformisation. A state is the running units' stages and spares."""
    pace = required * exposure + spares * dormant
    states, weight, total = {((0,) * required, spares): mp.mpf(1)}, mp.exp(-pace), 0
    for step in itertools.count(1):
        total += weight * sum(states.values())
        weight *= pace / step
        if not states or (step > pace and weight < 1e-55):
            break
        after = defaultdict(int)
        for (running, left), chance in states.items():
            after[running, left] += chance * (spares - left) * dormant / pace
            if left:
                after[running, left - 1] += chance * left * dormant / pace
            for i, stage in enumerate(running):
                moved = tuple(sorted((*running[:i], (stage + 1) % stages, *running[i + 1 :])))
                if stage + 1 < stages:
                    after[moved, left] += chance * exposure / pace
                elif left:
                    after[moved, left - 1] += chance * switch * exposure / pace
        states = {state: chance for state, chance in after.items() if chance}
    return total


@cache
def weibull_sums(shape, hazard, count):
    """F_0 to F_count, by the power series of Smith and Leadbetter (Technometrics 5, 1963)."""
    reach = int(hazard * (count if shape < 1 else 1))  # of the terms' growth
    size = count + 30 + 6 * reach
    with mp.workdps(60 + reach):
        one = [
            0,
            *(mp.gamma(i * shape + 1) * (-1) ** (i + 1) / mp.factorial(i) for i in range(1, size)),
        ]
        powers = [hazard**i / mp.gamma(i * shape + 1) for i in range(size)]
        found, series = [mp.mpf(1)], one
        for _ in range(count):
            found.append(mp.fdot(series, powers))
            series = [mp.fdot(series[: i + 1], one[i::-1]) for i in range(size)]
    return found


def standby(subsystem, part, count, time, strategy):
    k, switch = subsystem.get("required", 1), real(subsystem.get("switch", 1))
    r = unit(part, time)
    if "weibull_shape" in part:
        over = weibull_sums(real(part["weibull_shape"]), -mp.log(r), count - k + 1)
        works = sum(
            math.prod((over[j] - over[j + 1]) * switch**j for j in failures)
            for failures in itertools.product(range(count - k + 1), repeat=k)
            if sum(failures) <= count - k
        )
    else:
        stages = part.get("erlang_shape", 1)
        exposure = -mp.log(r)
        if stages > 1:
            exposure = real(time) * real(part.get("duty", 1)) * real(part["failure_rate"])
        dormant = real(part["dormant_failure_rate"]) * real(time) if strategy == "warm" else 0
        works = staged_standby(exposure, stages, dormant, k, count - k, switch)
    return r**k + real(subsystem.get("switch_mission", 1)) * (works - r**k)


def repaired(subsystem, part, count, strategy):
    k = subsystem.get("required", 1)
    if "demand" in subsystem:
        k = int(mp.ceil(real(subsystem["demand"]) / real(part["capacity"]) - TIE))
    rate, mending = real(part["failure_rate"]), 1 / real(part["mttr"])
    idle = {"active": rate, "cold": 0, "warm": real(part.get("dormant_failure_rate", 0))}[strategy]
    flows = mp.zeros(count + 1)  # into the row's state from the column's, by units up
    for up in range(count + 1):
        failing = sum(rate if place < k else idle for place in range(up))
        repairing = min(count - up, subsystem.get("repair_crews", count)) * mending
        for other, flow in ((up - 1, failing), (up + 1, repairing)):
            if flow:
                flows[other, up] += flow
                flows[up, up] -= flow
    flows[0, :] = mp.ones(1, count + 1)
    shares = mp.lu_solve(flows, [1] + [0] * count)
    return sum(shares[up] for up in range(k, count + 1))


def strategies(subsystem):
    given = subsystem.get("redundancy", "active")
    return [given] if isinstance(given, str) else given


def chance(subsystem, row, time):
    """The chance that a subsystem works, or None if it may not hold this row."""
    held = [(part, n) for part, n in zip(subsystem["components"], row, strict=True) if n]
    found = []
    for strategy in strategies(subsystem):
        if strategy == "active" and "repair_crews" not in subsystem:
            found.append(active(subsystem, row, time))
        elif len(held) == 1 and time is None:
            found.append(repaired(subsystem, *held[0], strategy))
        elif len(held) == 1:
            found.append(standby(subsystem, *held[0], time, strategy))
    return max(found, default=None)


def uses(subsystem, row, time):
    total = Counter(components=sum(row))
    for part, n in zip(subsystem["components"], row, strict=True):
        running = n if "active" in strategies(subsystem) else min(n, subsystem.get("required", 1))
        total.update({name: n * real(use) for name, use in part.get("uses", {}).items()})
        total.update({name: running * real(u) for name, u in part.get("running_uses", {}).items()})
        for name, text in part.get("formulas", {}).items() if n else ():
            total[name] += FORMULAS[text](real(n), unit(part, time))
    return total


def options(document, subsystem):
    cap, time = document["max_components"], document.get("mission_time")
    stocks = [min(cap, part.get("stock", cap)) for part in subsystem["components"]]
    for row in itertools.product(*(range(stock + 1) for stock in stocks)):
        allowed = subsystem.get("required", 1) <= sum(row) <= cap
        if allowed and (works := chance(subsystem, row, time)) is not None:
            yield row, works, uses(subsystem, row, time)


def designs(document):
    """Counts to (reliability, usage) for every design within the limits, in series or a-(b|c)."""
    found = {}
    for picks in itertools.product(*(options(document, s) for s in document["subsystems"])):
        rows, (a, b, c), used = zip(*picks, strict=True)
        usage = {name: sum(use[name] for use in used) for name in ("cost", "power", "components")}
        if all(usage[name] <= real(limit) + TIE for name, limit in document["limits"].items()):
            found[rows] = (a * (b + c - b * c) if "paths" in document else a * b * c, usage)
    return found


def random_subsystem(rng, name, is_mission):
    kinds = ["active", "cold", "warm", "choice", "demand", "beta" if is_mission else "crews"]
    kind, subsystem = rng.choice(kinds), {"name": name, "required": rng.choice((1, 1, 2))}
    if kind in ("cold", "warm", "choice"):
        choices = (["active", "cold"], ["active", "warm"], ["active", "cold", "warm"])
        subsystem["redundancy"] = rng.choice(choices) if kind == "choice" else kind
        if is_mission:
            subsystem |= {key: rng.choice((1, 0.99, 0.8)) for key in ("switch", "switch_mission")}
    if kind == "demand":
        subsystem |= {"required": 1, "demand": rng.choice((0.3, 0.5, 0.6))}
    if not is_mission and (kind == "crews" or rng.random() < 0.3):
        subsystem["repair_crews"] = rng.randint(1, 2)
    types = range(rng.randint(1, 2))
    parts = [random_part(rng, j, kind, strategies(subsystem), is_mission) for j in types]
    return subsystem | {"components": parts}


def random_part(rng, number, kind, allowed, is_mission):
    rate = float(f"{10 ** rng.uniform(rng.choice((-8, -4)), -3):.3g}")
    part = {"name": f"t{number}", "failure_rate": rate, "uses": {"cost": rng.randint(1, 9)}}
    life = rng.choice(("rate", "erlang", "weibull", "stated")) if is_mission else "repaired"
    if "warm" in allowed:
        part["dormant_failure_rate"] = float(f"{rate * rng.choice((0, 0.1, 0.5, 1)):.3g}")
    elif life in ("rate", "erlang"):
        part |= {"erlang_shape": 1 + (life == "erlang") * rng.randint(1, 2)}
        part["duty"] = rng.choice((1, 0.25))
    elif life == "weibull":
        shape, scale = rng.choice((0.6, 1, 1.8, 3.5)), round(1 / part.pop("failure_rate"))
        part |= {"weibull_shape": shape, "weibull_scale": scale}
    elif life == "stated":
        part["reliability"] = round(1 - 900 * part.pop("failure_rate"), 8)
    if not is_mission:
        part["mttr"] = rng.choice((8, 72, 500))
    if kind == "demand":
        part["capacity"] = rng.choice((0.2, 0.3, 0.5) if number == 0 else (0.1, 0.25, 1))
    if kind == "beta" or (kind == "demand" and is_mission and rng.random() < 0.3):
        part["beta"] = rng.choice((0, 0.05, 0.3, 1))
    part.setdefault("uses" if kind == "choice" else "running_uses", {})["power"] = rng.randint(1, 5)
    if rng.random() < 0.3:
        part["formulas"] = {"cost": rng.choice(list(FORMULAS))}
    if number and rng.random() < 0.3:
        part["stock"] = rng.randint(0, 2)
    return part


def random_document(seed):
    """Three subsystems of any schemes. The limits are some design's uses, or near them."""
    rng = random.Random(seed)
    is_mission = rng.random() < 0.65
    subsystems = [random_subsystem(rng, name, is_mission) for name in "abc"]
    document = {"format": 2, "max_components": rng.randint(3, 4), "subsystems": subsystems}
    if is_mission:
        document["mission_time"] = 1000
    if rng.random() < 0.25:
        document["paths"] = [["a", "b"], ["a", "c"]]
    used = [rng.choice(list(options(document, subsystem)))[2] for subsystem in subsystems]
    names = ["cost", *rng.sample(("power", "components"), rng.randint(0, 2))]
    digits = rng.choice((2, 17, 25))  # so many that only exact arithmetic tells which side it is
    limits = {name: mp.nstr(mp.mpf(sum(use[name] for use in used)), digits) for name in names}
    return document | {"limits": limits}
