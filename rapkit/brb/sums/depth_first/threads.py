"""A tree's search in turns, so that it can be stopped, and shared between threads.

A long search is split into trees, whatever the threads. Each does a fixed amount of work a turn,
and they learn of one another's designs only between turns. So every step, and the answer, is the
same on any number of threads.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from rapkit.brb.search import TIE, Search
from rapkit.brb.sums.depth_first.nodes import DONE, Tree
from rapkit.brb.sums.depth_first.tree import advance
from rapkit.brb.sums.simplex import Program
from rapkit.kernels.watch import Stopped

TREES = 16  # also the most threads that can help
TURN = 400_000  # a few milliseconds of work
PATH = ("groups", "nodes", "prices", "slack", "columns", "inverse")


class Forest:
    """The trees that together hold what is left to search below `cutoff`."""

    def __init__(
        self, tree: Tree, cutoff: float, search: Search, keep: Callable[[Tree, float], None]
    ) -> None:
        self.trees, self.cutoff, self.search, self.keep = [tree], cutoff, search, keep
        self.work = 0

    def search_for(self, work: float) -> bool:
        """Go on until the work in all is this much; return whether nothing is left to search."""
        search = self.search
        while self.trees and self.work < work and not search.reaches_target:
            if self.work:
                search.watch.tick()
                self._split()
            shared = search.threads > 1 and len(self.trees) > 1
            turns = _threads(search.threads).map if shared else map
            trees, self.trees = [*turns(self._take_turn, self.trees)], []
            for tree in trees:
                depth, spent, loss = tree.state.item(0)
                self.work += spent
                if loss < search.loss:
                    self.keep(tree, loss)
                if depth != DONE:
                    self.trees.append(tree)
        return not self.trees

    def _take_turn(self, tree: Tree) -> Tree:
        search = self.search
        search.watch.check()
        if advance(tree, min(self.cutoff, search.cutoff), search.loss, TIE, TURN):
            return tree
        if (
            4 * len(self.trees) * sum(getattr(tree, name).nbytes for name in PATH)
            > search.max_bytes
        ):
            raise Stopped("memory")
        return with_path(tree, int(tree.state["depth"][0]), 2)

    def _split(self) -> None:
        """Hand each tree's shallowest open node, the largest share it has, to a new tree."""
        # Trees side by side search some parts that one alone would have pruned, so few start.
        wanted = min(TREES, 2 ** int(math.log(max(1, self.work / TURN), 4)))
        for tree in self.trees:
            if len(self.trees) >= wanted:
                return
            path = tree.nodes[: max(0, tree.state["depth"][0])]
            is_open = (path["fewer"] >= 0) | (path["more"] <= path["copies"])
            if is_open.any():
                depth = int(is_open.argmax())
                new = with_path(tree, depth, 1)._replace(
                    program=Program(*tree.program[:2], *map(np.copy, tree.program[2:])),  # type: ignore[arg-type]
                    state=tree.state.copy(),
                    taken=tree.taken.copy(),
                    best=tree.best.copy(),
                )
                new.state["depth"], path["fewer"][depth] = depth, -1
                path["more"][depth] = path["copies"][depth] + 1
                self.trees.append(new)


def with_path(tree: Tree, depth: int, times: int) -> Tree:
    """The tree with its own copy of the path down to `depth`, and `times` the room for it."""
    path: dict[str, Any] = {}
    for name in PATH:
        old, used = getattr(tree, name), tree.nodes["end"][depth] if name == "groups" else depth + 1
        path[name] = np.empty((times * len(old), *old.shape[1:]), old.dtype)
        path[name][:used] = old[:used]
    return tree._replace(**path)


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(count, TREES), thread_name_prefix="brb")
