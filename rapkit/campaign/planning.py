"""What a comparison is to do, checked before any of it is done."""

import json
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeVar

from rapkit.campaign.execute.fingerprints import digest
from rapkit.campaign.execute.packing import PackedSolver, pack_solver
from rapkit.campaign.store.records import Settings
from rapkit.errors import InputError, quoted, warn
from rapkit.formats.writing import problem_document
from rapkit.instances.loading import expand, load
from rapkit.model import numbers
from rapkit.model.problem import Problem
from rapkit.solvers.run import DEFAULT_EVALUATIONS

DEFAULT_SOLVERS = ("brb", "brb-paper", "cpsat", "ga", "sso")
MAX_RUNS = 1_000_000
MAX_SECONDS = 1e9
SEEDS = 2**31  # every solver library, and every reader of JSON, takes a seed below this

Named = TypeVar("Named", "Case", PackedSolver)


@dataclass(frozen=True)
class Case:
    """A problem in a comparison. Its fingerprint covers everything but its name."""

    name: str
    problem: Problem
    fingerprint: str
    pickled: bytes

    @classmethod
    def of(cls, problem: Problem) -> "Case":
        document = json.dumps(problem_document(problem) | {"name": ""}, sort_keys=True)
        return cls(problem.name or "problem", problem, digest(document), pickle.dumps(problem))


@dataclass(frozen=True)
class Plan:
    cases: Sequence[Case]
    solvers: Sequence[PackedSolver]
    runs: int
    settings: Settings

    def seed(self, case: Case, packed: PackedSolver, run: int) -> int:
        """No path, order or machine has a say in it."""
        first = int(digest(f"{self.settings.seed} {case.fingerprint} {packed.identity}"), 16)
        return (first + run) % SEEDS


def planned(
    problems: Any,
    solvers: Any,
    runs: int,
    evaluations: int | None,
    time_limit: float | None,
    seed: int,
    referee_time: float,
) -> Plan:
    if evaluations is None and time_limit is None:
        evaluations = DEFAULT_EVALUATIONS
    settings = Settings(
        None if evaluations is None else numbers.whole(evaluations, "evaluations", most=10**15),
        None if time_limit is None else _seconds(time_limit, "time_limit"),
        numbers.whole(seed, "seed", least=0, most=2**64),
        _seconds(referee_time, "referee_time"),
    )
    runs = numbers.whole(runs, "runs", most=MAX_RUNS)
    cases = [Case.of(one) for source in _listed(problems, "problem") for one in _loaded(source)]
    specs = _listed(DEFAULT_SOLVERS if solvers is None else solvers, "solver")
    return Plan(
        _distinct(cases, "problem"),
        _distinct(map(pack_solver, specs), "solver"),
        runs,
        settings,
    )


def _seconds(value: float, what: str) -> float:
    if (seconds := float(numbers.positive(value, what))) > MAX_SECONDS:
        raise InputError(f"{what} is {quoted(value)}. Give at most {MAX_SECONDS:,.0f} seconds.")
    return seconds


def _listed(given: Any, kind: str) -> list[Any]:
    if isinstance(given, Mapping):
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
        if (item.name, item.fingerprint) in seen:
            warn(f"the {kind} {quoted(item.name)} is given twice, and is taken once.")
            continue
        seen.add((item.name, item.fingerprint))
        name, number = item.name, 1
        while name in by_name:
            name = f"{item.name} #{(number := number + 1)}"
        by_name[name] = replace(item, name=name)
    return list(by_name.values())
