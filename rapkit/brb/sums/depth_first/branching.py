"""How a node is split into children.

One group's options are split in two, and each child says how many of the group's identical
subsystems choose from the first part: for a lone subsystem, one or none. Among near-copies, the
two children bound a tally from above and from below instead.
"""

from typing import Any

from rapkit.brb.sums.depth_first.nodes import Tree
from rapkit.brb.sums.depth_first.shortlist import NONE
from rapkit.brb.sums.simplex import (
    ARTIFICIAL,
    SLACK,
    ZERO,
    Basis,
    Program,
)
from rapkit.kernels.jit import helper, inlined, signed
from rapkit.model.arrays import Records


@helper
def branch(tree: Tree, node: Any, basis: Basis) -> None:
    program, groups = tree.program, tree.groups[node["first"] : node["end"]]
    split, rival, resource = _largest_step(program, groups, basis)
    node["split"], node["tally"] = split, NONE
    tallied, nearest = False, 0.499
    for r in range(tree.resources, len(basis.slack) if rival != NONE else 0):
        tallied |= program.use[rival, r] != program.use[groups[split]["key"], r]
    for i in range(len(basis.columns) if tallied else 0):
        column = basis.columns[i]
        r = column["option"]
        if column["group"] == SLACK and r >= tree.resources and (r - tree.resources) % 2 == 0:
            spare = column["amount"] * program.span[r]
            if 0 < spare < basis.slack[r] + basis.slack[r + 1] and abs(spare % 1 - 0.5) < nearest:
                node["tally"], node["cut"], node["share"] = r, int(spare) + 1, 1 - spare % 1
                nearest = abs(spare % 1 - 0.5)
    if node["tally"] == NONE:
        _split_group(tree, node, basis, split, rival, resource)
    else:
        node["copies"], node["fewer"], node["more"] = 1, 0, 1


@inlined
def _split_group(tree: Tree, node: Any, basis: Basis, split: int, rival: int, r: int) -> None:
    """Split a group by its use of resource r, halfway between its key and the rival."""
    program, order, columns = tree.program, tree.program.order, basis.columns
    one, other = tree.groups[node["first"] + split], tree.groups[node["end"]]
    key, use, middle = one["key"], program.use, one["end"]
    for alone in (rival == NONE, True):  # failing that, the key is split from the rest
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
    node["copies"], node["share"] = one["copies"], share
    node["fewer"] = min(int(share), one["copies"] - 1) if 0 < share <= one["copies"] else 0
    node["more"], node["end"] = node["fewer"] + 1, node["end"] + 1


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
def next_child(tree: Tree, depth: int) -> bool:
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
    slack, tally = tree.slack[depth], parent["tally"]
    for r in range(len(slack)):
        slack[r], tree.prices[depth, r] = tree.slack[depth - 1, r], tree.prices[depth - 1, r]
        tree.columns[depth, r] = tree.columns[depth - 1, r]
        for c in range(len(slack)):
            tree.inverse[depth, r, c] = tree.inverse[depth - 1, r, c]
    if tally == NONE:
        one, other = tree.groups[node["first"] + node["split"]], tree.groups[node["end"] - 1]
        one["copies"], other["copies"] = copies, parent["copies"] - copies
        for r in range(len(slack)):
            slack[r] += other["copies"] * (use[one["key"], r] - use[other["key"], r])
    elif more:  # the tally is then above the first child's limit
        slack[tally + 1] = parent["cut"] - 1 - slack[tally]
    else:
        slack[tally] -= parent["cut"]
    return bool(more)


@inlined
def close_side(parent: Any, groups: Records, more: bool) -> None:
    """At a pruned child's prices the bound is linear in the copies: it may prune all beyond too."""
    rise = groups[parent["split"]]["least"] - groups[len(groups) - 1]["least"]
    if more and rise >= 0:
        parent["more"] = parent["copies"] + 1
    elif not more and rise <= 0:
        parent["fewer"] = -1
