"""Files of problems, bills of materials and tables, each written whole or not at all."""

import contextlib
import csv
import io
import os
import re
import shutil
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rapkit.errors import InputError
from rapkit.formats.designs import evaluate_design
from rapkit.formats.documents.writer import LANGUAGES, problem_text
from rapkit.formats.text import AnyPath, reason
from rapkit.model.evaluation import subsystems_at
from rapkit.model.numbers import LongDecimal, written
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses
from rapkit.model.usage import type_usage
from rapkit.model.wording import printable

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


def save_bom(problem: Problem, design: Any, path: AnyPath) -> None:
    """Write a design as a bill of materials: a CSV row for each component type that it uses.

    A unit's use is left empty where the total is not so much a unit.
    """
    solution = evaluate_design(problem, design)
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
    """Without a byte-order mark, Excel would misread whatever is not ASCII."""
    text = csv_text(rows)
    write_whole(path, text if text.isascii() else f"\ufeff{text}")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text can run as a spreadsheet formula. None is an empty cell."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return out.getvalue()


def _inert(cell: object) -> object:
    """A cell with all its digits, or with an apostrophe if a spreadsheet would run it."""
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
