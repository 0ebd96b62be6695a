"""Sweeps, fixed choices and explanations."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest

import rapkit
import studies
from rapkit import Component, Problem, Subsystem
from rapkit.questions.studies.explaining import idle_budget_note
from rapkit.questions.studies.over_time import over_time

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")


def station(limit=60, **keys):
    pumps = [
        Component("standard", 0.8, {"cost": 10}),
        Component("premium", 0.95, {"cost": 25}, stock=1),
    ]
    switches = [Component("switch", 0.9, {"cost": 1})]
    return Problem(
        [Subsystem("pumps", pumps), Subsystem("switches", switches)], {"cost": limit}, **keys
    )


@pytest.mark.parametrize("seed", range(30))
def test_every_figure_is_that_of_brute_force(seed):
    assert studies.disagreements(seed, 3) == []


@pytest.mark.parametrize(
    "problem",
    [
        rapkit.generate(16, family="trains", seed=1),
        rapkit.generate(8, structure="ladder", seed=1),
        rapkit.generate(6, family="catalogue", seed=1),
        rapkit.generate(6, family="kit", seed=1),
        rapkit.generate(14, seed=2, max_components=3).replace(
            blocks={"series": [{"parallel": [f"S{i}", f"S{i + 1}"]} for i in range(1, 14, 2)]}
        ),
        rapkit.load("rrap-series"),
    ],
    ids=lambda problem: problem.name,
)
def test_in_each_engine_a_runner_up_is_the_best_design_with_its_own_choice(problem):
    found = rapkit.explain(problem)
    best = found.result.solution
    assert found.stopped is None
    for i, (name, _, design, _) in enumerate(found.subsystems):
        assert design.counts[i] != best.counts[i]
        assert design.feasible
        fixed = rapkit.solve(problem, fix={name: design.counts[i]}).solution
        assert fixed.unreliability == pytest.approx(design.unreliability, rel=3e-7)
        rivals = [p.runner_up for p in found.subsystems if p.runner_up.counts[i] != best.counts[i]]
        assert design.fails == min(rival.fails for rival in rivals)


def test_the_fyffe_sweep_gives_the_published_optima(fyffe_optima):
    points = rapkit.sweep("fyffe-170", "weight", 159, 191, 33).to_dict()["points"]
    for point in points:
        published = fyffe_optima[f"fyffe-{point['limit']}"]["reliability"]
        assert point["reliability"] == pytest.approx(float(published), abs=1e-14)


def test_limits_are_even_and_the_usual_range_holds_the_problems_own():
    assert [p.limit for p in rapkit.sweep(station(), "cost", 0.1, 0.4, 4)] == [0.1, 0.2, 0.3, 0.4]
    for limit in (5, 11, 60, 61.5):
        points = rapkit.sweep(station(limit)).points
        assert limit in [point.limit for point in points]
        assert len({round(step, 9) for step in np.diff([point.limit for point in points])}) == 1
        assert points[-1].solution
        assert limit < 11 or points[0].solution
    assert rapkit.sweep(station(), "components", 2, 3, 2).points[0].solution.counts == (
        (0, 1),
        (1,),
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("cots",), "Did you mean 'cost'"),
        (("cost", 9, 3), "--from 9 is above --to 3"),
        (("cost", -1, 3), "--from is -1"),
        (("cost", 1, 3, 1), "Give --steps 2 or more"),
        (("cost", 1, 3, 0), "steps is 0"),
    ],
)
def test_a_bad_range_is_refused(arguments, words):
    with pytest.raises(rapkit.InputError, match=words):
        rapkit.sweep(station(), *arguments)


def interrupt_at(step):
    def progress(done, _steps):
        if done >= step:
            raise KeyboardInterrupt

    return progress


def test_ctrl_c_keeps_what_was_found_and_marks_the_rest():
    curve = rapkit.sweep(station(), "cost", 20, 60, 5, progress=interrupt_at(2))
    assert curve.stopped == "interrupt"
    assert [point.status for point in curve] == ["unknown"] * 3 + ["optimal"] * 2
    found = rapkit.explain("fyffe-191", progress=interrupt_at(7))
    assert (found.stopped, found.result.status) == ("interrupt", "optimal")
    assert sum(part.proven for part in found.subsystems) == 2
    assert found.next["weight"].proven
    assert "(not proven)" in found._repr_html_()
    json.dumps(found.to_dict(), allow_nan=False)


def test_with_no_time_nothing_is_called_proven():
    found = rapkit.explain("fyffe-191", time_limit=1e-6, error_factor=3)
    assert (found.stopped, found.uncertainty) == ("time", None)
    assert not any(part.proven for part in found.subsystems)
    assert found.to_dict()["next"]["cost"] == {
        "limit": None,
        "counts": None,
        "unreliability": None,
        "proven": False,
    }


@pytest.mark.parametrize("group", [[1, 1], "11", "1 x premium + 1 x Standard"])
@pytest.mark.parametrize("solver", ["brb", "highs", "sso"])
def test_every_solver_keeps_a_fixed_choice_and_its_price_is_given(group, solver):
    result = rapkit.solve(station(40), solver, fix={"Pumps": group}, evaluations=500)
    assert result.solution.counts == ((1, 1), (5,))
    assert result.fix.free.counts == ((3, 0), (8,))
    assert result.to_dict()["fix"]["gap"] == pytest.approx(0.992 * (1 - 1e-8) - 0.99 * (1 - 1e-5))
    lead = "may cost less than" if solver == "sso" else "That costs"
    assert f"{lead} +25% in unreliability" in result.notes[1]


def test_a_saving_that_misses_the_target_says_so():
    types = [Component("good", 0.9, {"cost": 10}), Component("nearly", 0.8991, {"cost": 5})]
    problem = Problem([Subsystem("a", types)], max_components=1, target=0.9, minimize="cost")
    assert "misses the target" in rapkit.explain(problem)._repr_html_()


@pytest.mark.parametrize(
    ("fix", "words"),
    [
        ({"pump": "10"}, "unknown subsystem 'pump'. Did you mean 'pumps'"),
        ({"pumps": "1"}, "has 1 digit, but there are 2 types"),
        ({"pumps": "lots"}, "gives no counts"),
        ({"pumps": "1 x premum"}, "Did you mean 'premium'"),
        ({"pumps": "00"}, "holds 0 components, but needs 1"),
        ({"pumps": "02"}, "over the stock of 1"),
        ({"switches": "12"}, "over the cap of 8"),
        ({"pumps": "70"}, "uses 70 of cost by itself, over the limit of 60"),
        ({"pumps": [-1, 2]}, "has the count -1"),
        (["pumps"], "must map subsystems"),
    ],
)
def test_a_bad_fix_says_what_it_breaks(fix, words):
    with pytest.raises(rapkit.InputError, match=words):
        rapkit.solve(station(), fix=fix)


def test_a_fix_that_leaves_too_little_for_the_others_names_the_limit():
    result = rapkit.solve(station(), fix={"pumps": [6, 0]})
    assert (result.status, result.least_limits) == ("infeasible", {"cost": 61})


def test_with_no_cap_a_runner_up_may_hold_more_than_is_worth_having():
    spare = Subsystem("a", [Component("x", 0.999, {"cost": 1})])
    problem = Problem([spare], max_components=None, minimize="cost", failure_cost=1e5)
    found = rapkit.explain(problem)
    assert (found.result.solution.counts, found.subsystems[0].runner_up.counts) == (
        ((2,),),
        ((3,),),
    )


def test_sampled_figures_follow_the_lognormal():
    """One unit's unreliability rises with its factor, so its percentiles are known."""
    alone = Problem(
        [Subsystem("a", [Component("x", mtbf=1000)])], max_components=1, mission_time=10
    )
    found, again, other = (
        rapkit.explain(alone, error_factor=3, samples=count, seed=seed).uncertainty
        for count, seed in ((1500, 1), (1500, 1), (20, 2))
    )
    assert found.unreliability == pytest.approx(
        [-math.expm1(-0.01 * f) for f in (1 / 3, 1, 3)], rel=0.1
    )
    assert (found.ratio, found.stays, found) == ((1, 1, 1), {"a": 1}, again)
    assert other.unreliability != found.unreliability


def test_a_choice_stays_as_often_as_its_type_stays_the_better():
    types = [Component("x", availability=0.99), Component("y", availability=0.98)]
    problem = Problem(
        [Subsystem("a", types)], max_components=1, conditions=[{"share": 1, "stress": 2}]
    )
    found = rapkit.explain(problem, error_factor=3, samples=800).uncertainty
    spread = math.sqrt(2) * math.log(3) / NormalDist().inv_cdf(0.95)
    assert found.stays["a"] == pytest.approx(NormalDist().cdf(math.log(99 / 49) / spread), abs=0.05)
    assert found.ratio[0] == 1 < found.ratio[2]


@pytest.mark.parametrize(
    ("source", "factor", "words"),
    [("fyffe-191", 0.5, "from 1 to"), ("rrap-series", 3, "none is uncertain")],
)
def test_an_error_factor_with_no_meaning_is_refused(source, factor, words):
    with pytest.raises(rapkit.InputError, match=words):
        rapkit.explain(source, error_factor=factor)


def test_an_idle_last_tenth_of_the_budget_is_pointed_out():
    assert "rapkit explain" in idle_budget_note(rapkit.solve(station(18)))
    assert idle_budget_note(rapkit.solve(station(23))) is None
    assert idle_budget_note(rapkit.solve("fyffe-191")) is None


def test_reliability_over_time_keeps_the_designs_strategy():
    unit = Component("x", mtbf=1000)
    problem = Problem(
        [Subsystem("a", [unit], redundancy=["active", "cold"], switch=0.9)], mission_time=100
    )
    solution = rapkit.evaluate(problem, [[2]])
    assert solution.strategies == ("active",)
    for time, works, fails in over_time(problem, solution):
        assert (works, fails) == pytest.approx(
            (1 - math.expm1(-time / 1000) ** 2, math.expm1(-time / 1000) ** 2)
        )
    assert over_time(station(), rapkit.solve(station()).solution) == []
