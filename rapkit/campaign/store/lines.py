"""Files with one JSON record a line. A crash can at worst leave the last line incomplete."""

import json
import os
import shutil
import tempfile
import threading
import time
import weakref
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, TypeVar, overload

from rapkit.campaign.store.records import FORMAT, RunRecord, Stored, parse_stored, reading
from rapkit.solvers import processes

Record = TypeVar("Record", bound=Stored)

SYNC_SECONDS = 1.0  # a power cut loses no more than this; a killed process loses nothing
_CURE = "Delete the line, and it is worked out anew."


def read_lines(path: Path, kind: type[Record]) -> Iterator[tuple[int, Record]]:
    """Each complete line's offset in the file, and its record."""
    if not path.exists():
        return
    offset = 0
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.endswith(b"\n") and line.strip():
                with reading(f"{path}, line {number}", _CURE):
                    record = kind.read_from(parse_stored(line))
                yield offset, record
            offset += len(line)


class Appender:
    """Adds records to a file, after dropping any incomplete last line."""

    def __init__(self, path: Path) -> None:
        path.touch()
        with path.open("r+b") as file:
            file.truncate(sum(len(line) for line in file if line.endswith(b"\n")))
        self._file = path.open("ab", buffering=0)
        self._synced = time.monotonic()

    def add(self, record: Stored) -> None:
        text = json.dumps({"format": FORMAT, **record.to_dict()}, separators=(",", ":"))
        unwritten = memoryview(f"{text}\n".encode())
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        if time.monotonic() > self._synced + SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()


def _open_detached(path: Path) -> IO[bytes]:
    """Open a file so that its folder can still be deleted. On Windows that takes a copy."""
    if not processes.WINDOWS:
        return path.open("rb")
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    with path.open("rb") as file:
        shutil.copyfileobj(file, copy)
    return copy


class Runs(Sequence[RunRecord]):
    """Stored runs, read as they are asked for. `labels` turn stored labels into those shown."""

    def __init__(self, path: Path, offsets: Iterable[int], labels: Mapping[str, str]) -> None:
        self._labels = labels
        self._offsets = array("q", offsets)
        self._lock = threading.Lock()
        if self._offsets:
            self._file = _open_detached(path)
            weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return len(self._offsets)

    @overload
    def __getitem__(self, index: int) -> RunRecord: ...
    @overload
    def __getitem__(self, index: slice) -> list[RunRecord]: ...
    def __getitem__(self, index: int | slice) -> RunRecord | list[RunRecord]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        offset = self._offsets[index]
        with self._lock:
            self._file.seek(offset)
            data = json.loads(self._file.readline())
        return RunRecord.read_from(data | {"solver": self._labels[data["solver"]]})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def __repr__(self) -> str:
        return f"<{len(self):,} runs>"
