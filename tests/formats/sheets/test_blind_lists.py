"""Lists written without sight of the reader: none gets a wrong answer without a doubt."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rapkit.cli.app import app

CASES = [
    pytest.param(path.with_name(case["file"]), case, id=case["file"])
    for path in sorted(Path(__file__).with_name("blind").glob("*/cases.json"))
    for case in json.loads(path.read_text("utf-8"))
]
# What the doubt of each list that is still misread must point to.
MISREAD = {
    "mountain_observatory_spares.xlsx": "cold standby",
    "upgrade_klaerwerk.csv": "Bestand=installed",
    "instrument_loop_rates.csv": "has no unit",
    "spares_paper_machine.csv": "has no unit",
}


@pytest.mark.parametrize(("path", "case"), CASES)
def test_the_right_answer_a_doubt_or_a_refusal(path, case):
    done = CliRunner().invoke(app, ["solve", str(path), *case["flags"], "--json"])
    if path.name in MISREAD:
        assert any(MISREAD[path.name] in d["done"] for d in json.loads(done.stdout)["doubts"])
    elif case.get("least") is not None:
        answer = json.loads(done.stdout)
        assert answer["usage"][answer["minimize"]] == pytest.approx(case["least"])
    elif case["reliability"] is None:
        assert (done.exit_code, done.stderr.count("Error:")) == (2, 1)
    else:
        assert json.loads(done.stdout)["reliability"] == pytest.approx(
            case["reliability"], abs=1e-9
        )
