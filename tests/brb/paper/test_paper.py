import itertools

import pytest

import brute
import rapkit
from rapkit.brb.paper.bat import binary_bat, sub_bat, upper_bound_bat


def first_coordinate_fastest(size, values):
    return [list(vector[::-1]) for vector in itertools.product(range(values), repeat=size)]


def test_the_binary_bat_is_table_2():
    assert binary_bat(4).tolist() == first_coordinate_fastest(4, 2)


def test_the_upper_bound_bat_is_table_3():
    bat = upper_bound_bat(4, 9).tolist()
    assert bat == [x for x in first_coordinate_fastest(4, 9) if sum(x) < 9]
    printed = {9: [0, 1, 0, 0], 45: [0, 0, 1, 0], 141: [2, 2, 4, 0], 210: [2, 1, 1, 1]}
    assert {k: bat[k] for k in printed} == printed


def test_a_smaller_bat_is_cut_from_the_largest():
    assert sub_bat(upper_bound_bat(4, 9), 3, 9).tolist() == upper_bound_bat(3, 9).tolist()


def test_the_printed_stage_sizes_that_reproduce():
    stages = rapkit.solve("fyffe-159", "brb-paper", r_lb=0.954564).stages
    assert stages[1:4] == ((9070, 483), (21614, 949), (57036, 1201))
    assert stages[12:] == ((140, 47), (1, 1))


@pytest.mark.parametrize("switches", list(itertools.product(("on", "off"), repeat=3)))
def test_any_rule_can_be_switched_off(switches):
    spec = "brb-paper[r_lb={},dominance={},dynamic_bounds={}]".format(*switches)
    for seed in range(300, 325):
        problem = brute.random_problem(seed, rules=seed % 2)
        designs = brute.feasible_designs(problem)
        start = designs[seed % len(designs)][2] if designs else None
        brute.check_result(rapkit.solve(problem, spec, start=start), designs)


@pytest.mark.parametrize("rule", ["r_lb", "dominance", "dynamic_bounds"])
def test_each_rule_removes_states(rule):
    problem = rapkit.generate(4, types=3, max_components=4)
    start = rapkit.solve(problem).solution
    on, off = (
        rapkit.solve(problem, f"brb-paper[{rule}={value}]", start=start) for value in ("on", "off")
    )
    assert sum(stage.after for stage in on.stages) < sum(stage.after for stage in off.stages)


def test_a_run_that_would_exhaust_memory_stops_with_a_message():
    result = rapkit.solve("fyffe-191", "brb-paper[dominance=off]", memory_limit=1)
    assert (result.status, result.stopped) == ("unknown", "memory")
    assert "Switch dominance back on" in result.notes[0]


def test_a_network_is_declined():
    with pytest.raises(rapkit.Unsupported, match="series"):
        rapkit.solve(rapkit.generate(5, structure="ladder"), "brb-paper")
