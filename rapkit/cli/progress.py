"""What appears on standard error while a solver runs."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout

from rapkit.cli.output import tell
from rapkit.model.problem import Problem
from rapkit.solvers.processes import flush_native

QUIET_SECONDS = 1.0  # before the first line of progress
LOG_SECONDS = 5.0  # between lines of progress, where standard error is not a terminal


@contextmanager
def solver_output() -> Iterator[None]:
    """Around solver code: announce any compilation, and send what it prints to standard error."""
    from rapkit.kernels.jit import on_first_compilation  # late, so that help loads no Numba

    notice = "Compiling the solver's kernels. It takes up to 20 seconds, this once."
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)  # native code writes to the descriptor, not to sys.stdout
        with redirect_stdout(sys.stderr), on_first_compilation(lambda: tell(notice)):
            yield
    finally:
        sys.stdout.flush()
        flush_native()
        os.dup2(saved, 1)
        os.close(saved)


def progress_line(problem: Problem) -> AbstractContextManager[Callable[[float, float], None]]:
    """A callback that shows the best value and the gap, once a solve has run for a while."""
    digits = "g" if problem.minimize else ".12f"
    return _line(
        lambda best, bound: (
            f"best {best:{digits}}  bound {bound:{digits}}  gap {abs(bound - best):.1e}"
        )
    )


def step_line(noun: str) -> AbstractContextManager[Callable[[float, float], None]]:
    """The same for the steps of a sweep or an explanation."""
    return _line(lambda done, steps: f"{done:,} of {steps:,} {noun}  (Ctrl-C keeps what is done)")


@contextmanager
def _line(words: Callable[[float, float], str]) -> Iterator[Callable[[float, float], None]]:
    live = sys.stderr.isatty()
    started = due = 0.0
    width = 0

    def show(first: float, second: float) -> None:
        nonlocal started, due, width
        now = time.monotonic()
        if not started:  # at the first report, which leaves out any compilation
            started, due = now, now + QUIET_SECONDS
        if now < due:
            return
        due = now + (0.2 if live else LOG_SECONDS)
        line = f"{now - started:4.0f} s  {words(first, second)}"
        print(f"\r{line:{width}}" if live else line, end="" if live else "\n", file=sys.stderr)
        sys.stderr.flush()
        width = len(line)

    try:
        yield show
    finally:
        if live and width:
            print(f"\r{'':{width + 2}}\r", end="", file=sys.stderr)
