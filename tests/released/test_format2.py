"""What 21b8937 wrote still opens whole, and what it offered is still there.

The files in `format2/` were written by that commit. Never write them again.
"""

import importlib.util
import json
import shutil
from pathlib import Path

import pytest

import rapkit

HERE = Path(__file__).parent
FILES = HERE / "format2"
PROBLEMS = ["plant", "cooling", "chosen"]
RELEASED = json.loads((FILES / "surface.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def surface():
    spec = importlib.util.spec_from_file_location("surface", HERE / "surface.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.surface()


def assert_accepts(now, released, place):
    """Every released call is still valid: same places and defaults, and nothing new required."""
    for name, was in released.items():
        assert name in now, f"{place} lost {name}"
        assert was["position"] in (None, now[name]["position"]), f"{place} moved {name}"
        assert was["default"] in (None, now[name]["default"]), f"{place} changed {name}"
    required = [name for name in now.keys() - released.keys() if now[name]["default"] is None]
    assert set(required) <= {"**"}, f"{place} now requires {required}"


def assert_holds(now, released, place=""):
    """`now` has every key of `released`, at every depth, with the same value."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{place} lost {key}"
            assert_holds(now[key], value, f"{place}.{key}")
    elif isinstance(released, list):
        for index, (item, was) in enumerate(zip(now, released, strict=True)):
            assert_holds(item, was, f"{place}[{index}]")
    else:
        assert now == released, place


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_a_public_name_takes_the_released_arguments(surface, name):
    assert_accepts(surface["arguments"][name], RELEASED["arguments"][name], name)


@pytest.mark.parametrize("name", RELEASED["members"])
def test_a_public_class_has_the_released_members(surface, name):
    for member, arguments in RELEASED["members"][name].items():
        assert member in surface["members"][name]
        if arguments is not None:
            assert_accepts(surface["members"][name][member], arguments, f"{name}.{member}")


def test_each_command_has_the_released_flags(surface):
    assert_holds(surface["flags"], RELEASED["flags"])


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_opens_and_is_written_the_same(tmp_path, name, suffix):
    file = FILES / f"{name}.{suffix}"
    rapkit.save(rapkit.load(file), tmp_path / file.name)
    assert (tmp_path / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_result_keeps_its_keys_and_is_certified(name):
    problem, file = rapkit.load(FILES / f"{name}.toml"), FILES / f"{name}.result.json"
    released, now = json.loads(file.read_text("utf-8")), rapkit.solve(problem).to_dict()
    assert released.keys() <= now.keys()
    assert now["unreliability"] == pytest.approx(released["unreliability"], rel=problem.tolerance)
    assert rapkit.certify(problem, file).verdict == "optimal"


def test_a_proof_is_verified(command):
    assert command("verify", "fyffe-191", FILES / "fyffe-191.proof").returncode == 0
    assert command("verify", "fyffe-190", FILES / "fyffe-191.proof").returncode != 0


def test_the_template_is_read_the_same(command):
    now = json.loads(command("inspect", FILES / "template.xlsx", "--json").stdout)
    assert_holds(now, json.loads((FILES / "template.inspect.json").read_text("utf-8")))


def test_results_open_whole_and_resume(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "copy"))
    lines = Path("stored/runs.jsonl").read_text("utf-8").splitlines()
    runs = {(r.problem, r.solver, r.run): r for r in rapkit.load_results("stored").runs}
    assert len(runs) == len(lines) == 12
    for line in map(json.loads, lines):
        run = runs[line["problem"], line["solver"], line["run"]]
        assert_holds({"format": 1} | json.loads(json.dumps(run.to_dict())), line)
    settings = {"evaluations": 200, "jobs": 1, "out": "stored", "r_lb_trials": False}
    resumed = rapkit.compare(["fyffe-191", "plant.toml"], "my.py:guess", runs=3, **settings)
    assert len(resumed.runs) == 6
    assert len(Path("stored/runs.jsonl").read_text("utf-8").splitlines()) == 14
