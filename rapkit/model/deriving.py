"""What follows from a problem's keys: its resources, its rules and their flat arrays.

A question that solves many variants of one problem derives only these again. The variants share
their subsystems, so nothing is checked twice, and what is known of their options stays true.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rapkit.errors import unknown
from rapkit.model.cases import cases_of
from rapkit.model.columns import columns_of, with_rules
from rapkit.model.frozen import assign, changed
from rapkit.model.rules import ALL_UNITS, Restriction, SharedRules, negligible_for, rules_of
from rapkit.model.subsystem import Subsystem

if TYPE_CHECKING:  # it derives its own fields here
    from rapkit.model.problem import Problem


def derive_resources(problem: "Problem") -> None:
    types = (component for s in problem.subsystems for component in s.components)
    used = dict.fromkeys(name for component in types for name in component.resources)
    counted = ALL_UNITS not in used and ALL_UNITS in (*problem.limits, problem.minimize)
    for name in problem.limits:
        if name not in used and name != ALL_UNITS:
            raise unknown("limit", name, {**used, ALL_UNITS: None})
    assign(problem, resources=(*used, *[ALL_UNITS] * counted), counts_units=counted)


def derive_rules(problem: "Problem") -> None:
    subsystems = problem.subsystems
    rules = rules_of(subsystems, problem.twins, _shared_rules(problem), problem.restrictions)
    columns = columns_of(subsystems, rules, problem.resources, problem.counts_units)
    assign(problem, rules=tuple(rules), columns=columns)


def _shared_rules(problem: "Problem") -> SharedRules:
    size = len(problem.subsystems)
    return SharedRules(
        problem.max_components,
        problem.min_components,
        problem.mixing,
        problem.limits,
        problem.minimize,
        problem.counts_units,
        negligible_for(problem.target or 0, size) if problem.minimize else None,
        problem.cost_of_failure,
    )


def with_aims(problem: "Problem", **aims: Any) -> "Problem":
    """A variant with other `limits`, `target`, `minimize` or `cost_of_failure`, all unchecked."""
    variant = changed(problem, **aims)
    derive_resources(variant)
    derive_rules(variant)
    return variant


def twins_with(problem: "Problem", i: int) -> tuple[int, ...]:
    """Subsystem i and any twins, with the one that they follow first."""
    return next((twins for twins in problem.twins if i in twins), (i,))


def restricted(problem: "Problem", restrictions: Mapping[int, Restriction]) -> "Problem":
    """A variant in which some subsystems, and their twins, may hold less than their rules allow.

    Raises an InputError if that leaves one nothing to hold.
    """
    rules, shared, merged = list(problem.rules), _shared_rules(problem), {**problem.restrictions}
    for i, restriction in restrictions.items():
        members = twins_with(problem, i)
        merged |= dict.fromkeys(members, restriction)
        twins = (tuple(range(len(members))),) if members[1:] else ()
        own = rules_of([problem.subsystems[m] for m in members], twins, shared, {0: restriction})
        for member, rule in zip(members, own, strict=True):
            rules[member] = rule
    columns = with_rules(problem.columns, rules)
    return changed(problem, rules=tuple(rules), columns=columns, restrictions=merged)


def with_hazards(problem: "Problem", factors: Sequence[Sequence[float]]) -> "Problem":
    """A variant in which each type's hazard is multiplied, on top of any stress. Uses stay."""
    subsystems = []
    for subsystem, own in zip(problem.subsystems, factors, strict=True):
        pairs = zip(subsystem.components, own, strict=True)
        types = [c.under(factor, problem.mission_time, problem.measure) for c, factor in pairs]
        subsystems.append(changed(subsystem, scheme=problem.placed(subsystem, types).scheme))
    variant = with_subsystems(problem, subsystems)
    derive_rules(variant)
    return variant


def with_subsystems(problem: "Problem", subsystems: Sequence[Subsystem]) -> "Problem":
    """A variant whose subsystems have other odds. Its rules are still the old ones."""
    cases = cases_of(problem.conditions, subsystems)
    return changed(problem, subsystems=tuple(subsystems), cases=cases)
