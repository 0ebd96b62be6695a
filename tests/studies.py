"""Sweeps, fixed choices and explanations of seeded plants, against every design."""

import math
import random

import numpy as np

import expected
import rapkit
import upgrades


def fitting(known, problem, **limits):
    fits = known.within({k: v for k, v in {**problem.limits, **limits}.items() if v is not None})
    return fits & (known.fails <= 1 - problem.target) if problem.target else fits


def objective(known, problem):
    if not problem.minimize:
        return known.fails
    return known.usage["cost"] + (problem.failure_cost or 0) * known.fails


def is_best(known, problem, design, among):
    """Whether a design is the best of those that are flagged, or None if none is."""
    if design is None or not among.any():
        return design is None and not among.any()
    number, values = known.number_of(design.counts), objective(known, problem)
    is_true = math.isclose(design.unreliability, known.fails[number], rel_tol=3e-7, abs_tol=1e-45)
    return (
        among[number]
        and is_true
        and values[number] <= values[among].min() * (1 + 2 * problem.tolerance) + 1e-45
    )


def sweep_faults(known, problem):
    name = [*problem.limits, "cost"][0]
    low, high = math.floor(0.8 * known.usage[name].min()), math.ceil(known.usage[name].max())
    for point in rapkit.sweep(problem, name, low, high, 5):
        among = fitting(known, problem, **{name: point.limit})
        status = "optimal" if among.any() else "infeasible"
        if point.status != status or not is_best(known, problem, point.solution, among):
            yield f"the sweep at {name} {point.limit}"


def fix_faults(known, problem, rng):
    i, design = rng.randrange(len(known.counts)), known.design(rng.randrange(len(known.fails)))
    among = fitting(known, problem) & (known.counts[i] == design[i]).all(axis=1)
    try:
        result = rapkit.solve(problem, fix={problem.subsystems[i].name: design[i]})
    except rapkit.InputError as error:
        if among.any() or "over the limit" not in str(error):
            yield f"fixing {i} at {design[i]}: {error}"
        return
    is_free = is_best(known, problem, result.fix.free, fitting(known, problem))
    if result.stopped or not is_free or not is_best(known, problem, result.solution, among):
        yield f"fixing {i} at {design[i]}"


def explanation_faults(known, problem):
    found, fits = rapkit.explain(problem), fitting(known, problem)
    best = found.result.solution
    if not is_best(known, problem, best, fits):
        yield "the optimum"
    for i, part in enumerate(found.subsystems):
        among = fits & (known.counts[i] != best.counts[i]).any(axis=1)
        if not part.proven or not is_best(known, problem, part.runner_up, among):
            yield f"the runner-up of {i}"
    for ratio, budgets in ((0.9, found.next), (1.01, found.leaner)):
        for name, (limit, design, proven) in budgets.items():
            others = known.within({k: v for k, v in problem.limits.items() if k != name})
            # Brute force in floats cannot tell on which side of the mark a close design lies.
            least = [
                known.usage[name][
                    others & (known.fails <= ratio * best.unreliability * hair + dust)
                ].min(initial=np.inf)
                for hair, dust in ((1 + 1e-6, 1e-45), (1 - 1e-6, 0))
            ]
            own = np.inf if limit is None else limit
            is_least = least[0] - upgrades.SLACK <= own <= least[1] + upgrades.SLACK
            if not (
                proven and is_least and (not design or math.isclose(design.usage[name], limit))
            ):
                yield f"{ratio} times the unreliability by {name}"


def disagreements(seed, count):
    known, rng = expected.plant(seed), random.Random(seed)
    plain = upgrades.questions(known, seed, count)
    return [
        f"plant {seed} under {problem.limits}, {problem.target}, {problem.failure_cost}: {fault}"
        for problem in (plain if seed % 2 else expected.questions(known, seed, count))
        for fault in (
            *sweep_faults(known, problem),
            *fix_faults(known, problem, rng),
            *explanation_faults(known, problem),
        )
    ]
