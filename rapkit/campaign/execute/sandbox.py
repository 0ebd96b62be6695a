"""One reused worker process. Each has an executor to itself, so its death costs one run alone."""

import os
import platform
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

import loky
from loky.backend import resource_tracker as loky_tracker

from rapkit.campaign.execute import confinement, worker
from rapkit.campaign.execute.packing import PackedSolver
from rapkit.campaign.execute.scratch import Scratch
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.store.records import SolverInfo
from rapkit.errors import InputError, quoted
from rapkit.solvers.processes import ending, kill_family, was_killed

SET_UP_SECONDS = 300.0  # for importing and compiling
GRACE_SECONDS = 0.5  # waited past a run's cutoff, as starting a new worker costs more


class _WorkerDied(Exception):
    """The worker process ended by itself or was killed. Its exit status may not be known."""

    def __init__(self, status: int | None) -> None:
        super().__init__("its process died" if status is None else ending(status))
        self.killed = status is not None and was_killed(status)


class _WorkerOverdue(Exception):
    """The worker ran out of time, so the sandbox killed it."""


class Sandbox:
    """Runs tasks in a worker process. One thread may use it at a time; any may close it."""

    def __init__(self, idle_seconds: float | None = None) -> None:
        self._scratch = Scratch(Path(tempfile.mkdtemp(prefix="rapkit-run-")))
        self._idle_seconds = idle_seconds
        self._executor: Any = None
        self._workers: list[Any] = []
        self._closed = False
        self._busy = threading.RLock()

    def describe(self, packed: PackedSolver) -> SolverInfo:
        """Load a solver, or raise InputError."""
        with self._in_use():
            try:
                info: SolverInfo = self._call(worker.describe, packed, 0)
            except _WorkerDied as death:
                why = str(death)
            except _WorkerOverdue:
                why = f"it took over {SET_UP_SECONDS:g} s"
            else:
                return info
        raise InputError(f"solver {quoted(packed.name)} failed to import: {why}. Mend it.")

    def run(self, task: Task) -> Outcome:
        with self._in_use():
            outcome = self._attempt(task)
            if outcome.killed:
                outcome = self._attempt(task)  # it may be no fault of the solver's
            return outcome

    def interrupt(self) -> None:
        self._closed = True

    def close(self) -> None:
        self.interrupt()
        with self._busy:
            self._kill()
            self._scratch.close()
            shutil.rmtree(self._scratch.folder, ignore_errors=True)

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._busy:
            if self._closed:
                raise CancelledError
            yield

    def _attempt(self, task: Task) -> Outcome:
        try:
            outcome: Outcome = self._call(worker.attempt, task, task.cutoff + GRACE_SECONDS)
        except _WorkerDied as death:
            outcome = Outcome("error", str(death), self._scratch.seconds() or 0, death.killed)
        except _WorkerOverdue:
            seconds = self._scratch.seconds()
            late = task.overtime() if seconds else f"its set-up took over {SET_UP_SECONDS:g} s"
            outcome = Outcome("timeout", late, seconds or 0)
        outcome.design, outcome.history = self._scratch.trace()
        if outcome.history:
            outcome.evaluations = max(outcome.evaluations, int(outcome.history[-1][1]))
        outcome.output, outcome.host = self._scratch.take_output(), platform.node()
        return outcome

    def _call(self, function: Callable[..., Any], argument: object, seconds: float) -> Any:
        self._scratch.clear()
        asked = time.monotonic()
        try:
            future = self._submit(function, argument)
            while not self._closed:
                with suppress(TimeoutError):
                    return future.result(confinement.POLL_SECONDS)
                self._scratch.limit_output()
                spent = self._scratch.seconds()
                if time.monotonic() - asked > SET_UP_SECONDS if spent is None else spent > seconds:
                    break
        except loky.BrokenProcessPool:
            self._kill()
            status = next((w.exitcode for w in self._workers if w.exitcode is not None), None)
            raise _WorkerDied(status) from None
        self._kill()
        raise CancelledError if self._closed else _WorkerOverdue

    def _submit(self, function: Callable[..., Any], argument: object) -> Future[Any]:
        folder, future = self._scratch.folder, None
        if self._executor:
            with suppress(loky.BrokenProcessPool):  # it died between two runs
                future = self._executor.submit(function, folder, argument)
        if future is None:
            self._kill()
            with _interrupts_held():
                self._executor = loky.ProcessPoolExecutor(
                    max_workers=1,
                    timeout=self._idle_seconds,
                    initializer=confinement.confine,
                    initargs=(folder, os.getpid()),
                    env=confinement.ENVIRONMENT,
                )
                future = self._executor.submit(function, folder, argument)
        # Loky has no public list, and its message has no exit status on Windows.
        self._workers = list((self._executor._processes or {}).values())  # noqa: SLF001
        return future  # type: ignore[no-any-return]

    def _kill(self) -> None:
        if executor := self._executor:
            self._executor = None
            for process in self._workers:
                if process.exitcode is None:  # a dead worker's guard kills what it started
                    kill_family(process.pid)
            executor.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started inside ignores Ctrl-C from its start, and so prints no traceback."""
    if os.name != "posix":
        yield
        return
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()  # starting one lets the signal through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
