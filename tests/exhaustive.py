"""Small series systems with every design worked out in integers, and many limits for each.

It is quick enough for a million problems, as the designs of a system serve all its limits.
"""

import math
import random
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from operator import add, le
from unittest import mock

import brute
import rapkit
from rapkit.brb.sums import engine
from rapkit.brb.sums.depth_first import nodes
from rapkit.brb.sums.depth_first import threads as sharing
from rapkit.questions.certifying import referee

MOST_DESIGNS = 3000
RELIABILITIES = (
    *brute.RELIABILITIES,
    lambda rng: 1 - Decimal(f"{10 ** rng.uniform(-7, -1):.2g}"),
    # Designs then differ by just more than "optimal" allows.
    lambda rng: 1 - Decimal("0.1") * (1 + rng.randrange(5) * Decimal("1e-11")),
    lambda rng: (
        1 - Decimal(rng.choice(("0.1", "0.01"))) * (1 + rng.randrange(9) * Decimal("1e-11"))
    ),
)
AMOUNTS = (*brute.AMOUNTS[:4], brute.AMOUNTS[5], lambda rng: rng.randint(20, 23))


def system(seed):
    """A problem with no limits: uneven scales, ties, twins, near-copies, rules and zero uses."""
    rng = random.Random(seed)
    reliability, uneven = rng.choice(RELIABILITIES), rng.random() < 0.4
    amounts = {f"r{k}": rng.choice(AMOUNTS) for k in range(rng.randint(1, 4))}
    copied, alike, plain = rng.choice((0, 0, 0.4, 0.9)), rng.random() < 0.5, rng.random() < 0.6
    subsystems, designs = [], 1
    for i in range(rng.randint(2, 8)):
        scale = 10 ** rng.randint(0, 4) if uneven else 1
        types = [
            {name: scale * Decimal(str(amount(rng))) for name, amount in amounts.items()}
            for _ in range(rng.choice((1, 2, 2, 3)))
        ]
        parts = [
            rapkit.Component(
                f"t{j}",
                reliability(rng),
                uses,
                stock=None if plain or not j else rng.choice((None, 0, 1, 2)),
            )
            for j, uses in enumerate(types)
        ]
        required = 1 if plain else rng.choice((1, 1, 2, 3))
        rules = {"required": required, "max_components": required + rng.choice((0, 1, 1, 2))}
        rules["mixing"] = plain or rng.random() < 0.7
        if subsystems and rng.random() < copied:
            parts, rules = subsystems[-1].components, {k: getattr(subsystems[-1], k) for k in rules}
            if alike:
                parts = [
                    rapkit.Component(c.name, reliability(rng), c.uses, stock=c.stock) for c in parts
                ]
        subsystem = rapkit.Subsystem(f"s{i}", parts, **rules)
        designs *= len([*brute.allowed_rows(rapkit.Problem([subsystem]), subsystem)])
        if designs > MOST_DESIGNS:
            break
        subsystems.append(subsystem)
    return rapkit.Problem(subsystems)


def all_designs(problem):
    """Certainty as an integer; and by counts, each design's chance and its uses in cents."""
    certain, designs = 1, {(): (1, (0,) * len(problem.resources))}
    for subsystem in problem.subsystems:
        rows = {
            row: brute.subsystem_reliability(subsystem, row)
            for row in brute.allowed_rows(problem, subsystem)
        }
        common = math.lcm(*(chance.denominator for chance in rows.values()))
        cents = [
            [int(100 * brute.fraction(c.uses[name])) for c in subsystem.components]
            for name in problem.resources
        ]
        options = [
            (
                row,
                int(chance * common),
                [sum(n * use for n, use in zip(row, column, strict=True)) for column in cents],
            )
            for row, chance in rows.items()
        ]
        certain *= common
        designs = {
            (*counts, row): (works * chance, (*map(add, used, use),))
            for counts, (works, used) in designs.items()
            for row, chance, use in options
        }
    return certain, designs


def questions(seed, count):
    """(problem, check) under `count` sets of limits; `check(result)` is false for a wrong one."""
    rng, base = random.Random(-seed), system(seed)
    certain, designs = all_designs(base)
    ranked = sorted(designs.values(), reverse=True)
    for _ in range(count):
        # A design's own uses are met exactly; a cent less just bars it.
        used = [rng.choice(ranked)[1]] * 2 + [rng.choice(ranked)[1]] * rng.randrange(2)
        limits = [
            max(0, rng.choice((use, use, use, use - 1, int(use * rng.uniform(0.7, 1.5)))))
            for use in map(rng.choice, zip(*used, strict=True))
        ]
        best = next((works for works, use in ranked if all(map(le, use, limits))), None)

        def check(result, best=best, limits=limits):
            if best is None or result.status != "optimal":
                return best is None and result.status == "infeasible"
            works, use = designs[result.solution.counts]
            return all(map(le, use, limits)) and (certain - best) * 10**12 >= (certain - works) * (
                10**12 - 1
            )

        amounts = (Decimal(limit).scaleb(-2) for limit in limits)
        yield base.replace(limits=dict(zip(base.resources, amounts, strict=True))), check


@contextmanager
def as_if_long(turn=30):
    """Take small problems through what only long searches meet: tallies, split and deep trees."""
    with (
        mock.patch.object(sharing, "TURN", turn),
        mock.patch.object(engine, "TURN", turn),
        mock.patch.object(nodes, "DEPTH", 1),
    ):
        yield


def disagreements(seed, count):
    with as_if_long() if seed % 5 == 3 else nullcontext():
        return [
            f"system {seed} under {dict(problem.limits)}"
            for problem, check in questions(seed, count)
            if not check(referee(problem))
        ]
