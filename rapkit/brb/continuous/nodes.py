"""The nodes that wait to be searched."""

import heapq
import math
from dataclasses import dataclass, field

from rapkit.model.arrays import Floats, Ints

PLUNGE = 0.3  # of the gap: a child that is no further than this from the least bound goes next
OVERHEAD = 600  # bytes of a node, beside its arrays


@dataclass(order=True)
class Node:
    """The designs made of some cells. Its relaxation starts from `prices` and `tangency`."""

    bound: float
    members: Ints = field(compare=False)
    prices: Floats = field(compare=False)
    tangency: Floats = field(compare=False)
    retries: int = field(default=0, compare=False)

    @property
    def nbytes(self) -> int:
        return self.members.nbytes + self.tangency.nbytes + OVERHEAD


class OpenNodes:
    """Least bound first, with plunges; depth first while memory is short."""

    def __init__(self, max_bytes: float) -> None:
        self._spare = max_bytes
        self._heap: list[Node] = []
        self._stack: list[Node] = []

    @property
    def least(self) -> float:
        return min((node.bound for node in self._heap[:1] + self._stack), default=math.inf)

    def next_after(self, children: list[Node], cutoff: float) -> Node | None:
        """Take in a node's children, the most promising first. No `cutoff` means no design yet."""
        if self._stack or self._spare < 0:
            self._stack += reversed(children)
            return self._stack.pop() if self._stack else self._pop()
        for child in children[1:]:
            self._push(child)
        if children:
            least = min(self.least, children[0].bound)
            if cutoff == math.inf or children[0].bound <= least + PLUNGE * max(cutoff - least, 0):
                return children[0]
            self._push(children[0])
        return self._pop()

    def _push(self, node: Node) -> None:
        heapq.heappush(self._heap, node)
        self._spare -= node.nbytes

    def _pop(self) -> Node | None:
        if not self._heap:
            return None
        self._spare += self._heap[0].nbytes
        return heapq.heappop(self._heap)
