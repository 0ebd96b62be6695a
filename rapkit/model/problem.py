"""A redundancy allocation problem, checked when it is made."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Context
from typing import Any

from rapkit.errors import InputError, about, located, unknown
from rapkit.model.cases import Cases, cases_of, check_conditions, check_strategies
from rapkit.model.columns import Columns
from rapkit.model.deriving import derive_resources, derive_rules, restricted
from rapkit.model.doubts import Doubt
from rapkit.model.frozen import assign, changed
from rapkit.model.numbers import Amounts, Numeric, exact, plain
from rapkit.model.parts import keys
from rapkit.model.parts.checks import Cap, checked_members
from rapkit.model.parts.component import Component
from rapkit.model.parts.condition import Condition, checked_conditions
from rapkit.model.rules import DEFAULT_CAP, Restriction, Rule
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
UNPRICED = dict.fromkeys(("failure_cost", "downtime_cost", "horizon"))  # for `replace`


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Subsystems, limits and a structure; the most reliable design is sought.

    With `target` and `minimize`, the design sought is the one that reaches the target
    reliability with the least of that resource. The subsystems are in series unless `paths`
    (minimal path sets), `edges` (a block diagram from "source" to "sink") or `blocks` (nested
    groups) say otherwise. `redundancy`, `switch` and `switch_mission` are the subsystems' defaults.
    Unless `max_components` is given, a subsystem may hold 8 units more than it has installed.

    With `failure_cost` and `minimize`, the design sought has the least total of that resource and
    the expected loss. For availability, `downtime_cost` and `horizon` can give that cost.
    `conditions` are `Condition`s, or mappings with their keys. All subsystems meet the same one.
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
    failure_cost: float | None = None
    downtime_cost: float | None = None
    horizon: float | None = None
    conditions: tuple[Condition, ...] = ()
    cost_of_failure: float | None = field(init=False)  # whichever keys give it
    cases: Cases = field(init=False, compare=False)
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
    units: Mapping[str, str] = field(init=False, compare=False)  # of resources, as a table has them
    restrictions: Mapping[int, Restriction] = field(init=False, compare=False)  # see `deriving`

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
        failure_cost: Numeric | None = None,
        downtime_cost: Numeric | None = None,
        horizon: Numeric | None = None,
        conditions: Iterable[Condition | Mapping[str, Any]] | None = None,
    ) -> None:
        max_components = "none" if max_components is None else max_components
        stated = keys.checked(keys.PROBLEM, locals())
        if stated["max_components"] == "none":
            stated["max_components"] = None
        elif isinstance(max_components, type(DEFAULT_CAP)):
            stated["max_components"] = DEFAULT_CAP  # checking it made it a plain, stated 8
        given = checked_members(subsystems, Subsystem)
        assign(
            self,
            limits=Amounts(),
            units={},
            minimize=minimize,
            _stated_measure=stated.get("measure"),
        )
        assign(
            self, **stated, conditions=() if conditions is None else checked_conditions(conditions)
        )
        check_conditions(self.conditions, given)
        _check_fixed_reliabilities(self, given)
        if measure is None:
            assign(self, measure=_implied_measure(self.mission_time, given))
        assign(self, subsystems=tuple(self.placed(s, s.components) for s in given))
        derive_resources(self)
        self._check_size()
        assign(self, cost_of_failure=self._cost_of_failure())
        self._check_objective()
        assign(self, structure=structure_of([s.name for s in given], paths, edges, blocks))
        assign(self, twins=twins_of(given))
        chooses = _chooses_reliabilities(given)
        numerical = chooses or any(subsystem.scheme.numerical for subsystem in self.subsystems)
        tolerance = NUMERICAL_TOLERANCE if numerical else TOLERANCE
        assign(self, chooses_reliabilities=chooses, tolerance=tolerance, restrictions={})
        derive_rules(self)
        assign(self, cases=cases_of(self.conditions, self.subsystems))
        if self.is_coupled:
            check_strategies(self.cases, self.subsystems, self.rules)

    @property
    def objective(self) -> str | None:
        """With `minimize`, the name of what is minimised, such as "cost" or "total cost"."""
        return self.minimize if self.cost_of_failure is None else f"total {self.minimize}"

    @property
    def is_coupled(self) -> bool:
        """Whether several subsystems can tell the conditions apart, and so fail together."""
        return len(self.cases.own) > 1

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
        copy = changed(Problem(**given | changes), doubts=self.doubts, units=self.units)
        return restricted(copy, self.restrictions) if self.restrictions else copy

    def placed(self, subsystem: Subsystem, components: Iterable[Component]) -> Subsystem:
        """A subsystem with these components, their figures and its scheme worked out."""
        with located("subsystem", subsystem.name):
            types = tuple([c.over(self.mission_time, self.measure) for c in components])
            # Both hold only the keys that were given, so the subsystem's replace the problem's.
            given = {**vars(self), **vars(subsystem), "components": types}
            known = {name: given[name] for name in Setup._fields if name in given}
            strategies = given.get("redundancy", ("active",))
            setups = [Setup(**known, strategy=strategy) for strategy in strategies]
            return changed(subsystem, components=types, scheme=scheme_for(setups, self.conditions))

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.subsystems)} subsystems, limits {self.limits}>"

    def _check_size(self) -> None:
        for count, most, what in (
            (len(self.subsystems), MAX_SUBSYSTEMS, "subsystems"),
            (max(len(s.components) for s in self.subsystems), MAX_TYPES, "types in a subsystem"),
            (len(self.resources) - self.counts_units, MAX_RESOURCES, "resources"),
        ):
            if count > most:
                raise InputError(f"there are {count:,} {what}. Keep to {most:,} or fewer.")

    def _cost_of_failure(self) -> float | None:
        if self.downtime_cost is None:
            if self.horizon is not None:
                raise InputError("horizon has no effect without downtime_cost. Add it, or drop it.")
            return self.failure_cost
        if self.failure_cost is not None:
            raise InputError("both failure_cost and downtime_cost are given. Keep one.")
        if self.horizon is None:
            raise InputError(
                "downtime_cost needs a horizon, the time over which it is counted. Add one, such "
                'as horizon = "10 years" (--horizon 10y).'
            )
        if self.measure != "availability":
            raise InputError(
                "downtime_cost is for availability, but the measure is reliability. Give "
                'failure_cost, or set measure = "availability".'
            )
        # A rate for a year has no last digit as a rate for an hour, so the product is rounded.
        return plain(Context(prec=40).multiply(exact(self.downtime_cost), exact(self.horizon)))

    def _check_objective(self) -> None:
        target, minimize = self.target, self.minimize
        has_aim = target is not None or self.cost_of_failure is not None
        if minimize is not None and not has_aim:
            raise InputError(
                "minimize needs a reliability to reach. Add a target (--target R), or say what a "
                "failure costs (--failure-cost X)."
            )
        if minimize is None and has_aim:
            raise InputError(
                f"{'a cost of failure' if target is None else 'a target'} needs a resource to "
                "minimize (--minimize NAME). "
                f"Choose from: {', '.join(self.resources)}."
            )
        if minimize is not None and minimize not in self.resources:
            raise unknown("resource to minimize", str(minimize), self.resources)


def _chooses_reliabilities(subsystems: Sequence[Subsystem]) -> bool:
    return any(c.reliability_range for s in subsystems for c in s.components)


def _check_fixed_reliabilities(problem: Problem, subsystems: Sequence[Subsystem]) -> None:
    """Refuse the keys that have no meaning where the solver chooses reliabilities."""
    if not _chooses_reliabilities(subsystems):
        return
    fault = (
        "cannot be combined with reliabilities that the solver chooses. Give every type one "
        "reliability, or drop it."
    )
    for key in ("conditions", "failure_cost", "downtime_cost"):
        if getattr(problem, key) not in (None, ()):
            raise InputError(f"{key} {fault}")
    for s in subsystems:
        if s.installed or s.same_as is not None:
            key = "installed" if s.installed else "same_as"
            raise about("subsystem", s.name, f"has {key}, which {fault}")


def _implied_measure(mission_time: float | None, subsystems: Sequence[Subsystem]) -> str:
    types = (component for subsystem in subsystems for component in subsystem.components)
    repaired = mission_time is None and any(c.mttr or c.availability is not None for c in types)
    return "availability" if repaired else "reliability"
