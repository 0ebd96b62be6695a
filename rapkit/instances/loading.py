"""A problem from a built-in name or a file, with the user's overrides."""

import dataclasses
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from rapkit.errors import InputError, located, nearest, quoted, unknown, warn
from rapkit.formats.documents.schema import Draft
from rapkit.formats.reading import Source, read_problem
from rapkit.formats.resources import match_resource, resources_of
from rapkit.formats.sheets.cells import checked_mark, typed_amount, typed_probability
from rapkit.formats.text import AnyPath
from rapkit.model.numbers import Numeric
from rapkit.model.parts import Cap
from rapkit.model.problem import Problem

DATA = Path(__file__).with_name("data")
FYFFE = {f"fyffe-{weight}": weight for weight in range(159, 192)}
BUILT_IN = {
    "fyffe-159 ... fyffe-191": "14 subsystems; cost 130, weight 159 to 191; 'fyffe' is all 33",
    "taboada": "3 subsystems and no limits, for Pareto fronts",
}
_LIMITS_SHAPE = "limits must map resource names to amounts, as in {cost = 130}."


def load(
    source: AnyPath,
    *,
    limits: Mapping[str, Numeric] | None = None,
    max_components: Cap = None,
    mixing: bool | None = None,
    mission_time: Numeric | None = None,
    paths: Sequence[Sequence[str]] | str | None = None,
    structure: str | int | None = None,
    target: Numeric | None = None,
    minimize: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Problem:
    """A built-in problem such as "fyffe-191", or the one in a file.

    Files are TOML, JSON, CSV, TSV, xlsx or rrap text. `limits` add to the file's, and the other
    arguments replace what it says. `decimal`, `encoding` and `sheet` say how to read a table.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the problem is {quoted(source)}. Give a built-in name or a path.")
    _check_name(source)
    if not isinstance(limits, Mapping | None):
        raise InputError(_LIMITS_SHAPE)
    mark = checked_mark(decimal)
    amounts = {name: _typed(name, value, mark) for name, value in (limits or {}).items()}
    given = {
        "mission_time": _typed("--mission-time", mission_time, mark),
        "target": typed_probability(target),
        "minimize": minimize,
    }
    with located(str(source)):
        wanted = [str(name) for name in (*amounts, minimize) if name]
        kind, draft = _built_in(source) or read_problem(
            Path(source), wanted=wanted, decimal=mark, encoding=encoding, sheet=sheet
        )
        draft.setdefault("name", Path(source).stem)
        draft |= {key: value for key, value in given.items() if value is not None}
        _set_limits(draft, amounts)
        _set_rules(draft, max_components, mixing)
        _set_structure(draft, paths, structure)
        problem = Problem(**draft)
    if kind == "rrap" and problem.paths is None:
        warn(
            f"{source}: an rrap file holds no structure, so its subsystems are taken in series. "
            "Give one with --structure or --paths."
        )
    if mission_time is not None and not any(
        c.mtbf or c.failure_rate is not None for s in problem.subsystems for c in s.components
    ):
        warn(f"{source}: --mission-time has no effect: no component goes by failure rate or MTBF.")
    return problem


def expand(source: AnyPath) -> list[str]:
    """The problems that a name stands for: "fyffe" is all 33, anything else itself."""
    return list(FYFFE) if source == "fyffe" else [os.fspath(source)]


def structures() -> dict[str, list[list[int]]]:
    """The named structures as minimal path sets, with subsystems numbered from 1."""
    numbered = json.loads((DATA / "structures.json").read_bytes())
    return {f"system-{number}": paths for number, paths in numbered.items()}


def _check_name(source: AnyPath) -> None:
    """Refuse what is neither a built-in name nor meant as a file."""
    if not isinstance(source, str) or source in (*FYFFE, "taboada") or os.path.isfile(source):
        return
    if source == "fyffe":
        raise InputError("'fyffe' is 33 problems. Name one, from fyffe-159 to fyffe-191.")
    if not re.search(r"[./\\]", source) and not os.path.isdir(source):
        match = nearest(source, [*FYFFE, "taboada"])
        raise InputError(
            f"{quoted(source)} is no file and no built-in problem. "
            + (f"Did you mean {match!r}? " if match else "")
            + "Built in: fyffe-159 to fyffe-191, and taboada."
        )


def _typed(name: str, value: object, mark: str | None) -> object:
    with located(str(name)):
        return typed_amount(value, mark)


def _built_in(source: AnyPath) -> Source | None:
    if source == "taboada":
        file, settings = "taboada.csv", Draft(max_components=7)
    elif isinstance(source, str) and source in FYFFE:
        file, settings = "fyffe.csv", Draft(limits={"cost": 130, "weight": FYFFE[source]})
    else:
        return None
    kind, draft = read_problem(DATA / file)
    return Source(kind, draft | settings)


def _set_limits(draft: Draft, overrides: Mapping[str, object]) -> None:
    resources = resources_of(draft["subsystems"])
    merged: dict[str, object] = {}
    for limits in (draft.get("limits", {}), overrides):
        if not isinstance(limits, Mapping):
            raise InputError(_LIMITS_SHAPE)
        matched = {match_resource(name, resources): value for name, value in limits.items()}
        if len(matched) < len(limits):
            raise InputError(f"two of the limits {quoted(list(limits))} are the same. Keep one.")
        merged |= matched
    draft["limits"] = merged
    if "minimize" in draft:
        draft["minimize"] = match_resource(draft["minimize"], resources, "resource to minimize")


def _set_rules(draft: Draft, max_components: Cap, mixing: bool | None) -> None:
    if mixing is not None:
        draft["mixing"] = mixing
    if mixing is False:
        draft["subsystems"] = [
            dataclasses.replace(s, mixing=None) if s.mixing else s for s in draft["subsystems"]
        ]
    if max_components is not None:
        draft["max_components"] = max_components
        if own := [s.name for s in draft["subsystems"] if s.max_components is not None]:
            warn(f"--max-components leaves the subsystems with a cap of their own: {quoted(own)}.")


def _set_structure(
    draft: Draft, paths: Sequence[Sequence[str]] | str | None, structure: str | int | None
) -> None:
    if structure is not None:
        if paths is not None:
            raise InputError("both --paths and --structure are given. Keep one.")
        paths = _named_paths(structure, [subsystem.name for subsystem in draft["subsystems"]])
    elif isinstance(paths, str):
        listed = [[name.strip() for name in path.split(",")] for path in paths.split(";")]
        paths = [names for path in listed if (names := list(filter(None, path)))]
    if paths is not None:
        draft.update(paths=paths, edges=None)


def _named_paths(structure: str | int, names: Sequence[str]) -> list[list[str]]:
    known = structures()
    known["bridge"] = known["system-1"]
    name = re.sub(r"^(system[\s_-]*)?(?=\d)", "system-", str(structure).strip().lower())
    if name == "system-10":
        raise InputError("system-10 is left out: as published it is not monotone. Use --paths.")
    if name not in known:
        raise unknown("structure", name, known)
    size = max(map(max, known[name]))
    if size != len(names):
        fitting = [other for other, paths in known.items() if max(map(max, paths)) == len(names)]
        raise InputError(
            f"{name} has {size} subsystems, but the problem has {len(names)}. "
            + (f"Choose from: {', '.join(fitting)}." if fitting else "Give --paths instead.")
        )
    return [[names[number - 1] for number in path] for path in known[name]]
