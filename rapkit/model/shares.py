"""Each block's share of a design's unreliability."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple, TypeAlias

from rapkit.model.evaluation import Solution, subsystem_odds, subsystems_at
from rapkit.model.numbers import PRECISE, exact
from rapkit.model.problem import Problem
from rapkit.model.structure.groups import Group
from rapkit.model.structure.structure import Structure

Odds: TypeAlias = tuple[Decimal, Decimal]

ZERO, ONE = Decimal(0), Decimal(1)


class Risk(NamedTuple):
    fails: Decimal  # the block's own chance of failure
    share: float


def risks(problem: Problem, solution: Solution) -> list[Risk]:
    """The risk of each block of the structure.

    The system's share is 1. Each group divides its share among its members, in proportion to what
    it would gain if that member alone never failed. If no single member could help it, the members
    that never work get equal parts. Under conditions, the risk of each is divided so.
    """
    structure, subsystems = problem.structure, subsystems_at(problem, solution.reliabilities)
    fails, borne = [ZERO] * (structure.root + 1), [ZERO] * (structure.root + 1)
    with localcontext(PRECISE):
        weights = [*map(exact, problem.cases.shares)]
        cases = subsystem_odds(problem, subsystems, solution.counts, exact)
        for weight, odds in zip(weights, map(structure.block_odds, cases), strict=True):
            for block, part in enumerate(_divided(structure, odds)):
                fails[block] += weight * odds[block][1]
                borne[block] += weight * part
        whole, risk = sum(weights), borne[-1] or ONE
        return [
            Risk(own / whole, float(part / risk)) for own, part in zip(fails, borne, strict=True)
        ]


def _divided(structure: Structure, odds: Sequence[Odds]) -> list[Decimal]:
    """The part of the system's unreliability that each block bears."""
    part = [ZERO] * structure.root + [odds[-1][1]]
    for block, group in reversed(list(enumerate(structure.groups, len(structure.names)))):
        members = [odds[member] for member in group.members]
        gains = _gains(group, members)
        if not any(gains):
            gains = [Decimal(not works) for works, _ in members]
        total = sum(gains) or ONE
        for member, gain in zip(group.members, gains, strict=True):
            part[member] = part[block] * gain / total
    return part


def _gains(group: Group, odds: Sequence[Odds]) -> list[Decimal]:
    if group.is_parallel:  # any one perfect member removes all the risk
        return [ONE] * len(odds)
    if group.is_series:  # each gain is the group's reliability times down / up
        alive = all(up for up, _ in odds)
        return [down / up if alive else ZERO for up, down in odds]
    works, fails = group.odds(odds)
    perfected = (group.odds([*odds[:i], (ONE, ZERO), *odds[i + 1 :]]) for i in range(len(odds)))
    return [max(fails - down if fails < works else up - works, ZERO) for up, down in perfected]
