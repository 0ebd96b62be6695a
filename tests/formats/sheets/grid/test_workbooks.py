import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

from rapkit import InputError, RapkitWarning, load

EXAMPLES = Path(__file__).parents[4] / "examples"
HEADER = ["Stage", "Part", "Reliability", "Cost"]
ROWS = [HEADER, ["pumps", "a", 0.9, 1.234], [None, 7, 0.95, 2]]


def book(rows=ROWS):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    return workbook


@pytest.fixture
def read(tmp_path):
    def read(workbook, **options):
        workbook.save(tmp_path / "parts.xlsx")
        problem = load(tmp_path / "parts.xlsx", **options)
        return [
            (s.name, c.name, c.reliability, dict(c.uses))
            for s in problem.subsystems
            for c in s.components
        ]

    return read


PARTS = [("pumps", "a", 0.9, {"cost": 1.234}), ("pumps", "7", 0.95, {"cost": 2})]


def test_the_example_is_the_same_in_both_formats():
    with pytest.warns(RapkitWarning, match="ignoring column 'Notes'"):
        sheet = load(EXAMPLES / "pump_station.xlsx", limits={"cost": 24000, "weight": 900})
    assert sheet == load(EXAMPLES / "pump_station.toml")
    assert sheet.subsystems[1].required == 2


def test_stored_numbers_ignore_the_decimal_mark(read):
    assert read(book(), decimal=",") == PARTS


def test_percent_formats(read):
    workbook = book()
    sheet = workbook.active
    sheet["C1"] = "Reliability (%)"
    sheet["C2"].number_format = "0.0%"
    sheet["C3"], sheet["C3"].number_format = 95, '0"%"'
    assert read(workbook) == PARTS


def test_a_merged_amount_counts_in_every_row(read):
    workbook = book()
    workbook.active.merge_cells("D2:D3")
    assert [uses for *_, uses in read(workbook)] == [{"cost": 1.234}] * 2


@pytest.mark.parametrize(("upper", "lower"), [("Resources", "Cost"), ("Cost", "$")])
def test_a_header_of_two_rows(read, upper, lower):
    workbook = book([[*HEADER[:3], upper], [None, None, None, lower], *ROWS[1:]])
    for letter in "ABC":
        workbook.active.merge_cells(f"{letter}1:{letter}2")
    assert read(workbook) == PARTS


def test_hidden_rows_are_read(read):
    workbook = book()
    workbook.active.row_dimensions[3].hidden = True
    with pytest.warns(RapkitWarning, match="hidden"):
        assert read(workbook) == PARTS


def test_choosing_a_sheet(read):
    workbook = book()
    workbook.create_sheet("Cover", 0).append(["Pump station"])
    assert read(workbook) == PARTS
    workbook.copy_worksheet(workbook["Sheet"])["D3"] = 5
    with pytest.raises(InputError, match=r"'Sheet', 'Sheet Copy'.*--sheet"):
        read(workbook)
    assert read(workbook, sheet="sheet") == read(workbook, sheet=2) == PARTS
    assert read(workbook, sheet="Sheet Copy")[1][3] == {"cost": 5}
    with pytest.raises(InputError, match="Did you mean 'Cover'"):
        read(workbook, sheet="covr")


def test_a_formula_without_a_result_may_name_a_part_but_no_subsystem(read):
    workbook = book()
    workbook.active["B2"] = "=SUM(A1)"
    with pytest.warns(RapkitWarning, match="row 2 has no stored result"):
        assert read(workbook)[0][1] == "=SUM(A1)"
    workbook.active["A2"] = "=A1"
    with pytest.raises(InputError, match=r"row 2, column 'Stage'.*no stored result"):
        read(workbook)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+1", "no stored result"),
        ("#DIV/0!", "not a number"),
        (datetime.date(2024, 5, 2), "not a number"),
        (True, "not a number"),
        ("1,234", "--decimal"),
    ],
)
def test_faulty_cells(read, value, message):
    workbook = book()
    workbook.active["D3"] = value
    with pytest.raises(InputError, match=f"sheet 'Sheet': row 3, column .*{message}"):
        read(workbook)


def test_a_workbook_that_unpacks_too_far(tmp_path):
    path = tmp_path / "big.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(65 * 2**20))
    with pytest.raises(InputError, match="unpacks to over the limit of 64 MB"):
        load(path)


def test_a_damaged_workbook(tmp_path):
    path = tmp_path / "cut.xlsx"
    path.write_bytes((EXAMPLES / "pump_station.xlsx").read_bytes()[:2000])
    with pytest.raises(InputError, match="not a readable xlsx"):
        load(path)


# A row struck through, a percentage, grams by the cell's format, and a merged name.
FORMATTED = [("a", "x", 0.9, {"mass": 2}), ("a", "z", 0.95, {"mass": 0.5})]


def parts_in(path):
    with pytest.warns(RapkitWarning, match="struck through: row 3"):
        problem = load(path)
    return [
        (s.name, c.name, c.reliability, c.uses) for s in problem.subsystems for c in s.components
    ]


def test_formats_in_xls(tmp_path):
    import xlwt

    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Parts")
    for position, title in enumerate(["Stage", "Part", "Reliability (%)", "Mass (kg)"]):
        sheet.write(0, position, title)
    sheet.write_merge(1, 3, 0, 0, "a")
    for row, cells in enumerate([("x", 0.9, 2), ("y", 0.99, 1), ("z", 0.95, 500)], 1):
        shown = ("General", "0%", '0 "g"' if row == 3 else "General")
        for position, (value, code) in enumerate(zip(cells, shown, strict=True), 1):
            sheet.write(row, position, value, xlwt.easyxf("font: struck_out on" * (row == 2), code))
    workbook.save(tmp_path / "parts.xls")
    assert parts_in(tmp_path / "parts.xls") == FORMATTED


def write_ods(path, *rows):
    def cell(value, more=""):
        stored = "" if isinstance(value, str) else f'o:value="{value}"'
        kind = "string" if not stored else "percentage" if value < 1 else "float"
        return (
            f'<t:table-cell o:value-type="{kind}" {stored} {more}><x:p>{value}</x:p></t:table-cell>'
        )

    header = ("", [("Stage",), ("Part",), ("Reliability (%)",), ("Mass (kg)",)])
    body = "".join(
        "<t:table-row "
        f"{more}>{''.join(cell(*c) if c else '<t:covered-table-cell/>' for c in cells)}"
        '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
        for more, cells in (header, *rows, ('t:number-rows-repeated="1048000"', []))
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            '<o:document xmlns:o="o" xmlns:t="t" xmlns:x="x" xmlns:s="s">'
            '<s:number-style s:name="N"><s:number/><s:text> g</s:text></s:number-style>'
            '<s:style s:name="grams" s:data-style-name="N"/><s:style s:name="out">'
            '<s:text-properties s:text-line-through-style="solid"/></s:style>'
            f'<t:table t:name="Parts">{body}</t:table></o:document>',
        )
    return path


def test_formats_in_ods(tmp_path):
    out = 't:style-name="out"'
    path = write_ods(
        tmp_path / "parts.ods",
        ("", [("a", 't:number-rows-spanned="3"'), ("x",), (0.9,), (2,)]),
        ("", [None, ("y", out), (0.99, out), (1, out)]),
        ("", [None, ("z",), (0.95,), (500, 't:style-name="grams"')]),
    )
    assert parts_in(path) == FORMATTED


def test_a_repeated_row_counts_towards_the_size(tmp_path):
    row = ('t:number-rows-repeated="999999999"', [("a",), ("x",), (0.9,), (2,)])
    with pytest.raises(InputError, match="over 1,048,576 rows"):
        load(write_ods(tmp_path / "parts.ods", row))


def test_one_struck_cell_is_ambiguous(read):
    workbook = book()
    workbook.active["D3"].font = openpyxl.styles.Font(strike=True)
    with pytest.raises(InputError, match="row 3, column 'Cost': '2' is struck through"):
        read(workbook)


def test_thousands_that_are_only_shown_stay_whole(read):
    workbook = book()
    for cell in ("D2", "D3"):
        workbook.active[cell].number_format = '#,##0.0,"k"'
    assert read(workbook) == PARTS
