import itertools
import math

import numpy as np
import pytest

import brute
import rapkit

BRIDGE = [["s0", "s1"], ["s2", "s3"], ["s0", "s4", "s3"], ["s2", "s4", "s1"]]


@pytest.fixture(scope="module")
def fyffe():
    return rapkit.load("fyffe-191")


@pytest.mark.parametrize("paths", [None, BRIDGE])
def test_scores_against_brute_force(paths):
    for seed in range(40):
        problem = brute.random_problem(seed, size=5 if paths else None, rules=True, paths=paths)
        if not rapkit.option_tables(problem).exact:
            continue
        true = {counts: chance for chance, _, counts in brute.feasible_designs(problem)}
        rows = [list(brute.allowed_rows(problem, s)) for s in problem.subsystems]
        designs = list(itertools.product(*rows))
        run = rapkit.Run(problem, evaluations=len(designs))
        for design, score in zip(designs, run.evaluate(designs), strict=True):
            if score >= 0:
                assert score == pytest.approx(float(true[design]), rel=1e-12, abs=0)
            elif design in true:  # only where rounding up loses a design right on a limit
                assert not run._ledger.batches._packed.exact
        if true and run._ledger.batches._packed.exact:
            assert run.best.unreliability == pytest.approx(
                float(1 - max(true.values())), rel=1e-12, abs=0
            )


def test_every_form_of_a_design_scores_alike(fyffe):
    run = rapkit.Run(fyffe)
    padded = run.random_designs(1)[0]
    nested = rapkit.evaluate(fyffe, padded).counts
    flat = np.concatenate(nested)
    lone = [run.evaluate(form) for form in (padded, nested, flat, padded.astype(float))]
    batches = [run.evaluate([form])[0] for form in (padded, nested, flat)]
    assert set(lone + batches) == {lone[0]}
    assert run.evaluations == 7
    assert run.usage(padded).tolist() == list(run.best.usage.values())


@pytest.mark.parametrize("count", [-1, 0.5, math.nan, math.inf, 10**9])
def test_nonsense_counts_are_refused(fyffe, count):
    run = rapkit.Run(fyffe)
    design = run.random_designs(1)[0].tolist()
    design[0][0] = count
    with pytest.raises(rapkit.InputError, match="count"):
        run.evaluate([design])


def test_the_budget_is_enforced_on_a_solver_that_ignores_it(fyffe):
    scores = []

    def greedy(problem, run):
        while True:
            try:
                scores.extend(run.evaluate(run.random_designs(100)))
            except Exception:
                continue

    result = rapkit.solve(fyffe, greedy, evaluations=250)
    assert (result.status, result.evaluations) == ("feasible", 250)
    assert scores[250:] == [-math.inf] * 50
    assert result.solution.reliability == pytest.approx(max(scores))
    assert result.history[-1].evaluations == np.argmax(scores) + 1


def test_rapkit_evaluate_is_no_way_round_the_budget(fyffe):
    seen = []

    def sidestep(problem, run):
        seen.extend(rapkit.evaluate(problem, d).reliability for d in run.random_designs(100))

    result = rapkit.solve(fyffe, sidestep, evaluations=10)
    assert (len(seen), result.evaluations, result.solution.reliability) == (10, 10, max(seen))
    digits = rapkit.format_design(result.solution)
    assert rapkit.evaluate(fyffe.name, digits) == result.solution


def test_repair_obeys_every_rule(fyffe):
    for seed in range(60):
        problem = brute.random_problem(seed, rules=True).replace(limits={})
        run = rapkit.Run(problem, seed=seed)
        for design in run.repair(run.rng.normal(1, 3, (10, *run.shape)), fill=seed % 2):
            assert rapkit.evaluate(problem, design).feasible
    run = rapkit.Run(fyffe)
    assert (run.evaluate(run.random_designs(500)) > 0).all()
    assert (run.repair(run.best.counts) == run._ledger.batches.read(run.best.counts)[0][0]).all()


def test_option_tables_hold_what_is_not_dominated():
    problem = rapkit.generate(3, types=3, max_components=4, tightness=0.1)
    for subsystem, table in zip(
        problem.subsystems, rapkit.option_tables(problem).tables, strict=True
    ):
        uses = np.array([list(component.uses.values()) for component in subsystem.components])
        points = {
            row: (-brute.subsystem_reliability(subsystem, row), *(row @ uses))
            for row in brute.allowed_rows(problem, subsystem)
        }
        expected = {
            row
            for row, own in points.items()
            if not any(p != own and all(np.less_equal(p, own)) for p in points.values())
        }
        assert set(map(tuple, table.counts.tolist())) == expected


def test_a_tolerance_is_a_share_below_one(fyffe):
    assert rapkit.Run(fyffe).tolerance is None
    assert rapkit.Run(fyffe, tolerance=1e-12).tolerance == 1e-12
    for wrong in (0, 1e-13, 1, -0.1, math.nan, math.inf, True, "loose"):
        with pytest.raises(rapkit.InputError, match=r"tolerance is .* from 1e-12 to below 1"):
            rapkit.Run(fyffe, tolerance=wrong)
