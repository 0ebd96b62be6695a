"""Running a kernel so that a deadline or Ctrl-C can stop it.

Python handles no signal while a kernel runs. So a kernel counts its work on a meter and returns
early when told to, and a long one runs in a thread while the caller keeps watch.
"""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from rapkit.kernels.jit import helper
from rapkit.model.arrays import Ints
from rapkit.model.result import Stop

Value = TypeVar("Value")

SPENT, ALLOWED = 0, 1
INLINE_WORK = 4_000_000  # a unit of work is some tens of nanoseconds
TICK = 0.05
WIND_DOWN = 0.3  # a kernel that takes longer to return is left to do so by itself


class Stopped(Exception):
    def __init__(self, reason: Stop) -> None:
        self.reason = reason


@intrinsic  # type: ignore[untyped-decorator]
def _allowance(_context: Any, meter: Any) -> Any:
    """An atomic read, which the optimiser may not lift out of a loop."""

    def generate(context: Any, code: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(meter)(context, code, arguments[0]).data
        cell = code.gep(data, [context.get_constant(types.intp, ALLOWED)])
        return code.load_atomic(cell, "monotonic", 8)

    return types.int64(meter), generate


@helper
def halted(meter: Ints) -> bool:
    """Whether the kernel must return now. What it returns is then ignored."""
    must_return: bool = meter[SPENT] > _allowance(meter)
    return must_return


class Watch:
    """Calls kernels whose last argument is a meter, and raises Stopped at the deadline."""

    def __init__(
        self, seconds: float = math.inf, on_tick: Callable[[], None] | None = None
    ) -> None:
        self.deadline = time.perf_counter() + seconds
        self.reserved = 0.0  # seconds before the deadline at which to stop already
        self.work = 0  # done by the last call
        self._on_tick, self._next_tick = on_tick, 0.0
        self.threaded = False  # whether calls are expected to be long

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def check(self) -> None:
        if time.perf_counter() >= self.deadline - self.reserved:
            raise Stopped("time")

    def tick(self) -> None:
        """Between the steps of a long search: check the time, and let progress be shown."""
        self.check()
        if self._on_tick and (now := time.perf_counter()) >= self._next_tick:
            self._next_tick = now + TICK
            self._on_tick()

    def call(self, kernel: Callable[..., Value], *arguments: Any) -> Value:
        """The kernel may be run twice, so it must leave its arguments fit for that."""
        self.check()
        if not self.threaded:
            # Starting a thread would take longer than most small calls do.
            meter = np.array((0, INLINE_WORK), np.int64)
            value = kernel(*arguments, meter)
            self.work = int(meter[SPENT])
            self.threaded = self.work > INLINE_WORK // 20
            if self.work <= INLINE_WORK:
                return value
        return self._call_in_thread(kernel, arguments)

    def _call_in_thread(self, kernel: Callable[..., Value], arguments: tuple[Any, ...]) -> Value:
        meter = np.array((0, 2**62), np.int64)
        values: list[Value] = []
        errors: list[Exception] = []
        finished = threading.Event()

        def work() -> None:
            try:
                values.append(kernel(*arguments, meter))
            except Exception as error:
                errors.append(error)
            finished.set()

        threading.Thread(target=work, daemon=True).start()
        try:
            while not finished.wait(TICK):
                self.tick()
        finally:
            meter[ALLOWED] = -1
            finished.wait(WIND_DOWN)
        if errors:
            raise errors[0]
        self.work = int(meter[SPENT])
        return values[0]
