"""Run the tests at the lowest declared versions, or under another Python. It needs uv.

python .ci/versions.py lowest [pytest's arguments]
python .ci/versions.py 3.13 [pytest's arguments]
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main(which, *arguments):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    python, pins = which, []
    if which == "lowest":
        python = project["requires-python"].removeprefix(">=")
        declared = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
        pins = [requirement.replace(">=", "==") for requirement in declared]
    # RePyability, a peer, needs newer libraries than rapkit does; its tests skip without it.
    tools = [t for t in project["optional-dependencies"]["test"][1:] if not (pins and "repy" in t)]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["uv", "venv", "-q", "--python", python, folder], check=True)
        inside = str(Path(folder, "Scripts" if os.name == "nt" else "bin", "python"))
        install = ["uv", "pip", "install", "-q", "--python", inside, "-e", ".[dask]"]
        subprocess.run([*install, *pins, *tools], cwd=ROOT, check=True)
        return subprocess.run([inside, "-m", "pytest", "-q", *arguments], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
