"""How fast `brb` proves problems under shared conditions, and with a cost of failure.

python benchmarks/conditions.py [proven] [others] [--folder DIR] [--write]

DIR may hold a further problem of each recipe in the first table, as NAME.json.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import rapkit
from rapkit.model.display.wording import duration
from real_shapes import KIT, PLANT, TRAINS, WIDE, table_for, timed
from support.conditions import fleet, flow, hourly, in_groups, loads, priced, storm, stresses
from support.publishing import machine, publish

PAGE, PATIENCE = "method/conditions.md", 10.0
RECIPES = {f"flow-{size}": partial(flow, size) for size in (5, 15, 60)}
RECIPES |= {f"storm-{size}": partial(storm, size) for size in (20, 100)}
OTHERS = {
    "100 plant subsystems, 20 conditions": partial(storm, 100, stresses(20)),
    "100 stages of machines, 20 conditions": partial(flow, 100, loads(20)),
    "10 stages of odd sizes, 8,760 loads": lambda seed: flow(10, hourly(seed), seed, odd=True),
    "the RTS's fleet, 8,760 loads": partial(fleet, 3),
    "storm-100, the cheapest for 0.99": lambda seed: storm(100, seed=seed).replace(
        limits={}, minimize="cost", target=0.99
    ),
    "two trains of 15 in a storm": partial(storm, 40, family="trains"),
    "20 pairs in a storm": lambda seed: in_groups(storm(40, seed=seed), 1, 2),
    "10 votes of 2 of 3 in a storm": lambda seed: in_groups(storm(30, seed=seed), 2, 3),
    "a bridge in a storm": partial(storm, 5, structure="ladder"),
    "a ladder of 11 in a storm": partial(storm, 11, structure="ladder"),
    "30 subsystems of 10 types in a storm": partial(storm, 30, max_components=8, types=10),
    "storm-100 with a cost of failure": lambda seed: priced(storm(100, seed=seed)),
    "200 plant subsystems with a cost of failure": lambda seed: priced(PLANT(200, seed=seed)),
    "catalogue-50x25 with a cost of failure": lambda seed: priced(WIDE(50, seed=seed)),
    "kit-1000 with a cost of failure": lambda seed: priced(KIT(1000, seed=seed)),
    "trains-2x40 with a cost of failure": lambda seed: priced(TRAINS(90, seed=seed)),
    "a ladder of 14 with a cost of failure": lambda seed: priced(
        PLANT(14, structure="ladder", seed=seed)
    ),
}


def proven(scratch, folder):
    table, _, stops = table_for(RECIPES, scratch, folder, PATIENCE)
    rts = rapkit.solve("rts").problem
    fleet_today = [[unit.installed for unit in rts.subsystems[0].components]]
    loading, solving, result = timed("rts", None)
    return (
        f"{table}\n\n{stops} The installed units of `rts` lose load on "
        f"{364 * rapkit.evaluate(rts, fleet_today).unreliability:.5f} days a year; 1.36886 is "
        f"published. Its cheapest expansion is {result.status} at "
        f"{result.solution.usage['cost']}, after {duration(loading + solving)}."
    )


def others(scratch, _):
    table, _, stops = table_for(OTHERS, scratch, patience=PATIENCE)
    return f"{table}\n\n{stops}"


def main():
    tables = {"proven": proven, "others": others}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", default=[*tables])
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--write", action="store_true", help=f"update docs/{PAGE}")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.tables:
            publish(PAGE, name, tables[name](Path(scratch), arguments.folder), arguments.write)
    publish(PAGE, "machine", f"Measured on {machine()}.", arguments.write)


if __name__ == "__main__":
    main()
