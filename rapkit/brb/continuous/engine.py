"""The engine's answers to the driver's questions, each by one or more searches."""

import math
from functools import cache

from rapkit.brb.continuous.benders import is_long_series, run_to_end
from rapkit.brb.continuous.search import ANY_SCORE, Search
from rapkit.brb.continuous.workspace import Design, Workspace
from rapkit.brb.driver import SMALLEST_UNRELIABILITY, Keep, Task, rehearse
from rapkit.brb.sums import engine as series
from rapkit.kernels.watch import Stopped
from rapkit.model.evaluation import Solution, loss_for
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem
from rapkit.options.chosen.listing import chooses

ROUGH_TOLERANCE = 0.01  # the tolerance of a search whose design is only a step on the way
TRIAL_STEPS = 40


class ContinuousEngine:
    def __init__(self, task: Task) -> None:
        if task.start:  # the searches below look only for better designs
            task.ledger.accept_solution(task.start)
        self.task, self.workspace = task, Workspace(task)
        # The last hundredth of the tolerance is kept for rounding errors.
        self.tolerance = 0.99 * (task.run.tolerance or float(task.problem.tolerance))
        self.column = 0  # of the minimised resource
        self.incumbent: Design | None = None  # the cheapest design that reaches the target
        self.spent = math.inf  # what that design uses of the resource

    def most_reliable(self, keep: Keep) -> None:
        task, workspace = self.task, self.workspace
        search = Search(workspace, workspace.choices.limit, self.tolerance, polishes=True)
        if task.problem.minimize:
            if design := run_to_end(search).incumbent:
                keep(workspace.exactly(design))
            return
        if task.start:
            search.score = workspace.score_of(task.start.loss * (1 + 1e-14))
        elif r_lb := task.run.r_lb:  # the margin keeps an optimum that equals R_LB, even rounded up
            search.max_score = min(
                ANY_SCORE, workspace.score_of(loss_for(r_lb) * (1 + 1e-6) + 1e-14)
            )
        task.proof.r_lb_effect = "it discarded the ranges of r that cannot reach it"

        def report_progress() -> None:
            if search.incumbent:
                task.improve(workspace.reliability_at(search.score))
            task.bound = min(1.0, workspace.reliability_at(search.lower_bound) * (1 + 2**-51))

        search.on_change = report_progress
        try:
            if not run_to_end(search).incumbent and search.max_score < ANY_SCORE:
                search.max_score = ANY_SCORE
                run_to_end(search)
        except Stopped:
            # A search that is stopped while it polishes already has its proof.
            if not (search.proven and search.score < math.inf):
                raise
        finally:
            if search.incumbent:
                keep(self._exactly(search.incumbent))
            if search.score < math.inf:
                task.proof.proven_gap = workspace.share_between(search.lower_bound, search.score)
        if not search.proven:
            raise Stopped("precision")

    def cheapest(self, resource: str, keep: Keep) -> None:
        task, self.column = self.task, self.workspace.choices.resources.index(resource)
        self.spent = task.start.usage[resource] if task.start else math.inf
        try:
            self._bisect()
        finally:
            if self.incumbent:
                keep(self._exactly(self.incumbent))
            if self.spent < math.inf:
                task.proof.proven_gap = 1 - task.bound / self.spent if self.spent else 0.0

    def most_reliable_of_cheapest(self, keep: Keep) -> None:
        if self.workspace.choices.varies[self.column]:  # then no two designs tie
            return
        if design := run_to_end(self._search(self.spent, self.tolerance)).incumbent:
            keep(self.workspace.exactly(design))

    def can_prove(self, design: Solution) -> bool:
        return True  # interval arithmetic accounts for all of its own rounding

    def _bisect(self) -> None:
        """Find the cheapest design by bisection on the limit of the minimised resource.

        A design that reaches the target is first made as cheap as its counts allow. That is often
        the optimum, so every other trial asks for only slightly less than the incumbent uses.
        """
        # A trial asks for a smaller saving than the tolerance, unless that proves too fine to
        # decide.
        task, share = self.task, min(self.tolerance, max(self.tolerance / 50, 1e-10))
        budget, just_less = self.spent * (1 - share), False
        while task.bound < self.spent * (1 - self.tolerance):
            search = run_to_end(self._search(budget, ROUGH_TOLERANCE))
            if search.incumbent and search.incumbent.use[self.column, 1] < self.spent:
                self._tighten(search.incumbent, share / 2)
            elif search.proven and not search.incumbent:
                task.bound = budget
            elif share < self.tolerance:
                share = self.tolerance
            else:
                raise Stopped("precision")
            budget, just_less = self.spent * (1 - share), not just_less
            if not just_less and budget < math.inf:
                budget = min(budget, _between(task.bound, self.spent))

    def _tighten(self, design: Design, share: float) -> None:
        """Make a design the incumbent, and lower its use by short searches with the same counts."""
        self._keep(design)
        low, first_cells = self.task.bound, self.workspace.cells.roots[design.options]
        while self.workspace.choices.varies[self.column] and low < self.spent * (1 - share):
            search = self._search(budget := _between(low, self.spent), 0.5)
            cheaper = search.run(first_cells, TRIAL_STEPS).incumbent
            if cheaper and cheaper.use[self.column, 1] < self.spent:
                self._keep(cheaper)
                first_cells = search.first_cells
            else:
                low = budget
        # Bisection stops just short of a round figure, such as the end of a range, so try that too.
        assert self.incumbent is not None
        rounded = self.workspace.design(design.options, self.incumbent.fails.round(6))
        if rounded.use[self.column, 1] < self.spent and self.workspace.is_feasible(rounded, True):
            self._keep(rounded)

    def _search(self, budget: float, tolerance: float) -> Search:
        workspace, limit = self.workspace, self.workspace.choices.limit.copy()
        limit[self.column] = min(budget, limit[self.column])
        loss = loss_for(workspace.problem.target or 0) * (1 + 1e-12) + SMALLEST_UNRELIABILITY
        max_score = workspace.score_of(loss) if loss < math.inf else ANY_SCORE
        return Search(workspace, limit, tolerance, max_score, needs_target=True)

    def _keep(self, design: Design) -> None:
        self.incumbent, self.spent = design, float(design.use[self.column, 1])
        self.task.improve(self.spent)

    def _exactly(self, design: Design) -> Solution:
        if not (solution := self.workspace.exactly(design)).feasible:
            raise AssertionError(f"the intervals let pass that {solution.violations[0].message}")
        return solution


engine_for = ContinuousEngine


def _between(low: float, high: float) -> float:
    """A geometric midpoint for bisection, which also makes progress when `low` is 0."""
    return math.sqrt(max(low, high / 16)) * math.sqrt(high)


def warm_up(problem: Problem) -> None:
    _rehearse(with_ordinary=not all(map(chooses, problem.subsystems)))
    if is_long_series(problem):
        series.warm_up_series()


@cache
def _rehearse(with_ordinary: bool) -> None:
    unit = Component("a", {"min": 0.5, "max": 0.9}, formulas={"cost": "n * r"})
    ordinary = [Subsystem("y", [Component("b", 0.5)])] * with_ordinary
    problem = Problem([Subsystem("x", [unit]), *ordinary], {"cost": 0.75}, max_components=1)
    rehearse(problem, ContinuousEngine)
