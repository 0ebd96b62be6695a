"""How many units each subsystem may hold, and how many are worth looking at."""

import math
import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.model.numbers import EXACT, exact, plain, written
from rapkit.model.parts.component import Component
from rapkit.model.structure.twins import Twins
from rapkit.model.subsystem import Subsystem

ALL_UNITS = "components"  # the resource of which every unit uses one, unless the user has their own
MAX_HELD = 1_000_000
UNBOUNDED = 10**18  # a count that nothing limits
SMALL_CAP = 16  # a cap up to this is taken as it is, since tightening it would save little
NEGLIGIBLE = 1e-290  # an unreliability that a search in floating point cannot tell from 0


class UnstatedCap(int):
    """The cap where none is given. Installed units come on top of it, unlike a stated one."""


DEFAULT_CAP = UnstatedCap(8)


class Rule(NamedTuple):
    """What a subsystem may hold, given the problem's defaults, the stock, limits and its twins."""

    least: int  # the fewest units
    most: int  # the most units that a search need consider
    required: int
    mixing: bool
    listed: bool  # it has a twin, or is not plain active with linear uses, so it needs a table
    cap: int | None  # max_components
    ample: bool  # more than `most` units are allowed, but would gain next to nothing
    stocked: bool  # some type has a stock limit
    each: tuple[int | None, ...]  # the most of each type: installed and stock, or less if listed
    # By type, if any is installed: the units that it is never worth taking out, but to make room.
    kept: tuple[int, ...] = ()
    keeps_all: bool = False  # they may stand beside any others, so only the cap takes one out


class Restriction(NamedTuple):
    """What a question allows a subsystem to hold, on top of its rule."""

    each: tuple[int | None, ...]  # the most of each type
    least: int = 0  # units in all

    def allows(self, row: Sequence[int]) -> bool:
        is_within = (most is None or n <= most for n, most in zip(row, self.each, strict=True))
        return sum(row) >= self.least and all(is_within)


class SharedRules(NamedTuple):
    """What a problem says of all its subsystems."""

    cap: int | None
    least: int
    mixing: bool
    limits: Mapping[str, float]
    minimize: str | None
    counts_units: bool  # whether ALL_UNITS is a resource
    negligible: float | None  # with `minimize`: an unreliability lost in the target's rounding
    cost_of_failure: float | None


def negligible_for(target: float, subsystems: int) -> float:
    """An unreliability so small that, even in every subsystem, it is lost in the target."""
    allowed = float(EXACT.subtract(1, exact(target))) or 1e-30
    return 1e-14 * allowed / subsystems if target else math.inf


def unit_uses(
    subsystem: Subsystem, component: Component, counted: bool, *, kept: bool = False
) -> Mapping[str, float]:
    """What every added unit uses or, with `kept`, every installed one.

    Formulas, and the running uses of a standby subsystem, come on top.
    """
    uses: Mapping[str, float] = {} if kept else component.uses
    uses = {**uses, ALL_UNITS: 1} if counted else uses
    if not component.running_uses or subsystem.scheme.waits:
        return uses
    return {**uses} | {
        name: plain(EXACT.add(exact(use), exact(uses.get(name, 0))))
        for name, use in component.running_uses.items()
    }


def rules_of(
    subsystems: Sequence[Subsystem],
    twins: Twins,
    shared: SharedRules,
    restrictions: Mapping[int, Restriction],
) -> list[Rule]:
    """Raises an InputError if a subsystem cannot be filled, or has no bound on its units."""
    rules, sets = [], {i: members for members in twins for i in members}
    for subsystem in subsystems:
        with located("subsystem", subsystem.name):
            rules.append(_stated_rule(subsystem, shared))
    for i, subsystem in enumerate(subsystems):
        if subsystem.same_as is None:
            members = sets.get(i, (i,))
            with located("subsystem", subsystem.name):
                alike = [subsystems[twin] for twin in members]
                joint = _joint(alike, [rules[twin] for twin in members])
                if i in restrictions:
                    joint = _restricted(joint, restrictions[i])
                joint = _narrowed(joint, alike, shared)
            rules[i] = joint
            for twin in members[1:]:
                rules[twin] = joint._replace(required=rules[twin].required)
    return rules


def _stated_rule(subsystem: Subsystem, shared: SharedRules) -> Rule:
    """From the subsystem's own keys and the problem's defaults alone."""
    own, components, scheme = subsystem.max_components, subsystem.components, subsystem.scheme
    cap, installed = shared.cap if own is None else None if own == "none" else own, 0
    each: list[int | None] = []
    for component in components:
        installed += component.installed
        each.append(None if component.stock is None else component.stock + component.installed)
    cap = cap + installed if isinstance(cap, UnstatedCap) else cap
    if cap is not None and cap < installed:
        raise InputError(
            f"it has {installed:,} units installed, but max_components is {cap}, which counts "
            "them too. Raise the cap, or check what is installed."
        )
    least = max(subsystem.required, subsystem.min_components or shared.least)
    mixing = scheme.mixes and (shared.mixing if subsystem.mixing is None else subsystem.mixing)
    listed = bool(installed) or not scheme.plain or any(c.formulas for c in components)
    most, stocked = UNBOUNDED if cap is None else cap, each.count(None) < len(each)
    rule = Rule(least, most, subsystem.required, mixing, listed, cap, False, stocked, tuple(each))
    _check_fillable(subsystem, rule)
    return rule


def _joint(twins: Sequence[Subsystem], rules: Sequence[Rule]) -> Rule:
    """The first twin's rule, made as strict as any of the others'."""
    if len(rules) == 1:
        return rules[0]
    joint = rules[0]._replace(
        least=max(rule.least for rule in rules),
        most=min(rule.most for rule in rules),
        mixing=all(rule.mixing for rule in rules),
        listed=True,
        cap=_lowest(*(rule.cap for rule in rules)),
        stocked=any(rule.stocked for rule in rules),
        each=tuple(map(_lowest, *(rule.each for rule in rules))),
    )
    with located(f"with its twin {quoted(twins[1].name)}{' and others' * (len(twins) > 2)}"):
        for twin in twins:
            _check_fillable(twin, joint)
    return joint


def _lowest(*bounds: int | None) -> int | None:
    return min((bound for bound in bounds if bound is not None), default=None)


def _restricted(rule: Rule, restriction: Restriction) -> Rule:
    """It need not meet a demand: the user may ask what such a design is worth."""
    each, least = (
        tuple(map(_lowest, rule.each, restriction.each)),
        max(rule.least, restriction.least),
    )
    most = min(rule.most, sum(UNBOUNDED if own is None else own for own in each))
    _check_counts(rule := rule._replace(least=least, most=most, each=each, stocked=True))
    return rule


def _check_fillable(subsystem: Subsystem, rule: Rule) -> None:
    _check_counts(rule)
    if subsystem.demand is not None:
        _check_demand(subsystem, rule)


def _check_counts(rule: Rule) -> None:
    least, cap = rule.least, rule.cap
    if cap is not None and cap < least:
        raise InputError(f"it needs {least} components but max_components is {cap}. Raise the cap.")
    stocks = [least if stock is None else stock for stock in rule.each]
    if (sum(stocks) if rule.mixing else max(stocks)) < least:
        raise InputError(f"it needs {least} components but fewer are in stock. Add stock.")


def _narrowed(rule: Rule, twins: Sequence[Subsystem], shared: SharedRules) -> Rule:
    """The rule with no more units than the limits allow, and than are worth having."""
    least, most, each = rule.least, rule.most, rule.each
    possible = most
    if most > SMALL_CAP:
        fitting, possible = _fitting(twins, rule, shared)
        most = possible = max(least, possible)
        if possible > SMALL_CAP and rule.listed:
            fitting = [_worth_having(twins, *at, rule, shared) for at in enumerate(fitting)]
            most = max(least, min(possible, sum(fitting) if rule.mixing else max(fitting)))
        elif possible > SMALL_CAP:  # any mix of independent units does as well as the weakest
            most = max(_worth_having(twins, k, possible, rule, shared) for k in range(len(each)))
        each = tuple(fitting) if rule.listed else each
    if most > MAX_HELD:
        raise InputError(
            f"it has room for {most:,} components, past the limit of {MAX_HELD:,} a subsystem. "
            "Lower max_components."
        )
    for twin in twins:
        _check_formulas(twin, each, 1 if rule.mixing and len(each) > 1 else least, most)
    ample = most < possible and shared.negligible is not None
    kept = tuple(_lowest(*own) or 0 for own in zip(_kept(twins, shared), each, strict=False))
    # With a choice of redundancy, a second type would rule out standby.
    keeps_all = any(kept) and rule.mixing and all(len(t.scheme.strategies) == 1 for t in twins)
    return rule._replace(most=most, ample=ample, each=each, kept=kept, keeps_all=keeps_all)


def _kept(twins: Sequence[Subsystem], shared: SharedRules) -> tuple[int, ...]:
    """The installed units of each type that use nothing that is limited or minimised."""
    if not twins[0].installed:
        return ()

    def free_units(twin: Subsystem, kind: int) -> int:
        uses = unit_uses(twin, twin.components[kind], shared.counts_units, kept=True)
        is_free = not any(uses.get(name or "") for name in (*shared.limits, shared.minimize))
        return twin.components[kind].installed * is_free

    return tuple(
        min(free_units(t, kind) for t in twins) for kind in range(len(twins[0].components))
    )


def _fitting(twins: Sequence[Subsystem], rule: Rule, shared: SharedRules) -> tuple[list[int], int]:
    """Counts of each type, and of all together, that no design within the limits exceeds."""
    each = [_most_of(twins, kind, rule, shared) for kind in range(len(rule.each))]
    together = [sum(each), rule.most]
    for twin in twins if len(each) > 1 else ():
        uses = [unit_uses(twin, c, shared.counts_units) for c in twin.components]
        for name, limit in shared.limits.items():
            if smallest := min(exact(use.get(name, 0)) for use in uses):
                together.append(twin.installed + int(EXACT.divide_int(exact(limit), smallest)))
    return each, min(together)


def _most_of(twins: Sequence[Subsystem], kind: int, rule: Rule, shared: SharedRules) -> int:
    """The most units of one type that the cap, the stock and each limit allow."""
    found = [bound for bound in (rule.cap, rule.each[kind]) if bound is not None]
    minimised, is_priced = shared.minimize or "", False
    for twin in twins:
        component = twin.components[kind]
        uses, installed = unit_uses(twin, component, shared.counts_units), component.installed
        for name, limit in shared.limits.items():
            if use := uses.get(name):
                found.append(installed + int(EXACT.divide_int(exact(limit), exact(use))))
        for name, formula in component.formulas.items():
            if name in shared.limits and not (formula.has_r and component.reliability_range):
                most = min([*found, MAX_HELD + 1])
                last = formula.most_within(shared.limits[name], most, component.reliability)
                if last <= MAX_HELD:
                    found.append(installed + last)
        by_formula = minimised in component.formulas and not component.reliability_range
        is_priced = is_priced or by_formula or bool(uses.get(minimised))
    if not found and not is_priced:
        why = "is held to no count by a limit" if component.formulas else "uses no limited resource"
        raise InputError(
            f"component {quoted(component.name)} {why} and there is no "
            "cap, so more is always better. Set max_components, a stock or a limit."
        )
    return min(found, default=UNBOUNDED)


def _worth_having(
    twins: Sequence[Subsystem], kind: int, most: int, rule: Rule, shared: SharedRules
) -> int:
    """A count of one type past which more units would use more, and gain next to nothing."""
    enough, components = rule.least, [twin.components[kind] for twin in twins]
    for twin, component in zip(twins, components, strict=True):
        # The walk never makes needless options of plain units, unless they pass every limit.
        is_walked = shared.negligible is None and twin.scheme.plain and most <= MAX_HELD
        if component.reliability_range or is_walked:
            return most
        # Units that are not listed have one bound for all types together.
        priced = [component] if rule.listed else twin.components
        needed = twin.scheme.enough(kind, _negligible(twin, priced, shared), most)
        enough = max(enough, needed, component.installed)
    if enough >= most or not any(component.formulas for component in components):
        return min(most, enough)
    # More units may use less, so it must be a count from which no formula falls again.
    counts = range(enough, min(most, MAX_HELD) + 1)
    each = (
        f.below_all_later(range(enough - c.installed, counts.stop - c.installed), c.reliability)
        for c in components
        for f in c.formulas.values()
    )
    cheapest = reduce(operator.and_, each)
    return counts[cheapest.argmax()] if cheapest.any() else most


def _negligible(subsystem: Subsystem, types: Sequence[Component], shared: SharedRules) -> float:
    """A gain in reliability that is worth no further unit of any of these types."""
    if not shared.cost_of_failure:
        return shared.negligible or NEGLIGIBLE
    uses = (unit_uses(subsystem, component, shared.counts_units) for component in types)
    price = min(use.get(shared.minimize or "", 0) for use in uses)
    return max(NEGLIGIBLE, min(shared.negligible or 0, price / shared.cost_of_failure / 2))


def _check_demand(subsystem: Subsystem, rule: Rule) -> None:
    room, mixing, delivered = rule.cap or MAX_HELD, rule.mixing, []
    capacities = [component.capacity or 0 for component in subsystem.components]
    for capacity, most in sorted(zip(capacities, rule.each, strict=True), key=lambda c: -c[0]):
        count = room if most is None else min(room, most)
        delivered.append(count * exact(capacity))
        room -= count * mixing
    setup = subsystem.scheme.setup
    demand, when = setup.demand_at(setup.load), " at the lowest load" * (setup.load != 1)
    if (best := sum(delivered) if mixing else max(delivered)) < demand:
        raise InputError(
            f"its demand is {written(plain(demand))}{when}, but within max_components and the "
            f"stock it delivers {best:f} at most. Raise them, or check the capacities' unit."
        )


def _check_formulas(
    subsystem: Subsystem, each: Sequence[int | None], least: int, most: int
) -> None:
    for component, bound in zip(subsystem.components, each, strict=True):
        last = (most if bound is None else min(most, bound)) - component.installed
        counts = range(max(1, least - component.installed), last + 1)
        ends = component.reliability_range or (component.reliability, component.reliability)
        for name, formula in component.formulas.items():
            with located("component", component.name), located(f"formulas.{name}"):
                formula.check(counts, *ends)
