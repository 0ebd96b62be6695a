"""Warm standby: a spare can fail while it waits, at a rate of its own."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from functools import lru_cache

from rapkit.errors import InputError
from rapkit.model.numbers import exact
from rapkit.model.parts.lives import ONE, WORKING, ZERO, head_and_tail, poisson
from rapkit.model.schemes.scheme import Setup
from rapkit.model.schemes.standby.switching import Standby


class Warm(Standby):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        check_dormant_rates(setup)
        setup.refuse(
            "has a duty, by which it ages only while it runs, but a warm spare ages as it waits. "
            "Drop duty and scale the rates, or use cold standby.",
            lambda component: component.duty not in (None, 1),
        )
        if setup.mission_time is None:
            raise InputError("a dormant failure rate needs a mission time. Set mission_time.")
        self._dormant = [
            WORKING.multiply(exact(component.dormant_failure_rate or 0), exact(setup.mission_time))
            for component in setup.components
        ]

    @staticmethod
    def serves(setup: Setup) -> bool:
        return setup.strategy == "warm"

    def switched(self, kind: int, spares: int, switch: Decimal) -> tuple[Decimal, Decimal]:
        """With s spares left the next loss comes at the rate `running + s x dormant`.

        Whether a loss calls for a change-over does not depend on when it comes. So the chance of
        each number of losses is multiplied by the chance that the switch held through them.
        """
        running, dormant = self.setup.required * self.lives[kind].exposure, self._dormant[kind]
        if not running:
            return ONE, ZERO
        (kept,), lost = poisson(dormant, 1)
        spread = lost / dormant if dormant else ONE
        none, fails = _running_out(running, dormant, spread, spares)
        works, holds, broken, ways = ZERO, ONE, ZERO, none
        for left in range(spares, -1, -1):
            chance = ways * kept**left if left else ways
            works, fails = works + chance * holds, fails + chance * broken
            rate = running + left * dormant
            breaks = holds * (1 - switch) * running / rate
            holds, broken = holds - breaks, broken + breaks
            ways *= rate * spread / (spares - left + 1)
        return works, fails

    def keys(self) -> Iterator[str]:
        yield from super().keys()
        yield "dormant_failure_rate"


def check_dormant_rates(setup: Setup) -> None:
    setup.refuse(
        "has no dormant_failure_rate, which warm standby needs. Give one, or use cold standby.",
        lambda component: component.dormant_failure_rate is None,
    )


@lru_cache(maxsize=4096)
def _running_out(
    running: Decimal, dormant: Decimal, spread: Decimal, spares: int
) -> tuple[Decimal, Decimal]:
    """The chances that no running unit fails, and that more are lost than there are spares.

    The waits between losses may be added in any order. Slowest first, they are a birth process,
    whose count is negative binomial.
    """
    with localcontext(WORKING):
        terms, tail = head_and_tail(
            running, lambda j: (running + (j - 1) * dormant) * spread / j, spares + 1
        )
    return terms[0], tail
