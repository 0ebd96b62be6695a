"""The engine for blocks within blocks, against brute force and against the network engine."""

import csv
import math
import os
import random
from fractions import Fraction
from functools import partial
from pathlib import Path

import pytest

import brute
import nesting
import rapkit
import reference
from rapkit.brb.nested import engine, in_mesh, plan, products, tables
from rapkit.brb.network.engine import search_network
from rapkit.brb.search import Search
from rapkit.formats.documents.schema import problem_from_document
from rapkit.kernels.watch import Stopped, Watch
from rapkit.options.catalogue import pack

FILES = Path(__file__).parent / "problems"
SEEDS = range(int(os.environ.get("RAPKIT_NESTED_SEEDS", "45")))  # more, for a long run
ALL_KINDS = (*nesting.WIRED, "at_least")


@pytest.fixture
def always_nested(monkeypatch):
    """Small problems would go whole to the network engine."""
    monkeypatch.setattr(engine, "_plan", plan.plan_for)
    monkeypatch.setattr(engine, "_split", lambda *_: None)


def nested_method(problem):
    return partial(engine.search_nested, plan.plan_for(problem.structure))


def shaped(problem, shape):
    return problem.replace(paths=nesting.as_paths(shape))


def names_of(problem):
    return [subsystem.name for subsystem in problem.subsystems]


def small_shape(seed, names):
    rng = random.Random(seed)
    if len(names) > 5:  # a mesh inside a module, or a module inside a mesh
        kind = rng.choice(("series", "parallel"))
        if seed % 2:
            return kind, [names[0], ("bridge", names[1:])]
        members = [*names[2:], (kind, names[:2])]
        return "bridge", rng.sample(members, 5)
    return nesting.random_shape(rng, rng.sample(names, len(names)), ALL_KINDS)


@pytest.mark.filterwarnings("ignore:no design reaches R_LB")
@pytest.mark.usefixtures("always_nested")
@pytest.mark.parametrize("seed", SEEDS[7 : len(SEEDS) * 2 // 3])
def test_random_nested_diagrams_agree_with_brute_force(seed, monkeypatch):
    names = [f"s{i}" for i in range((3, 4, 5, 4, 6)[seed % 5])]
    paths = nesting.as_paths(small_shape(seed, names))
    problem = brute.random_problem(seed, size=len(names), rules=seed % 3, paths=paths)
    designs = brute.feasible_designs(problem)
    if seed % 4 == 0:  # every mesh stays open, and products run out of rows
        monkeypatch.setattr(plan, "MOST_COMBINATIONS", 1)
        monkeypatch.setattr(products, "FIRST_ROWS", 2)
        monkeypatch.setattr(products, "FEW_ROWS", 0)
        monkeypatch.setattr(in_mesh, "FILTERED_FROM", 0)
        monkeypatch.setattr(in_mesh, "RUN_ROWS", 1)
    for question, settings in brute.questions(problem, designs, seed):
        brute.check_result(rapkit.solve(question, **settings), designs)


@pytest.mark.usefixtures("always_nested")
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_every_scheme_works_inside_a_block(seed):
    document = reference.random_document(seed) | {"paths": [["a", "b"], ["a", "c"]]}
    problem, designs = problem_from_document(document), reference.designs(document)
    result = rapkit.solve(problem.replace(blocks={"series": ["a", {"parallel": ["b", "c"]}]}))
    assert result.status == ("optimal" if designs else "infeasible")
    if designs:
        least = 1 - max(works for works, _ in designs.values())
        fails = 1 - designs[result.solution.counts][0]
        assert fails * (1 - problem.tolerance) <= least + reference.TIE


def medium_problem(seed):
    rng = random.Random(seed)
    problem = rapkit.generate(
        rng.randint(7, 11),
        resources=1 + seed % 3,
        types=rng.randint(2, 3),
        decimals=rng.choice((0, 2)),
        tightness=rng.uniform(0.7, 2.3),
        identical=seed % 7 == 0,
        max_components=rng.randint(2, 4),
        seed=seed,
    )
    return shaped(problem, nesting.random_shape(rng, names_of(problem), ALL_KINDS))


@pytest.mark.parametrize("seed", SEEDS)
def test_thinned_tables_lose_nothing_that_the_network_engine_finds(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(tables, "COARSE_ROWS", (4, 12))
        for name, value in (("FILTERED_FROM", 0), ("ROUGH_ROWS", 12), ("RUN_ROWS", 2)):
            monkeypatch.setattr(in_mesh, name, value)
    problem = medium_problem(seed)
    parts, whole, nested = pack(problem).catalogue, Search(Watch(), 2**28), Search(Watch(), 2**28)
    if problem.is_series:
        return
    search_network(problem.diagram, parts, whole)
    engine.search_nested(plan.plan_for(problem.structure), parts, nested)
    assert nested.proven
    assert nested.loss == pytest.approx(whole.loss, rel=1e-12, abs=0)


def test_one_system_written_three_ways_has_one_answer():
    problem = rapkit.generate(24, types=3, max_components=4, seed=5)
    shape = nesting.random_shape(random.Random(3), names_of(problem), ("series", "parallel"))
    results = [
        rapkit.solve(problem.replace(**{form: write(shape)}))
        for form, write in (
            ("blocks", nesting.as_blocks),
            ("edges", nesting.as_edges),
            ("paths", nesting.as_paths),
        )
    ]
    assert [result.status for result in results] == ["optimal"] * 3
    assert len({result.solution.counts for result in results}) == 1


@pytest.mark.usefixtures("always_nested")
@pytest.mark.parametrize("limit", [9, 12, 15, 19, 30])
@pytest.mark.parametrize(
    "shape",
    [
        ("series", [("parallel", [("series", ["a", "b"]), "c"]), ("parallel", ["d", "e"])]),
        ("parallel", [("series", ["a", "b"]), ("series", [("parallel", ["c", "d"]), "e"])]),
        (2, [("series", ["a", "b"]), "c", ("series", ["d", "e"])]),
    ],
)
def test_unreliabilities_near_1e_18_keep_their_digits(shape, limit):
    chances = ("0.9999", "0.99993", "0.99997", "0.9998", "0.99991")
    subsystems = [
        rapkit.Subsystem(name, [rapkit.Component("part", r, {"cost": 1 + i % 3})])
        for i, (name, r) in enumerate(zip("abcde", chances, strict=True))
    ]
    blocks = nesting.as_blocks(shape)
    problem = rapkit.Problem(subsystems, {"cost": limit}, blocks=blocks, max_components=3)
    designs = brute.feasible_designs(problem)
    brute.check_result(rapkit.solve(problem), designs)
    assert limit < 30 or 1 - max(design[0] for design in designs) < Fraction(1, 10**20)


@pytest.mark.parametrize("row", [*csv.DictReader((FILES / "optima.csv").read_text().splitlines())])
def test_plants_whose_optima_came_from_merging_pareto_sets(row):
    result = rapkit.solve(FILES / row["file"])
    assert result.status == "optimal"
    assert result.solution.unreliability == pytest.approx(float(row["unreliability"]), rel=1e-12)


def test_the_other_questions_need_no_list_of_paths():
    problem = rapkit.load(FILES / "site.json")
    best, found = rapkit.solve(problem), rapkit.solve(problem, "sso", evaluations=3000, seed=1)
    assert found.solution.unreliability > best.solution.unreliability
    assert rapkit.certify(problem, found.solution).verdict == "suboptimal"
    assert rapkit.certify(problem, best.solution).verdict == "optimal"
    assert all(gain.proven and gain.gain >= 0 for gain in rapkit.marginals(problem).values())


def trains(kind, count, length):
    problem = rapkit.generate(count * length, types=3, max_components=3, seed=2)
    names = names_of(problem)
    return shaped(problem, (kind, [("series", names[i::count]) for i in range(count)]))


class Fuse(Watch):
    def __init__(self, checks):
        super().__init__()
        self.checks = checks

    def check(self):
        self.checks -= 1
        if self.checks < 0:
            raise Stopped("time")


@pytest.mark.parametrize("problem", [trains("parallel", 2, 8), trains("bridge", 5, 3)])
def test_a_stop_at_any_point_leaves_a_true_bound(problem):
    packed, fuse = pack(problem), Fuse(10**9)
    nested_method(problem)(packed.catalogue, best := Search(fuse, 2**28))
    floors = []
    for share in (0.3, 0.5, 0.7, 0.85, 0.97):
        search = Search(Fuse(share * (10**9 - fuse.checks)), 2**28)
        with pytest.raises(Stopped):
            nested_method(problem)(packed.catalogue, search)
        solution = rapkit.evaluate(problem, packed.nested(search.best))
        assert solution.feasible
        assert solution.unreliability == pytest.approx(-math.expm1(-search.loss), rel=1e-13, abs=0)
        floors.append(search.floor)
    assert 0.9 * best.loss < max(floors) <= best.loss


def test_too_little_memory_leaves_a_design_and_a_true_bound():
    problem = rapkit.generate(40, resources=3, decimals=2, seed=1)
    names = names_of(problem)
    problem = shaped(problem, ("parallel", [("series", names[:20]), ("series", names[20:])]))
    search = Search(Watch(), 2**21)
    with pytest.raises(Stopped, match="memory"):
        nested_method(problem)(pack(problem).catalogue, search)
    assert search.floor < search.loss < math.inf


def test_limits_that_cannot_both_be_met_are_found_out_by_prices():
    parts = [
        rapkit.Component("light", 0.9, {"cost": 9, "weight": 1}),
        rapkit.Component("cheap", 0.8, {"cost": 1, "weight": 9}),
    ]
    names = [f"s{i}" for i in range(300)]
    blocks = {"series": [{"parallel": names[i : i + 3]} for i in range(0, 300, 3)]}
    subsystems = [rapkit.Subsystem(name, parts) for name in names]
    problem = rapkit.Problem(subsystems, {"cost": 400, "weight": 2590}, blocks=blocks)
    search = Search(Fuse(3000), 2**28)  # far too few steps to try the designs
    nested_method(problem)(pack(problem).catalogue, search)
    assert (search.best, search.floor) == (None, math.inf)
