import os

import pytest

import rapkit
from rapkit.solvers.registry import resolve


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cpsta", "Did you mean 'cpsat'"),
        ("brb-paper[dominence=off]", "Did you mean 'dominance'"),
        ("brb-paper[dominance=3]", "true or false"),
        ("brb-paper[dominance]", "has no value"),
        ("brb[", "cannot read the solver"),
        ("missing.py:f", "Give the path of a Python file"),
    ],
)
def test_a_bad_spec_gets_a_cure(spec, message):
    with pytest.raises(rapkit.InputError, match=message):
        resolve(spec)


def test_a_solver_in_a_file(tmp_path):
    file = tmp_path / "mine[1].py"
    file.write_text("def fixed(problem, run, *, n=1, rate=0.5):\n    return [[n, 0, 0, 0]] * 2\n")
    result = rapkit.solve(rapkit.generate(2, tightness=0.1), f"{file}:fixed[n=2, rate=1]")
    assert result.solution.counts == ((2, 0, 0, 0),) * 2
    with pytest.raises(rapkit.InputError, match="Did you mean 'fixed'"):
        resolve(f"{file}:fxed")
    file.write_text("def fixed(problem, run):\n    return 1 / 0\n")
    with pytest.raises(rapkit.InputError, match=r"ZeroDivisionError.*line 2"):
        rapkit.solve("fyffe-191", f"{file}:fixed")


@pytest.mark.parametrize("imports", ["import knob\ndef f(p, run):", "def f(p, run):\n import knob"])
def test_each_file_has_its_own_neighbours(tmp_path, imports):
    def evaluations(folder):
        return rapkit.solve("fyffe-191", f"{tmp_path / folder}/mine.py:f").evaluations

    for folder, count in (("a", 5), ("b", 50)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "knob.py").write_text(f"N = {count}")
        (tmp_path / folder / "mine.py").write_text(
            f"{imports}\n run.evaluate(run.random_designs(knob.N))"
        )
    assert [evaluations(folder) for folder in "aba"] == [5, 50, 5]
    (tmp_path / "a" / "knob.py").write_text("N = 500")
    assert evaluations("a") == 500


def test_broken_and_rival_plugins_break_nothing_else(tmp_path, command):
    info = tmp_path / "rival-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: rival\nVersion: 1.0\n")
    entries = [f"{name} = nowhere:f" for name in ("broken", "sso", "brb")]
    (info / "entry_points.txt").write_text("\n".join(["[rapkit.solvers]", *entries]))
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "COLUMNS": "300"}
    listed = command("list", env=environment)
    assert listed.returncode == 0
    assert "'broken' of rival failed to import" in listed.stdout
    assert "each register a solver 'sso'" in listed.stdout
    assert "pop_size=" in listed.stdout
    assert command("solve", "fyffe-191", env=environment).returncode == 0
    assert command("solve", "fyffe-191", "--solver", "sso", env=environment).returncode == 2
