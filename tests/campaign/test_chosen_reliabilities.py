"""Comparisons on a problem whose reliabilities are chosen."""

import json
import sys

import pytest

import rapkit
from rapkit.solvers.processes import command_line

COUNTS = [[3], [2], [2], [3], [3]]
BEST = [0.779398972831, 0.871836913356, 0.902885387791, 0.711402555091, 0.787799462804]


def nudged(share):
    """The optimum, which meets the limit of cost, with one reliability lowered."""
    return {"counts": COUNTS, "reliabilities": [[BEST[0] * (1 - share)], *([r] for r in BEST[1:])]}


def searches(problem, run):
    space = run.space
    space.evaluate(run.rng.uniform(space.lower, (space.lower + space.upper) / 2, (2000, 10)))


def printing(design):
    return f"exec:{command_line([sys.executable, '-c', f'print({json.dumps(design)!r})'])}"


SOLVERS = {
    "searches": (searches, "suboptimal"),
    "within the tolerance": (lambda problem, run: nudged(1e-9), "optimal"),
    "beyond it": (lambda problem, run: nudged(1e-6), "suboptimal"),
    "too dear": (lambda problem, run: nudged(-1e-6), "infeasible"),
    "program": (printing(nudged(1e-9)), "optimal"),
    "brb": ("brb", "optimal"),
    "returns counts": (lambda problem, run: COUNTS, "unsupported"),
    "evaluates counts": (lambda problem, run: run.evaluate(COUNTS), "unsupported"),
    "prints counts": (printing({"counts": COUNTS}), "unsupported"),
}
QUICK = {"runs": 1, "jobs": 1, "r_lb_trials": False}


def test_verdicts_are_to_the_tolerance_and_designs_are_stored_whole(tmp_path):
    solvers = {label: solver for label, (solver, _) in SOLVERS.items()}
    rapkit.compare("rrap-series", solvers, out=tmp_path, **QUICK)
    runs = rapkit.load_results(tmp_path).runs
    assert {run.solver: run.verdict for run in runs} == {k: v for k, (_, v) in SOLVERS.items()}
    for run in runs[:6]:
        assert rapkit.evaluate("rrap-series", run.to_dict()).reliability == run.reliability
    assert all("run.space" in run.reason for run in runs[6:])


def test_the_tolerance_can_be_widened():
    (run,) = rapkit.compare("rrap-series", SOLVERS["beyond it"][0], tolerance=1e-3, **QUICK).runs
    assert run.verdict == "optimal"
    with pytest.raises(rapkit.InputError, match="tolerance is 2"):
        rapkit.compare("rrap-series", "brb", tolerance=2)
