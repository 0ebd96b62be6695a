"""The same tasks on Dask. Each thread of a Dask worker drives a sandbox, as a local one does."""

import multiprocessing
import threading
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

from rapkit import __version__
from rapkit.campaign.execute.sandbox import Sandbox
from rapkit.campaign.execute.tasks import Outcome, Task
from rapkit.campaign.store.environment import hardware
from rapkit.errors import InputError, quoted, warn
from rapkit.model import numbers

CONNECT_SECONDS = 10
IDLE_SECONDS = 20.0  # after which a sandbox whose driver has vanished ends its process
LEAST_QUEUED = 256  # so that an adaptive cluster sees work to grow for

_sandboxes: dict[tuple[str, int], Sandbox] = {}  # on a Dask worker: by campaign and thread


class ClusterPool:
    def __init__(self, scheduler: Any, jobs: int | None) -> None:
        self._most = None if jobs is None else numbers.whole(jobs, "jobs")
        self._owned = isinstance(scheduler, str)
        self._client = _connected(scheduler)
        self._campaign = uuid.uuid4().hex
        self._running: dict[Any, Task] = {}
        threads = sum(self._client.nthreads().values())
        self.jobs = min(threads, self._most or threads)
        if not threads:
            warn("the Dask scheduler has no workers yet. The runs wait for them.")

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        waiting, ended = iter(tasks), _distributed().as_completed(loop=self._client.loop)
        room = self._most or max(LEAST_QUEUED, 4 * self.jobs)
        try:
            while True:
                for task in islice(waiting, room - len(self._running)):
                    future = self._client.submit(
                        _run, task, self._campaign, __version__, pure=False
                    )
                    self._running[future] = task
                    ended.add(future)
                if not self._running:
                    return
                future = next(ended)
                yield self._running.pop(future), future.result()
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the Dask cluster failed ({type(error).__name__}: {quoted(error)}). See that it "
                "is up, with rapkit on every machine. With --out, the same command carries on."
            ) from None

    def machines(self) -> list[dict[str, Any]]:
        answers = self._client.run(hardware, on_error="ignore").values()
        return list({machine["host"]: machine for machine in answers}.values())

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                self._client.cancel(list(self._running))
                self._client.run(_release, self._campaign, on_error="ignore")
        if self._owned:
            with suppress(Exception):
                self._client.close(timeout=CONNECT_SECONDS)


def _distributed() -> Any:
    """Dask's `distributed`, which is an optional dependency."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    return distributed


def _connected(scheduler: Any) -> Any:
    client_class = _distributed().Client
    if isinstance(scheduler, client_class):
        return scheduler
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"the scheduler is {quoted(scheduler)}. Give an address or a Dask client.")
    try:
        return client_class(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(scheduler)}. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _run(task: Task, campaign: str, version: str) -> Outcome:
    if version != __version__:
        raise InputError(f"a Dask worker has rapkit {__version__}. Install {version} on them all.")
    multiprocessing.current_process().daemon = False  # a daemon may start no process
    if (key := (campaign, threading.get_ident())) not in _sandboxes:
        _sandboxes[key] = Sandbox(IDLE_SECONDS)
    try:
        return _sandboxes[key].run(task)
    except CancelledError:
        raise InputError("the comparison was stopped.") from None


def _release(campaign: str) -> None:
    for key in [key for key in _sandboxes if key[0] == campaign]:
        _sandboxes.pop(key).close()
