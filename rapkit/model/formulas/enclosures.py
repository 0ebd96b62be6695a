"""Arithmetic that is exact while it can be, and after that holds the value between two fractions.

It rests on the `decimal` module's promise that exp, ln and sqrt are correctly rounded.
"""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

LARGEST = Fraction(10**300)  # so that every step also fits a float
SMALLEST = Fraction(1, 10**2000)  # anything nearer to 0 is only known to be that near
LOG_LARGEST, LOG_SMALLEST = 691, -4606
MAX_BITS = 20_000  # a longer fraction is rounded outward
ZERO, ONE = Fraction(0), Fraction(1)


class Enclosure(NamedTuple):
    """The true value lies from `low` to `high`. They are equal where it is known exactly."""

    low: Fraction
    high: Fraction

    @property
    def is_exact(self) -> bool:
        return self.low == self.high


class Undefined(ArithmeticError):
    """A step has no value. The message says what it tried to do."""


class TooCoarse(ArithmeticError):
    """More digits are needed to tell a value from 0."""


def exactly(value: Fraction) -> Enclosure:
    return Enclosure(value, value)


class Arithmetic:
    """Interval arithmetic to `digits`. On the `last` attempt, what cannot be told from 0 is 0."""

    def __init__(self, digits: int, last: bool) -> None:
        self.down = Context(digits, ROUND_FLOOR)
        self.up = Context(digits, ROUND_CEILING)
        self.last = last
        self.actions: dict[str, Callable[..., Enclosure]] = {
            "+": lambda x, y: Enclosure(x.low + y.low, x.high + y.high),
            "-": lambda x, y: Enclosure(x.low - y.high, x.high - y.low),
            "*": self.times,
            "/": lambda x, y: self.times(x, self.inverse(y)),
            "^": self.power,
            "negate": lambda x: Enclosure(-x.high, -x.low),
            "exp": self.exp,
            "log": self.log,
            "sqrt": lambda x: self.power(x, exactly(ONE / 2)),
        }

    def apply(self, action: str, *operands: Enclosure) -> Enclosure:
        return self.shortened(self.actions[action](*operands))

    def shortened(self, x: Enclosure) -> Enclosure:
        if x.high > LARGEST or x.low < -LARGEST:
            raise Undefined("overflows")
        if max(x.low.denominator, x.high.denominator).bit_length() <= MAX_BITS:
            return x
        low, high = map(Fraction, self.decimals(x))
        return Enclosure(
            low if abs(low) > SMALLEST else -SMALLEST * (low < 0),
            high if abs(high) > SMALLEST else SMALLEST * (high > 0),
        )

    def decimals(self, x: Enclosure) -> tuple[Decimal, Decimal]:
        return (
            self.down.divide(x.low.numerator, x.low.denominator),
            self.up.divide(x.high.numerator, x.high.denominator),
        )

    def sign(self, x: Enclosure) -> int:
        if x.low <= 0 <= x.high and not x.is_exact and not self.last:
            raise TooCoarse
        return (x.low > 0) - (x.high < 0)

    def rising(self, function: Callable[[Decimal], Decimal], x: Enclosure) -> Enclosure:
        """An increasing function of x, rounded outward."""
        low, high = self.decimals(x)
        least = function(low)
        most = least if low == high else function(high)
        return Enclosure(  # a result of 0 is exact: the log of 1
            Fraction(least and self.down.next_minus(least)),
            Fraction(most and self.up.next_plus(most)),
        )

    def times(self, x: Enclosure, y: Enclosure) -> Enclosure:
        if x.low >= 0 and y.low >= 0:
            return Enclosure(x.low * y.low, x.high * y.high)
        corners = [a * b for a in x for b in y]
        return Enclosure(min(corners), max(corners))

    def inverse(self, x: Enclosure) -> Enclosure:
        if not self.sign(x):
            raise Undefined("divides by zero")
        return Enclosure(1 / x.high, 1 / x.low)

    def exp(self, x: Enclosure) -> Enclosure:
        if x.high > LOG_LARGEST:
            raise Undefined("overflows") if self.last or x.low > LOG_LARGEST else TooCoarse
        if x.low < LOG_SMALLEST:
            return Enclosure(ZERO, self.exp(exactly(max(x.high, Fraction(LOG_SMALLEST)))).high)
        return self.rising(self.up.exp, x) if any(x) else exactly(ONE)

    def log(self, x: Enclosure) -> Enclosure:
        if self.sign(x) <= 0:
            raise Undefined("takes the logarithm of a number that is not above 0")
        return self.rising(self.up.ln, x)

    def power(self, x: Enclosure, y: Enclosure) -> Enclosure:
        sign = self.sign(x)
        if not sign:
            if (exponent := self.sign(y)) < 0:
                raise Undefined("divides by zero")
            return exactly(ZERO if exponent else ONE)
        if sign < 0:
            if not y.is_exact or y.low.denominator > 1:
                raise Undefined("takes a root of a negative number")
            size = self.power(self.apply("negate", x), y)
            return self.apply("negate", size) if y.low % 2 else size
        if y.is_exact and (roots := self.roots(x, y.low.denominator)):
            longest = max(max(end.as_integer_ratio()).bit_length() for end in roots)
            if longest * abs(y.low.numerator) <= MAX_BITS:
                return Enclosure(*sorted(end**y.low.numerator for end in roots))
        return self.exp(self.times(y, self.log(x)))

    def roots(self, x: Enclosure, degree: int) -> Enclosure | None:
        """The root of a positive number, where there is a better way than by logarithms."""
        if degree == 1:
            return x
        if x.is_exact:
            above, below = (_whole_root(part, degree) for part in x.low.as_integer_ratio())
            if above and below:
                return exactly(Fraction(above, below))
        return self.rising(self.up.sqrt, x) if degree == 2 else None


def _whole_root(number: int, degree: int) -> int | None:
    if degree >= number.bit_length():
        return 1 if number == 1 else None
    root: int = 1 << -(-number.bit_length() // degree)
    while (better := ((degree - 1) * root + number // root ** (degree - 1)) // degree) < root:
        root = better  # Newton's method, from above
    return root if root**degree == number else None
