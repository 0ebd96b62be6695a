"""The best design and the gap, on standard error, once a solve has run for a while."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rapkit.cli.output import LOG_SECONDS
from rapkit.model.problem import Problem

QUIET_SECONDS = 1.0


@contextmanager
def progress_line(problem: Problem) -> Iterator[Callable[[float, float], None]]:
    live = sys.stderr.isatty()
    started = due = 0.0
    width = 0

    def show(best: float, bound: float) -> None:
        nonlocal started, due, width
        now = time.monotonic()
        if not started:  # at the first report, which leaves out any compilation
            started, due = now, now + QUIET_SECONDS
        if now < due:
            return
        due = now + (0.2 if live else LOG_SECONDS)
        digits = "g" if problem.minimize else ".12f"
        line = f"{now - started:4.0f} s  best {best:{digits}}  bound {bound:{digits}}"
        line += f"  gap {abs(bound - best):.1e}"
        print(f"\r{line:{width}}" if live else line, end="" if live else "\n", file=sys.stderr)
        sys.stderr.flush()
        width = len(line)

    try:
        yield show
    finally:
        if live and width:
            print(f"\r{'':{width + 2}}\r", end="", file=sys.stderr)
