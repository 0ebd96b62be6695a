"""The heuristic baselines against brute force, BRB and a published optimum."""

import os
import random
import re
import statistics
import subprocess
import sys

import numpy as np
import pytest

import brute
import rapkit

FYFFE_191 = 0.986811  # as published by Yeh
BRIDGE = [["s0", "s1"], ["s2", "s3"], ["s0", "s4", "s3"], ["s2", "s4", "s1"]]

each_solver = pytest.mark.parametrize("solver", ["ga", "nsga2", "de", "pso", "sso"])


def in_series(count, *fails, limit):
    parts = [rapkit.Component(j, unreliability=q, uses={"cost": 1}) for j, q in enumerate(fails)]
    return rapkit.Problem([rapkit.Subsystem(i, parts) for i in range(count)], {"cost": limit})


@pytest.fixture(scope="module")
def small_cases():
    problems = [brute.random_problem(seed, rules=True, size=2) for seed in range(8)]
    problems += [brute.random_problem(seed, size=5, paths=BRIDGE) for seed in range(2)]
    return [(problem, brute.feasible_designs(problem)) for problem in problems]


@each_solver
def test_solves_small_problems_with_every_rule(solver, small_cases):
    for problem, designs in small_cases:
        solution = rapkit.solve(problem, solver, evaluations=1500).solution
        assert bool(solution) == bool(designs)
        if designs:
            least = float(1 - max(design[0] for design in designs))
            assert solution.unreliability == pytest.approx(least, rel=1e-9, abs=0)


@each_solver
def test_reaches_a_target_at_least_cost(solver):
    problem = rapkit.generate(3, types=2).replace(limits={}, target=0.999, minimize="cost")
    found, best = (rapkit.solve(problem, s, evaluations=3000).solution for s in (solver, "brb"))
    assert found.feasible
    assert found.usage["cost"] == best.usage["cost"]


@each_solver
def test_the_seed_alone_decides_the_answer(solver, capfd):
    def history(seed):
        result = rapkit.solve("fyffe-191", solver, evaluations=1050, seed=seed)
        assert result.evaluations == 1050
        return result.solution, [step[1:] for step in result.history]

    before = random.getstate(), np.random.get_state()[1].tolist()
    assert history(1) == history(1) != history(2)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert capfd.readouterr() == ("", "")


@each_solver
def test_one_evaluation_goes_to_the_start_design(solver):
    start = rapkit.solve("fyffe-159").solution
    result = rapkit.solve("fyffe-191", solver, evaluations=1, start=start.counts)
    assert (result.evaluations, result.solution.counts) == (1, start.counts)


@each_solver
def test_ends_where_there_is_one_design_or_none(solver):
    assert rapkit.solve(in_series(1, 0.1, limit=1), solver, time_limit=0.1).solution.counts == (
        (1,),
    )
    assert rapkit.solve(in_series(2, 0.1, limit=1), solver, evaluations=500).status == "unknown"


@each_solver
def test_a_thousand_subsystems(solver):
    solution = rapkit.solve(in_series(1000, 0.1, 0.2, limit=6000), solver, evaluations=210).solution
    assert solution.reliability > 0.5  # with random counts it is under 1e-3


@each_solver
def test_searches_on_where_reliability_rounds_to_one(solver):
    problem = in_series(8, 1e-9, 1e-8, limit=32)  # at best 8e-36
    assert rapkit.solve(problem, solver, evaluations=3000).solution.unreliability < 1e-34


@pytest.mark.parametrize("solver", ["ga", "de", "pso"])
def test_it_meets_its_median_gap(solver):
    runs = [rapkit.solve("fyffe-191", solver, evaluations=20_000, seed=s) for s in range(3)]
    assert statistics.median(FYFFE_191 - run.solution.reliability for run in runs) < 5e-4


@pytest.mark.parametrize("solver", ["ga", "de", "pso", "sso"])
def test_chosen_reliabilities_are_searched_better_than_at_random(solver):
    problem = rapkit.load("rrap-series")
    found, floor = (rapkit.solve(problem, s, evaluations=6000).solution for s in (solver, "random"))
    assert found.feasible
    assert floor.reliability < 0.92 < found.reliability < 0.9316824  # the best published
    best = rapkit.solve(problem).solution
    assert rapkit.solve(problem, solver, evaluations=1, start=best).solution == best


def test_nsga2_repeats_without_the_processors_vector_instructions():
    from numpy._core._multiarray_umath import __cpu_dispatch__ as features

    program = "import rapkit as r; print(r.solve('fyffe-191', 'nsga2', evaluations=4000).history)"
    environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(features)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    here = rapkit.solve("fyffe-191", "nsga2", evaluations=4000).history
    assert re.findall(r"evaluations=(\d+)", printed) == [str(step.evaluations) for step in here]


@pytest.mark.parametrize(
    "spec",
    [
        "ga[pop_size=3]",
        "ga[mutations=-1]",
        "nsga2[patience=0]",
        "de[cr=1.5]",
        "de[f=3]",
        "pso[w=2]",
        "pso[c1=fast]",
        "sso[swarm_size=0]",
        "sso[cp=0.1]",
        "cpsat[workers=-1]",
    ],
)
def test_an_option_out_of_range_is_named(spec):
    with pytest.raises(rapkit.InputError, match=f"option {spec.split('[')[1].split('=')[0]} is"):
        rapkit.solve("fyffe-191", spec)
