"""The two questions, where reliabilities are chosen: the most reliable, and the cheapest."""

import math
from functools import cache

from rapkit.brb.continuous.decomposition import is_long_series, run_all
from rapkit.brb.continuous.search import ANY_LEVEL, Search
from rapkit.brb.continuous.workspace import Design, Workspace
from rapkit.brb.objectives import SMALLEST_UNRELIABILITY
from rapkit.kernels.watch import Stopped
from rapkit.model.evaluation import Solution, evaluate, loss_for
from rapkit.model.parts.component import Component
from rapkit.model.parts.subsystem import Subsystem
from rapkit.model.problem import Problem
from rapkit.model.result import Improvement
from rapkit.options.chosen.listing import chooses
from rapkit.solvers.ledger import Proof
from rapkit.solvers.run import Run, ledger_of

ROUGHLY = 0.01  # the tolerance of a search whose design is only a step on the way
TRIAL_STEPS = 40


def prove_chosen(problem: Problem, run: Run) -> None:
    """Leave the best design found in `run`, with what is proven about it."""
    ledger = ledger_of(run)
    ledger.proof = proof = Proof(upper_bound=None if problem.minimize else 1.0)
    if ledger.start and ledger.start.feasible:
        ledger.accept_solution(ledger.start)
    try:
        workspace = Workspace(problem, run)
        if problem.minimize:
            _Cheapest(workspace, run, proof, problem.minimize).find()
        else:
            _most_reliable(workspace, run, proof)
        proof.complete = True
    except Stopped as stop:
        proof.stopped = stop.reason
    except MemoryError:
        proof.stopped = "memory"
    except KeyboardInterrupt:
        proof.stopped = "interrupt"
    if proof.stopped and not ledger.best and (modest := _most_modest(problem)).feasible:
        ledger.accept_solution(modest)


def _most_modest(problem: Problem) -> Solution:
    """The fewest units of each first type, at the least reliability: better than no design."""
    counts = [[rule.least] + [0] * (len(rule.each) - 1) for rule in problem.rules]
    least = [[(c.reliability_range or [None])[0] for c in s.components] for s in problem.subsystems]
    return evaluate(problem, counts, least)


def _tolerance(problem: Problem, run: Run) -> float:
    return 0.99 * (run.tolerance or float(problem.tolerance))  # the rest is for rounding


def _most_reliable(workspace: Workspace, run: Run, proof: Proof) -> None:
    ledger, tolerance = ledger_of(run), _tolerance(workspace.problem, run)
    search = Search(workspace, workspace.choices.limit, tolerance, polishes=True)
    if ledger.best:
        search.level = workspace.level_of(ledger.best.loss * (1 + 1e-14))
    elif run.r_lb:  # the slack keeps an optimum that equals the bound, even one rounded up
        search.ceiling = min(ANY_LEVEL, workspace.level_of(loss_for(run.r_lb) * (1 + 1e-6) + 1e-14))
    proof.r_lb_effect = "it discarded the ranges of r that cannot reach it"

    def record() -> None:
        value = workspace.reliability_at(search.level)
        if value > (ledger.history[-1].value if ledger.history else 0):
            ledger.history.append(Improvement(ledger.seconds, 0, value))

    def report() -> None:
        if ledger.on_progress:
            ledger.on_progress(*map(workspace.reliability_at, (search.level, search.floor)))

    search.on_design, workspace.on_tick = record, report
    try:
        if not run_all(search).best and search.ceiling < ANY_LEVEL:
            search.ceiling = ANY_LEVEL
            run_all(search)
    except Stopped:
        if not (search.proven and search.level < math.inf):  # else it was only polishing
            raise
    finally:
        if search.best:
            ledger.accept_solution(_checked(workspace.exactly(search.best)))
        proof.upper_bound = min(1.0, workspace.reliability_at(search.floor) * (1 + 2**-51))
        if ledger.best:
            proof.proven_gap = workspace.share_between(search.floor, search.level)
        elif search.proven:
            proof.upper_bound = None
    if not search.proven or (ledger.best and 0 < ledger.best.fails < SMALLEST_UNRELIABILITY):
        raise Stopped("precision")


def _checked(solution: Solution) -> Solution:
    if not solution.feasible:
        raise AssertionError(f"the intervals let pass that {solution.violations[0].message}")
    return solution


class _Cheapest:
    """Bisection on the limit of the minimised resource.

    A design that reaches the target is first made as cheap as its counts allow. That is often the
    optimum, so every other trial asks for just less.
    """

    def __init__(self, workspace: Workspace, run: Run, proof: Proof, resource: str) -> None:
        self.workspace, self.ledger, self.proof = workspace, ledger_of(run), proof
        self.resource, self.column = resource, workspace.choices.resources.index(resource)
        self.tolerance = _tolerance(workspace.problem, run)
        self.best: Design | None = None
        self.spent = self.ledger.best.usage[resource] if self.ledger.best else math.inf
        self.too_little = 0.0  # no design reaches the target with less
        workspace.on_tick = self._report

    def find(self) -> None:
        try:
            self._bisect()
        finally:
            if self.best:
                self.ledger.accept_solution(_checked(self.workspace.exactly(self.best)))
            if self.ledger.best:
                self.proof.lower_bound = self.too_little
                self.proof.proven_gap = 1 - self.too_little / self.spent if self.spent else 0.0
        if not self.ledger.best:
            limit = self.workspace.choices.limit
            search = run_all(Search(self.workspace, limit, self.tolerance, polishes=True))
            self.proof.best_reachable = search.best and self.workspace.exactly(search.best)
        elif not self.workspace.choices.varies[self.column]:
            self._most_reliable_of_equals(self.ledger.best)

    def _bisect(self) -> None:
        # Each trial asks for less than a proof needs, unless that turns out too fine to decide.
        share = min(self.tolerance, max(self.tolerance / 50, 1e-10))
        budget, just_less = self.spent * (1 - share), False
        while self.too_little < self.spent * (1 - self.tolerance):
            search = run_all(self._search(budget, ROUGHLY))
            if search.best and search.best.use[self.column, 1] < self.spent:
                self._tighten(search.best, share / 2)
            elif search.proven and not search.best:
                self.too_little = budget
            elif share < self.tolerance:
                share = self.tolerance
            else:
                raise Stopped("precision")
            budget, just_less = self.spent * (1 - share), not just_less
            if not just_less and budget < math.inf:
                budget = min(budget, _between(self.too_little, self.spent))

    def _tighten(self, design: Design, share: float) -> None:
        """Keep a design, or a cheaper one with its counts. A trial that takes long is given up."""
        self._keep(design)
        low, around = self.too_little, self.workspace.cells.roots[design.options]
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
        self.ledger.history.append(Improvement(self.ledger.seconds, 0, self.spent))

    def _most_reliable_of_equals(self, cheapest: Solution) -> None:
        try:
            design = run_all(self._search(self.spent, self.tolerance)).best
        except Stopped:
            return  # the cheapest is proven already
        solution = design and self.workspace.exactly(design)
        if solution and solution.usage[self.resource] <= cheapest.usage[self.resource]:
            self.ledger.incumbent = solution

    def _report(self) -> None:
        if self.ledger.on_progress and self.best:
            self.ledger.on_progress(self.spent, self.too_little)


def _between(low: float, high: float) -> float:
    return math.sqrt(max(low, high / 16)) * math.sqrt(high)


def warm_up(problem: Problem) -> None:
    """Take the engine through the kernels that it needs, so that they are compiled or loaded."""
    _solve_tiny_problem(with_ordinary=not all(map(chooses, problem.subsystems)))
    if is_long_series(problem):
        from rapkit.brb.engine import brb, solve_tiny_problem

        solve_tiny_problem(brb, True)


@cache
def _solve_tiny_problem(with_ordinary: bool) -> None:
    unit = Component("a", {"min": 0.5, "max": 0.9}, formulas={"cost": "n * r"})
    ordinary = [Subsystem("y", [Component("b", 0.5)])] * with_ordinary
    problem = Problem([Subsystem("x", [unit]), *ordinary], {"cost": 0.75}, max_components=1)
    prove_chosen(problem, run := Run(problem))
    if (proof := ledger_of(run).proof) and proof.stopped == "interrupt":
        raise KeyboardInterrupt
