"""Each subsystem's share of a design's unreliability."""

from decimal import Decimal, localcontext

from rapkit.model.evaluation import ONE, Counts, combine_odds, subsystem_odds
from rapkit.model.numbers import PRECISE, exact
from rapkit.model.problem import Problem


def shares(problem: Problem, design: Counts) -> list[float]:
    """What the system would gain if each subsystem alone were perfect, scaled to sum to 1.

    Where no one cure would help, the subsystems that never work share the blame.
    """
    with localcontext(PRECISE):
        rows = zip(problem.subsystems, design, strict=True)
        odds = [subsystem_odds(subsystem, row, exact) for subsystem, row in rows]
        gains = _gains(problem, odds)
        if not any(gains):
            fails = combine_odds(problem, odds, ONE)[1]
            gains = [Decimal(bool(fails) and not up) for up, _ in odds]
        total = sum(gains) or ONE
        return [float(gain / total) for gain in gains]


def _gains(problem: Problem, odds: list[tuple[Decimal, Decimal]]) -> list[Decimal]:
    if problem.is_series:  # each gain is the system's reliability times down / up
        alive = all(up for up, _ in odds)
        return [down / up if alive else Decimal(0) for up, down in odds]
    works, fails = combine_odds(problem, odds, ONE)
    perfect = (ONE, Decimal(0))
    cured = (
        combine_odds(problem, [*odds[:i], perfect, *odds[i + 1 :]], ONE) for i in range(len(odds))
    )
    return [max(fails - down if fails < works else up - works, Decimal(0)) for up, down in cured]
