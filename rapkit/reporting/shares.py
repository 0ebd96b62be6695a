"""Each block's share of a design's unreliability."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple, TypeAlias

from rapkit.model.evaluation import Solution, subsystems_at
from rapkit.model.numbers import PRECISE, exact
from rapkit.model.problem import Problem
from rapkit.model.structure.groups import Group

Odds: TypeAlias = tuple[Decimal, Decimal]

ZERO, ONE = Decimal(0), Decimal(1)


class Risk(NamedTuple):
    fails: Decimal  # the block's own chance of failure
    share: float


def risks(problem: Problem, solution: Solution) -> list[Risk]:
    """The risk of each block of the structure.

    The system's share is 1. Each group divides its share among its members, in proportion to what
    it would gain if that member alone never failed. If no single member could help it, the members
    that never work get equal parts.
    """
    structure, design = problem.structure, solution.counts
    with localcontext(PRECISE):
        rows = zip(subsystems_at(problem, solution.reliabilities), design, strict=True)
        odds = structure.block_odds([s.scheme.odds(row, exact) for s, row in rows])
        share = [ZERO] * structure.root + [Decimal(bool(odds[-1][1]))]
        for block, group in reversed(list(enumerate(structure.groups, len(design)))):
            members = [odds[member] for member in group.members]
            gains = _gains(group, members)
            if not any(gains):
                gains = [Decimal(not works) for works, _ in members]
            total = sum(gains) or ONE
            for member, gain in zip(group.members, gains, strict=True):
                share[member] = share[block] * gain / total
    return [Risk(fails, float(part)) for (_, fails), part in zip(odds, share, strict=True)]


def _gains(group: Group, odds: Sequence[Odds]) -> list[Decimal]:
    if group.is_parallel:  # any one perfect member removes all the risk
        return [ONE] * len(odds)
    if group.is_series:  # each gain is the group's reliability times down / up
        alive = all(up for up, _ in odds)
        return [down / up if alive else ZERO for up, down in odds]
    works, fails = group.odds(odds)
    perfected = (group.odds([*odds[:i], (ONE, ZERO), *odds[i + 1 :]]) for i in range(len(odds)))
    return [max(fails - down if fails < works else up - works, ZERO) for up, down in perfected]
