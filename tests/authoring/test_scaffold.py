import json
import os
import subprocess
import sys
import zipfile

import pytest

import rapkit
from rapkit.authoring.scaffold import write_package


def test_a_new_plugin_builds_installs_lists_and_passes_its_tests(tmp_path):
    site, package = tmp_path / "site", tmp_path / "my-search"
    paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    def python(command, folder=tmp_path):
        done = subprocess.run(
            [sys.executable, "-m", *command.split()],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": paths},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert "pip install -e ./my-search" in python("rapkit plugin new my-search")
    python("hatchling build -t wheel", package)
    with zipfile.ZipFile(next(package.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)  # which is all there is to installing a pure wheel
    listed = {s["name"]: s for s in json.loads(python("rapkit list --json"))["solvers"]}
    assert listed["my-search"]["options"] == {"size": 100}
    assert "2 passed" in python("pytest -p no:cacheprovider", package)
    assert python("rapkit plugin check my-search[size=50]").count("ok   ") == 6


@pytest.mark.parametrize("name", ["", "9lives", "a b", "../up", "a--", "ga", "pymoo", "taken"])
def test_a_name_that_cannot_work_is_refused_and_nothing_is_touched(tmp_path, name):
    (tmp_path / "taken").mkdir()
    with pytest.raises(rapkit.InputError):
        write_package(name, tmp_path)
    assert [path.name for path in tmp_path.rglob("*")] == ["taken"]
