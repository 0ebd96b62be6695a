"""Against figures worked out by hand."""

import itertools
import statistics

import numpy as np
import pytest
from scipy import stats

from rapkit.campaign.judge.significance import holm, rank_sum_test, signed_rank_test
from rapkit.campaign.judge.statistics import pair_tests, summaries, tallied, wins_ties_losses
from rapkit.campaign.store.records import Reference, RunRecord


def cells(gaps_by_problem):
    """A gap of 0 is reached after 1 of the run's 4 seconds; None is no answer."""
    runs = [
        RunRecord(
            *(problem, solver, number, 0),
            verdict="no-answer" if gap is None else "suboptimal" if gap else "optimal",
            gap=gap,
            seconds=4,
            evaluations=100,
            history=[[0.5, 1, 0.1], [1, 30, 0.9]],
        )
        for problem, row in gaps_by_problem.items()
        for solver, gaps in row.items()
        for number, gap in enumerate(gaps, 1)
    ]
    proven = {p: Reference(p, "optimal", 0.9, 0.9, None, None, 0) for p in gaps_by_problem}
    return tallied(runs, proven)


def test_success_and_expected_effort():
    (row,) = summaries(cells({"p": {"a": [0, 0, 0.1, 0.2, 0.3, 0.4, 0.5, *[None] * 3]}}), "a", None)
    assert row.success_rate == 0.2
    assert row.success_interval == pytest.approx([0.0567, 0.5098], abs=1e-4)
    assert row.expected_seconds == (2 * 1 + 8 * 4) / 2
    assert row.expected_evaluations == (2 * 30 + 8 * 100) / 2
    assert (row.best_gap, row.median_gap) == (0, 0.2)


def test_ranks_share_ties_and_put_no_answer_last():
    table = {"p": {"a": [0], "b": [0], "c": [0.1]}, "q": {"a": [0.2], "b": [None], "c": [0.1]}}
    assert [row.mean_rank for row in summaries(cells(table), "abc", None)] == [1.75, 2.25, 2]


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_runs_on_one_problem_are_tested_by_mann_whitney():
    row = {"a": [6, 7, 8, 9, 10], "b": [1, 2, 3, 4, 5], "c": [6, 7, 8, 9, 10], "few": [0] * 4}
    ab, ac, bc = pair_tests(cells({"p": row}), list(row))
    assert (ab.p, ab.p_holm) == pytest.approx((2 / 252, 3 * 2 / 252))  # 252 ways to choose 5 of 10
    assert [(t.ahead, t.significant) for t in (ab, ac, bc)] == [
        ("b", True),
        (None, False),
        ("b", True),
    ]


def by_permutation(a, b):
    """The share of all ways to split the pooled runs whose rank sum is as far from the middle."""
    ranks = stats.rankdata([*a, *b]) - (len(a) + len(b) + 1) / 2
    sums = [abs(sum(part)) for part in itertools.combinations(ranks, len(a))]
    return statistics.fmean(total >= abs(ranks[: len(a)].sum()) for total in sums)


def test_a_few_problems_are_pooled_by_van_elteren():
    a, b = [1, 2, 2, 4, 6], [2, 3, 5, 6, 7, 9]
    table = {"p": {"a": a, "b": b}, "all tied": {"a": [0] * 5, "b": [0] * 5}}
    (test,) = pair_tests(cells(table), "ab")
    assert (test.test, test.ahead) == ("van elteren", "a")
    assert test.p == pytest.approx(by_permutation(a, b))
    assert test.effect == pytest.approx((stats.mannwhitneyu(b, a).statistic / 30 + 0.5) / 2)
    apart = {"a": [1, 2, 3, 4, 5], "b": [6, 7, 8, 9, 10]}
    (twice,) = pair_tests(cells({"p": apart, "q": apart}), "ab")
    assert twice.p == pytest.approx(2 / 252**2)


def test_large_samples_agree_with_scipy():
    rng = np.random.default_rng(0)
    a, b, leads = rng.random(60), rng.random(70) + 0.1, rng.normal(0.1, 1, 300)
    assert rank_sum_test([(a, b)])[0] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    assert signed_rank_test(leads)[0] == pytest.approx(
        stats.wilcoxon(leads, correction=True).pvalue
    )
    assert signed_rank_test(leads[:25])[0] == pytest.approx(stats.wilcoxon(leads[:25]).pvalue)


def test_many_problems_are_tested_by_wilcoxon():
    table = {f"p{i}": {"a": [0], "b": [i], "c": [0]} for i in range(1, 11)}
    ab, ac, bc = pair_tests(cells(table), "abc")
    assert (ab.test, ab.ahead, ab.p) == ("wilcoxon", "a", pytest.approx(2 / 2**10))
    assert (ac.p, bc.ahead) == (1, "c")


@pytest.mark.parametrize("problems", [1, 3, 12])
def test_one_miss_in_ten_does_not_outweigh_nine_optima(problems):
    table = cells({f"p{i}": {"b": [0.5] * 10, "a": [0] * 9 + [None]} for i in range(problems)})
    (test,) = pair_tests(table, "ba")
    assert (test.ahead, test.significant, test.lead) == ("a", True, pytest.approx(0.9))
    assert [row.mean_rank for row in summaries(table, "ba", None)] == pytest.approx([1.9, 1.1])
    assert wins_ties_losses(table, "a", "b") == (problems, 0, 0)


def drawn(rng, runs, hit, miss):
    """Optima, misses and a few different gaps: ties are the rule."""
    return [
        0 if u < hit else None if u > 1 - miss else rng.choice([1e-4, 1e-3, 0.5])
        for u in rng.random(runs)
    ]


@pytest.mark.parametrize(
    ("solvers", "problems", "runs"), [("ab", 1, 5), ("ab", 3, 6), ("ab", 16, 1), ("abc", 12, 3)]
)
def test_equal_solvers_are_seldom_called_different(solvers, problems, runs):
    rng, trials, findings = np.random.default_rng(1), 400, 0
    for _ in range(trials):
        hits = rng.uniform(0.1, 0.8, problems)
        table = {p: {s: drawn(rng, runs, hit, 0.1) for s in solvers} for p, hit in enumerate(hits)}
        findings += any(test.significant for test in pair_tests(cells(table), solvers))
    assert findings <= 0.05 * trials


def test_a_test_never_contradicts_the_ranks():
    rng, findings = np.random.default_rng(2), 0
    for problems in [1, 2, 12] * 15:
        habits = {solver: (rng.random() * 0.7, rng.random() * 0.3) for solver in "abcde"}
        table = cells(
            {p: {s: drawn(rng, 8, *habit) for s, habit in habits.items()} for p in range(problems)}
        )
        ranks = {row.solver: row.mean_rank for row in summaries(table, "abcde", None)}
        for test in pair_tests(table, "abcde"):
            findings += test.significant
            if test.ahead:
                assert ranks[test.ahead] < ranks[test.behind]
                assert test.lead > 0.5
    assert findings > 50


def test_a_lead_that_the_ranks_deny_is_no_finding():
    """a beats b in 7 runs of 10, but in the others it is behind five more solvers too."""
    row = {"a": [0] * 7 + [None] * 3, "b": [0.1] * 10, **{name: [0.2] * 10 for name in "cdefg"}}
    test = pair_tests(cells(dict.fromkeys(range(12), row)), list(row))[0]
    assert (test.second, test.effect, test.ahead, test.significant) == ("b", 0.7, None, False)
