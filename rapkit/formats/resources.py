"""Resource names: matching what a user types to what a file says, and catching slips."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from rapkit.errors import InputError, nearest, quoted, unknown, warn
from rapkit.formats.documents.schema import Draft
from rapkit.formats.sheets import quantities
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.titles import (
    USUAL_RESOURCES,
    bare_name,
    parse_title,
    resource_meant,
    squeezed,
    title_key,
)
from rapkit.model.numbers import MAX_EXPONENT, amount, exact, without_noise
from rapkit.model.problem import MAX_RESOURCES
from rapkit.model.rules import ALL_UNITS
from rapkit.model.subsystem import Subsystem
from rapkit.model.units import scaled


def match_resource(name: object, resources: Iterable[str], what: str = "limit") -> str:
    """The resource that a user means by `name`."""
    known, typed = list(resources), str(name)
    if typed in known:
        return typed
    if squeezed(typed) == ALL_UNITS and ALL_UNITS not in map(squeezed, known):
        return ALL_UNITS
    # From the strictest comparison to the loosest, each with whether it deserves a warning.
    comparisons: list[tuple[Callable[[str], bool], bool]] = [
        (lambda resource: squeezed(resource) == squeezed(typed), False),
        (lambda resource: title_key(resource) == title_key(typed), False),
        (lambda resource: resource_meant(resource) == resource_meant(typed), True),
        (lambda resource: _is_kind_of(resource, typed), True),
        (lambda resource: _is_total_of(resource, typed), True),
    ]
    for is_match, is_loose in comparisons:
        matches = list(filter(is_match, known))
        if len(matches) == 1:
            if is_loose:
                warn(f"the {what} {quoted(typed)} is taken to mean {quoted(matches[0])}.")
            return matches[0]
        if matches:
            raise InputError(
                f"the {what} {quoted(typed)} could mean {quoted(matches[0])} or "
                f"{quoted(matches[1])}. Give the full name."
            )
    raise unknown(what, typed, known)


def _is_kind_of(resource: str, typed: str) -> bool:
    """Whether a resource is a kind of the one typed, as "purchase price" is of "cost"."""
    parsed = parse_title(resource)
    if resource_meant(typed) in USUAL_RESOURCES:
        return resource_meant(typed) in parsed.meanings or (
            resource_meant(typed) == "cost" and bool(quantities.money(parsed.unit))
        )
    return f" {bare_name(typed)} " in f" {resource.replace('_', ' ')} "


def _is_total_of(resource: str, typed: str) -> bool:
    """Whether what is typed is the sum of a resource, as "total mass" is of "unit mass"."""
    meanings = parse_title(typed).meanings
    return bool(meanings & {"total", "extended"}) and resource_meant(resource) in meanings


def in_unit_of(log: ReadingLog, resource: str, name: str, number: object, unit: str) -> object:
    """A limit in its resource's unit. The limit's own unit may follow its number or its `name`."""
    column = next((column for column in log.reading.columns if column.resource == resource), None)
    if column and (conversion := log.conversion(column)).unit:
        unit = unit or " ".join(u for u in parse_title(name).units if u not in column.units)
        if conversion.has_mixed_units and not unit:
            raise InputError(
                f"column {column.label} has several units, so the limit needs one, as in "
                f'--limit "{name}={number} {conversion.unit}".'
            )
        return scaled(amount(number, "the limit"), quantities.factor(unit, conversion.unit), name)
    if not unit:
        return number
    if (not quantities.money(unit) and not quantities.scale_of(unit)) or unit == "m":
        raise InputError(
            f"'{number} {unit}' has a unit, but the file gives {quoted(name)} none. "
            "Give the number alone, in the file's unit."
        )
    return scaled(amount(number, "the limit"), quantities.factor(unit, ""), name)


def resources_of(subsystems: Iterable[Subsystem]) -> Counter[str]:
    """How many components name each resource."""
    return Counter(name for s in subsystems for c in s.components for name in c.resources)


def review_amounts(draft: Draft, place: str) -> None:
    """Point out what a document probably did not mean: gaps, slips and binary noise."""
    limits = draft["limits"] if isinstance(draft.get("limits"), Mapping) else {}
    parts = [(s, c) for s in draft["subsystems"] for c in s.components]
    named = resources_of(draft["subsystems"])
    if len(named) > MAX_RESOURCES:
        return  # the model refuses this
    # The resources that some components lack, from the commonest to the rarest.
    patchy = [resource for resource, times in named.most_common() if times < len(parts)]
    for position, resource in enumerate(patchy):
        suspects = patchy if resource in limits else patchy[position + 1 :]
        slips = {name for name in suspects if name not in limits and _is_slip(name, resource)}
        for subsystem, component in parts if slips else ():
            if resource not in component.resources and (
                found := slips.intersection(component.resources)
            ):
                raise InputError(
                    f"{_where(subsystem, component.name)}: unknown resource {quoted(min(found))}. "
                    f"Did you mean {quoted(resource)}? If not, give that too, as 0."
                )
    for resource in patchy:
        subsystem, component = next((s, c) for s, c in parts if resource not in c.resources)
        warn(
            f"{place}: {_where(subsystem, component.name)} has no {quoted(resource)}, which counts "
            f"as 0 ({len(parts) - named[resource]:,} of {len(parts):,} components have none)."
        )
    uses = dict.fromkeys(use for _, c in parts for use in c.uses.values() if type(use) is not int)
    _warn_of_noise([*map(exact, uses), *limits.values()], place)


def _warn_of_noise(amounts: Iterable[object], place: str) -> None:
    for use in amounts:
        if isinstance(use, Decimal) and abs(use.adjusted()) <= MAX_EXPONENT:
            meant = without_noise(use)
            if meant is not use and meant != use:
                warn(
                    f"{place}: {use} looks like binary rounding of {meant:f}. It is taken "
                    "exactly as written, so correct it if a limit is to be met exactly."
                )
                return


def _where(subsystem: Subsystem, component: str) -> str:
    return f"subsystem {quoted(subsystem.name)}: component {quoted(component)}"


def _is_slip(name: str, resource: str) -> bool:
    """Whether a name looks like a mistyped resource. "r1" for "r2" does not."""
    if re.findall(r"\d+", name) != re.findall(r"\d+", resource):
        return False
    return sorted(name) == sorted(resource) or nearest(name, [resource], cutoff=0.75) is not None
