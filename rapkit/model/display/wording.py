"""Figures and designs in words, the same wherever they are shown."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rapkit.model.doubts import Doubt
from rapkit.model.numbers import written
from rapkit.model.parts import keys
from rapkit.model.parts.component import Component
from rapkit.model.subsystem import Subsystem
from rapkit.model.units import HOURS_A_YEAR

if TYPE_CHECKING:  # `rapkit --help` loads this file, and would start a sixth slower
    from rapkit.model.problem import Problem

MOST_NAMED = 6  # in a sentence
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return _CONTROLS.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def as_read(doubts: object) -> str:
    """The words that follow a proven verdict if there are doubts, since the proof rests on them."""
    return " as read" if doubts else ""


def doubt_lines(doubts: Sequence[Doubt] | None) -> list[str]:
    """A heading, and then a line for each doubt. There are no lines without doubts."""
    if not doubts:
        return []
    heading = f"{counted(len(doubts), 'doubt')} about how the table was read:"
    return [heading, *(f"{d.place}: {d.done.rstrip('.')}. Settle it with {d.flag}" for d in doubts)]


def type_name(component: Component) -> str:
    return f"type {component.name}" if component.name.isdigit() else component.name


def holding(subsystem: Subsystem, row: Sequence[int], chosen: Sequence[float] | None = None) -> str:
    """Such as "2 x standard + 1 x premium", with every digit of a `chosen` reliability."""
    parts = [
        f"{count} x {type_name(component)}"
        + (f" at {written(chosen[kind])}" if chosen and component.reliability_range else "")
        for kind, (component, count) in enumerate(zip(subsystem.components, row, strict=True))
        if count
    ]
    return " + ".join(parts) or "nothing"


def rule_in_words(subsystem: Subsystem) -> str:
    """How a problem's subsystem works, and which of its keys have no effect on that."""
    unused = unused_keys(subsystem)
    return subsystem.scheme.words() + f"; {', '.join(unused)} not used" * bool(unused)


def unused_keys(subsystem: Subsystem) -> list[str]:
    """The keys that a problem's subsystem was given, but that belong to another scheme."""
    # A subsystem's key has no effect if it is 1, a perfect switch, and a component's if it is 0.
    given = [
        name
        for name, key in keys.SUBSYSTEM.items()
        if key.counts_only and getattr(subsystem, name) not in (None, 1)
    ]
    given += [
        name
        for name, key in keys.COMPONENT.items()
        if key.counts_only and any(getattr(c, name) for c in subsystem.components)
    ]
    used = set(subsystem.scheme.keys())
    return [name for name in given if name not in used]


def arrangement(subsystem: Subsystem, row: Sequence[int]) -> str:
    """Such as "cold standby, 2 running" or "2 must work". Nothing for units in plain parallel."""
    if (strategy := subsystem.scheme.strategy(row)) != "active":
        return f"{strategy} standby, {subsystem.scheme.running(row)} running"
    return subsystem.scheme.needs() if subsystem.required > 1 or subsystem.demand else ""


def held_text(
    subsystem: Subsystem, row: Sequence[int], how: str, chosen: Sequence[float] | None = None
) -> str:
    """What a subsystem holds, and in brackets `how` it works and whose twin it is."""
    remarks = "; ".join(filter(None, (how, twin_text(subsystem))))
    return holding(subsystem, row, chosen) + f" ({remarks})" * bool(remarks)


def twin_text(subsystem: Subsystem) -> str:
    return "" if subsystem.same_as is None else f"same as {subsystem.same_as}"


def with_unit(problem: "Problem", resource: str, title: str | None = None) -> str:
    """A resource's name, or another `title`, with the unit that the user's table gave it."""
    unit = problem.units.get(resource, "")
    return (title or resource) + f" ({unit})" * bool(unit and f"({unit.lower()})" not in resource)


def use_text(problem: "Problem", resource: str, used: float) -> str:
    """Such as "120 of 130", or "120" where the resource has no limit."""
    limit = problem.limits.get(resource)
    return written(used) if limit is None else f"{written(used)} of {written(limit)}"


def usage_text(problem: "Problem", usage: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {use_text(problem, name, used)}" for name, used in usage.items())


def reliability_text(reliability: float, unreliability: float | None = None) -> str:
    """Twelve decimals, or another form where those would round to 1 or to 0."""
    if unreliability is not None and 0 < unreliability < 1e-11:
        return f"1 - {unreliability:.4g}"
    return f"{reliability:.6g}" if 0 < reliability < 1e-6 else f"{reliability:.12f}"


def tolerance_text(problem: "Problem", tolerance: float) -> str:
    """What "optimal" allows, such as "one part in 10^7 of the unreliability"."""
    power = -math.log10(tolerance)
    share = f"one part in 10^{power:.0f}" if power == round(power) else f"{tolerance:g}"
    is_amount = problem.chooses_reliabilities or problem.cost_of_failure
    of = (is_amount and problem.objective) or f"un{problem.measure}"
    return f"{share} of the {of}"


def downtime(unavailability: float) -> str:
    """The time down in a year."""
    hours = unavailability * HOURS_A_YEAR
    for unit, size, least in (("days", 24, 72), ("hours", 1, 2), ("minutes", 1 / 60, 1 / 30)):
        if hours >= least:
            return f"{hours / size:.3g} {unit}"
    return f"{hours * 3600:.3g} seconds"


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    if seconds < 0.9995:
        return f"{seconds * 1e3:.{2 if seconds < 0.01 else 3}g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"


def gap_text(gap: float | None) -> str:
    return "-" if gap is None else "0" if gap == 0 else f"{gap:.1e}"


def some(names: Sequence[str], between: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = len(names) - MOST_NAMED
    return between.join(names[:MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
