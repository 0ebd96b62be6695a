"""cpsat and highs against brute force, BRB and the published optima."""

import _thread
import random
import subprocess
import sys
import threading
from decimal import Context

import pytest

import brute
import rapkit
from rapkit_cpsat import cpsat
from rapkit_highs import highs

pytestmark = pytest.mark.parametrize("solver", [cpsat, highs])


def problems_held_exactly(count):
    for seed in range(count):
        problem = brute.random_problem(seed, rules=seed % 2)
        if rapkit.option_tables(problem).exact:
            yield random.Random(seed), problem, brute.feasible_designs(problem)


def test_agrees_with_brute_force(solver):
    for _, problem, designs in problems_held_exactly(50):
        brute.check_result(rapkit.solve(problem, solver), designs)


def test_reaches_targets_at_least_cost(solver):
    for rng, problem, designs in problems_held_exactly(50):
        # A design's own reliability, cut short: it then just reaches the target, or just misses.
        reliability = rng.choice(designs)[0] if designs else brute.fraction(0.5)
        target = Context(prec=rng.choice((4, 17, 40))).divide(*reliability.as_integer_ratio())
        problem = problem.replace(target=target, minimize=rng.choice(problem.resources))
        if rapkit.option_tables(problem).exact:
            brute.check_result(rapkit.solve(problem, solver), designs)


@pytest.mark.parametrize(("target", "cost"), [("0.9801", 4), ("0.98010000000000000001", 5)])
def test_a_target_is_met_exactly_or_not_at_all(solver, target, cost):
    pumps = [rapkit.Subsystem(name, [rapkit.Component("p", 0.9, {"cost": 1})]) for name in "ab"]
    problem = rapkit.Problem(pumps, target=target, minimize="cost")
    assert rapkit.solve(problem, solver).solution.usage["cost"] == cost


# The reliabilities that Yeh prints for the Fyffe problems, which are good to 1e-8.
@pytest.mark.parametrize(("weight", "printed"), [(159, 0.9545648234), (191, 0.9868110)])
def test_reaches_published_optima(solver, weight, printed):
    result = rapkit.solve(f"fyffe-{weight}", solver)
    assert result.status == "optimal"
    assert result.solution.reliability == pytest.approx(printed, abs=2e-8)


def test_huge_losses_do_not_swamp_tiny_ones(solver):
    rng = random.Random(1)

    def part(name, fails):
        return rapkit.Component(name, unreliability=fails, uses={"cost": rng.randint(2, 5)})

    subsystems = [
        rapkit.Subsystem(i, [part("poor", 0.9), *(part(j, rng.uniform(1, 9) * 1e-7) for j in "ab")])
        for i in range(6)
    ]
    problem = rapkit.Problem(subsystems, {"cost": 65})
    found, best = (rapkit.solve(problem, s).solution.unreliability for s in (solver, "brb"))
    assert best < 1e-16
    assert found == pytest.approx(best, rel=1e-12, abs=0)


@pytest.mark.parametrize("r_lb", [0, 0.95, 0.9545648234, 0.9999, 1])
def test_no_bound_loses_the_optimum(solver, r_lb):
    problem = rapkit.load("fyffe-159")
    answer = solver(problem, rapkit.Run(problem, r_lb=r_lb))
    assert rapkit.evaluate(problem, answer) == rapkit.solve(problem).solution


def test_improves_on_a_start_design(solver):
    problem = rapkit.load("fyffe-170")
    start = rapkit.solve("fyffe-159").solution
    result = rapkit.solve(problem, solver, start=start.counts)
    assert result.status == "optimal"
    assert result.history[0].value == start.reliability < result.history[-1].value


def test_declines_a_network(solver):
    with pytest.raises(rapkit.Unsupported, match="series"):
        rapkit.solve(rapkit.generate(5, structure="ladder"), solver)


def test_claims_nothing_when_time_runs_out(solver):
    result = rapkit.solve("fyffe-191", solver, time_limit=1e-4)
    assert result.status in ("unknown", "feasible")
    assert result.notes == ()


def test_ctrl_c_ends_a_long_solve(solver):
    problem = rapkit.generate(60, resources=4, decimals=2, max_components=5)
    solver.warm_up(problem)
    run = rapkit.Run(problem, time_limit=3)
    timer = threading.Timer(0.5, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solver(problem, run)
    finally:
        timer.cancel()
    assert run.time_left


def test_prints_nothing(solver, capfd):
    rapkit.solve("fyffe-180", solver)
    assert capfd.readouterr() == ("", "")


def test_loads_no_solver_library_until_it_runs(solver):
    code = f"import sys, {solver.__module__}, rapkit_pymoo, rapkit_sso; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert solver.__module__ in loaded
    assert not {"ortools", "pymoo", "scipy.optimize", "highspy"} & set(loaded)
