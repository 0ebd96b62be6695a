"""A design's reliability at other times than the end of its mission."""

from decimal import Decimal, localcontext

from rapkit.model.deriving import with_subsystems
from rapkit.model.evaluation import Solution, subsystem_odds
from rapkit.model.frozen import changed
from rapkit.model.numbers import EXACT, PRECISE, exact, plain
from rapkit.model.problem import Problem
from rapkit.model.schemes.conditioned import mean_odds

# Shares of the mission. A large system gets only some, since each takes an exact evaluation.
SHARES = [Decimal(n) / 20 for n in (1, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 36, 40)]
FEW_SHARES, MANY_TYPES = [Decimal(n) / 4 for n in (1, 2, 3, 4, 6)], 1000


def over_time(problem: Problem, solution: Solution) -> list[tuple[float, float, float]]:
    """Times, each with the reliability and the unreliability. Empty unless every life is known.

    Each subsystem keeps the strategy that it has in the design.
    """
    rows = zip(problem.subsystems, solution.counts, strict=True)
    held = [c for s, row in rows for c, count in zip(s.components, row, strict=True) if count]
    has_lives = all(component.has_life for component in held) and not problem.chooses_reliabilities
    if problem.measure != "reliability" or not problem.mission_time or not has_lives:
        return []
    subsystems, points = list(problem.subsystems), []
    for i, strategy in enumerate(solution.strategies or ()):
        subsystems[i] = changed(subsystems[i], redundancy=(strategy,))
    for share in FEW_SHARES if len(problem.columns.works) > MANY_TYPES else SHARES:
        time = plain(EXACT.multiply(share, exact(problem.mission_time)))
        then = changed(problem, mission_time=time)
        then = with_subsystems(then, [then.placed(s, s.components) for s in subsystems])
        with localcontext(PRECISE):
            cases = subsystem_odds(then, then.subsystems, solution.counts, exact)
            works, fails = mean_odds(then.cases.shares, [*map(then.structure.odds, cases)], exact)
        points.append((time, float(works), float(fails)))
    return points
