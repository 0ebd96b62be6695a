"""The lines of a proof: one more round of the search, a node at a time, with nothing to find."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rapkit.brb.search import Search
from rapkit.brb.sums.depth_first.nodes import DONE, Tree, new_tree
from rapkit.brb.sums.depth_first.shortlist import NONE, Shortlist, shortlist
from rapkit.brb.sums.depth_first.threads import with_path
from rapkit.brb.sums.depth_first.tree import advance
from rapkit.brb.sums.prices import beyond_any, blank_pricing, find_prices
from rapkit.kernels.watch import Watch
from rapkit.model.evaluation import Solution, loss_for
from rapkit.model.problem import Problem
from rapkit.options.catalogue import Catalogue, design_use, pack
from rapkit.options.workspace import prepared_walk


def proof_of(
    problem: Problem, best: Solution | None, max_bytes: int, watch: Watch
) -> Iterator[dict[str, Any]]:
    """Why no design beats `best`, or none is feasible, in the format of docs/proofs.md."""
    packed = pack(problem)
    counts = best and best.counts
    yield {"proof": 1, "problem": problem.name, "resources": packed.resources, "counts": counts}
    parts, search = packed.catalogue, Search(watch, max_bytes)
    if problem.minimize:
        search.target = loss_for(problem.target or 0)
        if best:
            column = packed.resources.index(problem.minimize)
            parts.limit[column] = design_use(parts, np.concatenate(best.counts))[column] - 1
    elif best:
        search.loss = best.loss
    cutoff = min(search.cutoff, beyond_any(len(parts.rules)))
    yield from _steps(parts, len(packed.resources), cutoff, search)


def _steps(
    parts: Catalogue, resources: int, cutoff: float, search: Search
) -> Iterator[dict[str, Any]]:
    watch = search.watch
    walk, pricing = prepared_walk(parts), blank_pricing(parts)
    find_prices(parts, walk, cutoff, pricing, watch)
    prices = pricing.prices[:resources].tolist()
    yield {"prices": prices}
    if pricing.figures["bound"][0] >= cutoff:
        yield from ({"subsystems": [*range(len(parts.rules))], "rows": []}, {"prices": prices})
        return
    listed = shortlist(parts, walk, pricing, cutoff, search)
    sizes = np.diff(listed.start)
    rows = np.split(
        listed.options.use[: listed.start[-1]] + np.repeat(listed.first_use, sizes, axis=0),
        listed.start[1:-1],
    )
    # The tree's twins need only differ alike from their first rows; a proof's must be equal.
    listed.twin[(listed.first_use[listed.twin] != listed.first_use).any(axis=1) | (sizes == 0)] = (
        NONE
    )
    leaders = np.setdiff1d(np.arange(len(sizes)), listed.twin).tolist()
    for i in leaders:
        members = [i]
        while listed.twin[members[-1]] != NONE:
            members.append(int(listed.twin[members[-1]]))
        yield {"subsystems": members, "rows": rows[i][:, :resources].tolist()}
    tree = new_tree(listed, pricing.prices)
    if tree.state["depth"][0] == DONE:
        yield {"prices": prices}
        return
    for step in _nodes(tree, listed, leaders, cutoff):
        watch.check()
        yield step | {"prices": step["prices"][:resources]}


def _nodes(
    tree: Tree, listed: Shortlist, leaders: list[int], cutoff: float
) -> Iterator[dict[str, Any]]:
    numbers = {int(listed.start[i]): number for number, i in enumerate(leaders)}  # by first option
    first_row = np.repeat(listed.start[:-1], np.diff(listed.start))
    depth, before = 0, (0, 0)
    while True:
        while not advance(tree, cutoff, -math.inf, 0.0, 1):
            tree = with_path(tree, depth - 1, 2)
        step: dict[str, Any] = {"prices": tree.prices[depth].tolist()}
        if depth:
            fewer, more = _next_copies(tree, depth - 1)
            step["copies"] = [fewer + 1, before[0]] if fewer < before[0] else [before[1], more - 1]
        if tree.state["depth"][0] == depth:
            node = tree.nodes[depth]
            one, other = tree.groups[[node["first"] + node["split"], node["end"] - 1]]
            part = tree.program.order[one["first"] : one["end"]]
            step["group"], step["part"] = (
                numbers[one["first"]],
                sorted((part - first_row[part]).tolist()),
            )
            numbers[other["first"]] = len(leaders) + depth
            depth += 1
        yield step
        while depth and (before := _next_copies(tree, depth - 1)) == (
            -1,
            tree.nodes["copies"][depth - 1] + 1,
        ):
            depth -= 1
        if not depth:
            return


def _next_copies(tree: Tree, depth: int) -> tuple[int, int]:
    return int(tree.nodes["fewer"][depth]), int(tree.nodes["more"][depth])
