"""Conditions from a table or a sheet, and the flags for a cost of failure."""

import openpyxl
import pytest

import rapkit

PARTS = [
    ["Subsystem", "Component", "Availability", "Capacity", "Demand", "Cost (k$)", "Stress (storm)"],
    ["pumps", "small", 0.95, 50, 100, 2, None],
    ["pumps", "sealed", 0.9, 100, 100, 5, 1],
    ["fans", "fan", 0.97, 1, 1, 1, None],
]
DAY = [("day", 0.75, 1, 1), ("storm", 0.25, 0.5, 6)]


def read(tmp_path, text, **flags):
    (tmp_path / "c.csv").write_text(text, "utf-8")
    (tmp_path / "p.csv").write_text(
        "subsystem,component,availability,capacity,demand\na,x,0.9,9,1\n"
    )
    found = rapkit.load(tmp_path / "p.csv", conditions=tmp_path / "c.csv", **flags).conditions
    whole = sum(c.share for c in found)
    return [(c.name, pytest.approx(c.share / whole), c.load, c.stress) for c in found]


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "plant.xlsx")
    return tmp_path / "plant.xlsx"


@pytest.mark.parametrize(
    "text",
    [
        "share,name,load,stress\n0.75,day,,\n0.25,storm,0.5,6",
        "Condition;Hours per year;Load;Stress factor\n"
        "day;6570;100%;1\nstorm;2190;50 %;6x\nTotal;8760;;",
        "Name;Anteil;Last;Stress\nday;0,75;1;1\nstorm;0,25;0,5;6",
        "Site conditions, from the log\n\nScenario,Share (%),Load (% of demand),Stress,Notes\n"
        "day,75,100,1,12\nstorm,25,50,6,\n,100",
        'Weather,Hours,Probability,Load factor,Stress\nday,"6,570",0.75,1.0,1\n'
        'storm,"2,190",0.25,0.5,6\nAll figures are for a normal year',
        "Mode\t% of time\tLoad\tStress\nday\t75%\t-\t-\nstorm\t25%\t50%\t6",
    ],
)
def test_tables_as_people_write_them(text, tmp_path):
    assert read(tmp_path, text) == DAY


@pytest.mark.parametrize("step", ["Hour,", "Hours,", "Timestamp,", ""])
def test_a_series_in_time_has_equal_shares(step, tmp_path):
    stamps = [
        f"2026-01-01 {h:02}:00," if "Time" in step else f"{h + 1}," * bool(step) for h in range(24)
    ]
    rows = read(tmp_path, f"{step}Load\n" + "".join(f"{stamp}0.5\n" for stamp in stamps))
    assert [row[1:] for row in rows] == [(1 / 24, 0.5, 1)] * 24


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hours,load\n10,1\n-5,0.5", "row 3, column 'hours': the share is '-5'"),
        ("hours,load\n0,1\n0,0.5", "shares of all the conditions are 0"),
        ("hours,load\n10,1\n,0.5", "row 3, column 'hours': the share is missing"),
        ("hours,load\n10,high", "row 2, column 'load': 'high' is not a number"),
        ("hours,load\n10,80", "write 80%"),
        ("hours,Load (MW)\n10,2", "the load is in 'mw'"),
        ("hours,Load (%)\n10,0.8", "look like fractions"),
        ("share,load\n55%,1\n45,0.5", "different units"),
        ("share,hours,load\n0.5,10,1\n0.5,30,0.5", "give different shares"),
        ("hours,load,Temperature\n10,1,35", "'Temperature' holds numbers"),
        ("hours,load,Load factor\n10,1,1", "both give the load"),
        ("name,load\nday,1\nnight,0.5", 'Add "Share" or "Hours"'),
        ("hour,load\n4000,1\n4760,0.5", "how long each condition lasts, or when"),
        ("hours,load\n100,1\n4000,0.7\n8760,0.4", "look cumulative"),
        ("hours,load\n", "no condition stands under the header"),
        ("a,b\n1,2", "no row is a header"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, words, tmp_path):
    with pytest.raises(rapkit.InputError, match=r"c\.csv") as error:
        read(tmp_path, text)
    assert words in str(error.value)


@pytest.mark.parametrize("name", ["Conditions", "load"])
def test_a_workbook_needs_no_flag(name, tmp_path):
    conditions = [["Name", "Hours", "Load", "Stress"], ["day", 6570, 1], ["storm", 2190, "50%", 6]]
    settings = [["Minimize", "cost"], ["Downtime cost", "$500 / h"], ["Horizon", "2 years"]]
    path = workbook(tmp_path, **{name: conditions}, Parts=PARTS, Settings=settings)
    problem = rapkit.load(path, strict=True)
    assert [(c.name, c.share / 8760, c.load, c.stress) for c in problem.conditions] == DAY
    assert [dict(c.stress) for c in problem.subsystems[0].components] == [{}, {"storm": 1}]
    assert problem.cost_of_failure == 0.5 * 2 * 8760  # in k$, as the column is
    assert rapkit.load(path, failure_cost="$3M").cost_of_failure == 3000
    assert not rapkit.load(path, conditions="none").conditions


def test_a_sheet_that_is_only_called_load_is_a_doubt(tmp_path):
    parts, other = [row[:-1] for row in PARTS], [["Motor", "Load (kW)", "Volts"], ["M1", 55, 400]]
    path = workbook(tmp_path, Parts=parts, Load=other)
    assert [(d.place, d.flag) for d in rapkit.load(path).doubts] == [
        ("sheet 'Load'", "--conditions none")
    ]
    assert rapkit.load(path, conditions="none").doubts == ()
    assert rapkit.load(workbook(tmp_path, Load=parts, Notes=[["hello"]])).doubts == ()


def test_two_sheets_of_conditions_are_refused(tmp_path):
    rows = [["Hours", "Load"], [1, 1]]
    with pytest.raises(rapkit.InputError, match="both hold conditions"):
        rapkit.load(workbook(tmp_path, Parts=PARTS, Conditions=rows, Load=rows))
