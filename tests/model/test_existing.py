"""The keys `installed` and `same_as`: their meanings, their faults, and who declines them."""

import json
from pathlib import Path

import pytest

import rapkit
from rapkit import Component, Problem, Subsystem
from rapkit.formats.documents.schema import problem_from_document

WORKED = Path(__file__).parents[1] / "data" / "existing" / "worked.jsonl"


def pumps(name="pumps", same_as=None, cap=None, **old):
    types = [Component("old", 0.5, {"cost": 7}, **old), Component("new", 0.6, {"cost": 3})]
    return Subsystem(name, types, same_as=same_as, max_components=cap)


@pytest.mark.parametrize("line", WORKED.read_text().splitlines(), ids=range(4))
def test_worked_optima(line):
    case = json.loads(line)
    result = rapkit.solve(problem_from_document(case["problem"]))
    assert result.status == "optimal"
    assert result.solution.unreliability == pytest.approx(case["unreliability"], rel=1e-12)


def test_only_added_units_use_resources_and_stock():
    result = rapkit.solve(Problem([pumps(installed=3, stock=0)], {"cost": 7}))
    assert (result.solution.counts, result.solution.added) == (((3, 2),), ((0, 2),))
    assert result.solution.usage == {"cost": 6}
    assert result.to_dict()["added"] == [[0, 2]]


def test_an_unstated_cap_is_eight_more_than_are_installed_and_a_stated_one_counts_them(tmp_path):
    unstated = Problem([pumps(installed=3)], {"cost": 999})
    rapkit.save(unstated, tmp_path / "p.toml")
    for problem in (unstated, rapkit.load(tmp_path / "p.toml")):
        assert rapkit.solve(problem).solution.counts == ((0, 11),)
    stated = rapkit.solve(unstated.replace(max_components=8)).solution
    assert (stated.counts, stated.added) == (((0, 8),), ((-3, 8),))


def test_a_unit_that_costs_nothing_to_keep_is_kept_however_little_it_adds():
    types = [Component("old", 1e-15, {"cost": 1}, installed=2), Component("new", 0.9, {"cost": 1})]
    assert rapkit.solve(Problem([Subsystem("s", types)], {"cost": 1})).solution.added == ((0, 1),)


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_they_are_saved_in_format_3_and_only_where_they_are_used(tmp_path, suffix):
    plants = [
        (3, [pumps(installed=2)]),
        (3, [pumps(), pumps("twin", "pumps")]),
        (1, [pumps(installed=0)]),
    ]
    for expected, subsystems in plants:
        problem, path = Problem(subsystems, {"cost": 20}, name="p"), tmp_path / f"p.{suffix}"
        rapkit.save(problem, path)
        assert rapkit.load(path) == problem
        assert f"format{expected}" in "".join(filter(str.isalnum, path.read_text()))


@pytest.mark.parametrize(
    ("subsystems", "message"),
    [
        (lambda: [pumps(installed=-1)], "old.*installed"),
        (lambda: [pumps(installed=1.5)], "old.*installed.*whole"),
        (lambda: [pumps(installed=4, cap=3)], "pumps.*4 units installed.*Raise the cap"),
        (lambda: [pumps("a", "a")], "circle: 'a' -> 'a'. Drop it"),
        (lambda: [pumps("c", "a"), pumps("a", "b"), pumps("b", "a")], "'a' -> 'b' -> 'a'"),
        (lambda: [pumps(), pumps("twin", "pump")], "twin.*same_as.*'pumps'"),
        (
            lambda: [pumps(), Subsystem("twin", [Component("x", 0.9)], same_as="pumps")],
            "twin.*1 type.*which has 2",
        ),
    ],
)
def test_a_fault_is_named_with_its_place_and_cure(subsystems, message):
    with pytest.raises(rapkit.InputError, match=message):
        Problem(subsystems(), {"cost": 20})


def test_certify_holds_twins_alike():
    problem = Problem([pumps(), pumps("twin", "pumps")], {"cost": 9})
    assert rapkit.certify(problem, [[0, 1], [0, 1]]).verdict == "optimal"
    assert rapkit.certify(problem, [[0, 2], [0, 1]]).verdict == "infeasible"


@pytest.mark.parametrize(
    ("key", "subsystems"),
    [("installed", [pumps(installed=1)]), ("same_as", [pumps(), pumps("twin", "pumps")])],
)
def test_the_paper_and_proof_files_decline_them(tmp_path, key, subsystems):
    problem, proof = Problem(subsystems, {"cost": 9}), tmp_path / "proof"
    with pytest.raises(rapkit.Unsupported, match=key):
        rapkit.solve(problem, "brb-paper")
    with pytest.raises(rapkit.Unsupported, match=key):
        rapkit.solve(problem, proof=proof)
    rapkit.solve(Problem([pumps(s.name) for s in subsystems], {"cost": 9}), proof=proof)
    with pytest.raises(rapkit.Unsupported, match=key):
        rapkit.verify(problem, proof)


def test_twins_with_too_many_options_to_list_get_a_design_that_keeps_the_rules():
    types = [
        Component(f"t{n}", 0.9, {"cost": n + 1}, capacity=n + 2, installed=int(n == 3))
        for n in range(8)
    ]
    twins = [
        Subsystem(name, types, demand=60, max_components=40, same_as=twin)
        for name, twin in (("a", None), ("b", "a"))
    ]
    problem = Problem(twins, {"cost": 200})
    design = rapkit.solve(problem, time_limit=1).solution
    assert design.counts[0] == design.counts[1]
    assert rapkit.evaluate(problem, design.counts).feasible
