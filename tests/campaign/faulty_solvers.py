"""Solvers that go wrong, each in one way. Tests give them as `faulty_solvers.py:name`."""

import ctypes
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import rapkit


def sample(problem, run, *, log="", pause=0.0):
    """The one that works."""
    if log:
        with open(log, "a") as file:
            file.write(f"{os.getpid()} {run.seed}\n")
    time.sleep(pause)
    while not run.done:
        run.evaluate(run.random_designs(50))


def _ones(problem):
    return [[1] + [0] * (len(s.components) - 1) for s in problem.subsystems]


def raises(problem, run):
    run.evaluate(_ones(problem))
    raise ValueError("no luck")


def hangs_in_native_code(problem, run, *, log=""):
    run.evaluate(_ones(problem))
    if log:
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        Path(log).write_text(f"{os.getpid()} {child.pid}\n")
    ctypes.PyDLL(None).sleep(600)  # with the GIL held


def segfaults(problem, run):
    run.evaluate(_ones(problem))
    ctypes.string_at(0)


def exits(problem, run):
    sys.exit(0)


def exits_at_once(problem, run):
    os._exit(7)


def raises_an_interrupt(problem, run):
    raise KeyboardInterrupt


def prints(problem, run):
    print("from Python")
    os.write(1, b"from the descriptor\n")
    ctypes.CDLL(None).puts(b"from C")
    sys.stdout.close()
    return _ones(problem)


def changes_its_input(problem, run):
    object.__setattr__(problem, "limits", dict.fromkeys(problem.limits, 10**6))
    return [[2] * len(s.components) for s in problem.subsystems]


def wrong_shape(problem, run):
    return [[1, 0]]


def returns_count(problem, run, *, count="nan"):
    return [[float(count), *row[1:]] for row in _ones(problem)]


def too_heavy(problem, run):
    return [[8 * count for count in row] for row in _ones(problem)]


def says_nothing(problem, run):
    pass


def declines(problem, run):
    raise rapkit.Unsupported("it only does bridges")


def answers_late(problem, run):
    run.evaluate(_ones(problem))
    better = run.repair(_ones(problem), fill=True)
    time.sleep(run.time_left + 0.2)
    return better


def lies(problem, run):
    run.offer(_ones(problem))
    run.claim("optimal")


def never_looks_at_the_budget(problem, run):
    while True:
        run.evaluate(run.random_designs(64))


def uses_global_chance(problem, run):
    while not run.done:
        shape = (10, *run.shape)
        run.evaluate(run.repair(np.random.randint(0, 3, shape) + random.randrange(2)))


def needs_two_subsystems(problem, run):
    assert len(problem.subsystems) > 1
    sample(problem, run)


def counts_on_a_design(problem, run):
    sample(problem, run)
    return run.best.counts
