"""Numbers that behave as ints and floats but stand for the decimal the user wrote."""

import numbers
from collections.abc import Mapping
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, Context, Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NoReturn, Self, TypeAlias, TypeVar

from rapkit.errors import InputError, quoted

Numeric: TypeAlias = float | Decimal | str
Real = TypeVar("Real", Decimal, Fraction)
Value = TypeVar("Value")

MAX_DIGITS = 60
MAX_EXPONENT = 100
EXACT = Context(prec=1000)  # wide enough that sums of permitted numbers never round
PRECISE = Context(prec=50, Emin=MIN_EMIN, Emax=MAX_EMAX)
_ENDLESS_KEPT, _ENDLESS_SHOWN = Context(prec=25), Context(prec=12, rounding=ROUND_CEILING)


class LongDecimal(float):
    """A float that remembers digits a float cannot hold."""

    decimal: Decimal

    def __new__(cls, decimal: Decimal) -> Self:
        self = super().__new__(cls, decimal)
        self.decimal = decimal
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.decimal,)


class Endless(LongDecimal):
    """The leading digits of a non-terminating decimal, such as a formula's value."""


def exact(value: float) -> Decimal:
    """The decimal that a number stands for: 0.1 for the float 0.1."""
    if isinstance(value, LongDecimal):
        return value.decimal
    return Decimal(value if isinstance(value, int) else repr(value))


def plain(decimal: Decimal) -> float:
    """The simplest number for which `exact` gives `decimal` back."""
    if decimal == decimal.to_integral_value():
        return int(decimal)
    rounded = float(decimal)
    return rounded if Decimal(repr(rounded)) == decimal else LongDecimal(decimal)


def complement(probability: float) -> float:
    """One less a probability, with every digit."""
    return plain(EXACT.subtract(1, exact(probability)))


def from_fraction(fraction: Fraction, is_exact: bool = True) -> float:
    """`plain` for a fraction. One that does not terminate, or is an approximation, is Endless."""
    top, bottom = fraction.as_integer_ratio()
    if is_exact and pow(10, EXACT.prec // 2, bottom) == 0:
        return plain(EXACT.divide(top, bottom))
    return Endless(_ENDLESS_KEPT.divide(top, bottom))


def written(value: float) -> str:
    """Every digit of a number, with no exponent. An endless one is rounded up, as a use must be."""
    return f"{exact(value).normalize(_ENDLESS_SHOWN if isinstance(value, Endless) else EXACT):f}"


def amount(value: object, what: str) -> float:
    """Check that `value` is a finite, non-negative number of a sane size."""
    # The first three cases are shortcuts for the commonest values.
    if type(value) is int and 0 <= value < 10**18:
        return value
    if type(value) is float and 1e-99 < value < 1e15:
        return int(value) if value.is_integer() else value
    if isinstance(value, LongDecimal) and value > 0:
        return value
    decimal = _as_decimal(value, what)
    if not decimal.is_finite():
        raise InputError(f"{what} is {quoted(value)}. Give a finite number.")
    if decimal < 0:
        raise InputError(f"{what} is {quoted(value)}. Give a number that is not negative.")
    if not decimal:
        return 0
    if abs(decimal.adjusted()) > MAX_EXPONENT:
        raise InputError(
            f"{what} is {quoted(value)}. Give 0, or a number from 1e-{MAX_EXPONENT} "
            f"to 1e{MAX_EXPONENT}."
        )
    if len(bytes(decimal.as_tuple().digits).rstrip(b"\0")) > MAX_DIGITS:
        raise InputError(f"{what} has more than {MAX_DIGITS} digits. Round it.")
    return plain(decimal)


def _as_decimal(value: object, what: str) -> Decimal:
    try:
        if isinstance(value, str | Decimal):
            return Decimal(value)
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            return Decimal(int(value))
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return Decimal(repr(float(value)))
    except InvalidOperation:
        pass
    raise InputError(f"{what} is {quoted(value)}. Give a number, such as 2.5.")


def probability(value: object, what: str) -> float:
    number = amount(value, what)
    if number >= 1 and exact(number) > 1:
        text = written(number)
        hint = f" If it is a percentage, write {exact(number) / 100}." if number <= 100 else ""
        raise InputError(f"{what} is {text}. Give a probability from 0 to 1.{hint}")
    return number


def whole(value: object, what: str, least: int = 1, most: int = 10**9) -> int:
    try:
        number = amount(value, what)
    except InputError:
        number = 0.5
    if not isinstance(number, int) or not least <= number <= most:
        raise InputError(
            f"{what} is {quoted(value)}. Give a whole number from {least} to {most:,}."
        )
    return number


def positive(value: object, what: str) -> float:
    number = amount(value, what)
    if not number:
        raise InputError(f"{what} is 0. Give a number above 0.")
    return number


def without_noise(decimal: Decimal) -> Decimal:
    """0.3 for 0.30000000000000004, the residue of binary arithmetic. Thirds stay as they are."""
    if not 16 <= len(decimal.as_tuple().digits) <= 18 or decimal == decimal.to_integral_value():
        return decimal
    shown = decimal.normalize(Context(prec=15))
    return shown if len(shown.as_tuple().digits) <= 10 else decimal


class ByResource(dict[str, Value]):
    """A value for each resource. Read-only, so that a problem stays as it was checked."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a problem is read-only; make a changed copy with problem.replace()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class Amounts(ByResource[float]):
    """Resource name to amount."""

    @classmethod
    def checked(cls, given: object, what: str) -> "Amounts":
        if not isinstance(given, Mapping) or not all(isinstance(k, str) and k for k in given):
            raise InputError(f"{what} must map resource names to amounts, as in {{cost = 3}}.")
        return cls({name: amount(value, f"{what}.{name}") for name, value in given.items()})
