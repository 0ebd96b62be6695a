"""A table of options that can grow. An option is one subsystem's counts of each type."""

import math
from collections.abc import Callable, Sequence
from decimal import localcontext
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from rapkit.errors import located, quoted
from rapkit.model.arrays import Floats
from rapkit.model.evaluation import Solution, evaluate_well_formed
from rapkit.model.formulas.formula import Formula
from rapkit.model.numbers import EXACT, PRECISE, exact
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses
from rapkit.model.usage import type_usage
from rapkit.options.chosen.bounds import DOWN, OPTION, TERM, UP, USES, Table
from rapkit.options.chosen.odds import schemes_of, traced_odds
from rapkit.options.chosen.programs import STEP, Instruction, Program

Array = TypeVar("Array", bound=NDArray[Any])


class Option(NamedTuple):
    subsystem: int
    row: tuple[int, ...]  # the count of each type
    chosen: tuple[int, ...]  # the types held whose reliability is chosen; each is one variable


class Choices:
    """The options added so far, with programs for whatever depends on a chosen reliability.

    `resources` are the limited ones and the one to minimise, and `varies` flags those whose use
    depends on a chosen reliability. `width` is the most variables that an option can have.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        limits = dict(problem.limits)
        if problem.minimize:
            limits.setdefault(problem.minimize, math.inf)
        self.resources, self.limit = tuple(limits), np.array([*limits.values()], float)
        chosen = [[c for c in s.components if c.reliability_range] for s in problem.subsystems]
        varying = {r for row in chosen for c in row for r, f in c.formulas.items() if f.has_r}
        self.varies = np.array([name in varying for name in self.resources], bool)
        self.width = max(map(len, chosen))
        self.options: list[Option] = []
        self._rows: dict[str, list[Any]] = {"options": [], "constant": [], "terms": [], "steps": []}
        self._table = Table(
            np.empty(0, OPTION),
            np.empty((0, USES + len(self.resources))),
            np.empty(0, TERM),
            np.empty(0, STEP),
            np.empty((0, 4)),
        )
        self._sizes = dict.fromkeys(self._rows, 0)
        self._starts: dict[tuple[Instruction, ...], int] = {}
        self._formula = cache(self._formula_steps)
        self._constant = cache(self._constant_uses)
        self._schemes = cache(lambda i: schemes_of(problem, problem.subsystems[i]))

    @property
    def table(self) -> Table:
        """The options as arrays for the kernels. New rows are copied in only when it is read."""
        for name, rows in self._rows.items():
            if rows:
                end = self._end(name)
                array = with_room(getattr(self._table, name), end)
                array[self._sizes[name] : end], self._sizes[name] = rows, end
                self._table = self._table._replace(**{name: array})
                rows.clear()
        return self._table

    def add(self, i: int, row: tuple[int, ...]) -> int:
        """Add an option of subsystem i, and return its number."""
        subsystem, terms = self.problem.subsystems[i], self._rows["terms"]
        held = [(kind, count) for kind, count in enumerate(row) if count]
        chosen = tuple(kind for kind, _ in held if subsystem.components[kind].reliability_range)
        first, works, log_fails = self._end("terms"), 0.0, 0.0
        if chosen:
            with located(f"subsystem {quoted(subsystem.name)}"):
                odds = traced_odds(self._schemes(i), subsystem.components, row)
            start = self._stored(odds[0].program)
            for column, chance in zip((UP, DOWN), odds, strict=True):
                terms.append((column, start, start + chance.index + 1, 0, 0))
        else:
            with localcontext(PRECISE):
                works, fails = map(float, subsystem.scheme.odds(row, exact))
            log_fails = (
                math.log1p(-works) if works < 0.5 else math.log(fails) if fails else -math.inf
            )
        for variable, kind in enumerate(chosen):
            for column, name in enumerate(self.resources, USES):
                if formula := subsystem.components[kind].formulas.get(name):
                    terms.append((column, *self._formula(formula.text), row[kind], variable))
        uses = [self._constant(i, *pair) for pair in held]
        sums = [math.fsum(use[j] for use in uses) for j in range(len(self.resources))]
        self._rows["constant"].append((log_fails, works, *sums))
        self._rows["options"].append((len(chosen), first, self._end("terms")))
        self.options.append(Option(i, row, chosen))
        return len(self.options) - 1

    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the most q = 1 - r by option and variable, each to the nearest float."""
        ends = np.zeros((2, len(self.options), self.width))
        complement = cache(lambda r: float(EXACT.subtract(1, r)))
        for at, (i, _, chosen) in enumerate(self.options):
            components = self.problem.subsystems[i].components
            for variable, kind in enumerate(chosen):
                least, most = components[kind].reliability_range or (0, 0)
                ends[:, at, variable] = complement(exact(most)), complement(exact(least))
        return ends[0], ends[1]

    def solution(
        self, options: Sequence[int], reliability: Callable[[int, int, tuple[float, float]], float]
    ) -> Solution:
        """Evaluate a design exactly. `reliability` gives r for an option, variable and range."""
        counts, reliabilities = [], []
        for option, subsystem in zip(options, self.problem.subsystems, strict=True):
            _, row, chosen = self.options[option]
            own = [(c.reliability_range or (c.reliability,))[0] for c in subsystem.components]
            for variable, kind in enumerate(chosen):
                ends = subsystem.components[kind].reliability_range
                own[kind] = reliability(option, variable, ends or (0, 0))
            counts.append(row)
            reliabilities.append(tuple(own))
        return evaluate_well_formed(self.problem, tuple(counts), tuple(reliabilities))

    def _end(self, name: str) -> int:
        return self._sizes[name] + len(self._rows[name])

    def _stored(self, program: Program) -> int:
        """Where a program starts in the table of steps. Equal programs are stored once."""
        if (steps := tuple(program.steps)) not in self._starts:
            self._starts[steps] = self._end("steps")
            self._rows["steps"] += steps
            self._table = self._table._replace(scratch=with_room(self._table.scratch, len(steps)))
        return self._starts[steps]

    def _formula_steps(self, text: str) -> tuple[int, int]:
        use = Program().formula(Formula(text))
        start = self._stored(use.program)
        return start, start + use.index + 1

    def _constant_uses(self, i: int, kind: int, count: int) -> list[float]:
        """What `count` units of one type use, apart from formulas that a program will add."""
        problem, subsystem = self.problem, self.problem.subsystems[i]
        if not (component := subsystem.components[kind]).reliability_range:
            usage = type_usage(problem, subsystem, kind, count)
            return [float(usage[name]) for name in self.resources]
        each = unit_uses(subsystem, component, problem.counts_units)
        running = min(count, subsystem.required) * subsystem.scheme.waits
        return [
            float(count * each.get(name, 0) + running * component.running_uses.get(name, 0))
            for name in self.resources
        ]


def with_room(array: Array, rows: int) -> Array:
    """The array, or a longer one that begins with it."""
    if rows <= len(array):
        return array
    longer: Any = np.zeros((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer  # type: ignore[no-any-return]
