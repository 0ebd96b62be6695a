"""A Reading is a plain value: it can be saved, changed and followed."""

import dataclasses
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import rapkit
from rapkit import Component, InputError, Problem, Subsystem, load
from rapkit.cli.app import app
from rapkit.formats.sheets import reader
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.reading.decisions import Reading

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.errors.RapkitWarning")

LISTS = Path(__file__).parents[1] / "lists"
CASES = json.loads((LISTS / "cases.json").read_text("utf-8"))
TABLE = (
    "Stage,Part,MTBF (h),Max,Cost,Notes | a,x,4000,2,10,new | ,y,9000,,30,used | b,z,500,3,5,old"
)


@pytest.fixture
def guessed(tmp_path):
    """Write a table, and give its path and the reading that is guessed for it."""

    def guessed(text, **options):
        path, log = tmp_path / "p.csv", ReadingLog()
        path.write_text(text.replace(" | ", "\n"), "utf-8")
        load(path, reading=log, **options)
        return path, log.reading

    return guessed


def outcome(source, **options):
    try:
        return load(source, **options)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_saved_reading_gives_the_same_outcome_without_guessing(case, monkeypatch):
    options, path = {}, LISTS / case["file"]
    monkeypatch.setattr(rapkit, "load", lambda _, **given: options.update(given))
    CliRunner().invoke(app, ["inspect", str(path), *case["flags"]])  # to turn flags into options
    first, again = options.pop("reading"), ReadingLog()
    expected = outcome(path, reading=first, **options)
    assert isinstance(expected, str) == ("refusal" in case)

    again.given = Reading.from_json(first.reading.to_json())
    assert again.given == first.reading
    assert hash(again.given) == hash(first.reading)
    monkeypatch.delattr(reader, "guess")
    options |= {"columns": None, "decimal": None, "encoding": None, "sheet": None}
    assert outcome(path, reading=again, **options) == expected
    assert again.to_dict() == first.to_dict()


@pytest.mark.parametrize(
    "table",
    [
        "Stage,R of type 1,Cost of type 1,R of type 2,Cost of type 2 | a,0.9,1,0.8,2 | b,0.7,3,,",
        "Stage,a,b | Part,x,y | Reliability,0.9,0.8 | Source: vendor",
        "Part,R,Cost | Pumps | x,0.9,1 | y,0.8,2 | Valves | z,0.7,3",
        "Stage,R,Mass,Unit | a,0.9,2,kg | b,0.8,300,g | Limit,,9 kg,",
        "Stage,Part,R,k,Status | a,x,0.99,2,Withdrawn | ,y,0.9,,Active",
        "Mission time: 2 years | Stage,MTBF (h) | a,35040 | Total,35040",
    ],
)
def test_each_shape_is_saved(guessed, table):
    path, reading = guessed(table)
    assert load(path, reading=Reading.from_json(reading.to_json())) == load(path)


def test_it_holds_each_role_unit_and_reason(guessed):
    _, reading = guessed(TABLE + " | Total,,,,45,", mission_time=100, columns={"Max": "required"})
    assert [(c.title, c.role, c.unit, c.basis) for c in reading.columns[2:5]] == [
        ("MTBF (h)", "mtbf", "h", "named"),
        ("Max", "required", "", "stated"),
        ("Cost", "resource", "", "inferred"),
    ]
    assert [(out.row[0], out.reason) for out in reading.left_out] == [(5, "a sum")]
    with pytest.raises(dataclasses.FrozenInstanceError):
        reading.columns[0].role = "ignore"


def expected(names="xyz", hours=1, rule="max_components", parts="xyz"):
    figures = zip("xyz", names, (4000, 9000, 500), (10, 30, 5), strict=True)
    made = {
        part: Component(name, mtbf=life * hours, uses={"cost": cost})
        for part, name, life, cost in figures
        if part in parts
    }
    last = made.pop("z")
    subsystems = [Subsystem("a", made.values(), **{rule: 2}), Subsystem("b", [last], **{rule: 3})]
    return Problem(subsystems, mission_time=100, name="p")


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda reading: reading, expected()),
        (lambda reading: reading.with_column("Max", "required"), expected(rule="required")),
        (lambda reading: reading.with_column("MTBF", "mtbf (days)"), expected(hours=24)),
        (lambda r: r.with_column("Notes", "component"), expected(names=("new", "used", "old"))),
        (lambda reading: reading.without_row(2), expected(parts="yz")),
    ],
)
def test_a_changed_reading_builds_the_changed_problem(guessed, change, problem):
    path, reading = guessed(TABLE, mission_time=100)
    before = reading.to_json()
    assert load(path, reading=change(reading), mission_time=100) == problem
    assert reading.to_json() == before


def test_a_column_can_become_a_resource_with_a_unit(guessed):
    path, reading = guessed("Stage,R,Max | a,0.9,2")
    changed = reading.with_column("Max", "resource (kg)")
    assert load(path, reading=changed, limits={"max": "5000 g"}).limits == {"max": 5}


def test_a_row_that_was_left_out_can_be_put_back(guessed):
    path, reading = guessed("Stage,Part,R,Status | a,x,0.9,Withdrawn | a,y,0.8,Active")
    problem = load(path, reading=dataclasses.replace(reading, left_out=()))
    assert [component.name for component in problem.subsystems[0].components] == ["x", "y"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda reading: reading.with_column("Stage", "ignore"), "no column has the role 'subsys"),
        (lambda reading: reading.with_column("MTBF", "ignore"), "no column has the role 'relia"),
        (lambda reading: reading.with_column("MTBF", "mtbf (cycles)"), "both cycle and h"),
        (lambda reading: reading.with_column("Nots", "ignore"), "Did you mean 'Notes'"),
        (lambda r: r.without_row(2).without_row(3).without_row(4), "there are no subsystems"),
        (lambda _: Reading.from_json('{"columns": [{"position": "1"}]}'), "no saved reading"),
        (lambda _: Reading.from_json('{"colour": 1}'), "no saved reading"),
    ],
)
def test_a_change_that_cannot_be_built_is_refused(guessed, change, message):
    path, reading = guessed(TABLE, mission_time=100)
    with pytest.raises(InputError, match=message):
        load(path, reading=change(reading), mission_time=100)


def test_a_reading_is_for_one_table(guessed):
    path, reading = guessed("Stage,R,Cost | a,0.9,2")
    with pytest.raises(InputError, match="its own columns"):
        load(path, reading=reading, columns={"Cost": "ignore"})
    path.write_text("Stage,Cost,R\na,1,0.9")
    with pytest.raises(InputError, match="the header is not the one"):
        load(path, reading=reading)


def test_a_refused_reading_is_never_built():
    path, log = LISTS / "metro_two_revisions.xlsx", ReadingLog()
    refusal = outcome(path, reading=log)
    assert log.reading.refusal in refusal
    assert outcome(path, reading=log.reading.with_column("3", "ignore")) == refusal
