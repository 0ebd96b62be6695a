"""Figures and designs in words, the same wherever they are shown."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rapkit.model.numbers import written
from rapkit.model.parts import keys
from rapkit.model.subsystem import Subsystem

if TYPE_CHECKING:  # `rapkit --help` loads this file, and would start a sixth slower
    from rapkit.model.problem import Problem

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return _CONTROLS.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def holding(subsystem: Subsystem, row: Sequence[int], chosen: Sequence[float] | None = None) -> str:
    """Such as "2 x standard + 1 x premium", with every digit of a `chosen` reliability."""
    parts = [
        f"{count} x {'type ' if component.name.isdigit() else ''}{component.name}"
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


def use_text(problem: "Problem", resource: str, used: float) -> str:
    """Such as "120 of 130", or "120" where the resource has no limit."""
    limit = problem.limits.get(resource)
    return written(used) if limit is None else f"{written(used)} of {written(limit)}"


def reliability_text(reliability: float, unreliability: float | None = None) -> str:
    """Twelve decimals, or another form where those would round to 1 or to 0."""
    if unreliability is not None and 0 < unreliability < 1e-11:
        return f"1 - {unreliability:.4g}"
    return f"{reliability:.6g}" if 0 < reliability < 1e-6 else f"{reliability:.12f}"


def tolerance_text(problem: "Problem", tolerance: float) -> str:
    """What "optimal" allows, such as "one part in 10^7 of the unreliability"."""
    power = -math.log10(tolerance)
    share = f"one part in 10^{power:.0f}" if power == round(power) else f"{tolerance:g}"
    of = (problem.chooses_reliabilities and problem.minimize) or f"un{problem.measure}"
    return f"{share} of the {of}"


def duration(seconds: float | None) -> str:
    if seconds is None or not math.isfinite(seconds):
        return "-"
    if seconds < 0.9995:
        return f"{seconds * 1e3:.{2 if seconds < 0.01 else 3}g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"


def gap_text(gap: float | None) -> str:
    return "-" if gap is None else "0" if gap == 0 else f"{gap:.1e}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
