import csv
import json
import os
import signal
import subprocess
import sys

import pytest
import typer.main

import rapkit
from rapkit.cli.app import COMMANDS, app

PARTS = """subsystem,component,reliability,cost
[red]pumps,=SUM(A1),0.9,1.10
[red]pumps,\x1b[2Jbig,0.99,3
阀门,plain,0.8,2
"""


def test_solve_then_certify(command, tmp_path, fyffe_optima):
    solved = command("solve", "fyffe-191", "--json", "--marginals")
    document = json.loads(solved.stdout)
    assert (solved.returncode, document["format"], document["status"]) == (0, 1, "optimal")
    assert document["usage"] == {"cost": 130, "weight": 191}
    assert set(document["stages"][0]) == {"before", "after"}
    assert document["marginals"]["weight"]["gain"] > 0
    (tmp_path / "design.json").write_text(solved.stdout)
    certified = command("certify", "fyffe-191", "design.json", "--json")
    assert (certified.returncode, json.loads(certified.stdout)["verdict"]) == (0, "optimal")
    lesser = command("certify", "fyffe-191", fyffe_optima["fyffe-190"]["design"], "--claimed", ".9")
    assert lesser.returncode == 1
    for phrase in ("suboptimal", "differs from the optimum", ".9 is wrong"):
        assert phrase in lesser.stdout


def test_names_stay_text(command, tmp_path):
    (tmp_path / "parts.csv").write_text(PARTS, encoding="utf-8")
    arguments = ("parts.csv", "--limit", "cost=11.2", "--max-components", 3)
    solved = command("solve", *arguments, "--bom", "bom.csv", encoding="utf-8")
    assert solved.returncode == 0
    for phrase in ("[red]pumps", "=SUM(A1)", "阀门", "sits on the cap", "3 components a subsystem"):
        assert phrase in solved.stdout
    assert "\x1b" not in solved.stdout
    assert "'=SUM(A1)" in (tmp_path / "bom.csv").read_text(encoding="utf-8")
    front = command("front", *arguments, "--csv", "-", encoding="utf-8")
    rows = list(csv.DictReader(front.stdout.splitlines()))
    assert f"{float(rows[-1]['reliability']):.12f}" in solved.stdout


def test_an_infeasible_problem_names_the_limit(command):
    done = command("solve", "fyffe-191", "--limit", "cost=20")
    assert done.returncode == 1
    assert "The cost limit is 20; the least that would do is 34." in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve fyffe-192", "fyffe-1"),
        ("solve fyffe-191 --limit cost", "NAME=VALUE"),
        ("solve fyffe-191 --limit wieght=3", "'weight'"),
        ("solve fyffe-191 --memory-limit lots", "800MB"),
        ("solve fyffe-191 --plot x.bmp", ".svg"),
        ("solve fyffe-191 --bom nowhere/x.csv", "does not exist"),
        ("certify fyffe-191 0030", "14"),
        ("front taboada --resource colour2", "resource"),
        ("generate --subsystems 0", "whole number"),
    ],
)
def test_bad_input_gets_one_message(command, arguments, message):
    done = command(*arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("Error: ")) == (2, "", 1)
    assert message in done.stderr


def test_what_a_solver_prints_stays_out_of_the_json(command, tmp_path):
    source = "import os\ndef f(problem, run):\n    print('a')\n    os.write(1, b'b')\n"
    source += "    import ctypes\n    ctypes.CDLL(None).printf(b'c')\n"
    (tmp_path / "loud.py").write_text(source)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    done = command("solve", "fyffe-191", "--solver", "loud.py:f", "--json", env=buffered)
    assert (done.returncode, json.loads(done.stdout)["status"]) == (1, "unknown")


def test_generate_prints_the_problem(command, tmp_path):
    done = command("generate", "--subsystems", 7, "--decimals", 2, "--seed", 3)
    (tmp_path / "made.toml").write_text(done.stdout)
    assert rapkit.load(tmp_path / "made.toml") == rapkit.generate(7, decimals=2, seed=3)


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_loads_no_solver_library(command, flag):
    done = command(flag, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "ortools", "pymoo", "matplotlib"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_listed_by_the_first_line_of_its_help(name):
    loaded = typer.main.get_command(app).commands[name]
    assert loaded.help.splitlines()[0] == COMMANDS[name]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_own_help_loads_no_compiler(command, name):
    done = command(name, "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in loaded) == (0, True)
    assert not loaded & {"numba", "scipy", "ortools", "pymoo", "matplotlib"}


def test_a_mistyped_command_gets_the_nearest(command):
    assert "Did you mean 'solve'" in command("slove").stderr


def test_ctrl_c_prints_the_best_design_and_exits_130(tmp_path):
    rapkit.save(rapkit.generate(200, resources=8, decimals=2), tmp_path / "hard.json")
    line = [sys.executable, "-m", "rapkit", "solve", tmp_path / "hard.json", "--json"]
    with subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("gap" in progress for progress in process.stderr)
        process.send_signal(signal.SIGINT)
        document = json.load(process.stdout)
    assert (process.returncode, document["status"]) == (130, "feasible")
    assert document["reliability"] < document["upper_bound"] < 1
