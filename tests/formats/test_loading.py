"""Built-in problems, overrides, and structures."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest

from rapkit import InputError, RapkitWarning, evaluate, load, read_design
from rapkit.instances.loading import expand, structures

SHARED = Path(__file__).parents[3] / "shared"
RRAP = "2 5 2\n26 30.5\n" + "".join(f"0.{60 + i}\t" for i in range(10)) + "\n"
RRAP += " ".join(str(use) for use in range(1, 21))


@pytest.fixture
def rrap(tmp_path):
    (tmp_path / "rrap_5.txt").write_text(RRAP)
    return tmp_path / "rrap_5.txt"


def test_fyffe_gives_the_published_figures():
    problem = load("fyffe-159")
    design = "0030 200 0002 003 020 0200 200 300 0020 030 200 4000 020 0020"
    solution = evaluate(problem, read_design(problem, design))
    assert solution.reliability == pytest.approx(0.9545648234, abs=2e-8)
    assert solution.usage == {"cost": 110, "weight": 159}
    assert (problem.limits, problem.max_components) == ({"cost": 130, "weight": 159}, 8)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the table of optima is not here")
def test_all_33_match_the_table_of_optima():
    rows = csv.DictReader((SHARED / "fyffe/optima.csv").read_text().splitlines())
    for name, row in zip(expand("fyffe"), rows, strict=True):
        problem = load(name)
        solution = evaluate(problem, read_design(problem, row["design"]))
        assert solution.feasible
        assert solution.reliability == pytest.approx(float(row["reliability"]), abs=1e-14)


def test_taboada():
    problem = load("taboada")
    assert (problem.name, problem.limits, problem.max_components) == ("taboada", {}, 7)
    assert expand("taboada") == ["taboada"]


def test_overrides():
    problem = load(
        "fyffe-191",
        limits={"Weight (kg)": "170.5", "cost": "$1,200.50"},
        max_components="none",
        mixing=False,
        target="95%",
        minimize="COST",
    )
    assert problem.limits == {"cost": 1200.5, "weight": 170.5}
    assert (problem.max_components, problem.mixing) == (None, False)
    assert (problem.target, problem.minimize) == (0.95, "cost")


def test_a_limit_finds_its_column_by_synonym(tmp_path):
    (tmp_path / "p.csv").write_text("Stage,R,Unit price ($)\na,0.9,2\n")
    with pytest.warns(RapkitWarning, match="'cost' is taken to mean 'unit price'"):
        assert load(tmp_path / "p.csv", limits={"cost": 5}).limits == {"unit price": 5}


def test_overrides_come_before_the_checks(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(
        'max_components = "none"\nedges = [["source", "gone"]]\n[[subsystems]]\nname = "a"\n'
        "mixing = true\ncomponents = [{mtbf = 10, uses = {cost = 1}}]"
    )
    problem = load(path, limits={"cost": 3}, mission_time=1, paths="a", mixing=False)
    assert [(rule.mixing, rule.most) for rule in problem.rules] == [(False, 3)]


def test_a_subsystem_keeps_its_own_cap(tmp_path):
    (tmp_path / "p.csv").write_text("stage,r,max\na,0.9,2\nb,0.9,\n")
    with pytest.warns(RapkitWarning, match="cap of their own"):
        problem = load(tmp_path / "p.csv", max_components=5)
    assert [rule.cap for rule in problem.rules] == [2, 5]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("fyffe", {}, "Name one"),
        ("fyffe-200", {}, "fyffe-159 to fyffe-191"),
        ("tabaoda", {}, "Did you mean 'taboada'"),
        (None, {}, "name or a path"),
        ("taboada", {"limits": {"wieght": 1}}, "Did you mean 'weight'"),
        ("taboada", {"limits": {"cost": 1, "Cost": 2}}, "Keep one"),
        ("taboada", {"limits": {"cost": "1,234"}}, "--decimal"),
        ("taboada", {"limits": {"weight": "2 t"}}, "has a unit"),
        ("taboada", {"limits": {"cost": "nan"}}, "finite"),
        ("taboada", {"paths": "1,2"}, "'3' is on no path"),
        ("taboada", {"structure": "bridge"}, "5 subsystems, but the problem has 3"),
        ("taboada", {"structure": "brige"}, "Did you mean 'bridge'"),
        ("taboada", {"structure": 10}, "not monotone"),
        ("taboada", {"structure": 1, "paths": "1,2,3"}, "Keep one"),
    ],
)
def test_bad_names_and_overrides(source, options, message):
    with pytest.raises(InputError, match=message):
        load(source, **options)


def test_paths_as_text():
    assert load("taboada", paths=" 1, 2 ; 3;").paths == (("1", "2"), ("3",))


def test_rrap_is_taken_in_series_with_a_warning(rrap):
    with pytest.warns(RapkitWarning, match="in series.*--structure"):
        problem = load(rrap)
    assert (problem.limits, problem.max_components) == ({"r1": 26, "r2": 30.5}, None)
    component = problem.subsystems[1].components[1]
    assert (component.reliability, component.uses) == (0.63, {"r1": 4, "r2": 14})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("structure", ["bridge", "system-1", "System 1", "1", 1])
def test_named_structure(rrap, structure):
    paths = {"".join(path) for path in load(rrap, structure=structure).paths}
    assert paths == {"12", "34", "145", "235"}


def test_there_are_eleven_structures():
    assert list(structures()) == [f"system-{n}" for n in range(1, 13) if n != 10]


def test_a_cut_rrap_file(rrap):
    rrap.write_text(RRAP[:-3])
    with pytest.raises(InputError, match="holds 35 numbers, but this has 34"):
        load(rrap)


def test_loading_imports_nothing_heavy():
    code = "import rapkit, sys; rapkit.load('fyffe-191'); rapkit.save; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "openpyxl", "tomli_w"} & set(modules)


def test_a_document_does_not_load_the_table_reader():
    code = "import rapkit, sys; rapkit.load('rrap-bridge'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    stages = {f"rapkit.formats.sheets.{name}" for name in ("reading.guessing", "building.problem")}
    assert not {*stages, "openpyxl", "xlrd", "pint"} & set(modules)
