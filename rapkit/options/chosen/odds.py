"""A subsystem's chances of working and failing, as programs in its chosen reliabilities."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

from rapkit.errors import Unsupported
from rapkit.model.numbers import exact
from rapkit.model.parts.component import Component
from rapkit.model.parts.lives import WORKING
from rapkit.model.problem import Problem
from rapkit.model.schemes.active import Active
from rapkit.model.schemes.scheme import Scheme
from rapkit.model.schemes.standby import Standby
from rapkit.model.schemes.tally import Units, exact_odds
from rapkit.model.subsystem import Subsystem
from rapkit.options.chosen.programs import Program, Traced

Odds: TypeAlias = tuple[Traced, Traced]  # the chance of working, and the log of that of failing

NEGLIGIBLE = 1e-19  # a share of a sum that is far less than the widening of one interval step
MAX_TERMS = 600


def schemes_of(problem: Problem, subsystem: Subsystem) -> list[Scheme]:
    """A scheme for each redundancy that it may take, with 0.5 in place of each chosen r."""
    settled = [c.at(0.5) if c.reliability_range else c for c in subsystem.components]
    return [
        problem.placed(dataclasses.replace(subsystem, redundancy=(name,)), settled).scheme
        for name in subsystem.redundancy or problem.redundancy or ["active"]
    ]


def traced_odds(schemes: Sequence[Scheme], types: Sequence[Component], row: Sequence[int]) -> Odds:
    """The odds under the best of the schemes. The variables are the row's chosen types."""
    program, found = Program(), []
    kinds = [kind for kind, count in enumerate(row) if count and types[kind].reliability_range]
    chosen = {kind: program.reliability(variable) for variable, kind in enumerate(kinds)}
    with localcontext(WORKING):
        for scheme in schemes:
            if isinstance(scheme, Active):
                found.append(_active(scheme, row, chosen))
            elif not isinstance(scheme, Standby):
                raise Unsupported(f"no reliability can be chosen here ({scheme.words()}). Fix it.")
            elif sum(row) == max(row):
                found.append(_standby(scheme, types[kinds[0]], sum(row), chosen[kinds[0]]))
    return reduce(_better, found)


def _better(one: Odds, other: Odds) -> Odds:
    return -(-one[0]).lesser(-other[0]), one[1].lesser(other[1])


def _active(scheme: Active, row: Sequence[int], chosen: Mapping[int, Traced]) -> Odds:
    program = next(iter(chosen.values())).program
    held: list[tuple[Units[Any], int]] = []
    for kind, count in enumerate(row):
        if kind in chosen:
            beta = exact(scheme.setup.components[kind].beta or 0)
            up, spared = chosen[kind] ** (1 - beta), chosen[kind] ** beta
            held.append(
                (Units(scheme.units(kind, exact).delivers, up, 1 - up, spared, 1 - spared), count)
            )
        elif count:
            held.append((scheme.units(kind, exact), count))
    if len(held) == 1 and held[0][0].delivers:
        return _one_type(*held[0], needed=-(-scheme.goal // held[0][0].delivers))
    one: Any = program.traced(1)
    if any(units.delivers < scheme.goal for units, _ in held):
        ((works, fails),) = exact_odds(held, [scheme.goal], one)
        return works, fails.ln()
    traced = [(Units(1, *map(program.traced, units[1:])), count) for units, count in held]
    log_fails = sum((_one_type(*pair, needed=1)[1] for pair in traced), start=0 * one)
    return 1 - log_fails.exp(), log_fails


def _one_type(units: Units[Any], count: int, needed: int) -> Odds:
    """The odds that at least `needed` of `count` identical units work.

    They are written so that all terms move the same way with r, which keeps their intervals narrow.
    """
    _, up, down, spared, struck = units
    if (failures := count - needed + 1) <= 0:
        return 0 * up, 0 * up
    log_fails = failures * down.ln() + _binomial_series(up, failures, needed).ln()
    works = (
        1 - down**count if needed == 1 else up**needed * _binomial_series(down, needed, failures)
    )
    return spared * works, log_fails if struck.is_zero else (struck + spared * log_fails.exp()).ln()


def _binomial_series(other: Traced, wanted: int, terms: int) -> Traced:
    """The sum over j < patience of C(wanted - 1 + j, j) x other^j, by Horner's rule."""
    total = other.program.traced(1)
    for j in range(terms - 1, 0, -1):
        total = 1 + total * other * Fraction(wanted - 1 + j, j)
    return total


def _standby(scheme: Standby, component: Component, count: int, unit: Traced) -> Odds:
    """The odds in warm standby, summed by the number of units lost. Cold has dormant rate 0."""
    setup, one = scheme.setup, unit.program.traced(1)
    spares, dormant = count - setup.required, Decimal(0)
    if setup.strategy == "warm":
        dormant = exact(component.dormant_failure_rate or 0) * exact(setup.mission_time or 0)
    kept = (-dormant).exp()
    spread = (1 - kept) / dormant if dormant > 1e-25 else Decimal(1)
    running = -unit.ln() * setup.required
    alone = unit**setup.required  # the chance that no spare is needed
    works, fails, holds, ways = one * 0, one * 0, one, alone
    for lost, left in enumerate(range(spares, -1, -1)):
        chance = ways * kept**left
        works, fails = works + chance * holds, fails + chance * (1 - holds)
        needs_switch = running / (running + left * dormant) if left * dormant else one
        holds *= 1 - (1 - scheme.switch) * needs_switch
        ways *= (running + left * dormant) * spread / (lost + 1)
    # The chance of running out is summed term by term, since taking the other chances from 1 would
    # lose its digits.
    least = (component.reliability_range or (0, 0))[0]
    most_running = -setup.required * math.log(max(least, 1e-300))
    term, size = alone, 1.0
    for lost in range(1, spares + MAX_TERMS):
        term *= (running + (lost - 1) * dormant) * spread / lost
        if lost > spares:
            fails += term
            ratio = max((most_running + lost * float(dormant)) / (lost + 1), float(dormant))
            size *= (ratio := ratio * float(spread))
            if ratio < 1 and size < NEGLIGIBLE * (1 - ratio):
                break
    else:
        raise Unsupported(
            f"in standby, reliability.min or a waiting spare's reliability is too near 0 "
            f"to choose {component.name!r}. Raise it."
        )
    lasts = exact(setup.switch_mission)
    return works * lasts + alone * (1 - lasts), (fails * lasts + (1 - alone) * (1 - lasts)).ln()
