"""From an engine's floating-point searches to answers that hold in exact arithmetic.

An engine may return a design that exact evaluation turns down: one a hair over a limit whose
amounts had to be rounded, or a hair under a target. Every other design lacks some component of
that one, or contains it. So the search is repeated with each of its types in shorter stock.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rapkit.brb.memory import search_bytes
from rapkit.brb.search import Engine, Search
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Ints
from rapkit.model.evaluation import Solution, evaluate_well_formed, loss_for
from rapkit.model.problem import Problem
from rapkit.options.catalogue import Catalogue, pack
from rapkit.solvers.run import Run, ledger_of

MAX_REPEATS = 2000
GRACE = 0.4  # seconds past the time limit that may be spent on finding a first design


class Prover:
    def __init__(self, problem: Problem, run: Run, engine: Engine) -> None:
        self.problem, self.run, self.engine = problem, run, engine
        self.ledger = ledger_of(run)
        self.packed = pack(problem)
        self.on_tick: Callable[[], None] = lambda: None
        self.first: Search | None = None  # the latest question's search, before any repeat
        self._max_bytes = search_bytes(run.memory_limit)
        self._watch = Watch(run.time_left + GRACE, lambda: self.on_tick())
        self._deadline = self._watch.deadline - GRACE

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
                        questions.exclude(narrowed, search.best)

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
            if self.problem.target and any(r.ample and sum(row) == r.most for r, row in rows):
                raise Stopped("precision")  # one more component there might just tip it
            questions.exclude(narrowed, design)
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


class _Questions:
    """A catalogue, and then the narrower ones that exclude each design turned down."""

    def __init__(self, parts: Catalogue) -> None:
        self.asked = 0
        self._pending = [parts]
        self._seen: set[bytes] = set()

    def __iter__(self) -> Iterator[Catalogue]:
        while self._pending:
            self.asked += 1
            if len(self._seen) > MAX_REPEATS:
                raise Stopped("precision")
            yield self._pending.pop()

    def exclude(self, parts: Catalogue, design: Ints) -> None:
        for t in np.flatnonzero(design)[: MAX_REPEATS + 1]:
            stock = parts.stock.copy()
            stock[t] = design[t] - 1
            if stock.tobytes() not in self._seen:
                self._seen.add(stock.tobytes())
                self._pending.append(parts._replace(stock=stock))


def _filled(parts: Catalogue, design: Ints) -> Ints:
    """The design with components added until none fits, so that no feasible design contains it."""
    design = design.copy()
    spare = parts.limit - design @ parts.use
    for i, rule in enumerate(parts.rules):
        own = slice(parts.first[i], parts.first[i + 1])
        for t in range(own.start, own.stop):
            if design[t] or rule["mixing"]:
                used = parts.use[t] > 0
                room = min(rule["most"] - design[own].sum(), parts.stock[t] - design[t])
                added = (spare[used] // parts.use[t, used]).min(initial=room)
                design[t] += added
                spare -= added * parts.use[t]
    return design
