import csv
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# A job in the background ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def fyffe_optima():
    with (ROOT / "benchmarks" / "published" / "fyffe_published.csv").open(newline="") as file:
        return {f"fyffe-{row['weight_limit']}": row for row in csv.DictReader(file)}


@pytest.fixture(scope="session")
def shared():
    if not (ROOT.parent / "shared").is_dir():
        pytest.skip("the shared benchmark data is not beside the checkout")
    return ROOT.parent / "shared"


@pytest.fixture
def command(tmp_path):
    """Run `rapkit ...` in a process of its own, in an empty folder."""

    def run(*arguments, **settings):
        line = [sys.executable, "-m", "rapkit", *map(str, arguments)]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, **settings)
        assert "Traceback" not in done.stderr
        return done

    return run
