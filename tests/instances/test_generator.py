import statistics

import pytest

import rapkit


def test_the_default_family_is_as_released():
    problem = rapkit.generate(14, resources=3, decimals=2, seed=7)
    first = problem.subsystems[0].components[0]
    assert (problem.name, dict(problem.limits)) == (
        "n14-r3-seed7",
        {"cost": 132, "weight": 133, "volume": 140},
    )
    assert (first.reliability, dict(first.uses)) == (
        0.828,
        {"cost": 2.84, "weight": 2.36, "volume": 2.33},
    )


@pytest.mark.parametrize(
    ("family", "required", "units", "fails"),
    [
        ("plant", 3, lambda k: k + 1, (1e-4, 0.1)),
        ("uniform", None, lambda k: 2.5, (0.01, 0.25)),
        ("proportional", None, lambda k: 2.6, (0.02, 0.3)),
        ("bank", 200, lambda k: 212, (0.00316, 0.0502)),
    ],
)
def test_a_family_follows_its_recipe(family, required, units, fails):
    problem = rapkit.generate(40, family=family, required=required)
    mean = sum(
        units(s.required) * statistics.mean(c.uses["cost"] for c in s.components)
        for s in problem.subsystems
    )
    assert problem.limits["cost"] == round(mean)
    assert all(
        fails[0] <= c.unreliability <= fails[1] for s in problem.subsystems for c in s.components
    )
    assert {rule.cap for rule in problem.rules} == {230 if family == "bank" else 8}


def test_a_mistyped_family():
    with pytest.raises(rapkit.InputError, match="Did you mean 'plant'"):
        rapkit.generate(family="plants")
