"""How often `compare` calls equal solvers different, by simulation."""

import argparse

import numpy as np

from rapkit.campaign.judge.statistics import pair_tests, tallied
from rapkit.campaign.store.records import Reference, RunRecord
from support.publishing import markdown_table, publish

SHAPES = [(2, 1, 5), (2, 1, 30), (2, 4, 10), (2, 16, 1), (2, 12, 10), (4, 3, 5)]
HEADER = ["solvers", "problems", "runs", "gaps all different", "optima, misses and ties"]


def any_finding(rng, solvers, problems, runs, tied):
    records = []
    for problem in range(problems):
        hit = rng.uniform(0.1, 0.8)
        for (solver, run), draw in np.ndenumerate(rng.random((solvers, runs))):
            gap = (0 if draw < hit else None if draw > 0.9 else round(draw, 1)) if tied else draw
            records.append(RunRecord(problem, f"s{solver}", run, 0, "suboptimal", gap=gap))
    references = {p: Reference(p, "optimal", None, 1, None, None, 0) for p in range(problems)}
    tests = pair_tests(tallied(records, references), [f"s{solver}" for solver in range(solvers)])
    return any(test.significant for test in tests)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--write", action="store_true", help="update docs/method/statistics.md")
    settings, rng = parser.parse_args(), np.random.default_rng(0)

    def rate(shape, tied):
        return f"{np.mean([any_finding(rng, *shape, tied) for _ in range(settings.trials)]):.1%}"

    rows = [[*shape, rate(shape, False), rate(shape, True)] for shape in SHAPES]
    error = (0.05 * 0.95 / settings.trials) ** 0.5
    note = f"{settings.trials:,} comparisons a cell, so a rate of 5% varies by {error:.1%}."
    publish(
        "method/statistics.md",
        "findings",
        f"{markdown_table(HEADER, rows)}\n\n{note}",
        settings.write,
    )


if __name__ == "__main__":
    main()
