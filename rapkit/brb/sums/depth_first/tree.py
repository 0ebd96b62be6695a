"""Depth-first branch and bound over a shortlist, with the resources priced again at every node.

A node is the groups that still have a choice. It is pruned if its bound reaches the cutoff. If not,
it drops the options whose reduced cost passes what is left of the gap, and branches.
"""

from typing import Any

from rapkit.brb.sums.depth_first.branching import branch, close_side, next_child
from rapkit.brb.sums.depth_first.nodes import DONE, Tree, basis_at, keep_if_it_fits
from rapkit.brb.sums.simplex import (
    ARTIFICIAL,
    Basis,
    lagrangian,
    optimise,
    restart,
)
from rapkit.kernels.jit import helper, inlined, lean_kernel
from rapkit.model.arrays import Records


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
            more, bound = next_child(tree, depth), parent["bound"]
        node, basis = nodes[depth], basis_at(tree, depth)
        groups = tree.groups[node["first"] : node["end"]]
        rise, passes, loss = (cutoff - bound) * 1.001, 0, 0.0
        for attempt in range(3):
            if attempt or not depth:  # rounding can lead the simplex method astray
                for r in range(len(basis.prices)):
                    basis.prices[r] = tree.prices[max(0, depth - 1), r]
                restart(program, groups, basis)
            passes += 1 + (optimise(program, groups, basis, rise) if attempt < 2 else 0)
            loss, node["bound"] = lagrangian(program, groups, basis, node["loss"])
            if not depth or node["bound"] >= bound - 1e-6 * abs(bound):
                break
        state["work"] += 40 + (passes + 1) * _options(groups) * (len(basis.prices) + 6) // 8
        if loss < state["loss"] and keep_if_it_fits(tree, node, basis):
            state["loss"], cutoff = loss, min(cutoff, loss * (1 - tie))
        state["depth"] = depth - 1
        if not node["bound"] >= cutoff:  # a bound that is no number prunes nothing
            _drop_options(tree, node, basis, cutoff - node["bound"])
            if node["end"] > node["first"]:
                branch(tree, node, basis)
                state["depth"] = depth
        elif depth:
            close_side(nodes[depth - 1], groups, more)
    return True


@inlined
def _options(groups: Records) -> int:
    count = 0
    for g in range(len(groups)):
        count += groups[g]["end"] - groups[g]["first"] + 1
    return count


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
