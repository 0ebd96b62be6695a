"""The two questions an engine answers: the most reliable design, and the cheapest for a target."""

import math
from fractions import Fraction

from rapkit.brb.prover import Prover
from rapkit.brb.search import Engine
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Ints
from rapkit.model.evaluation import Solution, evaluate, loss_for
from rapkit.model.numbers import Endless, exact
from rapkit.model.problem import TOLERANCE, Problem
from rapkit.model.result import Improvement
from rapkit.options.catalogue import Catalogue, design_use
from rapkit.solvers.ledger import Proof
from rapkit.solvers.run import Run, ledger_of

MOST_FACTORS = 2500  # odds multiplied up from more units carry more rounding than "optimal" allows
SMALLEST_UNRELIABILITY = 1e-280  # below this, floats no longer tell designs apart


def prove(problem: Problem, run: Run, engine: Engine, walks: bool = True) -> None:
    """Leave the best design found in `run`, with what is proven about it.

    `walks` says that the engine has its options of plain active units from the walk.
    """
    ledger = ledger_of(run)
    ledger.proof = proof = Proof()
    start = None if run.start is None else evaluate(problem, run.start)
    start = start if start and start.feasible else None
    try:
        prover = Prover(problem, run, engine)
        if problem.minimize:
            _Cheapest(prover, proof, problem.minimize).find()
        else:
            _most_reliable(prover, proof, start)
        if design := ledger.best or proof.best_reachable:
            for rule, row in zip(problem.rules, design.counts, strict=True):
                if sum(row) > MOST_FACTORS and (rule.required > 1 or rule.listed or not walks):
                    raise Stopped("precision")
        proof.complete = True
    except Stopped as stop:
        proof.stopped = stop.reason
    except KeyboardInterrupt:
        proof.stopped = "interrupt"
    if start:
        ledger.accept_solution(start)
    if problem.minimize:
        return
    reached = ledger.best.reliability if ledger.best else None
    proof.upper_bound = (
        reached if proof.complete else max(proof.upper_bound or 0, reached or 0) or 1
    )


def _most_reliable(prover: Prover, proof: Proof, start: Solution | None) -> None:
    run, ledger = prover.run, prover.ledger
    # The slack keeps an optimum that equals the bound, even one printed to 15 digits.
    hint = math.inf if run.r_lb is None else loss_for(run.r_lb) * (1 + 1e-11) + 1e-14
    if start:
        hint = min(hint, start.loss * (1 + 1e-11) + 1e-300)

    def report() -> None:
        if (search := prover.first) is None:
            return
        value = math.exp(-search.loss)
        if prover.packed.exact and value > (ledger.history[-1].value if ledger.history else 0):
            ledger.history.append(Improvement(ledger.seconds, 0, value))
        if ledger.on_progress:
            ledger.on_progress(value, math.exp(-search.floor))

    prover.on_tick = report
    try:
        prover.most_reliable(prover.packed.catalogue, ledger.accept_solution, hint, report)
    finally:
        if search := prover.first:
            proof.upper_bound = min(1.0, math.nextafter(math.exp(-search.floor), 2))
            proof.stages, proof.r_lb_effect = tuple(search.stages), search.hint_effect
    if ledger.best and 0 < ledger.best.fails < SMALLEST_UNRELIABILITY:
        raise Stopped("precision")


class _Cheapest:
    """Bisection on the limit of the minimised resource, in its whole units."""

    def __init__(self, prover: Prover, proof: Proof, resource: str) -> None:
        self.prover, self.proof, self.resource = prover, proof, resource
        self.column = prover.packed.resources.index(resource)
        self.scale = prover.packed.scales[self.column]
        self.too_little = -1
        self.best: Ints | None = None
        prover.on_tick = self._report

    def find(self) -> None:
        prover, ledger = self.prover, self.prover.ledger
        try:
            if not self._try(self.scale.limit):
                prover.most_reliable(prover.packed.catalogue, self._keep_as_best_reachable)
                return
            while self.too_little + 1 < self._spent():
                self._try((self.too_little + self._spent()) // 2)
        finally:
            if self.best is not None:
                ledger.accept_solution(prover.exactly(self.best))
                self.proof.lower_bound = float((self.too_little + 1) * self.scale.unit)
        assert ledger.best is not None
        # An irrational amount has no last digit, and copies can tie in it in countless ways.
        used = ledger.best.usage[self.resource]
        endless = isinstance(used, Endless) and (self.proof.lower_bound or 0) >= used * (
            1 - TOLERANCE
        )
        while not self.scale.exact and not endless and self._undercut():
            pass
        self.proof.lower_bound = ledger.best.usage[self.resource]
        try:
            prover.most_reliable(self._within(self._spent()), self._keep_if_as_cheap)
        except Stopped:
            return  # the cheapest is proven; this only chose the most reliable among equals
        self.proof.stages = tuple(prover.first.stages) if prover.first else ()

    def _try(self, budget: int) -> bool:
        design = self.prover.reaching_target(self._within(budget), lambda _: True)
        if design is None:
            self.too_little = budget
        else:
            self.best, ledger = design, self.prover.ledger
            ledger.history.append(
                Improvement(ledger.seconds, 0, float(self._spent() * self.scale.unit))
            )
        self._report()
        return design is not None

    def _undercut(self) -> bool:
        """Where amounts were rounded down, a design of equal rounded use may be the cheaper."""
        ledger = self.prover.ledger
        assert ledger.best is not None
        spent = exact(ledger.best.usage[self.resource])
        parts = self._within(min(self.scale.limit, int(Fraction(spent) / self.scale.unit)))
        design = self.prover.reaching_target(parts, lambda s: exact(s.usage[self.resource]) < spent)
        if design is not None:
            self.best = design
            ledger.accept_solution(self.prover.exactly(design))
        return design is not None

    def _spent(self) -> int:
        assert self.best is not None
        return int(design_use(self.prover.packed.catalogue, self.best)[self.column])

    def _within(self, budget: int) -> Catalogue:
        parts = self.prover.packed.catalogue
        limit = parts.limit.copy()
        limit[self.column] = budget
        return parts._replace(limit=limit)

    def _keep_as_best_reachable(self, solution: Solution) -> None:
        self.proof.best_reachable = solution

    def _keep_if_as_cheap(self, solution: Solution) -> None:
        ledger = self.prover.ledger
        assert ledger.best is not None
        same = exact(solution.usage[self.resource]) == exact(ledger.best.usage[self.resource])
        if solution.feasible and same:
            ledger.incumbent = solution

    def _report(self) -> None:
        if (show := self.prover.ledger.on_progress) and self.best is not None:
            unit = self.scale.unit
            show(float(self._spent() * unit), float((self.too_little + 1) * unit))
