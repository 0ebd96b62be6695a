"""Speed with standby, repair, common cause and capacity: large plants, a peer, and scoring.

python benchmarks/schemes.py [--write]
"""

import argparse
import math
import random
import statistics
import sys
import time

import rapkit
from rapkit import Component, Problem, Subsystem
from support.publishing import machine, markdown_table, publish

TIME = 8760
RESOURCES = ("cost", "weight", "power")
MISSION = ("active", "cold", "warm", "erlang", "choice", "beta", "demand", "formula")
REPAIRED = ("active", "cold", "warm", "crews", "choice", "demand")
WEAR_OUT = (*MISSION, *["weibull"] * len(MISSION))
KEYS = {
    "cold": {"redundancy": "cold"},
    "warm": {"redundancy": "warm"},
    "erlang": {"redundancy": "cold"},
    "weibull": {"redundancy": "cold"},
    "choice": {"redundancy": ["active", "cold"]},
    "crews": {"repair_crews": 1},
    "demand": {"demand": 100},
}


def plant(size, kinds, seed, resources=RESOURCES, voting=True):
    """Uneven prices: 2 to 5 types, q from 1e-4 to 0.1, and subsystems' scales from 10 to 10,000."""
    rng, repaired = random.Random(seed), kinds is REPAIRED
    subsystems, limits = [], dict.fromkeys(resources, 0)
    for i in range(size):
        kind, scale = kinds[i % len(kinds)], 10 ** rng.uniform(1, 4)
        scales = {name: scale * 10 ** rng.uniform(-0.4, 0.4) for name in resources}
        required = rng.choice((1, 1, 2, 3)) if voting and kind != "demand" else 1
        drawn = [part(rng, kind, scales, repaired) for _ in range(rng.randint(2, 5))]
        for name in resources:
            mean = statistics.mean(keys["uses"][name] for keys in drawn)
            limits[name] += mean * (required + 1 + (kind == "demand"))
        types = [Component(f"T{j}", **keys) for j, keys in enumerate(drawn)]
        subsystems.append(Subsystem(f"S{i}", types, required=required, **KEYS.get(kind, {})))
    mission = {} if repaired else {"mission_time": TIME, "switch": 0.99}
    return Problem(subsystems, {name: round(limit) for name, limit in limits.items()}, **mission)


def part(rng, kind, scales, repaired):
    q = 10 ** rng.uniform(-4, -1)
    size = (-math.log(q) / 4) ** 1.2
    keys = {
        "uses": {r: round(scale * size * rng.uniform(0.7, 1.3), 2) for r, scale in scales.items()}
    }
    if kind == "weibull":
        shape = round(rng.uniform(0.7, 3.5), 2)
        return keys | {"weibull_shape": shape, "weibull_scale": round(TIME / q ** (1 / shape))}
    rate = math.sqrt(2 * q) / TIME if kind == "erlang" else q / (24 if repaired else TIME)
    own = {
        "warm": {"dormant_failure_rate": float(f"{rate / 5:.3g}")},
        "erlang": {"erlang_shape": 2},
        "beta": {"beta": rng.choice((0.02, 0.05, 0.1))},
        "demand": {"capacity": rng.choice((40, 50, 60, 100))},
        "formula": {"formulas": {"cost": f"{keys['uses']['cost'] / 10:.2f} * exp(n / 4)"}},
    }
    keys |= {"failure_rate": float(f"{rate:.3g}"), "mttr": 24 if repaired else None}
    return keys | own.get(kind, {})


def forget():
    """Empty the model's caches, so that each solve works out its tables anew."""
    for name, module in list(sys.modules.items()):
        if name.startswith("rapkit.model"):
            for value in vars(module).values():
                getattr(value, "cache_clear", lambda: None)()


def timed(call):
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def proven(problem):
    forget()
    result, seconds = timed(lambda: rapkit.solve(problem, time_limit=15))
    return result, seconds if result.status == "optimal" else math.inf


def large_plants(seeds):
    rows = []
    for title, kinds in (
        ("a mission, closed forms", MISSION),
        ("availability", REPAIRED),
        ("a mission, half of them Weibull standby", WEAR_OUT),
    ):
        times = [proven(plant(200, kinds, seed))[1] for seed in range(seeds)]
        rows.append((title, f"{statistics.median(times):.2f} s", f"{max(times):.2f} s"))
    return markdown_table(("200 subsystems, 3 resources", f"median of {seeds}", "slowest"), rows)


def repyability_call(problem):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import Exponential, Weibull

    def life(c):
        if c.weibull_shape:
            return Weibull.from_params([c.weibull_scale, c.weibull_shape])
        return Exponential.from_params([c.failure_rate])

    names = [s.name for s in problem.subsystems]
    edges = list(zip(["source", *names], [*names, "sink"], strict=True))
    system = NonRepairableRBD(edges, {s.name: life(s.components[0]) for s in problem.subsystems})
    costs = {
        s.name: [ComponentOption(c.name, life(c), cost=dict(c.uses)) for c in s.components]
        for s in problem.subsystems
    }
    words = {None: "active", ("cold",): "cold", ("active", "cold"): "choose"}
    strategy = {s.name: words[s.redundancy] for s in problem.subsystems}
    return lambda: system.allocate_redundancy(
        costs,
        budget=dict(problem.limits),
        t=TIME,
        max_units=problem.max_components,
        strategy=strategy,
        switching_probability={
            name: problem.switch for name in names if strategy[name] != "active"
        },
        mixing=False,  # its standby would mix types, which rapkit's does not
    )


def against_repyability():
    rows = []
    for title, kinds in (
        ("cold standby", ("cold",)),
        ("active, cold, or the better", ("active", "cold", "choice")),
        ("active or Weibull cold standby", ("active", "weibull")),
    ):
        problem = plant(14, kinds, 0, RESOURCES[:2], voting=False).replace(mixing=False)
        result, own = min((proven(problem) for _ in range(5)), key=lambda pair: pair[1])
        answer, peer = timed(repyability_call(problem))
        design = [
            [answer.mix[s.name].get(c.name, 0) for c in s.components] for s in problem.subsystems
        ]
        verdict = rapkit.certify(problem, design).verdict
        assert math.isclose(answer.reliability, result.solution.reliability, abs_tol=1e-4)
        rows.append((title, f"{own * 1e3:.1f} ms", f"{peer:.2f} s", f"{peer / own:.0f}", verdict))
    return markdown_table(("14 subsystems", "rapkit", "RePyability", "ratio", "its design"), rows)


def scoring_rate(problem):
    run = rapkit.Run(problem, evaluations=10**12)
    batches = [run.random_designs(100_000 // len(problem.subsystems)) for _ in range(8)]
    return len(batches[0]) / min(timed(lambda b=b: run.evaluate(b))[1] for b in batches)


def scoring():
    rows = []
    for size in (14, 200):
        plain, mixed = (
            scoring_rate(plant(size, k, 0, voting=False)) for k in (["active"], MISSION)
        )
        rows.append((size, f"{plain:,.0f}", f"{mixed:,.0f}", f"{plain / mixed:.2f}"))
    header = ("subsystems", "`run.evaluate` a second, all active", "mixed schemes", "ratio")
    return markdown_table(header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--write", action="store_true", help="put the tables in docs/models.md")
    arguments = parser.parse_args()
    rapkit.solve(plant(30, WEAR_OUT, 99))  # loads the kernels
    parts = [large_plants(arguments.seeds), against_repyability(), scoring()]
    text = "\n\n".join([*parts, f"Measured on {machine('repyability')}."])
    publish("models.md", "schemes", text, arguments.write)


if __name__ == "__main__":
    main()
