"""How fast `brb` solves networks: the published benchmark, and generated ladders and grids.

    python benchmarks/networks.py [FOLDER] [--long] [--write]

FOLDER is a copy of the benchmark of Feng, Chen, Che and Chu: optima.csv beside instances/.
"""

import argparse
import csv
import sys
import time
from collections import defaultdict
from pathlib import Path

import rapkit
from rapkit.instances.generator import generate
from rapkit.instances.loading import structures
from support.publishing import machine, markdown_table, publish

TOLERANCE = 1e-10
SIZES = {"ladder": (16, 20, 24, 32, 40), "grid": (16, 20, 24, 28, 32)}
SEEDS = (1, 2, 3)
SECONDS = 60.0


def timed(problem, **settings):
    start = time.perf_counter()
    result = rapkit.solve(problem, **settings)
    return result, time.perf_counter() - start


def proven(path, structure):
    result, seconds = timed(rapkit.load(path, structure=structure), time_limit=SECONDS)
    if result.status != "optimal":
        sys.exit(f"{path.name} on {structure} was not proven in {SECONDS:g} s.")
    return result.solution.reliability, seconds


def published(folder):
    """The table of the problems with known optima, by structure."""
    runs = defaultdict(list)
    with (folder / "optima.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            reliability, seconds = proven(folder / "instances" / row["file"], row["structure"])
            if (error := abs(reliability - float(row["reliability"]))) > TOLERANCE:
                sys.exit(f"{row['file']}: found {reliability}, not {row['reliability']}.")
            run = seconds, error, float(row["published_best_milp_seconds"])
            runs[int(row["structure"])].append(run)
    groups = {f"system-{number}": runs[number] for number in sorted(runs)}
    groups["all"] = [run for group in runs.values() for run in group]
    rows = []
    for name, group in groups.items():
        seconds, errors, theirs = zip(*group, strict=True)
        figures = f"{sum(seconds):.2f}", f"{max(seconds):.3f}", f"{max(errors):.0e}"
        rows.append([name, len(group), *figures, f"{sum(theirs):,.0f}"])
    header = ["structure", "problems", "total s", "slowest s", "largest error", "published MILP s"]
    return markdown_table(header, rows)


def unpublished(folder):
    """The table of the folders with no listed optima: each file on every structure of its size."""
    listed = (folder / "optima.csv").read_text()
    sizes = {name: max(map(max, paths)) for name, paths in structures().items()}
    rows = []
    for group in sorted((folder / "instances").iterdir()):
        if group.is_dir() and group.name not in listed:
            seconds = [
                proven(path, name)[1]
                for path in sorted(group.glob("rrap_*.txt"))
                for name, size in sizes.items()
                if f"_ns{size}_" in path.name
            ]
            rows.append([group.name, len(seconds), f"{sum(seconds):.2f}", f"{max(seconds):.3f}"])
    return markdown_table(["folder", "problems", "total s", "slowest s"], rows)


def open_gap(result):
    return f"stopped, gap {1 - (1 - result.upper_bound) / result.solution.unreliability:.1%}"


def generated():
    """The table of ladders and grids, at rising sizes until one is not proven."""
    rows = []
    for shape, sizes in SIZES.items():
        for size in sizes:
            problems = [generate(size, structure=shape, seed=seed) for seed in SEEDS]
            runs = [timed(problem, time_limit=SECONDS) for problem in problems]
            cells = [open_gap(r) if r.stopped else f"{seconds:.2f}" for r, seconds in runs]
            rows.append([shape, size, f"{len(problems[0].paths):,}", *cells])
            if any(result.stopped for result, _ in runs):
                break
    return markdown_table(
        ["shape", "subsystems", "paths", *(f"seed {seed}, s" for seed in SEEDS)], rows
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="holds optima.csv and instances/")
    parser.add_argument("--write", action="store_true", help="update docs/method/networks.md")
    parser.add_argument("--long", action="store_true", help="also run the ladders and grids")
    options = parser.parse_args()
    folder, parts = options.folder, {"machine": lambda: f"Measured on {machine()}."}
    if folder:
        if not (folder / "optima.csv").is_file() or not (folder / "instances").is_dir():
            parser.error(f"{folder} must hold optima.csv and the folder instances.")
        parts |= {"published": lambda: published(folder), "others": lambda: unpublished(folder)}
    if options.long or not folder:
        parts["generated"] = generated
    rapkit.solve(generate(5, structure="ladder"))  # compiles, or loads the compiled code
    for name, measure in parts.items():
        publish("method/networks.md", name, measure(), options.write)


if __name__ == "__main__":
    main()
