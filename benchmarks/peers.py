"""brb beside HiGHS, CP-SAT and RePyability in one run. Exits 1 if any answers disagree.

Each solver has a process of its own for each row, which gives its peak memory and keeps highspy
and ortools apart. They run one after another, never together.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import peer_calls
import rapkit
from publishing import machine, markdown_table, publish
from rapkit.model.wording import duration

SOLVERS = {
    "brb": "brb",
    "highs": "HiGHS",
    "highs_without_presolve": "HiGHS, no presolve",
    "cpsat": "CP-SAT",
    "repyability": "RePyability",
}
LADDER = {
    "n50-r2": {"subsystems": 50},
    "n200-r2": {"subsystems": 200},
    "n1000-r2": {"subsystems": 1000},
    "n200-r2-cents": {"subsystems": 200, "decimals": 2},
    "n200-r3": {"subsystems": 200, "resources": 3},
    "n50-r3-cents": {"subsystems": 50, "resources": 3, "decimals": 2},
    "n30-r4": {"subsystems": 30, "resources": 4},
    "n30-r2-types8": {"subsystems": 30, "types": 8},
    "n50-r2-cents-tied": {"subsystems": 50, "decimals": 2, "tied": True},
    "n200-r3-cents": {"subsystems": 200, "resources": 3, "decimals": 2},
}
SET_UP_SECONDS = 15  # a process's allowance for imports and tables


def problems_of(row, arguments):
    if row == "fyffe":
        return [rapkit.load(f"fyffe-{weight}") for weight in range(159, 192)]
    if arguments.ladder:
        return [rapkit.load(arguments.ladder / f"{row}.json")]
    return [rapkit.generate(**LADDER[row], seed=arguments.seed)]


def limit_for(solver, arguments):
    return arguments.highs_limit if solver.startswith("highs") else arguments.limit


def measure(solver, row, arguments):
    """In a process of its own: the median time of each problem, and the unreliability found."""
    prepare, limit = getattr(peer_calls, solver), limit_for(solver, arguments)
    prepare(rapkit.generate(3), limit)[0]()  # imports and compilation
    seconds, found = [], []
    for problem in problems_of(row, arguments):
        times = []
        while len(times) < 5 and sum(times) < 0.2:
            call, design = prepare(problem, limit)
            started = time.perf_counter()
            answer = call()
            times.append(time.perf_counter() - started)
        seconds.append(statistics.median(times))
        solution = None if (counts := design(answer)) is None else rapkit.evaluate(problem, counts)
        found.append(solution and (solution.unreliability if solution.feasible else -1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps({"seconds": seconds, "found": found, "megabytes": megabytes}))


def run_apart(solver, row, arguments):
    command = [sys.executable, __file__, *sys.argv[1:], "--measure", solver, row]
    patience = None  # the others keep to their own time limits
    if solver == "repyability" and row != "fyffe":
        patience = arguments.limit + SET_UP_SECONDS
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, timeout=patience, check=True)
    except subprocess.TimeoutExpired:
        return {"seconds": [arguments.limit], "found": [None]}
    return json.loads(done.stdout.splitlines()[-1])


def cell(figures, own, limit):
    mean = statistics.geometric_mean(figures["seconds"])
    if None in figures["found"]:
        return f"over {limit:g} s" if mean >= 0.95 * limit else "gave up"
    ratio = "" if figures is own else f" ({mean / statistics.geometric_mean(own['seconds']):,.0f}x)"
    return f"{duration(mean)}{ratio}, {figures['megabytes']:.0f} MB"


def disagreements(row, results):
    for solver, figures in results.items():
        for own, found in zip(results["brb"]["found"], figures["found"], strict=True):
            if found is not None and not 1 - 1e-12 <= found / own <= 1 + 1e-7:
                yield f"{row}: {solver} finds unreliability {found!r}, brb {own!r}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the generated ladder")
    parser.add_argument("--ladder", type=Path, help="a folder of NAME.json to use instead")
    parser.add_argument("--rows", nargs="+", choices=["fyffe", *LADDER], default=["fyffe", *LADDER])
    parser.add_argument("--peers", nargs="+", choices=list(SOLVERS)[1:], default=list(SOLVERS)[1:])
    parser.add_argument("--highs-limit", type=float, default=120.0, help="seconds a problem")
    parser.add_argument("--limit", type=float, default=15.0, help="the same, for the others")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(*arguments.measure, arguments)
    solvers, rows, wrong = ["brb", *arguments.peers], [], []
    ratios = {solver: [] for solver in arguments.peers}
    for row in arguments.rows:
        results = {solver: run_apart(solver, row, arguments) for solver in solvers}
        wrong += disagreements(row, results)
        cells = [cell(results[s], results["brb"], limit_for(s, arguments)) for s in solvers]
        rows.append(["33 Fyffe problems" if row == "fyffe" else row, *cells])
        print(*rows[-1], sep=" | ", file=sys.stderr)
        for solver in arguments.peers if row != "fyffe" else ():
            if results[solver]["found"][0] is not None:
                ratios[solver].append(results[solver]["seconds"][0] / results["brb"]["seconds"][0])
    means = [
        f"{statistics.geometric_mean(found):,.0f}x over {len(found)} solved" if found else "-"
        for found in ratios.values()
    ]
    rows.append(["ladder, geometric mean", "", *means])
    source = "given files" if arguments.ladder else f"seed {arguments.seed}"
    verdict = "; ".join(wrong) or "Every proven answer agrees with brb's"
    text = markdown_table(["problem", *(SOLVERS[solver] for solver in solvers)], rows)
    text += f"\n\nLadder from {source}. {verdict}. {machine('highspy', 'ortools', 'repyability')}."
    publish("performance.md", "peers", text, arguments.write)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
