import csv
import itertools
import math
from fractions import Fraction

import pytest

import brute
import milp
import rapkit
from rapkit import Component, Problem, Subsystem

ENGINES = ("brb", "brb-paper")
pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")


@pytest.mark.parametrize("solver", ENGINES)
def test_the_33_fyffe_designs(solver, fyffe_optima):
    for name, row in fyffe_optima.items():
        result = rapkit.solve(name, solver)
        assert result.status == "optimal"
        assert rapkit.format_design(result.solution) == row["design"]
        assert result.solution.reliability == pytest.approx(float(row["reliability"]), abs=1e-12)
        assert result.upper_bound == result.solution.reliability
        assert len(result.stages) == 14


@pytest.mark.parametrize("first", range(0, 240, 40))
def test_against_brute_force(first):
    for seed in range(first, first + 40):
        problem = brute.random_problem(seed, rules=seed % 2)
        designs = brute.feasible_designs(problem)
        for (question, settings), solver in itertools.product(
            brute.questions(problem, designs, seed), ENGINES
        ):
            brute.check_result(rapkit.solve(question, solver, **settings), designs)


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_against_highs(first):
    for seed in range(first, first + 20):
        assert milp.disagreement(milp.medium_problem(seed)) is None


def test_the_ladder(shared):
    with (shared / "ladder" / "optima.csv").open() as file:
        for row in csv.DictReader(file):
            result = rapkit.solve(shared / "ladder" / f"{row['instance']}.json")
            assert result.status == "optimal"
            assert result.solution.reliability == pytest.approx(
                float(row["reliability"]), abs=1e-12
            )


@pytest.mark.parametrize("seed", range(12))
def test_bundled_copies_match_the_plain_product(seed):
    settings = {"types": 3, "max_components": 4, "tightness": 0.9 + seed / 12}
    problem = rapkit.generate(21 + seed, identical=True, seed=seed, **settings)
    fast, plain = (rapkit.solve(problem, solver) for solver in ENGINES)
    assert fast.status == plain.status == "optimal"
    assert fast.solution.unreliability == pytest.approx(
        plain.solution.unreliability, rel=1e-12, abs=0
    )


def test_two_hundred_copies_keep_few_states():
    result = rapkit.solve(rapkit.generate(200, identical=True, decimals=2))
    assert result.status == "optimal"
    assert max(stage.after for stage in result.stages) < 20_000


def test_options_too_many_to_list_are_never_built():
    problem = rapkit.generate(5, types=24, max_components=12, decimals=2, tied=True)
    with pytest.raises(rapkit.Unsupported, match="too many to list"):
        rapkit.option_tables(problem.replace(limits={}), dominated=True)
    best = rapkit.solve(problem)
    smaller = rapkit.solve(problem.replace(max_components=3), "brb-paper")
    assert best.status == smaller.status == "optimal"
    assert best.solution.reliability >= smaller.solution.reliability


def test_no_cap_leaves_it_to_the_limits():
    parts = [Subsystem(name, [Component("x", 0.05, {"cost": 1})]) for name in "ab"]
    result = rapkit.solve(Problem(parts, {"cost": 500}, max_components="none"))
    assert (result.status, result.solution.counts) == ("optimal", ((250,), (250,)))


def test_an_unreliability_past_floating_point_is_not_called_optimal():
    parts = [Subsystem(name, [Component("x", 0.99, {"cost": 1})]) for name in "ab"]
    result = rapkit.solve(Problem(parts, {"cost": 2000}, max_components="none"))
    assert (result.status, result.stopped) == ("feasible", "precision")


def test_uncapped_target_matches_the_closed_form():
    problem = Problem(
        [Subsystem("a", [Component("x", 0.3, {"cost": 2})])],
        max_components="none",
        target="0.999999",
        minimize="cost",
    )
    needed = next(n for n in itertools.count(1) if Fraction(7, 10) ** n <= Fraction(1, 10**6))
    assert rapkit.solve(problem).solution.counts == ((needed,),)


def test_a_tenth_and_two_tenths_fit_three_tenths():
    parts = [Subsystem(str(use), [Component("x", 0.9, {"cost": use})]) for use in (0.1, 0.2)]
    assert rapkit.solve(Problem(parts, {"cost": 0.3})).status == "optimal"
    assert rapkit.solve(Problem(parts, {"cost": "0.29999999999999999999"})).status == "infeasible"


@pytest.mark.parametrize("structure", ["series", "ladder"])
def test_a_stop_leaves_a_design_and_a_valid_bound(structure):
    size, resources = (60, 4) if structure == "series" else (11, 2)
    problem = rapkit.generate(size, resources=resources, decimals=2, structure=structure)
    optimum, stopped = rapkit.solve(problem), rapkit.solve(problem, time_limit=1e-6)
    assert (optimum.status, stopped.status, stopped.stopped) == ("optimal", "feasible", "time")
    assert stopped.solution.reliability <= optimum.solution.reliability <= stopped.upper_bound <= 1


def test_running_out_of_memory_ends_well(monkeypatch):
    monkeypatch.setattr("rapkit.brb.sums.engine._is_wide", lambda _: False)  # so that it lists
    problem = rapkit.generate(40, family="plant", resources=6, types=7, seed=2)
    optimum, stopped = rapkit.solve(problem), rapkit.solve(problem, memory_limit=1)
    assert (stopped.status, stopped.stopped) == ("feasible", "memory")
    assert stopped.solution.reliability <= optimum.solution.reliability <= stopped.upper_bound < 1


def test_an_interrupt_keeps_the_best_design():
    seen = []

    def interrupt(best, bound):
        seen.append((best, bound))
        if len(seen) == 4:
            raise KeyboardInterrupt

    result = rapkit.solve(rapkit.generate(200, resources=8, decimals=2), progress=interrupt)
    assert (result.status, result.stopped) == ("feasible", "interrupt")
    best, bound = seen[-1]
    assert math.isclose(result.solution.reliability, best)
    assert math.isclose(result.upper_bound, bound)


def test_half_a_million_units_keep_their_digits():
    parts = [
        Component("a", "0.00001", {"cost": 1}),
        Component("b", "0.00001000000000001", {"cost": 2}),
    ]
    problem = Problem([Subsystem("x", parts)], {"cost": 2e6}, max_components=500_000, mixing=False)
    assert rapkit.solve(problem).solution.counts == ((0, 500_000),)
    target = "0.993262221448591534670357021668"  # just under what 500,000 reach
    alone = Problem(
        [Subsystem("x", parts[:1])], max_components=600_000, target=target, minimize="cost"
    )
    assert rapkit.solve(alone).solution.counts == ((500_000,),)


def test_a_vote_among_thousands_is_not_called_optimal():
    parts = [Subsystem("x", [Component("a", 0.001, {"cost": 1})], required=2)]
    result = rapkit.solve(Problem(parts, {"cost": 3000}, max_components="none"))
    assert (result.stopped, result.solution.counts) == ("precision", ((3000,),))
