"""A redundancy allocation problem, checked when it is made."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rapkit.errors import InputError, about, located, unknown
from rapkit.model.columns import Columns, columns_of
from rapkit.model.doubts import Doubt
from rapkit.model.frozen import assign, changed
from rapkit.model.numbers import Amounts, Numeric
from rapkit.model.parts import keys
from rapkit.model.parts.checks import Cap, checked_members
from rapkit.model.parts.component import Component
from rapkit.model.rules import ALL_UNITS, DEFAULT_CAP, Rule, SharedRules, negligible_for, rules_of
from rapkit.model.schemes.registry import scheme_for
from rapkit.model.schemes.scheme import Setup
from rapkit.model.structure.diagram import Diagram
from rapkit.model.structure.structure import Structure, structure_of
from rapkit.model.structure.twins import Twins, twins_of
from rapkit.model.subsystem import Subsystem

MAX_SUBSYSTEMS = 100_000
MAX_TYPES = 1_000
MAX_RESOURCES = 100
TOLERANCE = 1e-12  # the relative excess of unreliability that "optimal" allows
NUMERICAL_TOLERANCE = 1e-7  # the same where reliabilities are chosen, or lives are convolved


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Subsystems, limits and a structure; the most reliable design is sought.

    With `target` and `minimize`, the design sought is the one that reaches the target
    reliability with the least of that resource. The subsystems are in series unless `paths`
    (minimal path sets), `edges` (a block diagram from "source" to "sink") or `blocks` (nested
    groups) say otherwise. `redundancy`, `switch` and `switch_mission` are the subsystems' defaults.
    Unless `max_components` is given, a subsystem may hold 8 units more than it has installed.
    """

    subsystems: tuple[Subsystem, ...]
    limits: Mapping[str, float]
    name: str
    max_components: int | None
    min_components: int
    mixing: bool
    mission_time: float | None = None
    target: float | None = None
    minimize: str | None = None
    measure: str = "reliability"
    redundancy: tuple[str, ...] | None = None
    switch: float | None = None
    switch_mission: float | None = None
    resources: tuple[str, ...] = field(init=False)
    counts_units: bool = field(init=False)  # whether "components" is the number of all units
    chooses_reliabilities: bool = field(init=False)
    tolerance: float = field(init=False)
    columns: Columns = field(init=False, compare=False)
    _stated_measure: str | None = field(init=False, compare=False)
    rules: tuple[Rule, ...] = field(init=False)
    structure: Structure = field(init=False)
    twins: Twins = field(init=False, compare=False)  # the sets of subsystems that `same_as` ties
    # What the reader did not understand. None unless the problem was read from a table.
    doubts: tuple[Doubt, ...] | None = field(default=None, init=False, compare=False)

    def __init__(
        self,
        subsystems: Iterable[Subsystem],
        limits: Mapping[str, Numeric] | None = None,
        *,
        name: str = "",
        max_components: Cap = DEFAULT_CAP,
        min_components: int = 1,
        mixing: bool = True,
        mission_time: Numeric | None = None,
        paths: Sequence[Sequence[str]] | None = None,
        edges: Sequence[Sequence[str]] | None = None,
        target: Numeric | None = None,
        minimize: str | None = None,
        blocks: Mapping[str, Any] | None = None,
        measure: str | None = None,
        redundancy: str | Sequence[str] | None = None,
        switch: Numeric | None = None,
        switch_mission: Numeric | None = None,
    ) -> None:
        max_components = "none" if max_components is None else max_components
        stated = keys.checked(keys.PROBLEM, locals())
        if stated["max_components"] == "none":
            stated["max_components"] = None
        elif isinstance(max_components, type(DEFAULT_CAP)):
            stated["max_components"] = DEFAULT_CAP  # checking it made it a plain, stated 8
        given = checked_members(subsystems, Subsystem)
        assign(self, limits=Amounts(), minimize=minimize, _stated_measure=stated.get("measure"))
        assign(self, **stated)
        if measure is None:
            assign(self, measure=_implied_measure(self.mission_time, given))
        assign(self, subsystems=tuple(self.placed(s, s.components) for s in given))
        self._set_resources()
        self._check_objective()
        assign(self, structure=structure_of([s.name for s in given], paths, edges, blocks))
        assign(self, twins=twins_of(given))
        self._set_rules()

    @property
    def is_series(self) -> bool:
        return self.structure.is_series

    @property
    def paths(self) -> tuple[tuple[str, ...], ...] | None:
        return self.structure.paths

    @property
    def edges(self) -> tuple[tuple[str, str], ...] | None:
        return self.structure.edges

    @property
    def blocks(self) -> dict[str, Any] | None:
        return self.structure.blocks

    @property
    def diagram(self) -> Diagram | None:
        return self.structure.diagram

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some of the constructor's arguments changed."""
        given = {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}
        given["measure"] = self._stated_measure
        if changes.keys().isdisjoint(("paths", "edges", "blocks")):
            given |= self.structure.given
        return changed(Problem(**given | changes), doubts=self.doubts)

    def placed(self, subsystem: Subsystem, components: Iterable[Component]) -> Subsystem:
        """A subsystem with these components, their figures and its scheme worked out."""
        with located("subsystem", subsystem.name):
            types = tuple([c.over(self.mission_time, self.measure) for c in components])
            # Both hold only the keys that were given, so the subsystem's replace the problem's.
            given = {**vars(self), **vars(subsystem), "components": types}
            known = {name: given[name] for name in Setup._fields if name in given}
            strategies = given.get("redundancy", ("active",))
            setups = [Setup(**known, strategy=strategy) for strategy in strategies]
            return changed(subsystem, components=types, scheme=scheme_for(setups))

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.subsystems)} subsystems, limits {self.limits}>"

    def _set_resources(self) -> None:
        used = dict.fromkeys(r for s in self.subsystems for c in s.components for r in c.resources)
        counted = ALL_UNITS not in used and (ALL_UNITS in self.limits or self.minimize == ALL_UNITS)
        for name in self.limits:
            if name not in used and name != ALL_UNITS:
                raise unknown("limit", name, {**used, ALL_UNITS: None})
        for count, most, what in (
            (len(self.subsystems), MAX_SUBSYSTEMS, "subsystems"),
            (max(len(s.components) for s in self.subsystems), MAX_TYPES, "types in a subsystem"),
            (len(used), MAX_RESOURCES, "resources"),
        ):
            if count > most:
                raise InputError(f"there are {count:,} {what}. Keep to {most:,} or fewer.")
        assign(self, resources=(*used, *[ALL_UNITS] * counted), counts_units=counted)

    def _check_objective(self) -> None:
        target, minimize = self.target, self.minimize
        if target is None and minimize is not None:
            raise InputError("minimize needs a reliability to reach. Add a target (--target R).")
        if target is not None and minimize is None:
            raise InputError(
                "a target needs a resource to minimize (--minimize NAME). "
                f"Choose from: {', '.join(self.resources)}."
            )
        if minimize is not None and minimize not in self.resources:
            raise unknown("resource to minimize", str(minimize), self.resources)

    def _set_rules(self) -> None:
        defaults = (self.max_components, self.min_components, self.mixing)
        negligible = negligible_for(self.target, len(self.subsystems))
        shared = SharedRules(*defaults, self.limits, self.minimize, self.counts_units, negligible)
        chooses = any(c.reliability_range for s in self.subsystems for c in s.components)
        for s in self.subsystems if chooses else ():
            if s.installed or s.same_as is not None:
                raise about(
                    "subsystem",
                    s.name,
                    f"has {'installed' if s.installed else 'same_as'}, "
                    "which cannot be combined with reliabilities that the solver chooses. "
                    "Give every type one reliability, or drop it.",
                )
        rules = rules_of(self.subsystems, self.twins, shared)
        numerical = chooses or any(subsystem.scheme.numerical for subsystem in self.subsystems)
        assign(
            self,
            rules=tuple(rules),
            columns=columns_of(self.subsystems, rules, self.resources, self.counts_units),
            chooses_reliabilities=chooses,
            tolerance=NUMERICAL_TOLERANCE if numerical else TOLERANCE,
        )


def _implied_measure(mission_time: float | None, subsystems: Sequence[Subsystem]) -> str:
    types = (component for subsystem in subsystems for component in subsystem.components)
    repaired = mission_time is None and any(c.mttr or c.availability is not None for c in types)
    return "availability" if repaired else "reliability"
