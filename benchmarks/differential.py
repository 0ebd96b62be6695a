"""brb against brute force in exact fractions, and against HiGHS, on seeded random problems.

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
import milp
import rapkit
from publishing import publish


def against_brute_force(seed):
    problem = brute.random_problem(seed, rules=seed % 2)
    designs = brute.feasible_designs(problem)
    for question, settings in brute.questions(problem, designs, seed):
        try:
            brute.check_result(rapkit.solve(question, **settings), designs)
        except AssertionError as error:
            return f"target {question.target}, {settings}: {error}"
    return None


def disagreements(seed):
    warnings.simplefilter("ignore", rapkit.RapkitWarning)
    found = against_brute_force(seed), milp.disagreement(milp.medium_problem(seed))
    return [f"seed {seed}: {text}" for text in found if text]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=5000, help="for each oracle")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    wrong, seeds = 0, range(arguments.first_seed, arguments.first_seed + arguments.problems)
    with ProcessPoolExecutor() as pool:
        for found in chain.from_iterable(pool.map(disagreements, seeds, chunksize=10)):
            wrong += 1
            print(found, file=sys.stderr, flush=True)
    text = (
        f"{arguments.problems:,} problems against brute force and {arguments.problems:,} against "
        f"HiGHS: {wrong} disagreements."
    )
    publish("performance.md", "differential", text, arguments.write)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
