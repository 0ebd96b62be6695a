"""Conditions from a table or a sheet, and the flags for a cost of failure."""

import openpyxl
import pytest

import rapkit

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")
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
        "Name,Hours,Load,Stress\nday,6570,1,1\nstorm,2190,0.5,6\nGrand total,8760,,",
        "Name,Hours,Load,Stress\nday,6570,1,1\nstorm,2190,0.5,6\nYear,8760,0.875,2.25",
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
        ("hours,load,Temperature\n10,1,35", "'Temperature' is none of"),
        ("hours,load,Multiplier\n9,1,1\n9,1,2\n9,1,3", "'Multiplier' is none of"),
        ("name,hours,Severity\na,9,x1\nb,9,x5", "'Severity' is none of"),
        ("name,hours,Severity\na,9,low\nb,9,high", "'Severity' is none of"),
        ("Time,Load\n8:00,1\n15:00,0.5\n1:00,0.2", 'Add "Share" or "Hours"'),
        ("Day,Load\nMon-Fri,1\nSat-Sun,0.5", 'Add "Share" or "Hours"'),
        ("No.,Name,Stress\n1,calm,1\n2,hot,2\n3,storm,9", 'Add "Share" or "Hours"'),
        ("Time (h),Load\n30000,1\n50000,0.5\n21000,0.2", "how long each condition lasts"),
        ("Hours (cumulative),Load\n100,1\n4000,0.5", "look cumulative"),
        ("Days,Load\n10,1\n100,0.5\n365,0.5", "look cumulative"),
        ("Probability,Load\n0.2,0.4\n0.7,0.8\n1,1", "look cumulative"),
        ("hours,load\n10,+15%", "write 115%"),
        ("Share (%),load\n0.98,1\n2%,0.5", "different units"),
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


def test_a_stress_goes_to_the_condition_that_its_title_names(tmp_path):
    conditions = [
        ["Name", "Hours", "Stress"],
        ["<30 C", 9, 1],
        [">30 C", 1, 2],
        ["Storm", 1, 2],
        ["Storm A", 1, 2],
    ]
    parts = [[*PARTS[0][:-1], "Stress (>30 C) %", "Storm A stress"], [*PARTS[1][:-1], 150, "50%"]]
    (subsystem,) = rapkit.load(workbook(tmp_path, Parts=parts, Conditions=conditions)).subsystems
    assert subsystem.components[0].stress == {">30 C": 1.5, "Storm A": 0.5}


def test_conditions_on_a_sheet_of_another_name_are_a_doubt(tmp_path):
    parts, other = [row[:-1] for row in PARTS], [["Hours", "Load"], [10, 1]]
    (doubt,) = rapkit.load(workbook(tmp_path, Parts=parts, Scenarios=other)).doubts
    assert doubt.place == "sheet 'Scenarios'"


def test_an_hour_of_the_day_is_no_share_and_a_sum_of_loads_no_load(tmp_path):
    days = "Hours,Load\n" + "".join(f"{hour % 24},0.5\n" for hour in range(48))
    assert [row[1:3] for row in read(tmp_path, days)] == [(1 / 48, 0.5)] * 48
    assert len(read(tmp_path, "Load\n" + "0.4\n" * 24 + "9.6\n")) == 24
    assert len(read(tmp_path, "Name,Hours,Stress\ncalm,9,1\nTotal blackout,1,5\n")) == 2
    assert len(read(tmp_path, "Share,Load\n25,0.4\n25,1\n50,0.6\n")) == 3


def test_two_sheets_of_conditions_are_refused(tmp_path):
    rows = [["Hours", "Load"], [1, 1]]
    with pytest.raises(rapkit.InputError, match="both hold conditions"):
        rapkit.load(workbook(tmp_path, Parts=PARTS, Conditions=rows, Load=rows))
