"""For each subsystem, the best design in which it holds something other than in the optimum."""

import math
from collections.abc import Iterator, Sequence

from rapkit.errors import InputError
from rapkit.model.deriving import restricted, twins_with
from rapkit.model.evaluation import Solution, amount_minimised, shortfall
from rapkit.model.problem import Problem
from rapkit.model.rules import Restriction
from rapkit.questions.studies.study import Study


class RunnersUp:
    """Every design that is found counts for each subsystem in which it differs from the optimum.

    So most searches need only show that nothing beats a design that is known already.
    """

    def __init__(self, problem: Problem, optimum: Solution) -> None:
        self.problem, self.optimum = problem, optimum
        self.best: dict[int, Solution] = {}  # by subsystem
        self.proven: set[int] = set()

    def find(self, study: Study, order: Sequence[int]) -> None:
        """It takes a step of the study for each of these subsystems."""
        for i in order:
            if i not in self.proven:
                is_proven = True
                for variant in self._otherwise(i):
                    result = study.solve(variant, to_beat=self._to_beat(i))
                    is_proven &= not result.stopped
                    if result.solution:
                        self._note(result.solution)
                self.proven.update(twins_with(self.problem, i) if is_proven else ())
            study.step()

    def _otherwise(self, i: int) -> Iterator[Problem]:
        """Any other row holds fewer of some type, or more units in all."""
        row = self.optimum.counts[i]
        free: list[int | None] = [None] * len(row)
        fewer = [Restriction((*free[:k], n - 1, *free[k + 1 :])) for k, n in enumerate(row) if n]
        for restriction in (*fewer, Restriction(tuple(free), sum(row) + 1)):
            try:
                variant = restricted(self.problem, {i: restriction})
            except InputError:  # the cap or the stock leaves no such row
                continue
            yield variant

    def _to_beat(self, i: int) -> float:
        if (known := self.best.get(i)) is None:
            return math.inf
        return float(amount_minimised(self.problem, known)) if self.problem.minimize else known.loss

    def _note(self, design: Solution) -> None:
        for i, (row, usual) in enumerate(zip(design.counts, self.optimum.counts, strict=True)):
            if row != usual and (i not in self.best or self._is_ahead(design, self.best[i])):
                self.best[i] = design

    def _is_ahead(self, design: Solution, other: Solution) -> bool:
        """Of two that are as cheap, the more reliable is ahead."""
        return (shortfall(self.problem, design, other), design.fails) < (0, other.fails)
