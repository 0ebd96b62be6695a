"""What scoring looks up: powers, a listed row's odds, and uses that are not so much a unit."""

import math
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import inlined, kernel, unsigned
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.catalogue import Catalogue
from rapkit.options.listing import Curves

TABULATED = 16
# `rarer` is the chance of failing or, if that is over a half, minus the chance of working. So an
# empty slot holds -0.0.
SLOT = np.dtype([("key", np.int64), ("rarer", np.float64)])
SLOTS_A_ROW = 3  # at least, so that a search seldom takes a second step


class Index(NamedTuple):
    """A hash table. A row's key is the sum of its counts times their types' `salt`."""

    salt: Ints
    slots: Records
    shift: int  # which leaves of a key the number of its first slot


class Extras(NamedTuple):
    """On top of so much a unit, n of type t use row `start[t] + min(n, last[t])` of `use`."""

    start: Ints
    last: Ints
    use: Ints
    types: Ints  # those that have any


class Lookups(NamedTuple):
    powers: Floats  # the chance that 0, 1, 2, ... components of each type all fail
    listed: Index
    extras: Extras


def lookups_for(parts: Catalogue, curves: Curves | None = None) -> Lookups:
    powers = parts.fails[:, None] ** np.arange(TABULATED)
    return Lookups(powers, _index_of(parts), _extras_of(parts, curves))


def _index_of(parts: Catalogue) -> Index:
    owner = np.searchsorted(parts.rows, np.arange(len(parts.listed.loss)), "right") - 1
    types = parts.first[owner, None] + np.arange(parts.listed.counts.shape[1])
    rng = np.random.default_rng(0)
    while True:  # until the keys differ, and none is the 0 of an empty slot
        salt = rng.integers(-(2**63), 2**63, len(parts.fails))
        keys = (parts.listed.counts * salt.take(types, mode="clip")).sum(axis=1)
        if np.diff(np.sort(np.append(keys, 0))).all():
            break
    bits = (SLOTS_A_ROW * len(keys) + 1).bit_length()
    index = Index(salt, np.zeros(1 << bits, SLOT), 64 - bits)
    index.slots["rarer"] = -0.0
    loss = parts.listed.loss  # even if there is none, so that a warm-up loads the kernel
    _enter(index, keys, np.where(loss < math.log(2), abs(np.expm1(-loss)), -np.exp(-loss)))
    return index


@kernel
def _enter(index: Index, keys: Ints, rarer: Floats) -> None:
    for row in range(len(keys)):
        slot = index.slots[_slot_of(index, keys[row])]
        slot["key"], slot["rarer"] = keys[row], rarer[row]


@inlined
def odds_of(index: Index, key: int) -> tuple[float, float]:
    """A row that is not there breaks some rule or limit, and counts as failed."""
    rarer = index.slots[_slot_of(index, key)]["rarer"]
    return (-rarer, 1 + rarer) if math.copysign(1, rarer) < 0 else (1 - rarer, rarer)


@inlined
def _slot_of(index: Index, key: int) -> int:
    """The slot that holds a key, or else an empty one."""
    at = unsigned(key) >> unsigned(index.shift)
    while index.slots[at]["key"] != key and index.slots[at]["key"] != 0:
        at = (at + unsigned(1)) & unsigned(len(index.slots) - 1)
    return at


def _extras_of(parts: Catalogue, curves: Curves | None) -> Extras:
    start, last = np.zeros((2, len(parts.fails)), np.int64)
    use = np.zeros((1, len(parts.limit)), np.int64)
    if curves:
        sizes = np.diff(curves.start)
        types = np.repeat(np.arange(len(sizes)), sizes)
        counts = np.arange(len(types)) - curves.start[types]
        use = np.maximum(0, curves.use - counts[:, None] * parts.use[types])
        uneven = np.unique(types[use.any(axis=1)])
        start[uneven], last[uneven] = curves.start[uneven], sizes[uneven] - 1
    return Extras(start, last, use, np.flatnonzero(last))


@inlined
def use_of(parts: Catalogue, extras: Extras, t: int, count: int, r: int) -> int:
    row = unsigned(extras.start[t] + min(count, extras.last[t]))
    used: int = count * parts.use[t, r] + extras.use[row, r]
    return used
