import functools
import io
import json
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas
import pytest
from rich.console import Console

import rapkit
from campaign_help import FAULTY, answers, spec
from rapkit.campaign.judge import verdicts as judging
from rapkit.campaign.planning import make_plan
from rapkit.campaign.store.records import Settings
from rapkit.reporting.terminal.comparison import print_comparison

HOSTILE = "[red]x\x1b[2J<script>$a$" + "w" * 90

SERIES = rapkit.generate(5, types=3, max_components=4, seed=3).replace(name="series")
PROBLEMS = [
    SERIES,
    SERIES.replace(name="target", target=0.9, minimize="cost"),
    rapkit.generate(5, types=2, max_components=3, structure="ladder").replace(name="network"),
    SERIES.replace(name=HOSTILE, limits={"cost": 1}),
]


def drawing(size):
    def draw(problem, run):
        assert os.environ["OMP_NUM_THREADS"] == str(run.threads) == "1"
        while not run.done:
            run.evaluate(run.random_designs(size))

    return draw


def hostile(problem, run):
    raise RuntimeError(HOSTILE)


hostile.__name__ = HOSTILE
SOLVERS = ["brb", drawing(20), drawing(30), spec("uses_global_chance"), hostile]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("comparison")


@pytest.fixture(scope="module")
def comparison(folder):
    return rapkit.compare(PROBLEMS, SOLVERS, evaluations=60, jobs=1, out=folder)


def text_of(comparison):
    console = Console(file=io.StringIO(), width=80)
    print_comparison(console, comparison)
    return console.file.getvalue()


def test_every_answer_gets_the_verdict_that_certify_gives(comparison):
    problems = {problem.name: problem for problem in PROBLEMS}
    answered = [run for run in comparison.runs if run.counts]
    for run in answered:
        own = rapkit.certify(problems[run.problem], run.counts)
        assert (run.verdict, run.gap, run.reliability) == (own.verdict, own.gap, own.reliability)
    assert len(comparison.runs) == 4 * 5 * 5
    for name in ("series", "target", "network"):
        assert {run.verdict for run in answered if run.problem == name} == {"optimal", "suboptimal"}


def test_an_infeasible_problem_counts_against_nobody(comparison):
    assert comparison.by_problem[HOSTILE][0].reasons == {"no-answer: no feasible design exists": 5}
    assert comparison.summary[0].success_rate == 1


def test_results_depend_on_neither_order_nor_jobs_nor_paths(comparison, tmp_path):
    moved = f"{shutil.copy(FAULTY, tmp_path)}:uses_global_chance"
    other = rapkit.compare(PROBLEMS[::-1], [moved, SOLVERS[1]], evaluations=60, r_lb_trials=False)
    expected = answers(comparison)
    for (problem, solver, number), answer in answers(other).items():
        assert answer == expected[problem, SOLVERS[3] if solver == moved else solver, number]


def test_seeds_differ_by_run_and_base_seed():
    plans = [
        make_plan(PROBLEMS, ["brb", "ga"], 5, Settings(None, None, base, 60)) for base in (0, 1)
    ]
    seeds = {p.seed(c, e, n) for p in plans for c in p.cases for e in p.solvers for n in range(5)}
    assert len(seeds) == 2 * 4 * 2 * 5
    assert max(seeds) < 2**31


def test_namesakes_are_numbered_and_repeats_are_dropped():
    with pytest.warns(rapkit.RapkitWarning, match="given twice"):
        plan = make_plan(
            [SERIES, SERIES.replace(mixing=False), SERIES], SOLVERS[1:3], 1, Settings(9, None, 0, 9)
        )
    assert [case.name for case in plan.cases] == ["series", "series #2"]
    assert [packed.name for packed in plan.solvers] == ["draw", "draw #2"]


def test_a_heuristics_best_answer_is_tried_as_r_lb(comparison):
    plain, *seeded = [trial for trial in comparison.r_lb if trial.problem == "series"]
    assert [trial.solver for trial in seeded] == ["draw", "draw #2", SOLVERS[3]]
    assert plain.states == sum(s.before for s in rapkit.solve(SERIES, "brb-paper").stages)
    for trial in seeded:
        own = [r for r in comparison.runs if (r.problem, r.solver) == ("series", trial.solver)]
        assert trial.r_lb == max(run.reliability for run in own)
        assert trial.states < plain.states
    assert {trial.problem for trial in comparison.r_lb if trial.skipped} == {"target", "network"}


def test_stored_results_open_in_python_and_pandas(comparison, folder):
    assert rapkit.load_results(folder).to_dict() == comparison.to_dict()
    assert pickle.loads(pickle.dumps(comparison)).runs == comparison.runs
    frame = pandas.read_json(folder / "runs.jsonl", lines=True)
    assert sorted(frame.seed) == sorted(pandas.DataFrame(comparison.runs).seed)
    assert set(frame.format) == {1}
    manifest = json.loads((folder / "campaign.json").read_text())
    assert [rapkit.load(folder / entry["file"]) for entry in manifest["problems"]] == PROBLEMS
    assert comparison.sessions[0].versions["rapkit"] == rapkit.__version__
    assert comparison.sessions[0].hardware[0]["cores"] == os.cpu_count()


def test_the_table_fits_80_columns_and_names_stay_text(comparison):
    text = text_of(comparison)
    assert max(map(len, text.splitlines())) <= 80
    assert "\x1b" not in text
    for part in ("[red]x", "20 error", "RuntimeError", "amounts of cost", "Holm", "T / T_R"):
        assert part in text
    assert "<script>" not in comparison._repr_html_()
    assert "&lt;script&gt;" in comparison._repr_html_()


def poor_referee(status, problem, settings):
    result = rapkit.solve(problem, spec("sample"), evaluations=1)
    return replace(result, status=status, upper_bound=0.9999)


def test_without_a_proof_the_gap_is_to_the_bound(monkeypatch):
    monkeypatch.setattr(judging, "referee", functools.partial(poor_referee, "feasible"))
    comparison = rapkit.compare(SERIES, "brb", runs=1)
    (run,) = comparison.runs
    assert (run.verdict, run.gap) == ("uncertified", 0.9999 - run.reliability)
    assert comparison.summary[0].success_rate is None
    assert "proved no optimum" in text_of(comparison)


def test_beating_the_referee_is_loud_and_stays_so(monkeypatch, tmp_path):
    monkeypatch.setattr(judging, "referee", functools.partial(poor_referee, "optimal"))
    with pytest.raises(RuntimeError, match="beats what BRB proved") as caught:
        rapkit.compare("fyffe-191", "brb", runs=2, out=tmp_path)
    assert [run.beats_referee for run in caught.value.comparison.runs] == [True, True]
    command = f"-m rapkit compare fyffe-191 --solver brb --runs 2 --out {tmp_path}"
    again = subprocess.run([sys.executable, *command.split()], capture_output=True, text=True)
    assert again.returncode == 3
    assert "THE REFEREE IS WRONG" in again.stdout
    assert "THE REFEREE IS WRONG" in again.stderr


@pytest.mark.parametrize(
    ("source", "typed", "message"),
    [
        ("import absent_module", "{}:f", "failed to import: ModuleNotFoundError"),
        ("import os; os.abort()", "{}:f", "failed to import: its process crashed with SIGABRT"),
        ("def search(p, r, size=1): pass", "{}:search[sise=2]", "Did you mean 'size'"),
        ("", "cpsta", "Did you mean 'cpsat'"),
        ("", "absent.py:f", "Give the path of a Python file"),
    ],
)
def test_a_solver_that_cannot_load_is_reported_before_any_run(tmp_path, source, typed, message):
    (tmp_path / "plugin.py").write_text(source)
    with pytest.raises(rapkit.InputError, match=message):
        rapkit.compare(SERIES, ["brb", typed.format(tmp_path / "plugin.py")], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "bad",
    [{"runs": 0}, {"evaluations": -1}, {"time_limit": float("nan")}, {"jobs": 0}, {"seed": -1}],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(rapkit.InputError, match=next(iter(bad))):
        rapkit.compare(SERIES, "brb", **bad)
