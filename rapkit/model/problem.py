"""A redundancy allocation problem, checked when it is made."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.model import numbers, structure
from rapkit.model.diagram import Diagram, narrow_diagram
from rapkit.model.numbers import Amounts, Numeric
from rapkit.model.parts import (
    Cap,
    Component,
    Subsystem,
    assign,
    checked_cap,
    checked_members,
    checked_mixing,
)

MAX_SUBSYSTEMS = 100_000
MAX_TYPES = 1_000
MAX_RESOURCES = 100
MAX_HELD = 1_000_000
MAX_OPTIONS = 10**18
SMALL_CAP = 16  # too small to be worth tightening


class Rule(NamedTuple):
    """What one subsystem may hold, after defaults. `most` also reflects stock and limits."""

    least: int
    most: int
    required: int
    mixing: bool
    cap: int | None
    ample: bool  # `most` is only a count past which more gains next to nothing
    stocked: bool  # some type has a stock limit


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Subsystems, limits and a structure; the most reliable design is sought.

    With `target` and `minimize`, the design sought is the one that reaches the target
    reliability with the least of that resource. The subsystems are in series unless `paths`
    (minimal path sets) or `edges` (a block diagram from "source" to "sink") say otherwise.
    """

    subsystems: tuple[Subsystem, ...]
    limits: Mapping[str, float]
    name: str
    max_components: int | None
    min_components: int
    mixing: bool
    mission_time: float | None
    paths: tuple[tuple[str, ...], ...] | None
    edges: tuple[tuple[str, str], ...] | None
    target: float | None
    minimize: str | None
    resources: tuple[str, ...] = field(init=False)
    rules: tuple[Rule, ...] = field(init=False)
    diagram: Diagram | None = field(init=False, compare=False)

    def __init__(
        self,
        subsystems: Iterable[Subsystem],
        limits: Mapping[str, Numeric] | None = None,
        *,
        name: str = "",
        max_components: Cap = 8,
        min_components: int = 1,
        mixing: bool = True,
        mission_time: Numeric | None = None,
        paths: Sequence[Sequence[str]] | None = None,
        edges: Sequence[Sequence[str]] | None = None,
        target: Numeric | None = None,
        minimize: str | None = None,
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"name is {quoted(name)}. Give some text.")
        cap = "none" if max_components is None else checked_cap(max_components)
        time = None if mission_time is None else numbers.positive(mission_time, "mission_time")
        assign(
            self,
            subsystems=tuple(_over(s, time) for s in checked_members(subsystems, Subsystem)),
            limits=Amounts.checked({} if limits is None else limits, "limits"),
            name=name,
            max_components=None if cap == "none" else cap,
            min_components=numbers.whole(min_components, "min_components"),
            mixing=checked_mixing(mixing),
            mission_time=time,
        )
        self._set_resources()
        self._set_objective(target, minimize)
        self._set_structure(paths, edges)
        assign(self, rules=tuple(self._rule_for(subsystem) for subsystem in self.subsystems))

    @property
    def is_series(self) -> bool:
        return self.diagram is None

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some of the constructor's arguments changed."""
        given = {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}
        if "paths" in changes or "edges" in changes:
            given["paths"] = given["edges"] = None
        elif self.edges:
            given["paths"] = None
        return Problem(**given | changes)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.subsystems)} subsystems, limits {self.limits}>"

    def _set_resources(self) -> None:
        used = dict.fromkeys(r for s in self.subsystems for c in s.components for r in c.uses)
        for name in self.limits:
            if name not in used:
                raise unknown("limit", name, used)
        for count, most, what in (
            (len(self.subsystems), MAX_SUBSYSTEMS, "subsystems"),
            (max(len(s.components) for s in self.subsystems), MAX_TYPES, "types in a subsystem"),
            (len(used), MAX_RESOURCES, "resources"),
        ):
            if count > most:
                raise InputError(f"there are {count:,} {what}. Keep to {most:,} or fewer.")
        assign(self, resources=tuple(used))

    def _set_objective(self, target: Numeric | None, minimize: str | None) -> None:
        if target is None and minimize is not None:
            raise InputError("minimize needs a reliability to reach. Add a target (--target R).")
        if target is not None and minimize is None:
            raise InputError(
                "a target needs a resource to minimize (--minimize NAME). "
                f"Choose from: {', '.join(self.resources)}."
            )
        if minimize is not None and minimize not in self.resources:
            raise unknown("resource to minimize", str(minimize), self.resources)
        checked = None if target is None else numbers.probability(target, "target")
        assign(self, target=checked, minimize=minimize)

    def _set_structure(self, paths: object, edges: object) -> None:
        assign(self, paths=None, edges=None, diagram=None)
        if paths is None and edges is None:
            return
        if paths is not None and edges is not None:
            raise InputError("both paths and edges are given. Keep one.")
        names = [subsystem.name for subsystem in self.subsystems]
        if edges is not None:
            with located("edges"):
                arrows = structure.checked_edges(edges, names)
                routes = structure.minimal_paths(structure.routes(arrows), names)
            assign(self, edges=arrows)
        else:
            with located("paths"):
                routes = structure.minimal_paths(paths, names)
        assign(self, paths=tuple(tuple(names[i] for i in route) for route in routes))
        if len(routes) > 1:
            assign(self, diagram=narrow_diagram(routes, len(names)))

    def _rule_for(self, subsystem: Subsystem) -> Rule:
        own = subsystem.max_components
        cap = self.max_components if own is None else None if own == "none" else own
        least = max(subsystem.required, subsystem.min_components or self.min_components)
        mixing = self.mixing if subsystem.mixing is None else subsystem.mixing
        with located(f"subsystem {quoted(subsystem.name)}"):
            if cap is not None and cap < least:
                raise InputError(
                    f"it needs {least} components but max_components is {cap}. Raise the cap."
                )
            stocks = [least if c.stock is None else c.stock for c in subsystem.components]
            if (sum(stocks) if mixing else max(stocks)) < least:
                raise InputError(f"it needs {least} components but fewer are in stock. Add stock.")
            possible = most = max(least, self._most_held(subsystem, cap))
            if possible > SMALL_CAP:
                most = max(least, min(possible, self._ample(subsystem)))
            if most > MAX_HELD or (mixing and _too_many_options(subsystem, most)):
                raise InputError(
                    f"{len(subsystem.components)} types and room for {most:,} components are "
                    f"past the limits of {MAX_OPTIONS:.0e} options and {MAX_HELD:,} components "
                    "a subsystem. Lower max_components or drop some types."
                )
        stocked = any(component.stock is not None for component in subsystem.components)
        return Rule(least, most, subsystem.required, mixing, cap, most < possible, stocked)

    def _most_held(self, subsystem: Subsystem, cap: int | None) -> int:
        """A count that no design within the limits and the stock exceeds."""
        if cap is not None and cap <= SMALL_CAP:
            return cap
        components = subsystem.components
        bounds = [sum(self._most_of(component, cap) for component in components)]
        for resource, limit in self.limits.items():
            if smallest := min(numbers.exact(c.uses.get(resource, 0)) for c in components):
                bounds.append(int(numbers.EXACT.divide_int(numbers.exact(limit), smallest)))
        return min(bounds if cap is None else [*bounds, cap])

    def _most_of(self, component: Component, cap: int | None) -> int:
        bounds = [bound for bound in (cap, component.stock) if bound is not None]
        for resource, limit in self.limits.items():
            if use := component.uses.get(resource):
                bounds.append(
                    int(numbers.EXACT.divide_int(numbers.exact(limit), numbers.exact(use)))
                )
        if not bounds and not component.uses.get(self.minimize or ""):
            raise InputError(
                f"component {quoted(component.name)} uses no limited resource and there is no "
                "cap, so more is always better. Set max_components, a stock or a limit."
            )
        return min(bounds, default=MAX_OPTIONS)

    def _ample(self, subsystem: Subsystem) -> int:
        """With a target: a count at which the subsystem's failures are lost in the rounding.

        More would only cost more. It is `required` groups, each all but sure of one that works.
        """
        if self.target is None:
            return MAX_OPTIONS
        weakest = min((c.reliability for c in subsystem.components if c.reliability), default=1)
        if not self.target or weakest >= 1 - 1e-15:
            return 20 * subsystem.required * bool(self.target)
        allowed = max(float(numbers.EXACT.subtract(1, numbers.exact(self.target))), 1e-30)
        share = 1e-14 * allowed / len(self.subsystems) / subsystem.required
        return subsystem.required * math.ceil(math.log(share) / math.log1p(-weakest))


def _over(subsystem: Subsystem, mission_time: float | None) -> Subsystem:
    if all(c.failure_rate is None and c.mtbf is None for c in subsystem.components):
        return subsystem
    with located(f"subsystem {quoted(subsystem.name)}"):
        components = tuple(c.over(mission_time) for c in subsystem.components)
    return dataclasses.replace(subsystem, components=components)


def _too_many_options(subsystem: Subsystem, most: int) -> bool:
    by_stock = math.prod(1 + (most if c.stock is None else c.stock) for c in subsystem.components)
    types = len(subsystem.components)
    return by_stock > MAX_OPTIONS and math.comb(types + most, types) > MAX_OPTIONS
