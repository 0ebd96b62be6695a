"""How fast `brb` solves blocks within blocks.

python benchmarks/nested.py [--long] [--write]
"""

import argparse
import csv
import itertools
import random
import sys
import time
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path.insert(0, str(TESTS))

import nesting  # noqa: E402
import rapkit  # noqa: E402
from support.publishing import machine, markdown_table, publish  # noqa: E402

KNOWN = TESTS / "brb" / "nested" / "problems"
SEEDS, OTHER_SEEDS = (1, 2, 3), range(1, 21)
SECONDS = 30.0
SMALL = {"types": 3, "max_components": 4}
CENTS, PLANT = {"decimals": 2}, {"family": "plant"}


def names(count):
    return [f"S{i + 1}" for i in range(count)]


def modules(count, kinds=("series", "parallel")):
    """Random modules of 1 to 6 subsystems, in series."""
    rng, left, found = random.Random(count), iter(names(count)), []
    while own := list(itertools.islice(left, rng.randint(1, 6))):
        found.append(nesting.random_shape(rng, own, kinds))
    return "series", found


def trains(kind, count, length):
    every = names(count * length)
    return kind, [("series", every[i : i + length]) for i in range(0, len(every), length)]


def votes(needed, size, count):
    return "series", [(needed, own) for _, own in trains(None, count, size)[1]]


QUICK = [
    ("small modules in series", 1000, modules(1000), PLANT),
    ("small modules in series", 1000, modules(1000), CENTS),
    ("small modules, some of them bridges", 1000, modules(1000, nesting.WIRED), PLANT),
    ("small modules, some at-least groups", 1000, modules(1000, nesting.WRITTEN), PLANT),
    ("a bridge of five trains of 10", 50, trains("bridge", 5, 10), {}),
    ("a bridge of five trains of 10", 50, trains("bridge", 5, 10), CENTS),
    ("two of three trains of 10", 30, trains(2, 3, 10), {}),
    ("two trains of 10 in parallel", 20, trains("parallel", 2, 10), PLANT),
    ("two trains of 50 in parallel", 100, trains("parallel", 2, 50), {}),
]
LONG = [
    ("small modules in series", 10_000, modules(10_000), PLANT),
    ("ten groups of 4 of 7 in series", 70, votes(4, 7, 10), {}),
    ("three groups of 7 of 10 in series", 30, votes(7, 10, 3), {}),
]


def timed(problem):
    start = time.process_time()
    result = rapkit.solve(problem, time_limit=SECONDS)
    return result, time.process_time() - start


def proven(problem):
    result, seconds = timed(problem)
    if result.status != "optimal":
        sys.exit(f"{problem.name} was not proven in {SECONDS:g} s.")
    return result.solution.unreliability, seconds


def like(problem, seed):
    """The same diagram with other parts, and limits of 1.5 times the mean uses as it has."""
    parts = rapkit.generate(len(problem.subsystems), seed=seed, **SMALL).subsystems
    uses = [c.uses for subsystem in parts for c in subsystem.components]
    limits = {name: sum(use[name] for use in uses) // 2 for name in problem.limits}
    return problem.replace(subsystems=parts, limits=limits)


def known():
    rows = []
    for row in csv.DictReader((KNOWN / "optima.csv").read_text().splitlines()):
        problem = rapkit.load(KNOWN / row["file"])
        fails, seconds = proven(problem)
        if abs(fails / float(row["unreliability"]) - 1) > 1e-12:
            sys.exit(f"{row['file']}: found {fails}, not {row['unreliability']}.")
        others = sorted(proven(like(problem, seed))[1] for seed in OTHER_SEEDS)
        times = (f"{each:.3f}" for each in (seconds, others[len(others) // 2], others[-1]))
        rows.append([problem.name, row["subsystems"], f"{fails:.9e}", *times])
    header = ["problem", "subsystems", "unreliability", "s", "other seeds: median s", "slowest s"]
    return markdown_table(header, rows)


def cell(size, shape, settings, seed):
    wired = "bridge" in str(shape)
    form = {"edges": nesting.as_edges(shape)} if wired else {"blocks": nesting.as_blocks(shape)}
    result, seconds = timed(rapkit.generate(size, seed=seed, **settings).replace(**form))
    if not result.stopped:
        return f"{seconds:.2f}"
    if result.solution is None or result.solution.unreliability < 1e-13:  # past a float's digits
        return f"stopped ({result.stopped})"
    gap = 1 - (1 - result.upper_bound) / result.solution.unreliability
    return f"stopped ({result.stopped}), gap {gap:.1%}"


def generated(cases, seeds):
    rows = []
    for title, size, shape, settings in cases:
        data = ", ".join(f"{key}={value}" for key, value in settings.items()) or "default"
        rows.append([title, f"{size:,}", data, *(cell(size, shape, settings, s) for s in seeds)])
    return markdown_table(["shape", "subsystems", "data", *(f"seed {s}, s" for s in seeds)], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", action="store_true", help="update docs/nested.md")
    parser.add_argument("--long", action="store_true", help="also find where it stops")
    options = parser.parse_args()
    for shape in (trains("bridge", 5, 3), trains("parallel", 3, 5)):
        cell(15, shape, SMALL, 0)  # compiles, or loads the compiled code
    parts = {
        "machine": lambda: f"Measured on {machine()}.",
        "known": known,
        "generated": lambda: generated(QUICK, SEEDS),
    }
    if options.long:
        parts["limits"] = lambda: generated(LONG, SEEDS[:1])
    for name, measure in parts.items():
        publish("nested.md", name, measure(), options.write)


if __name__ == "__main__":
    main()
