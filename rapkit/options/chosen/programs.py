"""Arithmetic recorded as straight-line programs, for a kernel to run on intervals.

A program's variables are q = 1 - r, since q keeps its digits where r is very near 1.
"""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rapkit.model.formulas.formula import Formula
from rapkit.model.formulas.parsing import Step

NUMBER, COUNT, FAILS, WORKS, LOG_WORKS = range(5)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESSER, EXP, LOG = range(5, 13)

# `left` and `right` are earlier steps of the same program; for a variable, `left` is its number.
STEP = np.dtype(
    [("action", np.int64), ("left", np.int64), ("right", np.int64), ("low", float), ("high", float)]
)

Constant: TypeAlias = int | Decimal | Fraction


class Instruction(NamedTuple):
    action: int
    left: int = 0
    right: int = 0
    low: float = 0.0
    high: float = 0.0


class Program:
    def __init__(self) -> None:
        self.steps: dict[Instruction, int] = {}  # in order; a repeated step is kept once

    def record(self, step: Instruction) -> "Traced":
        return Traced(self, step, self.steps.setdefault(step, len(self.steps)))

    def reliability(self, variable: int) -> "Traced":
        return self.record(Instruction(WORKS, variable))

    def traced(self, value: "Traced | Constant") -> "Traced":
        """A value as a step. A constant that no float equals becomes the interval around it."""
        if isinstance(value, Traced):
            return value
        low = high = float(value)
        if low != value:
            low, high = math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
        return self.record(Instruction(NUMBER, low=low, high=high))

    def formula(self, formula: Formula) -> "Traced":
        def apply(step: Step, *operands: Traced) -> Traced:
            if operands:
                return _ACTIONS[step.action](*operands)
            if step.action == "number":
                return self.traced(step.number)
            return self.reliability(0) if step.action == "r" else self.record(Instruction(COUNT))

        return formula.fold(apply)


def _binary(action: int, reflected: bool = False) -> Callable[["Traced", Any], "Traced"]:
    def method(own: "Traced", other: "Traced | Constant") -> "Traced":
        left, right = (own, own.program.traced(other))[:: -1 if reflected else 1]
        return _simplified(action, left, right) or own.program.record(
            Instruction(action, left.index, right.index)
        )

    return method


def _simplified(action: int, left: "Traced", right: "Traced") -> "Traced | None":
    """The result without a new arithmetic step, where an identity such as x * 1 = x gives it."""
    program = left.program
    if right.step == (_ZERO if action <= SUBTRACT else _ONE) and action != LESSER:
        return left
    if (action, left.step) in ((ADD, _ZERO), (MULTIPLY, _ONE)):
        return right
    if action == MULTIPLY and _ZERO in (left.step, right.step):
        return program.traced(0)
    if action == POWER and right.step == _ZERO:
        return program.traced(1)
    if action == SUBTRACT and left.step == _ONE:
        if right.step == _ONE:
            return program.traced(0)
        if right.step.action == WORKS:
            return program.record(Instruction(FAILS, right.step.left))
    return None


class Traced:
    """The result of one step of a program. Arithmetic on it records further steps."""

    def __init__(self, program: Program, step: Instruction, index: int) -> None:
        self.program, self.step, self.index = program, step, index

    __add__ = __radd__ = _binary(ADD)
    __mul__ = __rmul__ = _binary(MULTIPLY)
    __sub__, __rsub__ = _binary(SUBTRACT), _binary(SUBTRACT, reflected=True)
    __truediv__, __pow__ = _binary(DIVIDE), _binary(POWER)
    lesser = _binary(LESSER)

    @property
    def is_zero(self) -> bool:
        return self.step == _ZERO

    def __neg__(self) -> "Traced":
        return 0 - self

    def exp(self) -> "Traced":
        return self.program.record(Instruction(EXP, self.index))

    def ln(self) -> "Traced":
        if self.step == _ONE:
            return self.program.traced(0)
        if self.step.action == WORKS:
            return self.program.record(Instruction(LOG_WORKS, self.step.left))
        return self.program.record(Instruction(LOG, self.index))


_ZERO, _ONE = Instruction(NUMBER), Instruction(NUMBER, low=1.0, high=1.0)
_ACTIONS: dict[str, Callable[..., Traced]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
    "exp": Traced.exp,
    "log": Traced.ln,
    "sqrt": lambda x: x ** Fraction(1, 2),
}
