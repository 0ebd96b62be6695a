"""The open nodes of the search, and the order in which they are taken."""

import heapq
import math
from dataclasses import dataclass, field

from rapkit.model.arrays import Floats, Ints

PLUNGE = 0.3  # a child within this share of the gap from the least bound is searched next
OVERHEAD = 600  # the bytes that a node takes besides its arrays


@dataclass(order=True)
class Node:
    """All designs in the cells `members`. Its relaxation starts from `prices` and `tangency`."""

    bound: float
    members: Ints = field(compare=False)
    prices: Floats = field(compare=False)
    tangency: Floats = field(compare=False)
    retries: int = field(default=0, compare=False)

    @property
    def nbytes(self) -> int:
        return self.members.nbytes + self.tangency.nbytes + OVERHEAD


class OpenNodes:
    """Best first with plunging into promising children, or depth first while memory is short."""

    def __init__(self, max_bytes: float) -> None:
        self._spare = max_bytes
        self._heap: list[Node] = []
        self._stack: list[Node] = []

    @property
    def least(self) -> float:
        return min((node.bound for node in self._heap[:1] + self._stack), default=math.inf)

    def next_after(self, children: list[Node], cutoff: float) -> Node | None:
        """Add a node's children, the most promising first, and return the node to search next.

        `cutoff` is infinite while there is no incumbent, and then the search always plunges.
        """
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
