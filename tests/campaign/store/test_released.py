"""Folders written by rapkit 0.1.0.

`stored` has `./my.py:f` and `my.py:f`, and runs that failed. `baselines` has every bundled plugin.
"""

import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import rapkit
import rapkit_sso
from campaign_help import answers, lines, stored_runs
from rapkit.campaign.execute.fingerprints import SAME_BEHAVIOUR, of_package
from rapkit.campaign.store.manifest import Manifest

SETTINGS = {"evaluations": 60, "jobs": 1, "out": "stored"}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("released"), tmp_path / "copy"))
    return Path("stored")


def test_it_opens_with_both_spellings_as_one_solver_and_reports(stored):
    results = rapkit.load_results(stored)
    assert [(row.solver, row.runs) for row in results.summary] == [
        ("./my.py:f", 3),
        ("licensed.py:f", 2),
        ("brb", 2),
    ]
    for run, line in zip(results.runs[:2], stored_runs(stored)[0:4:3], strict=True):
        assert line.items() <= ({"format": 1} | run.to_dict()).items()
    assert [trial.solver for trial in results.r_lb] == [None, "./my.py:f"]
    assert "the licence server is down" in rapkit.report(stored).read_text("utf-8")


def test_it_resumes_and_only_the_errors_are_tried_again(stored, monkeypatch):
    before = lines(stored / "runs.jsonl")
    monkeypatch.setenv("LICENCE_SERVER", "up")
    solvers = [f"{Path('my.py').resolve()}:f", "my.py:f", "licensed.py:f", "brb"]
    with pytest.warns(rapkit.RapkitWarning) as warned:
        results = rapkit.compare("small.toml", solvers, runs=4, **SETTINGS)
    said = " ".join(str(warning.message) for warning in warned)
    assert "trying again 2 stored runs that ended in an error" in said
    assert "'my.py:f' is given twice" in said
    assert lines(stored / "runs.jsonl")[: len(before)] == before
    added = [(run["solver"], run["run"]) for run in stored_runs(stored)[len(before) :]]
    assert sorted(added) == [
        ("./my.py:f", 4),
        *(("brb", number) for number in (3, 4)),
        *(("licensed.py:f", number) for number in (1, 2, 3, 4)),
    ]
    assert [(row.solver, row.runs) for row in results.summary] == [
        (solver, 4) for solver in (solvers[0], *solvers[2:])
    ]
    assert all(run.finished for run in rapkit.load_results(stored).runs)
    assert results.runs[3].seed == stored_runs(stored)[0]["seed"] + 3


def test_a_change_under_another_spelling_is_refused_but_a_label_is_new(stored):
    Path("licensed.py").write_text("def f(problem, run): pass")
    with pytest.raises(rapkit.InputError, match=r"'licensed.py:f' has changed.*LABEL=SPEC"):
        rapkit.compare("small.toml", "./licensed.py:f", **SETTINGS)
    results = rapkit.compare("small.toml", "second = licensed.py:f", runs=1, **SETTINGS)
    assert [(run.solver, run.verdict) for run in results.runs] == [("second", "no-answer")]


def test_an_earlier_release_of_a_baseline_is_shown_but_not_mixed(stored):
    rapkit.compare("small.toml", "sso", runs=1, r_lb_trials=False, **SETTINGS)
    manifest = Manifest.read(stored)
    manifest.solvers["sso"] = replace(manifest.solvers["sso"], fingerprint="0", spec="")
    manifest.write(stored)
    with pytest.warns(rapkit.RapkitWarning, match="another release"):
        rapkit.compare("small.toml", "sso", runs=1, r_lb_trials=False, **SETTINGS)
    with pytest.raises(rapkit.InputError, match="'sso' has changed"):
        rapkit.compare("small.toml", "sso", runs=2, **SETTINGS)


def test_the_baselines_repeat_their_stored_runs_and_so_resume(stored):
    """After an edit to a plugin, update `SAME_BEHAVIOUR` only if the first half still passes."""
    released = rapkit.load_results("baselines")
    plan = list(released.references), list(released.solvers)
    settings = {"evaluations": 600, "jobs": 1, "r_lb_trials": False}
    before, now = answers(released), answers(rapkit.compare(*plan, runs=1, **settings))
    for key, (seed, verdict, counts, gap, evaluations, _) in before.items():
        assert now[key][:4] == (seed, verdict, counts, pytest.approx(gap, abs=1e-7)), key
        assert key[1] in released.exact or now[key][4] == evaluations, key

    with warnings.catch_warnings(action="error", category=rapkit.RapkitWarning):
        resumed = rapkit.compare(*plan, runs=2, out="baselines", **settings)
    assert len(resumed.runs) == len(stored_runs(Path("baselines"))) == 2 * len(before)


def test_any_other_edit_to_a_package_changes_its_fingerprint(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(rapkit_sso.__file__).parent, tmp_path / "sso") / "__init__.py"
    monkeypatch.setattr(rapkit_sso, "__file__", str(copy))
    assert of_package("rapkit_sso") in SAME_BEHAVIOUR.values()
    copy.write_bytes(copy.read_bytes().replace(b"cg: float = 0.2", b"cg: float = 0.3"))
    assert of_package("rapkit_sso") not in SAME_BEHAVIOUR.values()
