"""The best-first search: trains, meshes of trains, wide catalogues and stores of spares."""

import csv
import dataclasses
import itertools
import math
import random
from decimal import Decimal

import numpy as np
import pytest

import nesting
import rapkit
import shapes
from rapkit import Component, Problem, Subsystem
from rapkit.brb.nested import engine as nested
from rapkit.brb.nested import plan
from rapkit.brb.nested.as_sums import search_as_sums, split_into_sums
from rapkit.brb.search import Search
from rapkit.brb.sums import engine
from rapkit.brb.sums.best_first.search import search_sums
from rapkit.brb.sums.best_first.shells import Unlisted, next_shell
from rapkit.brb.sums.objective import sums_of
from rapkit.kernels.watch import Stopped, Watch
from rapkit.options.catalogue import pack
from rapkit.options.tables import build_tables
from rapkit.options.workspace import prepared_walk


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_against_every_design(first):
    for seed in range(first, first + 40):
        assert shapes.disagreements(seed, 10) == []


def method_for(problem):
    if problem.is_series:
        return lambda parts, search: search_sums(sums_of([0] * len(problem.rules)), parts, search)
    return nested.method_for(problem)


@pytest.mark.parametrize("first", range(200, 320, 40))
def test_the_optimum_is_found_from_just_above_it_and_no_bound_passes_it(first):
    """A search that starts from such a cutoff must keep the optimum through every rule."""
    searched = 0
    for seed in range(first, first + 40):
        rng, (base, designs) = random.Random(seed), shapes.system(seed)
        for _ in range(4):
            limits = rng.choice([*designs.values()])[2]
            fits = (d for d in designs.values() if all(np.less_equal(d[2], limits)))
            fails, works, _ = min(fits)
            if not (fails > 1e-200 and works > 1e-9):
                continue
            least = -math.log1p(-float(fails)) if fails < 0.5 else -math.log(works)
            problem = base.replace(limits=dict(zip(base.resources, limits, strict=True)))
            search = Search(Watch(), 2**26, loss=least * (1 + 2e-12))
            with shapes.as_if_large(seed):
                method_for(problem)(pack(problem, reader="walk").catalogue, search)
            assert search.loss == pytest.approx(least, rel=5e-13, abs=0), seed
            assert search.floor <= least * (1 + 1e-13), seed
            searched += 1
    assert searched > 80


@pytest.mark.parametrize("seed", range(12))
def test_trains_agree_with_the_merging_of_tables(seed):
    rng = random.Random(seed)
    problem = rapkit.generate(
        rng.randint(10, 14),
        family="trains",
        types=3,
        max_components=4,
        trains=(trains := rng.randint(2, 3)),
        trains_required=rng.randint(1, trains - 1),
        resources=1 + seed % 3,
        seed=seed,
    )
    parts, as_sums, merged = pack(problem).catalogue, Search(Watch(), 2**28), Search(Watch(), 2**28)
    search_as_sums(split_into_sums(problem.structure), parts, as_sums)
    nested.search_nested(plan.plan_for(problem.structure), parts, merged)
    assert as_sums.proven
    assert as_sums.loss == pytest.approx(merged.loss, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_options_on_demand_agree_with_whole_tables(seed):
    keys = [{}, {"beta": 0.05}, {"required": 3}, {"beta": 0.1, "required": 2}][seed % 4]
    problem = rapkit.generate(12, family="catalogue", types=7, max_components=5, seed=seed, **keys)
    walked, listed = Search(Watch(), 2**28), Search(Watch(), 2**28)
    search_sums(sums_of([0] * 12), pack(problem, reader="walk").catalogue, walked)
    engine.search_series(pack(problem).catalogue, listed)
    assert walked.proven
    assert walked.loss == pytest.approx(listed.loss, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_shells_hold_every_option_once_and_bound_the_rest(seed):
    problem = rapkit.generate(1, family="catalogue", types=6, seed=seed, tightness=0.1)
    parts = pack(problem).catalogue
    (table,) = build_tables(parts, Watch(), dominated=True)
    prices = np.full(2, 10.0 ** -random.Random(seed).randint(8, 14))
    values = dict(zip(map(bytes, table.counts), table.loss + table.use @ prices, strict=True))
    least, weight = min(values.values()), 0.5
    rest, shells = Unlisted(0, prices, weight, 0.0, least, math.inf), 0
    while rest:
        assert rest.bound_beyond <= weight * (min(values.values(), default=9) - least) + 1e-25
        shell, rest = next_shell(
            parts, prepared_walk(parts, True), rest, 9.0, Search(Watch(), 2**28)
        )
        shells += 1
        for counts in shell.counts:
            del values[bytes(counts)]
    assert not values
    assert shells > 2


def test_the_shared_shapes(shared):
    with (shared / "shapes" / "optima.csv").open() as file:
        for row in csv.DictReader(file):
            result = rapkit.solve(shared / "shapes" / f"{row['problem']}.json")
            assert result.status == "optimal"
            known = float(row["unreliability"] or 1)
            assert result.solution.unreliability <= known * (1 + 1e-12)
            assert row["proven"] == "no" or result.solution.unreliability >= known * (1 - 1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"subsystems": 40, "family": "trains"},
        {"subsystems": 30, "family": "catalogue", "types": 60, "resources": 3},
        {"subsystems": 20, "family": "catalogue", "beta": 0.05},
        {"subsystems": 4, "family": "catalogue", "types": 100, "max_components": 30},
        {"subsystems": 300, "family": "kit"},
    ],
    ids=lambda keys: keys["family"],
)
def test_each_family_is_proven_and_its_target_costs_no_more(keys):
    problem = rapkit.generate(seed=11, **keys)
    best = rapkit.solve(problem, time_limit=120)
    assert best.status == "optimal"
    target = 1 - best.solution.fails * Decimal("1.000001")
    cheapest = rapkit.solve(problem, target=target, minimize="cost", time_limit=120)
    assert cheapest.status == "optimal"
    assert cheapest.solution.usage["cost"] <= best.solution.usage["cost"]
    assert cheapest.solution.unreliability <= best.solution.unreliability * 1.0000011


class Fuse(Watch):
    def __init__(self, checks):
        super().__init__()
        self.checks = checks

    def check(self):
        self.checks -= 1
        if self.checks < 0:
            raise Stopped("time")


def test_a_stop_at_any_point_leaves_a_true_bound():
    problem = rapkit.generate(40, family="trains", seed=3)
    packed, fuse = pack(problem), Fuse(10**9)
    nested.method_for(problem)(packed.catalogue, best := Search(fuse, 2**28))
    for share in (0.2, 0.5, 0.7, 0.9):
        search = Search(Fuse(share * (10**9 - fuse.checks)), 2**28)
        with pytest.raises(Stopped):
            nested.method_for(problem)(packed.catalogue, search)
        solution = rapkit.evaluate(problem, packed.nested(search.best))
        assert solution.feasible
        assert solution.loss == pytest.approx(search.loss, rel=1e-13, abs=0)
        assert search.floor <= best.loss <= search.loss
    assert search.floor > 0.5 * best.loss


def test_too_little_memory_leaves_a_design_and_a_true_bound():
    problem = rapkit.generate(70, family="trains", trains=3, seed=2)
    search, best = Search(Watch(), 2**17), rapkit.solve(problem).solution
    with pytest.raises(Stopped, match="memory"):
        nested.method_for(problem)(pack(problem).catalogue, search)
    assert search.floor <= best.loss <= search.loss < math.inf


def test_twin_trains_with_small_groups_inside():
    def train(name):
        own = [f"{name}{i}" for i in range(9)]
        return "series", [*(("parallel", own[i : i + 2]) for i in (0, 2, 4)), *own[6:]]

    parts = rapkit.generate(9, types=2, max_components=3, seed=4)
    subsystems = [
        dataclasses.replace(subsystem, name=f"{name}{i}")
        for name, (i, subsystem) in itertools.product("ab", enumerate(parts.subsystems))
    ]
    blocks = nesting.as_blocks(("parallel", [train("a"), train("b")]))
    problem = parts.replace(subsystems=subsystems, blocks=blocks, limits={"cost": 130})
    assert split_into_sums(problem.structure).plan
    merged = Search(Watch(), 2**28)
    nested.search_nested(plan.plan_for(problem.structure), pack(problem).catalogue, merged)
    assert rapkit.solve(problem).solution.loss == pytest.approx(merged.loss, rel=1e-12, abs=0)


def trains_of_copies(count, length, limits, spread=0.0):
    rng, names = random.Random(1), [f"s{i}" for i in range(count * length)]
    kinds = ((0.1, 3, 5), (0.05, 5, 4), (0.2, 2, 3))

    def part(j, fails, c, w):
        fails = round(fails * (1 + rng.uniform(-spread, spread)), 6)
        return Component(f"t{j}", unreliability=fails, uses={"c": c, "w": w})

    subsystems = [Subsystem(n, [part(j, *kind) for j, kind in enumerate(kinds)]) for n in names]
    blocks = {"parallel": [{"series": names[i::count]} for i in range(count)]}
    return Problem(
        subsystems, dict(zip("cw", limits, strict=True)), blocks=blocks, max_components=5
    )


@pytest.mark.parametrize("spread", [0, 0.01])
@pytest.mark.parametrize("shape", [(2, 10, (171, 211)), (3, 6, (151, 191))])
def test_trains_of_copies_are_proven(shape, spread):
    assert rapkit.solve(trains_of_copies(*shape, spread), time_limit=100).status == "optimal"


@pytest.mark.parametrize("limits", [(c, c + 13 + c % 7) for c in range(40, 100, 5)])
def test_twins_are_taken_in_one_order_only_and_lose_nothing(limits):
    problem = trains_of_copies(2, 4, limits)
    parts, as_sums, merged = pack(problem).catalogue, Search(Watch(), 2**28), Search(Watch(), 2**28)
    search_as_sums(split_into_sums(problem.structure), parts, as_sums)
    nested.search_nested(plan.plan_for(problem.structure), parts, merged)
    assert as_sums.loss == pytest.approx(merged.loss, rel=1e-12, abs=0)


@pytest.mark.parametrize("lengths", [(6, 5), (4, 4, 3), (2, 4)])
def test_copies_in_unlike_trains_cannot_change_places(lengths):
    size = sum(lengths) + 1
    names = (f"s{i}" for i in range(size))
    first, trains = next(names), [{"series": [next(names) for _ in range(n)]} for n in lengths]
    for cost in range(2 * size + 2, 5 * size):
        problem = trains_of_copies(1, size, (cost, cost + 13 + cost % 7))
        problem = problem.replace(blocks={"series": [first, {"parallel": trains}]})
        parts, merged = pack(problem).catalogue, Search(Watch(), 2**28)
        nested.search_nested(plan.plan_for(problem.structure), parts, merged)
        as_sums = Search(Watch(), 2**28, loss=merged.loss * (1 + 2e-12))
        search_as_sums(split_into_sums(problem.structure), parts, as_sums)
        assert as_sums.loss == pytest.approx(merged.loss, rel=5e-13, abs=0), cost


def test_trains_that_no_design_fits_are_infeasible():
    kinds = [Component("a", 0.9, {"cost": 2, "mass": 0}), Component("b", 0.8, {"mass": 2})]
    names = [f"s{i}" for i in range(12)]
    blocks = {"parallel": [{"series": names[:6]}, {"series": names[6:]}]}
    problem = Problem([Subsystem(n, kinds) for n in names], {"cost": 11, "mass": 13}, blocks=blocks)
    assert rapkit.solve(problem).status == "infeasible"


def test_a_spare_that_never_works_does_not_stall_the_advice():
    dead = Subsystem("a", [Component("x", 0, {"cost": 5})], redundancy="cold")
    assert rapkit.solve(Problem([dead], {"cost": 4})).least_limits == {"cost": 5}
