"""What n units of reliability r use of one resource."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rapkit.errors import InputError, located, quoted
from rapkit.model.formulas.enclosures import (
    SMALLEST,
    ZERO,
    Arithmetic,
    Enclosure,
    TooCoarse,
    Undefined,
    exactly,
)
from rapkit.model.formulas.parsing import Step, parse
from rapkit.model.numbers import MAX_EXPONENT, exact

Value = TypeVar("Value")
Chance: TypeAlias = float | Decimal | Fraction
Term: TypeAlias = tuple["Formula", int, Chance]

DIGITS = 30
TIE_DIGITS = 300  # values that agree this far, such as exp(log(2)) and 2, are equal
MOST_USE = 10**MAX_EXPONENT
SAMPLES = 65

_ON_FLOATS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}


@dataclass(frozen=True, init=False)
class Formula:
    """Text such as "7 * n * exp(n / 4)". Formulas that differ only in spelling are equal."""

    text: str = field(compare=False)
    steps: tuple[Step, ...] = field(repr=False)

    def __init__(self, text: "str | Formula") -> None:
        text = text.text if isinstance(text, Formula) else text
        if not isinstance(text, str):
            raise InputError(f'the formula is {quoted(text)}. Give text, such as "2 * n^2".')
        with located(f"formula {quoted(text)}"):
            vars(self).update(text=text, steps=_parsed(text))

    def __str__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text,)

    @property
    def has_r(self) -> bool:
        return any(step.action == "r" for step in self.steps)

    def fold(self, apply: Callable[..., Value]) -> Value:
        """Work through the steps; `apply(step, *operands)` gives the value of each."""
        stack: list[Value] = []
        for step in self.steps:
            first = len(stack) - step.operands
            stack[first:] = [apply(step, *stack[first:])]
        return stack[0]

    def floats(self, n: ArrayLike, r: ArrayLike) -> NDArray[np.float64]:
        """The use in floating point, unchecked: NaN or infinite where it has no value."""
        given = {"n": np.asarray(n, float), "r": np.asarray(r, float)}

        def apply(step: Step, *operands: Any) -> Any:
            if operands:
                return _ON_FLOATS[step.action](*operands)
            return given[step.action] if step.action in given else float(step.number)

        with np.errstate(all="ignore"):
            return np.where(given["n"] > 0, self.fold(apply), np.zeros_like(given["r"]))

    def most_within(self, limit: float, most: int, r: float) -> int:
        """The largest count up to `most` whose use is not clearly over a limit."""
        counts = np.arange(most + 1)  # a formula can fall again, so every count is tried
        over = self.floats(counts, r) > limit * 1.000001
        return int(counts[~over][-1])

    def below_all_later(self, counts: range, r: float) -> NDArray[np.bool_]:
        """For each count but the last, whether every later one uses clearly more.

        A formula without n is the same for all counts, so it rules none out.
        """
        if not any(step.action == "n" for step in self.steps):
            return np.ones(len(counts[1:]), bool)
        uses = self.floats(np.arange(counts.start, counts.stop), r)
        return uses[:-1] < np.minimum.accumulate(uses[::-1])[-2::-1] * (1 - 1e-9)

    def enclosure(self, n: int, r: Chance, digits: int = DIGITS) -> Enclosure:
        """The use: exact where arithmetic keeps it rational, else between ends that share `digits`.

        A float stands for the decimal that it prints as. No units use nothing.
        """
        if not n:
            return exactly(ZERO)
        if not self.has_r:
            return _enclosure(self.text, int(n), ZERO, digits)
        chance = r if isinstance(r, Decimal | Fraction) else exact(r)
        return _enclosure(self.text, int(n), Fraction(chance), digits)

    def check(self, counts: Iterable[int], least: float, most: float) -> None:
        """Refuse a formula that is seen to have no proper value for some r in a range."""
        n = np.fromiter(counts, int)
        r = np.linspace(least, most, SAMPLES if self.has_r and least < most else 1)
        uses = self.floats(n[:, None], r)
        for i, j in np.argwhere(~((uses >= 0) & (uses <= MOST_USE))):
            self.enclosure(n[i], least if j == 0 else most if j == len(r) - 1 else float(r[j]))


def total(terms: Iterable[Term], digits: int = DIGITS) -> Enclosure:
    """The sum of some uses, each a formula with its n and r."""
    parts = [formula.enclosure(n, r, digits) for formula, n, r in terms]
    return Enclosure(sum((p.low for p in parts), ZERO), sum((p.high for p in parts), ZERO))


def excess(terms: Sequence[Term], limit: Fraction) -> Fraction:
    """The sum of some uses less a limit, with the right sign however close they are."""
    for digits in (DIGITS, TIE_DIGITS):
        low, high = total(terms, digits)
        if low > limit or high <= limit:
            return (low + high) / 2 - limit
    return ZERO


_parsed = lru_cache(maxsize=4096)(parse)


@lru_cache(maxsize=1 << 14)
def _enclosure(text: str, n: int, r: Fraction, digits: int) -> Enclosure:
    formula = Formula(text)
    try:
        for spare in (5, 50):
            with suppress(TooCoarse):
                low, high = use = _worked_out(formula, n, r, Arithmetic(digits + spare, last=False))
                if high - low <= max(low / 10**digits, SMALLEST):
                    return use
        return _worked_out(formula, n, r, Arithmetic(digits + 2 * TIE_DIGITS, last=True))
    except Undefined as fault:
        where = f"n = {n}" + (f" and r = {float(r)!r}" if formula.has_r else "")
        raise InputError(
            f"formula {quoted(text)} {fault} when {where}. Correct it, or rule that case out."
        ) from None


def _worked_out(formula: Formula, n: int, r: Fraction, arithmetic: Arithmetic) -> Enclosure:
    def apply(step: Step, *operands: Enclosure) -> Enclosure:
        if not operands:
            return exactly({"n": Fraction(n), "r": r}.get(step.action, step.number))
        try:
            return arithmetic.apply(step.action, *operands)
        except Undefined as fault:
            raise Undefined(f"{fault}, at character {step.column},") from None

    low, high = formula.fold(apply)
    if high < 0:
        raise Undefined(f"is negative ({float(high):.3g})")
    if low > MOST_USE:
        raise Undefined(f"overflows, to {float(low):.3g},")
    return Enclosure(max(low, ZERO), high)
