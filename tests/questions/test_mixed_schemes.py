"""Every question, on problems that mix the schemes, against brute force and published optima."""

import csv
import json
import random
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import rapkit
import reference
from rapkit.formats.documents.schema import problem_from_document
from rapkit.formats.documents.writer import problem_document
from rapkit.model.numbers import exact
from reference import TIE, mp, real

MODELS = Path(__file__).parents[1] / "data" / "models"
WORKED = [json.loads(line) for line in (MODELS / "worked.jsonl").read_text().splitlines()]
with (MODELS / "optima.csv").open(newline="") as file:
    PUBLISHED = list(csv.DictReader(file))


@cache
def sample(seed):
    document = reference.random_document(seed)
    return problem_from_document(document), reference.designs(document)


def check_optimum(result, designs):
    problem = result.problem
    if problem.minimize:
        least = real(exact(problem.target)) - TIE
        designs = {counts: figures for counts, figures in designs.items() if figures[0] >= least}
    assert result.status == ("optimal" if designs else "infeasible")
    if not designs:
        return
    works, usage = designs[result.solution.counts]
    accuracy = 1e-9 if problem.tolerance > 1e-12 else 1e-14
    assert result.solution.unreliability == pytest.approx(float(1 - works), rel=accuracy, abs=1e-45)
    if name := problem.minimize:
        assert usage[name] <= min(used[name] for _, used in designs.values()) + TIE
    else:
        best = max(works for works, _ in designs.values())
        assert (1 - works) * (1 - real(problem.tolerance)) <= 1 - best + TIE


@pytest.mark.parametrize("case", WORKED, ids=[case["kind"] for case in WORKED])
def test_worked_optima(case):
    result = rapkit.solve(problem_from_document(case["problem"]))
    assert result.status == "optimal"
    assert result.solution.reliability == pytest.approx(case["reliability"], abs=2e-13)


@pytest.mark.parametrize("case", PUBLISHED, ids=[case["file"] for case in PUBLISHED])
def test_published_optima(case):
    result = rapkit.solve(MODELS / case["file"])
    assert result.status == "optimal"
    assert result.solution.unreliability == pytest.approx(float(case["unreliability"]), rel=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_optima_bounds_and_targets(seed):
    problem, designs = sample(seed)
    assert problem_from_document(problem_document(problem)) == problem
    check_optimum(rapkit.solve(problem), designs)
    if not designs:
        return
    counts = random.Random(seed).choice(list(designs))
    check_optimum(rapkit.solve(problem, start=counts), designs)
    assert rapkit.certify(problem, counts).verdict != "infeasible"
    # Within the tolerance of a convolution, a target on a design could go either way.
    digits = 4 if problem.tolerance > 1e-12 else 20
    target = mp.nstr(1 - real(mp.nstr(1 - designs[counts][0], digits)), 55)
    for name in ("cost", "components"):
        check_optimum(rapkit.solve(problem, target=target, minimize=name), designs)


@pytest.mark.parametrize("seed", range(40))
def test_a_heuristic_sees_the_true_scores_and_uses(seed):
    problem, designs = sample(seed)
    run = rapkit.Run(problem, seed=seed)
    wild = run.rng.integers(0, 3, (200, *run.shape))
    kinds = [len(subsystem.components) for subsystem in problem.subsystems]
    wild *= np.arange(run.shape[1]) < np.array(kinds)[:, None]
    batch = np.concatenate([wild, run.random_designs(100), run.repair(wild, fill=True)])
    for design, score, used in zip(batch, run.evaluate(batch), run.usage(batch), strict=True):
        counts = tuple(tuple(row[:n]) for row, n in zip(design.tolist(), kinds, strict=True))
        assert (score >= 0) == (counts in designs)
        if score >= 0:
            works, usage = designs[counts]
            assert score == pytest.approx(float(works), abs=1e-12)
            assert used == pytest.approx([float(usage[name]) for name in problem.resources])
    assert run.best or len(designs) < 10


@pytest.mark.parametrize("seed", range(16))
def test_the_front(seed):
    problem, designs = sample(seed)
    best, points = -1, []
    for works, usage in sorted(
        designs.values(), key=lambda d: (real(mp.nstr(d[1]["cost"], 30)), -d[0])
    ):
        if works > best + TIE:
            best, points = works, [*points, float(usage["cost"])]
    found = sorted(point.usage["cost"] for point in rapkit.front(problem, ["cost"]))
    assert found == pytest.approx(points)


@pytest.mark.parametrize("solver", ["cpsat", "highs", "ga", "sso"])
def test_every_solver_serves_every_scheme(solver):
    for case in WORKED[1::2]:
        result = rapkit.solve(problem_from_document(case["problem"]), solver, evaluations=2000)
        assert result.solution.reliability == pytest.approx(case["reliability"], abs=1e-9)
        assert result.status == ("optimal" if solver in ("cpsat", "highs") else "feasible")


def test_the_papers_algorithm_declines():
    with pytest.raises(rapkit.Unsupported):
        rapkit.solve(MODELS / "line-cold.json", "brb-paper")
