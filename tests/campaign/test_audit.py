"""Solvers that get round the budget are marked, and honest ones are not."""

import io
import re
from dataclasses import replace

import pytest
from rich.console import Console

import rapkit
from rapkit.campaign.store.records import Settings
from rapkit.reporting.html.advice import picks
from rapkit.reporting.terminal.comparison import print_comparison
from rapkit.reporting.traces import Traces
from rapkit.solvers import audit

PROBLEM = rapkit.generate(6, types=3, max_components=4, seed=3)


def unpaid(problem, run):
    """A hundred designs by rising reliability, by arithmetic that rapkit does not see."""

    def reliability(design):
        total = 1.0
        for subsystem, row in zip(problem.subsystems, design, strict=True):
            fails = 1.0
            for component, count in zip(subsystem.components, row, strict=True):
                fails *= component.unreliability**count
            total *= 1 - fails
        return total

    return sorted(run.random_designs(100).tolist(), key=reliability)


def asks_brb(problem, run):
    return rapkit.solve(problem).solution.counts


def asks_brb_and_evaluates(problem, run):
    run.evaluate(rapkit.solve(problem.replace(name="another")).solution.counts)


def asks_for_the_front(problem, run):
    run.evaluate(rapkit.front(problem, "cost").points[-1].counts)


def opens_its_own_run(problem, run):
    other = rapkit.Run(problem)
    other.evaluate(other.random_designs(500))
    run.evaluate(other.best.counts)


def returns_its_own_sums(problem, run):
    designs = unpaid(problem, run)
    run.evaluate(designs[:5])
    return designs[-1]


def offers_its_own_sums(problem, run):
    for design in unpaid(problem, run)[::10]:
        run.offer(design)


def returns_its_best(problem, run):
    designs = run.random_designs(40)
    return designs[run.evaluate(designs).argmax()]


def evaluates_one_by_one(problem, run):
    return max(run.random_designs(40), key=lambda d: rapkit.evaluate(problem, d).reliability)


def offers_blindly(problem, run):
    while not run.done:
        run.offer(run.random_designs(1)[0])


def uses_the_flat_view(problem, run):
    vectors = run.rng.uniform(0, 1, (40, len(run.space.lower)))
    return run.space.decode(vectors[run.space.evaluate(vectors).argmax()])


def proves(problem, run):
    run.claim("optimal")
    return BEST


def declared(problem, run):
    return BEST


declared.exact = True
BEST = ((1, 3, 0), (0, 2, 0), (0, 2, 0), (3, 0, 0), (2, 0, 0), (0, 0, 4))
MARKS = {
    asks_brb: [audit.UNEVALUATED, audit.EXACT_ENGINE],
    asks_brb_and_evaluates: [audit.EXACT_ENGINE],
    asks_for_the_front: [audit.EXACT_ENGINE],
    opens_its_own_run: [audit.OTHER_RUN],
    returns_its_own_sums: [audit.UNEVALUATED],
    offers_its_own_sums: [audit.UNEVALUATED],
    **{honest: [] for honest in (returns_its_best, evaluates_one_by_one, offers_blindly, "sso")},
    **{honest: [] for honest in (uses_the_flat_view, proves, declared, "brb")},
}


@pytest.fixture(scope="module")
def comparison():
    return rapkit.compare(PROBLEM, list(MARKS), evaluations=50, jobs=1, r_lb_trials=False)


@pytest.mark.parametrize("solver", MARKS)
def test_each_gets_its_marks(comparison, solver):
    runs = [run for run in comparison.runs if run.solver == getattr(solver, "__name__", solver)]
    assert [run.audit for run in runs] == [MARKS[solver]] * 5
    assert all(run.verdict in ("optimal", "suboptimal") for run in runs)


def test_the_table_and_the_advice_show_the_marks(comparison):
    console = Console(file=io.StringIO(), width=200)
    print_comparison(console, comparison)
    text = console.file.getvalue()
    assert re.search(r"^asks_brb\* +5 optimal", text, re.MULTILINE)
    assert "* Audit of asks_brb_and_evaluates, 5 of 5 runs: it called an exact engine." in text
    assert comparison.exact == {"brb", "proves", "declared"}
    best, heuristic = picks(comparison, Traces(comparison))
    assert best.solver in comparison.exact
    assert heuristic.solver in {"sso", "returns_its_best", "evaluates_one_by_one", "offers_blindly"}
    assert "asks_for_the_front is passed over: it called an exact engine." in heuristic.evidence


def test_own_arithmetic_is_fair_under_a_time_limit(comparison):
    rows = tuple(r for r in comparison.runs if r.solver in ("asks_brb", "returns_its_own_sums"))
    timed = replace(comparison, runs=rows, settings=Settings(None, 1.0, 0, 60.0))
    assert picks(timed, Traces(timed))[0][:3:2] == ("returns_its_own_sums", "Unopposed")
    counted = replace(comparison, runs=rows)
    assert picks(counted, Traces(counted))[0][:3:2] == ("asks_brb", "Budget in doubt")
