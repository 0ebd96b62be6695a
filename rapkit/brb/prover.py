"""From an engine's floating-point searches to answers that hold in exact arithmetic.

An engine may return a design that exact evaluation turns down: one a hair over a limit whose
amounts had to be rounded, or a hair under a target. Every other design has another option in some
listed subsystem, or lacks one of its other units, or contains it and is no better off. So the
search is repeated without each of its listed options, and with each other type in shorter stock.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import eq
from typing import NamedTuple

import numpy as np

from rapkit.brb.memory import search_bytes
from rapkit.brb.search import Engine, Search
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Ints
from rapkit.model.evaluation import Solution, evaluate_well_formed, loss_for
from rapkit.model.problem import Problem
from rapkit.model.rules import Rule
from rapkit.options.catalogue import Catalogue, design_use, listed_row, pack, without_rows
from rapkit.solvers.run import Run, ledger_of

MAX_REPEATS = 2000
GRACE = 0.4  # seconds past the time limit that may be spent on finding a first design


class Prover:
    def __init__(self, problem: Problem, run: Run, engine: Engine) -> None:
        self.problem, self.run, self.engine = problem, run, engine
        self.ledger = ledger_of(run)
        self.on_tick: Callable[[], None] = lambda: None
        self.first: Search | None = None  # the latest question's search, before any repeat
        self._max_bytes = search_bytes(run.memory_limit)
        self._watch = Watch(run.time_left + GRACE, lambda: self.on_tick())
        self._deadline = self._watch.deadline - GRACE
        self.packed = pack(problem, on_listed=self._check_listing)

    def _check_listing(self, held: int) -> None:
        self._watch.check()
        if held > self._max_bytes:
            raise Stopped("memory")

    def exactly(self, counts: Ints) -> Solution:
        return evaluate_well_formed(self.problem, self.packed.nested(counts))

    def most_reliable(
        self,
        parts: Catalogue,
        keep: Callable[[Solution], None],
        hint: float = math.inf,
        on_change: Callable[[], None] | None = None,
    ) -> None:
        """Pass `keep` designs within the limits, the optimum among them. Any target is ignored."""
        best = math.inf
        questions = _Questions(parts)
        for narrowed in questions:
            search = self._new_search(questions, hint=hint, on_change=on_change)
            try:
                self._run_engine(narrowed, search)
            finally:
                if search.best is not None and search.loss < best:
                    solution = self.exactly(search.best)
                    if all(broken.limit == "target" for broken in solution.violations):
                        keep(solution)
                        best = search.loss
                    else:
                        questions.exclude(search.best)

    def reaching_target(
        self, parts: Catalogue, acceptable: Callable[[Solution], bool]
    ) -> Ints | None:
        """Some design that reaches the target and is acceptable, or None if there is none."""
        target = loss_for(self.problem.target or 0)
        questions = _Questions(parts)
        for narrowed in questions:
            search = self._new_search(questions, target=target)
            self._run_engine(narrowed, search)
            if search.best is None or search.misses_target:
                continue
            if search.reaches_target and self.packed.exact:
                return search.best
            solution = self.exactly(design := search.best)
            if [broken.limit for broken in solution.violations] == ["target"]:
                solution = self.exactly(design := _filled(narrowed, design))
            if solution.feasible and acceptable(solution):
                return design
            rows = zip(self.problem.rules, solution.counts, strict=True)
            if self.problem.target and any(_is_ample(rule, row) for rule, row in rows):
                raise Stopped("precision")  # one more component there might just tip it
            questions.exclude(design)
        return None

    def _new_search(
        self,
        questions: "_Questions",
        hint: float = math.inf,
        target: float | None = None,
        on_change: Callable[[], None] | None = None,
    ) -> Search:
        search = Search(self._watch, self._max_bytes, hint, target, threads=self.run.threads)
        search.on_change = partial(self._changed, search, on_change)
        if questions.asked == 1:
            self.first = search
        return search

    def _changed(self, search: Search, then: Callable[[], None] | None) -> None:
        if search.best is not None:
            self._watch.deadline = self._deadline
        if then and search is self.first:
            then()

    def _run_engine(self, parts: Catalogue, search: Search) -> None:
        try:
            self.engine(parts, search)
        except MemoryError:
            raise Stopped("memory") from None
        except Stopped:
            if not search.settled:
                raise


class _Exclusions(NamedTuple):
    stock: frozenset[tuple[int, int]]  # a type, and the most of it
    rows: frozenset[int]  # of the listed options


class _Questions:
    """A catalogue, and then the narrower ones that exclude each design turned down."""

    def __init__(self, parts: Catalogue) -> None:
        self.asked = 0
        self._parts = parts
        self._pending = [_Exclusions(frozenset(), frozenset())]
        self._seen: set[_Exclusions] = set()

    def __iter__(self) -> Iterator[Catalogue]:
        while self._pending:
            self.asked += 1
            if len(self._seen) > MAX_REPEATS:
                raise Stopped("precision")
            self._current, parts = self._pending.pop(), self._parts
            if self._current.stock:
                parts = parts._replace(stock=parts.stock.copy())
                for t, most in self._current.stock:
                    parts.stock[t] = most
            yield without_rows(parts, [*self._current.rows]) if self._current.rows else parts

    def exclude(self, design: Ints) -> None:
        parts, (stock, rows) = self._parts, self._current
        is_listed = parts.rules["listed"] > 0
        walked = np.flatnonzero(design * np.repeat(~is_listed, np.diff(parts.first)))
        narrower = [
            _Exclusions(frozenset((dict(stock) | {t: int(design[t]) - 1}).items()), rows)
            for t in walked[: MAX_REPEATS + 1].tolist()
        ] + [
            _Exclusions(stock, rows | {listed_row(parts, i, design)})
            for i in np.flatnonzero(is_listed)[: MAX_REPEATS + 1].tolist()
        ]
        self._pending += [exclusions for exclusions in narrower if exclusions not in self._seen]
        self._seen.update(narrower)


def _is_ample(rule: Rule, row: tuple[int, ...]) -> bool:
    """Whether a subsystem holds the count past which more was taken to gain nothing."""
    return rule.ample and (sum(row) == rule.most or (rule.listed and any(map(eq, row, rule.each))))


def _filled(parts: Catalogue, design: Ints) -> Ints:
    """The design with components added until none fits, where the subsystem is not listed."""
    design = design.copy()
    spare = parts.limit - design_use(parts, design)
    for i, rule in enumerate(parts.rules):
        own = slice(parts.first[i], parts.first[i + 1])
        for t in range(own.start, own.stop):
            if (design[t] or rule["mixing"]) and not rule["listed"]:
                used = parts.use[t] > 0
                room = min(rule["most"] - design[own].sum(), parts.stock[t] - design[t])
                added = (spare[used] // parts.use[t, used]).min(initial=room)
                design[t] += added
                spare -= added * parts.use[t]
    return design
