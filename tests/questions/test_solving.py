import warnings

import pytest

import brute
import rapkit

ENGINES = ("brb", "brb-paper")


@pytest.mark.parametrize("solver", ENGINES)
def test_an_r_lb_equal_to_the_optimum_keeps_it(solver, fyffe_optima):
    row = fyffe_optima["fyffe-159"]
    with warnings.catch_warnings(action="error"):
        result = rapkit.solve("fyffe-159", solver, r_lb=float(row["reliability"]))
    assert rapkit.format_design(result.solution) == row["design"]
    assert result.r_lb.reached


@pytest.mark.parametrize("solver", ENGINES)
def test_the_papers_printed_optimum_is_out_of_reach(solver, fyffe_optima):
    row = fyffe_optima["fyffe-159"]
    with pytest.warns(rapkit.RapkitWarning, match="no design reaches"):
        result = rapkit.solve("fyffe-159", solver, r_lb=float(row["printed_reliability"]))
    assert (result.status, result.r_lb.reached) == ("optimal", False)
    assert rapkit.format_design(result.solution) == row["design"]


def test_a_solver_run_first_gives_r_lb():
    seeded = rapkit.solve("fyffe-170", "brb-paper", seed_with="sso", evaluations=3000)
    plain = rapkit.solve("fyffe-170", "brb-paper")
    assert seeded.r_lb.source == "sso"
    assert seeded.solution == plain.solution
    assert sum(s.before for s in seeded.stages) < sum(s.before for s in plain.stages)


def test_an_infeasible_start_is_refused_with_the_broken_limits(fyffe_optima):
    with pytest.raises(rapkit.InputError, match="weight is 191, over the limit of 159 by 32"):
        rapkit.solve("fyffe-159", start=fyffe_optima["fyffe-191"]["design"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"r_lb": 1.5}, "probability"),
        ({"r_lb": float("nan")}, "finite"),
        ({"r_lb": 0.9, "seed_with": "ga"}, "several sources"),
        ({"time_limit": -1}, "above 0"),
        ({"seed": -1}, "whole number"),
        ({"target": 0.9}, "minimize"),
        ({"target": 0.9, "minimize": "cots"}, "Did you mean 'cost'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(rapkit.InputError, match=message):
        rapkit.solve("fyffe-191", **settings)


def test_the_least_limit_named_is_just_enough():
    checked = 0
    for seed in range(150):
        problem = brute.random_problem(seed, rules=seed % 2)
        for name, least in rapkit.solve(problem).least_limits.items():
            others = {key: limit for key, limit in problem.limits.items() if key != name}
            designs = brute.feasible_designs(problem.replace(limits=others))
            designs = designs or brute.feasible_designs(problem.replace(limits={}))
            assert brute.fraction(least) == min(usage[name] for _, usage, _ in designs)
            checked += 1
    assert checked > 10


def test_an_unreachable_target_reports_the_best_reachable():
    result = rapkit.solve("fyffe-191", target=0.99, minimize="cost")
    assert (result.status, result.solution) == ("infeasible", None)
    assert result.best_reachable.counts == rapkit.solve("fyffe-191").solution.counts


def test_a_design_exactly_on_the_target_counts_and_a_hair_under_does_not():
    best = rapkit.solve("fyffe-180").solution
    for hair, weight in ((-1, 180), (1, 181)):
        target = f"0.{int(best.works.scaleb(27)) + hair}"
        result = rapkit.solve("fyffe-191", target=target, minimize="weight")
        assert (result.status, result.solution.usage["weight"]) == ("optimal", weight)


def test_a_plugins_claim_stands_only_if_brb_agrees(fyffe_optima):
    def claiming(name):
        def solver(problem, run):
            run.claim("optimal")
            return rapkit.read_design(problem, fyffe_optima[name]["design"])

        return rapkit.solve("fyffe-191", solver)

    assert claiming("fyffe-191").status == "optimal"
    assert claiming("fyffe-190").status == "feasible"


def test_marginals_against_brute_force():
    for seed in range(40):
        problem = brute.random_problem(seed, rules=True)
        if not (designs := brute.feasible_designs(problem)):
            continue
        for name, marginal in rapkit.marginals(problem).items():
            wider = problem.replace(limits={**problem.limits, name: marginal.limit})
            assert brute.fraction(marginal.limit) == brute.fraction(problem.limits[name]) + 1
            before, after = (
                max(d[0] for d in ds) for ds in (designs, brute.feasible_designs(wider))
            )
            assert marginal.gain == pytest.approx(float(after - before), abs=3e-12 * (1 - before))


def test_a_field_says_whether_the_proof_was_written(tmp_path):
    assert not rapkit.solve("fyffe-191").proof_written
    unproven = rapkit.solve("fyffe-191", "random", evaluations=100, proof=tmp_path / "proof")
    assert (unproven.proof_written, (tmp_path / "proof").exists()) == (False, False)
    assert rapkit.solve("fyffe-191", proof=tmp_path / "proof").proof_written
    assert rapkit.verify("fyffe-191", tmp_path / "proof")
