"""Against figures worked out by hand."""

import pytest
from scipy import stats

from rapkit.campaign.judge.statistics import holm, pair_tests, summaries, tallied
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


def test_a_few_problems_are_pooled_by_van_elteren():
    a, b = [1, 2, 2, 4, 6], [2, 3, 5, 6, 7, 9]
    table = {"p": {"a": a, "b": b}, "all tied": {"a": [0] * 5, "b": [0] * 5}}
    (test,) = pair_tests(cells(table), "ab")
    alone = stats.mannwhitneyu(a, b, method="asymptotic", use_continuity=False).pvalue
    assert (test.test, test.ahead, test.p) == ("van elteren", "a", pytest.approx(alone))
    (twice,) = pair_tests(cells({"p": table["p"], "q": table["p"]}), "ab")
    assert stats.norm.isf(twice.p / 2) == pytest.approx(2**0.5 * stats.norm.isf(alone / 2))


def test_many_problems_are_tested_by_wilcoxon():
    table = {f"p{i}": {"a": [0], "b": [i], "c": [0]} for i in range(1, 11)}
    ab, ac, bc = pair_tests(cells(table), "abc")
    assert (ab.test, ab.ahead, ab.p) == ("wilcoxon", "a", pytest.approx(2 / 2**10))
    assert (ac.p, bc.ahead) == (1, "c")
