"""The series engine's rules, each against exact arithmetic."""

import csv
import dataclasses
import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import exhaustive
import rapkit
from rapkit import Component, Problem, Subsystem
from rapkit.brb.search import Search
from rapkit.brb.sums import engine
from rapkit.brb.sums.depth_first.nodes import new_tree
from rapkit.brb.sums.depth_first.shortlist import shortlist
from rapkit.brb.sums.depth_first.tree import advance
from rapkit.brb.sums.prices import blank_pricing, find_prices
from rapkit.kernels.watch import Watch
from rapkit.options.catalogue import OptionTable, catalogue_of, pack
from rapkit.options.tables import build_tables
from rapkit.options.workspace import prepared_walk


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_against_every_design(first):
    for seed in range(first, first + 100):
        assert exhaustive.disagreements(seed, 10) == []


def random_tables(seed, offset=0):
    """A catalogue of bare tables, some of them twins, and its least loss in fractions."""
    rng, tables = random.Random(seed), []
    resources, coarse = rng.randint(1, 3), rng.random() < 0.5
    for _ in range(rng.randint(2, 5)):
        use = np.array(
            [[rng.randint(0, 9) for _ in range(resources)] for _ in range(rng.randint(2, 4))]
        )
        noise = [rng.randrange(4) * 2e-12 if coarse else rng.random() * 3 for _ in use]
        loss = (30.0 - use.sum(axis=1) + noise) * 1e-4
        twin = tables and rng.random() < 0.4
        tables.append(tables[-1] if twin else OptionTable(None, loss, use + offset))
    limit = sum(rng.choice(table.use) for table in tables)
    least = min(
        sum(Fraction(table.loss[row]) for table, row in zip(tables, rows, strict=True))
        for rows in itertools.product(*(range(len(table.loss)) for table in tables))
        if (sum(table.use[row] for table, row in zip(tables, rows, strict=True)) <= limit).all()
    )
    return catalogue_of(tables, limit), least


@pytest.mark.parametrize("offset", [0, 10**13])
def test_no_bound_passes_the_optimum(offset):
    """With a large offset the priced uses dwarf the losses, and rounding with them."""
    for seed in range(300):
        parts, least = random_tables(seed, offset)
        search, floors = Search(Watch(), 2**26), []
        search.on_change = lambda search=search, floors=floors: floors.append(search.floor)
        engine.search_series(parts, search)
        assert search.loss == pytest.approx(least, rel=5e-13, abs=0)
        assert max(floors) <= least
        walk, pricing = prepared_walk(parts), blank_pricing(parts)
        find_prices(parts, walk, 1.0, pricing, Watch())
        assert pricing.figures["bound"][0] <= least


def tree_below(parts, cutoff):
    walk, pricing = prepared_walk(parts), blank_pricing(parts)
    find_prices(parts, walk, cutoff, pricing, Watch())
    return new_tree(shortlist(parts, walk, pricing, cutoff, Search(Watch(), 2**26)), pricing.prices)


def test_a_tree_finds_the_optimum_from_just_above_it():
    for seed in range(400):
        parts, least = random_tables(seed)
        cutoff = float(least) * (1 + 1e-15)
        tree = tree_below(parts, cutoff)
        assert advance(tree, cutoff, math.inf, 0.0, 10**9)
        assert tree.state["loss"][0] < cutoff


def test_copies_are_shared_out_in_every_way_that_can_win():
    for seed in range(300):
        rng = random.Random(seed)
        copies, use = rng.randint(5, 14), np.array([rng.choices(range(40), k=2) for _ in range(4)])
        table = OptionTable(None, (90 - use.sum(axis=1) + [rng.random() for _ in use]) * 1e-4, use)
        ways = np.array([*itertools.combinations_with_replacement(range(4), copies)])
        limit = use[rng.choice(ways)].sum(axis=0) + rng.randrange(9)
        least = table.loss[ways[(use[ways].sum(axis=1) <= limit).all(axis=1)]].sum(axis=1).min()
        engine.search_series(
            catalogue_of([table] * copies, limit), search := Search(Watch(), 2**26)
        )
        assert search.loss == pytest.approx(least, rel=1e-12)
        # Children start where the relaxation points, but a search must not rest on that.
        for more in (0, copies + 1):
            tree = tree_below(catalogue_of([table] * copies, limit), cutoff := least * (1 + 1e-9))
            advance(tree, cutoff, math.inf, 0.0, 1)
            tree.nodes["fewer"][0], tree.nodes["more"][0] = more - 1, more
            assert advance(tree, cutoff, tree.state["loss"][0], 0.0, 10**9)
            assert tree.state["loss"][0] < cutoff


@pytest.mark.parametrize("required", [1, 3, 17])
def test_the_walk_skips_no_option_up_to_a_value(required):
    """Its bounds are tightest where units seldom fail, as a loss is then the unreliability."""
    cap = max(5, required + 2)
    for seed in range(60):
        rng = random.Random(seed)
        types = [
            Component(j, unreliability=10 ** rng.uniform(-14, -1), uses={"cost": rng.randint(1, 9)})
            for j in range(rng.randint(1, 3))
        ]
        parts = pack(
            Problem(
                [Subsystem("a", types, required=required)], {"cost": 12 * cap}, max_components=cap
            )
        ).catalogue
        (table,) = build_tables(parts, Watch(), dominated=True)
        walk, pricing = prepared_walk(parts, dominated=True), blank_pricing(parts)
        pricing.prices[0], pricing.figures["bound"] = 10 ** rng.uniform(-30, -2), 1.0
        values = table.loss + table.use @ pricing.prices
        for pricing.least[0] in rng.choices(values, k=8):
            listed = shortlist(parts, walk, pricing, 1.0, Search(Watch(), 2**26))
            assert listed.made[0] >= np.count_nonzero(
                (values <= pricing.least[0]) & (table.loss < 1)
            )


def test_a_nodes_bound_allows_for_its_rounding():
    for seed in range(300):
        parts, _ = random_tables(seed)
        walk, pricing = prepared_walk(parts), blank_pricing(parts)
        find_prices(parts, walk, 1.0, pricing, Watch())
        listed = shortlist(parts, walk, pricing, 1.0, Search(Watch(), 2**26))
        tree = new_tree(listed, pricing.prices)
        advance(tree, 1.0, -math.inf, 0.0, 1)
        prices = [*map(Fraction, tree.prices[0])]

        def priced(use, prices=prices):
            return sum(price * int(amount) for price, amount in zip(prices, use, strict=True))

        loss, use = listed.options.loss, listed.options.use
        exact = sum(
            min(Fraction(loss[row]) + priced(use[row]) for row in range(*rows))
            for rows in itertools.pairwise(listed.start)
        ) - priced(listed.room)
        assert exact * (1 - 1e-8) <= tree.nodes["bound"][0] <= exact


def near_copies(size, seed, spread, **shape):
    rng, problem = random.Random(seed), rapkit.generate(size, identical=True, seed=seed, **shape)

    def varied(c):
        return Component(
            c.name,
            None,
            c.uses,
            unreliability=round(c.unreliability * rng.uniform(1 - spread, 1 + spread), 7),
        )

    return problem.replace(
        subsystems=[
            dataclasses.replace(s, components=map(varied, s.components)) for s in problem.subsystems
        ]
    )


@pytest.mark.parametrize("seed", range(8))
def test_tallies_match_the_plain_product(seed):
    problem = near_copies(
        14, seed, 0.05, resources=2, types=3, max_components=4, tightness=1 + seed / 20
    )
    with exhaustive.as_if_long():
        fast = rapkit.solve(problem)
    assert fast.solution.unreliability == pytest.approx(
        rapkit.solve(problem, "brb-paper").solution.unreliability, rel=1e-12, abs=0
    )


def test_a_hundred_near_copies_are_proven():
    assert rapkit.solve(near_copies(100, 2, 0.01, resources=3), time_limit=60).status == "optimal"


@pytest.mark.parametrize("seed", [4, 6])
def test_two_hundred_copies_with_four_resources(seed):
    problem = rapkit.generate(200, identical=True, resources=4, decimals=2, seed=seed)
    assert rapkit.solve(problem, time_limit=60).status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_the_answer_does_not_depend_on_the_threads(seed):
    """Equal reliabilities make many designs tie, so any change of order would show."""
    rng = random.Random(seed)
    subsystems = [
        Subsystem(i, [Component(j, 0.9, {r: rng.randint(5, 40) for r in "abc"}) for j in range(3)])
        for i in range(16)
    ]
    problem = Problem(subsystems, dict.fromkeys("abc", 800), max_components=3)
    with exhaustive.as_if_long(turn=200):
        results = [rapkit.solve(problem, threads=threads) for threads in (1, 2, 5)]
    assert {result.status for result in results} == {"optimal"}
    assert len({(r.solution.counts, tuple(step.value for step in r.history)) for r in results}) == 1


def test_a_bank_matches_its_whole_tables():
    problem = rapkit.generate(3, family="bank", required=30, seed=5)
    best, paper = (rapkit.solve(problem, solver).solution for solver in ("brb", "brb-paper"))
    assert best.unreliability == pytest.approx(paper.unreliability, rel=1e-12)


def test_realistic_problems(shared):
    with (shared / "realistic" / "optima.csv").open() as file:
        for row in csv.DictReader(file):
            result = rapkit.solve(shared / "realistic" / row["file"])
            assert result.status == "optimal"
            assert result.solution.unreliability == pytest.approx(
                float(row["unreliability"]), rel=1e-9, abs=0
            )
