"""What is not understood is a doubt, with a flag that settles it. What is ordinary is none."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from rapkit import InputError, load, save
from rapkit.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.errors.RapkitWarning")


def beside(title, *cells, kinds="Part"):
    rows = ("a,x,9000,4", "a,y,7000,3", "b,z,8000,2")
    lines = (f"{row},{cell}" for row, cell in zip(rows, cells, strict=True))
    return " | ".join([f"Stage,{kinds},MTBF (h),Cost,{title}", *lines])


def kit(title, *cells):
    return f"Part,Qty,MTBF (h),Cost,{title} | Fan,2,9000,4,{cells[0]} | Pump,3,7000,3,{cells[1]}"


@pytest.fixture
def doubts(tmp_path):
    def doubts(table, *flags):
        (path := tmp_path / "p.csv").write_text(table.replace(" | ", "\n"), "utf-8")
        line = ["inspect", str(path), "--json", "--limit=cost=90", "--mission-time=1000h", *flags]
        done = CliRunner().invoke(app, line)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)["doubts"]

    return doubts


HOW_MANY_MUST_WORK = [
    *("2 pumps must run", "2 of 3 pumps must run", "two fans required", "Both must work"),
    *("3 feed pumps have to be running", "needs 2", "min. 2 running", "at least two pumps online"),
]
DOUBTED = [
    ("column 'Environment factor'", beside("Environment factor", 4, 2, 1), ""),
    ("column 'Test interval (h)'", beside("Test interval (h)", 100, 200, 100), ""),
    ("column 'Xyz'", beside("Xyz", 2, 2, 1), ""),
    ("column 'Xyz'", beside("Xyz", 250, "", 17.5), ""),
    ("column 'Xyz $k'", beside("Xyz $k", "yes", "no", "no"), ""),
    ("column 'No. of starts'", beside("No. of starts", 3, 9, 4), ""),
    ("column 'Qty'", beside("Qty", 1, 1, 1), ""),
    ("column 'Site kW'", beside("Site kW", 400, 400, 90), ""),
    ("column 'MOQ'", beside("MOQ", 10, 1, 5), ""),
    ("column 'Burn (h/day)'", beside("Burn (h/day)", 6, 6, 12), ""),
    ("column 'Widgets needed'", beside("Widgets needed", 2, 2, 1), ""),
    ("column 'In service'", beside("In service", 2, 0, 1), ""),
    ("column 'On hand'", beside("On hand", 2, 0, 1), ""),
    ("column 'Existing?'", beside("Existing?", "yes", "no", "no"), ""),
    ("column 'Status'", beside("Status", "existing", "new", "new"), ""),
    ("column 'Mirror'", beside("Mirror", "gold", "silver", "gold"), ""),
    ("column 'Notes'", beside("Notes", "", "", "same as a"), ""),
    ("column 'Notes'", beside("Notes", "only 2 left", "", ""), ""),
    *(("column 'Notes'", beside("Notes", note, "", ""), "") for note in HOW_MANY_MUST_WORK),
    ("column 'Stage'", "Stage,R,Cost | Pumps (2 pumps must run),0.9,1", ""),
    ("row 1", "Two fans are required | " + beside("Year", 2001, 2002, 2003), ""),
    ("column 'Cost'", "Stage,Installed,MTBF (h),Cost | a,2,9000,0", ""),
    ("column 'Spurious MTBF (h)'", "Stage,Spurious MTBF (h),Cost | a,9000,1", ""),
    ("column 'Assembly'", "Assembly,Part,MTBF (h),Cost | a,Pump,900,1 | a,Valve,800,1", ""),
    ("row 1", "Both trains must be identical | " + beside("Year", 2001, 2002, 2003), ""),
    ("row 1", "Mass limit: 20 kg | " + beside("Mass (kg)", 1, 2, 3), ""),
    ("row 1", "Fleet of 12 | " + kit("Mass", 1, 2), "--spares"),
    ("row 4", kit("Mass", 1, 2) + " | Bracket,2,,1,1", "--spares"),
    ("column 'In stock'", kit("In stock", 1, 0), "--spares"),
    ("column 'Spares on hand'", kit("Spares on hand", 1, 0), "--spares"),
    ("column 'Min running'", kit("Min running", 1, 3), "--spares"),
    ("column 'Remarks'", kit("Remarks", "", "2oo3"), "--spares"),
    ("column 'Status'", kit("Status", "obsolete", "active"), "--spares"),
    ("column 'Status'", kit("Status", "obsolete", "active"), "--rows=needed"),
    ("column 'Total mass'", kit("Total mass", 5, 6), "--spares"),
    ("column 'Spare unit'", kit("Spare unit", "Motor", "Cartridge"), "--spares"),
    ("column 'Order qty'", kit("Mass", 1, 2).replace("Qty", "Order qty"), "--spares"),
    ("column 'Level'", kit("Level", 1, 2), "--rows=needed"),
    ("column 'Item no.'", kit("Item no.", "1", "1.1"), "--rows=needed"),
    ("column 'Määrä'", kit("Mass", 1, 2).replace("Qty", "Määrä"), "--spares"),
    ("column 'Fitted'", kit("Mass", 1, 2).replace("Qty", "Fitted"), "--rows=needed"),
]


@pytest.mark.parametrize(("place", "table", "flags"), DOUBTED)
def test_a_doubt_is_raised_and_its_flag_settles_it(doubts, place, table, flags):
    (doubt,) = doubts(table, *flags.split())
    assert doubt["place"] == place
    assert "$" not in doubt["flag"]
    assert doubts(table, *flags.split(), *shlex.split(doubt["flag"]), "--strict") == []


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Item no.", (10, 20, 30)),
        ("No.", (1, 2, 1)),
        ("Part number", (88123, 10456, 77001)),
        ("ID", (17, 12, 19)),
        ("Year", (2019, 1998, 2021)),
        ("Year installed", (2019, "", 2021)),
        ("Installed", (2019, 2003, 2021)),
        ("Unit price (EUR)", (5, 5, 2)),
        ("Floor area (m2)", (5, 5, 2)),
        ("Upmass (kg)", (5, 5, 2)),
        ("Lead time (weeks)", (6, 6, 2)),
        ("Motor kW", (11, 15, 7.5)),
        ("ITEMNUM", (100234, 100871, 200122)),
        ("Supply (V)", (24, 230, 24)),
        ("Design life (years)", (20, 25, 20)),
        ("Duty cycle", (0.5, 0.5, 1)),
        ("Supplier", ("A", "B", "C")),
        ("Notes", ("quiet", "", "needs a crane")),
        ("Notes", ("1 pump must run", "6 weeks needed to ship", "requires 24 V")),
    ],
)
def test_an_ordinary_column_raises_none(doubts, title, cells):
    assert doubts(beside(title, *cells)) == []


def test_a_rule_in_a_name_that_is_followed_raises_none(doubts):
    assert doubts("Stage,R,Cost | Pumps (2 units must run),0.9,1") == []


def test_a_limit_names_a_column(doubts):
    assert doubts(beside("Xyz", 2, 2, 1), "--limit=xyz=20") == []
    assert doubts(beside("Xyz", 25, 12, 31) + " | Limit,,,90,200") == []


def test_columns_with_one_title_are_settled_by_number(doubts):
    table = beside("Xyz no.,Xyz no.", "3,5", "9,2", "4,4")
    flags = [doubt["flag"] for doubt in doubts(table)]
    assert flags == ['--column "5=ignore"', '--column "6=ignore"']


def test_strict_refuses_with_each_doubt_and_its_flag(read):
    with pytest.raises(InputError, match=r'(?s)--strict refuses 1 doubt.*--column "Xyz=ignore"'):
        read(beside("Xyz", 2, 2, 1), mission_time=10, strict=True)


def test_only_a_table_has_doubts(read, tmp_path):
    problem = read("Stage,R | a,0.9")
    save(problem, tmp_path / "p.toml")
    assert problem.doubts == ()
    assert load(tmp_path / "p.toml", strict=True).doubts is None
    assert load("fyffe-191", strict=True).doubts is None


def test_a_skipped_row_leaves_its_subsystem_behind(read):
    problem = read("Stage,Part,R | a,x,0.9 | b,y,TBD | ,z,0.8", skip_rows=[3])
    assert [(s.name, len(s.components)) for s in problem.subsystems] == [("a", 1), ("b", 1)]
    with pytest.raises(InputError, match="--skip-row: row 9 is empty"):
        read("Stage,R | a,0.9", skip_rows=[9])
