"""The engine for a cost of failure: the least of a resource plus the expected loss.

Some methods can minimise that total themselves. With any other, and where a target binds, it finds
the most reliable design for one budget after another.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rapkit.brb.discrete import DiscreteEngine
from rapkit.brb.driver import SMALLEST_UNRELIABILITY, Keep
from rapkit.brb.search import Method, Search
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Floats
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import exact
from rapkit.model.problem import TOLERANCE
from rapkit.options.catalogue import Catalogue

TIE = 1e-13  # what the tolerance leaves, once each search for a budget has had its part


@dataclass(frozen=True)
class Priced:
    """A method, and one that minimises charges for the resources plus a weighted unreliability."""

    most_reliable: Method
    least_total: Callable[[Catalogue, Search, Floats, float], None]

    def __call__(self, parts: Catalogue, search: Search) -> None:
        self.most_reliable(parts, search)


class _Budgets(NamedTuple):
    """The designs that use from `least` to `most` steps of the resource."""

    bound: float
    least: int
    most: int
    fails: float  # none of them has a lower unreliability


class TotalCostEngine(DiscreteEngine):
    def cheapest(self, resource: str, keep: Keep) -> None:
        column = self.packed.resources.index(resource)
        if not (isinstance(self.method, Priced) and self._settles(self.method, column, keep)):
            self._try_budgets(column, keep)
        self.task.bound = self._best_total

    def most_reliable_of_cheapest(self, keep: Keep) -> None:
        """Reliability has its price in the total already, so no tie is left to break."""

    def can_prove(self, design: Solution) -> bool:
        is_tiny = 0 < (design.total_cost or 0) < SMALLEST_UNRELIABILITY * self._cost_of_failure
        return super().can_prove(design) and not is_tiny

    @property
    def _cost_of_failure(self) -> float:
        return self.task.problem.cost_of_failure or 0

    @property
    def _best_total(self) -> float:
        ledger = self.task.ledger
        return min(ledger.to_beat, float(ledger.best.total_cost or 0) if ledger.best else math.inf)

    def _settles(self, method: Priced, column: int, keep: Keep) -> bool:
        """Minimise the total, whatever the target. Return whether that settles the problem."""
        task, parts, scale = self.task, self.packed.catalogue, self.packed.scales[column]
        highest = self._cost_of_failure + float(scale.limit * scale.unit)  # no total is more
        charges = np.zeros(len(parts.limit))
        charges[column], search = float(scale.unit) / highest, self._new_search()
        search.loss = task.ledger.to_beat / highest

        def note() -> None:
            if search.best is not None:
                task.end_grace()
                if not task.problem.target:
                    task.improve(search.loss * highest, is_sure=self.packed.exact)
            task.bound = max(task.bound, min(search.floor, search.loss) * highest)
            task.show_progress()

        search.on_change = note
        try:
            method.least_total(parts, search, charges, self._cost_of_failure / highest)
        finally:
            if search.best is not None and (solution := self._exactly(search.best)).feasible:
                keep(solution)
        task.proof.stages = tuple(search.stages)
        return self._best_total * (1 - TOLERANCE) <= task.bound

    def _try_budgets(self, column: int, keep: Keep) -> None:
        """Halve ranges of budgets. The most reliable design for one bounds all the smaller ones."""
        task, price, scale = self.task, self._cost_of_failure, self.packed.scales[column]
        step, pending = float(scale.unit), [_Budgets(0.0, 0, scale.limit, 0.0)]
        is_first = True
        while pending:
            bound, least, most, fails = heapq.heappop(pending)
            task.bound = max(task.bound, min(bound, self._best_total) * (1 - TOLERANCE))
            task.show_progress()
            if (spare := self._best_total * (1 - TIE) - price * fails) < most * step:
                most = math.floor(spare / step)
            if most < least:
                continue
            budget, is_first = most if is_first else (least + most) // 2, False
            heapq.heappush(
                pending, _Budgets((budget + 1) * step + price * fails, budget + 1, most, fails)
            )
            if (found := self._most_reliable_within(column, budget, keep)) is None:
                continue
            task.value = min(task.value, self._best_total)
            spent = Fraction(exact(found.usage[self.packed.resources[column]])) / scale.unit
            below, lowest = min(budget, math.ceil(spent) - 1), found.unreliability
            if (below, lowest) == (most, fails):  # amounts were rounded by more than a tie
                raise Stopped("precision")
            heapq.heappush(pending, _Budgets(least * step + price * lowest, least, below, lowest))

    def _most_reliable_within(self, column: int, budget: int, keep: Keep) -> Solution | None:
        """None if no design within the budget reaches the target."""
        parts, found = self._within(column, budget), list[Solution]()
        try:
            self._optimise(parts, found.append, self._new_search())
            # One that is as reliable, but for rounding, may reach a target that the best misses.
            is_short = found and not found[-1].feasible
            if is_short and (design := self._reaching_target(parts)) is not None:
                found.append(self._exactly(design))
        finally:
            if is_found := bool(found) and found[-1].feasible:
                keep(found[-1])
        return found[-1] if is_found else None
