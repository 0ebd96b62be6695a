"""A problem from a built-in name or a file, with the user's overrides."""

import dataclasses
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from rapkit.errors import InputError, located, nearest, quoted, unknown, warn
from rapkit.formats.documents.schema import Draft
from rapkit.formats.opening import (
    check_no_table_flags,
    opened,
    own_conditions,
    read_conditions,
    read_problem,
    read_settings,
)
from rapkit.formats.resources import in_unit_of, match_resource, resources_of
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.cells import checked_mark, split_rate, typed_amount, typed_probability
from rapkit.formats.sheets.conditions import conditions_in
from rapkit.formats.sheets.grid.rows import Grid
from rapkit.formats.sheets.reading.decisions import Reading
from rapkit.formats.sheets.reading.settings import unless_flagged, with_settings
from rapkit.formats.sheets.request import FLAGS, ROWS, Request
from rapkit.formats.sheets.roles import stated_role
from rapkit.formats.text import AnyPath
from rapkit.model.display.wording import doubt_lines
from rapkit.model.doubts import Doubt
from rapkit.model.frozen import changed
from rapkit.model.numbers import Numeric, whole
from rapkit.model.parts.checks import Cap, checked_boolean, checked_choice
from rapkit.model.parts.condition import Condition, checked_conditions
from rapkit.model.problem import Problem

DATA = Path(__file__).with_name("data")
FYFFE = {f"fyffe-{weight}": weight for weight in range(159, 192)}
RRAP = [f"rrap-{name}" for name in ("series", "series-parallel", "bridge", "overspeed")]
BUILT_IN = {
    "fyffe-159 ... fyffe-191": "14 subsystems; cost 130, weight 159 to 191; 'fyffe' is all 33",
    "taboada": "3 subsystems and no limits, for Pareto fronts",
    "rts": "the IEEE Reliability Test System's 32 units under 364 daily peaks; invented prices",
    "rrap-series": "5 subsystems in series; reliabilities are chosen (Hikita et al.; Hsieh et al.)",
    "rrap-series-parallel": "the same kind, 5 subsystems in two branches",
    "rrap-bridge": "rrap-series' parts as a bridge",
    "rrap-overspeed": "4 subsystems that protect a gas turbine (Dhingra); 'rrap' is all four",
}
_SETS = {"fyffe": list(FYFFE), "rrap": RRAP}
_NAMES = (*FYFFE, "taboada", "rts", *RRAP)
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
    failure_cost: Numeric | None = None,
    downtime_cost: Numeric | None = None,
    horizon: Numeric | None = None,
    conditions: AnyPath | Iterable[Condition | Mapping[str, Any]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    measure: str | None = None,
    rows: str | None = None,
    spares: bool | None = None,
    skip_rows: Iterable[int | str] | None = None,
    strict: bool | None = None,
    reading: ReadingLog | Reading | None = None,
) -> Problem:
    """A built-in problem such as "fyffe-191", or the one in a file.

    Files are TOML, JSON, CSV, TSV, xlsx, xls, ods or rrap text. `limits` add to the file's, and the
    other arguments replace what it says, or what a workbook's Settings sheet does.
    `conditions` may be a list, a table's path, or "none".

    `decimal`, `encoding`, `sheet`, `columns` (header to role) and `skip_rows` say how to read a
    table. With `rows="needed"` each row is a subsystem that requires its quantity. With `spares`
    that quantity is installed too, and what is added waits cold. What was not understood is in the
    problem's `doubts`, or is refused if `strict` is set.

    A `ReadingLog` given as `reading` is filled in with how the file was read. A `Reading` is
    followed instead, so that nothing is guessed.
    """
    arguments = locals()
    flags = {flag.keyword: arguments[flag.keyword] for flag in FLAGS}
    log = reading if isinstance(reading, ReadingLog) else ReadingLog(given=reading)
    _check_arguments(source, flags, log)
    log.begin(Reading())
    is_built_in, path = isinstance(source, str) and source in _NAMES, Path(source)
    with located(str(source)):
        encoding = encoding or (log.given.encoding if log.given else None)
        content = "" if is_built_in else opened(path, encoding)
        settings = unless_flagged(read_settings(content, path, sheet), flags)
        flags = with_settings(flags, settings) | {"encoding": encoding}
        request = _request(flags)
        sheets, unread = own_conditions(content, path, flags["sheet"])
        shared = _conditions(flags, sheets, request.decimal)
        request = request._replace(conditions=[*{c.name: 0 for c in shared or () if c.name}])
        if is_built_in:
            draft = _built_in(str(source), request, log)
        else:
            draft = read_problem(content, path, request, log)
        draft.setdefault("name", path.stem)
        _set_aims(draft, flags, request, log)
        limited = [(s.place, {s.key: s.value}) for s in settings if s.flag.name == "limit"]
        _set_limits(draft, [*limited, ("", limits or {})], request.decimal, log)
        _set_cost_of_failure(draft, flags, request.decimal, log)
        draft |= {} if shared is None else {"conditions": shared}
        _set_rules(draft, flags["max_components"], flags["mixing"])
        _set_structure(draft, flags["paths"], flags["structure"])
        with log.naming_rows():
            problem = Problem(**draft)
        if log.reading.columns or log.reading.doubts:
            unread = [name for name in unread if name != log.reading.sheet and shared is None]
            doubts = (*log.reading.doubts, *map(_unread_sheet, unread))
            problem = changed(problem, doubts=doubts, units=log.units)
        if flags["strict"] and problem.doubts:
            raise InputError("--strict refuses " + "\n".join(doubt_lines(problem.doubts)))
    if settings:
        names = dict.fromkeys(setting.flag.keyword.replace("_", " ") for setting in settings)
        log.building_notes.append(f"The Settings sheet gives: {', '.join(names)}.")
    if sheets and flags["conditions"] is None:
        log.building_notes.append(f"The sheet {quoted(sheets[0].sheet)} gives the conditions.")
    if log.reading.format == "rrap" and draft.get("paths") is None:
        warn(
            f"{source}: an rrap file holds no structure, so its subsystems are taken in series. "
            "Give one with --structure or --paths."
        )
    has_lives = any(c.has_life for s in problem.subsystems for c in s.components)
    if mission_time is not None and not has_lives:
        warn(f"{source}: --mission-time has no effect: no component goes by failure rate or MTBF.")
    return problem


def expand(source: AnyPath) -> list[str]:
    """The problems that a name stands for: "fyffe" is all 33, and a file is itself."""
    return list(_SETS.get(source, [source])) if isinstance(source, str) else [os.fspath(source)]


def structures() -> dict[str, list[list[int]]]:
    """The named structures as minimal path sets, with subsystems numbered from 1."""
    numbered = json.loads((DATA / "structures.json").read_bytes())
    return {f"system-{number}": paths for number, paths in numbered.items()}


def _check_arguments(source: AnyPath, flags: Mapping[str, Any], log: ReadingLog) -> None:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the problem is {quoted(source)}. Give a built-in name or a path.")
    _check_name(source)
    if not isinstance(flags["limits"], Mapping | None):
        raise InputError(_LIMITS_SHAPE)
    if not isinstance(flags["columns"], Mapping | None):
        raise InputError('columns must map headers to roles, as in {"Equipment": "subsystem"}.')
    if isinstance(flags["skip_rows"], str) or not isinstance(flags["skip_rows"], Iterable | None):
        raise InputError("skip_rows must list the numbers of rows, as in [7, 9].")
    for role in (flags["columns"] or {}).values():
        stated_role(role)
    for flag in FLAGS:
        if flag.form == "switch" and flags[flag.keyword] is not None:
            checked_boolean(flags[flag.keyword], flag.keyword)
    if log.given and (flags["columns"] or flags["sheet"] is not None):
        raise InputError("a reading has its own columns and sheet. Change those, or drop it.")


def _request(flags: Mapping[str, Any]) -> Request:
    mark, time = checked_mark(flags["decimal"]), flags["mission_time"]
    rows = None if flags["rows"] is None else checked_choice(flags["rows"], "--rows", ROWS)
    if flags["spares"] and rows == "alternatives":
        raise InputError("with --spares every row is needed. Drop it, or --rows alternatives.")
    return Request(
        wanted=[str(name) for name in (*(flags["limits"] or ()), flags["minimize"]) if name],
        columns=flags["columns"] or {},
        decimal=mark,
        encoding=flags["encoding"],
        sheet=flags["sheet"],
        mission_time=None if time is None else _typed("--mission-time", time, mark),
        measure=flags["measure"],
        max_components=flags["max_components"],
        rows="needed" if flags["spares"] else rows,
        spares=bool(flags["spares"]),
        skipped={whole(number, "--skip-row") for number in flags["skip_rows"] or ()},
    )


def _check_name(source: AnyPath) -> None:
    """Refuse what is neither a built-in name nor meant as a file."""
    if not isinstance(source, str) or source in _NAMES or os.path.isfile(source):
        return
    if names := _SETS.get(source):
        raise InputError(f"{source!r} is {len(names)} problems. Name one, such as {names[-1]}.")
    if not re.search(r"[./\\]", source) and not os.path.isdir(source):
        match = nearest(source, _NAMES)
        raise InputError(
            f"{quoted(source)} is no file and no built-in problem. "
            + (f"Did you mean {match!r}? " if match else "")
            + f"Built in: fyffe-159 to fyffe-191, taboada, rts, {', '.join(RRAP)}."
        )


def _typed(name: str, value: object, mark: str | None) -> tuple[object, str]:
    with located(str(name)):
        return typed_amount(value, mark)


def _built_in(source: str, request: Request, log: ReadingLog) -> Draft:
    check_no_table_flags(request, log, "a built-in problem")
    log.begin(Reading("built-in"))
    if source in RRAP:
        file, settings = f"{source}.toml", Draft()
    elif source == "rts":
        file, settings = "rts.toml", Draft(conditions=read_conditions(DATA / "rts.csv", None, None))
    elif source == "taboada":
        file, settings = "taboada.csv", Draft(max_components=7)
    else:
        file, settings = "fyffe.csv", Draft(limits={"cost": 130, "weight": FYFFE[source]})
    return read_problem(opened(DATA / file, None), DATA / file, Request(), ReadingLog()) | settings


def _set_aims(draft: Draft, flags: Mapping[str, Any], request: Request, log: ReadingLog) -> None:
    given = {name: flags[name] for name in ("minimize", "measure")}
    given["target"] = typed_probability(flags["target"])
    draft |= {key: value for key, value in given.items() if value is not None}
    if request.mission_time and not log.reading.columns:  # a table converts it itself
        number, unit = request.mission_time
        draft["mission_time"] = f"{number} {unit}" if unit else number


def _conditions(
    flags: Mapping[str, Any], sheets: Sequence[Grid], mark: str | None
) -> tuple[Condition, ...] | None:
    """Those that the flag gives, or else a workbook's sheet. None leaves them to the file."""
    given = flags["conditions"]
    if isinstance(given, str | os.PathLike):
        is_none = str(given).lower() == "none"
        return () if is_none else read_conditions(Path(given), mark, flags["encoding"])
    if given is not None:
        return checked_conditions(given)
    if sheets[1:]:
        names = " and ".join(quoted(grid.sheet) for grid in sheets)
        raise InputError(
            f"the sheets {names} both hold conditions. Put them on one, or rename one."
        )
    for grid in sheets:
        with located("sheet", grid.sheet):
            return conditions_in(grid.rows, mark)
    return None


def _unread_sheet(name: str | None) -> Doubt:
    done = "it was not read. Conditions need a sheet of that name, with hours and load or stress"
    return Doubt(f"sheet {quoted(name)}", done, "--conditions none")


def _set_cost_of_failure(
    draft: Draft, flags: Mapping[str, Any], mark: str | None, log: ReadingLog
) -> None:
    """Typed amounts may have a currency, and are put in the unit of the minimised resource."""

    def money(key: str, typed: object) -> object:
        with located(f"--{key.replace('_', '-')}"):
            number, unit = typed_amount(typed, mark)
            if "%" in unit:
                raise InputError(f"{quoted(typed)} is a percentage. Give an amount, such as 50000.")
            resource = draft.get("minimize")
            return in_unit_of(log, resource, resource, number, unit) if resource else number

    if (cost := flags["failure_cost"]) is not None:
        draft.update(failure_cost=money("failure_cost", cost), downtime_cost=None, horizon=None)
    if (rate := flags["downtime_cost"]) is not None:
        amount, time = split_rate(rate) if isinstance(rate, str) else (rate, "")
        amount = money("downtime_cost", amount)
        draft["downtime_cost"] = f"{amount} / {time}" if time else amount
        draft["failure_cost"] = draft.get("failure_cost") if cost is not None else None
    if flags["horizon"] is not None:
        number, unit = _typed("--horizon", flags["horizon"], mark)
        draft["horizon"] = f"{number} {unit}" if unit else number


def _set_limits(
    draft: Draft, typed: Sequence[tuple[str, Mapping[str, Any]]], mark: str | None, log: ReadingLog
) -> None:
    """`typed` holds limits that may have units, each set with its place. The later ones win."""
    resources = resources_of(draft["subsystems"])

    def by_resource(limits: Mapping[str, Any]) -> dict[str, str]:
        names = {match_resource(name, resources): name for name in limits}
        if len(names) < len(limits):
            raise InputError(f"two of the limits {quoted(list(limits))} are the same. Keep one.")
        return names

    stated = draft.get("limits", {})
    if not isinstance(stated, Mapping):
        raise InputError(_LIMITS_SHAPE)
    merged = {resource: stated[name] for resource, name in by_resource(stated).items()}
    for place, limits in typed:
        with located(place) if place else nullcontext():
            for resource, name in by_resource(limits).items():
                with located(f"limit {quoted(name)}"):
                    number, unit = typed_amount(limits[name], mark)
                    merged[resource] = in_unit_of(log, resource, str(name), number, unit)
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
        draft.pop("blocks", None)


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
