"""The state of one exact search, shared by the driver and whichever engine does the work.

Everything is in losses (-log reliability), so smaller is better. An engine offers designs and
raises the floor until the search is settled, or raises Stopped.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Ints
from rapkit.model.result import Stage
from rapkit.options.catalogue import Catalogue

# "Optimal" allows one part in 10^12. An engine need not seek designs better by less than TIE,
# which keeps exact ties from multiplying; the rest of PROVEN is its allowance for rounding.
TIE = 3e-13
PROVEN = 8e-13


@dataclass
class Search:
    watch: Watch
    max_bytes: int
    hint: float = math.inf  # R_LB. It may be better than any design, so it proves nothing.
    target: float | None = None  # if set, the only question is whether a design is this good
    on_change: Callable[[], None] | None = None
    threads: int = 1
    best: Ints | None = None  # counts, end to end as in the catalogue
    loss: float = math.inf  # of `best`
    floor: float = 0.0  # no design has a smaller loss; infinite if there is no design
    stages: list[Stage] = field(default_factory=list)
    hint_effect: str = "it was not needed, as the engine's own bounds were tighter"

    @property
    def cutoff(self) -> float:
        """Only designs with a smaller loss are still of interest."""
        cutoff = self.loss * (1 - TIE)
        return cutoff if self.target is None else min(cutoff, self.target * (1 + 1e-10) + 1e-300)

    @property
    def proven(self) -> bool:
        return self.floor >= self.loss * (1 - PROVEN)

    @property
    def reaches_target(self) -> bool:
        return self.target is not None and self.loss < self.target * (1 - 1e-11)

    @property
    def misses_target(self) -> bool:
        return self.target is not None and self.floor > self.target * (1 + TIE)

    @property
    def settled(self) -> bool:
        return self.proven or self.reaches_target or self.misses_target

    def offer(self, counts: Ints, loss: float) -> None:
        """Take a feasible design if it is the best yet."""
        if loss < self.loss:
            self.best, self.loss = counts, loss
            if self.on_change:
                self.on_change()

    def raise_floor(self, floor: float) -> None:
        if floor > self.floor:
            self.floor = floor
            if self.on_change:
                self.on_change()


Engine: TypeAlias = Callable[[Catalogue, Search], None]
