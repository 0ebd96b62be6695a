"""Optima with chosen reliabilities by a dense grid and local polishing, and problems to try.

It shares no arithmetic with rapkit: formulas are run by Python, and states are enumerated.
"""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

from rapkit import Component, Problem, Subsystem

COSTS = {
    "usual": "{a} * (-1 / log(r))^1.5 * (n + exp(n / 4)) / 10",
    "linear": "{a} * 4 * n * r",
    "concave": "{a} * 5 * n * sqrt(r - 0.3)",
    "dip": "{a} * n * (1 - 0.8 * exp(-((r - {c}) * 60)^2)) / (1.02 - r)",
    "wavy": "{a} * n * (2 + 3 * r + 18000 * ((r - 0.6) * (r - 0.8) * (r - {c}))^2)",
    "kinked": "{a} * n * (1 + 20 * sqrt((r - {c})^2))",
    "falling": "{a} * n^1.5 * (1.3 - r) * 4",
    "power of r": "{a} * (n + 1)^(2 * r)",
}
STRUCTURES = {
    "series": None,
    "fork": [["S0", "S1"], ["S0", "S2"]],
    "bypass": [["S0", "S1"], ["S2"]],
    "vote": [["S0", "S1"], ["S0", "S2"], ["S1", "S2"]],
}


def random_problem(seed, structure=None, costs=tuple(COSTS)):
    """Three subsystems. Some have a second resource that depends on r, or a fixed type too."""
    rng = np.random.default_rng(seed)

    def formula():
        shape = COSTS[rng.choice(costs)]
        return shape.format(a=rng.integers(5, 20) / 10, c=rng.integers(70, 97) / 100)

    subsystems = []
    for i in range(3):
        formulas = {"cost": formula(), "mass": formula() if rng.random() < 0.3 else "n^2"}
        ends = {"min": rng.choice([0.3, 0.5, 0.6]), "max": rng.choice([0.97, 0.99, 0.999])}
        types = [Component("unit", ends, {"mass": 0.5}, formulas=formulas)]
        if rng.random() < 0.25:
            types.append(Component("stock", 0.8, {"cost": 4, "mass": 1.5}))
        if i and rng.random() < 0.15:
            types = [Component(n, r, {"cost": c}) for n, r, c in (("a", 0.9, 6), ("b", 0.7, 2))]
        subsystems.append(Subsystem(f"S{i}", types, required=1 + (rng.random() < 0.2)))
    limits = {"cost": int(rng.integers(15, 60)), "mass": int(rng.integers(10, 30))}
    paths = STRUCTURES[structure or rng.choice(list(STRUCTURES))]
    return Problem(subsystems, limits, max_components=3, paths=paths)


def figures(problem, counts, chosen):
    """The unreliability and the uses. `chosen` has an r, or an array, for each chosen type held."""
    chosen, works, used = iter(chosen), [], dict.fromkeys(problem.resources, 0.0)
    for subsystem, row in zip(problem.subsystems, counts, strict=True):
        working = [1.0]
        for component, n in zip(subsystem.components, row, strict=True):
            if not n:
                continue
            r = next(chosen) if component.reliability_range else component.reliability
            for name, use in component.uses.items():
                used[name] = used[name] + n * use
            for name, formula in component.formulas.items():
                names = {"n": n, "r": r, "exp": np.exp, "log": np.log, "sqrt": np.sqrt}
                used[name] = used[name] + eval(formula.text.replace("^", "**"), names)
            for _ in range(n):
                pairs = zip([*working, 0], [0, *working], strict=True)
                working = [same * (1 - r) + fewer * r for same, fewer in pairs]
        works.append((sum(working[: subsystem.required]), sum(working[subsystem.required :])))
    names, fails = [s.name for s in problem.subsystems], 0.0
    for state in itertools.product((0, 1), repeat=len(names)):
        up = set(itertools.compress(names, state))
        if not any(up >= set(path) for path in problem.paths or [names]):
            fails = fails + math.prod(odds[s] for odds, s in zip(works, state, strict=True))
    return fails, used


def least(problem, points=30_000, polished=4):
    """The least unreliability, or amount for a target, of the feasible designs that it meets."""

    def merit(counts, chosen):
        fails, used = figures(problem, counts, chosen)
        spare = [1 - used[name] / limit for name, limit in problem.limits.items()]
        if problem.minimize:
            return used[problem.minimize], [*spare, 1 - fails / (1 - problem.target)]
        return fails, spare

    starts = []
    for counts in itertools.product(*map(_rows, problem.subsystems, problem.rules)):
        ranges = [
            c.reliability_range
            for s, row in zip(problem.subsystems, counts, strict=True)
            for c, n in zip(s.components, row, strict=True)
            if n and c.reliability_range
        ]
        axes = [np.linspace(*ends, min(2000, int(points ** (1 / len(ranges))))) for ends in ranges]
        value, spare = merit(counts, np.ix_(*axes))
        value, *spare = np.broadcast_arrays(np.zeros([*map(len, axes)]) + value, *spare)
        value = np.where(np.min(spare, axis=0) > 1e-13, value, np.inf)
        at = np.unravel_index(value.argmin(), value.shape)
        starts.append((value[at], counts, ranges, [a[k] for a, k in zip(axes, at, strict=True)]))
    starts.sort()
    best = float(starts[0][0])
    for value, counts, ranges, start in starts[:polished]:
        if ranges and 0 < value < math.inf:
            found = minimize(
                lambda x, counts=counts, value=value: merit(counts, x)[0] / value,
                start,
                bounds=ranges,
                constraints={
                    "type": "ineq",
                    "fun": lambda x, counts=counts: np.array(merit(counts, x)[1]) - 1e-10,
                },
                method="SLSQP",
                options={"ftol": 1e-12, "maxiter": 60},
            )
            value, spare = merit(counts, found.x.clip(*np.transpose(ranges)))
            best = min(best, value) if min(spare) > 1e-13 else best
    return best


def _rows(subsystem, rule):
    rows = itertools.product(range(rule.cap + 1), repeat=len(subsystem.components))
    return [row for row in rows if rule.least <= sum(row) <= rule.cap]
