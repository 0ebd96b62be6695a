"""Problems and bills of materials, written whole or not at all."""

import contextlib
import csv
import io
import json
import os
import re
import shutil
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rapkit.errors import InputError, unknown
from rapkit.formats.designs import read_design
from rapkit.formats.documents.schema import (
    NEW_COMPONENT_KEYS,
    NEW_PROBLEM_KEYS,
    NEW_SUBSYSTEM_KEYS,
    SETTINGS,
)
from rapkit.formats.text import AnyPath, reason
from rapkit.model.evaluation import Solution, evaluate, subsystems_at
from rapkit.model.numbers import EXACT, LongDecimal, exact, written
from rapkit.model.parts.component import Component
from rapkit.model.parts.subsystem import Subsystem
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses
from rapkit.model.usage import type_usage
from rapkit.model.wording import printable

LANGUAGES = ("toml", "json")
WINDOWS = os.name == "nt"
RETRIES = 10  # a twentieth of a second apart
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


def save(problem: Problem, path: AnyPath) -> None:
    """Write a problem as TOML or JSON, by the path's suffix. `load` gives it back unchanged."""
    language = Path(path).suffix.lower().lstrip(".")
    if language not in LANGUAGES:
        raise InputError(f"{path}: cannot tell the format. End the name in .toml or .json.")
    write_whole(path, problem_text(problem, language))


def problem_text(problem: Problem, language: str = "toml") -> str:
    if language not in LANGUAGES:
        raise unknown("format", language, LANGUAGES)
    document = problem_document(problem)
    if language == "toml":
        import tomli_w

        return tomli_w.dumps(document, indent=2)
    encode = json.JSONEncoder(ensure_ascii=False).encode
    subsystems = ",\n".join(f"    {encode(table)}" for table in document.pop("subsystems"))
    settings = "".join(f'  "{key}": {encode(value)},\n' for key, value in document.items())
    return f'{{\n{settings}  "subsystems": [\n{subsystems}\n  ]\n}}\n'


def problem_document(problem: Problem) -> dict[str, Any]:
    """The problem as plain JSON data, in the lowest format that holds it.

    A number that a float cannot hold becomes a string.
    """
    added = _given(problem, NEW_PROBLEM_KEYS)
    if problem.measure == "reliability":  # no problem of that measure would be given the other
        del added["measure"]
    is_new = (
        added
        or problem.blocks
        or problem.counts_units
        or problem.chooses_reliabilities
        or any(
            _given(subsystem, NEW_SUBSYSTEM_KEYS)
            or any(_given(component, NEW_COMPONENT_KEYS) for component in subsystem.components)
            for subsystem in problem.subsystems
        )
    )
    return _without_none(
        format=2 if is_new else 1,
        name=problem.name,
        max_components=problem.max_components or "none",
        min_components=None if problem.min_components == 1 else problem.min_components,
        mixing=problem.mixing,
        **_given(problem, ("mission_time", "target", "minimize")),
        **added,
        **problem.structure.given,
        limits=_data(problem.limits),
        subsystems=[_subsystem_table(subsystem) for subsystem in problem.subsystems],
    )


def _subsystem_table(subsystem: Subsystem) -> dict[str, Any]:
    table = _given(subsystem, ("name", *SETTINGS, *NEW_SUBSYSTEM_KEYS))
    if subsystem.required == 1:
        del table["required"]
    return table | {"components": [_component_table(c) for c in subsystem.components]}


def _component_table(component: Component) -> dict[str, Any]:
    table = _given(component, ("name", "mtbf", "failure_rate", *NEW_COMPONENT_KEYS))
    if component.reliability_range:
        table["reliability"] = dict(
            zip(("min", "max"), map(_data, component.reliability_range), strict=True)
        )
    elif not component.has_life and component.availability is None:
        table |= _given(component, [_measure(component)])
    return table | {"uses": _data(component.uses)} | _given(component, ["stock"])


def _measure(component: Component) -> str:
    """The key that states a component's reliability the more briefly."""
    if isinstance(component.reliability, LongDecimal):
        return min(
            ("reliability", "unreliability"),
            key=lambda key: len(exact(getattr(component, key)).as_tuple().digits),
        )
    return "reliability"


def _without_none(**table: Any) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _given(holder: object, keys: Iterable[str]) -> dict[str, Any]:
    values = ((key, getattr(holder, key)) for key in keys)
    return {key: _data(value) for key, value in values if value is not None and value != {}}


def _data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _data(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return value[0] if len(value) == 1 else list(value)
    if not isinstance(value, int | float):
        return str(value)
    if isinstance(value, LongDecimal) or value > 2**53:
        return str(exact(value).normalize(EXACT))
    return value


def save_bom(problem: Problem, design: Any, path: AnyPath) -> None:
    """Write a design as a bill of materials: a CSV row for each component type that it uses.

    A unit's use is left empty where the total is not so much a unit.
    """
    solution = evaluate(
        problem, design if isinstance(design, Solution) else read_design(problem, design)
    )
    header = ["subsystem", "component", "count", problem.measure]
    header += [f"{what} {name}" for what in ("unit", "total") for name in problem.resources]
    rows: list[list[object]] = [[*header, *["redundancy", "running"] * bool(solution.strategies)]]
    placed = subsystems_at(problem, solution.reliabilities)
    for subsystem, counts in zip(placed, solution.counts, strict=True):
        scheme = subsystem.scheme
        for kind, (component, count) in enumerate(zip(subsystem.components, counts, strict=True)):
            if not count:
                continue
            uses = unit_uses(subsystem, component, problem.counts_units)
            uneven = {*component.formulas, *(component.running_uses if scheme.waits else ())}
            row: list[object] = [
                subsystem.name,
                component.name,
                count,
                written(component.reliability),
            ]
            row += [None if r in uneven else written(uses.get(r, 0)) for r in problem.resources]
            row += map(written, type_usage(problem, subsystem, kind, count).values())
            if solution.strategies:
                row += [scheme.strategy(counts), min(count, scheme.running(counts))]
            rows.append(row)
    save_csv(path, rows)


def save_csv(path: AnyPath, rows: Iterable[Iterable[object]]) -> None:
    write_whole(path, csv_file(rows))


def csv_file(rows: Iterable[Iterable[object]]) -> str:
    """Any table's file. Without a byte-order mark, Excel misreads whatever is not ASCII."""
    text = csv_text(rows)
    return text if text.isascii() else f"\ufeff{text}"


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text can run as a spreadsheet formula. None is an empty cell."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, LongDecimal):
        return written(cell)
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def write_whole(path: AnyPath, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves what was there."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        cure = "Create its folder" if isinstance(error, FileNotFoundError) else "Free it"
        raise InputError(
            f"{path}: cannot write it ({reason(error)}). {cure}, or choose another path."
        ) from None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".rapkit-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
        _rename(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _rename(draft: Path, target: Path) -> None:
    """Windows refuses while a reader, an indexer or a virus scanner has the target open."""
    for _ in range(RETRIES * WINDOWS):
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(0.05)
    draft.replace(target)
