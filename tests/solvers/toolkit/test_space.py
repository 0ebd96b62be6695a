import math

import numpy as np
import pytest

import grid
import rapkit
from rapkit import Component, InputError, Problem, Run, Subsystem


@pytest.mark.parametrize(
    "problem",
    [
        rapkit.load("fyffe-191", limits={"cost": 200, "weight": 350}, mixing=False),
        rapkit.load("taboada", target=0.99, minimize="cost", mixing=False),
        rapkit.load("rrap-bridge", max_components=3, limits={"cost": 500}),
        rapkit.load(
            "rrap-series", max_components=3, limits={"cost": 1e4}, target=0.5, minimize="cost"
        ),
        *(grid.random_problem(seed).replace(limits={"cost": 40}) for seed in (0, 8, 33)),
    ],
)
def test_a_score_is_that_of_the_decoded_design(problem):
    run = Run(problem)
    space = run.space
    vectors = run.rng.uniform(space.lower - 0.2, space.upper + 0.2, (150, len(space.lower)))
    scores = space.evaluate(vectors)
    assert 0 < (scores >= 0).sum() < len(scores) == run.evaluations
    for vector, score in zip(vectors, scores, strict=True):
        true = rapkit.evaluate(problem, design := space.decode(vector))
        merit = 1 / (1 + true.usage["cost"]) if problem.minimize else true.reliability
        assert score == pytest.approx(merit, rel=1e-9) if true.feasible else score < 0
        assert rapkit.evaluate(problem, space.decode(space.encode(design))) == true
    assert run.best == rapkit.evaluate(problem, space.decode(vectors[scores.argmax()]))
    assert space.evaluate(vectors[7]) == scores[7]


def test_the_layout_is_units_weights_and_reliabilities():
    mixed = Run(rapkit.load("taboada")).space
    assert mixed.decode([3, 7, 1, 1, 0.3, 0, 0, 0, 0, 1, 1, 0.6, 0, 0, 0, 0, 0])[0] == (
        3,
        0,
        0,
        0,
        0,
    )
    assert sum(mixed.decode(mixed.upper)[1]) == 7
    space = Run(rapkit.load("rrap-overspeed")).space
    assert space.lower.tolist() == [1] * 4 + [0.5] * 4
    assert space.upper.tolist() == [10] * 4 + [0.999999] * 4
    assert space.integer.tolist() == [True] * 4 + [False] * 4


def test_at_a_limit_feasible_means_feasible_exactly():
    unit = Component("a", {"min": 0.1, "max": 0.9}, {"mass": 0.1}, formulas={"cost": "n * r"})
    problem = Problem([Subsystem("s", [unit])], {"cost": 0.9, "mass": 0.3})
    over = math.nextafter(0.3, 1)
    scores = Run(problem).space.evaluate([[3, 0.3], [3, over], [3, 0.2], [4, 0.2]])
    assert (scores > 0).tolist() == [True, False, True, False]
    tighter = problem.replace(limits={"mass": "0.29999999999999999999"})
    assert Run(tighter).space.evaluate([3, 0.2]) < 0


def test_the_budget_and_the_start_hold():
    problem = rapkit.load("rrap-series")
    start = rapkit.evaluate(problem, "3 2 2 3 3; 0.7 0.8 0.9 0.7 0.7")
    space = Run(problem, evaluations=2, start=start).space
    scores = space.evaluate([space.start] * 3)
    assert scores == pytest.approx([start.reliability, start.reliability, -np.inf])
    assert Run(problem).space.evaluate([]).shape == (0,)


@pytest.mark.parametrize(
    ("vectors", "message"),
    [([1, 2], "Give 10 numbers"), ([math.nan] * 10, "NaN"), (["x"] * 10, "not all numbers")],
)
def test_bad_vectors_are_refused(vectors, message):
    with pytest.raises(InputError, match=message):
        Run(rapkit.load("rrap-series")).space.evaluate(vectors)
