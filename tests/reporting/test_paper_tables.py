"""`rapkit tables`, on runs whose designs are known."""

import csv
import shutil
import statistics
import subprocess
from decimal import Decimal

import pytest

import rapkit
from rapkit.reporting.paper_tables import write_tables
from stored_results import ODD_NAMES


def pair(name, fails, **settings):
    parts = [rapkit.Component(j, unreliability=q, uses={"cost": 1.5}) for j, q in enumerate(fails)]
    return rapkit.Problem([rapkit.Subsystem("s", parts)], {"cost": 4}, name=name, **settings)


REPAIRED = rapkit.Component("pump", mtbf=990, mttr=10, uses={"cost": 1.5})
PROBLEMS = [
    pair("close", (0.1, 0.10000001)),
    pair("tiny", (1e-10, 2e-10)),
    pair("target", (0.1, 0.2), target=0.85, minimize="cost"),
    pair(ODD_NAMES[1], (0.1, 0.2)),
]
LABELS = ["a", "Насос Łódź 泵", ODD_NAMES[2]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    solvers = {}
    for label, designs in zip(LABELS, ("20 20 11 02 30", "02 02 02 02 02", "30"), strict=True):
        with (path := folder / f"{len(solvers)}.csv").open("w", newline="") as file:
            rows = [(p.name, f"counts: {d}") for p in PROBLEMS for d in designs.split()]
            csv.writer(file).writerows([("problem", "design"), *rows])
        solvers[label] = f"table:{path}"
    rapkit.compare(PROBLEMS, solvers, out=folder, r_lb_trials=False)
    write_tables(folder, ["markdown", "latex", "csv"])
    return folder / "tables"


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_figures_are_those_of_the_designs(folder):
    fails = [Decimal("1e-20") * factor for factor in (1, 1, 2, 4)]
    row = next(r for r in rows_of(folder / "results.csv") if r["problem"] == "tiny")
    figures = [1 - Decimal(row[key]) for key in ("optimum", "best", "mean", "worst")]
    assert figures == [fails[0], fails[0], statistics.mean(fails), fails[-1]]
    assert float(row["SD"]) == pytest.approx(float(statistics.stdev(fails)), abs=0)
    assert (row["feasible"], row["runs"]) == ("4", "5")
    design = rows_of(folder / "designs.csv")[2]
    assert [design[key] for key in ("solver", "design", "cost slack")] == [LABELS[1], "02", "1"]
    assert "| close | 2/5 | 0/5 | 0/1 |" in (folder / "successes.md").read_text("utf-8")
    test = rows_of(folder / "tests.csv")[1]
    assert [test[key] for key in ("solver", "wins", "ties", "losses")] == ["a", "4", "0", "0"]


def test_there_are_digits_enough_to_tell_values_apart(folder):
    text = (folder / "results.md").read_text("utf-8")
    assert "| 0.990000000 | 0.990000000 | 0.989999999 | 0.989999998 |" in text
    assert "| 1 - 1.00e-20 | 1 - 1.00e-20 | 1 - 2.00e-20 | 1 - 4.00e-20 |" in text
    assert "| 1.50 | 3.00 | 3.00 | 3.00 |" in text


def test_the_latex_compiles_whatever_the_names(folder):
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex on the PATH")
    flags = "-interaction=nonstopmode", "-halt-on-error", "-draftmode"
    done = subprocess.run(["pdflatex", *flags, "all.tex"], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Overfull" not in done.stdout
    assert r"$1 - 2.00{\times}10^{-20}$" in (folder / "results.tex").read_text("utf-8")


def test_availability_is_called_so(tmp_path):
    problem = rapkit.Problem([rapkit.Subsystem("s", [REPAIRED])], {"cost": 4}, name="pumps")
    (tmp_path / "runs.csv").write_text("problem,design\npumps,1")
    rapkit.compare(problem, f"table:{tmp_path / 'runs.csv'}", out=tmp_path, r_lb_trials=False)
    assert "The availability reached" in write_tables(tmp_path, ["markdown"])
    assert "reliability" not in rapkit.report(tmp_path).read_text("utf-8")
    assert "gap in availability" in (tmp_path / "figures/gaps.svg").read_text("utf-8")


def test_an_unknown_format_is_named(folder):
    with pytest.raises(rapkit.InputError, match="Did you mean 'latex'"):
        write_tables(folder.parent, ["latx"])
