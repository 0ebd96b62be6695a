"""The five heuristics on the 33 Fyffe problems. It resumes from the runs already in --out."""

import argparse

import rapkit
from publishing import machine, markdown_table, publish

SOLVERS = ["ga", "nsga2", "de", "pso", "sso"]
HEADER = [
    "solver", "problems solved by the best seed", "runs at the optimum", "median gap", "worst gap",
    "median time",
]  # fmt: skip


def rows(comparison):
    for row in comparison.summary:
        runs = [run for run in comparison.runs if run.solver == row.solver]
        solved = [run.problem for run in runs if run.verdict == "optimal"]
        gaps = [run.gap for run in runs]
        yield (
            f"`{row.solver}`",
            f"{len(set(solved))} of {len(comparison.by_problem)}",
            f"{len(solved)} of {len(runs)}",
            gap_cell(row.median_gap),
            gap_cell(None if None in gaps else max(gaps)),
            f"{row.median_seconds:.2f} s",
        )


def gap_cell(gap):
    return "no answer" if gap is None else f"{gap:.1e}" if gap else "0"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", help="a folder that keeps the runs")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--evaluations", type=int, default=50_000)
    parser.add_argument("--write", action="store_true", help="update docs/baselines.md")
    settings = vars(parser.parse_args())
    write = settings.pop("write")
    comparison = rapkit.compare("fyffe", SOLVERS, r_lb_trials=False, **settings)
    short = rapkit.compare("fyffe-191", "ga", runs=10, evaluations=20_000, r_lb_trials=False)
    text = (
        f"{markdown_table(HEADER, rows(comparison))}\n\n"
        f"{settings['runs']} seeds a problem and {settings['evaluations']:,} evaluations a run, on "
        f"{machine('pymoo')}. At 20,000 evaluations on `fyffe-191`, the median gap of `ga` over "
        f"10 seeds is {gap_cell(short.summary[0].median_gap)}."
    )
    publish("baselines.md", "table", text, write)


if __name__ == "__main__":
    main()
