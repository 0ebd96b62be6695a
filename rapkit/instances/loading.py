"""A problem from a built-in name or a file, with the user's overrides."""

import dataclasses
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from rapkit.errors import InputError, located, nearest, quoted, unknown, warn
from rapkit.formats.documents import Draft
from rapkit.formats.reading import read_draft
from rapkit.formats.resources import match_resource, resources_of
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
    with located(str(source)):
        draft = _built_in(source) or {"name": Path(source).stem} | read_draft(Path(source))
        given = {"mission_time": mission_time, "target": target, "minimize": minimize}
        draft |= {key: value for key, value in given.items() if value is not None}
        _set_limits(draft, limits or {})
        _set_rules(draft, max_components, mixing)
        _set_structure(draft, paths, structure)
        return Problem(**draft)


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


def _built_in(source: AnyPath) -> Draft | None:
    if source == "taboada":
        return read_draft(DATA / "taboada.csv") | {"name": source, "max_components": 7}
    if isinstance(source, str) and source in FYFFE:
        limits = {"cost": 130, "weight": FYFFE[source]}
        return read_draft(DATA / "fyffe.csv") | {"name": source, "limits": limits}
    return None


def _set_limits(draft: Draft, overrides: Mapping[str, Numeric]) -> None:
    resources = resources_of(draft["subsystems"])
    merged: dict[str, Numeric] = {}
    for limits in (draft.get("limits", {}), overrides):
        if not isinstance(limits, Mapping):
            raise InputError("limits must map resource names to amounts, as in {cost = 130}.")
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
