"""What users copy: the example scripts, and the Python in the docs."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PRINTS = {
    "compare.py": r"brb +100% optimal.*\nga .*\nguess ",  # it has no main guard, and needs none
    "heuristic.py": r"reliability 0\.98[56]\d+ in 20,000 evaluations",
    "rrap.py": r"3 2 2 3 3; r = 0\.779.*\nreliability 0\.93168",
    "r_lb.py": r"without R_LB +optimal 0\.986811016.*\nwith R_LB +optimal 0\.986811016",
}


def printed(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_an_example_runs(script, tmp_path):
    assert re.search(PRINTS[script], printed(tmp_path, ROOT / "examples" / script))


def test_the_python_in_the_docs_runs(tmp_path):
    pages = "".join(path.read_text("utf-8") for path in sorted(ROOT.glob("docs/*.md")))
    blocks = re.findall(r"```python\n(.*?)```", pages, re.DOTALL)
    whole = [block for block in blocks if "import rapkit\n" in block]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert "suboptimal" in printed(tmp_path, "-c", "\n".join(whole))
    assert (tmp_path / "order.csv").exists()


SESSIONS = re.findall(
    r"```console\n\$ rapkit (.*?)\n(.*?)```",
    "".join(
        (ROOT / "docs" / page).read_text("utf-8")
        for page in ("existing.md", "conditions.md", "explaining.md")
    ),
    re.DOTALL,
)


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.csv")))
def test_an_example_table_prints_what_the_docs_show(name, command, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    sessions = [(line, shown) for line, shown in SESSIONS if name in line]
    assert sessions
    for line, shown in sessions:
        done = command(*line.split(), "--strict", encoding="utf-8")
        assert (done.returncode, "Warning" in done.stderr) == (0, False)
        assert shown.split()
        assert " ".join(shown.split()) in " ".join(done.stdout.split())


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for file, heading in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if heading:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert heading in [title.lower().replace(" ", "-") for title in titles]
