"""Parts lists as engineers keep them, through the command line."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import rapkit
from rapkit.cli.app import app

LISTS = Path(__file__).with_name("lists")
CASES = json.loads((LISTS / "cases.json").read_text("utf-8"))
DOUBTED = {"trip_loop.csv", "planned_outage.csv", "vtol_avionics.xlsx", "baggage_hall.xlsx"}
DOUBTED |= {"prepress.csv", "core_banking.xlsx", "rad_monitors.csv", "sprinkler_house.xlsx"}
DOUBTED |= {"studio_lamps_duty.xlsx", "quarry_crushers.xlsx", "crac_cooling.xlsx", "lab_daq.tsv"}


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


@pytest.fixture
def loaded(monkeypatch):
    """The problems that a command has loaded."""
    problems, load = [], rapkit.load
    monkeypatch.setattr(
        rapkit, "load", lambda *a, **k: problems.append(load(*a, **k)) or problems[-1]
    )
    return problems


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_right_answer_or_a_refusal(case, loaded):
    done = run("inspect", LISTS / case["file"], *case["flags"])
    if "refusal" in case:
        assert done.exit_code == 2
        assert case["refusal"] in done.stderr
    elif "doubt" in case:
        assert [doubt.place for doubt in loaded[0].doubts] == [f"column {case['doubt']!r}"]
    else:
        assert done.exit_code == 0, done.output
        found = rapkit.solve(loaded[0]).solution.reliability
        assert found == pytest.approx(case["reliability"], abs=1e-9)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_typing_the_flags_of_its_doubts_settles_them(case, loaded):
    run("inspect", LISTS / case["file"], *case["flags"])
    doubts = loaded[0].doubts if loaded else ()
    assert bool(doubts) == (case["file"] in DOUBTED)
    if doubts:
        flags = [word for doubt in doubts for word in shlex.split(doubt.flag)]
        assert run("inspect", LISTS / case["file"], *case["flags"], "--strict").exit_code == 2
        assert (
            run("inspect", LISTS / case["file"], *case["flags"], *flags, "--strict").exit_code == 0
        )


def test_inspect_shows_roles_conversions_and_rules():
    shown = run("inspect", LISTS / "mission_years_fit.csv", "--limit", "mass=1200 g").stdout
    for text in ("failure_rate", "years x 8760 gives h", "131,400 h", "mass 1.2 kg"):
        assert text in shown
    shown = run("inspect", LISTS / "min_operating.csv").stdout
    assert "2 must work, at most 8, types may mix" in shown
    assert "Row 5 is left out as a sum" in run("inspect", LISTS / "summary_row.csv").stdout


def test_inspect_shows_how_far_it_got():
    done = run("inspect", LISTS / "bill_of_materials.csv", "--json")
    document = json.loads(done.stdout)
    roles = {column["header"]: column["role"] for column in document["columns"]}
    assert (done.exit_code, roles["Assembly"], roles["Qty"]) == (2, "subsystem", "quantity")
    assert "--spares" in document["error"]
    assert "--rows needed" in document["error"]


def test_inspect_shows_schemes_and_chosen_reliabilities():
    document = json.loads(run("inspect", "rrap-bridge", "--json").stdout)
    assert document["subsystems"][0]["components"][0]["reliability"] == {
        "min": 0.5,
        "max": 0.999999,
    }
    done = run("inspect", LISTS / "standby_column.csv", "--mission-time", "1000", "--json")
    assert json.loads(done.stdout)["subsystems"][0]["rule"].startswith("cold standby")


def test_inspect_keeps_80_nested_subsystems_to_a_page(tmp_path):
    rows = [f"s{i},g{i // 8} / {'AB'[i % 2]},0.9" for i in range(80)]
    (tmp_path / "p.csv").write_text("\n".join(["Subsystem,Train,Reliability", *rows]))
    lines = run("inspect", tmp_path / "p.csv").stdout.splitlines()
    assert len(lines) < 70
    assert "    train B (series): s73, s75, s77, s79" in lines


@pytest.mark.filterwarnings("error")
def test_the_template_solves_as_it_is_and_is_not_overwritten(tmp_path):
    path = tmp_path / "parts.xlsx"
    assert run("template", path).exit_code == 0
    problem = rapkit.load(path)
    assert (problem.mission_time, problem.limits) == (8760, {"cost": 16000, "weight": 600})
    assert rapkit.solve(problem).status == "optimal"
    path.write_bytes(b"filled in")
    assert (run("template", path).exit_code, path.read_bytes()) == (2, b"filled in")


def test_every_column_of_the_template_is_read(tmp_path):
    import openpyxl

    run("template", path := tmp_path / "parts.xlsx")
    book = openpyxl.load_workbook(path)
    sheet = book.active
    assert sum(rule.type == "list" for rule in sheet.data_validations.dataValidation) == 5
    for cell in sheet[5][2:]:
        sheet.cell(7, cell.column).value = {"Mixing": "no", "Redundancy": "warm"}.get(cell.value, 1)
    book.save(path)
    roles = [c["role"] for c in json.loads(run("inspect", path, "--json").stdout)["columns"]]
    assert roles[5:25] == [
        *("resource", "resource", "stock", "required", "min_components", "max_components"),
        *("mixing", "redundancy", "switch", "demand", "repair_crews", "train", "trains_required"),
        *("capacity", "mttr", "weibull_shape", "weibull_scale", "duty", "dormant_failure_rate"),
        "beta",
    ]
