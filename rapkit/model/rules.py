"""How many units each subsystem may hold, and how many are worth looking at."""

import math
import operator
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.parts.component import Component
from rapkit.model.subsystem import Subsystem

ALL_UNITS = "components"  # the resource of which every unit uses one, unless the user has their own
MAX_HELD = 1_000_000
UNBOUNDED = 10**18  # a count that nothing limits
SMALL_CAP = 16  # a cap up to this is taken as it is, since tightening it would save little
NEGLIGIBLE = 1e-290  # an unreliability that a search in floating point cannot tell from 0


class Rule(NamedTuple):
    """What one subsystem may hold, given the problem's defaults, the stock and the limits."""

    least: int  # the fewest units
    most: int  # the most units that a search need consider
    required: int
    mixing: bool
    listed: bool  # its options must be written out: it is not plain active with linear uses
    cap: int | None  # max_components
    ample: bool  # more than `most` units are allowed, but would gain next to nothing
    stocked: bool  # some type has a stock limit
    each: tuple[int | None, ...]  # the most of each type: its stock, or less if it is listed


class SharedRules(NamedTuple):
    """What a problem says of all its subsystems."""

    cap: int | None
    least: int
    mixing: bool
    limits: Mapping[str, float]
    minimize: str | None
    counts_units: bool  # whether ALL_UNITS is a resource
    negligible: float | None  # with a target: an unreliability that is lost in its rounding


def negligible_for(target: float | None, subsystems: int) -> float | None:
    """An unreliability so small that, even in every subsystem, it is lost in the target."""
    if target is None:
        return None
    allowed = max(float(EXACT.subtract(1, exact(target))), 1e-30)
    return 1e-14 * allowed / subsystems if target else math.inf


def unit_uses(subsystem: Subsystem, component: Component, counted: bool) -> Mapping[str, float]:
    """What every unit uses. Formulas, and the running uses of a standby subsystem, come on top."""
    uses = {**component.uses, ALL_UNITS: 1} if counted else component.uses
    if not component.running_uses or subsystem.scheme.waits:
        return uses
    return {**uses} | {
        name: plain(EXACT.add(exact(use), exact(uses.get(name, 0))))
        for name, use in component.running_uses.items()
    }


def rule_for(subsystem: Subsystem, shared: SharedRules) -> Rule:
    """Raises an InputError if the subsystem cannot be filled, or has no bound on its units."""
    own, components, scheme = subsystem.max_components, subsystem.components, subsystem.scheme
    cap = shared.cap if own is None else None if own == "none" else own
    least = max(subsystem.required, subsystem.min_components or shared.least)
    mixing = scheme.mixes and (shared.mixing if subsystem.mixing is None else subsystem.mixing)
    has_formulas = any(component.formulas for component in components)
    listed = has_formulas or not scheme.plain
    if cap is not None and cap < least:
        raise InputError(f"it needs {least} components but max_components is {cap}. Raise the cap.")
    each = [component.stock for component in components]
    stocks = [least if stock is None else stock for stock in each]
    if (sum(stocks) if mixing else max(stocks)) < least:
        raise InputError(f"it needs {least} components but fewer are in stock. Add stock.")
    if subsystem.demand is not None:
        _check_demand(subsystem, cap, mixing)
    stocked = each.count(None) < len(each)
    if cap is not None and cap <= SMALL_CAP:
        possible = most = cap
    else:
        fitting, possible = _fitting(subsystem, cap, shared)
        most = possible = max(least, possible)
        if possible > SMALL_CAP and listed:
            fitting = [_worth_having(subsystem, *at, least, shared) for at in enumerate(fitting)]
            most = max(least, min(possible, sum(fitting) if mixing else max(fitting)))
        elif possible > SMALL_CAP:  # any mix of independent units does as well as the weakest
            kinds = range(len(components))
            most = max(_worth_having(subsystem, kind, possible, least, shared) for kind in kinds)
        each = list(fitting) if listed else each
    if most > MAX_HELD:
        raise InputError(
            f"it has room for {most:,} components, past the limit of {MAX_HELD:,} a subsystem. "
            "Lower max_components."
        )
    if has_formulas:
        _check_formulas(subsystem, each, 1 if mixing and len(each) > 1 else least, most)
    ample = most < possible and shared.negligible is not None
    return Rule(least, most, subsystem.required, mixing, listed, cap, ample, stocked, tuple(each))


def _fitting(subsystem: Subsystem, cap: int | None, shared: SharedRules) -> tuple[list[int], int]:
    """Counts of each type, and of all together, that no design within the limits exceeds."""
    uses = [unit_uses(subsystem, c, shared.counts_units) for c in subsystem.components]
    each = [_most_of(*pair, cap, shared) for pair in zip(subsystem.components, uses, strict=True)]
    together = [sum(each), UNBOUNDED if cap is None else cap]
    for name, limit in shared.limits.items() if len(uses) > 1 else ():
        if smallest := min(exact(use.get(name, 0)) for use in uses):
            together.append(int(EXACT.divide_int(exact(limit), smallest)))
    return each, min(together)


def _most_of(
    component: Component, uses: Mapping[str, float], cap: int | None, shared: SharedRules
) -> int:
    """The most units of one type that the cap, the stock and each limit allow."""
    found = [bound for bound in (cap, component.stock) if bound is not None]
    for name, limit in shared.limits.items():
        if use := uses.get(name):
            found.append(int(EXACT.divide_int(exact(limit), exact(use))))
    for name, formula in component.formulas.items():
        if name in shared.limits and not (formula.has_r and component.reliability_range):
            most = min([*found, MAX_HELD + 1])
            last = formula.most_within(shared.limits[name], most, component.reliability)
            if last <= MAX_HELD:
                found.append(last)
                found.append(last)
    minimised = shared.minimize or ""
    by_formula = minimised in component.formulas and not component.reliability_range
    if not found and not uses.get(minimised) and not by_formula:
        why = "is held to no count by a limit" if component.formulas else "uses no limited resource"
        raise InputError(
            f"component {quoted(component.name)} {why} and there is no "
            "cap, so more is always better. Set max_components, a stock or a limit."
        )
    return min(found, default=UNBOUNDED)


def _worth_having(
    subsystem: Subsystem, kind: int, most: int, least: int, shared: SharedRules
) -> int:
    """A count of one type past which more units would use more, and gain next to nothing."""
    component, scheme = subsystem.components[kind], subsystem.scheme
    if component.reliability_range or (shared.negligible is None and scheme.plain):
        return most
    enough = max(least, scheme.enough(kind, shared.negligible or NEGLIGIBLE, most))
    if enough >= most or not component.formulas:
        return min(most, enough)
    # More units may use less, so it must be a count from which no formula falls again.
    counts = range(enough, min(most, MAX_HELD) + 1)
    each = (f.below_all_later(counts, component.reliability) for f in component.formulas.values())
    cheapest = reduce(operator.and_, each)
    return counts[cheapest.argmax()] if cheapest.any() else most


def _check_demand(subsystem: Subsystem, cap: int | None, mixing: bool) -> None:
    room, delivered = cap or MAX_HELD, []
    for component in sorted(subsystem.components, key=lambda c: c.capacity or 0, reverse=True):
        count = room if component.stock is None else min(room, component.stock)
        delivered.append(count * exact(component.capacity or 0))
        room -= count * mixing
    if (best := sum(delivered) if mixing else max(delivered)) < exact(subsystem.demand or 0):
        raise InputError(
            f"its demand is {written(subsystem.demand or 0)}, but within max_components and the "
            f"stock it delivers {best:f} at most. Raise them, or check the capacities' unit."
        )


def _check_formulas(subsystem: Subsystem, each: list[int | None], least: int, most: int) -> None:
    for component, bound in zip(subsystem.components, each, strict=True):
        counts = range(least, 1 + (most if bound is None else min(most, bound)))
        ends = component.reliability_range or (component.reliability, component.reliability)
        for name, formula in component.formulas.items():
            with located("component", component.name), located(f"formulas.{name}"):
                formula.check(counts, *ends)
