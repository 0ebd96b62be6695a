import random

import pytest

import brute
import nesting
import rapkit
import reference
from rapkit.formats.documents.schema import problem_from_document


@pytest.mark.parametrize(("mixing", "points"), [(None, 6112), (False, 577)])
def test_the_published_taboada_fronts(mixing, points):
    assert len(rapkit.front(rapkit.load("taboada", mixing=mixing))) == points


def front_of(point_of):
    kept = []
    for point in sorted(set(point_of.values())):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in kept):
            kept.append(point)
    return kept


@pytest.mark.parametrize("nested", [False, True])
def test_against_brute_force(nested):
    checked = 0
    for seed in range(80):
        rng, settings = random.Random(seed), {}
        if nested:
            subsystems = [f"s{i}" for i in range(2 + seed % 4)]
            shape = nesting.random_shape(rng, subsystems, (*nesting.WIRED, "at_least"))
            settings = {"size": len(subsystems), "paths": nesting.as_paths(shape)}
        problem = brute.random_problem(seed, rules=seed % 2, **settings)
        if any(1e-25 in c.uses.values() for s in problem.subsystems for c in s.components):
            continue
        names = rng.sample(problem.resources, 1 + seed % len(problem.resources))
        point_of = {
            counts: (-reliability, *(usage[name] for name in names))
            for reliability, usage, counts in brute.feasible_designs(problem)
        }
        found = sorted(point_of[s.counts] for s in rapkit.front(problem, names))
        assert found == front_of(point_of), seed
        checked += 1
    assert checked > 50


@pytest.mark.parametrize("seed", range(24))
def test_every_scheme_and_formula_against_the_reference(seed):
    document = reference.random_document(seed)
    document["limits"] = {name: round(float(v) * 1.2, 3) for name, v in document["limits"].items()}
    if seed % 2:
        document["paths"] = [["a", "b"], ["a", "c"]]
    names = [*document["limits"]][: 1 + seed % 3]
    point_of = {
        counts: tuple(
            int(reference.mp.nint(value * 10**22)) for value in (-works, *map(usage.get, names))
        )
        for counts, (works, usage) in reference.designs(document).items()
    }
    found = rapkit.front(problem_from_document(document), names)
    assert sorted(point_of[solution.counts] for solution in found) == front_of(point_of)


def test_amounts_with_too_many_digits_are_refused():
    types = [rapkit.Component(str(use), 0.9, {"cost": use}) for use in (1e-25, 0.123456789012)]
    with pytest.raises(rapkit.InputError, match="too many digits"):
        rapkit.front(rapkit.Problem([rapkit.Subsystem("a", types)], {"cost": 1}))


def test_a_large_mesh_is_declined():
    with pytest.raises(rapkit.Unsupported, match=r"mesh .* combinations\. Choose fewer"):
        rapkit.front(rapkit.generate(14, structure="ladder"))
