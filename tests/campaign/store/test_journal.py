"""Nothing is lost, done twice, or mixed with what it does not belong to."""

import json
import os
import shutil
import signal
from fractions import Fraction
from types import SimpleNamespace

import psutil
import pytest

import rapkit
from campaign_help import FAULTY, alive, answers, lines, spec, start, stored_runs, wait_until
from rapkit.campaign.execute.packing import pack_solver

posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
QUICK = {"evaluations": 100, "r_lb_trials": False, "jobs": 1}
FLAGS = ["--evaluations=100", "--no-r-lb-trials", "--jobs=1"]


@posix
def test_after_kill_9_mid_line_only_what_is_missing_is_done(tmp_path):
    out, log = tmp_path / "out", tmp_path / "log"
    solver = spec("sample", log=str(log), pause=0.1)
    process = start("compare", "fyffe-191", f"--solver={solver}", "--runs=12", "--out", out, *FLAGS)
    wait_until(lambda: len(lines(out / "runs.jsonl")) >= 3)
    process.kill()
    process.communicate()
    kept = lines(out / "runs.jsonl")[:2]
    (out / "runs.jsonl").write_text("\n".join(lines(out / "runs.jsonl")[:3])[:-40])
    assert len(rapkit.load_results(out).runs) == 2
    log.unlink()

    resumed = rapkit.compare("fyffe-191", solver, runs=12, out=out, **QUICK)
    assert lines(out / "runs.jsonl")[:2] == kept
    assert [run["run"] for run in stored_runs(out)] == list(range(1, 13))
    assert [int(line.split()[1]) for line in lines(log)] == [r.seed for r in resumed.runs[2:]]
    assert len({line.split()[0] for line in lines(log)}) == 1, "one worker does them all"
    for run in resumed.runs:
        alone = rapkit.solve("fyffe-191", spec("sample"), evaluations=100, seed=run.seed)
        assert run.reliability == alone.solution.reliability


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_nothing_outlives_the_command_and_a_cut_run_is_not_stored(tmp_path, stop):
    out, log = tmp_path / "out", tmp_path / "log"
    solvers = ["--solver=brb", f"--solver={spec('hangs_in_native_code', log=str(log))}"]
    process = start("compare", "fyffe-191", *solvers, "--out", out, *FLAGS, process_group=0)
    try:
        wait_until(lambda: lines(log) and lines(out / "runs.jsonl"))
        family = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        with pytest.raises(rapkit.InputError, match="in use by another comparison"):
            rapkit.compare("fyffe-191", "brb", out=out, **QUICK)
    finally:
        os.killpg(process.pid, getattr(signal, stop))
        errors = process.communicate()[1]
    assert set(map(int, lines(log)[0].split())) <= set(family)
    wait_until(lambda: not any(map(alive, family)), seconds=20)
    assert [run["solver"] for run in stored_runs(out)] == ["brb"]
    if stop == "SIGINT":
        assert process.returncode == 130
        assert "same command carries on" in errors
        assert "Traceback" not in errors


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    shutil.copy(FAULTY, folder / "mine.py")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        rapkit.compare("fyffe-191", "mine.py:sample", runs=2, out="out", **QUICK)
    return folder


@pytest.fixture
def out(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "copy"))
    return tmp_path / "copy" / "out"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.json*")}


def test_more_solvers_and_runs_add_only_the_new_work(out):
    before, old = lines(out / "runs.jsonl"), answers(rapkit.load_results(out))
    more = rapkit.compare("fyffe-191", ["brb", "mine.py:sample"], runs=3, out=out, **QUICK)
    assert lines(out / "runs.jsonl")[:2] == before
    assert len(stored_runs(out)) == len(more.runs) == 6
    assert old.items() <= answers(more).items()
    stored = contents(out)
    assert len(rapkit.compare("fyffe-191", "brb", runs=2, out=out, **QUICK).runs) == 2
    assert contents(out) == stored


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evaluations": 101}, "--evaluations 100"),
        ({"time_limit": 5}, "--time-limit none"),
        ({"seed": 1}, "--seed 0"),
        ({"problems": rapkit.load("fyffe-191", limits={"cost": 129})}, "problem 'fyffe-191' has"),
        ({}, "solver 'mine.py:sample' has changed"),
    ],
)
def test_a_change_is_refused_before_anything_is_written(out, change, message):
    if not change:
        (out.parent / "mine.py").write_text(FAULTY.read_text().replace("(50)", "(51)"))
    before = contents(out)
    arguments = {"problems": ["fyffe-190", "fyffe-191"], "solvers": "mine.py:sample", **QUICK}
    with pytest.raises(rapkit.InputError, match=f"{message}.*another folder"):
        rapkit.compare(**arguments | change, out=out)
    assert contents(out) == before


def test_a_module_beside_the_plugin_is_part_of_it(tmp_path):
    (tmp_path / "plugin.py").write_text("from moves import step")
    marks = set()
    for text in ("step = 1", "step = 2", "step = 1"):
        (tmp_path / "moves.py").write_text(text)
        marks.add(pack_solver(f"{tmp_path}/plugin.py:f").fingerprint)
    assert len(marks) == 2


def test_a_function_is_known_by_its_code_and_what_it_uses():
    def mark(source, cell):
        names = {"__name__": "__main__"}
        exec(compile(source, cell, "exec"), names)
        return pack_solver(names["f"]).fingerprint

    source = "N = 1\ndef g(): return N + 2\ndef f(p, r, k=3): return [g() for _ in {'a', 'b'}]"
    assert mark(source, "cell 1") == mark(f"\n# moved\n{source}", "cell 2")
    edits = [source, *(source.replace(digit, "9") for digit in "123")]
    assert len({mark(edit, "cell 1") for edit in edits}) == 4


def test_a_function_is_known_by_the_library_objects_it_holds():
    def marks():
        held = [
            SimpleNamespace(n=1),
            SimpleNamespace(n=2),
            Fraction(1, 2),
            Fraction(1, 3),
            min,
            max,
        ]
        held += problems
        return [pack_solver(lambda p, run, value=value: value).fingerprint for value in held]

    problems = [rapkit.load("fyffe-159"), rapkit.load("fyffe-191")]
    before = marks()
    assert len(set(before)) == 8
    rapkit.solve(problems[0])
    assert marks() == before


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("runs.jsonl", lambda text: f"oops\n{text}", "line 1: it is damaged"),
        ("runs.jsonl", lambda text: text.replace('"format":1', '"format":2'), "Upgrade rapkit"),
        ("campaign.json", lambda text: text[:50], "damaged"),
        ("campaign.json", lambda text: json.dumps({"format": 2}), "Upgrade rapkit"),
    ],
)
def test_a_damaged_or_newer_store_is_named(out, file, damage, message):
    (out / file).write_text(damage((out / file).read_text()))
    with pytest.raises(rapkit.InputError, match=message):
        rapkit.load_results(out)


def test_a_folder_without_results_is_named(tmp_path):
    with pytest.raises(rapkit.InputError, match="holds no results"):
        rapkit.load_results(tmp_path)
