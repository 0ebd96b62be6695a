"""Small trains, meshes, wide catalogues and stores of spares, with every design worked out.

It shares no arithmetic with rapkit. Chances of failure are sums of positive terms in 100 digits,
so they keep their digits whether they are tiny or near certain.
"""

import dataclasses
import itertools
import math
import random
from contextlib import ExitStack, contextmanager
from decimal import Context, Decimal, localcontext
from operator import add, le
from unittest import mock

import nesting
import rapkit
from rapkit.brb.nested import as_sums
from rapkit.brb.nested import engine as nested
from rapkit.brb.sums import engine as sums
from rapkit.brb.sums.best_first import search as best_first
from rapkit.brb.sums.best_first import shells
from rapkit.questions.running import referee
from rapkit.solvers.run import RunSettings

DIGITS = Context(prec=100, Emin=-99999)
MOST_DESIGNS = 1500
FAMILIES = ("trains", "mesh of trains", "wide catalogue", "standby")
UNRELIABILITIES = (
    lambda rng: f"{10 ** rng.uniform(-4, -1):.2g}",
    lambda rng: f"{rng.uniform(0.02, 0.6):.2g}",
    lambda rng: f"{10 ** rng.uniform(-18, -6):.2g}",
    lambda rng: 1 - Decimal(f"{10 ** rng.uniform(-9, -1):.2g}"),
    lambda rng: rng.choice(("1e-18", "1e-9", "0.1", "0.7", "0.999999999")),
    lambda rng: rng.choice(("0", "1", "0.5", "0.1", "0.2", "0.04")),
    # Designs then differ by just more than "optimal" allows.
    lambda rng: Decimal(rng.choice(("0.1", "0.01"))) * (1 + rng.randrange(9) * Decimal("1e-11")),
)
AMOUNTS = (
    lambda rng: rng.randint(1, 9),
    lambda rng: rng.randint(0, 3),
    lambda rng: rng.randint(100, 900),
    lambda rng: 10**9 + rng.randint(0, 9),
)


def shape_for(rng, family):
    """A shape of `nesting`, and how many subsystems it has."""
    names = (f"s{i}" for i in itertools.count())

    def chain(most):
        return "series", [next(names) for _ in range(rng.randint(1, most))]

    if family == "mesh of trains":
        shape = "bridge", [chain(rng.choice((1, 1, 2))) for _ in range(5)]
    elif family != "trains" and rng.random() < 0.6:
        shape = "series", [next(names) for _ in range(rng.randint(1, 4))]
    elif rng.random() < 0.3:
        own = [next(names) for _ in range(rng.randint(3, 6))]
        shape = nesting.random_shape(rng, own, nesting.WRITTEN)
    else:
        needed, trains = rng.choice(((1, 2), (1, 2), (1, 3), (2, 3)))
        shape = needed, [chain(5 - trains) for _ in range(trains)]
    if rng.random() < 0.4:
        shape = "series", [shape, next(names)]
    return shape, int(next(names)[1:])


def rows_of(subsystem):
    cap = subsystem.max_components
    stocks = [cap if c.stock is None else min(cap, c.stock) for c in subsystem.components]
    for row in itertools.product(*(range(stock + 1) for stock in stocks)):
        mixes = subsystem.mixing and not subsystem.redundancy
        if subsystem.required <= sum(row) <= cap and (mixes or max(row) == sum(row)):
            yield row


def random_subsystem(rng, name, family, most_rows, unreliability, amounts):
    """The subsystem, and each of its types' chance of failure."""
    is_cold = family == "standby" and rng.random() < 0.8
    has_shocks = not is_cold and rng.random() < (0.4 if family == "wide catalogue" else 0.1)
    scale = 10 ** rng.choice((0, 0, 0, 1, 3))
    for kinds, spare in itertools.product(range(7, 0, -1), (5, 3, 2, 1, 0)):
        if kinds > 1 and rng.random() < (0.3 if family == "wide catalogue" else 0.7):
            continue
        chances = [Decimal(unreliability(rng)) for _ in range(kinds)]
        parts = [
            rapkit.Component(
                f"t{j}",
                unreliability=chance,
                uses={resource: scale * amount(rng) for resource, amount in amounts.items()},
                stock=rng.choice((None, None, None, 1, 2)) if j else None,
                beta=rng.choice((None, 0.05, 0.05, 0.6, 1)) if has_shocks and chance < 1 else None,
            )
            for j, chance in enumerate(chances)
        ]
        required = rng.choice((1, 1, 1, 2, 3))
        if math.comb(kinds + required + spare, kinds) > 20 * most_rows + 20:
            continue
        keys = {"required": required, "max_components": required + spare}
        if is_cold:
            keys |= {"redundancy": "cold", "switch": rng.choice((1, 1, 0.999, 0.5))}
        subsystem = rapkit.Subsystem(name, parts, mixing=rng.random() < 0.85, **keys)
        if len([*rows_of(subsystem)]) <= most_rows:
            return subsystem, chances
    raise AssertionError("one type with no spare has one row")


def active_odds(subsystem, chances, row):
    outcomes = []
    for part, fails, count in zip(subsystem.components, chances, row, strict=True):
        if count:
            beta = Decimal(str(part.beta or 0))
            spared = (1 - fails) ** beta if beta else Decimal(1)
            up = (1 - fails) / spared
            down = fails if not beta else Decimal(0) if beta == 1 else 1 - up
            each = [math.prod([up] * w + [down] * (count - w)) for w in range(count + 1)]
            ways = [(w, spared * math.comb(count, w) * p) for w, p in enumerate(each)]
            outcomes.append([(0, 1 - spared), *ways])
    odds = [Decimal(0), Decimal(0)]
    for pattern in itertools.product(*outcomes):
        odds[sum(w for w, _ in pattern) < subsystem.required] += math.prod(p for _, p in pattern)
    return odds


def cold_odds(subsystem, chances, row):
    fails, spares = chances[row.index(max(row))], max(row) - subsystem.required
    if fails == 1:
        return Decimal(0), Decimal(1)
    mean, switch = -(1 - fails).ln() * subsystem.required, Decimal(str(subsystem.switch))
    odds, term = [Decimal(0), Decimal(0)], (-mean).exp()
    for failures in range(spares + 300):
        holds = switch**failures if failures <= spares else 0
        odds[0], odds[1] = odds[0] + term * holds, odds[1] + term * (1 - holds)
        term *= mean / (failures + 1)
    return odds


def designs_of(shape, options):
    """(counts by name, works, fails, uses) of every design of a shape."""
    if isinstance(shape, str):
        return options[shape]
    members = [designs_of(member, options) for member in shape[1]]
    ways = nesting.ways(shape[0], len(members))
    states = [
        (state, not any(all(state[place] == 0 for place in way) for way in ways))
        for state in itertools.product((0, 1), repeat=len(members))
    ]
    found = []
    for picks in itertools.product(*members):
        odds, counts, uses = [Decimal(0), Decimal(0)], {}, itertools.repeat(0)
        for state, has_failed in states:
            odds[has_failed] += math.prod([p[1 + s] for p, s in zip(picks, state, strict=True)])
        for own, _, _, use in picks:
            counts, uses = counts | own, (*map(add, uses, use),)
        found.append((counts, *odds, uses))
    return found


def system(seed):
    """A problem with no limits, and (fails, works, uses) of each of its designs by their counts."""
    rng, family = random.Random(seed), FAMILIES[seed % len(FAMILIES)]
    shape, size = shape_for(rng, family)
    unreliability = rng.choice(UNRELIABILITIES)
    amounts = {f"r{k}": rng.choice(AMOUNTS) for k in range(rng.randint(1, 3))}
    subsystems, options, room = [], {}, MOST_DESIGNS
    has_twins, last_chances = seed // 4 % 5 == 4, []
    with localcontext(DIGITS):
        for i in range(size):
            name, most_rows = f"s{i}", int(room ** (1 / (size - i)) + 0.5)
            subsystem, chances = random_subsystem(
                rng, name, family, most_rows, unreliability, amounts
            )
            if subsystems and has_twins and len(options[subsystems[-1].name]) <= most_rows:
                subsystem, chances = dataclasses.replace(subsystems[-1], name=name), last_chances
            last_chances = chances
            odds = cold_odds if subsystem.redundancy else active_odds
            uses = [[c.uses[resource] for c in subsystem.components] for resource in amounts]
            options[name] = [
                (
                    {name: row},
                    *odds(subsystem, chances, row),
                    [sum(n * use for n, use in zip(row, each, strict=True)) for each in uses],
                )
                for row in rows_of(subsystem)
            ]
            subsystems.append(subsystem)
            room /= len(options[name])
        designs = {
            tuple(counts[name] for name in options): (fails, works, uses)
            for counts, works, fails, uses in designs_of(shape, options)
        }
    return rapkit.Problem(subsystems, paths=nesting.as_paths(shape)), designs


def questions(seed, count):
    """(problem, check) under `count` sets of limits; `check(result)` is false for a wrong one."""
    rng, (base, designs) = random.Random(-seed), system(seed)
    ranked = sorted(designs.values())
    for number in range(count):
        # A design's own uses are met exactly; one less just bars it.
        used = [rng.choice(ranked)[2]] * 2 + [rng.choice(ranked)[2]] * rng.randrange(2)
        limits = [
            max(0, rng.choice((use, use, use, use - 1, int(use * rng.uniform(0.7, 1.5)))))
            for use in map(rng.choice, zip(*used, strict=True))
        ]
        fitting = [design for design in ranked if all(map(le, design[2], limits))]
        problem = base.replace(limits=dict(zip(base.resources, limits, strict=True)))
        fails, works, _ = rng.choice(ranked)
        if number % 10 == 9 and min(fails, works) > Decimal("1e-45"):
            # The target is a little off a design's reliability, so that rounding decides nothing.
            rarer = Decimal(f"{min(fails, works):.5e}") * Decimal("0.9999993")
            target = rarer if works < fails else DIGITS.subtract(1, rarer)
            fitting = [design for design in fitting if design[1] >= target]
            problem = problem.replace(target=target, minimize="r0")

        def check(result, fitting=fitting):
            if not fitting or result.status != "optimal":
                return not fitting and result.status == "infeasible"
            if (found := designs[result.solution.counts]) not in fitting:
                return False
            if result.problem.minimize:
                return found[2][0] == min(uses[0] for _, _, uses in fitting)
            return fitting[0][0] >= found[0] * (1 - Decimal("1e-12"))

        yield problem, check


@contextmanager
def as_if_large(seed):
    """Send small problems the way of large ones: to the best-first search, with lists too long."""
    settings = [
        (nested, "LONG_TRAIN", 1),
        (nested, "_split_of", as_sums.split_into_sums),
        (as_sums, "FEW_SUMS", (13, 13, 0)[seed % 3]),
        (as_sums, "SMALL_MODULE", 2),
        (sums, "_is_wide", lambda _: True),
        (sums, "_short_enough", lambda _: 1),
        (best_first, "SHORT_LIST", (1, 2, 48, 1, 4)[seed % 5]),
        (shells, "FIRST_SHELL", (1, 100, 2)[seed // 7 % 3]),
    ]
    with ExitStack() as stack:
        for setting in settings:
            stack.enter_context(mock.patch.object(*setting))
        yield


def disagreements(seed, count):
    with as_if_large(seed):
        return [
            f"system {seed} under {dict(problem.limits)}, target {problem.target}: {result.status}"
            for problem, check in questions(seed, count)
            if not check(result := referee(problem, RunSettings(time_limit=60)))
        ]
