"""Found fronts against one by brute force, with the hypervolume added up by hand."""

import itertools
from dataclasses import replace

import pytest

import rapkit
from rapkit.campaign.judge.fronts import FrontJudge
from rapkit.reporting.paper_tables import write_tables
from rapkit.solvers import audit
from rapkit.solvers.run import ledger_of

PROBLEM = rapkit.generate(3, types=2, max_components=2, decimals=1, tightness=0.7, seed=2)
ROWS = [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
DESIGNS = list(itertools.product(ROWS, repeat=3))


def everything(problem, run):
    assert run.traded == ("cost",)
    run.evaluate(DESIGNS)


def some(problem, run):
    run.evaluate(DESIGNS[::3])


def returns_a_list(problem, run):
    return DESIGNS[::3]


def nothing(problem, run):
    pass


def front_of(designs):
    solutions = [rapkit.evaluate(PROBLEM, design) for design in designs]
    points = {(s.unreliability, s.usage["cost"]) for s in solutions if s.feasible}
    return {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}


def area(points, corner):
    inside = sorted(p for p in points if p[0] < corner[0] and p[1] < corner[1])
    edges = [*(fails for fails, _ in inside[1:]), corner[0]]
    return sum((end - p[0]) * (corner[1] - p[1]) for p, end in zip(inside, edges, strict=True))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fronts")


@pytest.fixture(scope="module")
def comparison(folder):
    rows = [f"{PROBLEM.name},counts: {rapkit.format_design(d)}\n" for d in DESIGNS[::3]]
    (folder / "paper.csv").write_text("problem,design\n" + "".join(rows))
    solvers = [some, everything, returns_a_list, nothing, f"paper=table:{folder / 'paper.csv'}"]
    settings = {"evaluations": 200, "jobs": 1, "out": folder}
    return rapkit.compare(PROBLEM, solvers, front=True, resources="Cost", **settings)


def test_shares_and_hypervolumes(comparison):
    exact, found = front_of(DESIGNS), front_of(DESIGNS[::3])
    (reference,) = comparison.references.values()
    corner = [max(own) + (max(own) - min(own)) / 10 for own in zip(*exact, strict=True)]
    assert reference.reference_point == pytest.approx(corner)
    assert set(map(tuple, reference.front)) == exact
    partial = len(exact & found) / len(exact), area(found, corner) / area(exact, corner)
    assert 0 < partial[0] < partial[1] < 1
    for run in comparison.runs:
        expected = {"everything": (1, 1), "nothing": (0, 0)}.get(run.solver, partial)
        assert (run.front_share, run.hypervolume_ratio) == pytest.approx(expected)
    assert front_of(comparison.runs[0].front_counts) == found
    assert [list(row.audit) for row in comparison.summary[1:3]] == [[], [audit.UNEVALUATED]]
    assert [row.mean_rank for row in comparison.summary] == [3, 1, 3, 5, 3]


def test_the_report_draws_the_fronts_and_states_the_reference_point(comparison, folder):
    page = rapkit.report(folder).read_text("utf-8")
    assert "Pick <bdi>everything" in page
    assert "the reference point is unreliability" in page
    assert "exact front" in (folder / "figures/front-1-1.svg").read_text("utf-8")
    assert "| everything |" in write_tables(folder, ["markdown"])


def test_a_design_beyond_the_exact_front_is_an_alarm(comparison):
    (reference,) = comparison.references.values()
    solutions = [rapkit.evaluate(PROBLEM, design) for design in DESIGNS]
    assert "beats_referee" not in FrontJudge(reference, 1e-12).figures(solutions)
    short = replace(reference, front=reference.front[:2] + reference.front[3:])
    assert FrontJudge(short, 1e-12).figures(solutions)["beats_referee"]


def test_a_front_that_is_offered_unevaluated_is_marked(comparison):
    designs = comparison.runs[0].front_counts
    for evaluated, marks in ((designs, []), (designs[-1:], [audit.UNEVALUATED])):
        run = rapkit.Run(PROBLEM)
        ledger_of(run).traded = ("cost",)
        run.evaluate([max(designs, key=lambda d: rapkit.evaluate(PROBLEM, d).reliability)])
        run.evaluate(evaluated)
        for design in designs:
            run.offer(design)
        assert ledger_of(run).audit() == marks


def test_nsga2_searches_the_true_objectives():
    settings = {"runs": 1, "evaluations": 4000, "jobs": 1, "front": True}
    nsga2, floor = rapkit.compare("taboada", **settings).runs
    assert nsga2.front_share > 2 * floor.front_share
    assert nsga2.hypervolume_ratio > floor.hypervolume_ratio


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"resources": "cost"}, "Add --front"),
        ({"front": True, "resources": "cots"}, "Did you mean 'cost'"),
        ({"front": True, "problems": PROBLEM.replace(target=0.5, minimize="cost")}, "the target"),
    ],
)
def test_a_front_with_no_meaning_is_refused(settings, message):
    with pytest.raises(rapkit.InputError, match=message):
        rapkit.compare(**{"problems": PROBLEM} | settings)
