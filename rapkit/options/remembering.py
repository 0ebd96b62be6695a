"""Keeping the odds of listed options from one solve to the next, for a series of like solves."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from rapkit.model.arrays import Floats, Ints
from rapkit.model.schemes.scheme import Scheme

MOST_BYTES = 200_000_000


@dataclass
class _Memory:
    tables: dict[tuple[Scheme, str, bytes], Floats] = field(default_factory=dict)
    size: int = 0


_memory: ContextVar[_Memory | None] = ContextVar("memory", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """Outside of this, nothing is kept, so that a single solve is timed for all of its work."""
    token = _memory.set(_memory.get() or _Memory())
    try:
        yield
    finally:
        _memory.reset(token)


def remembered(scheme: Scheme, what: str, counts: Ints, work_out: Callable[[], Floats]) -> Floats:
    """`what` a scheme gives for these rows of counts. The caller must not change it."""
    if (memory := _memory.get()) is None:
        return work_out()
    key = scheme, what, hashlib.blake2b(np.ascontiguousarray(counts).data).digest()
    if (found := memory.tables.get(key)) is None:
        found = work_out()
        if memory.size + found.nbytes <= MOST_BYTES:
            memory.tables[key], memory.size = found, memory.size + found.nbytes
    return found
