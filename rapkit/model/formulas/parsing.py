"""A formula's text becomes steps in postfix order.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | "n" | "r" | [function] "(" sum ")"
"""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.model.numbers import amount, exact

MAX_LENGTH = 1000
MAX_DEPTH = 40
VARIABLES = ("n", "r")
FUNCTIONS = {"exp": "exp", "log": "log", "ln": "log", "sqrt": "sqrt"}
OPERATORS = ("+", "-", "*", "/", "^")

_TYPESET = str.maketrans("−–×·⋅÷", "--***/")  # as pasted from a paper
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S"
)


@dataclass(frozen=True)
class Step:
    """Push a "number" or a variable, or apply an operator, a function or "negate"."""

    action: str
    column: int = field(compare=False)
    number: Fraction = Fraction(0)

    @property
    def operands(self) -> int:
        return 2 if self.action in OPERATORS else int(self.action not in ("number", *VARIABLES))


class _Token(NamedTuple):
    text: str  # empty at the end
    kind: str | None
    column: int


def parse(text: str) -> tuple[Step, ...]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text):,} characters. Keep to {MAX_LENGTH:,} or fewer.")
    parser = _Parser(text)
    parser.sum(0)
    parser.close("")
    return tuple(parser.steps)


class _Parser:
    def __init__(self, text: str) -> None:
        found = _TOKEN.finditer(text.translate(_TYPESET))
        tokens = [_Token(f[0].replace("**", "^"), f.lastgroup, f.start() + 1) for f in found]
        self.ahead = [_Token("", None, len(text) + 1), *reversed(tokens)]
        self.steps: list[Step] = []

    def take(self, *wanted: str) -> _Token | None:
        return self.ahead.pop() if self.ahead[-1].text in wanted else None

    def sum(self, depth: int) -> None:
        self.product(depth)
        while sign := self.take("+", "-"):
            self.product(depth)
            self.steps.append(Step(sign.text, sign.column))

    def product(self, depth: int) -> None:
        self.signed(depth)
        while sign := self.take("*", "/"):
            self.signed(depth)
            self.steps.append(Step(sign.text, sign.column))

    def signed(self, depth: int) -> None:
        column = self.ahead[-1].column
        if depth > MAX_DEPTH:
            raise InputError(
                f"at character {column} it is nested more than {MAX_DEPTH} deep. Simplify it."
            )
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign.text == "-"
        self.atom(depth)
        if power := self.take("^"):
            self.signed(depth + 1)
            self.steps.append(Step("^", power.column))
        if negative:
            self.steps.append(Step("negate", column))

    def atom(self, depth: int) -> None:
        token = self.ahead.pop()
        if token.kind == "number":
            with located(f"at character {token.column}"):
                number = Fraction(exact(amount(token.text, "the number")))
            self.steps.append(Step("number", token.column, number))
        elif token.text in VARIABLES:
            self.steps.append(Step(token.text, token.column))
        elif token.text == "(":
            self.sum(depth + 1)
            self.close(")")
        elif token.text in FUNCTIONS:
            if self.ahead[-1].text != "(":
                raise _unexpected(self.ahead[-1], f"Write {token.text}(...), with brackets.")
            self.atom(depth)
            self.steps.append(Step(FUNCTIONS[token.text], token.column))
        elif token.kind == "name":
            raise _unexpected(token, "The names are n, r, exp, log, ln and sqrt, in lower case.")
        else:
            raise _unexpected(token, "Put a number, n, r, a function or a bracket there.")

    def close(self, closing: str) -> None:
        if self.take(closing):
            return
        token = self.ahead[-1]
        if token.kind or token.text == "(":
            raise _unexpected(token, "Put an operator before it, as in 2 * n.")
        cures = {
            "": "Close the bracket.",
            ")": "Remove it, or open a bracket before it.",
            ",": "Write decimals with a point, and no separator of thousands.",
        }
        raise _unexpected(token, cures.get(token.text, "The operators are + - * / and ^."))


def _unexpected(token: _Token, cure: str) -> InputError:
    if not token.text:
        return InputError(f"it ends too soon, at character {token.column}. {cure}")
    return InputError(f"{quoted(token.text)} at character {token.column} is not expected. {cure}")
