"""The engine for problems in which reliabilities are chosen too."""

import math
from functools import cache

from rapkit.brb.continuous.decomposition import is_long_series, run_all
from rapkit.brb.continuous.search import ANY_LEVEL, Search
from rapkit.brb.continuous.workspace import Design, Workspace
from rapkit.brb.driver import SMALLEST_UNRELIABILITY, Keep, Task, rehearse
from rapkit.brb.series import engine as series
from rapkit.kernels.watch import Stopped
from rapkit.model.evaluation import Solution, loss_for
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem
from rapkit.options.chosen.listing import chooses

ROUGHLY = 0.01  # the tolerance of a search whose design is only a step on the way
TRIAL_STEPS = 40


class ContinuousEngine:
    def __init__(self, task: Task) -> None:
        if task.start:  # the searches below look only for better designs
            task.ledger.accept_solution(task.start)
        self.task, self.workspace = task, Workspace(task)
        # The rest of the tolerance is for rounding.
        self.tolerance = 0.99 * (task.run.tolerance or float(task.problem.tolerance))
        self.column = 0  # of the minimised resource
        self.best: Design | None = None  # the cheapest design that reaches the target
        self.spent = math.inf  # what that design uses of the resource

    def most_reliable(self, keep: Keep) -> None:
        task, workspace = self.task, self.workspace
        search = Search(workspace, workspace.choices.limit, self.tolerance, polishes=True)
        if task.problem.minimize:
            if design := run_all(search).best:
                keep(workspace.exactly(design))
            return
        if task.start:
            search.level = workspace.level_of(task.start.loss * (1 + 1e-14))
        elif r_lb := task.run.r_lb:  # the slack keeps an optimum that equals it, even rounded up
            search.ceiling = min(ANY_LEVEL, workspace.level_of(loss_for(r_lb) * (1 + 1e-6) + 1e-14))
        task.proof.r_lb_effect = "it discarded the ranges of r that cannot reach it"

        def note() -> None:
            if search.best:
                task.improve(workspace.reliability_at(search.level))
            task.bound = min(1.0, workspace.reliability_at(search.floor) * (1 + 2**-51))

        search.on_change = note
        try:
            if not run_all(search).best and search.ceiling < ANY_LEVEL:
                search.ceiling = ANY_LEVEL
                run_all(search)
        except Stopped:
            if not (search.proven and search.level < math.inf):  # else it was only polishing
                raise
        finally:
            if search.best:
                keep(self._exactly(search.best))
            if search.level < math.inf:
                task.proof.proven_gap = workspace.share_between(search.floor, search.level)
        if not search.proven:
            raise Stopped("precision")

    def cheapest(self, resource: str, keep: Keep) -> None:
        task, self.column = self.task, self.workspace.choices.resources.index(resource)
        self.spent = task.start.usage[resource] if task.start else math.inf
        try:
            self._bisect()
        finally:
            if self.best:
                keep(self._exactly(self.best))
            if self.spent < math.inf:
                task.proof.proven_gap = 1 - task.bound / self.spent if self.spent else 0.0

    def most_reliable_of_cheapest(self, keep: Keep) -> None:
        if self.workspace.choices.varies[self.column]:  # then no two designs tie
            return
        if design := run_all(self._search(self.spent, self.tolerance)).best:
            keep(self.workspace.exactly(design))

    def can_prove(self, design: Solution) -> bool:
        return True  # interval arithmetic accounts for all of its own rounding

    def _bisect(self) -> None:
        """Bisect the limit of the minimised resource.

        A design that reaches the target is first made as cheap as its counts allow. That is often
        the optimum, so every other trial asks for just less.
        """
        # Each trial asks for less than a proof needs, unless that turns out too fine to decide.
        task, share = self.task, min(self.tolerance, max(self.tolerance / 50, 1e-10))
        budget, just_less = self.spent * (1 - share), False
        while task.bound < self.spent * (1 - self.tolerance):
            search = run_all(self._search(budget, ROUGHLY))
            if search.best and search.best.use[self.column, 1] < self.spent:
                self._tighten(search.best, share / 2)
            elif search.proven and not search.best:
                task.bound = budget
            elif share < self.tolerance:
                share = self.tolerance
            else:
                raise Stopped("precision")
            budget, just_less = self.spent * (1 - share), not just_less
            if not just_less and budget < math.inf:
                budget = min(budget, _between(task.bound, self.spent))

    def _tighten(self, design: Design, share: float) -> None:
        """Keep a design, or a cheaper one with its counts. A trial that takes long is given up."""
        self._keep(design)
        low, around = self.task.bound, self.workspace.cells.roots[design.options]
        while self.workspace.choices.varies[self.column] and low < self.spent * (1 - share):
            search = self._search(budget := _between(low, self.spent), 0.5)
            cheaper = search.run(around, TRIAL_STEPS).best
            if cheaper and cheaper.use[self.column, 1] < self.spent:
                self._keep(cheaper)
                around = search.around
            else:
                low = budget
        # Bisection stops just short of a round figure, such as an end of a range.
        assert self.best is not None
        short = self.workspace.design(design.options, self.best.fails.round(6))
        if short.use[self.column, 1] < self.spent and self.workspace.is_feasible(short, True):
            self._keep(short)

    def _search(self, budget: float, tolerance: float) -> Search:
        workspace, limit = self.workspace, self.workspace.choices.limit.copy()
        limit[self.column] = min(budget, limit[self.column])
        loss = loss_for(workspace.problem.target or 0) * (1 + 1e-12) + SMALLEST_UNRELIABILITY
        ceiling = workspace.level_of(loss) if loss < math.inf else ANY_LEVEL
        return Search(workspace, limit, tolerance, ceiling, needs_target=True)

    def _keep(self, design: Design) -> None:
        self.best, self.spent = design, float(design.use[self.column, 1])
        self.task.improve(self.spent)

    def _exactly(self, design: Design) -> Solution:
        if not (solution := self.workspace.exactly(design)).feasible:
            raise AssertionError(f"the intervals let pass that {solution.violations[0].message}")
        return solution


engine_for = ContinuousEngine


def _between(low: float, high: float) -> float:
    return math.sqrt(max(low, high / 16)) * math.sqrt(high)


def warm_up(problem: Problem) -> None:
    _rehearse(with_ordinary=not all(map(chooses, problem.subsystems)))
    if is_long_series(problem):
        series.warm_up(problem)


@cache
def _rehearse(with_ordinary: bool) -> None:
    unit = Component("a", {"min": 0.5, "max": 0.9}, formulas={"cost": "n * r"})
    ordinary = [Subsystem("y", [Component("b", 0.5)])] * with_ordinary
    problem = Problem([Subsystem("x", [unit]), *ordinary], {"cost": 0.75}, max_components=1)
    rehearse(problem, ContinuousEngine)
