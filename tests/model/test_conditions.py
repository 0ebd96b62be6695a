"""What conditions and a cost of failure mean, what is refused, and how they are saved."""

import math

import pytest

import rapkit
from rapkit import Component, Condition, InputError, Problem, Subsystem

STORM = [Condition(3, name="calm"), Condition(1, name="storm", stress=4)]


def plant(part=None, subsystem=None, **keys):
    part = Component("x", **{"uses": {"cost": 1}} | (part or {"reliability": 0.9}))
    return Problem([Subsystem(name, [part], **subsystem or {}) for name in "ab"], **keys)


@pytest.mark.parametrize(
    ("part", "in_a_storm"),
    [
        ({"reliability": 0.9}, 0.9**4),
        ({"reliability": 0}, 0),
        ({"mtbf": 1000}, math.exp(-0.4)),
        ({"failure_rate": 0.001, "duty": 0.5}, math.exp(-0.2)),
        ({"failure_rate": 0.001, "erlang_shape": 2}, 1.4 * math.exp(-0.4)),
        ({"weibull_shape": 2, "weibull_scale": 1000}, math.exp(-0.04)),
        ({"availability": 0.9}, 0.9 / (0.9 + 4 * 0.1)),
        ({"mtbf": 1000, "mttr": 10}, 250 / 260),
        ({"reliability": 0.9, "stress": {"storm": "200%"}}, 0.81),
        ({"reliability": 0.9, "stress": {"storm": 0}}, 1),
    ],
)
def test_stress_multiplies_the_hazard(part, in_a_storm):
    time = None if part.keys() & {"availability", "mttr"} else 100
    solution = rapkit.evaluate(plant(part, mission_time=time, conditions=STORM), [[1], [1]])
    calm, storm = solution.to_dict()["conditions"]
    assert storm == {
        "name": "storm",
        "share": 0.25,
        "unreliability": pytest.approx(1 - in_a_storm**2),
    }
    assert solution.unreliability == pytest.approx(
        0.75 * calm["unreliability"] + 0.25 * storm["unreliability"]
    )


def test_a_load_is_exact_and_a_peak_may_be_out_of_reach():
    loads = [{"share": 1, "load": load} for load in (0, "70%", 0.7000001, 50)]
    problem = plant({"availability": 0.9, "capacity": 7}, {"demand": 10}, conditions=loads)
    risks = [c.unreliability for c in rapkit.evaluate(problem, [[1], [1]]).conditions]
    assert risks == pytest.approx([0, 0.19, 1, 1])


def test_downtime_is_priced_over_the_horizon():
    problem = plant(
        {"availability": 0.9}, minimize="cost", downtime_cost="50 / day", horizon="2 years"
    )
    assert problem.cost_of_failure == 36500
    assert rapkit.evaluate(problem, [[1], [1]]).total_cost == pytest.approx(2 + 36500 * 0.19)


def test_a_lone_choice_of_redundancy_is_made_once_for_all_conditions():
    def alone(redundancy):
        spares = Subsystem("a", [Component("x", 0.99)], redundancy=redundancy, switch=0.9)
        return rapkit.evaluate(
            Problem([spares], conditions=[Condition(999), Condition(1, stress=100)]), [[2]]
        )

    both, active, cold = alone(["active", "cold"]), alone("active"), alone("cold")
    assert cold.conditions[1].unreliability < active.conditions[1].unreliability
    assert (both.strategies, both.conditions) == (("active",), active.conditions)


CHOSEN, EITHER = (
    {"reliability": {"min": 0.5, "max": 0.9}},
    {"redundancy": ["active", "cold"], "switch": 0.9},
)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"conditions": [{"share": 1}, {"share": -1}]}, "condition 2: share is -1. Give"),
        ({"conditions": [{"share": 0}, {"share": 0}]}, "shares of all the conditions are 0"),
        ({"conditions": [{"name": "day"}]}, "condition 'day': it has no share"),
        ({"conditions": [{"share": 1, "laod": 2}]}, "Did you mean 'load'"),
        ({"conditions": [{"share": 1, "stress": "high"}]}, "stress is 'high'. Give a number"),
        ({"conditions": {"share": 1}}, "Give a list"),
        ({"conditions": [3]}, "condition 1: it is 3. Give a table"),
        ({"conditions": [{"share": 1, "load": 0.5}]}, "no subsystem has a demand"),
        ({"conditions": [{"share": 1}] * 50_001}, "50,001 conditions. Keep to 50,000"),
        (
            {"part": {"reliability": 0.9, "stress": {"strom": 2}}, "conditions": STORM},
            "component 'x': stress: unknown condition 'strom'. Did you mean 'storm'",
        ),
        (
            {"part": {"reliability": 0.9, "stress": {"storm": 2}}},
            "the problem has none with a name",
        ),
        ({"part": {"reliability": 0.9, "stress": 2}}, "must map names of conditions"),
        ({"part": CHOSEN, "conditions": STORM}, "conditions cannot be combined"),
        (
            {"part": CHOSEN, "failure_cost": 1, "minimize": "cost"},
            "failure_cost cannot be combined",
        ),
        (
            {
                "part": {"reliability": 0.99},
                "subsystem": EITHER,
                "conditions": [Condition(1), Condition(1, stress=100)],
            },
            "subsystem 'a' .* depends on the condition",
        ),
        (
            {
                "part": {"reliability": 0.9, "capacity": 1},
                "subsystem": {"demand": 1},
                "conditions": [Condition(1, load=80)],
            },
            "its demand is 80 at the lowest load",
        ),
        ({"failure_cost": 5}, "needs a resource to minimize"),
        ({"failure_cost": -5, "minimize": "cost"}, "failure_cost is -5"),
        ({"downtime_cost": 5, "minimize": "cost"}, "needs a horizon"),
        ({"horizon": 5}, "no effect without downtime_cost"),
        (
            {"downtime_cost": 5, "horizon": 1, "minimize": "cost"},
            "downtime_cost is for availability",
        ),
        ({"downtime_cost": 5, "failure_cost": 1, "minimize": "cost"}, "Keep one"),
        ({"part": {"availability": 0.9, "beta": 0.1}}, "has beta"),
    ],
)
def test_what_has_no_meaning_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        plant(**keys)


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("conditions", [STORM, STORM[1:]])
def test_a_saved_problem_is_the_same(suffix, conditions, tmp_path):
    part = {"availability": 0.9, "stress": {"storm": 2}}
    problem = plant(
        part, name="p", conditions=conditions, minimize="cost", downtime_cost="1 / week", horizon=9
    )
    rapkit.save(problem, path := tmp_path / f"p.{suffix}")
    assert rapkit.load(path) == problem
    assert "3" in path.read_text().split("name")[0]
