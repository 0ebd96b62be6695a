"""An upgrade and a kit of spares, as each output shows them."""

import csv
import json
import math
import re
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import rapkit
from rapkit import Component, Problem, Subsystem
from rapkit.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")


def unit(name, reliability, cost, **keys):
    return Component(name, reliability, {"cost": cost}, **keys)


PLANT = Problem(
    [
        Subsystem("pumps", [unit("old", 0.8, 0, installed=1, stock=0), unit("new", 0.9, 10)]),
        Subsystem(
            "diesel",
            [unit("worn", 0.2, 0, installed=2, stock=0), unit("modern", 0.99, 20)],
            redundancy="cold",
        ),
        Subsystem("fan A", [unit("axial", 0.7, 1, installed=1)]),
        Subsystem("fan B", [unit("axial", 0.7, 1, installed=1)], same_as="fan A"),
    ],
    {"cost": 33},
    mission_time=1,
)
TODAY = 0.8 * 0.2 * (1 - math.log(0.2)) * 0.7**2
AFTER = (1 - 0.2 * 0.1) * 0.99 * (1 - 0.3**2) ** 2


def store(parts, **settings):
    """Each part is a name, the number fitted, the mean failures of one unit, and its mass."""
    subsystems = [
        Subsystem(
            name,
            [Component(name, failure_rate=rate, uses={"mass": mass}, installed=fitted)],
            required=fitted,
            redundancy="cold",
        )
        for name, fitted, rate, mass in parts
    ]
    return Problem(subsystems, mission_time=1, max_components=None, **settings)


PARTS = [("valve", 4, 0.1, 2), ("bed", 1, 0.05, 50), ("pump", 2, 0.25, 3)]
KIT = store(PARTS, limits={"mass": 13})


def runs_out(mean, spares):
    return 1 - sum(math.exp(-mean) * mean**n / math.factorial(n) for n in range(spares + 1))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The lines that a command prints for a problem, with single spaces."""
    monkeypatch.chdir(tmp_path)

    def printed(command, problem, *flags, status=0):
        rapkit.save(problem, "p.json")
        done = CliRunner().invoke(app, [command, "p.json", *flags], env={"COLUMNS": "80"})
        assert done.exit_code == status, done.output
        return [" ".join(line.split()) for line in done.stdout.splitlines() if line.strip("─ ")]

    return printed


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("arguments", [["solve"], ["certify", "11 01 2 2"]])
def test_an_upgrade_leads_with_today_after_and_the_change(run, arguments):
    lines = run(arguments[0], PLANT, *arguments[1:])
    assert lines[1].startswith(f"Today reliability {TODAY:.12f}")
    assert lines[2].startswith(f"After reliability {AFTER:.12f}")
    assert lines[4:10] == [
        "buy 1 new pumps 10",
        "take out 2 worn diesel",
        "buy 1 modern diesel 20",
        "buy 1 axial fan A 1",
        "buy 1 axial fan B 1",
        "in all 32",
    ]
    assert "Twins fan A = fan B" in lines


@pytest.mark.parametrize("command", ["solve", "front", "inspect"])
def test_only_a_standby_subsystem_is_said_to_be_replaced_whole(run, command):
    said = [line for line in run(command, PLANT) if "replaced whole" in line]
    assert len(said) == 1
    assert "so diesel can only" in said[0]
    assert "replaced whole" not in " ".join(run(command, KIT))


def test_the_files_of_an_upgrade_hold_what_to_buy(run):
    document = json.loads(run("solve", PLANT, "--json", "--bom", "b.csv", "--plot", "d.svg")[0])
    assert document["added"] == [[0, 1], [-2, 1], [1], [1]]
    assert document["today"]["reliability"] == pytest.approx(TODAY)
    assert [(r["component"], r["count"], r["total cost"]) for r in rows_of("b.csv")] == [
        ("new", "1", "10"),
        ("modern", "1", "20"),
        *[("axial", "1", "1")] * 2,
    ]
    words = {text.strip() for text in ElementTree.parse("d.svg").getroot().itertext()}
    assert {"old", "+ new", "+ modern", "2 taken out", "same as fan A"} <= words
    assert not {"worn", "+ old"} & words
    run("front", PLANT, "--csv", "f.csv")
    first, *_, last = rows_of("f.csv")
    assert (first["buy"], float(first["reliability"])) == ("", pytest.approx(TODAY))
    assert last["take out"] == "2 x worn in diesel"
    assert "take out 2 x worn in diesel" in rapkit.solve(PLANT)._repr_html_()


def test_why_nothing_is_bought(run):
    assert "nothing is worth buying" in run("solve", PLANT, "--limit", "cost=1")[3]
    assert "reaches the target" in run("solve", PLANT, "--target", ".1", "--minimize", "cost")[3]


def test_a_plant_that_cannot_work_today_says_where(run):
    problem = PLANT.replace(subsystems=[*PLANT.subsystems, Subsystem("alarm", [unit("a", 0.9, 1)])])
    assert run("solve", problem)[1] == "Today it cannot work: too little is installed in alarm"


def test_a_blank_sheet_has_no_today(run):
    problem = Problem([Subsystem("s", [unit("a", 0.9, 1)])], {"cost": 2})
    assert not re.search("Today|buy", " ".join(run("solve", problem)))
    assert not {"added", "today", "spares", "doubts"} & rapkit.solve(problem).to_dict().keys()


def test_a_kit_is_sorted_by_the_risk_that_is_left(run):
    risks = {"bed": runs_out(0.05, 0), "valve": runs_out(0.4, 2), "pump": runs_out(0.5, 3)}
    lines = run("solve", KIT, "--bom", "b.csv")
    assert lines[1:9] == [
        f"No spares {math.exp(-0.95):.12f} is the chance that no part runs out",
        f"With the kit {math.prod(1 - q for q in risks.values()):.12f} is the chance that no part "
        "runs out",
        "To buy 5 spares, for 2 of the 3 parts",
        "Use mass 13 of 13",
        "part fitted spares to buy mass risk left",
        f"bed 1 0 {risks['bed']:.2e}",
        f"valve 4 2 4 {risks['valve']:.2e}",
        f"pump 2 3 9 {risks['pump']:.2e}",
    ]
    assert [(r["subsystem"], r["count"]) for r in rows_of("b.csv")] == [
        ("valve", "2"),
        ("pump", "3"),
    ]
    result = rapkit.solve(KIT)
    assert [part["risk"] for part in result.to_dict()["spares"]] == pytest.approx([*risks.values()])
    assert re.search("spares to buy.*bed.*valve.*pump", result._repr_html_())


def test_a_long_kit_is_cut_unless_all_is_asked_for(run):
    problem = store([(f"p{i}", 1, 0.01 * (i + 1), 1) for i in range(100)], limits={"mass": 400})
    brief, whole = run("solve", problem), run("solve", problem, "--all")
    assert len(brief) < 40 < 100 < len(whole)
    assert brief[1:36] == whole[1:36]
    assert "and 70 parts with less risk" in brief[36]


def test_spares_that_only_fill_the_limit_are_named(run):
    filled = store([*PARTS, ("seal", 1, 0.1, 0.05)], limits={"mass": 13.9})
    assert any(line.startswith("The last spares of seal take") for line in run("solve", filled))
    assert "The last spares" not in " ".join(run("solve", KIT))


def test_with_trains_a_part_may_run_out(run):
    lines = run("solve", KIT, "--paths", "valve,bed;valve,pump")
    assert lines[2].startswith("With the kit reliability")


def test_a_count_of_ten_or_more_spares_can_be_typed_plainly():
    assert rapkit.evaluate(KIT, "12 1 30").counts == ((12,), (1,), (30,))
    blank = Problem([Subsystem("s", [unit("a", 0.9, 1)])], {"cost": 50}, max_components=None)
    assert rapkit.evaluate(blank, "counts: 30").counts == ((3,),)
