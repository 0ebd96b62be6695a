import csv
import json
import os
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest

from rapkit import Component, InputError, Problem, Subsystem, load, save, save_bom
from rapkit.formats import writing
from rapkit.formats.documents.schema import (
    COMPONENT_KEYS,
    PROBLEM_KEYS,
    SUBSYSTEM_KEYS,
    problem_from_document,
)
from rapkit.formats.documents.writer import problem_document
from rapkit.formats.writing import csv_text, write_whole

SCHEMA = json.loads(files("rapkit.formats").joinpath("problem.schema.json").read_bytes())
FULL = Problem(
    [
        Subsystem(
            '泵 "one"\n',
            [
                Component("=SUM(A1)", unreliability="1e-90", uses={"cost": 0.1, "a.b": "1e80"}),
                Component("b", "0.1234567890123456789012", {"cost": 2, "a.b": 1e-7}, stock=0),
            ],
            required=2,
            min_components=3,
            max_components="none",
            mixing=False,
        ),
        Subsystem(
            "[red]x",
            [
                Component("c", mtbf=5e4, uses={"cost": 19.99, "a.b": 0}),
                Component("d", failure_rate=0, uses={"cost": 1, "a.b": 0}),
            ],
        ),
    ],
    {"cost": "100.00000000000000000001"},
    max_components=None,
    min_components=2,
    mission_time=8760,
    edges=[["source", '泵 "one"\n'], ['泵 "one"\n', "[red]x"], ["[red]x", "sink"]],
    target="0.999999999999999999",
    minimize="cost",
)
ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "data" / "released"
PLANT = load(ROOT / "examples" / "water_plant.toml")
CHOSEN = Problem(
    [
        Subsystem(
            "a", [Component("x", {"min": 0.5, "max": 0.99}, formulas={"cost": "n / (1 - r)"})]
        ),
        Subsystem(
            "b",
            [Component("y", uses={"cost": 1}, weibull_shape=2, weibull_scale="3 y", duty=0.5)],
            redundancy=["cold", "active"],
            switch_mission=0.9,
        ),
    ],
    {"cost": 50},
    mission_time="1 year",
    switch=0.99,
    blocks={"parallel": ["a", "b"]},
)
PROBLEMS = [FULL, load("fyffe-191"), load("taboada", paths="1,2;3"), PLANT, CHOSEN]


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize(("name", "problem"), [("full", FULL), ("paths", PROBLEMS[2])])
def test_released_files_open_whole_and_are_written_the_same(tmp_path, name, problem, suffix):
    assert load(RELEASED / f"{name}.{suffix}").replace(name=problem.name) == problem
    save(problem, tmp_path / f"p.{suffix}")
    assert (tmp_path / f"p.{suffix}").read_bytes() == (RELEASED / f"{name}.{suffix}").read_bytes()


def test_the_lowest_format_is_written():
    assert [problem_document(problem)["format"] for problem in PROBLEMS] == [1, 1, 1, 2, 2]
    assert problem_document(FULL.replace(measure="reliability"))["format"] == 1
    for change in ({"limits": {"cost": 9, "components": 9}}, {"redundancy": "cold"}):
        assert problem_document(FULL.replace(**change))["format"] == 2


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_saving_loses_nothing(tmp_path, problem, suffix):
    save(problem, tmp_path / f"p.{suffix}")
    loaded = load(tmp_path / f"p.{suffix}")
    assert loaded == problem
    assert problem_document(loaded) == problem_document(problem)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_documents_survive_plain_json_and_fit_the_schema(problem):
    document = json.loads(json.dumps(problem_document(problem), allow_nan=False))
    jsonschema.validate(document, SCHEMA)
    assert problem_from_document(document) == problem


def test_long_numbers_keep_every_digit():
    document = problem_document(FULL)
    assert document["limits"] == {"cost": "100.00000000000000000001"}
    assert document["subsystems"][0]["components"][0]["unreliability"] == 1e-90


def test_the_schema_has_the_readers_keys():
    assert set(SCHEMA["properties"]) == {*PROBLEM_KEYS, "format", "$schema"}
    assert set(SCHEMA["$defs"]["subsystem"]["properties"]) == set(SUBSYSTEM_KEYS)
    assert set(SCHEMA["$defs"]["component"]["properties"]) == set(COMPONENT_KEYS)


@pytest.mark.parametrize(
    "component",
    [{}, {"reliability": 2}, {"reliability": 1, "mtbf": 1}, {"mtbf": 1, "uses": {"cost": -1}}],
)
def test_the_schema_and_the_reader_refuse_alike(component):
    document = {"mission_time": 1, "subsystems": [{"components": [component]}]}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, SCHEMA)
    with pytest.raises(InputError):
        problem_from_document(document)


def test_bill_of_materials(tmp_path):
    save_bom(FULL, [[3, 0], [3, 0]], tmp_path / "bom.csv")
    rows = list(csv.DictReader((tmp_path / "bom.csv").read_text("utf-8-sig").splitlines()))
    assert [(r["subsystem"], r["component"], r["count"], r["total cost"]) for r in rows] == [
        ('泵 "one" ', "'=SUM(A1)", "3", "0.3"),
        ("[red]x", "c", "3", "59.97"),
    ]
    assert (tmp_path / "bom.csv").read_bytes() == (RELEASED / "bom.csv").read_bytes()


def test_a_bill_of_materials_counts_power_for_running_units_only(tmp_path):
    save_bom(PLANT, [[3, 0], [0, 3], [2], [2, 0], [1]], tmp_path / "bom.csv")
    pumps, filters, *_ = csv.DictReader((tmp_path / "bom.csv").read_text("utf-8-sig").splitlines())
    columns = ("redundancy", "running", "unit power", "total power", "total cost")
    assert [pumps[key] for key in columns] == ["cold", "2", "", "60", "19200"]
    assert [filters[key] for key in columns] == ["active", "3", "5", "15", "31500"]


def test_a_bill_of_materials_takes_chosen_reliabilities_from_any_form_of_design(tmp_path):
    design = {"counts": [[2], [1]], "reliabilities": [[0.75], [None]]}
    for given in (design, "2 1; r = 0.75"):
        save_bom(CHOSEN, given, tmp_path / "bom.csv")
        row, _ = csv.DictReader((tmp_path / "bom.csv").read_text("utf-8-sig").splitlines())
        assert (row["count"], row["reliability"], row["total cost"]) == ("2", "0.75", "8")


def test_windows_waits_for_a_reader_to_let_go(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def busy(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(writing, "WINDOWS", True)
    write_whole(tmp_path / "a.txt", "whole")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


def test_csv_text_disarms_formulas_but_not_numbers():
    cells = ["=1", "+1", "-A1", "@x", "\t=1", "-1.5e-07", -2, None, "a,b"]
    assert csv_text([cells]) == "'=1,'+1,'-A1,'@x,' =1,-1.5e-07,-2,,\"a,b\"\n"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "kept.csv"
    write_whole(path, "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"kept\.csv.*No space left"):
        write_whole(path, b"new")
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["kept.csv"])


def test_a_link_and_its_files_mode_are_kept(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_whole(tmp_path / "link", "new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("name", "message"), [("p.xlsx", ".toml or"), ("no/p.toml", "its folder")])
def test_unwritable_paths(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        save(FULL, tmp_path / name)
