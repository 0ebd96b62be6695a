"""Files of problems, bills of materials and tables, each written whole or not at all."""

import contextlib
import csv
import io
import os
import re
import shutil
import time
from collections.abc import Iterable, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from rapkit.errors import InputError
from rapkit.formats.designs import evaluate_design
from rapkit.formats.documents.writer import LANGUAGES, problem_text
from rapkit.formats.text import AnyPath, reason
from rapkit.model.display.changes import Change, changes, kit
from rapkit.model.display.wording import doubt_lines, printable
from rapkit.model.evaluation import Solution
from rapkit.model.existing import is_store_of_spares
from rapkit.model.numbers import LongDecimal, written
from rapkit.model.problem import Problem
from rapkit.model.rules import unit_uses

WINDOWS = os.name == "nt"
RETRIES = 10  # a twentieth of a second apart
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")


def save(problem: Problem, path: AnyPath) -> None:
    """Write a problem as TOML or JSON, by the path's suffix. `load` gives it back unchanged.

    A table's doubts become comments at the top of TOML. JSON has no place for them.
    """
    language = language_of(path)
    doubts = doubt_lines(problem.doubts) if language == "toml" else []
    comments = "".join(f"# {printable(line)}\n" for line in doubts) + "\n" * bool(doubts)
    write_whole(path, comments + problem_text(problem, language))


def language_of(path: AnyPath) -> str:
    language = Path(path).suffix.lower().lstrip(".")
    if language not in LANGUAGES:
        raise InputError(f"{path}: cannot tell the format. End the name in .toml or .json.")
    return language


def save_bom(problem: Problem, design: Any, path: AnyPath) -> None:
    """Write what a design must buy as a bill of materials: a CSV row for each component type.

    A unit's use is left empty where the total is not so much a unit. A kit of spares is sorted by
    the risk that is left.
    """
    solution = evaluate_design(problem, design)
    header = ["subsystem", "component", "count", problem.measure]
    header += [f"{what} {name}" for what in ("unit", "total") for name in problem.resources]
    header += ["redundancy", "running"] * bool(solution.strategies)
    header += ["installed"] * bool(solution.added)
    bought: list[tuple[Change, list[float]]]
    if is_store_of_spares(problem):
        header.append("risk left")
        bought = [(change, [float(risk)]) for change, risk in kit(problem, solution)]
    else:
        bought = [(change, []) for change in changes(problem, solution)]
    held = dict(zip((s.name for s in problem.subsystems), solution.counts, strict=True))
    rows = [
        [*_bom_row(problem, solution, change, held[change.subsystem.name]), *risk]
        for change, risk in bought
        if change.added > 0
    ]
    save_csv(path, with_doubts([header, *rows], doubt_lines(problem.doubts)))


def _bom_row(
    problem: Problem, solution: Solution, change: Change, counts: Sequence[int]
) -> list[object]:
    subsystem, kind, added = change
    component, scheme = subsystem.components[kind], subsystem.scheme
    uses = unit_uses(subsystem, component, problem.counts_units)
    uneven = {*component.formulas, *(component.running_uses if scheme.waits else ())}
    row: list[object] = [subsystem.name, component.name, added, written(component.reliability)]
    row += [None if name in uneven else written(uses.get(name, 0)) for name in problem.resources]
    row += map(written, change.uses(problem).values())
    if solution.strategies:  # the units that are installed are the first to run
        running = min(counts[kind], scheme.running(counts)) - component.installed
        row += [scheme.strategy(counts), max(0, running)]
    return row + [component.installed] * bool(solution.added)


def with_doubts(rows: Sequence[Sequence[object]], lines: Sequence[str]) -> list[Sequence[object]]:
    """Add the lines on doubts as a last column, since lines under a CSV would be read as rows."""
    if not lines:
        return list(rows)
    cells = chain(("doubts", "; ".join(lines[1:])), repeat(None))
    return [[*row, cell] for row, cell in zip(rows, cells, strict=False)]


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
