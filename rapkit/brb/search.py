"""The state of one exact search, shared by the engine and the method that does the work.

Everything is in losses (-log reliability), so smaller is better. A method offers designs and
raises the floor until the search is settled, or raises Stopped.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Ints
from rapkit.model.result import Stage
from rapkit.options.catalogue import Catalogue

# "Optimal" allows one part in 10^12. A search need not seek designs better by less than TIE,
# which keeps exact ties from multiplying; the rest of PROVEN is its allowance for rounding.
TIE = 3e-13
PROVEN = 8e-13
WORK_GROWTH = 3.2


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

    def finishes_early(self, prove: Callable[[], None], share: float) -> bool:
        """Run `prove`, but keep about this share of a time limit back, for a heuristic."""
        watch = self.watch
        if (left := watch.seconds_left) < math.inf and self.target is None:
            watch.reserved = min(0.6 * left, max(0.4, share * left))
        try:
            prove()
        except Stopped as stop:
            if stop.reason != "time" or not watch.reserved:
                raise
            return False
        finally:
            watch.reserved = 0.0
        return True

    def relayed(self, translate: Callable[[Ints], Ints]) -> "Search":
        """The same search over another catalogue, whose designs and floor are passed on to this."""
        inner = replace(self, best=None, stages=[])

        def pass_on() -> None:
            if inner.best is not None and inner.loss < self.loss:
                self.offer(translate(inner.best), inner.loss)
            self.raise_floor(inner.floor)

        inner.on_change = pass_on
        return inner


Method: TypeAlias = Callable[[Catalogue, Search], None]


@dataclass
class Widening:
    """Chooses how much wider each round's gap should be than the last, from their work so far.

    The work should grow by WORK_GROWTH, so that the last round outweighs all the others.
    """

    least: float
    most: float
    small_work: int  # too little to tell how the work grows
    while_small: float  # the factor until there is more
    gap: float = 0.0  # of the last round
    work: int = 0

    def factor_after(self, gap: float, work: int) -> float:
        last_gap, last_work, self.gap, self.work = self.gap, self.work, gap, work
        if not last_gap or work < self.small_work:
            return self.while_small
        power = math.log(max(work / max(last_work, 1), 1.01)) / math.log(max(gap / last_gap, 1.01))
        factor = math.exp(min(math.log(WORK_GROWTH) / power, 9))
        return min(max(factor, self.least), self.most)
