"""The first run's compilation, shared between two cores through the cache on disk."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

import numpy as np

from rapkit.brb.search import Search
from rapkit.brb.sums.best_first.search import search_sums
from rapkit.brb.sums.depth_first.nodes import new_tree, write_design
from rapkit.brb.sums.depth_first.shortlist import NONE, Shortlist
from rapkit.brb.sums.depth_first.tree import advance
from rapkit.brb.sums.objective import sums_of
from rapkit.kernels.jit import on_first_compilation
from rapkit.kernels.watch import Watch
from rapkit.options.catalogue import OptionTable, catalogue_of
from rapkit.options.tables import build_tables


@contextmanager
def second_core(is_wide: bool) -> Iterator[None]:
    """If the body has to compile, another process meanwhile compiles its last kernels.

    For a wide catalogue those are the best-first search's.
    """

    def start() -> None:
        if gc.isenabled():  # the compiler makes millions of objects, and few are garbage
            gc.disable()
            cleanup.callback(gc.enable)
        if (os.cpu_count() or 1) > 1:
            with suppress(OSError):
                command, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
                command += ["wide"] * is_wide
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                cleanup.callback(cleanup.enter_context(helper).kill)

    with ExitStack() as cleanup, on_first_compilation(start):
        yield


def compile_tree() -> None:
    ints, table = np.zeros(1, np.int64), np.zeros((1, 1), np.int64)
    listed = Shortlist(
        np.arange(2), OptionTable(table, np.zeros(1), table), table, ints, ints, ints + NONE
    )
    tree = new_tree(listed, np.zeros(1))
    advance(tree, 1.0, 1.0, 0.0, 1)
    write_design(listed, np.arange(2), tree.best, ints.copy(), ints.copy())


@cache
def compile_best_first() -> None:
    one, watch = np.ones((1, 1), np.int64), Watch()
    parts = catalogue_of([OptionTable(one, np.ones(1), one)], one[0])
    search_sums(sums_of([0]), parts, Search(watch, 2**20))
    build_tables(parts, watch, dominated=True)  # the walk that lists a shell


if __name__ == "__main__":
    gc.disable()
    (compile_best_first if sys.argv[1:] else compile_tree)()
