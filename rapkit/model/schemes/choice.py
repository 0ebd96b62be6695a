"""A choice of redundancy: for given counts, the most reliable of several schemes."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal, localcontext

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
        self.mixes = schemes[0].mixes
        self.numerical = any(scheme.numerical for scheme in schemes)

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        return self._best(row).odds(row, real)

    def table(self, counts: Rows) -> OddsTable:
        works, fails = self._schemes[0].table(counts)
        rows = (counts > 0).sum(axis=1) == 1  # the other schemes hold one type
        for scheme in self._schemes[1:]:
            up, down = scheme.table(counts[rows])
            works[rows], fails[rows] = works[rows].clip(min=up), fails[rows].clip(max=down)
        return works, fails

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
            best, (works, fails) = self._schemes[0], self._schemes[0].odds(row, exact)
            for scheme in self._schemes[1:]:
                up, down = scheme.odds(row, exact)
                if down < fails * (1 - TIE) or up > works * (1 + TIE):
                    best, works, fails = scheme, up, down
        return best
