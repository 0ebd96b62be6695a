"""How fast `brb` proves trains, wide catalogues, stores of spares and upgrades, and how it stops.

python benchmarks/real_shapes.py [proven] [others] [peers] [upgrades] [--folder DIR] [--write]

DIR may hold a further problem of each recipe, as NAME.json.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import nesting
import rapkit
from nested import trains, votes
from rapkit.model.display.wording import duration
from scaling import megabytes, near_copies
from schemes import forget
from support import shape_peers, upgrades
from support.publishing import machine, markdown_table, publish

PAGE, SEEDS, EARLY, PATIENCE = "method/sums.md", (101, 102, 103), 0.5, 5.0
TRAINS, KIT, WIDE, PLANT = (
    partial(rapkit.generate, family=family) for family in ("trains", "kit", "catalogue", "plant")
)
RECIPES = {
    "trains-2x15": partial(TRAINS, 40),
    "trains-2x40": partial(TRAINS, 90),
    "trains-2of3x20": partial(TRAINS, 70, trains=3, trains_required=2),
    "kit-100": partial(KIT, 100),
    "kit-3000": partial(KIT, 3000, resources=3),
    "catalogue-50x10": partial(WIDE, 50, types=10, resources=3),
    "catalogue-50x25": partial(WIDE, 50),
    "catalogue-200x12-voting": partial(WIDE, 200, types=12, required=3),
    "catalogue-30x12-beta": partial(WIDE, 30, types=12, beta=0.05),
    "catalogue-20x25-beta": partial(WIDE, 20, beta=0.05),
    "catalogue-30x60": partial(WIDE, 30, types=60, resources=3),
}
OTHERS = {
    "two trains of 150": partial(TRAINS, 310),
    "a bridge of five trains of 10": lambda seed: PLANT(50, seed=seed).replace(
        edges=nesting.as_edges(trains("bridge", 5, 10))
    ),
    "three groups of 7 of 10": lambda seed: PLANT(30, seed=seed).replace(
        blocks=nesting.as_blocks(votes(7, 10, 3))
    ),
    "100 near-copies, 3 resources": lambda seed: near_copies(100, 3, seed, PLANT),
}


def timed(path, limit):
    """The seconds of `load` and of `solve`, and the result."""
    forget()
    started = time.perf_counter()
    problem = rapkit.load(path)
    loaded = time.perf_counter()
    result = rapkit.solve(problem, time_limit=limit)
    return loaded - started, time.perf_counter() - loaded, result


def row_for(name, paths, stops, patience):
    """The row, and each problem's seconds. `stops` takes how far each stop ran past its limit."""
    rapkit.solve(paths[0], time_limit=1e-3)  # compiles, or loads the compiled code
    cells, times, excess = [], [], []
    for path in paths:
        loading, solving, best = timed(path, patience)
        times.append(loading + solving)
        cells.append(duration(times[-1]) if best.status == "optimal" else "stopped")
        _, seconds, early = timed(path, EARLY)
        stops += [seconds - EARLY, solving - patience]
        excess.append(objective(early) / min(objective(best), objective(early)) - 1)
    worst = max(excess)
    shown = f"{worst:.1%}" if worst < 1 else f"{1 + worst:.2g} times"
    return [name, *cells, shown if worst < 1e200 else "no design"], times


def objective(result):
    if result.solution and result.problem.minimize:
        return result.solution.total_cost or result.solution.usage[result.problem.minimize]
    return result.solution.unreliability if result.solution else 1e250


def table_for(recipes, scratch, folder=None, patience=PATIENCE):
    rows, times, stops = [], [], []
    for name, recipe in recipes.items():
        paths = [saved(recipe(seed=seed), scratch / f"{seed}.json") for seed in SEEDS]
        row, own = row_for(
            name, paths + ([folder / f"{name}.json"] if folder else []), stops, patience
        )
        print(row, file=sys.stderr, flush=True)
        rows.append(row)
        times += own
    header = ["problem", *(f"seed {seed}" for seed in SEEDS), *["given file"] * bool(folder)]
    table = markdown_table([*header, f"excess at {EARLY} s"], rows)
    return table, times, f"No solve ran more than {max(0, *stops):.2f} s past its time limit."


def saved(problem, path):
    rapkit.save(problem, path)
    return path


def proven(scratch, folder):
    table, times, stops = table_for(RECIPES, scratch, folder)
    peak = megabytes(resource.getrusage(resource.RUSAGE_SELF))
    small, large = (
        sum(timed(saved(KIT(size, resources=3, seed=SEEDS[0]), scratch / "kit.json"), None)[:2])
        for size in (3000, 30_000)
    )
    return (
        f"{table}\n\nThe median is {duration(median(times))}, and the process peaked at {peak}. "
        f"{stops} A kit of 30,000 kinds takes {duration(large)}, which is {large / small:.1f} "
        "times as long as one of 3,000."
    )


def others(scratch, _, recipes=OTHERS):
    table, _, stops = table_for(recipes, scratch)
    return f"{table}\n\n{stops}"


def beside_a_peer(name, seconds):
    problem = RECIPES[name](seed=SEEDS[0])
    rapkit.solve(problem)
    forget()
    started = time.perf_counter()
    best = rapkit.solve(problem).solution
    own, peer = time.perf_counter() - started, "HiGHS" if problem.is_series else "SCIP"
    taken, share = getattr(shape_peers, peer.lower())(problem, best, seconds)
    if share is not None and abs(share - 1) > 1e-3:
        return [
            name,
            duration(own),
            peer,
            f"{duration(taken)}, for {share:.3g} times the loss",
            "-",
        ]
    over = "over " * (share is None)
    return [name, duration(own), peer, over + duration(taken), f"{over}{taken / own:,.1f}x"]


def peers(_scratch, _folder, seconds=15.0):
    # highspy and ortools cannot share a process.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        rows = list(pool.map(partial(beside_a_peer, seconds=seconds), RECIPES))
    return markdown_table(["problem", "`brb`", "peer", "its time", "ratio"], rows)


def main():
    tables = {"proven": proven, "others": others, "peers": peers}
    tables["upgrades"] = partial(others, recipes=upgrades.RECIPES)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", default=[*tables])
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--write", action="store_true", help="update docs/method/")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.tables:
            page = "method/twins.md" if name == "upgrades" else PAGE
            publish(page, name, tables[name](Path(scratch), arguments.folder), arguments.write)
    publish(PAGE, "machine", f"Measured on {machine('highspy', 'pyscipopt')}.", arguments.write)


if __name__ == "__main__":
    main()
