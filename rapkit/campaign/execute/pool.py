"""Where tasks run: the interface of a pool, and the pool of workers on this machine."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from queue import Empty, LifoQueue, SimpleQueue
from typing import Any, Protocol

import loky

from rapkit.campaign.execute.confinement import POLL_SECONDS
from rapkit.campaign.execute.sandbox import Sandbox
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.errors import warn
from rapkit.model import numbers

MOST_DEFAULT_JOBS = 8  # each worker takes some 300 MB


class Pool(Protocol):
    jobs: int

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Yield outcomes as runs end. A task is taken only when there is room for it."""

    def machines(self) -> list[dict[str, Any]]:
        """The hardware of machines other than this one."""

    def close(self) -> None: ...


def local_jobs(jobs: int | None) -> int:
    if jobs is None:
        return min(MOST_DEFAULT_JOBS, int(loky.cpu_count(only_physical_cores=True)))
    cores = int(loky.cpu_count())
    if (jobs := numbers.whole(jobs, "jobs")) > cores:
        warn(f"{jobs} jobs would share cores and spoil the timings, so there are {cores}.")
    return min(jobs, cores)


class LocalPool:
    def __init__(self, jobs: int, first: Sandbox) -> None:
        self.jobs = jobs
        self._sandboxes = [*(Sandbox() for _ in range(jobs - 1)), first]
        self._idle: LifoQueue[Sandbox] = LifoQueue()
        for sandbox in self._sandboxes:
            self._idle.put(sandbox)
        self._threads = ThreadPoolExecutor(jobs)

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        ended: SimpleQueue[Future[tuple[Task, Outcome]]] = SimpleQueue()
        waiting, running = iter(tasks), 0
        while True:
            for task in islice(waiting, 2 * self.jobs - running):
                self._threads.submit(self._run, task).add_done_callback(ended.put)
                running += 1
            if not running:
                return
            with suppress(Empty):  # on Windows, Ctrl-C cannot break into a wait with no timeout
                future = ended.get(timeout=POLL_SECONDS)
                running -= 1
                yield future.result()

    def machines(self) -> list[dict[str, Any]]:
        return []

    def close(self) -> None:
        for sandbox in self._sandboxes:
            sandbox.interrupt()
        self._threads.shutdown(cancel_futures=True)
        for sandbox in self._sandboxes:
            sandbox.close()

    def _run(self, task: Task) -> tuple[Task, Outcome]:
        sandbox = self._idle.get()
        try:
            return task, sandbox.run(task)
        finally:
            self._idle.put(sandbox)
