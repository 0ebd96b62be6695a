"""brb against exact oracles and against HiGHS, on seeded random problems.

Exits 1 on any disagreement. It is the long form of the property tests, and uses their oracles.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import brute
import exhaustive
import expected
import milp
import rapkit
import shapes
import studies
import upgrades
from support.publishing import markdown_table, publish

LIMITS, FEW_LIMITS, STUDIED = 50, 10, 4  # sets of them for each small system
SHAPES = "trains, meshes of trains, wide catalogues and standby, against every design"
UPGRADES = "with installed units and twins, against every design"
CONDITIONS = "under conditions or with a cost of failure, in every scheme, against every design"
STUDIES = "each with a sweep, a fixed choice and an explanation, against every design"
HARSH = "longer series and trains under harsh conditions, against every design"


def against_every_design(seed):
    return exhaustive.disagreements(seed, LIMITS)


def shapes_against_every_design(seed):
    return shapes.disagreements(seed, LIMITS)


def upgrades_against_every_design(seed):
    return upgrades.disagreements(seed, FEW_LIMITS)


def conditions_against_every_design(seed):
    return expected.disagreements(seed, FEW_LIMITS)


def long_plants_against_every_design(seed):
    return expected.disagreements(seed, LIMITS, expected.long_plant)


def studies_against_every_design(seed):
    return studies.disagreements(seed, STUDIED)


def with_bounds_and_targets(seed):
    problem = brute.random_problem(seed, rules=seed % 2)
    designs = brute.feasible_designs(problem)
    for question, settings in brute.questions(problem, designs, seed):
        try:
            brute.check_result(rapkit.solve(question, **settings), designs)
        except AssertionError as error:
            return [f"seed {seed}, target {question.target}, {settings}: {error}"]
    return []


def against_highs(seed):
    found = milp.disagreement(milp.medium_problem(seed))
    return [f"seed {seed}: {found}"] if found else []


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", type=int, default=1_000_000, help="problems")
    parser.add_argument("--shapes", type=int, default=100_000, help="problems")
    parser.add_argument("--upgrades", type=int, default=10_000, help="problems")
    parser.add_argument("--conditions", type=int, default=10_000, help="problems of each kind")
    parser.add_argument("--others", type=int, default=2000, help="problems for each other check")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--write", action="store_true", help="update docs/method/performance.md")
    arguments = parser.parse_args()
    checks = (
        (
            against_every_design,
            arguments.small,
            LIMITS,
            "small series, against every design in integers",
        ),
        (shapes_against_every_design, arguments.shapes, LIMITS, SHAPES),
        (upgrades_against_every_design, arguments.upgrades, FEW_LIMITS, UPGRADES),
        (conditions_against_every_design, arguments.conditions, FEW_LIMITS, CONDITIONS),
        (long_plants_against_every_design, arguments.conditions, LIMITS, HARSH),
        (studies_against_every_design, arguments.others, STUDIED, STUDIES),
        (with_bounds_and_targets, arguments.others, 1, "with R_LB and targets, against fractions"),
        (against_highs, arguments.others, 1, "larger, against HiGHS"),
    )
    rows, quiet = [], ("ignore", rapkit.RapkitWarning)
    with ProcessPoolExecutor(
        arguments.workers, initializer=warnings.simplefilter, initargs=quiet
    ) as pool:
        for check, problems, each, what in checks:
            seeds, wrong = range(arguments.first_seed, arguments.first_seed + problems // each), 0
            for found in chain.from_iterable(pool.map(check, seeds, chunksize=10)):
                wrong += 1
                print(found, file=sys.stderr, flush=True)
            rows.append((f"{len(seeds) * each:,} {what}", wrong))
            print(*rows[-1], file=sys.stderr, flush=True)
    publish(
        "method/performance.md",
        "differential",
        markdown_table(("problems", "disagreements"), rows),
        arguments.write,
    )
    return 1 if any(wrong for _, wrong in rows) else 0


if __name__ == "__main__":
    sys.exit(main())
