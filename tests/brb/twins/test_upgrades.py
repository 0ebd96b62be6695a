"""Installed units and twins in every solver and question, against every design."""

import numpy as np
import pytest

import rapkit
import upgrades
from rapkit.formats.documents.schema import problem_from_document

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")


@pytest.mark.parametrize("seed", [*range(60), 210, 266, 514, 542])
def test_brb_finds_the_best_design_by_each_of_its_methods(seed):
    assert upgrades.disagreements(seed, 6) == []


@pytest.mark.parametrize("seed", range(100, 125))
def test_scores_and_uses_of_a_batch_are_those_of_brute_force(seed):
    known = upgrades.plant(seed)
    (problem,) = upgrades.questions(known, seed, 1)
    numbers = np.random.default_rng(seed).integers(len(known.fails), size=200)
    run, designs = rapkit.Run(problem), [known.design(number) for number in numbers]
    scores, fits = run.evaluate(designs), known.within(problem.limits)[numbers]
    assert ((scores >= 0) == fits).all()
    assert scores[fits] == pytest.approx(1 - known.fails[numbers][fits], abs=1e-7)
    for name, used in zip(problem.resources, run.usage(designs).T, strict=True):
        assert used == pytest.approx(known.usage[name][numbers])


@pytest.mark.parametrize("seed", range(100, 125))
def test_repaired_and_decoded_designs_keep_twins_alike(seed):
    known = upgrades.plant(seed)
    problem = problem_from_document(known.document | {"limits": {"cost": 1e6}})
    run = rapkit.Run(problem, seed=seed)
    for design in run.repair(run.random_designs(10), fill=True):
        assert rapkit.evaluate(problem, design).violations == ()
    decoded = run.space.decode(run.rng.uniform(run.space.lower, run.space.upper))
    assert {broken.limit for broken in rapkit.evaluate(problem, decoded).violations} <= {"stock"}


@pytest.mark.parametrize("seed", range(200, 230))
def test_the_front_has_each_cost_at_which_the_unreliability_falls(seed):
    known = upgrades.plant(seed)
    points = rapkit.front(problem_from_document(known.document), "cost").points
    costs = [point.usage["cost"] for point in points]
    assert costs == sorted(set(costs))
    for cost in np.unique(known.usage["cost"]):
        least = known.fails[known.usage["cost"] <= cost + 1e-9].min()
        found = [point for point in points if point.usage["cost"] <= cost + 1e-9][-1]
        assert known.fails[known.number_of(found.counts)] == pytest.approx(least, 1e-7, 1e-45)


def series_plants(count):
    plants = (upgrades.plant(seed) for seed in range(300, 10_000))
    tied = (p for p in plants if any("same_as" in s for s in p.document["subsystems"]))
    in_series = (p for p in tied if problem_from_document(p.document).is_series)
    return [next(in_series) for _ in range(count)]


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
def test_the_exact_plugins_find_the_optimum(solver):
    for known in series_plants(6):
        for problem in upgrades.questions(known, 1, 3):
            best, found = rapkit.solve(problem), rapkit.solve(problem, solver)
            assert upgrades.is_right(known, best)
            assert bool(found.solution) == bool(best.solution)
            assert (
                not found.solution or rapkit.certify(problem, found.solution).verdict == "optimal"
            )


@pytest.mark.parametrize("solver", ["ga", "de", "pso", "sso", "random"])
def test_heuristics_reach_the_optimum_of_twin_trains_with_installed_units(solver):
    def stage(name, twin=None):
        old = rapkit.Component("old", 0.8, {"cost": 50}, installed=1, stock=0)
        new = rapkit.Component("new", 0.9, {"cost": 3 if name[1] == "1" else 4})
        return rapkit.Subsystem(name, [old, new], same_as=twin)

    stages = [stage("a1"), stage("a2"), stage("b1", "a1"), stage("b2", "a2")]
    problem = rapkit.Problem(stages, {"cost": 21}, paths=[["a1", "a2"], ["b1", "b2"]])
    found = rapkit.solve(problem, solver, evaluations=2000).solution
    assert found.counts == ((1, 2), (1, 1)) * 2
    assert found.unreliability == pytest.approx((1 - 0.998 * 0.98) ** 2)
