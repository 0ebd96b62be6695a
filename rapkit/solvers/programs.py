"""A solver in any language: a program that reads a line of JSON, and prints designs."""

import json
import math
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, Full, Queue
from typing import IO, Any

from rapkit.errors import InputError, Unsupported, located, quoted
from rapkit.formats.documents.writer import problem_document
from rapkit.formats.text import reason
from rapkit.model import numbers
from rapkit.model.problem import Problem
from rapkit.solvers import audit, processes
from rapkit.solvers.ledger import Ledger, latest_return
from rapkit.solvers.run import Run, ledger_of

LONGEST_LINE = 2**24  # bytes; a longer line is split, and treated as log text
POLL_SECONDS = 0.05
IDLE_POLLS = 4  # after the program's end, for its last lines to come through
MOST_QUEUED = 16  # lines; a program that prints faster than they are judged has to wait
_KEYS = {"counts", "claim", "unsupported"}


class ProgramKilled(InputError):
    """A solver's program was ended from outside, as when the system runs short of memory."""


@dataclass(frozen=True)
class Program:
    """A command that acts as a solver function."""

    words: tuple[str, ...]

    @classmethod
    def of(cls, command: str) -> "Program":
        try:
            words = processes.command_words(command)
        except ValueError:
            raise InputError(
                f"the command {quoted(command)} has an open quote. Close it."
            ) from None
        if not words:
            raise InputError('exec: has no command. Write "exec:./solver arguments".')
        name = os.path.expanduser(words[0])  # before Python 3.12, a path gets no .exe added
        if not (found := shutil.which(name) or shutil.which(f"{name}.exe")):
            cure = "Check the path, or put it on the PATH"
            if Path(words[0]).is_file():
                cure = "Make it executable and give its path, as ./solver, or name its interpreter"
            raise InputError(f"cannot run {quoted(words[0])}. {cure}.")
        return cls((found, *words[1:]))

    def __call__(self, problem: Problem, run: Run) -> None:
        ledger = ledger_of(run)
        timed = ledger.time_limit < math.inf and not ledger.hang_guard_only
        request = {
            "problem": problem_document(problem),
            "seed": run.seed,
            "time_limit": ledger.time_limit if timed else None,
            "evaluations": ledger.max_evaluations if ledger.max_evaluations < math.inf else None,
            **({"traded": run.traded} if run.traded else {}),
        }
        child = _Child(self.words, f"{json.dumps(request)}\n".encode())
        try:
            for message in child.messages(ledger):
                if message.get("unsupported"):
                    raise Unsupported(message["unsupported"])
                with located("a line that it printed"):
                    _act_on(message, run)
                if ledger.overran:
                    return
        finally:
            child.close()


def _act_on(message: dict[str, Any], run: Run) -> None:
    ledger = ledger_of(run)
    if message.get("counts") is not None:
        spent = ledger.evaluations + 1
        if (reported := message.get("evaluations")) is not None:
            spent = numbers.whole(reported, "evaluations", least=0, most=10**18)
        ledger.doubts.add(audit.UNEVALUATED if reported is None else audit.OWN_COUNT)
        if spent > ledger.max_evaluations:
            ledger.overran = True
            if reported is not None:
                ledger.doubts.add(audit.OVER_BUDGET)
            return
        ledger.evaluations = max(ledger.evaluations, spent)
        ledger.accept({key: message.get(key) for key in ("counts", "reliabilities")})
    if message.get("claim"):
        run.claim(message["claim"])


class _Child:
    """The running program. Threads serve its pipes, as Windows cannot time a wait on one."""

    def __init__(self, words: tuple[str, ...], request: bytes) -> None:
        # In a group of its own, Ctrl-C does not reach it, and all that it starts can be found.
        own_group: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            own_group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        try:
            self._process = process = subprocess.Popen(words, **pipes, **own_group)
        except OSError as error:
            raise InputError(f"cannot run {quoted(words[0])} ({reason(error)}).") from None
        self._lines: Queue[tuple[IO[bytes], bytes]] = Queue(MOST_QUEUED)
        self._closed = False
        self._last_logged = ""
        threading.Thread(target=_write, args=(process.stdin, request), daemon=True).start()
        for pipe in (process.stdout, process.stderr):
            threading.Thread(target=self._read, args=(pipe,), daemon=True).start()

    def messages(self, ledger: Ledger) -> Iterator[dict[str, Any]]:
        """Its JSON messages, until it ends or its time is up. Other lines go to standard error."""
        process, open_pipes, idle = self._process, 2, 0
        while ledger.seconds <= latest_return(ledger.time_limit):
            try:
                if not open_pipes:
                    process.wait(POLL_SECONDS)
                    break
                pipe, line = self._lines.get(timeout=POLL_SECONDS)
            except (Empty, subprocess.TimeoutExpired):
                # What it left running may hold the pipes open.
                ended = process.poll() is not None
                if (idle := (idle + 1) * ended) > IDLE_POLLS:
                    break
                continue
            open_pipes -= not line
            if pipe is process.stdout and (message := _message(line)):
                yield message
            elif text := line.decode(errors="replace").rstrip():
                self._last_logged = text
                print(text, file=sys.stderr)
        if process.returncode:
            last = f": {self._last_logged[-200:]}" * bool(self._last_logged)
            error = ProgramKilled if processes.was_killed(process.returncode) else InputError
            raise error(processes.ending(process.returncode) + last)

    def close(self) -> None:
        self._closed = True
        processes.kill_family(self._process.pid)
        self._process.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            line = None
            while line != b"" and not self._closed:
                line = pipe.readline(LONGEST_LINE)
                while not self._closed:
                    with suppress(Full):
                        self._lines.put((pipe, line), timeout=POLL_SECONDS)
                        break


def _write(pipe: IO[bytes], request: bytes) -> None:
    with suppress(OSError), pipe:  # it need not read its input
        pipe.write(request)


def _message(line: bytes) -> dict[str, Any] | None:
    with suppress(ValueError, RecursionError):
        if isinstance(found := json.loads(line), dict) and found.keys() & _KEYS:
            return found
    return None
