"""brb on large problems, how promptly it stops, and what a process pays to start."""

import argparse
import json
import os
import random
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import rapkit
from rapkit.model.display.wording import duration, gap_text
from support.publishing import machine, markdown_table, publish

SOLVE = "import rapkit; rapkit.solve('fyffe-191')"
SEARCH = """
import timeit
plant = rapkit.generate(100, family="plant", resources=8, seed=101)
print(min(timeit.repeat(lambda: rapkit.solve(plant), number=1, repeat=20)))
"""
EVEN, PLANT = partial(rapkit.generate, decimals=2), partial(rapkit.generate, family="plant")
LARGE = {
    "1,000 subsystems": partial(rapkit.generate, 1000),
    "10,000 subsystems": partial(rapkit.generate, 10_000),
    "200 copies, 4 resources": partial(rapkit.generate, 200, identical=True, resources=4),
    "200 copies, 6 resources in cents": partial(EVEN, 200, identical=True, resources=6),
    "100 subsystems, 4 resources in cents": partial(EVEN, 100, resources=4),
    "`plant`, 1,000 subsystems, one resource": partial(PLANT, 1000, resources=1),
    "`plant`, 100 subsystems, 4 resources, very tight": partial(
        PLANT, 100, resources=4, tightness=2.3
    ),
    "the same, very loose": partial(PLANT, 100, resources=4, tightness=0.25),
    "`plant`, 50 subsystems of 10 types, 3 resources": partial(PLANT, 50, types=10, resources=3),
    "`proportional`, 200 subsystems": partial(rapkit.generate, 200, family="proportional"),
    "100 near-copies, 3 resources in cents": lambda seed: near_copies(100, 3, seed),
    "200 near-copies, 5 resources in cents": lambda seed: near_copies(200, 5, seed),
    "`plant`, 4 subsystems of 20 types, cap 12, loose": partial(
        PLANT, 4, types=20, resources=3, max_components=12, tightness=0.3
    ),
    "100 subsystems, 6 resources in cents": partial(EVEN, 100, resources=6),
}
OUT_OF_REACH = {"subsystems": 200, "resources": 8, "decimals": 2}
FIRST_SEED, PATIENCE = 101, 4
RAPKIT = [sys.executable, "-m", "rapkit"]


def near_copies(size, resources, seed, family=EVEN):
    """Copies of one subsystem, with every use and chance of failure moved by up to 1%."""
    problem, rng = family(size, identical=True, resources=resources, seed=seed), random.Random(seed)

    def varied(c):
        uses = {name: round(use * rng.uniform(0.99, 1.01), 2) for name, use in c.uses.items()}
        fails = round(c.unreliability * rng.uniform(0.99, 1.01), 7)
        return rapkit.Component(c.name, unreliability=fails, uses=uses)

    subsystems = [rapkit.Subsystem(s.name, map(varied, s.components)) for s in problem.subsystems]
    return problem.replace(subsystems=subsystems)


def timed(problem, **settings):
    started = time.perf_counter()
    return rapkit.solve(problem, **settings), time.perf_counter() - started


def measure(row, seeds):
    rapkit.solve("fyffe-191")
    cells = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        result, seconds = timed(problem := LARGE[row](seed=seed), time_limit=PATIENCE)
        if result.stopped:
            gap = (result.upper_bound - result.solution.reliability) / result.solution.unreliability
            cells.append(
                f"stopped, {gap:.2%}" if result.solution.unreliability > 1e-12 else "stopped"
            )
            continue
        again = [timed(problem)[1] for _ in range(2 * (seconds < 0.5))]
        cells.append(duration(min([seconds, *again])))
    print(json.dumps([*cells, megabytes(resource.getrusage(resource.RUSAGE_SELF))]))


def megabytes(usage):
    return f"{usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB"


def large_problems(seeds):
    for row in LARGE:
        command = [sys.executable, __file__, "--seeds", str(seeds), "--measure", row]
        yield row, *json.loads(subprocess.check_output(command))


def early_designs(seeds):
    """How far a search stopped at half a second is from the optimum, and what a thread gains."""
    for size, resources in ((100, 8), (200, 6), (1000, 3), (1000, 5), (400, 7)):
        excess, gains = [], []
        for seed in range(FIRST_SEED, FIRST_SEED + seeds):
            problem = PLANT(size, resources=resources, seed=seed)
            (best, alone), early = timed(problem), rapkit.solve(problem, time_limit=0.5)
            excess.append(early.solution.unreliability / best.solution.unreliability - 1)
            if alone > 1 and (alone := min(alone, timed(problem)[1])) > 1:
                shared, together = timed(problem, threads=2)
                assert shared.solution == best.solution
                gains.append(f"{duration(alone)}, {alone / together:.2f}x")
        yield (
            f"{size:,} subsystems, {resources} resources",
            f"{max(excess):.3%}",
            "; ".join(gains) or "-",
        )


def stops(folder):
    path = folder / "hard.json"
    rapkit.save(rapkit.generate(**OUT_OF_REACH), path)
    for flags in ("--time-limit 0.1", "--time-limit 5", "Ctrl-C after 5 s"):
        command = [*RAPKIT, "solve", str(path), "--json"]
        command += flags.split() if flags.startswith("--") else []
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        if interrupted := not flags.startswith("--"):
            time.sleep(5)
            process.send_signal(signal.SIGINT)
        signalled = time.perf_counter()
        result = json.loads(process.stdout.read())
        process.wait()
        ended = f"after {duration(result['seconds'])}"
        if interrupted:
            ended = f"{duration(time.perf_counter() - signalled)} later"
        gap = gap_text(result["upper_bound"] - result["reliability"])
        yield flags, ended, result["status"], gap


def whole_process(command, **environment):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started


def start_up(folder):
    commands = {
        '`python -c "import numba"`': [sys.executable, "-c", "import numba"],
        "`rapkit solve fyffe-191`": [*RAPKIT, "solve", "fyffe-191"],
        "`rapkit --help`": [*RAPKIT, "--help"],
    }
    rounds = [[whole_process(command) for command in commands.values()] for _ in range(5)]
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        yield name, duration(statistics.median(times))
    cold = whole_process([*RAPKIT, "solve", "fyffe-191"], NUMBA_CACHE_DIR=str(folder))
    yield "the first `rapkit solve fyffe-191`, which compiles", duration(cold)


def shortcuts(folder):
    """Processor time of the first and of a later solve, without each of `kernels/shortcuts.py`."""
    changes = {
        "nothing": "",
        "the quick cache": "s.enable_caching = lambda kernel: kernel.enable_caching()",
        "optimising a helper only where it is linked in": (
            "[s.OPTIONS[kind].pop('pipeline_class') for kind in ('builder', 'helper', 'inlined')]"
        ),
        "all of them, for plain `njit`": "sys.modules[s.__name__] = None",
    }
    for number, (name, change) in enumerate(changes.items()):
        script = f"import sys, rapkit.kernels.shortcuts as s\n{change}\n{SOLVE}"
        times, cache = [], str(folder / f"{number}")
        for _ in range(4):
            before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
            whole_process([sys.executable, "-c", script], NUMBA_CACHE_DIR=cache)
            times.append(resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before)
        search = subprocess.check_output(
            [sys.executable, "-c", script + SEARCH], env=os.environ | {"NUMBA_CACHE_DIR": cache}
        )
        yield name, duration(times[0]), duration(min(times[1:])), duration(float(search))


def warm_calls():
    fyffe, taboada = rapkit.load("fyffe-191"), rapkit.load("taboada")
    calls = {
        "`brb` on `fyffe-191`": lambda: rapkit.solve(fyffe),
        "`brb-paper` on `fyffe-191`, no R_LB": lambda: rapkit.solve(fyffe, "brb-paper"),
        "the cheapest `fyffe-191` design to reach 0.98": lambda: rapkit.solve(
            fyffe, target=0.98, minimize="cost"
        ),
        "the `taboada` front, 6,112 points": lambda: rapkit.front(taboada),
    }
    for name, call in calls.items():
        times = []
        for _ in range(8):
            started = time.perf_counter()
            call()
            times.append(time.perf_counter() - started)
        yield name, duration(statistics.median(times[1:]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--write", action="store_true", help="update docs/method/performance.md")
    parser.add_argument("--only", nargs="+", metavar="TABLE")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    if arguments.measure:
        return measure(arguments.measure, arguments.seeds)
    with tempfile.TemporaryDirectory() as name:
        seeds = [f"seed {FIRST_SEED + k}" for k in range(arguments.seeds)]
        early = [
            "`plant`",
            "excess at 0.5 s, worst seed",
            "searches over 1 s: alone, and gain on 2 threads",
        ]
        tables = {
            "large": (["problem", *seeds, "peak"], large_problems(arguments.seeds)),
            "early": (early, early_designs(arguments.seeds)),
            "stops": (["stop", "ended", "status", "gap to the bound"], stops(Path(name))),
            "warm": (["call", "time"], warm_calls()),
            "start": (["process", "time"], start_up(Path(name))),
            "shortcuts": (
                ["left out", "first solve", "later solves", "a search"],
                shortcuts(Path(name)),
            ),
        }
        for marker, (header, rows) in tables.items():
            if marker in (arguments.only or tables):
                publish(
                    "method/performance.md", marker, markdown_table(header, rows), arguments.write
                )
    return publish("method/performance.md", "machine", f"Measured on {machine()}.", arguments.write)


if __name__ == "__main__":
    main()
