"""brb on large problems, how promptly it stops, and what a process pays to start."""

import argparse
import json
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rapkit
from publishing import machine, markdown_table, publish
from rapkit.model.wording import duration, gap_text

LARGE = {
    "1,000 subsystems": {"subsystems": 1000},
    "3,000 subsystems": {"subsystems": 3000},
    "10,000 subsystems": {"subsystems": 10_000},
    "30 subsystems, 10 types, cap 10": {"subsystems": 30, "types": 10, "max_components": 10},
    "200 copies of one subsystem": {"subsystems": 200, "identical": True},
    "200 copies, cents": {"subsystems": 200, "identical": True, "decimals": 2},
    "200 copies, 3 resources, cents": {
        "subsystems": 200,
        "identical": True,
        "resources": 3,
        "decimals": 2,
    },
    "200 subsystems, 3 resources, cents": {"subsystems": 200, "resources": 3, "decimals": 2},
    "100 subsystems, 4 resources, cents": {"subsystems": 100, "resources": 4, "decimals": 2},
}
OUT_OF_REACH = {"subsystems": 200, "resources": 8, "decimals": 2}
RAPKIT = [sys.executable, "-m", "rapkit"]


def measure(row, seeds):
    results = [rapkit.generate(**LARGE[row], seed=seed) for seed in range(seeds)]
    rapkit.solve("fyffe-191")
    seconds = []
    while results:
        problem, started = results.pop(), time.perf_counter()
        assert rapkit.solve(problem).status == "optimal"
        seconds.append(time.perf_counter() - started)
    print(json.dumps([seconds, megabytes(resource.getrusage(resource.RUSAGE_SELF))]))


def megabytes(usage):
    return f"{usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB"


def large_problems(seeds):
    for row in LARGE:
        command = [sys.executable, __file__, "--seeds", str(seeds), "--measure", row]
        seconds, peak = json.loads(subprocess.check_output(command))
        yield row, duration(statistics.median(seconds)), duration(max(seconds)), peak


def stops(folder):
    path = folder / "hard.json"
    rapkit.save(rapkit.generate(**OUT_OF_REACH), path)
    for flags in ("--time-limit 0.1", "--time-limit 5", "--memory-limit 300", "Ctrl-C after 5 s"):
        command = [*RAPKIT, "solve", str(path), "--json"]
        command += flags.split() if flags.startswith("--") else []
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        if interrupted := not flags.startswith("--"):
            time.sleep(5)
            process.send_signal(signal.SIGINT)
        signalled = time.perf_counter()
        result = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
        ended = f"after {duration(result['seconds'])}"
        if interrupted:
            ended = f"{duration(time.perf_counter() - signalled)} later"
        gap = gap_text(result["upper_bound"] - result["reliability"])
        yield flags, ended, result["status"], gap, megabytes(usage)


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
    rounds = [[whole_process(command) for command in commands.values()] for _ in range(9)]
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        yield name, duration(statistics.median(times))
    cold = whole_process([*RAPKIT, "solve", "fyffe-191"], NUMBA_CACHE_DIR=str(folder))
    yield "the first `rapkit solve fyffe-191`, which compiles", duration(cold)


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
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(arguments.measure, arguments.seeds)
    with tempfile.TemporaryDirectory() as name:
        median = f"median of {arguments.seeds} seeds"
        tables = {
            "large": (["problem", median, "slowest", "peak"], large_problems(arguments.seeds)),
            "stops": (["stop", "ended", "status", "gap to the bound", "peak"], stops(Path(name))),
            "warm": (["call", "time"], warm_calls()),
            "start": (["process", "time"], start_up(Path(name))),
        }
        for marker, (header, rows) in tables.items():
            publish("performance.md", marker, markdown_table(header, rows), arguments.write)
    return publish("performance.md", "machine", f"Measured on {machine()}.", arguments.write)


if __name__ == "__main__":
    main()
