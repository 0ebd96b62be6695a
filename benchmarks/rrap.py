"""Chosen reliabilities: the public problems beside SCIP, variations of them, and long series.

rrap_coefficients.csv has Garg and Sharma's pharmaceutical plant (2013) and a problem of 20
subsystems, both by way of github.com/Mariosth1/RRAP_ALG.
"""

import argparse
import csv
import math
import statistics
import time
from pathlib import Path

import numpy as np
import pyscipopt as scip

import rapkit
from rapkit.instances.loading import structures
from support.publishing import machine, markdown_table, publish

SHAPES = {
    "cost": "(-1000 / log(r))^1.5 * (n + exp(n / 4))",
    "volume": "n^2",
    "weight": "n * exp(n / 4)",
}
BARGAIN = " * (1 - 0.6 * exp(-((r - {:.3f}) * 60)^2))"  # a dip in cost, which is then not convex
RANGE, CAP = {"min": 0.5, "max": 0.999999}, 10
LIMITS = {"rrap-pharmaceutical": (553, 289, 483), "rrap-20": (700, 600, 900)}
PUBLISHED = {
    "rrap-series": "0.931682",
    "rrap-series-parallel": "0.99997665",
    "rrap-bridge": "0.99988964",
    "rrap-overspeed": "0.9999546747",
    "rrap-pharmaceutical": "0.956021",
    "rrap-20": "",
}


def build_problem(coefficients, limits, paths=None, bargains=None):
    """`coefficients` has a row for each subsystem: cost, volume and weight."""
    subsystems = []
    for i, row in enumerate(coefficients):
        formulas = {name: f"{a:.12g} * {SHAPES[name]}" for name, a in zip(SHAPES, row, strict=True)}
        formulas["cost"] += "" if bargains is None else BARGAIN.format(bargains[i])
        unit = rapkit.Component("unit", RANGE, formulas=formulas)
        subsystems.append(rapkit.Subsystem(f"S{i + 1}", [unit]))
    limits = dict(zip(SHAPES, map(round, limits), strict=True))
    return rapkit.Problem(subsystems, limits, max_components=CAP, paths=paths)


def coefficients_of(problem):
    units = [subsystem.components[0] for subsystem in problem.subsystems]
    return np.array([[float(u.formulas[name].text.split()[0]) for name in SHAPES] for u in units])


def public(name):
    if name not in LIMITS:
        return rapkit.load(name)
    with (Path(__file__).with_name("published") / "rrap_coefficients.csv").open() as file:
        rows = [list(map(float, row[1:])) for row in csv.reader(file) if row[0] == name]
    return build_problem(rows, LIMITS[name])


def generated(size, seed, paths=None, bargains=False):
    """Coefficients in the ranges of the standard problems; limits for about three units each."""
    rng = np.random.default_rng(seed)
    columns = rng.uniform(0.3e-5, 8e-5, size), rng.integers(1, 6, size), rng.integers(6, 11, size)
    limits = np.sum(columns, axis=1) * (25e5, 10.5, 7.3) * (0.7 if paths else 1)
    places = rng.uniform(0.7, 0.95, size) if bargains else None
    return build_problem(np.transpose(columns), limits, paths, places)


def timed(problem, seconds):
    started = time.perf_counter()
    return rapkit.solve(problem, time_limit=seconds), time.perf_counter() - started


def scip_model(problem):
    """A binary for each count, which makes volume and weight linear.

    A copy of -log(1 - r) for each count, which makes the log odds linear too, was slower.
    """
    model, counts = scip.Model(), range(1, CAP + 1)
    uses, fails = dict.fromkeys(SHAPES, 0), []
    for cost, volume, weight in coefficients_of(problem).tolist():
        held = {n: model.addVar(vtype="B") for n in counts}
        model.addCons(scip.quicksum(held.values()) == 1)
        r = model.addVar(lb=RANGE["min"], ub=RANGE["max"])
        n, factor, price = model.addVar(vtype="I", lb=1, ub=CAP), model.addVar(), model.addVar()
        model.addCons(n == scip.quicksum(k * z for k, z in held.items()))
        model.addCons(factor == scip.quicksum((k + math.exp(k / 4)) * z for k, z in held.items()))
        model.addCons(price >= cost * 1000**1.5 * (-scip.log(r)) ** -1.5)
        uses["cost"] += price * factor
        uses["volume"] += scip.quicksum(volume * k * k * z for k, z in held.items())
        uses["weight"] += scip.quicksum(weight * k * math.exp(k / 4) * z for k, z in held.items())
        fails.append(scip.exp(n * scip.log(1 - r)))
    for name, use in uses.items():
        model.addCons(use <= problem.limits[name])
    objective = model.addVar()
    if problem.is_series:
        fails_or_loss = scip.quicksum(-scip.log(1 - q) for q in fails)
    else:
        fails_or_loss = problem.structure.odds([(1 - q, q) for q in fails])[1]
    # Scaled to about 1, so that SCIP's absolute tolerances act as relative ones.
    model.addCons(objective >= fails_or_loss / rapkit.solve(problem).solution.unreliability)
    model.setObjective(objective)
    return model


def comparison_with_scip(seconds):
    rows = []
    for name, published in PUBLISHED.items():
        problem = public(name)
        timed(problem, 10)
        runs = [timed(problem, 10) for _ in range(5)]
        result, own = runs[0][0], statistics.median(spent for _, spent in runs)
        model = scip_model(problem)
        model.hideOutput()
        model.setParams({"limits/time": seconds, "limits/gap": 1e-7, "timing/clocktype": 1})
        model.optimize()
        peer = f"{model.getSolvingTime():.1f} s"
        if model.getStatus() not in ("optimal", "gaplimit"):
            gap = 1 - model.getDualbound() / model.getPrimalbound()
            peer = (
                f"gap {gap:.2g} at {seconds:g} s" if model.getNSols() else f"none in {seconds:g} s"
            )
        counts = " ".join(str(n) for (n,) in result.solution.counts)
        optimum = f"{result.solution.reliability:.12f}" if result.status == "optimal" else "open"
        size = len(problem.subsystems)
        rows.append(
            (f"`{name}`", counts if size < 11 else "", optimum, published, f"{own:.3f} s", peer)
        )
    header = ("problem", "counts", "proven optimum", "best published", "brb", "SCIP")
    return markdown_table(header, rows)


def summary(label, problems, seconds):
    timed(problems[0], 0.01)
    results, times = zip(*(timed(problem, seconds) for problem in problems), strict=True)
    gaps = [r.proven_gap or 1 for r in results if r.status in ("feasible", "unknown")]
    proven = f"{len(results) - len(gaps)} of {len(results)}"
    left = f"{max(gaps):.0e}" if gaps else ""
    return label, proven, f"{statistics.median(times):.2f} s", f"{max(times):.2f} s", left


def harder_problems(seconds, count):
    """The table of varied public problems, networks and long series."""
    rng, rows = np.random.default_rng(0), []
    for name in PUBLISHED:
        base, varied = public(name), []
        for _ in range(5 * count):
            coefficients = coefficients_of(base)
            coefficients[:, 0] *= 2 ** rng.uniform(-1.5, 1.5, len(coefficients))
            limits = [base.limits[resource] * 2 ** rng.uniform(-0.7, 1) for resource in SHAPES]
            varied.append(build_problem(coefficients, limits, base.paths))
        rows.append(summary(f"`{name}`, varied", varied, seconds))
    meshes = [
        generated(max(map(max, paths)), 0, [[f"S{i}" for i in path] for path in paths])
        for paths in structures().values()
    ]
    rows.append(summary("the built-in networks, 5 to 12 subsystems", meshes, seconds))
    for size, bargains in ((50, False), (50, True), (200, False), (200, True), (1000, False)):
        problems = [
            generated(size, s, bargains=bargains) for s in range(count if size < 1000 else 1)
        ]
        rows.append(summary(f"{size} in series" + ", with bargains" * bargains, problems, seconds))
    return markdown_table(("problems", "proven", "median", "longest", "widest gap left"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each solve, SCIP's too")
    parser.add_argument("--count", type=int, default=3, help="problems of each generated size")
    parser.add_argument("--write", action="store_true", help="update docs/rrap.md")
    given = parser.parse_args()
    text = f"{comparison_with_scip(given.seconds)}\n\n{machine('pyscipopt')}."
    publish("rrap.md", "optima", text, given.write)
    text = f"{harder_problems(given.seconds, given.count)}\n\nEach has {given.seconds:g} s."
    publish("rrap.md", "beyond", text, given.write)


if __name__ == "__main__":
    main()
