"""A choice of redundancy: for given counts, the most reliable of several schemes."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import product

from rapkit.model.numbers import Real, exact
from rapkit.model.parts.lives import WORKING
from rapkit.model.schemes.scheme import OddsTable, Rows, Scheme

TIE = Decimal("1e-25")  # a smaller relative difference is rounding: a unit's figure has 30 digits


class Choice(Scheme):
    """On a tie the earlier scheme is taken."""

    def __init__(self, schemes: Sequence[Scheme]) -> None:
        super().__init__(schemes[0].setup)
        self.setup.refuse(
            "has running_uses, which would depend on the choice of redundancy. Give one "
            "redundancy, or move them to uses.",
            lambda component: any(component.running_uses.values()),
        )
        self._schemes = schemes
        self.strategies = tuple(scheme.setup.strategy for scheme in schemes)
        self.mixes, self.case_of = schemes[0].mixes, schemes[0].case_of
        self.numerical = any(scheme.numerical for scheme in schemes)

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        return self._best(row).odds(row, real)

    def odds_by_case(
        self, row: Sequence[int], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        return self._best(row).odds_by_case(row, real)

    def table(self, counts: Rows) -> OddsTable:
        return self._best_of(counts, [scheme.table for scheme in self._schemes])

    def table_by_case(self, counts: Rows) -> OddsTable:
        """It is true only if no row is undecided."""
        return self._best_of(counts, [scheme.table_by_case for scheme in self._schemes])

    def first_undecided(self, least: int, most: int) -> tuple[int, int] | None:
        """A type and a count of it for which no one strategy is the best in every case."""
        kinds = range(len(self.setup.components))
        for kind, count in product(kinds, range(least, most + 1)):
            row = [count * (other == kind) for other in kinds]
            best = self.odds_by_case(row, exact)
            for scheme in self._schemes:
                if any(map(_is_better, scheme.odds_by_case(row, exact), best)):
                    return kind, count
        return None

    def enough(self, kind: int, negligible: float, most: int) -> int:
        return max(scheme.enough(kind, negligible, most) for scheme in self._schemes)

    def words(self) -> str:
        return "the better of " + " or ".join(f"({scheme.words()})" for scheme in self._schemes)

    def keys(self) -> Iterator[str]:
        for scheme in self._schemes:
            yield from scheme.keys()

    def strategy(self, row: Sequence[int]) -> str:
        return self._best(row).setup.strategy

    def _best(self, row: Sequence[int]) -> Scheme:
        with localcontext(WORKING):
            best, best_odds = self._schemes[0], self._schemes[0].odds(row, exact)
            for scheme in self._schemes[1:]:
                if _is_better(odds := scheme.odds(row, exact), best_odds):
                    best, best_odds = scheme, odds
        return best

    def _best_of(self, counts: Rows, tables: Sequence[Callable[[Rows], OddsTable]]) -> OddsTable:
        works, fails = tables[0](counts)
        rows = (counts > 0).sum(axis=1) == 1  # the other schemes hold one type
        for table in tables[1:] if rows.any() else ():
            up, down = table(counts[rows])
            works[rows], fails[rows] = works[rows].clip(min=up), fails[rows].clip(max=down)
        return works, fails


def _is_better(odds: tuple[Decimal, Decimal], other: tuple[Decimal, Decimal]) -> bool:
    return odds[1] < other[1] * (1 - TIE) or odds[0] > other[0] * (1 + TIE)
