"""The nodes of the series search: the path to the deepest open one, and the best design found."""

from typing import Any, NamedTuple

import numpy as np

from rapkit.brb.sums.depth_first.shortlist import NONE, Shortlist
from rapkit.brb.sums.simplex import (
    COLUMN,
    GROUP,
    Basis,
    Program,
    new_program,
)
from rapkit.kernels.jit import helper, inlined, lean_kernel
from rapkit.model.arrays import Floats, Ints, Records

# A node's groups are `groups[first:end]`, and its choices so far `taken[:fixed]`, which lose
# `loss`. Group `split` was split, and its second part is the last group. The next child gives
# the first part `fewer` or `more` of the `copies`, whichever is nearer to the relaxation's `share`.
# If `tally` is a resource, the two children lower its limit by `cut`, or that of its opposite.
NODE = np.dtype(
    [(name, np.int64) for name in ("first", "end", "fixed", "split", "copies", "fewer", "more")]
    + [("tally", np.int64), ("cut", np.int64)]
    + [(name, float) for name in ("share", "loss", "lost_digits", "bound")]
)
TAKEN = np.dtype([("option", np.int64), ("copies", np.int64)])
# `depth` is that of the deepest open node: DONE at the end, and NEW before the root is visited.
STATE = np.dtype([("depth", np.int64), ("work", np.int64), ("loss", float)])
DONE, NEW = -1, -2
DEPTH = 48  # that a tree has room for at first


class Tree(NamedTuple):
    """The path to the deepest open node. The arrays from `nodes` on have a row for each depth."""

    program: Program
    resources: int  # the columns after these are tallies
    state: Records
    taken: Records
    best: Records  # the choices of the best design found, which loses `state.loss`
    groups: Records
    nodes: Records
    prices: Floats
    slack: Ints
    columns: Records
    inverse: Floats


def new_tree(listed: Shortlist, prices: Floats) -> Tree:
    size, m, rows = len(listed.twin), len(listed.room), listed.start[-1]
    tree = Tree(
        new_program(listed.options.loss[:rows], listed.options.use[:rows], size + 2),
        len(prices),
        np.empty(1, STATE),
        np.empty(size + 1, TAKEN),
        np.empty(size + 1, TAKEN),
        np.empty(size + 8 * DEPTH, GROUP),
        np.empty(DEPTH, NODE),
        np.empty((DEPTH, m)),
        np.empty((DEPTH, m), np.int64),
        np.empty((DEPTH, m), COLUMN),
        np.empty((DEPTH, m, m)),
    )
    _set_root(listed, prices, tree)
    return tree


@lean_kernel
def _set_root(listed: Shortlist, prices: Floats, tree: Tree) -> None:
    program, root, state, follows = tree.program, tree.nodes[0], tree.state[0], tree.program.heap
    state["depth"] = NEW
    root["first"] = root["end"] = root["fixed"] = 0
    root["loss"] = root["lost_digits"] = 0.0
    for r in range(len(listed.room)):
        tree.prices[0, r] = prices[r] if r < len(prices) else 0.0
        tree.slack[0, r], program.span[r] = listed.room[r], 1.0
    for i in range(len(listed.twin)):
        follows[i] = False
    for i in range(len(listed.twin)):
        follows[listed.twin[i]] = True
    for i in range(len(listed.twin)):
        first, end = listed.start[i], listed.start[i + 1]
        if first == end:
            state["depth"] = DONE
        for option in range(first, end):
            program.order[option] = option
        for r in range(len(listed.room)):
            most = 0
            for option in range(first, end):
                most = max(most, abs(program.use[option, r]))
            program.span[r] += most
        if not follows[i]:
            group, twin = tree.groups[root["end"]], i
            group["first"], group["end"], group["key"], group["copies"] = first, end, first, 0
            while twin != NONE:
                group["copies"], twin = group["copies"] + 1, listed.twin[twin]
            root["end"] += 1


@inlined
def basis_at(tree: Tree, depth: int) -> Basis:
    return Basis(tree.prices[depth], tree.slack[depth], tree.columns[depth], tree.inverse[depth])


@helper
def keep_if_it_fits(tree: Tree, node: Any, basis: Basis) -> bool:
    """The keys and the choices so far are a design."""
    for r in range(len(basis.slack)):
        if basis.slack[r] < 0:
            return False
    count = node["fixed"]
    for at in range(count):
        tree.best[at] = tree.taken[at]
    for g in range(node["first"], node["end"]):
        group = tree.groups[g]
        tree.best[count]["option"], tree.best[count]["copies"] = group["key"], group["copies"]
        count += group["copies"] > 0
    tree.best[count]["copies"] = 0
    return True


@lean_kernel
def write_design(
    listed: Shortlist, first: Ints, best: Records, waiting: Ints, design: Ints
) -> None:
    """The counts, end to end, of the choices that a tree kept."""
    for i in range(len(waiting)):
        waiting[i] = i  # of the twins that subsystem i leads, the next without a choice
    for at in range(len(best)):
        if not best[at]["copies"]:
            break
        option, leader, after = best[at]["option"], 0, len(waiting)
        while after - leader > 1:
            middle = (leader + after) // 2
            leader, after = (middle, after) if listed.start[middle] <= option else (leader, middle)
        for _ in range(best[at]["copies"]):
            i = waiting[leader]
            row, waiting[leader] = listed.start[i] + option - listed.start[leader], listed.twin[i]
            for t in range(first[i], first[i + 1]):
                design[t] = listed.options.counts[row, t - first[i]]
