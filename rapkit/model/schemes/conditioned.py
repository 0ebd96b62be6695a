"""A subsystem that meets several conditions.

Conditions that it cannot tell apart are one *case*. Its odds as a scheme are the mean over them.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from rapkit.model.numbers import EXACT, Real, exact, plain
from rapkit.model.parts.condition import Condition
from rapkit.model.schemes.scheme import OddsTable, Rows, Scheme, Setup

if TYPE_CHECKING:
    from rapkit.model.arrays import Floats


class _Stressed(NamedTuple):
    """The cases that have the same stress on every type."""

    scheme: Scheme  # at the highest of the loads
    loads: list[float]  # one for each case, rising


class Conditioned(Scheme):
    def __init__(
        self,
        setup: Setup,
        stressed: Sequence[_Stressed],
        case_of: Sequence[int],
        conditions: Sequence[Condition],
    ) -> None:
        # At the lowest load, so that no design is ruled out for failing to meet a peak.
        super().__init__(setup._replace(load=min((loads[0] for _, loads in stressed), key=exact)))
        self._stressed, self._first, self.case_of = stressed, stressed[0].scheme, case_of
        self._shares = summed_shares(conditions, case_of)
        self.mixes, self.waits = self._first.mixes, self._first.waits
        self.numerical = self._first.numerical

    def odds(self, row: Sequence[int], real: Callable[[float], Real]) -> tuple[Real, Real]:
        return mean_odds(self._shares, self.odds_by_case(row, real), real)

    def odds_by_case(
        self, row: Sequence[int], real: Callable[[float], Real]
    ) -> list[tuple[Real, Real]]:
        return [odds for s, loads in self._stressed for odds in s.odds_by_load(row, loads, real)]

    def table(self, counts: Rows) -> OddsTable:
        import numpy as np

        shares, start, mean = fractions_of(self._shares), 0, np.zeros((2, len(counts)))
        for scheme, loads in self._stressed:
            mean += scheme.mean_table(counts, loads, shares[start : start + len(loads)])
            start += len(loads)
        return mean[0], mean[1]

    def table_by_case(self, counts: Rows) -> OddsTable:
        import numpy as np

        tables = (scheme.table_by_load(counts, loads) for scheme, loads in self._stressed)
        works, fails = map(np.hstack, zip(*tables, strict=True))
        return works, fails

    def enough(self, kind: int, negligible: float, most: int) -> int:
        return max(
            scheme.enough_by_load(kind, negligible, most, loads) for scheme, loads in self._stressed
        )

    def words(self) -> str:
        return self._first.words()

    def keys(self) -> Iterator[str]:
        return self._first.keys()


def under(conditions: Sequence[Condition], setup: Setup, kind: type[Scheme]) -> Scheme:
    """A scheme of this kind under the conditions. If they are one case to it, it stays itself."""
    named = {name for component in setup.components for name in component.stress}
    alike: dict[Hashable, list[int]] = {}
    for at, condition in enumerate(conditions):
        name = condition.name if condition.name in named else None
        alike.setdefault((name, exact(condition.stress)), []).append(at)
    by_stresses: dict[tuple[Decimal, ...], list[int]] = {}
    for members in alike.values():
        first = conditions[members[0]]
        own = (c.stress.get(first.name or "", first.stress) for c in setup.components)
        by_stresses.setdefault(tuple(map(exact, own)), []).extend(members)
    stressed, case_of, cases = [], [0] * len(conditions), 0
    for stresses, members in by_stresses.items():
        types = tuple(
            component.under(plain(stress), setup.mission_time, setup.measure)
            for component, stress in zip(setup.components, stresses, strict=True)
        )
        members.sort(key=lambda at: exact(conditions[at].load))
        loads = [conditions[at].load for at in members]
        scheme = kind(setup._replace(components=types, load=loads[-1]))
        numbered: dict[Hashable, tuple[int, float]] = {}  # a case's number, and its lowest load
        for at, load, needs in zip(members, loads, scheme.needs_by_load(loads), strict=True):
            case_of[at] = numbered.setdefault(needs, (cases + len(numbered), load))[0]
        stressed.append(_Stressed(scheme, [load for _, load in numbered.values()]))
        cases += len(numbered)
    return stressed[0].scheme if cases == 1 else Conditioned(setup, stressed, case_of, conditions)


def summed_shares(conditions: Sequence[Condition], case_of: Sequence[int]) -> list[float]:
    """The shares of the conditions in each case, added up with every digit."""
    shares = [Decimal(0)] * (max(case_of) + 1)
    for condition, case in zip(conditions, case_of, strict=True):
        shares[case] = EXACT.add(shares[case], exact(condition.share))
    return [*map(plain, shares)]


def fractions_of(shares: Sequence[float]) -> "Floats":
    import numpy as np

    return np.asarray(np.array(shares, float) / math.fsum(shares))


def mean_odds(
    shares: Sequence[float], odds: Sequence[tuple[Real, Real]], real: Callable[[float], Real]
) -> tuple[Real, Real]:
    if len(odds) == 1:
        return odds[0]
    works = fails = total = real(0)
    for share, (up, down) in zip(map(real, shares), odds, strict=True):
        works, fails, total = works + share * up, fails + share * down, total + share
    return works / total, fails / total
