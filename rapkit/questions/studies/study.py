"""Many solves that share a time limit, their tables, and one Ctrl-C."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self, TypeAlias

from rapkit.model.deriving import with_aims
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import Amounts
from rapkit.model.problem import Problem
from rapkit.model.result import Result, Stop
from rapkit.options.remembering import remembering
from rapkit.questions.running import run_solver
from rapkit.solvers.ledger import note_exact_engine
from rapkit.solvers.registry import resolve
from rapkit.solvers.run import RunSettings

Steps: TypeAlias = Callable[[int, int], None]  # called with the steps done, and how many there are

GREED = 4  # a solve may take so many even shares of the time that is left, since most need less


class _OutOfTime(Exception):
    """It ends the body of a study."""


class Study:
    """A context manager. The time limit or Ctrl-C ends its body, and `stopped` then says which."""

    def __init__(
        self, time_limit: float | None, memory_limit: float | None, progress: Steps | None = None
    ) -> None:
        self._settings = RunSettings(time_limit=time_limit, memory_limit=memory_limit).checked()
        self._deadline = time.perf_counter() + (self._settings.time_limit or math.inf)
        self._progress, self._brb, self._stack = progress, resolve("brb"), ExitStack()
        self.done = self.steps = 0
        self.stopped: Stop | None = None  # why some figure is not proven

    def __enter__(self) -> Self:
        note_exact_engine()
        self._stack.enter_context(remembering())
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        self._stack.close()
        if isinstance(error, KeyboardInterrupt | _OutOfTime):
            self.stopped = "interrupt" if isinstance(error, KeyboardInterrupt) else "time"
        return isinstance(error, KeyboardInterrupt | _OutOfTime)

    def solve(
        self,
        problem: Problem,
        start: Solution | None = None,
        to_beat: float = math.inf,
        share: float | None = None,
    ) -> Result:
        """`share` is the part of the time left that it may take. `to_beat` is as in a `Ledger`."""
        if self.stopped == "interrupt":
            raise KeyboardInterrupt
        started = time.perf_counter()
        if (left := self._deadline - started) <= 0 and self.done:
            raise _OutOfTime
        self._brb.warm_up(problem)
        self._deadline += time.perf_counter() - started  # compiling is never timed
        share = share or min(1.0, GREED / max(1, self.steps - self.done))
        settings = self._settings._replace(time_limit=max(left * share, 1e-3))
        result = run_solver(problem, self._brb, settings, self._show, start, to_beat=to_beat)
        self.stopped = (
            result.stopped if result.stopped == "interrupt" else self.stopped or result.stopped
        )
        return result

    def step(self, count: int = 1) -> None:
        """Count some of `steps` as done."""
        self.done += count
        self._show()

    def _show(self, *_: float) -> None:
        if self._progress:
            self._progress(self.done, self.steps)


def with_limit(problem: Problem, resource: str, limit: float) -> Problem:
    return with_aims(problem, limits=Amounts({**problem.limits, resource: limit}))


def least_of(problem: Problem, resource: str, target: float) -> Problem:
    """The question of the least of one resource that reaches a target, within the other limits."""
    others = Amounts({name: most for name, most in problem.limits.items() if name != resource})
    return with_aims(problem, limits=others, target=target, minimize=resource, cost_of_failure=None)


def most_reliable(problem: Problem, resource: str, limit: float) -> Problem:
    """The question of the most reliable design with this limit, whatever the problem's aim."""
    limits = Amounts({**problem.limits, resource: limit})
    return with_aims(problem, limits=limits, target=None, minimize=None, cost_of_failure=None)


def budget_of(problem: Problem) -> str | None:
    """The resource that a user would call the budget."""
    names = [*problem.limits, *filter(None, [problem.minimize])] or problem.resources
    money = (n for n in names if any(word in n.lower() for word in ("cost", "price", "budget")))
    return next(money, names[0] if names else None)
