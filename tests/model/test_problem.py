import math
import pickle
from fractions import Fraction

import pytest

import brute
import rapkit
from rapkit import Component, Problem, Subsystem
from rapkit.model.columns import steps_of
from rapkit.options.scaling import scale

PART = Component("x", 0.9, {"cost": 1})
FRAIL = Subsystem("a", [Component("x", 1e-9, {"cost": 1})])


def three(**settings):
    return Problem([Subsystem(name, [PART]) for name in "abc"], **settings)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Component("x", 95), "If it is a percentage, write 0.95"),
        (lambda: Component("x", 0.9, {"cost": -1}), "not negative"),
        (lambda: Component("x", 0.9, {"cost": math.nan}), "finite"),
        (lambda: Component("x", 0.9, {"cost": "1e999999999"}), "1e100"),
        (lambda: Component("x", 0.9, mtbf=5), "exactly one"),
        (lambda: Subsystem("a", [PART, PART]), "appears 2 times"),
        (lambda: Problem([Subsystem("a", [Component("x", mtbf=5)])]), "mission time"),
        (lambda: Problem([Subsystem("a", [PART], required=9)]), "Raise the cap"),
        (lambda: three(limits={"cots": 3}), "Did you mean 'cost'"),
        (lambda: three(max_components="none"), "more is always better"),
        (lambda: three(paths=[["a", "b"]]), "'c' is on no path"),
        (lambda: three(paths=[["a", "b"], ["cc"]]), "Did you mean 'c'"),
        (lambda: three(edges=[["source", "a"], ["b", "sink"]]), "no route"),
        (lambda: Problem([FRAIL], {"cost": 1e8}, max_components="none"), "Lower max_comp"),
    ],
)
def test_bad_input_names_the_cure(build, message):
    with pytest.raises(rapkit.InputError, match=message):
        build()


def test_rates_become_reliabilities_without_losing_small_ones():
    parts = [Component("a", failure_rate=1e-22), Component("b", mtbf=500)]
    rare, usual = Problem([Subsystem("s", parts)], mission_time=100).subsystems[0].components
    assert rare.unreliability == pytest.approx(1e-20, rel=1e-15, abs=0)
    assert usual.reliability == pytest.approx(math.exp(-0.2), rel=1e-15)


def test_a_changed_copy_works_its_figures_out_again():
    part = Component("a", mtbf=90, mttr=10)
    problem = Problem([Subsystem("s", [part])], mission_time=90)
    copies = (
        problem.replace(),
        problem.replace(mission_time=9),
        problem.replace(mission_time=None),
    )
    found = [copy.subsystems[0].components[0].reliability for copy in copies]
    assert found == pytest.approx([math.exp(-1), math.exp(-0.1), 0.9], rel=1e-15)


def test_a_problem_is_read_only_and_survives_pickling():
    problem = brute.random_problem(4, rules=True).replace(limits={"r0": "1e70"})
    assert pickle.loads(pickle.dumps(problem)) == problem == problem.replace()
    with pytest.raises(TypeError, match="read-only"):
        problem.limits["r0"] = 1


@pytest.mark.parametrize(
    "uses", [(3, 6), (0.1, 0.25), (1 / 3, 2 / 3), (0.1 + 0.2, 0.7), (1e15, 0.5), (1e-7, 1.1)]
)
def test_scaling_keeps_the_same_designs_feasible(uses):
    true = [brute.fraction(use) for use in uses]
    for limit in (1, 0.3, 2, 0.9999999999999999, 1e15 + 1):
        scaled = scale(steps_of(uses), limit, held=12, capacity=2**58)
        assert scaled.exact
        for counts in ((a, b) for a in range(7) for b in range(7)):
            totals = (sum(map(math.prod, zip(counts, x, strict=True))) for x in (true, scaled.uses))
            assert (next(totals) <= Fraction(str(limit))) == (next(totals) <= scaled.limit)


def test_the_generator_is_seeded_and_follows_its_recipe():
    problem = rapkit.generate(140, resources=3, types=5, decimals=2, seed=7)
    assert problem == rapkit.generate(140, resources=3, types=5, decimals=2, seed=7)
    assert problem.subsystems != rapkit.generate(140, resources=3, types=5, decimals=2).subsystems
    types = [component for subsystem in problem.subsystems for component in subsystem.components]
    assert len(types) == 700
    assert all(0.75 <= component.reliability <= 0.99 for component in types)
    assert problem.limits["volume"] == round(sum(c.uses["volume"] for c in types) / 5 * 3.1)


def test_a_notebook_shows_names_as_text():
    problem = Problem([Subsystem("<script>$a$", [PART])], {"cost": 2}, name="<b>")
    result = rapkit.solve(problem)
    for shown in (result, rapkit.certify(problem, [[1]])):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
