"""What a walk over a subsystem's options is asked, and what it works with."""

from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import helper, lean_kernel
from rapkit.kernels.odds import loss_of
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.catalogue import FEW_REQUIRED, Catalogue, OptionTable

PERFECT = 800.0  # the strength of a component that never fails: exp(-800) is 0
NO_ROOM = -1
MOST_HALVINGS = 21  # of one type's range of counts, which is at most a million

# A type in the order of the walk. All but `kind` and `price` describe the types from it on.
RANKED = np.dtype(
    [("kind", np.int64)]
    + [(name, float) for name in ("price", "ratio", "log_ratio", "strongest", "cheapest", "free")]
    + [("free_fails", float)]
)
# An option being built, after some of its types.
STEP = np.dtype(
    [(name, np.int64) for name in ("position", "count", "held", "next")]
    + [(name, float) for name in ("cost", "strength", "works", "fails")]
)


class Query(NamedTuple):
    """Options are wanted if their value, the loss plus the price of the uses, is under `value`.

    With `only_best`, each find replaces the last and lowers the threshold.
    """

    subsystem: int
    value: float
    max_loss: float
    only_best: bool


class Walk(NamedTuple):
    strength: Floats  # -log unreliability, by type
    stock: Ints  # by type; 0 for one that is never worth using
    room: Ints  # what a subsystem may use if the others use the least they can
    ranked: Records
    steps: Records
    used: Ints  # by step
    working: Floats  # by step: the chances that 0, 1, ... units work, before and after a shock
    ranges: Ints  # by step of a walk that halves them: the least and the most of each type
    chances: Floats  # by such a step


def new_options(rows: int, walk: Walk) -> OptionTable:
    counts = np.empty((rows, len(walk.ranked)), np.int64)
    return OptionTable(counts, np.empty(rows), np.empty((rows, walk.room.shape[1]), np.int64))


def prepared_walk(parts: Catalogue, dominated: bool = False) -> Walk:
    """Unless `dominated`, the walk may skip options that others dominate."""
    strength, stock = np.empty(len(parts.fails)), parts.stock.copy()
    room = np.empty((len(parts.rules), len(parts.limit)), np.int64)
    widest, voters, required = _prepare(parts, dominated, strength, stock, room)
    depth = MOST_HALVINGS * voters + 2
    return Walk(
        strength,
        stock,
        room,
        np.empty(widest, RANKED),
        np.empty(widest + 1, STEP),
        np.empty((widest + 1, len(parts.limit)), np.int64),
        np.empty((widest + 1, 2, FEW_REQUIRED + 1)),
        np.empty((depth, 2 * voters), np.int64),
        np.empty((depth, required + 1)),
    )


@lean_kernel
def _prepare(
    parts: Catalogue, dominated: bool, strength: Floats, stock: Ints, room: Ints
) -> tuple[int, int, int]:
    """Returns the most types in a subsystem, the most in one that votes, and the largest k."""
    for t in range(len(strength)):
        struck, spared = parts.shocks[t, 0], parts.shocks[t, 1]
        fails, works = struck + spared * parts.fails[t], spared * parts.works[t]
        strength[t] = min(PERFECT, loss_of(fails, works))
    _find_room(parts, room)
    widest = voters = required = 0
    for i in range(len(parts.rules)):
        kinds, rule = parts.first[i + 1] - parts.first[i], parts.rules[i]
        widest = max(widest, kinds)
        if not rule["listed"] and rule["required"] > FEW_REQUIRED:
            voters, required = max(voters, kinds), max(required, rule["required"])
        if not rule["listed"] and not dominated:
            _drop_dominated_types(parts, i, stock)
    return widest, voters, required


@helper
def _find_room(parts: Catalogue, room: Ints) -> None:
    for r in range(len(parts.limit)):
        spare = limit = parts.limit[r]
        for i in range(len(parts.rules)):
            least = limit + 1
            if parts.rules[i]["listed"]:
                for option in range(parts.rows[i], parts.rows[i + 1]):
                    least = min(least, parts.listed.use[option, r])
            else:
                for t in range(parts.first[i], parts.first[i + 1]):
                    least = min(least, parts.use[t, r])
                enough = limit // max(least, 1) + 1  # to pass the limit, not to overflow
                least *= min(parts.rules[i]["least"], enough)
            room[i, r], spare = least, spare - least
        for i in range(len(parts.rules)):
            room[i, r] += spare


@helper
def _drop_dominated_types(parts: Catalogue, i: int, stock: Ints) -> None:
    """A type is not worth using if another is as reliable, uses no more, and cannot run out.

    Safe for active units, as swapping one for the other makes no design worse or infeasible.
    The other must have no common cause, which would make its units worth less together.
    """
    for t in range(parts.first[i + 1] - 1, parts.first[i] - 1, -1):
        for other in range(parts.first[i], parts.first[i + 1]):
            better = other != t and stock[other] >= parts.rules[i]["most"]
            better &= parts.shocks[other, 0] == 0
            better &= parts.fails[other] <= parts.fails[t]
            better &= parts.works[other] >= parts.works[t]
            for r in range(len(parts.limit)):
                better &= parts.use[other, r] <= parts.use[t, r]
            if better:
                stock[t] = 0
                break
