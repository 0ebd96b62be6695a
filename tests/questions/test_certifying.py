import dataclasses
import random

import pytest

import brute
import rapkit
from rapkit.errors import RefereeBeaten
from rapkit.questions.certifying import judge


def test_verdicts_and_gaps_against_brute_force():
    for seed in range(120):
        problem = brute.random_problem(seed, rules=seed % 2)
        if not (designs := brute.feasible_designs(problem)):
            continue
        best = max(design[0] for design in designs)
        reliability, _, counts = random.Random(seed).choice(designs)
        certificate = rapkit.certify(problem, counts)
        optimal = 1 - best >= (1 - reliability) * (1 - brute.TOLERANCE)
        assert certificate.verdict == ("optimal" if optimal else "suboptimal")
        slack = 2e-12 * (1 - reliability)
        assert certificate.gap == pytest.approx(float(best - reliability), abs=slack)
        assert bool(certificate.differences) != optimal


def test_broken_limits_are_measured(fyffe_optima):
    certificate = rapkit.certify("fyffe-186", fyffe_optima["fyffe-191"]["design"])
    assert certificate.verdict == "infeasible"
    assert [(v.limit, v.excess) for v in certificate.violations] == [("weight", 5)]


@pytest.mark.parametrize(
    ("claimed", "correct", "truncated"),
    [
        ("0.954565", True, False),
        ("0.954564", False, True),
        ("0.9546", True, False),
        ("0.95460", False, False),
        ("0.95456482340", False, False),
    ],
)
def test_a_claim_is_checked_to_its_digits(claimed, correct, truncated, fyffe_optima):
    claim = rapkit.certify("fyffe-159", fyffe_optima["fyffe-159"]["design"], claimed=claimed).claim
    assert (claim.correct, claim.truncated) == (correct, truncated)


def test_without_a_proof_the_gap_is_to_the_bound():
    problem = rapkit.generate(200, resources=8, decimals=2)
    certificate = rapkit.certify(problem, [[1, 0, 0, 0]] * 200, time_limit=0.01)
    assert (certificate.verdict, certificate.optimum) == ("uncertified", None)
    assert certificate.gap == certificate.bound - certificate.reliability


def test_with_a_target_the_gap_is_in_the_resource(fyffe_optima):
    problem = rapkit.load("fyffe-191", target=0.954, minimize="weight")
    certificate = rapkit.certify(problem, fyffe_optima["fyffe-170"]["design"])
    assert (certificate.verdict, certificate.optimum, certificate.gap) == ("suboptimal", 159, 11)


def test_a_design_that_beats_the_proof_raises_the_alarm():
    true, lesser = rapkit.solve("fyffe-191"), rapkit.solve("fyffe-190")
    with pytest.raises(RefereeBeaten):
        judge(true.solution, dataclasses.replace(true, solution=lesser.solution))
