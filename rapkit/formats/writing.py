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
from rapkit.formats.text import AnyPath, reason
from rapkit.model.evaluation import Solution, evaluate, subsystems_at
from rapkit.model.numbers import EXACT, LongDecimal, exact, written
from rapkit.model.parts import keys
from rapkit.model.parts.component import Component
from rapkit.model.parts.keys import Kind
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses
from rapkit.model.subsystem import Subsystem
from rapkit.model.usage import type_usage
from rapkit.model.wording import printable

LANGUAGES = ("toml", "json")
WINDOWS = os.name == "nt"
RETRIES = 10  # a twentieth of a second apart
_ALREADY_DATA = (Kind.COMPONENTS, Kind.SUBSYSTEMS, Kind.PATHS, Kind.EDGES, Kind.BLOCKS)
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
    subsystems = [_subsystem_table(subsystem) for subsystem in problem.subsystems]
    document = _table(
        keys.PROBLEM,
        vars(problem)
        | {
            "max_components": problem.max_components or "none",
            # A problem whose measure is reliability would never be read as one of availability.
            "measure": None if problem.measure == "reliability" else problem.measure,
            "subsystems": subsystems,
        }
        | problem.structure.given,
    )
    components = (table for subsystem in subsystems for table in subsystem["components"])
    lowest_format = max(
        2 if problem.counts_units or problem.chooses_reliabilities else 1,
        _format_of(keys.PROBLEM, [document]),
        _format_of(keys.SUBSYSTEM, subsystems),
        _format_of(keys.COMPONENT, components),
    )
    return {"format": lowest_format, **document}


def _format_of(declared: Mapping[str, keys.Key], tables: Iterable[Mapping[str, Any]]) -> int:
    return max(declared[name].since for name in set().union(*tables))


def _subsystem_table(subsystem: Subsystem) -> dict[str, Any]:
    components = [_component_table(component) for component in subsystem.components]
    return _table(keys.SUBSYSTEM, vars(subsystem) | {"components": components})


def _component_table(component: Component) -> dict[str, Any]:
    """A reliability that follows from other keys is left out."""
    stated: dict[str, object] = {"reliability": None, "unreliability": None}
    if component.reliability_range:
        stated["reliability"] = dict(zip(("min", "max"), component.reliability_range, strict=True))
    elif not component.has_life and component.availability is None:
        key = _shorter_figure(component)
        stated[key] = getattr(component, key)
    return _table(keys.COMPONENT, vars(component) | stated)


def _shorter_figure(component: Component) -> str:
    """The key that states a component's reliability in fewer digits."""
    if isinstance(component.reliability, LongDecimal):
        return min(
            ("reliability", "unreliability"),
            key=lambda key: len(exact(getattr(component, key)).as_tuple().digits),
        )
    return "reliability"


def _table(declared: Mapping[str, keys.Key], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that say something, in the order of their declaration."""
    return {
        name: value if key.kind in _ALREADY_DATA else _data(value)
        for name, key in declared.items()
        if (value := values.get(name)) is not None
        if key.always_saved or value not in (key.default, {})
    }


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
