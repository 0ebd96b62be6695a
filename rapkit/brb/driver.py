"""What every exact engine must offer, and the one driver that runs it.

An engine only searches. The driver keeps the clock, asks the questions that the problem's
objective needs, turns each way of stopping into a reason, and fills in the proof.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeAlias

from rapkit.brb.memory import search_bytes
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.evaluation import Solution, evaluate
from rapkit.model.existing import today
from rapkit.model.numbers import exact
from rapkit.model.problem import Problem
from rapkit.model.result import Improvement
from rapkit.options.listing import TooManyOptions
from rapkit.solvers.ledger import Proof
from rapkit.solvers.run import Run, ledger_of

GRACE = 0.1  # seconds past the time limit that may go on a first design, or on evaluating one
TIMED_FROM = 200  # subsystems; with fewer, evaluating a design takes no time to speak of
SMALLEST_UNRELIABILITY = 1e-280  # below this, floats no longer tell designs apart

Keep: TypeAlias = Callable[[Solution], None]


class Task:
    """One run of an engine: its problem, its budget, and what it has established so far.

    `value` and `bound` are reliabilities or, with a target, uses of the minimised resource.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.ledger = problem, run, ledger_of(run)
        self.proof = Proof()
        self.max_bytes = search_bytes(run.memory_limit)
        # The search ends soon enough to leave time for the exact evaluation of its design.
        self.reserve = _evaluation_seconds(problem) if run.time_left < math.inf else 0.0
        seconds = run.time_left - max(0.0, self.reserve - GRACE)
        self.watch = Watch(seconds + GRACE, self.show_progress)
        self.deadline = self.watch.deadline - GRACE
        start = self.ledger.start
        self.start = start if start and start.feasible else None
        self.value, self.bound = (math.inf, 0.0) if problem.minimize else (0.0, 1.0)

    def end_grace(self) -> None:
        """Once there is a design to show, the time limit holds exactly."""
        self.watch.deadline = min(self.watch.deadline, self.deadline)

    def check(self, bytes_held: int) -> None:
        self.watch.check()
        if bytes_held > self.max_bytes:
            raise Stopped("memory")

    def improve(self, value: float, *, is_sure: bool = True) -> None:
        """Note a better design. Only one that is sure to be feasible enters the history."""
        if value < self.value if self.problem.minimize else value > self.value:
            self.value = value
            if is_sure:
                self.ledger.history.append(Improvement(self.ledger.seconds, 0, value))

    def show_progress(self) -> None:
        if self.ledger.on_progress and self.value < math.inf:
            self.ledger.on_progress(self.value, self.bound)


class Engine(Protocol):
    """An exact method, set up for one task. It raises `Stopped` wherever it cannot finish.

    Each method passes `keep` the designs that it finds, exactly evaluated, and does so even if it
    is stopped. It keeps `task.bound` true as it goes.
    """

    def most_reliable(self, keep: Keep) -> None:
        """Find the most reliable design within the limits, whatever the target."""

    def cheapest(self, resource: str, keep: Keep) -> None:
        """Find the design that reaches any target with the least of a resource.

        With a cost of failure, the expected loss counts as a use of that resource.
        """

    def most_reliable_of_cheapest(self, keep: Keep) -> None:
        """Find the most reliable design that uses no more than the one `cheapest` found."""

    def can_prove(self, design: Solution) -> bool:
        """Whether its arithmetic is precise enough to call such a design optimal."""


def prove(
    problem: Problem, run: Run, engine_for: Callable[[Task], Engine], last_resort: bool = False
) -> Proof:
    """Leave the best design found in `run`, with what is proven about it.

    With `last_resort`, a search that is stopped before it has any design leaves a modest one.
    """
    task = Task(problem, run)
    ledger, proof = task.ledger, task.proof
    ledger.proof = proof
    try:
        _answer(task, engine_for(task))
        proof.complete = True
    except Stopped as stop:
        proof.stopped = stop.reason
    except MemoryError:
        proof.stopped = "memory"
    except TooManyOptions as error:
        proof.stopped = "size"
        proof.notes += (f"{str(error)[0].upper()}{str(error)[1:]}",)
    except KeyboardInterrupt:
        proof.stopped = "interrupt"
    if task.start:
        ledger.accept_solution(task.start)
    has_time = task.reserve <= 2 * GRACE + max(0.0, run.time_left)
    if last_resort and proof.stopped and not ledger.best and has_time:
        modest = today(problem)
        modest = modest if modest and modest.feasible else _most_modest(problem)
        if modest.feasible:
            ledger.accept_solution(modest)
    if problem.minimize:
        proof.lower_bound = task.bound if ledger.best else None
    elif ledger.best or not proof.complete:
        proof.upper_bound = max(task.bound, ledger.best.reliability if ledger.best else 0.0)
    return proof


def rehearse(problem: Problem, engine_for: Callable[[Task], Engine]) -> None:
    """Take an engine through a tiny problem, so that its kernels are compiled or loaded."""
    if prove(problem, Run(problem), engine_for).stopped == "interrupt":
        raise KeyboardInterrupt


def _answer(task: Task, engine: Engine) -> None:
    ledger, proof, resource = task.ledger, task.proof, task.problem.minimize

    def keep_as_best_reachable(solution: Solution) -> None:
        proof.best_reachable = solution

    def keep_if_as_cheap(solution: Solution) -> None:
        assert resource
        assert ledger.best
        least = exact(ledger.best.usage[resource])
        if solution.feasible and exact(solution.usage[resource]) <= least:
            ledger.incumbent = solution

    if not resource:
        engine.most_reliable(ledger.accept_solution)
        if ledger.best and 0 < ledger.best.fails < SMALLEST_UNRELIABILITY:
            raise Stopped("precision")
    else:
        engine.cheapest(resource, ledger.accept_solution)
        if ledger.best:
            with suppress(
                Stopped, MemoryError
            ):  # the cheapest is proven, and this only breaks its ties
                engine.most_reliable_of_cheapest(keep_if_as_cheap)
        elif ledger.to_beat == math.inf:
            engine.most_reliable(keep_as_best_reachable)
    if (design := ledger.best or proof.best_reachable) and not engine.can_prove(design):
        raise Stopped("precision")


def _evaluation_seconds(problem: Problem) -> float:
    """About how long the exact evaluation of a design takes, from that of a few subsystems."""
    size = len(problem.rules)
    if size <= TIMED_FROM or problem.chooses_reliabilities:
        return 0.0
    times = []
    for i in range(0, size, size // 25):
        rule, started = problem.rules[i], time.perf_counter()
        row = [min(rule.most, rule.least + 5)] + [0] * (len(rule.each) - 1)
        problem.subsystems[i].scheme.odds(row, exact)
        times.append(time.perf_counter() - started)
    # The slowest may have met an interruption. The uses and the rules take a little time too.
    return size * (1.2 * sum(sorted(times)[:-2]) / (len(times) - 2) + 1e-5)


def _most_modest(problem: Problem) -> Solution:
    """The fewest units of each first type, at the least reliability: better than no design."""
    counts = [[rule.least] + [0] * (len(rule.each) - 1) for rule in problem.rules]
    least = [[(c.reliability_range or [None])[0] for c in s.components] for s in problem.subsystems]
    return evaluate(problem, counts, least if problem.chooses_reliabilities else None)
