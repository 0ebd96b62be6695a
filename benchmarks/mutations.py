"""Test the tests: break each rule and margin of the series engine in a copy, and see a test fail.

Exits 1 if a change goes unnoticed. Each takes a compilation.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from support.publishing import publish

ROOT = Path(__file__).resolve().parents[1]
TESTS = ["tests/brb/series/test_search.py", "tests/brb/series/test_engine.py"]
HAIR = "(1 + 1e-11)"
# What is broken: the file under rapkit/, its text, and what replaces it.
MUTATIONS = {
    "a node's bound is a hair too strong": (
        "brb/series/tree.py",
        'not node["bound"] >=',
        f'not node["bound"] * {HAIR} >=',
    ),
    "a parent's bound is a hair too strong": (
        "brb/series/tree.py",
        'parent["bound"] >=',
        f'parent["bound"] * {HAIR} >=',
    ),
    "a node drops a hair too much": (
        "brb/series/tree.py",
        'cutoff - node["bound"])',
        f'cutoff - node["bound"] * {HAIR})',
    ),
    "a node's bound has no margin": ("brb/series/simplex.py", "EPSILON = 2.3e-16", "EPSILON = 0.0"),
    "a design may not meet a limit": (
        "brb/series/nodes.py",
        "basis.slack[r] < 0",
        "basis.slack[r] <= 0",
    ),
    "more copies are never tried": ("brb/series/branching.py", "more and rise >= 0", "more"),
    "fewer copies are never tried": (
        "brb/series/branching.py",
        "not more and rise <= 0",
        "not more",
    ),
    "a tally skips a value": (
        "brb/series/branching.py",
        'parent["cut"] - 1 - slack',
        'parent["cut"] - 2 - slack',
    ),
    "a parted tree is lost": ("brb/series/sharing.py", "self.trees.append(new)", "pass"),
    "the root's bound has no margin": ("options/walk.py", "WALK_ERROR = 2e-13", "WALK_ERROR = 0.0"),
    "the shortlist is a hair too short": (
        "brb/series/shortlist.py",
        "* (1 + 5 * WALK_ERROR)",
        f"/ {HAIR}",
    ),
    "dominance is a hair too ready": (
        "brb/series/shortlist.py",
        "kept.loss[other] <= found.loss[row]",
        f"kept.loss[other] <= found.loss[row] * {HAIR}",
    ),
    "twins need not lose the same": (
        "brb/series/shortlist.py",
        "same &= options.loss[start[a] + at] == options.loss[start[b] + at]",
        "pass",
    ),
    "a type in short stock dominates": (
        "options/scratch.py",
        'stock[other] >= parts.rules[i]["most"]',
        "stock[other] > 0",
    ),
    "a subsystem has a step less room": (
        "options/scratch.py",
        "room[i, r] += spare",
        "room[i, r] += spare - 1",
    ),
    "the parallel walk's bound is a hair too strong": (
        "options/parallel.py",
        "return float(bound)",
        f"return float(bound) * {HAIR}",
    ),
    "the voting walk's bound is too strong": (
        "options/voting.py",
        "cost += left * cheapest",
        "cost += (left + 1) * cheapest",
    ),
    "ties are taken too widely": (
        "brb/search.py",
        "TIE = 3e-13\nPROVEN = 8e-13",
        "TIE = 3e-11\nPROVEN = 8e-11",
    ),
}


def is_noticed(file, old, new):
    with tempfile.TemporaryDirectory() as folder:
        for part in ("rapkit", "tests", "benchmarks"):
            shutil.copytree(ROOT / part, Path(folder, part))
        shutil.copy(ROOT / "pyproject.toml", folder)
        path = Path(folder, "rapkit", file)
        source = path.read_text(encoding="utf-8")
        assert source.count(old) == 1, f"{file} no longer has {old!r} once"
        path.write_text(source.replace(old, new), encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-qx", "--tb=line", *TESTS]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": folder}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    failed = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert "TypingError" not in done.stdout, done.stdout
    return failed[0].partition("::")[2].split()[0] if failed else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the changes whose names hold one")
    parser.add_argument("--write", action="store_true", help="update docs/method/performance.md")
    arguments = parser.parse_args()
    names = [name for name in MUTATIONS if any(word in name for word in arguments.words or [""])]
    missed = []
    for name in names:
        test = is_noticed(*MUTATIONS[name])
        print(f"{name}: {test or 'UNNOTICED'}", file=sys.stderr, flush=True)
        missed += [name] * (test is None)
    text = f"A test fails for {len(names) - len(missed)} of {len(names)} changes."
    publish(
        "method/performance.md",
        "mutations",
        " ".join([text, *(f"Unnoticed: {name}." for name in missed)]),
        arguments.write,
    )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
