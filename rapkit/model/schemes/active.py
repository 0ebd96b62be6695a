"""Every unit runs and fails by itself, and k of them must work."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, localcontext
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from rapkit.model.numbers import Real, exact
from rapkit.model.parts.lives import ONE, WORKING
from rapkit.model.schemes.scheme import OddsTable, Rows, Scheme, Setup
from rapkit.model.schemes.tally import Units

if TYPE_CHECKING:
    from rapkit.model.arrays import Floats

_DECIMAL: tuple[object] = (exact,)  # the `real` whose arithmetic rounds, unlike that of fractions
MOST_TRIED = 10**7  # more than a subsystem can hold
ENOUGH_DIGITS = Decimal("1e-20")  # below this, 1 - unreliability would keep too few digits


class Active(Scheme):
    plain: ClassVar[bool] = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.goal = setup.required  # what the working units must deliver between them

    @cached_property
    def _down(self) -> list[Decimal]:
        return [exact(component.unreliability) for component in self.setup.components]

    def units(self, kind: int, real: Callable[[float], Real]) -> Units[Real]:
        component = self.setup.components[kind]
        up, down = real(component.reliability), real(component.unreliability)
        if self.setup.measure == "availability" and real not in _DECIMAL:
            # An availability such as 2/3 is exact as a fraction, but was rounded as a decimal.
            up, down = component.up_and_down(real)
            up, down = up / (up + down), down / (up + down)
        return Units(1, up, down, real(1), real(0))

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        if self.goal == 1 and real in _DECIMAL:  # by far the commonest question
            fails = ONE
            for down, count in zip(self._down, row):  # noqa: B905 (a keyword doubles its cost)
                if count:
                    fails *= down**count
            if (rest := ONE - fails) > ENOUGH_DIGITS:
                return rest, fails  # type: ignore[return-value]
        return self._one_by_one(row, real)

    def _one_by_one(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        """Counts the units that work or those that fail, whichever decide the matter sooner."""
        fatal = sum(row) - self.goal + 1
        if fatal <= 0:
            return real(0), real(1)
        by_failures, deciding = fatal < self.goal, min(fatal, self.goal)
        decided = real(0)
        chances = [real(1)] + [decided] * (deciding - 1)  # of each count that decides nothing yet
        for kind, count in enumerate(row):
            if not count:
                continue
            _, up, down, _, _ = self.units(kind, real)
            counted, other = (down, up) if by_failures else (up, down)
            for _ in range(count):
                decided += chances[-1] * counted
                for k in range(deciding - 1, 0, -1):
                    chances[k] = chances[k] * other + chances[k - 1] * counted
                chances[0] *= other
        undecided = sum(chances, real(0))
        return (undecided, decided) if by_failures else (decided, undecided)

    def table(self, counts: Rows) -> OddsTable:
        works, fails = self.table_by_goal(counts, [self.goal])
        return works[:, 0], fails[:, 0]

    def table_by_goal(
        self, counts: Rows, goals: Sequence[int], shares: "Floats | None" = None
    ) -> OddsTable:
        from rapkit.model.schemes.tally_tables import table_odds  # it loads numpy

        return table_odds([*map(self._in_floats, range(counts.shape[1]))], counts, goals, shares)

    def enough(self, kind: int, negligible: float, most: int) -> int:
        """By the union bound: if fewer than k of n work, some set of n - k + 1 has all failed."""
        delivers, up, down, _, _ = self._in_floats(kind)
        if not (delivers and up and self.goal) or negligible >= 1:
            return 0
        needed = -(-self.goal // delivers)
        minus_log_down = -math.log1p(-up) if up < 0.5 else -math.log(max(down, 1e-300))

        def suffices(count: int) -> bool:
            failed = count - needed + 1
            ways = math.lgamma(count + 1) - math.lgamma(needed) - math.lgamma(failed + 1)
            return ways - failed * minus_log_down <= math.log(negligible)

        counts = range(needed, min(most, MOST_TRIED))
        return counts[at] if (at := bisect_left(counts, True, key=suffices)) < len(counts) else most

    def words(self) -> str:
        repaired = "; each is repaired at once" * (self.setup.measure == "availability")
        return f"active: every unit runs, and {self.needs()}{repaired}"

    def keys(self) -> Iterator[str]:
        if self.setup.measure == "availability":
            yield "mttr"

    def _in_floats(self, kind: int) -> Units[float]:
        with localcontext(WORKING):
            delivers, up, down, spared, struck = self.units(kind, exact)
        return Units(delivers, float(up), float(down), float(spared), float(struck))
