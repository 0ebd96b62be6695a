"""HiGHS as an independent check of the series engine, on problems too large for brute force.

Its model has a variable for every option, built here with none of rapkit's tables or bounds.
"""

import dataclasses
import math
import random

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_diag

import brute
import rapkit


def _loss(subsystem, row):
    working = np.ones(1)
    for component, count in zip(subsystem.components, row, strict=True):
        for _ in range(count):
            working = np.convolve(working, [component.unreliability, component.reliability])
    return -math.log1p(-working[: subsystem.required].sum())


def highs_design(problem, scale):
    """HiGHS's optimum, or None if it finds the problem infeasible. Amounts are whole cents."""
    # Equal subsystems share whole-number variables, or their symmetry would stall HiGHS.
    alike = {}
    for subsystem in problem.subsystems:
        alike.setdefault(dataclasses.replace(subsystem, name="-"), []).append(subsystem)
    groups = list(alike.values())
    tables = [list(brute.allowed_rows(problem, group[0])) for group in groups]
    options = [(g[0], row) for g, rows in zip(groups, tables, strict=True) for row in rows]
    loss = np.array([_loss(subsystem, row) for subsystem, row in options])
    each, sizes = block_diag([np.ones((1, len(t))) for t in tables]), list(map(len, groups))
    constraints = [LinearConstraint(each, sizes, sizes)]
    for name, limit in problem.limits.items():
        cents = [
            np.dot(row, [round(100 * c.uses[name]) for c in s.components]) for s, row in options
        ]
        constraints.append(LinearConstraint([cents], ub=round(100 * limit)))
    answer = milp(
        loss * scale,
        constraints=constraints,
        integrality=1,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert answer.status in (0, 2), answer.message
    if answer.status == 2:
        return None
    rows = [row for (_, row), n in zip(options, answer.x, strict=True) for _ in range(round(n))]
    chosen = dict(zip((s.name for group in groups for s in group), rows, strict=True))
    return [chosen[subsystem.name] for subsystem in problem.subsystems]


def disagreement(problem):
    """How BRB and HiGHS differ on a problem, or None."""
    result = rapkit.solve(problem)
    # HiGHS's tolerances are absolute, so its objective is scaled to the answer's size.
    design = highs_design(problem, 1e6 / max(result.solution.loss if result.solution else 1, 1e-8))
    if design is None or result.status != "optimal":
        agree = design is None and result.status == "infeasible"
        return None if agree else f"BRB says {result.status}; HiGHS gives {design}"
    peer = rapkit.evaluate(problem, design)
    ratio = peer.unreliability / result.solution.unreliability
    # HiGHS may be the worse by its tolerances, but never the better.
    if result.solution.feasible and peer.feasible and 1 - 1e-12 <= ratio <= 1 + 1e-7:
        return None
    return f"BRB gives {result.solution}; HiGHS gives {peer}"


def medium_problem(seed):
    """5 to 24 subsystems with repeats, loose and tight limits, and rules; or up to 200 copies."""
    rng = random.Random(seed)
    if seed % 4 == 0:
        shape = {"resources": rng.randint(1, 3), "decimals": rng.choice((0, 2)), "seed": seed}
        return rapkit.generate(rng.randint(3, 200), identical=True, max_components=4, **shape)
    family = ("even", "even", "plant", "uniform", "proportional")[seed % 5]
    base = rapkit.generate(
        rng.randint(5, 20),
        family=family,
        resources=rng.randint(1, 3),
        types=rng.randint(2, 3),
        decimals=rng.choice((0, 0, 1, 2)),
        tied=rng.random() < 0.3 and family == "even",
        max_components=rng.randint(3, 4),
        seed=seed,
    )
    plain = rng.random() < 0.5
    pool = [
        {
            "components": subsystem.components,
            "required": 1 if plain else rng.choice((1, 1, 1, 2)),
            "mixing": plain or rng.random() < 0.8,
        }
        for subsystem in base.subsystems
    ]
    if rng.random() < 0.3:
        pool = rng.choices(pool[: rng.randint(1, 3)], k=len(pool))
    return base.replace(
        subsystems=[rapkit.Subsystem(f"s{i}", **given) for i, given in enumerate(pool)],
        limits={
            name: round(limit * rng.choice((0.4, 0.6, 1, 1, 1.1, 1.6, 3)), rng.choice((0, 2)))
            for name, limit in base.limits.items()
        },
    )
