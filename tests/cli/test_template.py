"""Each layout of `rapkit template` solves as it is written."""

import json
import shlex
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from rapkit.cli.app import app


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, arguments)


def solved(*arguments):
    done = run(*arguments, "--json")
    assert done.exit_code == 0, done.output
    assert "Warning" not in done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("layout", "keys"), [("design", set()), ("upgrade", {"added"}), ("spares", {"added", "spares"})]
)
def test_the_printed_command_solves_either_format_alike(layout, keys):
    answers = []
    for name in ("my list.xlsx", "my list.csv"):
        told = run("template", name, "--layout", layout).stderr
        command = shlex.split(told.partition("run: rapkit")[2])
        assert (command == ["solve", name]) == name.endswith(".xlsx")
        answer = solved(*command)
        assert (answer["status"], answer["doubts"]) == ("optimal", [])
        assert answer.keys() & {"added", "spares"} == keys
        answers.append([answer[key] for key in ("counts", "reliability", "limits")])
    assert answers[0] == answers[1]


@pytest.mark.parametrize("layout", ["design", "upgrade", "spares"])
def test_the_empty_settings_can_be_filled_in(layout):
    run("template", "t.xlsx", "--layout", layout)
    book = openpyxl.load_workbook("t.xlsx")
    values = {"Target": 0.8, "Minimize": "cost", "Measure": "reliability"}
    for setting, value, _ in book["Settings"]:
        value.value = values.get(setting.value, value.value)
    book.save("t.xlsx")
    answer = solved("solve", "t.xlsx")
    assert (answer["target"], answer["minimize"], answer["doubts"]) == (0.8, "cost", [])


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [(["t.ods"], ".xlsx or .csv"), (["t.csv", "--layout", "spare"], "spares")],
)
def test_a_wrong_name_writes_nothing(arguments, cure):
    done = run("template", *arguments)
    assert (done.exit_code, list(Path().iterdir())) == (2, [])
    assert cure in done.stderr
