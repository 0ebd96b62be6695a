"""brb beside HiGHS and CP-SAT in one run. Exits 1 if any answers disagree.

Each solver has a process of its own, which keeps highspy and ortools apart. They run one after
another, never together.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import geometric_mean, median

import rapkit
from rapkit.model.display.wording import duration
from support import peer_calls
from support.publishing import machine, markdown_table, publish

PLANT, BANK = {"family": "plant"}, {"subsystems": 5, "family": "bank"}
REALISTIC = {
    "plant-40-r6": {"subsystems": 40, "resources": 6, **PLANT},
    "plant-50-r2": {"subsystems": 50, **PLANT},
    "plant-50-r3": {"subsystems": 50, "resources": 3, **PLANT},
    "plant-100-r4-voting": {"subsystems": 100, "resources": 4, "required": 3, **PLANT},
    "plant-100-r8": {"subsystems": 100, "resources": 8, **PLANT},
    "plant-200-r3": {"subsystems": 200, "resources": 3, **PLANT},
    "plant-200-r6": {"subsystems": 200, "resources": 6, **PLANT},
    "plant-1000-r3": {"subsystems": 1000, "resources": 3, **PLANT},
    "uniform-30-r8": {"subsystems": 30, "resources": 8, "family": "uniform"},
    "proportional-20-r2": {"subsystems": 20, "family": "proportional"},
    "bank-5-k40": {"required": 40, **BANK},
    "bank-5-k200": {"required": 200, **BANK},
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
NAMES = {"highs": "HiGHS", "highs_without_presolve": "HiGHS, no presolve", "cpsat": "CP-SAT"}


def measure(solver, problem, limit):
    """In the solver's process: the median time, the unreliability if proven, and the peak MB."""
    prepare, times = getattr(peer_calls, solver), []
    prepare(rapkit.generate(3), 10)[0]()  # imports and compilation
    while len(times) < 9 and sum(times) < 0.1:
        call, design = prepare(problem, limit)
        started = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - started)
    solution = None if (counts := design(answer)) is None else rapkit.evaluate(problem, counts)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )
    if solution is None:
        return limit, None, peak
    return median(times), solution.unreliability if solution.feasible else -1, peak


class Race:
    def __init__(self, longest):
        self.longest, self.wrong, self.peak = longest, [], 0
        self.pools = {s: ProcessPoolExecutor(1, get_context("spawn")) for s in ("brb", *NAMES)}

    def run(self, problem, peers, patience, fastest_only=False):
        """brb's time, and each peer's with whether it finished in `patience` times that."""
        own, optimum, self.peak = self.pools["brb"].submit(measure, "brb", problem, 0).result()
        limit, times = min(self.longest, patience * own), []
        for peer in peers:
            seconds, found, _ = self.pools[peer].submit(measure, peer, problem, limit).result()
            if found is not None and not 1 - 1e-12 <= found / optimum <= 1 + 1e-7:
                self.wrong.append(f"{problem.name}: {peer} finds {found!r}, brb {optimum!r}")
            times.append((seconds, found is not None))
            limit = min(limit, seconds) if fastest_only else limit
        print(problem.name, own, times, file=sys.stderr, flush=True)
        return own, times


def shapes_table(race, shapes, seeds, peers, patience):
    rows, everything = [], []
    for name, shape in shapes.items():
        runs = [race.run(rapkit.generate(**shape, seed=s), peers, patience, True) for s in seeds]
        ratios = [min(times)[0] / own for own, times in runs]
        proven = [sum(times[p][1] for _, times in runs) for p in range(len(peers))]
        own, faster = [own for own, _ in runs], geometric_mean(min(times)[0] for _, times in runs)
        rows.append(
            [
                name,
                duration(geometric_mean(own)),
                duration(max(own)),
                duration(faster),
                " / ".join(map(str, proven)),
            ]
        )
        rows[-1] += [f"{geometric_mean(ratios):,.0f}x", f"{min(ratios):,.0f}x"]
        everything += ratios
    rows.append(
        [
            "all",
            "",
            "",
            "",
            "",
            f"**{geometric_mean(everything):,.0f}x**",
            f"{min(everything):,.0f}x",
        ]
    )
    proven = f"proven by {' / '.join(NAMES[peer] for peer in peers)}"
    text = markdown_table(["shape", "brb", "slowest", "peer", proven, "ratio", "least"], rows)
    return (
        f"{text}\n\nSeeds {seeds[0]} to {seeds[-1]}. A peer had {patience:,} times brb's time, and "
        f"at most {race.longest:g} s. brb's process peaked at {race.peak:.0f} MB."
    )


def fyffe_table(race):
    runs = [race.run(rapkit.load(f"fyffe-{w}"), NAMES, 10**6) for w in range(159, 192)]
    own = geometric_mean(own for own, _ in runs)
    means = [geometric_mean(times[p][0] for _, times in runs) for p in range(len(NAMES))]
    cells = [f"{duration(mean)} ({mean / own:,.0f}x)" for mean in means]
    return markdown_table(["brb", *NAMES.values()], [[duration(own), *cells]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["realistic", "ladder", "fyffe"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--longest", type=float, default=15.0, help="seconds for a peer")
    parser.add_argument("--write", action="store_true", help="update docs/method/performance.md")
    arguments = parser.parse_args()
    race = Race(arguments.longest)
    tables = {
        "realistic": lambda: shapes_table(
            race, REALISTIC, arguments.seeds, ["highs", "cpsat"], 400
        ),
        "ladder": lambda: shapes_table(race, LADDER, arguments.seeds, ["highs"], 2000),
        "fyffe": lambda: fyffe_table(race),
    }
    for name in arguments.tables:
        publish("method/performance.md", name, tables[name](), arguments.write)
    verdict = "; ".join(race.wrong) or "Every proven answer agrees with brb's"
    publish(
        "method/performance.md",
        "peers",
        f"{verdict}. {machine('highspy', 'ortools')}.",
        arguments.write,
    )
    return 1 if race.wrong else 0


if __name__ == "__main__":
    sys.exit(main())
