"""What the campaign tests share."""

import json
import subprocess
import sys
import time
from pathlib import Path

import psutil

FAULTY = Path(__file__).with_name("faulty_solvers.py")


def spec(name, **options):
    listed = ",".join(f"{key}={value!r}" for key, value in options.items())
    return f"{FAULTY}:{name}" + (f"[{listed}]" if listed else "")


def start(*arguments, **settings):
    command = [sys.executable, "-m", "rapkit", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **settings)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def stored_runs(folder):
    return [json.loads(line) for line in lines(folder / "runs.jsonl")]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def answers(comparison):
    """All of a run that must not depend on when or where it ran."""
    return {
        (r.problem, r.solver, r.run): (
            *(r.seed, r.verdict, r.counts, r.gap, r.evaluations),
            [step[1:] for step in r.history],
        )
        for r in comparison.runs
    }
