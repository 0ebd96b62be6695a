"""Depth-first branch and bound over a shortlist, with the resources priced again at every node.

A node is the groups that still have a choice. It drops the options whose reduced cost passes its
gap, and then parts one group's options in two. Each child says how many of the group's identical
subsystems choose from the first part: for a lone subsystem, one or none.
"""

from typing import Any, NamedTuple

import numpy as np

from rapkit.brb.series.shortlist import NONE, Shortlist
from rapkit.brb.series.simplex import (
    ARTIFICIAL,
    COLUMN,
    GROUP,
    ZERO,
    Basis,
    Program,
    lagrangian,
    new_program,
    optimise,
    restart,
)
from rapkit.kernels.jit import helper, inlined, kernel, lean_kernel, signed
from rapkit.model.arrays import Floats, Ints, Records

# A node's groups are `groups[first:end]`, and its choices so far `taken[:fixed]`, which lose
# `loss`. Group `split` was parted, and its second part is the last group. The next child gives
# the first part `fewer` or `more` of the `copies`, whichever is nearer to the relaxation's `share`.
NODE = np.dtype(
    [(name, np.int64) for name in ("first", "end", "fixed", "split", "copies", "fewer", "more")]
    + [(name, float) for name in ("share", "loss", "lost_digits", "bound")]
)
TAKEN = np.dtype([("option", np.int64), ("copies", np.int64)])
# `depth` is that of the deepest open node: DONE at the end, and NEW before the root is visited.
STATE = np.dtype([("depth", np.int64), ("work", np.int64), ("loss", float)])
DONE, NEW = -1, -2


class Tree(NamedTuple):
    """The path to the deepest open node. The arrays from `nodes` on have a row for each depth."""

    program: Program
    state: Records
    taken: Records
    best: Records  # the choices of the best design found, which loses `state.loss`
    groups: Records
    nodes: Records
    prices: Floats
    slack: Ints
    columns: Records
    inverse: Floats


@kernel
def new_tree(listed: Shortlist, prices: Floats, depth: int, room: int) -> Tree:
    """With `room` for that many groups along the path."""
    size, m, rows = len(listed.twin), len(prices), listed.start[-1]
    tree = Tree(
        new_program(listed.options.loss[:rows], listed.options.use[:rows], size + 2),
        np.empty(1, STATE),
        np.empty(size + 1, TAKEN),
        np.empty(size + 1, TAKEN),
        np.empty(room, GROUP),
        np.empty(depth, NODE),
        np.empty((depth, m)),
        np.empty((depth, m), np.int64),
        np.empty((depth, m), COLUMN),
        np.empty((depth, m, m)),
    )
    _set_root(listed, prices, tree)
    return tree


@helper
def _set_root(listed: Shortlist, prices: Floats, tree: Tree) -> None:
    program, root, state, follows = tree.program, tree.nodes[0], tree.state[0], tree.program.heap
    state["depth"] = NEW
    root["first"] = root["end"] = root["fixed"] = 0
    root["loss"] = root["lost_digits"] = 0.0
    for r in range(len(prices)):
        tree.prices[0, r], tree.slack[0, r], program.span[r] = prices[r], listed.room[r], 1.0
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
        for r in range(len(prices)):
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
    restart(program, _basis(tree, signed(0)))


@inlined
def _basis(tree: Tree, depth: int) -> Basis:
    return Basis(tree.prices[depth], tree.slack[depth], tree.columns[depth], tree.inverse[depth])


@lean_kernel
def advance(tree: Tree, cutoff: float, known: float, tie: float, work: int) -> bool:
    """Search below `cutoff` for about `work`; return False if the path needs more room.

    A design that loses less than `known` is kept, and the cutoff falls to `tie` under its loss.
    """
    state, nodes, program = tree.state[0], tree.nodes, tree.program
    state["loss"], state["work"] = known, 0
    while state["depth"] != DONE and state["work"] < work:
        depth, more = state["depth"] + 1, False
        if depth < 0:
            depth, bound = 0, 0.0
        else:
            parent = nodes[depth - 1]
            if parent["bound"] >= cutoff or (
                parent["fewer"] < 0 and parent["more"] > parent["copies"]
            ):
                state["depth"] -= 1
                continue
            if depth == len(nodes) or 2 * parent["end"] - parent["first"] >= len(tree.groups):
                return False
            more, bound = _next_child(tree, depth), parent["bound"]
        node, basis = nodes[depth], _basis(tree, depth)
        groups = tree.groups[node["first"] : node["end"]]
        passes = optimise(program, groups, basis, (cutoff - bound) * 1.001 if depth else cutoff)
        loss, node["bound"] = lagrangian(program, groups, basis, node["loss"])
        state["work"] += 40 + (passes + 2) * _options(groups) * (len(basis.prices) + 6) // 8
        if loss < state["loss"] and _keep_if_it_fits(tree, node, basis):
            state["loss"], cutoff = loss, min(cutoff, loss * (1 - tie))
        state["depth"] = depth - 1
        if node["bound"] < cutoff:
            _drop_options(tree, node, basis, cutoff - node["bound"])
            if node["end"] > node["first"]:
                _part_group(tree, node, basis)
                state["depth"] = depth
        elif depth:
            _close_side(nodes[depth - 1], groups, more)
    return True


@inlined
def _options(groups: Records) -> int:
    count = 0
    for g in range(len(groups)):
        count += groups[g]["end"] - groups[g]["first"] + 1
    return count


@helper
def _next_child(tree: Tree, depth: int) -> bool:
    """Set the node up from its parent; return whether it is on the side of `more`."""
    parent, node, use = tree.nodes[depth - 1], tree.nodes[depth], tree.program.use
    more = parent["fewer"] < 0 or (
        parent["more"] <= parent["copies"]
        and parent["more"] + parent["fewer"] < 2 * parent["share"]
    )
    copies = parent["more"] if more else parent["fewer"]
    parent["more"] += more
    parent["fewer"] -= not more
    tree.nodes[depth] = parent
    node["first"], node["end"] = parent["end"], 2 * parent["end"] - parent["first"]
    for g in range(parent["end"] - parent["first"]):
        tree.groups[node["first"] + g] = tree.groups[parent["first"] + g]
    one, other = tree.groups[node["first"] + node["split"]], tree.groups[node["end"] - 1]
    one["copies"], other["copies"] = copies, parent["copies"] - copies
    for r in range(use.shape[1]):
        moved = other["copies"] * (use[one["key"], r] - use[other["key"], r])
        tree.slack[depth, r] = tree.slack[depth - 1, r] + moved
        tree.prices[depth, r] = tree.prices[depth - 1, r]
        tree.columns[depth, r] = tree.columns[depth - 1, r]
        for c in range(use.shape[1]):
            tree.inverse[depth, r, c] = tree.inverse[depth - 1, r, c]
    return bool(more)


@inlined
def _close_side(parent: Any, groups: Records, more: bool) -> None:
    """At a pruned child's prices the bound is linear in the copies: it may prune all beyond too."""
    rise = groups[parent["split"]]["least"] - groups[len(groups) - 1]["least"]
    if more and rise >= 0:
        parent["more"] = parent["copies"] + 1
    elif not more and rise <= 0:
        parent["fewer"] = -1


@helper
def _keep_if_it_fits(tree: Tree, node: Any, basis: Basis) -> bool:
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


@helper
def _drop_options(tree: Tree, node: Any, basis: Basis, gap: float) -> None:
    """Drop the options whose reduced cost passes the gap. A group with one left has chosen.

    Options only change places within their group, so an ancestor's groups stay whole.
    """
    order, value, columns, end = (
        tree.program.order,
        tree.program.value,
        basis.columns,
        node["first"],
    )
    for g in range(node["first"], node["end"]):
        group = tree.groups[g]
        kept, most = group["first"], group["least"] + gap * (1 + 1e-14)
        for position in range(kept, group["end"] if group["copies"] else kept):
            option = order[position]
            order[position], order[kept] = order[kept], option
            kept += (not value[option] > most) | (option == group["key"])
        group["end"], free = kept, kept - group["first"] > 1
        for i in range(len(columns)):
            if columns[i]["group"] == g - node["first"]:
                columns[i]["group"] = end - node["first"] if free else ARTIFICIAL
        if free:
            tree.groups[end], end = group, end + 1
        elif group["copies"]:
            taken = tree.taken[node["fixed"]]
            taken["option"], taken["copies"] = group["key"], group["copies"]
            node["fixed"] += 1
            term = group["copies"] * tree.program.loss[group["key"]] - node["lost_digits"]
            node["lost_digits"] = (node["loss"] + term - node["loss"]) - term
            node["loss"] += term
    node["end"] = end


@inlined
def _largest_step(program: Program, groups: Records, basis: Basis) -> tuple[int, int, int]:
    """The group that the relaxation blends across the largest step, the option blended with its
    key (NONE if no group is blended), and the resource that makes most of the step.

    Dear subsystems come first in this way, and the gap collapses once they have chosen.
    """
    prices, columns, mean = basis.prices, basis.columns, 1e-280
    for r in range(len(prices)):
        mean += prices[r] * program.span[r] / len(prices)
    chosen, largest = (signed(0), signed(NONE), signed(0)), 0.0
    for i in range(len(columns)):
        g, option, step, most, resource = columns[i]["group"], columns[i]["option"], 0.0, 0.0, 0
        for r in range(len(prices) if g >= 0 else 0):
            change = abs(program.use[option, r] - program.use[groups[g]["key"], r])
            part = change * (prices[r] + 2 * mean / program.span[r])  # free resources may yet bind
            step += part
            if part > most:
                most, resource = part, r
        step *= 1.0 if ZERO < columns[i]["amount"] % 1 < 1 - ZERO else ZERO
        if step > largest:
            chosen, largest = (g, option, resource), step
    return chosen


@helper
def _part_group(tree: Tree, node: Any, basis: Basis) -> None:
    """Part a group by its use of a resource, halfway between its key and the rival."""
    program, order, columns = tree.program, tree.program.order, basis.columns
    split, rival, r = _largest_step(program, tree.groups[node["first"] : node["end"]], basis)
    one, other = tree.groups[node["first"] + split], tree.groups[node["end"]]
    key, use, middle = one["key"], program.use, one["end"]
    for alone in (rival == NONE, True):  # failing that, the key is parted from the rest
        middle = one["first"]
        for position in range(middle, one["end"]):
            option = order[position]
            order[position], order[middle] = order[middle], option
            nearer = abs(use[option, r] - use[key, r]) < abs(use[option, r] - use[rival, r])
            middle += option == key or (nearer and not alone)
        if middle < one["end"]:
            break
    other["first"], other["end"], other["key"], one["end"] = (
        middle,
        one["end"],
        order[middle],
        middle,
    )
    share = float(one["copies"])
    for position in range(middle, other["end"]):
        option = order[position]
        if program.value[option] < program.value[other["key"]]:
            other["key"] = option
        for i in range(len(columns)):
            if columns[i]["group"] == split and columns[i]["option"] == option:
                share -= columns[i]["amount"]
    for i in range(len(columns)):
        if columns[i]["group"] == split:
            columns[i]["group"] = ARTIFICIAL
    node["split"], node["copies"], node["share"] = split, one["copies"], share
    node["fewer"] = min(int(share), one["copies"] - 1) if 0 < share <= one["copies"] else 0
    node["more"], node["end"] = node["fewer"] + 1, node["end"] + 1


@kernel
def design_of(listed: Shortlist, first: Ints, best: Records) -> Ints:
    """The counts, end to end, of the choices that a tree kept."""
    design, chooser = np.empty(first[-1], np.int64), np.empty(listed.start[-1], np.int64)
    waiting = np.empty(len(listed.twin), np.int64)  # the next twin without a choice
    for i in range(len(listed.twin)):
        waiting[i] = i
        for option in range(listed.start[i], listed.start[i + 1]):
            chooser[option] = i
    for at in range(len(best)):
        if not best[at]["copies"]:
            break
        leader = chooser[best[at]["option"]]
        for _ in range(best[at]["copies"]):
            i = waiting[leader]
            row, waiting[leader] = (
                listed.start[i] + best[at]["option"] - listed.start[leader],
                listed.twin[i],
            )
            for t in range(first[i], first[i + 1]):
                design[t] = listed.options.counts[row, t - first[i]]
    return design
