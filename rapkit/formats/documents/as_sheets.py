"""A problem and its design as sheets of a report, and reading them back.

The sheets hold a problem's document, with a column for each key. So nothing is guessed, and any
problem comes back as it was.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.formats.documents.syntax import parse_json
from rapkit.formats.documents.writer import problem_document
from rapkit.formats.sheets.cells import Struck, check_calculated
from rapkit.formats.sheets.grid.rows import Row
from rapkit.formats.sheets.grid.workbooks import Workbook
from rapkit.model.doubts import Doubt
from rapkit.model.evaluation import Solution
from rapkit.model.numbers import amount, written
from rapkit.model.parts import keys
from rapkit.model.parts.keys import Kind
from rapkit.model.problem import Problem

Record: TypeAlias = dict[str, Any]

PROBLEM, SUBSYSTEMS, PARTS, CONDITIONS = (
    f"Input {n}" for n in ("problem", "subsystems", "parts", "conditions")
)
OWNER, COUNT, CHOSEN = "subsystem", "count", "chosen reliability"  # columns of the parts
DOUBTS = "Input doubts"  # about the table that the problem was first read from
UNTOUCHED = b"rapkit report"  # the comment of its archive, which any program drops when it saves
LONGEST_CELL = 32_000  # a longer value of the problem goes on in the next cell
_KEYS = {
    PROBLEM: keys.PROBLEM,
    SUBSYSTEMS: keys.SUBSYSTEM,
    PARTS: keys.COMPONENT,
    CONDITIONS: keys.CONDITION,
}
_BY_NAME = (Kind.AMOUNTS, Kind.FORMULAS, Kind.FACTORS)
_TEXT = (Kind.NAME, Kind.TEXT, Kind.RESOURCE, Kind.FORMULAS)


def input_sheets(problem: Problem, solution: Solution) -> dict[str, list[list[object]]]:
    """The rows of each sheet, with a header first."""
    document, parts = problem_document(problem), []
    subsystems, conditions = document.pop("subsystems"), document.pop("conditions", [])
    for i, subsystem in enumerate(subsystems):
        for kind, part in enumerate(subsystem.pop("components")):
            own = {OWNER: subsystem["name"], "name": part["name"], COUNT: solution.counts[i][kind]}
            if solution.reliabilities:
                own[CHOSEN] = written(solution.reliabilities[i][kind])
            parts.append(own | part)
    sheets: dict[str, list[list[object]]] = {PROBLEM: [["key", "value"]]}
    for title, cell in _cells(PROBLEM, document):
        text = cell if isinstance(cell, str) else ""
        pieces = [text[at : at + LONGEST_CELL] for at in range(0, len(text), LONGEST_CELL)]
        sheets[PROBLEM].append([title, *pieces] if pieces else [title, cell])
    for name, records in ((SUBSYSTEMS, subsystems), (PARTS, parts), (CONDITIONS, conditions)):
        rows = [dict(_cells(name, record)) for record in records]
        if header := list(dict.fromkeys(title for row in rows for title in row)):
            sheets[name] = [[*header], *([row.get(title) for title in header] for row in rows)]
    if problem.doubts:
        sheets[DOUBTS] = [["place", "what was done"]]
        sheets[DOUBTS] += [[doubt.place, doubt.done] for doubt in problem.doubts]
    return sheets


def _cells(sheet: str, record: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if name in _KEYS[sheet] and _KEYS[sheet][name].kind in _BY_NAME:
            yield from ((_text(f"{name}.{inner}"), _cell(own)) for inner, own in value.items())
        else:
            yield name, _cell(value)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, bool | list | dict):
        return _json(value)
    # A spreadsheet keeps 15 digits of a number.
    return value if float(f"{value:.15g}") == value else str(value)


def _text(text: str) -> str:
    """Text that a workbook would change, or that could be taken for JSON, is quoted as JSON."""
    is_kept = text and text.isprintable() and text == text.strip() and "_x" not in text
    return text if is_kept and text[0] not in '"#=' else _json(text)


def _json(value: object) -> str:
    text = json.dumps(value, separators=(",", ":")).replace("_x", r"\u005fx")
    # A long text is cut into cells, which would lose a space at either end.
    return text.replace(" ", r"\u0020") if len(text) > LONGEST_CELL else text


def is_report(book: Workbook) -> bool:
    return {PROBLEM, SUBSYSTEMS, PARTS} <= {*book.names}


def document_in(book: Workbook, place: str) -> Record:
    """The problem's document."""
    with located("sheet", PROBLEM):
        rows = [row for row in book.rows(PROBLEM, place)[1:] if not _is_struck(row)]
        document = _record(PROBLEM, [(row.at(0), _whole_value(row)) for row in rows])
    subsystems: list[Record] = [
        own | {"components": []} for own in _records(book, SUBSYSTEMS, place)
    ]
    by_name = {subsystem.get("name", ""): subsystem for subsystem in subsystems}
    for part in _records(book, PARTS, place):
        if (owner := part.get(OWNER, "")) not in by_name:
            with located("sheet", PARTS):
                raise unknown("subsystem", owner, by_name)
        by_name[owner]["components"].append(
            {k: v for k, v in part.items() if k not in (OWNER, COUNT, CHOSEN)}
        )
    conditions = _records(book, CONDITIONS, place) if CONDITIONS in book.names else None
    return document | {"subsystems": subsystems, "conditions": conditions}


def _whole_value(row: Row) -> str:
    """Only a full cell goes on in the next. Anything else to its right is the user's own note."""
    end = 2
    while len(row.at(end - 1)) == LONGEST_CELL:
        end += 1
    return row.at(1) if end == 2 else "".join(row.cells[1:end])


def doubts_in(book: Workbook, place: str) -> tuple[Doubt, ...]:
    rows = book.rows(DOUBTS, place)[1:] if DOUBTS in book.names else []
    cure = f"a check of the first table. Then delete the sheet {DOUBTS!r}"
    return tuple(Doubt(row.at(0), row.at(1), cure) for row in rows)


def design_in(book: Workbook, place: str, problem: Problem) -> Record:
    """The counts and any reliabilities. Parts go by name, and one that is not listed has none."""
    if not is_report(book):
        raise InputError("this workbook holds no design. Give one that solve --report wrote.")
    numbers = {s.name: i for i, s in enumerate(problem.subsystems)}
    counts: list[list[object]] = [[0] * len(s.components) for s in problem.subsystems]
    chosen: list[list[object]] = [[None] * len(s.components) for s in problem.subsystems]
    for part in _records(book, PARTS, place):
        owner, name = part.get(OWNER, ""), part.get("name", "")
        with located("sheet", PARTS):
            if not (count := amount(part.get(COUNT, 0), f"the count of {quoted(name)}")):
                continue
            if owner not in numbers:
                raise unknown("subsystem", owner, numbers)
            types = [component.name for component in problem.subsystems[numbers[owner]].components]
            if name not in types:
                raise unknown(f"type of {quoted(owner)},", name, types)
        i, kind = numbers[owner], types.index(name)
        counts[i][kind], chosen[i][kind] = count, part.get(CHOSEN)
    return {"counts": counts, "reliabilities": chosen}


def _records(book: Workbook, sheet: str, place: str) -> list[Record]:
    header, *rows = book.rows(sheet, place) or [Row(1, [])]
    records = []
    for row in (row for row in rows if not _is_struck(row)):
        with located(f"sheet {quoted(sheet)}, row {row.number}"):
            records.append(
                _record(sheet, [(header.at(at), cell) for at, cell in enumerate(row.cells)])
            )
    return records


def _is_struck(row: Row) -> bool:
    return all(isinstance(cell, Struck) for cell in row.cells if cell)


def _record(sheet: str, cells: Sequence[tuple[str, str]]) -> Record:
    record: Record = {}
    for title, cell in ((title, cell) for title, cell in cells if cell):
        check_calculated(cell)
        name, _, inner = str(parse_json(title) if title[:1] == '"' else title).partition(".")
        kind = key.kind if (key := _KEYS[sheet].get(name)) else Kind.NAME
        value: object = str(cell)
        if cell[0] == '"' or (cell[0] in "[{" and kind not in _TEXT):
            value = parse_json(cell)
        elif kind == Kind.BOOLEAN:
            value = {"true": True, "false": False}.get(cell.lower(), cell)
        if bool(inner) != (kind in _BY_NAME):
            raise InputError(f"{quoted(title)} is no key. Write one such as mtbf or uses.cost.")
        holder = record.setdefault(name, {}) if inner else record
        if (inner or name) in holder:
            raise InputError(f"{quoted(title)} appears twice. Keep one.")
        holder[inner or name] = value
    return record
