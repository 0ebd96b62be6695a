"""Problems and bills of materials, written whole or not at all."""

import contextlib
import csv
import io
import json
import os
import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rapkit.errors import InputError, unknown
from rapkit.formats.designs import read_design
from rapkit.formats.documents.schema import FORMAT, SETTINGS
from rapkit.formats.text import AnyPath, reason
from rapkit.model.numbers import EXACT, LongDecimal, exact, plain, written
from rapkit.model.parts import Component, Subsystem
from rapkit.model.problem import Problem
from rapkit.model.wording import printable

LANGUAGES = ("toml", "json")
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
    """The problem as plain JSON data. A number that a float cannot hold becomes a string."""
    structure = "edges" if problem.edges else "paths"
    return _without_none(
        format=FORMAT,
        name=problem.name,
        max_components=problem.max_components or "none",
        min_components=None if problem.min_components == 1 else problem.min_components,
        mixing=problem.mixing,
        mission_time=_number(problem.mission_time),
        target=_number(problem.target),
        minimize=problem.minimize,
        **{structure: [list(names) for names in getattr(problem, structure) or ()] or None},
        limits=_amounts(problem.limits),
        subsystems=[_subsystem_table(subsystem) for subsystem in problem.subsystems],
    )


def _subsystem_table(subsystem: Subsystem) -> dict[str, Any]:
    settings = {key: getattr(subsystem, key) for key in SETTINGS}
    if subsystem.required == 1:
        del settings["required"]
    components = [_component_table(component) for component in subsystem.components]
    return _without_none(name=subsystem.name, **settings, components=components)


def _component_table(component: Component) -> dict[str, Any]:
    measure = _measure(component)
    return _without_none(
        name=component.name,
        **{measure: _number(getattr(component, measure))},
        uses=_amounts(component.uses),
        stock=component.stock,
    )


def _measure(component: Component) -> str:
    """The key that states a component's reliability exactly and briefly."""
    if component.mtbf is not None:
        return "mtbf"
    if component.failure_rate is not None:
        return "failure_rate"
    if isinstance(component.reliability, LongDecimal):
        return min(
            ("reliability", "unreliability"),
            key=lambda key: len(exact(getattr(component, key)).as_tuple().digits),
        )
    return "reliability"


def _without_none(**table: Any) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}


def _amounts(amounts: Mapping[str, float]) -> dict[str, Any]:
    return {name: _number(value) for name, value in amounts.items()}


def _number(value: float | None) -> float | str | None:
    if value is not None and (isinstance(value, LongDecimal) or value > 2**53):
        return str(exact(value).normalize(EXACT))
    return value


def save_bom(problem: Problem, design: Any, path: AnyPath) -> None:
    """Write a design as a bill of materials: a CSV row for each component type that it uses."""
    header = ["subsystem", "component", "count", "reliability"]
    totals = [f"total {name}" for name in problem.resources]
    rows: list[list[object]] = [[*header, *(f"unit {name}" for name in problem.resources), *totals]]
    for subsystem, counts in zip(problem.subsystems, read_design(problem, design), strict=True):
        for component, count in zip(subsystem.components, counts, strict=True):
            if count:
                each = [component.uses.get(name, 0) for name in problem.resources]
                total = [plain(EXACT.multiply(exact(use), count)) for use in each]
                figures = map(written, (count, component.reliability, *each, *total))
                rows.append([subsystem.name, component.name, *figures])
    write_whole(path, for_excel(csv_text(rows)))


def for_excel(text: str) -> str:
    """Without a byte-order mark, Excel misreads whatever is not ASCII."""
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
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
