"""Searching again, without a design that exact evaluation has turned down.

A floating-point search may return a design that is a hair over a limit whose amounts had to be
rounded, or a hair under a target. Every other design has another option in some listed subsystem,
or lacks one of its other units, or contains it and is no better off. So the search is repeated
without each of its listed options, and with each other type in shorter stock.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Ints
from rapkit.options.catalogue import Catalogue, listed_row, without_rows

MAX_REPEATS = 2000


class _Narrowing(NamedTuple):
    stock: frozenset[tuple[int, int]]  # a type, and the most of it
    rows: frozenset[int]  # the listed options that are left out


class Exclusions:
    """Yields a catalogue, and then narrower ones that exclude each design that is added."""

    def __init__(self, parts: Catalogue) -> None:
        self._parts = parts
        self._pending = [_Narrowing(frozenset(), frozenset())]
        self._seen: set[_Narrowing] = set()

    def __iter__(self) -> Iterator[Catalogue]:
        while self._pending:
            if len(self._seen) > MAX_REPEATS:
                raise Stopped("precision")
            self._current, parts = self._pending.pop(), self._parts
            if self._current.stock:
                parts = parts._replace(stock=parts.stock.copy())
                for t, most in self._current.stock:
                    parts.stock[t] = most
            yield without_rows(parts, [*self._current.rows]) if self._current.rows else parts

    def add(self, design: Ints) -> None:
        """Exclude a design of the catalogue that was yielded last."""
        parts, (stock, rows) = self._parts, self._current
        is_listed = parts.rules["listed"] > 0
        walked = np.flatnonzero(design * np.repeat(~is_listed, np.diff(parts.first)))
        narrower = [
            _Narrowing(frozenset((dict(stock) | {t: int(design[t]) - 1}).items()), rows)
            for t in walked[: MAX_REPEATS + 1].tolist()
        ] + [
            _Narrowing(stock, rows | {listed_row(parts, i, design)})
            for i in np.flatnonzero(is_listed)[: MAX_REPEATS + 1].tolist()
        ]
        self._pending += [narrowing for narrowing in narrower if narrowing not in self._seen]
        self._seen.update(narrower)
