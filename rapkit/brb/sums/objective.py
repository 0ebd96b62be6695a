"""A design's loss as a function of a few sums.

Each subsystem adds its loss to one sum. A *gate* is a group, such as trains in parallel, whose
members each have a sum. The gate's loss follows from those, and is added to a sum further out.
Sum 0 is the loss of the system, and a plain series has no other. Twins are one choice, which
adds a loss to the sum of each.

An *expected loss* has a sum for each condition, numbered from 1, which holds the system's loss in
that condition. Sum 0 is then their unreliabilities, each times its share, plus any charges for the
resources.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import helper, inlined
from rapkit.kernels.odds import diagram_links, loss_of
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.structure.diagram import FAILED, ROOT, WORKS, Diagram

# A gate's loss is cut off here, well before its reliability underflows.
MOST_GATE_LOSS = 600.0
ROUNDING = 1e-14  # relative: more than a sum, or the loss of a gate, can be out by
NO_SUM = -1
TOTAL = 2  # the column after FAILED and WORKS
# The members' sums are `first` up to `end`, and the decision diagram `links[start:stop]`.
GATE = np.dtype([(name, np.int64) for name in ("first", "end", "parent", "start", "stop")])


class Gate(NamedTuple):
    first: int  # the sum of its first member; the others follow
    parent: int  # the sum that its loss is added to
    diagram: Diagram


class Sums(NamedTuple):
    owner: Ints  # by subsystem: the sum that it adds to
    also: Ints  # by subsystem: the further sums that it adds to, then NO_SUM
    gates: Records  # the innermost first
    links: Ints
    chances: Floats  # scratch space, by node of a diagram: that it ends in FAILED and in WORKS
    members: Floats  # scratch space, by sum: the same two chances, and the total that they are for
    shares: Floats = np.empty(0)  # of an expected loss, by condition
    charges: Floats = np.empty(0)  # of an expected loss, by resource; it may be empty


def sums_of(owner: Sequence[int], gates: Sequence[Gate] = ()) -> Sums:
    records, links = [], diagram_links(None)
    for first, parent, diagram in gates:
        start, links = len(links), np.concatenate((links, diagram_links(diagram)))
        records.append((first, first + len(diagram.order), parent, start, len(links)))
    members = np.full((1 + sum(len(gate.diagram.order) for gate in gates), 3), math.nan)
    scratch = np.empty((len(links), 2)), members
    no_twins = np.empty((len(owner), 0), np.int64)
    return Sums(np.array(owner, np.int64), no_twins, np.array(records, GATE), links, *scratch)


@inlined
def sums_of_subsystem(sums: Sums, i: int) -> int:
    """How many sums subsystem i adds to."""
    count: int = sums.also.shape[1]
    while count and sums.also[i, count - 1] == NO_SUM:
        count -= 1
    return count + 1


@inlined
def sum_at(sums: Sums, i: int, j: int) -> int:
    """Sum number j of those. Its own is number 0."""
    k: int = sums.also[i, j - 1] if j else sums.owner[i]
    return k


@helper
def gate_loss(sums: Sums, g: int, totals: Floats) -> float:
    """The loss of gate g if the sums have these totals.

    It rises with each member's total, and is concave in each one while the others stay fixed.
    """
    gate, chances, members = sums.gates[g], sums.chances, sums.members[sums.gates[g]["first"] :]
    for place in range(gate["end"] - gate["first"]):
        total = totals[gate["first"] + place]
        if members[place, TOTAL] != total:  # from one corner to the next, few members change
            members[place, WORKS], members[place, FAILED] = math.exp(-total), -math.expm1(-total)
            members[place, TOTAL] = total
    chances[WORKS, WORKS] = chances[FAILED, FAILED] = 1.0
    chances[WORKS, FAILED] = chances[FAILED, WORKS] = 0.0
    for node in range(gate["stop"] - gate["start"] - 1, ROOT - 1, -1):
        link = sums.links[gate["start"] + node]
        up, down = members[link[0], WORKS], members[link[0], FAILED]
        for end in range(2):
            chances[node, end] = up * chances[link[1], end] + down * chances[link[2], end]
    return min(loss_of(chances[ROOT, WORKS], chances[ROOT, FAILED]), MOST_GATE_LOSS)
