"""Doubts come last, qualify the verdict, and travel with every file."""

import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import rapkit
from rapkit.cli.app import app

ODD = "<i>TI $x$_[red]"
PARTS = f"""Subsystem,Model,Reliability,Cost,{ODD}
Sensor,Transmitter,0.9,2,8760
Sensor,Switch,0.8,1,8000
Valve,Ball,0.95,3,4380
"""
PROBLEM = ("parts.csv", "--limit", "cost=9")
SETTLED = ("--column", f"{ODD}=ignore")
COMPARE = ("--solver", "brb", "--runs", "1", "--jobs", "1", "--out", "out")


@pytest.fixture(autouse=True)
def parts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts.csv").write_text(PARTS)


def run(*arguments, status=0):
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == status, done.output
    return done


def text_of(path):
    return Path(path).read_text("utf-8-sig")


@pytest.mark.parametrize(
    ("command", "more", "verdict"),
    [
        ("solve", ("--bom", "bom.csv"), "optimal as read"),
        ("certify", ("03 2",), "optimal as read"),
        ("front", (), "as read"),
        ("verify", ("proof.txt",), "holds as read"),
        ("inspect", (), "1 doubt"),
        ("compare", COMPARE[:-2], "optimal as read"),
    ],
)
def test_every_command_ends_with_the_doubts(command, more, verdict):
    run("solve", *PROBLEM, "--proof", "proof.txt")
    printed = run(command, *PROBLEM, *more).output
    (doubt,) = json.loads(run(command, *PROBLEM, *more, "--json").stdout)["doubts"]
    assert verdict in printed
    assert ODD in doubt["place"]
    assert doubt["flag"] in printed.splitlines()[-1]


def test_a_settled_doubt_leaves_no_trace():
    doubted = json.loads(run("solve", *PROBLEM, "--json").stdout)
    settled = json.loads(run("solve", *PROBLEM, *SETTLED, "--json").stdout)
    assert (doubted["status"], settled["status"], settled["doubts"]) == ("optimal", "optimal", [])
    printed = run("solve", *PROBLEM, *SETTLED, "--bom", "bom.csv").output + text_of("bom.csv")
    assert "doubt" not in printed
    assert "as read" not in printed


def test_an_infeasible_table_is_so_only_as_read():
    printed = run("solve", "parts.csv", "--limit", "cost=1", status=1).output
    assert "infeasible as read" in printed
    assert ODD in printed.splitlines()[-1]


def test_files_and_notebooks_carry_the_doubts():
    run("solve", *PROBLEM, "--bom", "bom.csv", "--plot", "design.svg")
    piped = run("front", *PROBLEM, "--csv", "-", "--plot", "front.svg").stdout
    for text in (text_of("bom.csv"), piped):
        header, *rows = csv.reader(text.splitlines())
        assert {len(row) for row in rows} == {len(header)}
        assert (header[-1], ODD in rows[0][-1]) == ("doubts", True)
    assert all("as read" in text_of(name) for name in ("design.svg", "front.svg"))
    problem = rapkit.load("parts.csv", limits={"cost": 9})
    for result in (rapkit.solve(problem), rapkit.front(problem), rapkit.certify(problem, "03 2")):
        page = result._repr_html_()
        assert "as read" in page
        assert "<i>" not in page
        assert "&lt;i&gt;TI" in page.rpartition("</table>")[2]


def test_stored_results_keep_the_doubts_as_text():
    run("compare", *PROBLEM, *COMPARE)
    Path("parts.csv").unlink()
    assert ODD in run("report", "out").output.splitlines()[-1]
    run("tables", "out")
    forms = {".html": "&lt;i&gt;TI", ".tex": r"TI \$x\$\_", ".md": r"\<i\>TI", ".csv": ODD}
    for name in ("report.html", "summary.*", "by-problem.csv", "tables/*"):
        paths = list(Path("out").glob(name))
        assert paths
        assert [path for path in paths if forms[path.suffix] not in text_of(path)] == []
    assert ODD not in text_of("out/report.html")


@pytest.mark.parametrize("name", ["saved.toml", "saved.json"])
def test_a_saved_problem_solves_to_the_same_answer(name):
    flags = (*PROBLEM, "--target", "0.95", "--minimize", "cost", "--max-components", "2")
    run("inspect", *flags, "--save", name)
    read, saved = (json.loads(run("solve", *given, "--json").stdout) for given in (flags, [name]))
    for key in ("counts", "reliability", "usage", "limits", "target"):
        assert read[key] == saved[key]
    assert text_of(name).startswith("# 1 doubt") == name.endswith(".toml")


@pytest.mark.parametrize("name", ["saved.txt", "parts.csv", "nowhere/saved.toml"])
def test_a_place_that_cannot_hold_the_problem_is_refused_first(name):
    done = run("inspect", *PROBLEM, "--save", name, status=2)
    assert (done.stdout, text_of("parts.csv")) == ("", PARTS)
    assert name in done.stderr
