"""Files of one JSON record a line, which a crash can at worst leave with a torn last line."""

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

from rapkit.campaign.store.records import FORMAT, RunRecord, Stored, check_format
from rapkit.errors import InputError, located
from rapkit.solvers import processes

Record = TypeVar("Record", bound=Stored)

SYNC_SECONDS = 1.0  # a power cut loses no more than this; a killed process loses nothing


def read_lines(path: Path, kind: type[Record]) -> Iterator[tuple[int, Record]]:
    """Each whole line's record, after its offset in the file."""
    if not path.exists():
        return
    offset = 0
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.endswith(b"\n") and line.strip():
                yield offset, _parsed(line, kind, f"{path}, line {number}")
            offset += len(line)


def _parsed(line: bytes, kind: type[Record], place: str) -> Record:
    with located(place):
        try:
            data = json.loads(line)
            check_format(data)
            return kind.read_from(data)
        except InputError:
            raise
        except (ValueError, TypeError, AttributeError):
            raise InputError("it is damaged. Delete the line, and it is worked out anew.") from None


class Appender:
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


def _outlasting(path: Path) -> IO[bytes]:
    """An open file that outlasts its folder. Windows deletes no open file, so it gets a copy."""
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
            self._file = _outlasting(path)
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
