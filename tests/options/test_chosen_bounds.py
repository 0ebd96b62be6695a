"""The bounds over a cell, against the model's exact arithmetic at points within it."""

import math
import random

import numpy as np
import pytest

from rapkit import Component, InputError, Problem, Subsystem, evaluate
from rapkit.model.formulas.formula import Formula
from rapkit.model.frozen import assign
from rapkit.options.chosen.bounds import USES, enclose
from rapkit.options.chosen.choices import Choices

RANGE = {"min": 0.02, "max": 0.9999}


def bounds_at(problem, row, rng, width, in_series=True):
    """A random point of a random cell: its reliabilities, and each column's bound there."""
    choices = Choices(problem)
    option = np.array([choices.add(0, row)])
    chosen = choices.options[0].chosen
    low = np.array([[rng.randrange(2, 900) / 1024 for _ in chosen]])
    high, shares = low + width, [rng.choice([0, 0.25, 0.5, 0.875, 1]) for _ in chosen]
    corners, error = np.empty((1, 2 ** len(chosen), USES + 1)), np.empty((1, USES + 1))
    enclose(choices.table, in_series, option, low, high, corners, error)
    weights = [
        math.prod(share if corner >> v & 1 else 1 - share for v, share in enumerate(shares))
        for corner in range(corners.shape[1])
    ]
    point = dict(zip(chosen, 1 - (low[0] + width * np.array(shares)), strict=True))
    return [f"{point.get(kind, 0):.40f}" for kind in range(len(row))], weights @ corners[0]


def chosen(name="a", **keys):
    return Component(name, RANGE, formulas={"cost": "n / (1 - r)"}, **keys)


@pytest.mark.parametrize(
    ("types", "rules", "row"),
    [
        ([chosen()], {}, (4,)),
        ([chosen(running_uses={"cost": 2})], {"required": 3}, (7,)),
        ([chosen(), Component("b", 0.8, {"cost": 2}), chosen("c")], {}, (2, 1, 3)),
        ([chosen(), Component("b", 0.8), chosen("c", beta=0.3)], {"required": 3}, (2, 1, 3)),
        ([chosen(beta=0.2)], {"required": 2}, (4,)),
        ([chosen(capacity=30)], {"demand": 100}, (6,)),
        ([chosen(capacity=30), chosen("b", capacity=45, beta=0.1)], {"demand": 100}, (2, 3)),
        ([chosen()], {"redundancy": "cold"}, (1,)),
        ([chosen(running_uses={"cost": 2})], {"redundancy": "cold", "switch": 0.9}, (5,)),
        ([chosen()], {"redundancy": "cold", "switch_mission": 0.9, "required": 2}, (5,)),
        ([chosen(dormant_failure_rate=0.3)], {"redundancy": "warm", "switch": 0.95}, (4,)),
        ([chosen()], {"redundancy": ["active", "cold"], "switch": 0.9}, (3,)),
        ([chosen(), chosen("b")], {"redundancy": ["active", "cold"]}, (1, 2)),
    ],
)
def test_every_scheme_is_bounded_and_closely(types, rules, row):
    problem = Problem([Subsystem("s", types, **rules)], {"cost": 1e9}, mission_time=1)
    rng = random.Random(0)
    for width in [2**-4, 2**-8, 2**-22] * 6:
        in_series = rng.random() < 0.5
        reliabilities, bounds = bounds_at(problem, row, rng, width, in_series)
        true = evaluate(problem, [row], [reliabilities])
        values = float(true.fails.ln()), true.loss * (1 if in_series else -1), true.usage["cost"]
        assert (bounds <= values).all()
        assert width > 1e-6 or bounds == pytest.approx(values, rel=1e-6, abs=1e-9)


def random_text(rng, depth):
    if not depth:
        return rng.choice(["n", "r", "r", "(1 - r)", "(r - 0.5)", "2", "0.3", "3"])
    a, b = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    function = rng.choice(["exp", "log", "sqrt", "-"])
    return rng.choice(
        [*(f"({a} {sign} {b})" for sign in "+-*/^^"), f"{function}({a})", f"({a})^-2"]
    )


def test_no_formula_falls_under_its_bound():
    rng, valued, close = random.Random(1), 0, 0
    problem = Problem([Subsystem("s", [chosen()])], {"cost": 1})
    for _ in range(1500):
        formula, count = Formula(random_text(rng, 3)), rng.randint(1, 3)
        # A problem would refuse a formula that has a value in only a part of the range.
        assign(problem.subsystems[0].components[0], formulas={"cost": formula})
        width = rng.choice([2**-3, 2**-6, 2**-24])
        (reliability,), bounds = bounds_at(problem, (count,), rng, width)
        try:
            _, most = formula.enclosure(count, Formula(reliability).enclosure(1, 0).low)
        except InputError:
            continue
        assert bounds[USES] <= most, formula.text
        valued += width < 1e-6
        close += width < 1e-6 and bounds[USES] == pytest.approx(float(most), rel=1e-8, abs=1e-9)
    assert close > 0.95 * valued > 200
