import dataclasses

import pytest

import rapkit
from support.peer_calls import repyability_design, repyability_system

pytest.importorskip("repyability")


def sample(seed):
    problem = rapkit.generate(3, types=2, max_components=4, tightness=0.7, seed=seed)
    first, *others = problem.subsystems
    voting = dataclasses.replace(first, required=1 + seed % 2)
    return problem.replace(subsystems=[voting, *others], mixing=seed % 3 > 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_the_cheapest_design_and_the_front(seed):
    problem = sample(seed)
    system, arguments = repyability_system(problem)
    arguments["budget"] = dict(problem.limits)
    peer = system.allocate_redundancy(**arguments)
    assert rapkit.certify(problem, repyability_design(problem, peer)).verdict == "optimal"
    cheapest = system.allocate_redundancy(**arguments, target=0.8765, minimise="cost")
    own = rapkit.solve(problem, target=0.8765, minimize="cost").solution
    assert own.usage["cost"] == cheapest.resources["cost"]
    points = {(p.usage["cost"], p.usage["weight"]) for p in rapkit.front(problem)}
    peers = system.redundancy_front(**arguments)
    assert points == {(p.resources["cost"], p.resources["weight"]) for p in peers}
