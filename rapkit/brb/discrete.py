"""The engine for problems in which only counts are chosen.

It packs the problem into a catalogue, which a method searches in floating point. Every design
found is then evaluated exactly. A target is met by bisection on the minimised resource's limit.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from operator import eq

from rapkit.brb.driver import Keep, Task, rehearse
from rapkit.brb.exclusions import Exclusions
from rapkit.brb.search import Method, Search
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Ints
from rapkit.model.evaluation import Solution, evaluate_well_formed, loss_for
from rapkit.model.existing import with_installed_kept
from rapkit.model.numbers import Endless, exact
from rapkit.model.parts.component import Component
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.rules import Rule
from rapkit.model.subsystem import Subsystem
from rapkit.options.catalogue import Catalogue, design_use, pack

MOST_FACTORS = 2500  # odds multiplied up from more units carry more rounding than "optimal" allows


class DiscreteEngine:
    """`walks` says that the method has its options of plain active units from the walk.

    `narrowed` is the task's problem with tighter limits, which must still hold its optimum.
    """

    def __init__(
        self,
        method: Method,
        task: Task,
        walks: bool = True,
        samples: Mapping[int, Ints] | None = None,
        narrowed: Problem | None = None,
    ) -> None:
        self.method, self.task, self.walks = method, task, walks
        problem = narrowed or task.problem
        self.packed = pack(problem, reader="walk", samples=samples or {}, check=task.check)
        self._cheapest_parts = self.packed.catalogue  # under the budget that `cheapest` found

    def most_reliable(self, keep: Keep) -> None:
        task, parts = self.task, self.packed.catalogue
        if task.problem.minimize:
            self._optimise(parts, keep, self._new_search())
            return
        search = self._new_search()
        search.loss = task.ledger.to_beat
        # The slack keeps an optimum that equals the bound, even one printed to 15 digits.
        if task.run.r_lb is not None:
            search.hint = loss_for(task.run.r_lb) * (1 + 1e-11) + 1e-14
        if task.start:
            search.hint = min(search.hint, task.start.loss * (1 + 1e-11) + 1e-300)

        def note() -> None:
            if search.best is not None:
                task.end_grace()
                task.improve(math.exp(-search.loss), is_sure=self.packed.exact)
            task.bound = min(task.bound, math.nextafter(math.exp(-search.floor), 2))
            task.show_progress()

        search.on_change = note
        try:
            self._optimise(parts, keep, search)
        finally:
            task.proof.stages, task.proof.r_lb_effect = tuple(search.stages), search.hint_effect
        if task.ledger.best and self.can_prove(task.ledger.best):
            task.bound = task.ledger.best.reliability

    def cheapest(self, resource: str, keep: Keep) -> None:
        task, column = self.task, self.packed.resources.index(resource)
        scale, too_little, best = self.packed.scales[column], -1, None
        budget = scale.limit
        if (most := task.ledger.to_beat * (1 + TOLERANCE)) < scale.limit * scale.unit:
            budget = int(most / scale.unit)  # as cheap a design may be the more reliable
        spent = budget + 1
        try:
            while too_little + 1 < spent:
                if (design := self._reaching_target(self._within(column, budget))) is None:
                    too_little = budget
                    task.bound = max(task.bound, float((too_little + 1) * scale.unit))
                else:
                    best, spent = design, int(design_use(self.packed.catalogue, design)[column])
                    task.improve(float(spent * scale.unit))
                task.show_progress()
                budget = (too_little + spent) // 2
        finally:
            if best is not None:
                keep(solution := self._exactly(best))
        if best is None:
            return
        # An irrational amount has no last digit, and copies can tie in it in countless ways.
        used = solution.usage[resource]
        is_close = isinstance(used, Endless) and task.bound >= used * (1 - TOLERANCE)
        while not (scale.exact or is_close):
            if (design := self._undercut(column, used)) is None:
                break
            keep(solution := self._exactly(best := design))
            used = solution.usage[resource]
        task.bound, spent = used, int(design_use(self.packed.catalogue, best)[column])
        self._cheapest_parts = self._within(column, spent)

    def most_reliable_of_cheapest(self, keep: Keep) -> None:
        self._optimise(self._cheapest_parts, keep, search := self._new_search())
        self.task.proof.stages = tuple(search.stages)

    def can_prove(self, design: Solution) -> bool:
        return not any(
            sum(row) > MOST_FACTORS and (rule.required > 1 or rule.listed or not self.walks)
            for rule, row in zip(self.task.problem.rules, design.counts, strict=True)
        )

    def _optimise(self, parts: Catalogue, keep: Keep, search: Search) -> None:
        """Pass `keep` designs within the limits, the optimum among them.

        `search` is the first one made. Any others only look past designs that were turned down.
        """
        best, exclusions = math.inf, Exclusions(parts)
        for repeat, narrowed in enumerate(exclusions):
            search = self._new_search(search.hint) if repeat else search
            try:
                self._run(narrowed, search)
            finally:
                if search.best is not None and search.loss < best:
                    solution = self._exactly(search.best)
                    if all(broken.limit == "target" for broken in solution.violations):
                        keep(solution)
                        best = search.loss
                    else:
                        exclusions.add(search.best)

    def _reaching_target(
        self, parts: Catalogue, is_wanted: Callable[[Solution], bool] = lambda _: True
    ) -> Ints | None:
        """Some design that reaches the target and is wanted, or None if there is none."""
        problem, exclusions = self.task.problem, Exclusions(parts)
        for narrowed in exclusions:
            self._run(narrowed, search := self._new_search(target=loss_for(problem.target or 0)))
            if search.best is None or search.misses_target:
                continue
            if search.reaches_target and self.packed.exact:
                return search.best
            solution = self._exactly(design := search.best)
            if [broken.limit for broken in solution.violations] == ["target"]:
                solution = self._exactly(design := _filled(narrowed, design))
            if solution.feasible and is_wanted(solution):
                return design
            if problem.target and any(map(_is_ample, problem.rules, solution.counts)):
                raise Stopped("precision")  # one more component there might just tip it
            exclusions.add(design)
        return None

    def _undercut(self, column: int, used: float) -> Ints | None:
        """Where amounts were rounded down, a design of equal rounded use may be the cheaper."""
        scale, resource = self.packed.scales[column], self.packed.resources[column]
        if (budget := math.ceil(Fraction(exact(used)) / scale.unit) - 1) < 0:
            return None
        parts = self._within(column, min(scale.limit, budget))
        return self._reaching_target(parts, lambda s: exact(s.usage[resource]) < exact(used))

    def _within(self, column: int, budget: int) -> Catalogue:
        limit = self.packed.catalogue.limit.copy()
        limit[column] = budget
        return self.packed.catalogue._replace(limit=limit)

    def _new_search(self, hint: float = math.inf, target: float | None = None) -> Search:
        task = self.task
        search = Search(task.watch, task.max_bytes, hint, target, threads=task.run.threads)
        search.on_change = lambda: None if search.best is None else task.end_grace()
        return search

    def _run(self, parts: Catalogue, search: Search) -> None:
        try:
            self.method(parts, search)
        except Stopped:
            if not search.settled:
                raise

    def _exactly(self, counts: Ints) -> Solution:
        problem, design = self.task.problem, self.packed.nested(counts)
        if problem.columns.installed:
            design = with_installed_kept(problem, design)
        return evaluate_well_formed(problem, design)


def rehearse_method(method: Method, paths: list[list[str]] | None = None) -> None:
    """Take a method through a tiny problem, whose subsystems are called x, y and z."""
    types = [Component("a", 0.9, {"cost": 3}), Component("b", 0.7, {"cost": 2})]
    problem = Problem([Subsystem(name, types) for name in "xyz"], {"cost": 16}, paths=paths)
    rehearse(problem, lambda task: DiscreteEngine(method, task))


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
