"""What the kernels of the best-first search work on: the pool of options, and one node."""

from typing import NamedTuple

import numpy as np

from rapkit.brb.sums.objective import Sums
from rapkit.brb.sums.simplex import COLUMN, GROUP, Basis, Program, new_program
from rapkit.kernels.jit import helper, inlined, signed, unsigned
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import copy_option
from rapkit.options.workspace import Walk, new_options

MIXER = 0x2545F4914F6CDD1D  # any large odd number
LISTED = -1.0  # in place of the gap at which listing is next tried

# A subsystem's options are `rows[first:end]`. Until it is listed, they are only those met so far.
# `least` is a lower bound on the value of any, less `offset`, which is the price of the first
# one's uses. No option that loses more than `worst` may still be taken.
CHOICE = np.dtype(
    [("first", np.int64), ("end", np.int64)]
    + [(name, float) for name in ("least", "offset", "worst")]
)
# What is to be done with a node: its action, and on what. See `branching.py`. `priced` is the
# bound at the last prices, which `bound` may pass. `loss` is that of the best design found.
OUTCOME = np.dtype(
    [(name, np.int64) for name in ("action", "subject", "count", "second")]
    + [(name, float) for name in ("bound", "priced", "point", "loss")]
)


class Pool(NamedTuple):
    """Every option that has been made. Nodes hold only the numbers of its rows."""

    options: OptionTable
    owner: Ints  # the subsystem of each row
    further: Floats  # by row: the losses that it adds to the sums in `Sums.also`
    slots: Ints  # a hash table of the rows, so that an option met again takes no new one
    used: Ints  # one number: the rows in use


class Figures(NamedTuple):
    """A node's numbers. They are views of one array, which is all that an open node keeps."""

    low: Floats  # by sum: the node holds the designs whose sums lie in this box
    high: Floats
    prices: Floats  # of the resources, and then of each sum of a gate's member
    retry: Floats  # by subsystem: the gap under which it is worth trying to list it, or LISTED


class Node(NamedTuple):
    """The node at hand, and scratch space."""

    figures: Figures
    choices: Records
    rows: Ints  # of the pool
    values: Floats  # beside `rows`
    weights: Floats  # by sum: its price, which is 1 for the first
    totals: Floats  # scratch space: four rows, by sum
    own_prices: Floats  # of the resources, for one unit of a subsystem's loss
    corners: Floats  # gate x corner: the gate's loss, and the corner's reduced cost
    program: Program
    groups: Records
    basis: Basis
    sources: Ints  # for each option of the program, its row of the pool or its corner
    members: Ints  # for each group of the program, its subsystem or its gate
    found: OptionTable  # by a walk: it has the rows of a short list
    design: Ints  # a row of the pool for each subsystem
    best: Ints  # the same for the best design found, which loses `outcome.loss`
    outcome: Records
    extremes: Floats  # by subsystem: bounds on the least and the most that it can lose


def new_pool(capacity: int, walk: Walk, sums: Sums, old: Pool | None = None) -> Pool:
    slots = np.zeros(2 << capacity.bit_length(), np.int64)
    owner, further = np.empty(capacity, np.int64), np.empty((capacity, sums.also.shape[1]))
    pool = Pool(new_options(capacity, walk), owner, further, slots, np.ones(1, int))
    if old:  # its rows are not hashed again, so each may be stored once more
        pool.used[0] = count = old.used[0]
        columns = (*pool.options, owner, further), (*old.options, old.owner, old.further)
        for new, held in zip(*columns, strict=True):
            new[:count] = held[:count]
    return pool


def figures_in(numbers: Floats, sums: Sums) -> Figures:
    count, end = len(sums.members), len(numbers) - len(sums.owner)
    return Figures(
        numbers[:count], numbers[count : 2 * count], numbers[2 * count : end], numbers[end:]
    )


def new_node(
    parts: Catalogue, walk: Walk, sums: Sums, numbers: Floats, capacity: int, short_list: int
) -> Node:
    """A node may bring `capacity` rows with it, and list subsystems of `short_list` options."""
    (size, resources), count = walk.room.shape, len(sums.members)
    corners = 1 << int((sums.gates["end"] - sums.gates["first"]).max(initial=0))
    capacity += size * short_list + len(sums.gates) * corners
    m, groups = resources + count - 1 - len(sums.shares), size + len(sums.gates)
    return Node(
        figures_in(numbers, sums),
        np.empty(size, CHOICE),
        np.empty(capacity, np.int64),
        np.empty(capacity),
        np.ones(count),
        np.empty((4, count)),
        np.empty(resources),
        np.empty((len(sums.gates), corners, 2)),
        new_program(np.empty(capacity), np.empty((capacity, m)), groups),
        np.empty(groups, GROUP),
        Basis(numbers[2 * count : -size], np.empty(m), np.empty(m, COLUMN), np.empty((m, m))),
        np.empty(capacity, np.int64),
        np.empty(groups, np.int64),
        new_options(short_list, walk),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(1, OUTCOME),
        _extremes(parts, walk),
    )


def _extremes(parts: Catalogue, walk: Walk) -> Floats:
    """A walked subsystem fails if all its units do, and works if k of them do."""
    firsts, rules = parts.first[:-1], parts.rules
    strongest = np.maximum.reduceat(walk.strength, firsts)
    with np.errstate(divide="ignore"):
        weakest = -np.log(-np.expm1(-np.minimum.reduceat(walk.strength, firsts)))
    best = np.exp(-strongest * rules["most"]) * (1 - 1e-9)
    extremes = np.column_stack(
        (best, np.minimum(weakest * rules["required"] + 1e-9, CERTAIN_FAILURE))
    )
    extremes[extremes[:, 1] > 700, 1] = CERTAIN_FAILURE  # its reliability may underflow
    for i in np.flatnonzero(rules["listed"]):
        loss = parts.listed.loss[parts.rows[i] : parts.rows[i + 1]]
        extremes[i] = loss.min(initial=CERTAIN_FAILURE), loss.max(initial=0.0)
    return extremes


@inlined
def loss_in(pool: Pool, row: int, j: int) -> float:
    """What an option adds to sum number j of its subsystem."""
    loss: float = pool.further[row, j - 1] if j else pool.options.loss[row]
    return loss


@helper
def add_option(pool: Pool, i: int, found: OptionTable, row: int) -> int:
    """The pool's row for an option of subsystem i. Row 0 is never used, and marks a free slot."""
    options, code = pool.options, unsigned(i)
    for kind in range(found.counts.shape[1]):
        code = (code + unsigned(found.counts[row, kind])) * unsigned(MIXER)
    slot = signed(code >> unsigned(33)) % len(pool.slots)
    while pool.slots[slot]:
        held = pool.slots[slot]
        same = pool.owner[held] == i and options.loss[held] == found.loss[row]
        for r in range(found.use.shape[1]):
            same &= options.use[held, r] == found.use[row, r]
        for kind in range(found.counts.shape[1]):
            same &= options.counts[held, kind] == found.counts[row, kind]
        if same:
            return signed(held)
        slot = (slot + 1) % len(pool.slots)
    held = pool.slots[slot] = pool.used[0]
    copy_option(found, row, found.counts.shape[1], options, held)
    pool.owner[held] = i
    pool.used[0] += 1
    return signed(held)
