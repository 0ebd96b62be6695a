import csv
import json
import math
import warnings

import numpy as np
import pytest

import grid
import rapkit
from rapkit import Component, Problem, Subsystem
from rapkit.brb.continuous import benders, nodes, workspace

USUAL = "1e-5 * (-1000 / log(r))^1.5 * (n + exp(n / 4))"
FORK = [["S0", "S1"], ["S0", "S2"]]
# The least unreliabilities, from a convex dual bound and a branch and bound that share no code
# with rapkit. They agree with the best published figures to all of their digits.
STANDARD = {
    "rrap-series": 6.83176120934213e-02,
    "rrap-series-parallel": 2.33509338279734e-05,
    "rrap-bridge": 1.10362449771226e-04,
    "rrap-overspeed": 4.53253232189060e-05,
}


def unit(cost=USUAL, least=0.5, most=0.999999, name="unit", **keys):
    return Component(name, {"min": least, "max": most}, formulas={"cost": cost}, **keys)


def three(types, limits, **keys):
    return Problem([Subsystem(f"S{i}", types) for i in range(3)], limits, **keys)


def long_series(size, seed, kinds=("usual",), distinct=math.inf):
    rng, types = np.random.default_rng(seed), []
    for _ in range(min(size, distinct)):
        cost = grid.COSTS[rng.choice(kinds)].format(a=rng.integers(50, 200) / 100, c=0.9)
        formulas = {"cost": cost, "volume": f"{rng.integers(1, 6)} * n^2"}
        types.append(Component("unit", {"min": 0.5, "max": 0.999}, formulas=formulas))
    subsystems = [Subsystem(f"S{i}", [types[i % len(types)]]) for i in range(size)]
    return Problem(subsystems, {"cost": 12 * size, "volume": 22 * size}, max_components=5)


def least_possible(result):
    best, name = result.solution, result.problem.minimize
    return (best.usage[name] if name else best.unreliability) * (1 - result.proven_gap)


@pytest.mark.parametrize("name", STANDARD)
def test_the_standard_optima_are_feasible_as_printed(name):
    result = rapkit.solve(name)
    assert result.status == "optimal"
    assert result.solution.unreliability == pytest.approx(STANDARD[name], rel=1e-9)
    assert result.solution.reliability <= result.upper_bound
    for printed in (rapkit.format_design(result.solution), json.dumps(result.to_dict())):
        assert rapkit.evaluate(name, printed) == result.solution


def test_the_public_optima(shared):
    with (shared / "models" / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["reliabilities"]]
    assert len(rows) == 6
    for row in rows:
        result = rapkit.solve(shared / "models" / row["file"])
        assert result.status == "optimal"
        assert result.solution.unreliability == pytest.approx(float(row["unreliability"]), rel=3e-8)


@pytest.mark.parametrize(("seeds", "target"), [(range(30), None), (range(100, 108), 0.95)])
def test_no_design_on_a_grid_beats_the_bound(seeds, target):
    matched = 0
    for seed in seeds:
        problem = grid.random_problem(seed)
        if target:
            problem = problem.replace(target=target, minimize=("cost", "mass")[seed % 2])
        result, sampled = rapkit.solve(problem), grid.least(problem, points=4000, polished=2)
        if result.status == "infeasible":
            assert sampled == math.inf, seed
            continue
        assert result.status == "optimal", seed
        assert result.proven_gap <= 1e-7
        assert least_possible(result) <= sampled * (1 + 1e-13), seed
        best = result.solution
        chosen = [
            r
            for s, *rows in zip(problem.subsystems, best.counts, best.reliabilities, strict=True)
            for c, n, r in zip(s.components, *rows, strict=True)
            if n and c.reliability_range
        ]
        fails, used = grid.figures(problem, result.solution.counts, chosen)
        assert fails == pytest.approx(result.solution.unreliability, rel=1e-9)
        assert all(used[name] <= limit * (1 + 1e-13) for name, limit in problem.limits.items())
        matched += least_possible(result) > sampled * (1 - 1e-6)
    assert matched >= len(seeds) / 2


def test_a_bargain_too_narrow_for_any_grid_is_found():
    bargain = unit("n * (1 - 0.99 * exp(-((r - 0.98765) * 1e6)^2)) / (1 - r)")
    result = rapkit.solve(three([bargain], {"cost": 12}, max_components=1))
    assert result.status == "optimal"
    assert np.ravel(result.solution.reliabilities) == pytest.approx([0.98765] * 3, abs=1e-6)


@pytest.mark.parametrize(
    ("problem", "fails"),
    [
        (three([unit("10 * n * r", 0, 1)], {"cost": 17}), 1 - (17 / 30) ** 3),
        (three([unit("10 * n * r", 0, 1)], {"cost": 30}), 0),
        (three([unit("10 * n * r", 0.5, 1)], {"cost": 25}, paths=FORK), 0),
        (three([unit("10 * n * r", 0.5, 0.9)], {"cost": 15}), 0.875),
        (three([unit("10 * n * r", 0.9, 0.9)], {"cost": 45}), 1 - 0.99**2 * 0.9),
        (three([unit("n * sqrt(r - 0.5)")], {"cost": 0}), 1 - (1 - 0.5**8) ** 3),
        (three([unit("n", 0.5, "0.999999999999")], {"cost": 3}), 3e-12),
        (three([unit("1e60 * n / (1 - r)")], {"cost": 3e62}, max_components=1), 1 - 0.99**3),
        (three([unit("1e-60 * n / (1 - r)")], {"cost": 3e-58}, max_components=1), 1 - 0.99**3),
        (three([unit()], {"components": 4}, paths=FORK), 2e-12),
        (
            three([unit("0", 0.5, 0.9, uses={"mass": "0.1"})], {"mass": "0.39999999999999999999"}),
            1 - 0.9**3,
        ),
    ],
)
def test_optima_at_the_edges(problem, fails):
    result = rapkit.solve(problem, time_limit=30)
    assert result.status == "optimal"
    assert result.solution.unreliability == pytest.approx(fails, rel=1e-7, abs=0)


@pytest.mark.parametrize("paths", [None, FORK])
@pytest.mark.parametrize(
    ("types", "rules"),
    [
        ([unit()], {"redundancy": "cold", "switch": 0.99}),
        ([unit()], {"redundancy": ["active", "cold"], "switch": 0.9}),
        ([unit(beta=0.1)], {}),
        ([unit(), unit("2 * n / (1 - r)^0.6", name="other")], {}),
    ],
)
def test_other_schemes_beside_an_ordinary_subsystem(types, rules, paths):
    pumps = [Component("a", 0.9, {"cost": 6}), Component("b", 0.8, {"cost": 3})]
    subsystems = [Subsystem("S0", types, **rules), Subsystem("S1", pumps, redundancy="cold")]
    problem = Problem(
        [*subsystems, Subsystem("S2", [unit()])], {"cost": 70}, paths=paths, max_components=3
    )
    result = rapkit.solve(problem)
    assert result.status == "optimal"
    rival = rapkit.solve(problem, "de", evaluations=5000).solution
    assert least_possible(result) <= rival.unreliability < 1.5 * least_possible(result)


def test_targets_met_exactly_or_not_at_all():
    problem = three([unit("10 * n * r", 0.5, 0.9)], {}, max_components=1)
    assert rapkit.solve(problem, target="0.729", minimize="cost").solution.usage["cost"] == 27
    beyond = rapkit.solve(problem, target="0.7290001", minimize="cost")
    assert (beyond.status, beyond.best_reachable.reliability) == ("infeasible", 0.729)
    perfect = three([unit("10 * n * r", 0.5, 1)], {}, paths=FORK, target=1, minimize="cost")
    assert rapkit.solve(perfect).solution.usage["cost"] == pytest.approx(25, rel=1e-7)
    fewest = rapkit.solve(three([unit("n", 0.5, 0.9)], {}), target=0.97, minimize="components")
    assert fewest.solution.counts == ((2,), (2,), (2,))


def test_a_limit_out_of_reach_is_told_its_least():
    result = rapkit.solve(three([unit("10 * n * r", 0.5, 0.9)], {"cost": 14.999999}))
    assert (result.status, result.least_limits) == ("infeasible", {"cost": 15})


def test_a_fault_between_the_samples_of_a_formula_is_named():
    problem = three([unit("n * (1 - 2 * exp(-((r - 0.98765) * 1e4)^2)) / (1 - r)")], {"cost": 12})
    with pytest.raises(rapkit.InputError, match="is negative"):
        rapkit.solve(problem)


@pytest.mark.parametrize("kinds", [("usual",), ("usual", "dip", "kinked")])
@pytest.mark.parametrize("question", [{}, {"target": 0.8, "minimize": "cost"}])
def test_the_series_engine_agrees_with_the_tree(kinds, question, monkeypatch):
    for seed in range(2):
        problem, found = long_series(12, seed, kinds).replace(**question), []
        for size in (2, 100):
            monkeypatch.setattr(benders, "LONG", size)
            monkeypatch.setattr(benders, "FIRST_STEPS", 12)
            found.append(rapkit.solve(problem))
        assert [result.status for result in found] == ["optimal"] * 2
        assert least_possible(found[0]) == pytest.approx(least_possible(found[1]), rel=1e-7)


def test_ordering_identical_subsystems_loses_nothing(monkeypatch):
    problems = [long_series(8, seed, ("usual", "wavy", "dip"), distinct=2) for seed in range(5)]
    ordered = [rapkit.solve(problem).solution.unreliability for problem in problems]
    monkeypatch.setattr(workspace.Workspace, "identical", {})
    plain = [rapkit.solve(problem).solution.unreliability for problem in problems]
    assert ordered == pytest.approx(plain, rel=1e-7)


def test_a_search_that_is_short_of_memory_goes_depth_first(monkeypatch):
    problem = long_series(12, 3)
    optimum = rapkit.solve(problem).solution.unreliability
    monkeypatch.setattr(nodes, "OVERHEAD", 10**12)
    assert rapkit.solve(problem).solution.unreliability == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("steps", [1, 12, 20])
@pytest.mark.parametrize("name", ["rrap-series-parallel", "rrap-overspeed"])
def test_an_interrupted_search_keeps_a_true_bound(name, steps, monkeypatch):
    rapkit.solve(name)
    monkeypatch.setattr("rapkit.kernels.watch.TICK", 0)
    ticks = iter(range(steps))

    def progress(best, bound):
        assert best <= bound
        if next(ticks, None) is None:
            raise KeyboardInterrupt

    result = rapkit.solve(name, progress=progress)
    assert (result.stopped, result.status) == ("interrupt", "feasible")
    assert result.upper_bound >= 1 - STANDARD[name]


def test_a_flat_optimum_ends_feasible_at_the_time_limit():
    flat = three([unit("-n * log(1 - r)")], {"cost": 30}, paths=FORK)
    result = rapkit.solve(flat, time_limit=0.3, tolerance=1e-12)
    assert (result.status, result.stopped) == ("feasible", "time")
    assert result.solution.reliability < result.upper_bound < 1


def test_r_lb_a_start_and_a_tolerance_leave_the_optimum():
    name, optimum = "rrap-bridge", 1 - STANDARD["rrap-bridge"]
    for keys in (
        {"r_lb": 0.9998},
        {"r_lb": optimum},
        {"start": "3 3 3 3 1"},
        {"start": "3 3 2 4 1"},
    ):
        result = rapkit.solve(name, **keys)
        assert result.status == "optimal"
        assert result.solution.reliability == pytest.approx(optimum, abs=1e-13)
    with warnings.catch_warnings(record=True):
        beyond = rapkit.solve(name, r_lb=0.99995)
    assert (beyond.status, beyond.r_lb.reached) == ("optimal", False)
    assert rapkit.solve(name, tolerance=1e-11).proven_gap <= 1e-11
    assert rapkit.solve(name, tolerance=0.1).upper_bound >= optimum
