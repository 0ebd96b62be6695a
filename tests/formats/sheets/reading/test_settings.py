"""A workbook's Settings sheet gives the problem that the same flags do."""

import inspect
import re

import openpyxl
import pytest

from rapkit import InputError, load
from rapkit.formats.sheets.request import FLAGS

PARTS = [
    ["Stage", "Part", "MTBF (h)", "Price", "Mass (kg)"],
    ["a", "x", 4000, 10, 2],
    ["a", "y", 9000, 30, 1],
    ["b", "z", 500, 5, 3],
]
TIME = [["Mission time", 100]]


@pytest.fixture
def read(tmp_path):
    def read(settings, **flags):
        book = openpyxl.Workbook()
        book.active.title = "Settings"
        for sheet, rows in ((book.active, settings), (book.create_sheet("Parts"), PARTS)):
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "p.xlsx")
        return load(tmp_path / "p.xlsx", **flags)

    return read


def test_every_flag_is_a_keyword_of_load():
    keywords = set(inspect.signature(load).parameters) - {"source", "reading"}
    assert keywords == {flag.keyword for flag in FLAGS}


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        ([["Limit price", 50]], {"limits": {"price": 50}}),
        ([["PRICE-LIMIT:", "50"]], {"limits": {"price": 50}}),
        ([["--limit", "price=50; mass=9000 g"]], {"limits": {"price": 50, "mass": 9}}),
        ([["Limit mass (g)", 9000]], {"limits": {"mass": 9}}),
        ([["Mass limit [t]", 0.009]], {"limits": {"mass": 9}}),
        ([["Target (%)", 99], ["Minimise", "price"]], {"target": 0.99, "minimize": "price"}),
        ([["max_components", 3], ["Target", None, "unset"]], {"max_components": 3}),
        ([["No mixing", "yes"]], {"mixing": False}),
        ([["Mixing", False], ["Spares", "no"]], {"mixing": False}),
        ([["Column Mass", "ignore"]], {"columns": {"Mass": "ignore"}}),
        ([["Paths", "a;b"]], {"paths": "a;b"}),
    ],
)
def test_settings_are_flags(read, rows, flags):
    assert read(TIME + rows) == read([], mission_time=100, **flags) != read(TIME)


@pytest.mark.parametrize(
    "rows",
    [
        [["--mission-time", "2 days"]],
        [["Mission time (days)", 2]],
        [["mission_time", 2, "days"]],
        [["Plant 4", "rev B"], [], [None, "Setting", "Value", "Note"], [None, "Mission time", 48]],
    ],
)
def test_layouts(read, rows):
    assert read(rows).mission_time == 48


def test_flags_win(read):
    rows = [*TIME, ["Limit price", 50], ["Limit mass", 9], ["Spares", "yes"], ["Mixing", "no"]]
    flags = {"mission_time": 7, "rows": "alternatives", "mixing": True}
    problem = read(rows, limits={"Price": 70}, **flags)
    assert problem == read([], limits={"price": 70, "mass": 9}, **flags)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["Misson time", 5], "A2: unknown setting 'Misson time'. Did you mean 'Mission time'?"),
        (["Limt price", 5], "A2: unknown setting 'Limt price'. Did you mean 'Limit price'?"),
        (["Limit prize", 5], "B2: unknown limit 'prize'. Did you mean 'price'?"),
        (["Limit price", "lots"], "B2: 'lots' is not a number"),
        (["Limit price", -5], "B2: limit is '-5'"),
        (["Limit", 5], "B2: --limit is '5'. Write NAME=VALUE"),
        (["Spares", "maybe"], "B2: 'Spares' is 'maybe'. Give yes or no."),
        (["Rows", "neded"], "B2: unknown rows 'neded'. Did you mean 'needed'?"),
        (["Target", 99], "B2: target"),
        (["Mission time", 5], "B2: 'Mission time' is also set in sheet 'Settings', cell B1"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cell(read, row, message):
    with pytest.raises(InputError, match=re.escape(f"sheet 'Settings', cell {message}")):
        read([*TIME, row])
