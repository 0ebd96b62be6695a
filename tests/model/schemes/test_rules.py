"""What is refused, and the shortcuts for active units that must not reach the other schemes."""

import contextlib
import json
import pickle
import random
import re
from collections import Counter
from pathlib import Path

import pytest

import rapkit
import reference
from rapkit import Component, Problem, Subsystem
from rapkit.formats.documents.schema import problem_from_document
from rapkit.model.display.wording import rule_in_words
from rapkit.model.evaluation import evaluate
from rapkit.model.parts.keys import COMPONENT, PROBLEM, SUBSYSTEM

MENDED = {"mtbf": 100, "mttr": 5}
WEIBULL = {"weibull_shape": 2, "weibull_scale": 50}
MISSION = {"mission_time": 10}


def single(part, own=None, **keys):
    parts = [part] if isinstance(part, dict) else part
    types = [Component(f"t{i}", **{"uses": {"cost": 1}} | given) for i, given in enumerate(parts)]
    return Problem([Subsystem("s", types, **(own or {}))], **keys)


@pytest.mark.parametrize(
    ("part", "own", "keys", "reason"),
    [
        ({"mtbf": 9, "weibull_shape": 2}, {}, MISSION, "both weibull_shape and weibull_scale"),
        (WEIBULL, {}, {}, "Weibull life, which needs a mission time"),
        ({"mtbf": 9, "erlang_shape": 2}, {}, MISSION, "needs failure_rate"),
        ({"reliability": 0.9, "duty": 0.5}, {}, {}, "duty"),
        ({"mtbf": 9, "duty": 50}, {}, MISSION, "write 0.5"),
        ({"reliability": 0.9, "mttr": 5}, {}, {}, "mttr needs"),
        (WEIBULL | {"dormant_failure_rate": 1}, {}, MISSION, "exponential lives only"),
        ({"mtbf": 9}, {"redundancy": "warm"}, MISSION, "'t0' has no dormant_failure_rate"),
        ({"mtbf": 9}, {"redundancy": "hot"}, MISSION, "unknown redundancy"),
        ({"mtbf": 9}, {"redundancy": []}, MISSION, "or a list"),
        ({"reliability": 0.9, "dormant_failure_rate": 1}, {"redundancy": "warm"}, {}, "mission"),
        ({"reliability": 0.9, "beta": 0.1}, {}, {"redundancy": "cold"}, "active units only"),
        ({"reliability": 0.9, "beta": 0.1}, {"redundancy": ["active", "cold"]}, {}, "active units"),
        (MENDED | {"beta": 0.1}, {}, {}, "beta.*no meaning for availability"),
        (MENDED | {"duty": 0.1}, {}, {}, "duty.*no meaning for availability"),
        (MENDED, {"redundancy": "cold", "switch": 0.9}, {}, "switching is perfect"),
        (MENDED, {"repair_crews": 1}, MISSION, "repair_crews has no meaning"),
        ({"availability": 0.9}, {}, MISSION, "the measure is reliability"),
        ([MENDED, {"reliability": 0.9}], {}, {}, "'t1' has no availability"),
        (MENDED, {}, {"measure": "uptime"}, "unknown measure"),
        ({"reliability": 0.9}, {"demand": 2}, {}, "no capacity"),
        (MENDED | {"capacity": 1}, {"demand": 2, "required": 2}, {}, "Keep one"),
        (MENDED | {"capacity": 1}, {"demand": 2, "redundancy": "cold"}, {}, "units that all run"),
        (MENDED | {"capacity": 1}, {"demand": 9}, {}, "delivers 8 at most"),
        (MENDED | {"running_uses": {"w": 1}}, {"redundancy": ["active", "cold"]}, {}, "the choice"),
        (MENDED | {"formulas": {"cost": "3 - n"}}, {}, {}, "'t0': formulas.cost.*negative.*n = 4"),
        (MENDED | {"formulas": {"cost": "2n"}}, {}, {}, "formulas.cost.*character 2"),
        ({"reliability": {"min": 0.9, "max": 0.5}}, {}, {}, "Swap"),
        ({"reliability": {"least": 0.9}}, {}, {}, "min and max"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(part, own, keys, reason):
    with pytest.raises(rapkit.InputError, match=reason):
        single(part, own, **keys)


def test_the_measure_follows_the_mission_time_unless_it_is_stated():
    problem = single(MENDED)
    assert problem.subsystems[0].components[0].reliability == 100 / 105
    mission = problem.replace(mission_time="1 d")
    assert (problem.measure, mission.measure) == ("availability", "reliability")
    assert rule_in_words(mission.subsystems[0]).endswith("mttr not used")
    assert mission.replace(measure="availability").subsystems == problem.subsystems
    assert pickle.loads(pickle.dumps(problem)) == problem


def test_with_common_cause_a_worse_type_is_worth_having():
    parts = [{"reliability": r, "beta": 0.5} for r in (0.95, 0.9)]
    assert rapkit.solve(single(parts, limits={"cost": 2})).solution.counts == ((1, 1),)


@pytest.mark.parametrize("cap", [40, "none"])
def test_a_formula_that_falls_again_is_followed(cap):
    part = {"reliability": 0.9, "uses": {}, "formulas": {"cost": "(n - 30)^2 + 1"}}
    problem = single(part, limits={"cost": 5}, max_components=cap)
    assert rapkit.solve(problem).solution.counts == ((32,),)
    assert rapkit.solve(problem, target=0.5, minimize="cost").solution.counts == ((30,),)


ROOT_2 = "1.4142135623730950488016887242096980785696718753769"  # the next digit is 4


@pytest.mark.parametrize(("limit", "count"), [(ROOT_2, 1), (f"{ROOT_2}5", 2)])
def test_an_irrational_use_at_the_limit(limit, count):
    part = {"reliability": 0.9, "uses": {}, "formulas": {"cost": "sqrt(n)"}}
    problem = single(part, limits={"cost": limit})
    assert rapkit.solve(problem).solution.counts == ((count,),)
    assert (rapkit.Run(problem).evaluate([[2]]) > 0) == (count == 2)


@pytest.mark.parametrize(
    ("part", "own"),
    [
        ({"reliability": 0.7}, {"redundancy": "cold", "switch": 0.999, "required": 2}),
        ({"reliability": 0.7, "beta": 0.001}, {}),
        ({"reliability": 0.3, "uses": {}, "formulas": {"cost": "exp(n / 4)"}}, {"required": 4}),
        ({"availability": 0.8}, {"repair_crews": 2}),
        ({"availability": 0.8}, {"repair_crews": 1, "redundancy": "cold", "required": 3}),
        ({"availability": 0.8, "capacity": 3}, {"demand": 20}),
    ],
)
def test_a_target_needs_no_cap(part, own):
    capped = single(part, own, max_components=200, limits={"cost": 200})
    chances = [rapkit.evaluate(capped, [[n]]).reliability for n in range(201)]
    for target in (0.99, 0.998, 0.99999):
        result = rapkit.solve(
            single(part, own, max_components="none", target=target, minimize="cost")
        )
        fewest = next((n for n, chance in enumerate(chances) if chance >= target), None)
        assert (result.solution and result.solution.counts[0][0]) == fewest
        assert result.status == ("optimal" if fewest else "infeasible")


def test_a_target_that_a_design_meets_exactly():
    thirds = [Subsystem(str(up), [Component("x", mtbf=up, mttr=1)]) for up in (2, 3)]
    assert rapkit.evaluate(Problem(thirds, target=0.5, minimize="components"), [[1], [1]]).feasible
    for part, own in (({"beta": 0.3}, {}), ({}, {"redundancy": "cold"})):
        problem = single({"reliability": 0.9} | part, own, target=0.9, minimize="cost")
        assert rapkit.solve(problem).solution.counts == ((1,),)


def test_a_resource_named_components_is_the_users_own():
    own = single({"reliability": 0.9, "uses": {"components": 2}}, limits={"components": 6})
    counted = single({"reliability": 0.9}, limits={"components": 6})
    assert [rapkit.solve(p).solution.counts for p in (own, counted)] == [((3,),), ((6,),)]


def test_chosen_reliabilities_are_part_of_a_design():
    part = {"reliability": {"min": 0.5, "max": 0.95}, "formulas": {"cost": "n / (1 - r)"}}
    problem = single(part, limits={"cost": 22})
    assert pickle.loads(pickle.dumps(problem)) == problem
    solution = evaluate(problem, [[2]], [[0.9]])
    assert (solution.reliability, solution.usage, solution.feasible) == (0.99, {"cost": 22}, True)
    assert solution.to_dict()["reliabilities"] == [[0.9]]
    assert evaluate(problem, solution) == solution
    assert [v.limit for v in evaluate(problem, [[1]], [[0.4]]).violations] == ["reliability"]
    with pytest.raises(rapkit.InputError, match="needs them"):
        evaluate(problem, [[2]])


NEW_COMPONENT_KEYS, NEW_SUBSYSTEM_KEYS, NEW_PROBLEM_KEYS = (
    [name for name, key in keys.items() if key.since > 1]
    for keys in (COMPONENT, SUBSYSTEM, PROBLEM)
)
ODD = (0, 1, -1, 2, 0.5, 1e-100, 1e100, 10**30, "", "x", "3 d", True, [], [1], {}, {"cost": "n"})


@pytest.mark.parametrize("seed", range(4))
def test_any_value_of_any_key_gives_an_answer_or_a_message(seed):
    rng, answered = random.Random(seed), 0
    for _ in range(250):
        time = rng.choice((1000, None))
        subsystem = reference.random_subsystem(rng, "a", time is not None)
        document = {"mission_time": time, "limits": {"cost": 30}, "subsystems": [subsystem]}
        part = rng.choice(subsystem["components"])
        for _ in range(rng.randint(1, 2)):
            holder, keys = rng.choice(
                [
                    (part, [*NEW_COMPONENT_KEYS, *part]),
                    (part, list(part)),
                    (subsystem, NEW_SUBSYSTEM_KEYS),
                    (document, [*NEW_PROBLEM_KEYS, "mission_time"]),
                ]
            )
            holder[rng.choice(keys)] = rng.choice(ODD)
        with contextlib.suppress(rapkit.InputError):
            result = rapkit.solve(problem_from_document(document))
            answered += 1
            assert result.status == "infeasible" or 0 <= result.solution.reliability <= 1
    assert answered > 10


def test_the_output_names_the_measure_and_each_strategy(command):
    plant = Path(__file__).parents[3] / "examples" / "water_plant.toml"
    text = command("solve", plant).stdout
    assert re.search(r"Intake pumps +4 x End-suction +cold standby, 2 running", text)
    assert "Availability   0.999910220114" in text
    assert "47.2 minutes a year" in text
    answer = json.loads(command("solve", plant, "--json").stdout)
    assert answer["measure"] == "availability"
    assert answer["strategies"] == ["cold", "active", "warm", "cold", "active"]
    assert "demand in Filters" in command("solve", plant, "--limit", "components=6").stdout


def test_the_plot_tells_waiting_units_from_running_ones():
    part, own = {"reliability": 0.9}, {"redundancy": "cold", "required": 2}
    for cap, boxes in ((5, (2, 3)), (12, (1, 1))):  # many are drawn as one box of each kind
        axes = rapkit.plot_design(rapkit.solve(single(part, own, max_components=cap)))
        colours = Counter(text.get_color() for text in axes.texts if "t0" in text.get_text())
        assert tuple(colours.values()) == boxes


def test_ties_among_identical_subsystems_with_an_irrational_cost():
    part = Component("x", 0.8, formulas={"cost": "n * exp(n / 4)"})
    problem = Problem([Subsystem(str(i), [part]) for i in range(20)], target=0.95, minimize="cost")
    result = rapkit.solve(problem)
    assert result.status == "optimal"
    assert Counter(result.solution.counts) == {(3,): 2, (4,): 18}  # a third 3 gives 0.94998
