"""`exec:` solvers, judged in one comparison."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rapkit
from campaign_help import alive
from rapkit.solvers import audit, processes
from rapkit.solvers.specs import split_label

ONES = [[1, 0]] * 3
BETTER = [[1, 1], [1, 0], [1, 0]]
PART = {"uses": {"cost": 1}}
TYPES = [rapkit.Component("a", 0.9, **PART), rapkit.Component("b", 0.8, **PART)]
NAME = "$(touch made); `touch made` 泵"
PROBLEM = rapkit.Problem([rapkit.Subsystem(i, TYPES) for i in range(3)], {"cost": 5}, name=NAME)
START = f"""
import json, os, subprocess, sys, time
ONES, BETTER = {ONES}, {BETTER}
def say(counts, **more): print(json.dumps({{"counts": counts, **more}}), flush=True)
"""
PROGRAMS = {
    "echoes": "open(sys.argv[1], 'w').write(json.dumps([json.loads(input()), sys.argv[2:]]))",
    "improves": "say(ONES, evaluations=3); print('{log'); say(BETTER, evaluations=9); say(ONES)",
    "flat": "say(sum(BETTER, []))",
    "overspends": "say(ONES, evaluations=50); say(BETTER, evaluations=51); time.sleep(60)",
    "fails": "say(ONES); sys.exit('no licence')",
    "crashes": "say(ONES); os.abort()",
    "misshapen": "say([[1]])",
    "infeasible": "say([[3, 0]] * 3)",
    "declines": "print(json.dumps({'unsupported': 'only bridges'}))",
    "proves": "say([[2, 0], [2, 0], [1, 0]], claim='optimal')",
    "floods": "say(ONES)\nwhile True: print('x' * 1000)",
    "hangs": "say(ONES); time.sleep(60)",
    "leaves": "say(ONES); child = [sys.executable, '-c', 'import time; time.sleep(60)']\n"
    "print(subprocess.Popen(child).pid)",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("with spaces")


@pytest.fixture(scope="module")
def runs(folder):
    solvers = {}
    for name, source in PROGRAMS.items():
        (folder / f"{name}.py").write_text(START + source)
        words = [sys.executable, "-IS", str(folder / f"{name}.py"), str(folder / "request")]
        solvers[name] = f'exec:{processes.command_line(words)} a=[1] "$HOME *" ;'
    budget = {"runs": 1, "evaluations": 50, "time_limit": 1, "jobs": 1, "r_lb_trials": False}
    return {run.solver: run for run in rapkit.compare(PROBLEM, solvers, **budget).runs}


@pytest.mark.parametrize(
    ("name", "verdict", "counts", "reason"),
    [
        ("echoes", "no-answer", None, "no feasible design"),
        ("improves", "suboptimal", BETTER, ""),
        ("flat", "suboptimal", BETTER, ""),
        ("overspends", "suboptimal", ONES, ""),
        ("fails", "error", ONES, "exit status 1: no licence"),
        ("crashes", "error", ONES, "crashed with"),
        ("misshapen", "error", None, "a line that it printed: the design has the wrong shape"),
        ("infeasible", "infeasible", [[3, 0]] * 3, "over the limit"),
        ("declines", "unsupported", None, "only bridges"),
        ("proves", "optimal", [[2, 0], [2, 0], [1, 0]], ""),
        ("floods", "timeout", ONES, "time limit of 1 s"),
        ("hangs", "timeout", ONES, "time limit of 1 s"),
        ("leaves", "suboptimal", ONES, ""),
    ],
)
def test_it_is_judged_as_any_solver(runs, name, verdict, counts, reason):
    assert (runs[name].verdict, runs[name].counts) == (verdict, counts)
    assert reason in (runs[name].reason or "")


def test_it_gets_the_problem_on_its_input_and_its_words_unexpanded(runs, folder):
    request, words = json.loads((folder / "request").read_text())
    assert words == ["a=[1]", "$HOME *", ";"]
    (folder / "problem.json").write_text(json.dumps(request.pop("problem")))
    assert rapkit.load(folder / "problem.json") == PROBLEM
    assert request == {"seed": runs["echoes"].seed, "time_limit": 1, "evaluations": 50}


def test_its_count_and_its_log_are_kept_and_marked(runs):
    assert [step[1] for step in runs["improves"].history] == [3, 9]
    assert runs["improves"].output.split() == ["{log"]
    assert runs["overspends"].audit == [audit.OWN_COUNT, audit.OVER_BUDGET]
    assert (runs["flat"].audit, runs["proves"].audit) == ([audit.UNEVALUATED], [])


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot find an orphan")
def test_what_it_leaves_running_is_ended(runs):
    assert not alive(int(runs["leaves"].output))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("exec:", "no command"),
        ("exec:./absent", "cannot run './absent'"),
        ('exec:python "a', "open quote"),
        ("mine=", "Write LABEL=SPEC"),
        ("table:runs.csv", "Give it to rapkit compare"),
    ],
)
def test_a_bad_spec_is_named(spec, message):
    with pytest.raises(rapkit.InputError, match=message):
        rapkit.solve(PROBLEM, spec)


def test_only_a_leading_name_is_a_label(tmp_path):
    (tmp_path / "k=1.py").touch()
    for spec in ("ga[pop_size=9]", "exec:run a=1", "table:a=1.csv", f"{tmp_path}/k=1.py:f"):
        assert split_label(spec) == (None, spec)
        assert split_label(f"my own = {spec}") == ("my own", spec)


def test_the_example_in_c_comes_close_and_declines_what_it_cannot_do(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("no C compiler on the PATH")
    source = Path(__file__).parents[2] / "examples" / "annealer.c"
    subprocess.run(["cc", "-O2", "-o", tmp_path / "annealer", source, "-lm"], check=True)
    spec = f'exec:"{tmp_path / "annealer"}"'
    first, again = (rapkit.solve("fyffe-191", spec, seed=1).solution for _ in range(2))
    assert first == again
    assert 0.98 < first.reliability < 0.9868111
    assert rapkit.certify(PROBLEM, rapkit.solve(PROBLEM, spec, time_limit=0.1)).gap == 0
    for other in (PROBLEM.replace(mixing=False), PROBLEM.replace(paths=[["0"], ["1", "2"]])):
        with pytest.raises(rapkit.Unsupported, match="plain series"):
            rapkit.solve(other, spec)
