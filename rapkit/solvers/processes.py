"""Where Windows differs from POSIX in starting and ending processes, and in their streams."""

import ctypes
import os
import shlex
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress

import psutil

WINDOWS = os.name == "nt"
_SENT_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP")
_FIRST_FAULT = 0xC0000000  # on Windows a crash is an exit status from here up


def flush_native() -> None:
    """Write out what native code has printed, but the C library still holds in its buffers."""
    with suppress(OSError):
        ctypes.CDLL("ucrtbase" if WINDOWS else None).fflush(None)


def command_words(command: str) -> list[str]:
    """Split as a shell would, with nothing expanded. On Windows a backslash is part of a path."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if WINDOWS:
        lexer.escape = ""
    return list(lexer)


def command_line(words: Sequence[str]) -> str:
    """A command as text, quoted for the user to paste into this system's shell."""
    return subprocess.list2cmdline(words) if WINDOWS else shlex.join(words)


def ending(status: int) -> str:
    """How a process ended, in words. A negative status is a signal."""
    if status >= _FIRST_FAULT:
        return f"its process crashed with status 0x{status:X}"
    if status >= 0:
        return f"it ended its process, with exit status {status}"
    verb = "was killed" if was_killed(status) else "crashed"
    return f"its process {verb} with {_signal_name(-status)}"


def was_killed(status: int) -> bool:
    """Whether a process was ended from outside, which need not be its own fault."""
    return _signal_name(-status) in _SENT_FROM_OUTSIDE


def _signal_name(number: int) -> str:
    return {known.value: known.name for known in signal.Signals}.get(number, f"signal {number}")


def kill_family(pid: int) -> None:
    """Kill a process with its descendants, and the session or process group that it leads."""
    family = []
    with suppress(psutil.Error):
        leader = psutil.Process(pid)
        family = [*leader.children(recursive=True), leader]
    for other in () if WINDOWS else psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid in (os.getsid(other), os.getpgid(other)):
                family.append(psutil.Process(other))
    for process in sorted(family, key=lambda process: process.pid == os.getpid()):
        with suppress(psutil.Error):
            process.kill()
