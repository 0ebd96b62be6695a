"""Brute force in exact fractions, and seeded problems small enough for it.

It shares no arithmetic with rapkit: every pattern of working components is summed.
"""

import itertools
import math
import random
from decimal import Context
from fractions import Fraction

import rapkit
from rapkit.model.numbers import exact

TOLERANCE = Fraction(1, 10**12)


def fraction(number):
    return Fraction(exact(number))


def subsystem_reliability(subsystem, row):
    total = Fraction(0)
    for working in itertools.product(*(range(count + 1) for count in row)):
        if sum(working) >= subsystem.required:
            chance = Fraction(1)
            for component, count, up in zip(subsystem.components, row, working, strict=True):
                r = fraction(component.reliability)
                chance *= math.comb(count, up) * r**up * (1 - r) ** (count - up)
            total += chance
    return total


def system_reliability(problem, chances):
    if problem.paths is None:
        return math.prod(chances)
    names = [subsystem.name for subsystem in problem.subsystems]
    total = Fraction(0)
    for state in itertools.product((False, True), repeat=len(names)):
        up = set(itertools.compress(names, state))
        if any(up.issuperset(path) for path in problem.paths):
            total += math.prod(p if on else 1 - p for p, on in zip(chances, state, strict=True))
    return total


def allowed_rows(problem, subsystem):
    cap = subsystem.max_components or problem.max_components
    least = max(subsystem.required, subsystem.min_components or problem.min_components)
    mixing = problem.mixing if subsystem.mixing is None else subsystem.mixing
    stocks = [cap if c.stock is None else min(cap, c.stock) for c in subsystem.components]
    for row in itertools.product(*(range(stock + 1) for stock in stocks)):
        if least <= sum(row) <= cap and (mixing or sum(map(bool, row)) == 1):
            yield row


def feasible_designs(problem):
    """(reliability, usage, counts) of every design within the limits. A target is ignored."""
    limits = {name: fraction(limit) for name, limit in problem.limits.items()}
    partial = [((), dict.fromkeys(problem.resources, Fraction(0)), ())]
    for subsystem in problem.subsystems:
        grown = []
        for row in allowed_rows(problem, subsystem):
            chance = subsystem_reliability(subsystem, row)
            held = list(zip(subsystem.components, row, strict=True))
            use = {
                r: sum(n * fraction(c.uses.get(r, 0)) for c, n in held) for r in problem.resources
            }
            for chances, usage, counts in partial:
                total = {name: usage[name] + use[name] for name in usage}
                if all(total[name] <= limit for name, limit in limits.items()):
                    grown.append(((*chances, chance), total, (*counts, row)))
        partial = grown
    return [(system_reliability(problem, c), usage, counts) for c, usage, counts in partial]


def check_result(result, designs):
    """Assert that a proven result is right, given `feasible_designs` of its problem."""
    problem = result.problem
    if problem.minimize:
        designs = [design for design in designs if design[0] >= fraction(problem.target)]
    if not designs:
        assert (result.status, result.solution) == ("infeasible", None)
        return
    assert result.status == "optimal", result
    ((reliability, usage, _),) = (d for d in designs if d[2] == result.solution.counts)
    assert result.solution.reliability == float(reliability)
    assert result.solution.unreliability == float(1 - reliability)
    if name := problem.minimize:
        assert usage[name] == min(design[1][name] for design in designs)
    else:
        assert 1 - max(design[0] for design in designs) >= (1 - reliability) * (1 - TOLERANCE)


def questions(problem, designs, seed):
    """(problem, settings) for `solve`: plain, with each kind of R_LB, and with targets."""
    yield problem, {}
    if not designs:
        yield problem, {"r_lb": 0.5}
        return
    reliability, _, counts = random.Random(seed).choice(designs)
    best = max(design[0] for design in designs)
    for r_lb in (reliability, best, (1 + best) / 2):
        yield problem, {"r_lb": float(r_lb)}
    yield problem, {"start": counts}
    on_a_design = Context(prec=55).divide(reliability.numerator, reliability.denominator)
    for target in (on_a_design, float(reliability), round(float(reliability), 3)):
        if not 0 < target < 1e-90:
            yield problem.replace(target=target, minimize="r0"), {}


RELIABILITIES = (
    lambda rng: round(rng.uniform(0.5, 0.99), 2),
    lambda rng: rng.choice((0.8, 0.9, 0.96)),  # ties, as 0.2 x 0.2 is 0.04
    lambda rng: rng.choice((0, 1, 0.5, 0.9, 0.75)),
    lambda rng: f"0.99999{rng.randrange(10, 100)}",  # three of them fail once in 1e18
    lambda rng: rng.choice(("0.999999999999999999", "0.999999999", 0.9, 0.3, 1e-9)),
    lambda rng: round(rng.uniform(0.001, 0.4), 3),
)
AMOUNTS = (
    lambda rng: rng.randint(1, 9),
    lambda rng: rng.randint(0, 3),
    lambda rng: rng.choice((0.1, 0.2, 0.3, 0.7)),
    lambda rng: round(rng.uniform(0.5, 9), 2),
    lambda rng: rng.choice((1 / 3, 2 / 3, 1, 0.1 + 0.2)),
    lambda rng: 10**9 + rng.randint(0, 9),
    lambda rng: rng.choice((1e-25, 1, 2, rng.random())),  # too many digits for 64 bits
)


def random_problem(seed, *, size=None, rules=False, paths=None):
    """With `rules`, subsystems may have k-out-of-n, stock, a least count or no mixing."""
    rng = random.Random(seed)
    reliability = rng.choice(RELIABILITIES)
    amounts = {f"r{k}": rng.choice(AMOUNTS) for k in range(rng.randint(1, 3))}
    size = size or rng.randint(1, 4)
    cap = rng.randint(2, 3) if size < 5 else 2
    subsystems = []
    for i in range(size):
        if subsystems and rng.random() < 0.3:
            twin = rng.choice(subsystems)
            subsystems.append(rapkit.Subsystem(**vars(twin) | {"name": f"s{i}"}))
            continue
        components = [
            rapkit.Component(
                f"t{j}",
                reliability(rng),
                {name: amount(rng) for name, amount in amounts.items()},
                stock=rng.choice((None, None, 2, 2 if j == 0 else rng.randint(0, 1)))
                if rules
                else None,
            )
            for j in range(rng.randint(1, 3 if size < 4 else 2))
        ]
        own = {}
        if rules:
            own = {
                "required": rng.choice((1, 1, 2)),
                "min_components": rng.choice((None, None, None, 2)),
                "max_components": rng.choice((None, None, cap + (size < 4))),
                "mixing": rng.choice((None, None, False)),
            }
        subsystems.append(rapkit.Subsystem(f"s{i}", components, **own))
    problem = rapkit.Problem(subsystems, max_components=cap, paths=paths)
    # Limits come from a design's own use, so many are met exactly and some by no design.
    design = [rng.choice(list(allowed_rows(problem, subsystem))) for subsystem in subsystems]
    usage = rapkit.evaluate(problem, design).usage
    limits = {
        name: used if rng.random() < 0.6 else round(used * rng.uniform(0.5, 1.4), 1)
        for name, used in usage.items()
        if rng.random() < 0.93
    }
    return problem.replace(limits=limits)
