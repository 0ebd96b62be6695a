"""How long a sweep and an explanation take, beside one solve.

python benchmarks/explaining.py [--write]
"""

import argparse
import sys
from functools import partial

import rapkit
from rapkit.model.display.wording import duration
from schemes import timed
from support.conditions import priced, storm
from support.publishing import machine, markdown_table, publish

PATIENCE, SEEDS = 30.0, (101, 102)
PLANT = partial(rapkit.generate, 200, family="plant")
RECIPES = {
    "200 plant subsystems": PLANT,
    "the same, with a cost of failure": lambda seed: priced(PLANT(seed=seed)),
    "50 plant subsystems, with a target": lambda seed: rapkit.generate(
        50, family="plant", seed=seed
    ).replace(limits={}, target=0.999, minimize="cost"),
    "two trains of 15": partial(rapkit.generate, 40, family="trains"),
    "spares for 100 parts": partial(rapkit.generate, 100, family="kit"),
    "storm-20": partial(storm, 20),
}


def cells(problem):
    rapkit.explain(problem, time_limit=0.1)  # compiles, or loads the compiled code
    calls = (
        partial(rapkit.solve, problem),
        partial(rapkit.sweep, problem, steps=20, time_limit=PATIENCE),
        partial(rapkit.explain, problem, time_limit=PATIENCE),
    )
    return [
        ("stopped" if found.stopped else duration(seconds)) for found, seconds in map(timed, calls)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", action="store_true", help="update docs/explaining.md")
    write, rows = parser.parse_args().write, []
    for name, recipe in RECIPES.items():
        by_seed = [cells(recipe(seed=seed)) for seed in SEEDS]
        rows.append([name, *map(", ".join, zip(*by_seed, strict=True))])
        print(rows[-1], file=sys.stderr, flush=True)
    table = markdown_table(["problem", "`solve`", "`sweep`, 20 limits", "`explain`"], rows)
    publish("explaining.md", "times", f"{table}\n\nMeasured on {machine()}.", write)


if __name__ == "__main__":
    main()
