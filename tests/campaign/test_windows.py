"""The branches for Windows that can be forced on any system."""

import json
import os
import shutil
from pathlib import Path

import rapkit
from rapkit.campaign.execute.scratch import Scratch
from rapkit.solvers import processes


def test_a_command_keeps_its_backslashes(monkeypatch):
    monkeypatch.setattr(processes, "WINDOWS", True)
    words = [r"C:\Program Files\R\Rscript.exe", r"..\search.R", "#1"]
    line = processes.command_line(words)
    assert line == r'"C:\Program Files\R\Rscript.exe" ..\search.R #1'
    assert processes.command_words(line) == words


def test_a_crash_is_told_from_an_exit():
    assert processes.ending(3221225477) == "its process crashed with status 0xC0000005"
    assert processes.ending(3).endswith("exit status 3")


def test_results_hold_no_file_of_their_folder_open(monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "WINDOWS", True)
    folder = shutil.copytree(Path(__file__).parent / "store/released/stored", tmp_path / "stored")
    results = rapkit.load_results(folder)
    (folder / "runs.jsonl").write_bytes(b"")
    shutil.rmtree(folder)
    assert [run.run for run in results.runs] == [1, 2, 3, 1, 2, 1, 2]


def test_output_written_past_a_truncation_has_no_zeros(tmp_path):
    scratch = Scratch(tmp_path)
    with (tmp_path / "output").open("r+b", buffering=0) as inherited:  # which does not append
        for text in ("first", "second"):
            inherited.write(text.encode())
            assert scratch.take_output() == text
    scratch.close()


def test_a_locale_that_is_not_utf8_fails_no_run_and_loses_no_text(command, tmp_path):
    source = "def f(problem, run):\n    print('\\u6cf5')\n    run.evaluate(run.random_designs(1))"
    (tmp_path / "my.py").write_text(source)
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    settings = {"env": os.environ | legacy | {"PYTHONIOENCODING": "cp1252"}}
    rapkit.save(rapkit.generate(2).replace(name="泵"), tmp_path / "p.json")
    flags = "--solver", "my.py:f", "--runs", 1, "--no-r-lb-trials", "--out", "out"
    done = command("compare", "p.json", *flags, encoding="cp1252", **settings)
    assert (done.returncode, "on \\u6cf5" in done.stdout) == (0, True)
    assert json.loads((tmp_path / "out/runs.jsonl").read_bytes())["output"].split() == ["泵"]
    assert "| 泵 |" in command("tables", "out", encoding="utf-8", **settings).stdout
