"""Detaching a worker from the terminal, and ending it when its driver ends.

The driver is the process that runs the comparison.
"""

import os
import shutil
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from rapkit.solvers.processes import kill_family

POLL_SECONDS = 0.1
_THREAD_SETTINGS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS"),
)
# One thread a run, and one order for sets of strings: an answer must not depend on its worker.
ENVIRONMENT = {**dict.fromkeys(_THREAD_SETTINGS, "1"), "PYTHONHASHSEED": "0"}


def confine(folder: Path, driver: int) -> None:
    """The first thing that a worker does."""
    with (folder / "output").open("ab") as output, open(os.devnull, "rb") as nothing:
        for descriptor, file in enumerate((nothing, output, output)):
            os.dup2(file.fileno(), descriptor)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's to act on
    worker = psutil.Process()
    if not hasattr(os, "fork"):
        threading.Thread(target=_guard, args=(worker, driver, folder), daemon=True).start()
        return
    os.setsid()
    # The guard is a process, as no thread runs in a native hang or after a crash.
    if os.fork() == 0:
        try:
            os.closerange(3, min(os.sysconf("SC_OPEN_MAX"), 2**16))
            _guard(worker, driver, folder)
        finally:
            os._exit(0)
    with suppress(OSError):  # should a solver use up the memory, Linux then picks this process
        Path("/proc/self/oom_score_adj").write_text("1000")


def _guard(worker: psutil.Process, driver: int, folder: Path) -> None:
    """Wait for the worker or the driver to end, then kill all that the worker started."""
    parent = None
    with suppress(psutil.Error):
        parent = psutil.Process(driver)
    while _lives(worker) and _lives(parent):
        time.sleep(POLL_SECONDS)
    if not _lives(parent):
        shutil.rmtree(folder, ignore_errors=True)
    kill_family(worker.pid)


def _lives(process: psutil.Process | None) -> bool:
    try:
        return bool(process and process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
