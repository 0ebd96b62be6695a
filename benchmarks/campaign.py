"""What a comparison costs beyond its solvers."""

import argparse
import tempfile
import time

import psutil

import rapkit
from support.publishing import machine, markdown_table, publish

PROBLEM = rapkit.load("fyffe-191")
DESIGN = [[1] + [0] * (len(subsystem.components) - 1) for subsystem in PROBLEM.subsystems]


def instant(problem, run):
    return DESIGN


def campaign(runs):
    """Time and memory between the first tenth of the runs and the last run."""
    marks = []

    def note(step, done, total):
        if step == "runs" and done in (total // 10, total):
            driver = psutil.Process()
            worker = max(child.memory_info().rss for child in driver.children())
            marks.append((done, time.perf_counter(), driver.memory_info().rss, worker))

    with tempfile.TemporaryDirectory() as out:
        settings = {"runs": runs, "jobs": 1, "r_lb_trials": False}
        comparison = rapkit.compare(PROBLEM, instant, out=out, progress=note, **settings)
    assert comparison.summary[0].verdicts == {"suboptimal": runs}
    (first, began, *early), (last, ended, *late) = marks
    each = (ended - began) / (last - first)
    yield "a run that does nothing: sent, run, judged and stored", f"{each * 1e3:.1f} ms"
    for name, before, after in zip(("driver", "worker"), early, late, strict=True):
        sizes = f"{before / 2**20:.1f} and {after / 2**20:.1f} MB"
        yield f"{name}'s memory after {first:,} and {last:,} runs", sizes


def evaluation_rate(size, seconds=1.0):
    run = rapkit.Run(PROBLEM, evaluations=10**12)
    designs = run.random_designs(size)
    run.evaluate(designs)
    began = time.process_time()
    while (spent := time.process_time() - began) < seconds:
        for _ in range(10):
            run.evaluate(designs)
    rate = f"{(run.evaluations - size) / spent / 1e6:.1f} million designs a second"
    return f"`run.evaluate` on `fyffe-191`, batches of {size:,}", rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--write", action="store_true", help="update docs/comparing.md")
    arguments = parser.parse_args()
    rows = [*campaign(arguments.runs), *map(evaluation_rate, (100, 1_000, 10_000))]
    text = f"{markdown_table(['measure', 'result'], rows)}\n\nMeasured on {machine()}."
    publish("comparing.md", "costs", text, arguments.write)


if __name__ == "__main__":
    main()
