"""Subsystems with too many options to list get a good design and a true bound."""

import random

import pytest

import rapkit
import reference
from rapkit import Component, Problem, Subsystem
from rapkit.brb import sampling
from rapkit.formats.documents.schema import problem_from_document
from rapkit.options import listing


def fleet(sizes, units, demand, budget):
    rng = random.Random(1)
    kinds = [
        Component(
            f"u{size}",
            availability=round(rng.uniform(0.88, 0.99), 3),
            capacity=size,
            uses={"cost": round(size**0.85 * rng.uniform(0.8, 1.2), 2)},
        )
        for size in sizes
    ]
    return Problem([Subsystem("g", kinds, demand=demand)], {"cost": budget}, max_components=units)


@pytest.fixture
def always_sampled(monkeypatch):
    monkeypatch.setattr(sampling, "QUICKLY_LISTED", 0)
    monkeypatch.setattr(sampling, "FEW_OPTIONS", 0)
    monkeypatch.setattr(sampling, "LAST_SAMPLE", 800)


def test_eight_capacities_and_forty_units_are_not_refused(monkeypatch):
    monkeypatch.setattr(sampling, "LAST_SAMPLE", 400)
    problem = fleet((12, 20, 50, 76, 100, 155, 197, 350), 40, 2000, 1400)
    result = rapkit.solve(problem)
    assert (result.status, result.stopped) == ("feasible", "size")
    assert "'g' has over 4,000,000 options" in " ".join(result.notes)
    three = rapkit.solve(fleet((12, 20, 50), 40, 2000, 1400).replace(max_components=41))
    assert result.solution.unreliability < min(1e-8, three.solution.unreliability)
    assert rapkit.certify(problem, result.solution).verdict != "optimal"


@pytest.mark.usefixtures("always_sampled")
@pytest.mark.parametrize("objective", [{}, {"target": 0.9999, "minimize": "cost", "limits": {}}])
def test_a_sample_comes_near_the_optimum_and_its_bound_is_true(objective, monkeypatch):
    problem = fleet((20, 50, 76, 100, 155), 16, 700, 540).replace(**objective)
    best = rapkit.solve(problem)
    monkeypatch.setattr(listing, "MAX_ROWS", 1500)
    sampled = rapkit.solve(problem)
    assert (best.status, sampled.stopped) == ("optimal", "size")
    if objective:
        least = best.solution.usage["cost"]
        assert (
            least / 3
            < sampled.lower_bound
            <= least
            <= sampled.solution.usage["cost"]
            < 1.02 * least
        )
    else:
        assert sampled.solution.unreliability < 1.02 * best.solution.unreliability
        assert best.solution.reliability <= sampled.upper_bound


@pytest.mark.usefixtures("always_sampled")
@pytest.mark.parametrize("seed", range(40))
def test_the_bound_holds_for_every_scheme(seed, monkeypatch):
    document, bounds = reference.random_document(seed), []
    bound = sampling._Sampling._bound

    def noted(self, samples):
        bound(self, samples)
        bounds.append(self.task.bound)

    monkeypatch.setattr(sampling._Sampling, "_bound", noted)
    result = rapkit.solve(problem_from_document(document))
    designs = reference.designs(document)
    assert result.status == ("optimal" if designs else "infeasible")
    if designs:
        best = float(max(works for works, _ in designs.values()))
        assert result.solution.reliability == pytest.approx(best, rel=1e-7)
        assert min(bounds, default=1) >= best * (1 - 1e-9)


def test_the_bound_holds_in_trains():
    """The best-first search must tell apart imagined options that have the same counts."""
    kinds = [Component("large", 0.99, {"cost": 100}, capacity=3)]
    kinds += [Component(f"t{j}", 0.99, {"cost": 60 + j}, capacity=1) for j in range(19)]
    plain = [Component("x", 0.999, {"cost": 1})]
    subsystems = [
        Subsystem(f"{train}{i}", plain, max_components=2)
        if i
        else Subsystem(f"{train}0", kinds, demand=3, max_components=10)
        for train in "ab"
        for i in range(5)
    ]
    blocks = {"parallel": [{"series": [f"{train}{i}" for i in range(5)]} for train in "ab"]}
    problem = Problem(subsystems, blocks=blocks, target=0.98, minimize="cost")
    result = rapkit.solve(problem, time_limit=3)
    assert result.lower_bound <= result.solution.usage["cost"] == 168


def test_a_wide_catalogue_in_a_large_mesh_is_not_refused():
    result = rapkit.solve(rapkit.generate(17, family="catalogue", structure="ladder"), time_limit=2)
    assert result.status == "feasible"
    assert result.solution.unreliability < 1e-6
