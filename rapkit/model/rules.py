"""How many units each subsystem may hold, and how many are worth looking at."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.parts.component import Component
from rapkit.model.parts.subsystem import Subsystem

ALL_UNITS = "components"  # the resource of which every unit uses one, unless the user has their own
MAX_HELD = 1_000_000
MAX_OPTIONS = 10**18
SMALL_CAP = 16  # too small to be worth tightening
BEYOND_FLOATS = 1e-290  # an unreliability that no search tells from 0


class Rule(NamedTuple):
    """What one subsystem may hold, after defaults. `most` also reflects stock and limits."""

    least: int
    most: int
    required: int
    mixing: bool
    listed: bool  # its options must be written out: it is not plain active with linear uses
    cap: int | None
    ample: bool  # `most` is only a count past which more gains next to nothing
    stocked: bool  # some type has a stock limit
    each: tuple[int | None, ...]  # the most of each type: its stock, or less if it is listed


class Bounds(NamedTuple):
    """What a problem says of all its subsystems."""

    cap: int | None
    least: int
    mixing: bool
    limits: Mapping[str, float]
    minimize: str | None
    counts_units: bool  # whether ALL_UNITS is a resource
    negligible: float | None  # with a target: an unreliability that is lost in its rounding


def negligible_for(target: float | None, subsystems: int) -> float | None:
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


def rule_for(subsystem: Subsystem, bounds: Bounds) -> Rule:
    own, components, scheme = subsystem.max_components, subsystem.components, subsystem.scheme
    cap = bounds.cap if own is None else None if own == "none" else own
    least = max(subsystem.required, subsystem.min_components or bounds.least)
    mixing = scheme.mixes and (bounds.mixing if subsystem.mixing is None else subsystem.mixing)
    listed = not scheme.plain or any(component.formulas for component in components)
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
        fitting, possible = _fitting(subsystem, cap, bounds)
        most = possible = max(least, possible)
        if possible > SMALL_CAP and listed:
            fitting = [_worth_having(subsystem, *at, least, bounds) for at in enumerate(fitting)]
            most = max(least, min(possible, sum(fitting) if mixing else max(fitting)))
        elif possible > SMALL_CAP:  # any mix of independent units does as well as the weakest
            kinds = range(len(components))
            most = max(_worth_having(subsystem, kind, possible, least, bounds) for kind in kinds)
        each = list(fitting) if listed else each
    if most > MAX_HELD or (mixing and _too_many_options(each, most)):
        raise InputError(
            f"{len(components)} types and room for {most:,} components are "
            f"past the limits of {MAX_OPTIONS:.0e} options and {MAX_HELD:,} components "
            "a subsystem. Lower max_components or drop some types."
        )
    if listed:
        _check_formulas(subsystem, each, 1 if mixing and len(each) > 1 else least, most)
    ample = most < possible and bounds.negligible is not None
    return Rule(least, most, subsystem.required, mixing, listed, cap, ample, stocked, tuple(each))


def _fitting(subsystem: Subsystem, cap: int | None, bounds: Bounds) -> tuple[list[int], int]:
    """Counts of each type, and of all together, that no design within the limits exceeds."""
    uses = [unit_uses(subsystem, c, bounds.counts_units) for c in subsystem.components]
    each = [_most_of(*pair, cap, bounds) for pair in zip(subsystem.components, uses, strict=True)]
    together = [sum(each), MAX_OPTIONS if cap is None else cap]
    for name, limit in bounds.limits.items():
        if smallest := min(exact(use.get(name, 0)) for use in uses):
            together.append(int(EXACT.divide_int(exact(limit), smallest)))
    return each, min(together)


def _most_of(
    component: Component, uses: Mapping[str, float], cap: int | None, bounds: Bounds
) -> int:
    found = [bound for bound in (cap, component.stock) if bound is not None]
    for name, limit in bounds.limits.items():
        if use := uses.get(name):
            found.append(int(EXACT.divide_int(exact(limit), exact(use))))
    for name, formula in component.formulas.items():
        if name in bounds.limits and not (formula.has_r and component.reliability_range):
            import numpy as np

            # A formula can fall again, so every count is tried.
            counts = np.arange(min([*found, MAX_HELD + 1]) + 1)
            over = formula.floats(counts, component.reliability) > bounds.limits[name] * 1.000001
            if (last := int(counts[~over][-1])) <= MAX_HELD:
                found.append(last)
    minimised = bounds.minimize or ""
    by_formula = minimised in component.formulas and not component.reliability_range
    if not found and not uses.get(minimised) and not by_formula:
        why = "is held to no count by a limit" if component.formulas else "uses no limited resource"
        raise InputError(
            f"component {quoted(component.name)} {why} and there is no "
            "cap, so more is always better. Set max_components, a stock or a limit."
        )
    return min(found, default=MAX_OPTIONS)


def _worth_having(subsystem: Subsystem, kind: int, most: int, least: int, bounds: Bounds) -> int:
    """A count of one type past which more would only use more."""
    component, scheme = subsystem.components[kind], subsystem.scheme
    if component.reliability_range or (bounds.negligible is None and scheme.plain):
        return most
    enough = max(least, scheme.enough(kind, bounds.negligible or BEYOND_FLOATS, most))
    if enough >= most or not component.formulas:
        return min(most, enough)
    import numpy as np

    # More units may use less, so it must be a count from which no formula falls again.
    counts = np.arange(enough, min(most, MAX_HELD) + 1)
    lowest = np.ones(len(counts[1:]), bool)
    for formula in component.formulas.values():
        if any(step.action == "n" for step in formula.steps):
            uses = formula.floats(counts, component.reliability)
            lowest &= uses[:-1] < np.minimum.accumulate(uses[::-1])[-2::-1] * (1 - 1e-9)
    return int(counts[lowest.argmax()]) if lowest.any() else most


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
            with located(f"component {quoted(component.name)}: formulas.{name}"):
                formula.check(counts, *ends)


def _too_many_options(each: list[int | None], most: int) -> bool:
    by_stock = math.prod(1 + (most if bound is None else bound) for bound in each)
    return by_stock > MAX_OPTIONS and math.comb(len(each) + most, len(each)) > MAX_OPTIONS
