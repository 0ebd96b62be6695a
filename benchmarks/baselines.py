"""The heuristics on the problems that they were tuned on, and on three kinds that they were not."""

import argparse
import math
import statistics

import rapkit
from support.publishing import machine, markdown_table, publish

SOLVERS = ["ga", "nsga2", "de", "pso", "sso", "random"]


def suites(all_fyffe):
    weights = range(159, 192, 1 if all_fyffe else 16)
    shapes = [("ladder", 8), ("grid", 12)]
    return {
        "Fyffe (tuned on)": [rapkit.load(f"fyffe-{weight}") for weight in weights],
        "`plant`": [rapkit.generate(size, family="plant", seed=size) for size in (10, 20, 40)],
        "networks": [rapkit.generate(n, structure=shape, types=3, seed=n) for shape, n in shapes],
        "RRAP": [
            rapkit.load(f"rrap-{name}")
            for name in ("series", "series-parallel", "bridge", "overspeed")
        ],
    }


def cell(comparison, row):
    """Runs at the optimum, and the median excess of unreliability."""
    if "unsupported" in row.verdicts:
        return "declines"
    excess = statistics.median(
        math.inf if run.gap is None else run.gap / (run.unreliability - run.gap)
        for run in comparison.runs
        if run.solver == row.solver
    )
    text = "no design" if math.isinf(excess) else f"+{float(f'{100 * excess:.2g}'):,g}%"
    return f"{row.verdicts.get('optimal', 0)}/{row.runs}, {text}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--all-fyffe", action="store_true", help="all 33, not three of them")
    parser.add_argument("--write", action="store_true", help="update docs/method/baselines.md")
    settings = vars(parser.parse_args())
    write, problems = settings.pop("write"), suites(settings.pop("all_fyffe"))
    columns = [[f"`{solver}`" for solver in SOLVERS]]
    for suite in problems.values():
        comparison = rapkit.compare(suite, SOLVERS, r_lb_trials=False, **settings)
        assert all(reference.optimum for reference in comparison.references.values())
        columns.append([cell(comparison, row) for row in comparison.summary])
    header = ["solver", *(f"{name}: {len(suite)}" for name, suite in problems.items())]
    text = (
        f"{markdown_table(header, zip(*columns, strict=True))}\n\n"
        f"{settings['runs']} seeds a problem and {settings['evaluations']:,} evaluations a run, on "
        f"{machine('pymoo')}."
    )
    publish("method/baselines.md", "table", text, write)


if __name__ == "__main__":
    main()
