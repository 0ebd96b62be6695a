"""The first run's compilation, shared between two cores through the cache on disk."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from rapkit.brb.series import halves, shortlist
from rapkit.kernels.jit import on_first_compilation
from rapkit.kernels.tree import Points
from rapkit.kernels.watch import Watch
from rapkit.options.catalogue import OptionTable

PATIENCE = 60  # seconds; after that this process compiles the rest itself


@contextmanager
def second_core() -> Iterator[None]:
    """If the body has to compile, another process meanwhile compiles the last kernel, `meet`."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if gc.isenabled():  # the compiler makes millions of objects, and few are garbage
            gc.disable()
            cleanup.callback(gc.enable)
        if (os.cpu_count() or 1) > 1 and halves.meet.stats.cache_path:  # type: ignore[attr-defined]
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__]
                quiet = subprocess.DEVNULL
                helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
                cleanup.enter_context(helpers[0])
                cleanup.callback(helpers[0].kill)

    with ExitStack() as cleanup:
        with on_first_compilation(start):
            yield
        for helper in helpers:
            with suppress(subprocess.TimeoutExpired):
                helper.wait(PATIENCE)


def compile_meet() -> None:
    ints, table, floats = np.zeros(1, np.int64), np.zeros((1, 2), np.int64), np.zeros(1)
    listed = shortlist.Shortlist(
        np.arange(2), OptionTable(table, floats, table), Points(table, floats), ints, floats, floats
    )
    Watch().call(halves.meet, listed, ints + 1, 0.0, 0.0, 64)


if __name__ == "__main__":
    gc.disable()
    compile_meet()
