"""What a comparison is to do, checked before any of it is done."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeVar

from rapkit.campaign.case import Case
from rapkit.campaign.execute.fingerprints import digest
from rapkit.campaign.execute.packing import PackedSolver, pack_solver
from rapkit.campaign.run_tables import RunTable, read_run_table
from rapkit.campaign.store.records import Settings
from rapkit.errors import InputError, located, quoted, warn
from rapkit.instances.loading import expand, load
from rapkit.model import numbers
from rapkit.model.problem import Problem
from rapkit.solvers.registry import Spec
from rapkit.solvers.run import DEFAULT_EVALUATIONS, RunSettings
from rapkit.solvers.specs import TABLE, normal_form, split_label

DEFAULT_SOLVERS = ("brb", "brb-paper", "cpsat", "ga", "sso")
FRONT_SOLVERS = ("nsga2", "random")
MAX_RUNS = 1_000_000
MAX_SECONDS = 1e9
SEEDS = 2**31  # every solver library, and every reader of JSON, takes a seed below this

Named = TypeVar("Named", Case, PackedSolver | RunTable)


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    solvers: Sequence[PackedSolver | RunTable]
    runs: int
    settings: Settings

    def seed(self, case: Case, solver: PackedSolver, run: int) -> int:
        """A run's seed. It does not depend on any path, label, order or machine."""
        first = int(digest(f"{self.settings.seed} {case.fingerprint} {solver.identity}"), 16)
        return (first + run) % SEEDS


def make_plan(problems: Any, solvers: Any, runs: int, settings: Settings) -> Plan:
    """Load the problems, pack the solvers, and check the settings as the user gave them."""
    settings = _checked(settings)
    runs = numbers.whole(runs, "runs", most=MAX_RUNS)
    given = [Case.of(one) for source in _listed(problems, "problem") for one in _loaded(source)]
    cases = _distinct(given, "problem")
    for case in cases if settings.front else ():
        with located(case.name):
            case.traded(settings)
    if solvers is None:
        solvers = FRONT_SOLVERS if settings.front else DEFAULT_SOLVERS
    labelled = solvers.items() if isinstance(solvers, Mapping) else None
    specs = list(labelled) if labelled else [(None, spec) for spec in _listed(solvers, "solver")]
    packed = [_packed(label, spec, cases, settings.front) for label, spec in specs]
    return Plan(cases, _distinct(packed, "solver"), runs, settings)


def _checked(given: Settings) -> Settings:
    if given.resources and not given.front:
        raise InputError("--resource names what a front trades. Add --front, or drop it.")
    run = RunSettings(given.seed, given.evaluations, tolerance=given.tolerance).checked()
    time_limit = None if given.time_limit is None else _seconds(given.time_limit, "time_limit")
    return Settings(
        run.evaluations or (None if time_limit else DEFAULT_EVALUATIONS),
        time_limit,
        run.seed,
        _seconds(given.referee_time, "referee_time"),
        run.tolerance,
        bool(given.front),
        given.resources,
    )


def _packed(label: Any, spec: Spec, cases: Sequence[Case], front: bool) -> PackedSolver | RunTable:
    if label is not None and not (isinstance(label, str) and label.strip()):
        raise InputError(f"a solver has the label {quoted(label)}. Give some text.")
    if isinstance(spec, str):
        typed, spec = split_label(spec)
        label = label or typed
        if spec.startswith(TABLE):
            return read_run_table(spec, label, {case.name: case.problem for case in cases}, front)
    return pack_solver(spec, label)


def _seconds(value: float, what: str) -> float:
    if (seconds := float(numbers.positive(value, what))) > MAX_SECONDS:
        raise InputError(f"{what} is {quoted(value)}. Give at most {MAX_SECONDS:,.0f} seconds.")
    return seconds


def _listed(given: Any, kind: str) -> list[Any]:
    if isinstance(given, Mapping) and given:
        raise InputError(f"the {kind}s are given as a mapping. Give a list of them.")
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise InputError(f"there is no {kind} to compare. Give at least one.")
    return items


def _loaded(source: Any) -> list[Problem]:
    if isinstance(source, Problem):
        return [source]
    return [
        load(one) for one in (expand(source) if isinstance(source, str | PathLike) else [source])
    ]


def _distinct(items: Iterable[Named], kind: str) -> list[Named]:
    """Repeats count once. Different things with one name are numbered, never merged."""
    seen, by_name = set(), dict[str, Named]()
    for item in items:
        if (key := (normal_form(item.name, os.path.realpath), item.fingerprint)) in seen:
            warn(f"the {kind} {quoted(item.name)} is given twice, and is taken once.")
            continue
        seen.add(key)
        if item.name in by_name and getattr(item, "typed", item.name) != item.name:
            raise InputError(f"two solvers have the label {quoted(item.name)}. Change one.")
        name, number = item.name, 1
        while name in by_name:
            name = f"{item.name} #{(number := number + 1)}"
        by_name[name] = replace(item, name=name)
    return list(by_name.values())
