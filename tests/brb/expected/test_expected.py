"""Conditions and a cost of failure in every solver, against brute force and a simulation."""

import csv
import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import expected
import rapkit
import upgrades
from rapkit import Component, Problem, Subsystem
from rapkit.formats.documents.schema import problem_from_document
from rapkit.questions.running import run_solver
from rapkit.solvers.registry import resolve
from rapkit.solvers.run import RunSettings

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")
WEATHER = [{"name": "calm", "share": 9}, {"name": "storm", "share": 1, "stress": 8}]


@pytest.mark.parametrize("seed", range(60))
def test_each_method_finds_the_best_design_in_every_scheme(seed):
    assert expected.disagreements(seed, 6) == []


@pytest.mark.parametrize("seed", range(20))
def test_each_method_finds_the_best_design_of_a_longer_plant(seed):
    assert expected.disagreements(seed, 24, expected.long_plant) == []


@pytest.mark.parametrize("seed", range(100, 125))
def test_a_batch_scores_as_brute_force_does(seed):
    known = expected.plant(seed)
    for problem in expected.questions(known, seed, 2):
        numbers = np.random.default_rng(seed).integers(len(known.fails), size=100)
        scores = rapkit.Run(problem).evaluate([known.design(number) for number in numbers])
        merit = 1 - known.fails
        if problem.failure_cost:
            merit = 1 / (1 + known.usage["cost"] + problem.failure_cost * known.fails)
        fits = known.within(problem.limits)[numbers]
        assert ((scores >= 0) == fits).all()
        assert scores[fits] == pytest.approx(merit[numbers][fits], rel=1e-6, abs=1e-12)


def twin_lines(rng):
    """Twin pumps in parallel and a filter, with installed units, under a load curve."""

    def part(name, **keys):
        figures = {
            "availability": rng.choice(("0.5", "0.8", "0.96")),
            "capacity": rng.choice((2, 3, 5)),
        }
        return {"name": name, "uses": {"cost": rng.randint(1, 9)}} | figures | keys

    def stage(name, **keys):
        parts = [
            part("old", installed=rng.randint(0, 2), stock=1),
            part("new", stress={"storm": 1}),
        ]
        return {"name": name, "demand": 4, "components": parts} | keys

    return {
        "max_components": 3,
        "subsystems": [stage("a"), stage("b", same_as="a"), stage("filter")],
        "paths": [["a", "filter"], ["b", "filter"]],
        "conditions": [
            {"share": 5, "load": "0.5"},
            {"share": 4, "load": "1.25", "stress": "1.5"},
            {"share": 1, "name": "storm", "stress": 4},
        ],
    }


def in_fractions(document, design):
    """The availability and the cost, from every pattern of units up and down."""

    def works(subsystem, row, condition):
        units = [p for p, n in zip(subsystem["components"], row, strict=True) for _ in range(n)]
        chances, total = [], 0
        for part in units:
            up = Fraction(part["availability"])
            stress = Fraction(
                part.get("stress", {}).get(condition.get("name"), condition.get("stress", 1))
            )
            chances.append(up / (up + stress * (1 - up)))
        for ups in itertools.product((0, 1), repeat=len(units)):
            delivered = sum(up * part["capacity"] for up, part in zip(ups, units, strict=True))
            if delivered >= subsystem["demand"] * Fraction(condition.get("load", 1)):
                total += math.prod(p if up else 1 - p for up, p in zip(ups, chances, strict=True))
        return total

    rows, mean = list(zip(document["subsystems"], design, strict=True)), 0
    for condition in document["conditions"]:
        a, b, c = (works(subsystem, row, condition) for subsystem, row in rows)
        mean += Fraction(condition["share"], 10) * (a + b - a * b) * c
    cost = sum(
        part["uses"]["cost"] * max(0, n - part.get("installed", 0))
        for subsystem, row in rows
        for part, n in zip(subsystem["components"], row, strict=True)
    )
    return mean, cost


@pytest.mark.parametrize("seed", range(12))
def test_the_optima_are_those_of_exact_fractions(seed):
    rng = random.Random(seed)
    problem = problem_from_document(document := twin_lines(rng))
    rows = [row for row in itertools.product(range(4), repeat=2) if 1 <= sum(row) <= 3]
    designs = [(a, a, c) for a in rows for c in rows]
    known = {d: in_fractions(document, d) for d in designs if rapkit.evaluate(problem, d).feasible}
    works, cost = rng.choice(list(known.values()))

    def found(**aim):
        result = rapkit.solve(problem.replace(**aim))
        assert result.status == "optimal"
        return known[result.solution.counts]

    assert found(limits={"cost": cost})[0] == max(r for r, c in known.values() if c <= cost)
    target = f"{math.floor(works * 10**40)}e-40"  # within rounding of a design's own figure
    least = min(c for r, c in known.values() if r >= Fraction(target))
    assert found(target=target, minimize="cost")[1] == least
    works, cost = found(failure_cost=70, minimize="cost")
    assert cost + 70 * (1 - works) == min(c + 70 * (1 - r) for r, c in known.values())


def test_a_simulation_agrees():
    """A condition is drawn for each mission, and then the lives of all units under it."""
    conditions = [
        {"name": "calm", "share": 0.7, "load": 0.5},
        {"name": "hot", "share": 0.2, "stress": 2},
        {"name": "storm", "share": 0.1, "stress": 5, "load": 1.5},
    ]
    pump = Component("pump", mtbf=4000, capacity=50, stress={"storm": 1.5})
    fan = Component("fan", weibull_shape=2, weibull_scale=1500)
    subsystems = [
        Subsystem("pumps", [pump], demand=100),
        Subsystem("fans", [fan], redundancy="cold"),
        Subsystem("relays", [Component("relay", 0.9)], required=2),
    ]
    problem = Problem(subsystems, mission_time=1000, conditions=conditions)
    solution = rapkit.evaluate(problem, [[4], [2], [3]])

    rng, missions = np.random.default_rng(1), 400_000
    drawn = rng.choice(3, missions, p=[0.7, 0.2, 0.1])
    stress, load = np.array([1, 2, 5])[drawn, None], np.array([0.5, 1, 1.5])[drawn]
    pumps = rng.exponential(4000, (missions, 4)) / np.where(stress == 5, 1.5, stress) > 1000
    fans = 1500 * np.sqrt(rng.exponential(1, (missions, 2)) / stress)
    relays = rng.exponential(1, (missions, 3)) > -math.log(0.9) * stress
    works = (50 * pumps.sum(1) >= 100 * load) & (fans.sum(1) > 1000) & (relays.sum(1) >= 2)
    for fails, own in zip(
        [solution.unreliability, *(c.unreliability for c in solution.conditions)],
        [works, *(works[drawn == k] for k in range(3))],
        strict=True,
    ):
        assert abs(1 - own.mean() - fails) < 4 * math.sqrt(fails * (1 - fails) / len(own))


@pytest.mark.parametrize("seed", range(10))
def test_one_neutral_condition_changes_nothing(seed):
    (problem,) = upgrades.questions(upgrades.plant(seed), seed, 1)
    plain, neutral = rapkit.solve(problem), rapkit.solve(problem.replace(conditions=[{"share": 7}]))
    assert neutral.status == plain.status
    if plain.solution:
        assert (neutral.solution.counts, neutral.solution.fails) == (
            plain.solution.counts,
            plain.solution.fails,
        )


def test_the_shared_problems_have_their_known_optima(shared):
    for row in csv.DictReader((shared / "conditions/optima.csv").read_text().splitlines()):
        result = rapkit.solve(shared / "conditions" / f"{row['problem']}.json")
        assert result.status == "optimal"
        assert result.solution.unreliability == pytest.approx(float(row["unreliability"]), rel=1e-9)


def test_the_ieee_rts_has_its_published_loss_of_load():
    rts = rapkit.load("rts")
    fleet = [[unit.installed for unit in rts.subsystems[0].components]]
    today = rapkit.evaluate(rts, fleet)
    assert 364 * today.unreliability == pytest.approx(1.36886, abs=5e-6)
    assert max(day.unreliability for day in today.conditions) == pytest.approx(0.084578, abs=5e-7)
    result = rapkit.solve(rts)
    assert (result.status, result.solution.added) == ("optimal", ((0, 1, 0, 0, 0, 1, 1, 0, 0),))


def test_hourly_loads_give_what_their_few_levels_give():
    rng = random.Random(1)
    hours = [{"share": 1, "load": round(rng.uniform(0.2, 1), 4)} for _ in range(8760)]
    levels = [{"share": 1, "load": math.ceil(10 * hour["load"]) / 10} for hour in hours]
    units = [
        Component(f"U{c}", None, {"cost": c + 3}, availability=0.95, capacity=c)
        for c in (10, 30, 50)
    ]
    for names in (["a"], ["a", "b"]):
        plant = Problem(
            [Subsystem(n, units, demand=100) for n in names], {"cost": 180 * len(names)}
        )
        by_hour, by_level = (rapkit.solve(plant.replace(conditions=own)) for own in (hours, levels))
        assert len(by_hour.problem.cases.shares) <= 9
        assert by_hour.solution.unreliability == pytest.approx(by_level.solution.unreliability)


def stormy(**aim):
    return rapkit.load("fyffe-170").replace(conditions=WEATHER, max_components=3, **aim)


def test_the_design_for_a_storm_is_not_the_design_for_calm():
    frail, hardy = (
        Component("frail", 0.99, {"cost": 1}),
        Component("hardy", 0.97, {"cost": 1}, stress={"storm": 1}),
    )
    problem = Problem(
        [Subsystem(n, [frail, hardy]) for n in "ab"],
        {"cost": 4},
        conditions=[WEATHER[0], WEATHER[1] | {"stress": 40}],
    )
    assert rapkit.solve(problem).solution.counts == ((0, 2), (0, 2))
    assert rapkit.certify(problem, [[2, 0], [2, 0]]).verdict == "suboptimal"


def test_certify_and_compare_judge_by_the_total_cost(tmp_path):
    problem = stormy(limits={}, minimize="cost", failure_cost=900)
    best = rapkit.solve(problem).solution
    cheapest = rapkit.solve(stormy(limits={}, minimize="cost", target=0)).solution
    certificate = rapkit.certify(problem, cheapest.counts)
    total = cheapest.usage["cost"] + 900 * cheapest.unreliability
    assert (certificate.verdict, certificate.optimum) == ("suboptimal", best.total_cost)
    assert certificate.gap == pytest.approx(total - best.total_cost)
    assert rapkit.certify(problem, best).verdict == "optimal"
    comparison = rapkit.compare([problem], ["ga", "highs"], runs=1, evaluations=300, out=tmp_path)
    heuristic, peer = sorted(comparison.runs, key=lambda run: run.solver)
    assert heuristic.gap == pytest.approx(heuristic.total_cost - best.total_cost)
    assert heuristic.history[-1][2] == pytest.approx(heuristic.total_cost)
    assert peer.verdict == "unsupported"
    rapkit.report(tmp_path)
    assert "total cost" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("solver", ["highs", "cpsat", "brb-paper"])
def test_solvers_that_add_up_losses_decline(solver):
    with pytest.raises(rapkit.Unsupported, match="conditions"):
        rapkit.solve(stormy(), solver)
    with pytest.raises(rapkit.Unsupported, match="cost of failure"):
        rapkit.solve(rapkit.load("fyffe-170", failure_cost=9, minimize="cost"), solver)


def test_fronts_and_proofs_decline(tmp_path):
    with pytest.raises(rapkit.Unsupported, match="share conditions"):
        rapkit.front(stormy())
    for problem in (stormy(), rapkit.load("fyffe-170", failure_cost=9, minimize="cost")):
        with pytest.raises(rapkit.InputError, match=r"conditions|failure_cost"):
            rapkit.solve(problem, proof=tmp_path / "proof")


def test_with_no_cap_the_cost_of_failure_sets_the_count():
    spare = Subsystem("a", [Component("x", 0.5, {"cost": 1})])
    for price, count in ((1.5, 1), (1500, 10), (1e30, 99)):
        problem = Problem([spare], max_components=None, minimize="cost", failure_cost=price)
        assert rapkit.solve(problem).solution.counts == ((count,),)


def test_limits_that_nothing_meets_are_explained():
    result = rapkit.solve(stormy(limits={"weight": 10}, minimize="cost", failure_cost=900))
    assert (result.status, result.least_limits) == ("infeasible", {"weight": 68})


@pytest.mark.parametrize("seed", range(6))
def test_each_method_finds_a_design_that_is_better_by_a_hair(seed):
    """No bound may pass the optimum, however close the design to beat is."""
    known = expected.long_plant(seed)
    for problem in expected.questions(known, seed, 6):
        if (best := rapkit.solve(problem).solution) and not problem.target:
            to_beat = (best.total_cost or best.loss) * (1 + 2e-12)
            assert run_solver(problem, resolve("brb"), RunSettings(), to_beat=to_beat).solution


@pytest.mark.parametrize("seed", range(8))
def test_each_method_tells_apart_copies_that_differ_only_in_a_storm(seed):
    rng = random.Random(seed)
    stresses = [[rng.choice((1, 3, 9, 20)) for _ in range(2)] for _ in range(6)]
    subsystems = [
        Subsystem(
            str(i),
            [
                Component("x", 0.97, {"cost": 3}, stress={"storm": x}),
                Component("y", 0.99, {"cost": 5}, stress={"storm": y}),
            ],
        )
        for i, (x, y) in enumerate(stresses)
    ]
    rows = np.array([(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])
    designs = rows[np.indices([5] * 6).reshape(6, -1).T]
    works = [
        (1 - ((1 - np.array([0.97, 0.99]) ** s) ** designs).prod(axis=2)).prod(axis=1)
        for s in (1, np.array(stresses))
    ]
    fails, costs = 1 - 0.9 * works[0] - 0.1 * works[1], designs.sum(axis=1) @ [3, 5]
    for budget in range(19, 60):
        problem = Problem(subsystems, {"cost": budget}, max_components=2, conditions=WEATHER)
        assert rapkit.solve(problem).solution.unreliability == pytest.approx(
            fails[costs <= budget].min(), rel=1e-9
        )


@pytest.mark.parametrize("way", expected.WAYS)
@pytest.mark.parametrize(
    ("paths", "works"), [(["abcd"], 0.99**4), (["abc", "abd"], 0.99**2 * (1 - 0.01**2))]
)
def test_each_method_lets_twins_all_fail_in_a_rare_peak(way, paths, works):
    pump = Component("pump", 0.9, {"cost": 1}, capacity=1)
    twins = [Subsystem(n, [pump], demand=1, same_as=None if n == "a" else "a") for n in "abcd"]
    loads = [{"share": 99}, {"share": 1, "load": 3}]
    with expected.solved(way):
        result = rapkit.solve(
            Problem(twins, {"cost": 8}, paths=[[*p] for p in paths], conditions=loads)
        )
    assert result.status == "optimal"
    assert result.solution.reliability == pytest.approx(0.99 * works, rel=1e-12)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_sampled_search_ends_quietly_where_a_subsystem_has_no_option():
    known = expected.plant(29)
    with expected.solved("by samples"):
        for problem in expected.questions(known, 29, 10):
            assert expected.is_right(known, rapkit.solve(problem))
