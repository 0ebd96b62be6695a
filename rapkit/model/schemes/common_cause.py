"""Active units, of which all of one type can fail together: the beta-factor model."""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, localcontext
from typing import ClassVar

from rapkit.model.numbers import LongDecimal, Real, complement, exact
from rapkit.model.parts.component import Component
from rapkit.model.parts.lives import WORKING, Life
from rapkit.model.schemes.active import Active
from rapkit.model.schemes.scheme import Setup, rounded
from rapkit.model.schemes.tally import Units, exact_odds


class CommonCause(Active):
    plain: ClassVar[bool] = False
    shocked: ClassVar[bool] = True

    @staticmethod
    def serves(setup: Setup) -> bool:
        return any(component.beta for component in setup.components)

    def units(self, kind: int, real: Callable[[float], Real]) -> Units[Real]:
        """Beta splits the hazard: a shock has that share of it, and each unit the rest."""
        component = self.setup.components[kind]
        if not component.beta:
            return super().units(kind, real)
        odds = _split(component.life(None).exposure, exact(component.beta))
        return Units(1, *(real(LongDecimal(chance)) for chance in odds))

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        return self.odds_by_goal(row, [self.goal], real)[0]

    def odds_by_goal(
        self, row: Sequence[int], goals: Sequence[int], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        if not CommonCause.serves(self.setup):
            return self._tallied(row, goals, real)
        with localcontext(WORKING):
            return [rounded(*odds, real) for odds in self._tallied(row, goals, exact)]

    def shocked_units(self) -> list[Units[float]]:
        """`units` in floating point, since decimal logarithms would take longer than the search."""
        return [
            _split_in_floats(component) if component.beta else self._in_floats(kind)
            for kind, component in enumerate(self.setup.components)
        ]

    def words(self) -> str:
        shared = "; a common cause can fail all units of a type" * CommonCause.serves(self.setup)
        return super().words() + shared

    def keys(self) -> Iterator[str]:
        yield from super().keys()
        yield "beta"

    def _tallied(
        self, row: Sequence[int], goals: Sequence[int], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        held = [(self.units(kind, real), count) for kind, count in enumerate(row) if count]
        return exact_odds(held, goals, real(1))


def _split_in_floats(component: Component) -> Units[float]:
    works, fails, beta = component.reliability, component.unreliability, component.beta or 0
    exposure = -math.log1p(-fails) if fails < 0.5 else -math.log(works) if works else 1e15
    own, shared = exposure * complement(beta), exposure * beta
    return Units(1, math.exp(-own), -math.expm1(-own), math.exp(-shared), -math.expm1(-shared))


def _split(exposure: Decimal, beta: Decimal) -> tuple[Decimal, ...]:
    with localcontext(WORKING):
        return *Life(exposure * (1 - beta)).odds(), *Life(exposure * beta).odds()
