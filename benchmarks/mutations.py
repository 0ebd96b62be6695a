"""Test the tests: break each rule and margin of the engines in a copy, and see a test fail.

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
TESTS = ["tests/brb/sums/test_search.py", "tests/brb/sums/test_engine.py"]
HAIR = "(1 + 1e-11)"
# What is broken: the file under rapkit/, its text, and what replaces it.
MUTATIONS = {
    "a node's bound is a hair too strong": (
        "brb/sums/depth_first/tree.py",
        'not node["bound"] >=',
        f'not node["bound"] * {HAIR} >=',
    ),
    "a parent's bound is a hair too strong": (
        "brb/sums/depth_first/tree.py",
        'parent["bound"] >=',
        f'parent["bound"] * {HAIR} >=',
    ),
    "a node drops a hair too much": (
        "brb/sums/depth_first/tree.py",
        'cutoff - node["bound"])',
        f'cutoff - node["bound"] * {HAIR})',
    ),
    "a node's bound has no margin": ("brb/sums/simplex.py", "EPSILON = 2.3e-16", "EPSILON = 0.0"),
    "a design may not meet a limit": (
        "brb/sums/depth_first/nodes.py",
        "basis.slack[r] < 0",
        "basis.slack[r] <= 0",
    ),
    "more copies are never tried": (
        "brb/sums/depth_first/branching.py",
        "more and rise >= 0",
        "more",
    ),
    "fewer copies are never tried": (
        "brb/sums/depth_first/branching.py",
        "not more and rise <= 0",
        "not more",
    ),
    "a tally skips a value": (
        "brb/sums/depth_first/branching.py",
        'parent["cut"] - 1 - slack',
        'parent["cut"] - 2 - slack',
    ),
    "a split tree is lost": ("brb/sums/depth_first/threads.py", "self.trees.append(new)", "pass"),
    "the root's bound has no margin": ("options/walk.py", "WALK_ERROR = 2e-13", "WALK_ERROR = 0.0"),
    "the shortlist is a hair too short": (
        "brb/sums/depth_first/shortlist.py",
        "* (1 + 5 * WALK_ERROR)",
        f"/ {HAIR}",
    ),
    "dominance is a hair too ready": (
        "brb/sums/depth_first/shortlist.py",
        "kept.loss[other] <= found.loss[row]",
        f"kept.loss[other] <= found.loss[row] * {HAIR}",
    ),
    "twins need not lose the same": (
        "brb/sums/depth_first/shortlist.py",
        "same &= options.loss[start[a] + at] == options.loss[start[b] + at]",
        "pass",
    ),
    "a type in short stock dominates": (
        "options/workspace.py",
        'stock[other] >= parts.rules[i]["most"]',
        "stock[other] > 0",
    ),
    "a subsystem has a step less room": (
        "options/workspace.py",
        "room[i, r] += spare",
        "room[i, r] += spare - 1",
    ),
    "the walk by units has a bound a hair too strong": (
        "options/by_units.py",
        "return float(bound)",
        f"return float(bound) * {HAIR}",
    ),
    "the walk by ranges has a bound too strong": (
        "options/by_ranges.py",
        "cost += left * cheapest",
        "cost += (left + 1) * cheapest",
    ),
    "ties are taken too widely": (
        "brb/search.py",
        "TIE = 3e-13\nPROVEN = 8e-13",
        "TIE = 3e-11\nPROVEN = 8e-11",
    ),
}

BEST_FIRST, SHAPE_TESTS = "brb/sums/best_first/", ["tests/brb/sums/test_best_first.py"]
# The same for the best-first search, and for the walks and tables that feed it.
SHAPE_MUTATIONS = {
    "a best-first bound is a hair too strong": (
        BEST_FIRST + "relaxation.py",
        "return bound - (margin",
        f"return bound * {HAIR} - (margin",
    ),
    "a corner loses a hair too much": (
        BEST_FIRST + "relaxation.py",
        "node.corners[g, corner, 0] * (1 - ROUNDING)",
        f"node.corners[g, corner, 0] * {HAIR}",
    ),
    "a box has no margin": ("brb/sums/objective.py", "ROUNDING = 1e-14", "ROUNDING = -1e-11"),
    "the incumbent cuts a side too short": (
        BEST_FIRST + "boxes.py",
        "(room / rise)",
        "(room / rise) * 0.999",
    ),
    "reduced costs cut a side's top too far": (
        BEST_FIRST + "boxes.py",
        "(gap / at_high)",
        "(gap / at_high) / 2",
    ),
    "reduced costs cut a side's bottom too far": (
        BEST_FIRST + "boxes.py",
        "(gap / at_low)",
        "(gap / at_low) / 2",
    ),
    "a cut leaves a hole in the box": (
        BEST_FIRST + "search.py",
        "max(low[subject], node.point)",
        "max(low[subject], 1.2 * node.point)",
    ),
    "subsystems of two sums count as twins": (
        BEST_FIRST + "search.py",
        " and sums.owner[i] == sums.owner[node.subject]",
        "",
    ),
    "a listing within the gap is too short": (
        BEST_FIRST + "examining.py",
        "value = (least + gap + 5",
        "value = (least + gap / 2 + 5",
    ),
    "the options beyond a shell are bounded too high": (
        BEST_FIRST + "shells.py",
        "* self.weight * (1 - WALK_ERROR)",
        "* self.weight * 1.01",
    ),
    "a unit that only costs is charged too much": (
        "options/by_units.py",
        "left / (left - idle)",
        "(left + 1) / (left - idle)",
    ),
    "a type with a common cause dominates": (
        "options/workspace.py",
        "better &= parts.shocks[other, 0] == 0",
        "pass",
    ),
    "the tail of Poisson's sum is cut short": (
        "model/schemes/standby/poisson_tables.py",
        "TAIL = 60",
        "TAIL = 6",
    ),
}

TWIN_TESTS = ["tests/brb/twins/test_upgrades.py", "-k", "each_of_its_methods"]
TWIN_MUTATIONS = {
    "twins are compared by the first one's loss alone": (
        "options/twins.py",
        "np.column_stack((use, *ranks))",
        "use",
    ),
    "twins in a mesh may differ by a rank": (
        "brb/twins/as_resources.py",
        "limit[own] = top = ranks.max()",
        "top = ranks.max()\n        limit[own] = top + 1000",
    ),
    "the shares of twins' uses are rounded down": (
        "brb/twins/as_resources.py",
        " + np.arange(len(members))[:, None])",
        " + 0 * np.arange(len(members))[:, None])",
    ),
    "a module may not meet a limit": (
        "brb/twins/modules.py",
        "(use <= self.limit)",
        "(use < self.limit)",
    ),
}

EXPECTED_TESTS = ["tests/brb/expected/test_expected.py", "-k", "each_method or no_cap or fractions"]
EXPECTED_MUTATIONS = {
    "a condition's chord is a hair too high": (
        BEST_FIRST + "expectation.py",
        "return base",
        "return base + 1e-11 * expected_loss(sums, low)",
    ),
    "the cutoff cuts a condition's side too short": (
        BEST_FIRST + "expectation.py",
        "(1 + 100 * ROUNDING)",
        "0.9",
    ),
    "reduced costs narrow a condition's side too far": (
        BEST_FIRST + "expectation.py",
        "reach[k] = size[k] = multipliers[k] * gap",
        "reach[k] = size[k] = 0.0",
    ),
    "prices are charged a hair too high under a cost of failure": (
        BEST_FIRST + "relaxation.py",
        "bound - term + charged",
        f"bound - term + charged * {HAIR}",
    ),
    "copies are told apart by one condition alone": (
        BEST_FIRST + "search.py",
        "np.column_stack((options.loss[rows], further[rows]))",
        "options.loss[rows, None]",
    ),
    "options are compared in one condition alone": (
        "brb/expected/choices.py",
        "loss.reshape(len(loss), math.prod(loss.shape[1:]))",
        "loss[:, :, 0]",
    ),
    "a sample's prices rule out too much under conditions": (
        "brb/expected/as_sums.py",
        "<= least[i] + gap",
        "<= least[i] + gap / 2",
    ),
    "twins may lose more than the box holds": (
        "brb/expected/as_sums.py",
        "beyond_any(len(plain.owner))",
        "beyond_any(len(made))",
    ),
    "a mesh's budget is a cell short under conditions": (
        "brb/expected/depth_first.py",
        "int(cells * (1 + SLACK))",
        "max(0, int(cells) - 3)",
    ),
    "twins in a mesh may differ under conditions": (
        "brb/expected/depth_first.py",
        "if leader != level:",
        "if leader > level:",
    ),
    "a budget under a cost of failure is skipped": (
        "brb/total_cost.py",
        "math.ceil(spent) - 1",
        "math.ceil(spent) - 2",
    ),
    "a cost of failure caps the units too low": (
        "model/rules.py",
        "shared.cost_of_failure / 2",
        "shared.cost_of_failure * 4",
    ),
    "an installed unit never makes room under conditions": (
        "options/listing.py",
        "r.cap or NEVER_FULL",
        "NEVER_FULL",
    ),
}


def is_noticed(scratch, tests, file, old, new):
    """The copy is always in the same place, so that kernels which did not change stay compiled."""
    folder = scratch / "copy"
    for part in ("rapkit", "tests", "benchmarks"):
        shutil.copytree(ROOT / part, folder / part, dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", folder)
    path = folder / "rapkit" / file
    source = path.read_text(encoding="utf-8")
    assert source.count(old) == 1, f"{file} no longer has {old!r} once"
    path.write_text(source.replace(old, new), encoding="utf-8")
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--tb=line", *tests]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch), "PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    failed = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    assert "TypingError" not in done.stdout, done.stdout
    return failed[0].partition("::")[2].split()[0] if failed else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the changes whose names hold one")
    parser.add_argument("--write", action="store_true", help="update docs/method/performance.md")
    arguments = parser.parse_args()
    changes = {name: (TESTS, *change) for name, change in MUTATIONS.items()}
    changes |= {name: (SHAPE_TESTS, *change) for name, change in SHAPE_MUTATIONS.items()}
    changes |= {name: (TWIN_TESTS, *change) for name, change in TWIN_MUTATIONS.items()}
    changes |= {name: (EXPECTED_TESTS, *change) for name, change in EXPECTED_MUTATIONS.items()}
    names = [name for name in changes if any(word in name for word in arguments.words or [""])]
    missed, scratch = [], tempfile.TemporaryDirectory()
    for name in names:
        test = is_noticed(Path(scratch.name), *changes[name])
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
