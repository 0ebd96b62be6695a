"""The files in which a worker records its progress and output. They survive its crash."""

import os
import pickle
import struct
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

OUTPUT_KEPT = 600  # bytes
OUTPUT_MOST = 2**20
SLOT_BYTES, SLOT_BYTES_A_TYPE = 1024, 160  # ample for a pickled count and a 60-digit reliability

_HEADER = struct.Struct("dq")  # when the solver was called; the bytes in a design
_STEP = struct.Struct("dqdq")  # seconds, evaluations, value; the slot with the best design


class Trace(NamedTuple):
    design: Any
    history: list[list[float]]


class Scratch:
    """The trace file is a header, two slots for a design, and a step for each improvement.

    A design goes into the idle slot before the step that points to it, so whenever the worker is
    killed, the last whole step points to a whole design.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        (folder / "trace").touch()
        self._trace = (folder / "trace").open("r+b", buffering=0)
        self.output = (folder / "output").open("a+b", buffering=0)
        self._slot = self._size = 0

    def start(self, types: int) -> None:
        self._size = SLOT_BYTES + types * SLOT_BYTES_A_TYPE
        self._trace.seek(0)
        self._trace.write(_HEADER.pack(time.monotonic(), self._size) + bytes(2 * self._size))

    def improve(self, design: object, steps: Sequence[tuple[float, int, float]]) -> None:
        self._slot = 1 - self._slot
        self._trace.seek(_HEADER.size + self._slot * self._size)
        self._trace.write(pickle.dumps(design))
        self._trace.seek(0, os.SEEK_END)
        self._trace.write(b"".join(_STEP.pack(*step, self._slot) for step in steps))

    def clear(self) -> None:
        self._trace.truncate(_HEADER.size)  # not to 0, after which some file systems flush
        self._trace.seek(0)
        self._trace.write(bytes(_HEADER.size))

    def seconds(self) -> float | None:
        """The time since the solver was called, or None if it has not been."""
        self._trace.seek(0)
        started = _HEADER.unpack(self._trace.read(_HEADER.size))[0]
        return time.monotonic() - started if started else None

    def trace(self) -> Trace:
        self._trace.seek(0)
        data = self._trace.readall()
        size = _HEADER.unpack_from(data)[1]
        body = data[_HEADER.size + 2 * size :]
        steps = list(_STEP.iter_unpack(body[: len(body) - len(body) % _STEP.size]))
        if not steps:
            return Trace(None, [])
        first = _HEADER.size + steps[-1][3] * size
        design = pickle.loads(data[first : first + size])
        return Trace(design, [list(step) for step in dict.fromkeys(step[:3] for step in steps)])

    def take_output(self) -> str:
        if not (size := self.output.seek(0, os.SEEK_END)):
            return ""
        self.output.seek(max(0, size - OUTPUT_KEPT))
        # On Windows, a process that inherited the file writes on past a truncation, leaving zeros.
        text = self.output.read(OUTPUT_KEPT).lstrip(b"\0").decode(errors="replace")
        self.output.truncate(0)
        return text

    def limit_output(self) -> None:
        if self.output.seek(0, os.SEEK_END) > OUTPUT_MOST:
            self.output.write(self.take_output().encode())

    def close(self) -> None:
        self._trace.close()
        self.output.close()
