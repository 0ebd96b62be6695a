import random

import pytest

import brute
import rapkit


@pytest.mark.parametrize(("mixing", "points"), [(None, 6112), (False, 577)])
def test_the_published_taboada_fronts(mixing, points):
    assert len(rapkit.front(rapkit.load("taboada", mixing=mixing))) == points


def test_against_brute_force():
    checked = 0
    for seed in range(120):
        problem = brute.random_problem(seed, rules=seed % 2)
        names = random.Random(seed).sample(problem.resources, 1 + seed % len(problem.resources))
        point_of = {
            counts: (-reliability, *(usage[name] for name in names))
            for reliability, usage, counts in brute.feasible_designs(problem)
        }
        expected = []
        for point in sorted(set(point_of.values())):
            if not any(all(a <= b for a, b in zip(kept, point, strict=True)) for kept in expected):
                expected.append(point)
        if any(
            c.uses[r] == 1e-25 for s in problem.subsystems for c in s.components for r in c.uses
        ):
            continue
        assert sorted(point_of[s.counts] for s in rapkit.front(problem, names)) == expected, seed
        checked += 1
    assert checked > 80


def test_amounts_with_too_many_digits_are_refused():
    types = [rapkit.Component(str(use), 0.9, {"cost": use}) for use in (1e-25, 0.123456789012)]
    with pytest.raises(rapkit.InputError, match="too many digits"):
        rapkit.front(rapkit.Problem([rapkit.Subsystem("a", types)], {"cost": 1}))


def test_a_network_is_declined():
    with pytest.raises(rapkit.Unsupported, match="series"):
        rapkit.front(rapkit.generate(5, structure="ladder"))
