"""The report of a design, and the commands that explain it."""

import csv
import hashlib
import json
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import expected
import rapkit
from rapkit import Component, Problem, Subsystem

pytestmark = pytest.mark.filterwarnings("ignore::rapkit.RapkitWarning")
EXAMPLES = Path(__file__).parents[3] / "examples"
PLANT = [EXAMPLES / "plant_upgrade.csv", "--limit", "cost=30000", "--mission-time", "1y"]
NAMES = (
    "<script>alert(1)</script>",
    "=1+1",
    ' "quoted" ',
    "a\nb\x07",
    "_x0041_",
    "#N/A",
    "[1]",
    "007",
    "泵 $x$",
)


def hostile():
    def parts(name):
        uses = {"=cost.<b>": "0.1234567890123456789", " kg": 2}
        return [Component(name, 0.9, uses, stress={NAMES[1]: 3}), Component("@b", 0.8, uses)]

    return Problem(
        [Subsystem(name, parts(name)) for name in NAMES],
        {"=cost.<b>": 1.5},
        name=NAMES[0],
        max_components=2,
        conditions=[{"name": name, "share": 1} for name in NAMES[:2]],
        blocks={"series": [{"parallel": list(NAMES[:2])}, *NAMES[2:]]},
    )


def saved(problem, path, **keys):
    result = rapkit.solve(problem)
    rapkit.save_report(result, path, **keys)
    return result


@pytest.mark.parametrize("seed", range(12))
def test_a_workbook_gives_back_any_problem_and_its_design(seed, tmp_path):
    known = expected.plant(seed)
    problem = next(p for p in expected.questions(known, seed, 30) if rapkit.solve(p).solution)
    result = saved(problem.replace(name="plant"), path := tmp_path / "r.xlsx", time_limit=0.05)
    assert rapkit.load(path) == result.problem
    assert rapkit.read_design(problem, path) == result.solution.counts


@pytest.mark.parametrize("source", ["rrap-series", "rts", EXAMPLES / "bridge.toml"])
def test_a_workbook_certifies_itself(source, tmp_path):
    result = saved(source, path := tmp_path / "r.xlsx", time_limit=0.05)
    assert rapkit.load(path) == result.problem
    assert rapkit.certify(path, path).verdict == "optimal"


def test_users_text_stays_text(tmp_path):
    saved(problem := hostile(), book := tmp_path / "r.xlsx")
    cells = [c for sheet in openpyxl.load_workbook(book) for row in sheet.iter_rows() for c in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert "=1+1" in [cell.value for cell in cells]
    assert rapkit.load(book) == problem
    result = saved(problem, page := tmp_path / "r.html")
    shown = (
        page.read_text("utf-8"),
        rapkit.explain(problem)._repr_html_(),
        rapkit.sweep(problem)._repr_html_(),
        result._repr_html_(),
    )
    for html in shown:
        assert "&lt;b&gt;" in html
        assert not re.search("<script|<b>|\x07", html)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_workbook_that_libreoffice_has_saved_is_the_same(tmp_path):
    result = saved(hostile(), tmp_path / "r.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "ods", "r.xlsx"],
        cwd=tmp_path,
        check=True,
    )
    assert rapkit.load(tmp_path / "r.ods") == result.problem
    assert rapkit.read_design(result.problem, tmp_path / "r.ods") == result.solution.counts


def test_changes_to_the_input_sheets_are_read(tmp_path):
    result = saved("fyffe-191", path := tmp_path / "r.xlsx", time_limit=0.05)
    book = openpyxl.load_workbook(path)
    book["Input parts"]["C2"] = 1
    next(row for row in book["Input problem"] if row[0].value == "limits.weight")[1].value = 170
    book.save(path)
    assert rapkit.load(path).limits == {"cost": 130, "weight": 170}
    assert rapkit.read_design(result.problem, path)[0] == (1, *result.solution.counts[0][1:])
    with pytest.raises(rapkit.InputError, match="holds no design"):
        rapkit.read_design(result.problem, EXAMPLES / "pump_station.xlsx")


def test_the_page_has_every_part_and_needs_no_network(command, tmp_path):
    assert command("solve", *PLANT, "--report", "r.html").returncode == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    digest = hashlib.sha256(PLANT[0].read_bytes()).hexdigest()
    for words in (
        "91.86%",
        "proven optimal",
        "take out 2",
        "Reliability over time",
        "each limit on cost",
        "How the input was read",
        digest,
        rapkit.__version__,
    ):
        assert words in page
    assert [address[:5] for address in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:"] * 4


def test_the_workbook_holds_numbers_and_replaces_no_other(command, tmp_path):
    for _ in range(2):  # a report may replace a report
        assert command("solve", *PLANT, "--report", "r.xlsx").returncode == 0
    total = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["To buy"])[-1][3]
    assert (total.value, total.number_format) == (28600, "#,##0")
    shutil.copy(EXAMPLES / "pump_station.xlsx", tmp_path / "mine.xlsx")
    for source in ("mine.xlsx", "fyffe-191"):
        done = command("solve", source, "--report", "mine.xlsx")
        assert (done.returncode, "Write to another" in done.stderr) == (2, True)
    assert (tmp_path / "mine.xlsx").read_bytes() == (EXAMPLES / "pump_station.xlsx").read_bytes()


def test_a_sweep_takes_units_and_needs_no_limit_of_the_lists_own(command, tmp_path):
    spares = [EXAMPLES / "station_spares.csv", "--spares", "--mission-time", "1y"]
    flags = ["--resource", "mass", "--from", "50000 g", "--to", "0.15 t", "--steps", 3]
    done = command("sweep", *spares, *flags, "--csv", "s.csv", "--plot", "s.svg", "--json")
    points = json.loads(done.stdout)["points"]
    assert [(p["limit"], p["status"]) for p in points] == [(n, "optimal") for n in (50, 100, 150)]
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["unreliability"]) for row in rows] == [p["unreliability"] for p in points]
    assert "limit on mass (kg)" in (tmp_path / "s.svg").read_text("utf-8")


def test_explain_and_fix_from_the_command_line(command):
    done = command("explain", *PLANT, "--error-factor", 3, "--samples", 20)
    assert done.returncode == 0
    assert "sampled, not proven: 20 samples with seed 0" in done.stdout
    fixed = command("solve", *PLANT, "--fix", "Pumps=2 x Old pump")
    assert "optimal, with Pumps fixed" in fixed.stdout
    assert command("solve", *PLANT, "--fix", "Pumps").returncode == 2
    assert command("explain", "fyffe-191", "--limit", "cost=1").returncode == 1


def edited(path, sheet, *rows, **cells):
    book = openpyxl.load_workbook(path)
    for row in rows:
        book[sheet].append(row)
    for place, value in cells.items():
        book[sheet][place] = value
    book.save(copy := path.with_name("edited.xlsx"))
    return copy


def test_an_edit_is_never_misread_nor_overwritten(tmp_path):
    result = saved("fyffe-191", path := tmp_path / "r.xlsx", time_limit=0.05)
    notes = {f"C{row}": 2026 for row in range(2, 9)}
    assert rapkit.load(edited(path, "Input problem", **notes)) == result.problem
    with pytest.raises(rapkit.InputError, match="Write to another"):
        rapkit.save_report(result, tmp_path / "edited.xlsx")
    for row, words in ((["limits.cost", 5], "appears twice"), (["limits", 5], "is no key")):
        with pytest.raises(rapkit.InputError, match=words):
            rapkit.load(edited(path, "Input problem", row))


def test_doubts_go_with_the_workbook(tmp_path):
    (table := tmp_path / "p.csv").write_text(
        "subsystem,component,reliability,cost,TI\na,x,0.9,1,7\n"
    )
    problem = rapkit.load(table)
    saved(problem, tmp_path / "r.xlsx")
    assert [doubt.place for doubt in rapkit.load(tmp_path / "r.xlsx").doubts] == ["column 'TI'"]


def test_the_curve_keeps_a_fix_and_ctrl_c_keeps_the_report(tmp_path):
    result = rapkit.solve("fyffe-191", fix={"1": "1000"})
    rapkit.save_report(result, tmp_path / "r.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "r.xlsx")["Budget"].iter_rows(values_only=True)
    assert next(row[2] for row in rows if row[0] == 130) == pytest.approx(
        result.solution.unreliability
    )

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rapkit.save_report(result, tmp_path / "r.html", progress=interrupt)
    assert "What to buy" in (tmp_path / "r.html").read_text("utf-8")


def test_no_output_replaces_an_input_or_another_output(command, tmp_path):
    shutil.copy(EXAMPLES / "air_demand.csv", tmp_path / "c.csv")
    plant = [EXAMPLES / "air_plant.csv", "--conditions", "c.csv", "--limit", "cost=3e5"]
    for outputs in (["--csv", "c.csv"], ["--csv", "a.png", "--plot", "a.png"]):
        assert command("sweep", *plant, *outputs).returncode == 2
    assert (tmp_path / "c.csv").read_bytes() == (EXAMPLES / "air_demand.csv").read_bytes()
