"""Rows that are not parts: sums, footnotes, banners, and what is struck out or withdrawn."""

import math
import re
from collections.abc import Sequence

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.sheets.cells import check_calculated, figure, is_blank
from rapkit.formats.sheets.grid import Row, Struck
from rapkit.formats.sheets.headings import words_of
from rapkit.formats.sheets.remarks import is_setting
from rapkit.formats.sheets.roles import MEASURES, OF_A_SUBSYSTEM, OF_THE_PROBLEM, likely_role
from rapkit.formats.sheets.table import IGNORE, RESOURCE, Column, Table

_SENTENCE = re.compile(r":|：|^[*※†¹(]|\.$|( \S+){3}")
_OF_A_SUM = {"total", "summary", "system", "subsystem", "reliability", "each", "unit", "quantity"}
_OF_A_SUM |= {"cost", "weight", "common", "equipment", "place", "option", "component"}
_OF_A_LIMIT = {
    "limit",
    "max",
    "allowed",
    "available",
    "availability",
    "total",
    "system",
    "resource",
}


def leave_out(table: Table, rows: Sequence[tuple[Row, str]]) -> None:
    """Note each row with the reason, and warn once for each reason."""
    by_reason: dict[str, list[Row]] = {}
    for row, why in rows:
        table.reading.left_out[row.number] = f"{why}: {_label(row)}"
        by_reason.setdefault(why, []).append(row)
    for why, alike in by_reason.items():
        named = ", ".join(f"row {row.number} ({_label(row)})" for row in alike[:5])
        more = f" and {len(alike) - 5:,} more" if alike[5:] else ""
        warn(f"{table.place}: left out as {why}: {named}{more}.")


def _texts(row: Row) -> list[str]:
    return [cell for cell in row.cells if not is_blank(cell) and not figure(cell)]


def _label(row: Row) -> str:
    return quoted(", ".join(_texts(row)[:2]) or str(next(filter(None, row.cells), "")))


def drop_sums_and_remarks(table: Table) -> None:
    measures = [c for c in table.columns if (c.role or likely_role(c.heading.title)) in MEASURES]
    summed = [
        column
        for column in table.columns
        if column not in measures
        and column.heading.title
        and not likely_role(column.heading.title)
        and not column.heading.meanings
        & {"number", "subsystem", "component", "option", "equipment"}
    ]
    _check_title(table, measures)
    rows = table.rows
    measured = [any(figure(column.cell(row)) for column in measures) for row in rows]
    last = len(rows) - 1
    while last >= 0 and (not measured[last] or is_setting(rows[last])):
        last -= 1
    kept: list[Row] = []
    parts: list[Row] = []
    out, since = list[tuple[Row, str]](), 0
    for index, row in enumerate(rows if last >= 0 else ()):
        is_part = measured[index] and index <= last
        above = rows[index - 1]
        is_apart = row.number > above.number + 1 or (bool(out) and out[-1][0] is above)
        if _is_sum(row, is_part, index >= last, (parts, since), measures, summed):
            out.append((row, "a sum"))
            since = len(parts)
        elif not is_part and _states_limits(row):
            table.limits = row
        elif not is_part and _is_remark(row, index > last, is_apart):
            out.append((row, "a remark"))
            table.remarks.append(row)
        else:
            kept.append(row)
            parts += [row] * is_part
    table.rows = kept if last >= 0 else rows
    leave_out(table, out)


def _check_title(table: Table, measures: Sequence[Column]) -> None:
    names = [c for c in table.columns if c.heading.meanings & {"subsystem", "component"}]
    for row in table.remarks:
        is_named = names and all(column.cell(row) for column in names)
        is_full = sum(map(bool, row.cells)) > 2 or not _SENTENCE.search(row.cells[0])
        if (
            is_named
            and is_full
            and any(figure(c.cell(row)) for c in measures)
            and not is_setting(row)
        ):
            raise InputError(f"row {row.number} looks like a part. Move it below the header.")


def _is_sum(
    row: Row,
    has_measure: bool,
    is_last: bool,
    above: tuple[list[Row], int],
    measures: Sequence[Column],
    summed: Sequence[Column],
) -> bool:
    """By its label or its arithmetic. `above` is the parts, and where a subtotal left off."""
    if not is_last and not _SUM_WORD.search(" ".join(row.cells)):
        return False
    texts = list(dict.fromkeys(_texts(row)))
    said = [words_of(text) for text in texts[:2] if is_last or _SUM_WORD.search(text)]
    says_total = any("total" in words.meanings for words in said)
    if not says_total and not is_last:
        return False
    labels = [w.meanings for w in said if not w.unknown and w.meanings <= _OF_A_SUM]
    is_total = any("total" in meanings for meanings in labels)
    is_summary = any(meanings & {"summary", "system"} for meanings in labels)
    if not has_measure:
        is_likely = says_total or is_summary
        adds_up = is_likely or (len(above[0]) > 1 and _adds_up(row, above[0], summed) > 0)
        return is_total or (adds_up and any(map(figure, row.cells)))
    for parts in (above[0][above[1] :], above[0])[: 1 + is_last]:
        sums, product = _adds_up(row, parts, summed), _multiplies(row, parts, measures)
        if says_total or is_summary:
            if sums > 0 or product:
                return True
        elif len(parts) > 1 and (
            (product and sums >= 0)
            or (sums > 0 and len(parts) * sums > 3 and len(texts) < len(_texts(parts[0])))
        ):
            return True
    if not above[0] or not (is_total or (is_summary and is_last)):
        return False
    if len(texts) < len(_texts(above[0][0])):  # it lacks a part's name
        return True
    if len(texts) > 1 and not is_total:
        return False
    raise InputError(
        f"row {row.number} ({_label(row)}) is named like a sum, but is not that of the rows above. "
        "Delete it, or rename it if it is a part."
    )


# Cheap to look for in a million rows; the vocabulary has the last word.
_SUM_WORD = re.compile(r"(?i)tot|s[uo]m|gesamt|razem|celkem|toplam|yhteens|[^\x00-\x7f]")


def _sizes(column: Column, rows: Sequence[Row]) -> list[float]:
    figures = (figure(column.cell(row)) for row in rows)
    return [f.size / 100 if f.unit == "%" else f.size for f in figures if f]


def _adds_up(row: Row, parts: Sequence[Row], columns: Sequence[Column]) -> int:
    """In how many columns the row is the sum of the parts; -1 if in one it is not."""
    stated = [(column, _sizes(column, [row])) for column in columns]
    filled = [(column, own[0]) for column, own in stated if own]
    agree = (math.isclose(own, sum(_sizes(c, parts)), rel_tol=1e-3) for c, own in filled)
    return len(filled) if all(agree) else -1


def _multiplies(row: Row, parts: Sequence[Row], measures: Sequence[Column]) -> bool:
    """Whether its measure is that of the parts in series, to the digits that it shows."""
    for column in measures:
        own, sizes = _sizes(column, [row]), _sizes(column, parts)
        if own and sizes and all(sizes):
            whole = 100 if max(sizes) > 1 else 1
            works = math.prod(min(size / whole, 1) for size in sizes) * whole
            fails = (1 - math.prod(1 - min(size / whole, 1) for size in sizes)) * whole
            digits = len(f"{own[0]:.6g}".partition("e")[0].replace(".", "").lstrip("0"))
            slack = 0.51 * 10 ** (math.floor(math.log10(abs(own[0]) or 1)) + 1 - max(digits, 2))
            in_series = (works, fails, sum(sizes), 1 / (sum(1 / size for size in sizes) or 1))
            if any(abs(own[0] - value) <= slack for value in in_series):
                return True
    return False


def _states_limits(row: Row) -> bool:
    texts = _texts(row)
    words = words_of(texts[0] if texts else "")
    is_limit = words.meanings & {"limit", "max", "available"} and words.meanings <= _OF_A_LIMIT
    return bool(is_limit) and not words.unknown and any(map(figure, row.cells))


def _is_remark(row: Row, is_below: bool, is_apart: bool) -> bool:
    filled = [cell for cell in dict.fromkeys(row.cells) if cell]
    first, words = filled[0], words_of(filled[0])
    is_keyed = first.endswith(":") or (words.meanings & {"notes", "limit"} and not words.unknown)
    if not is_below:  # any other text may be the heading of a subsystem
        is_note = re.match(r"(?i)(notes?|n\.?b\.?|remarks?)\b.*:.|\*+ ?\w.* .* ", first)
        return bool(is_note or re.match(r"#(?!\d|N/A)", first)) and not any(map(figure, filled))
    if is_keyed or is_setting(row):
        return True
    is_prose = first[0] == "#" or _SENTENCE.search(first) or (is_apart and not filled[1:])
    is_alone = not filled[1:] or ":" in first or len(first) > 40
    return bool(is_prose and is_alone) and sum(bool(figure(cell)) for cell in filled) < 2


def drop_withdrawn(table: Table) -> None:
    """Leave out the parts that are struck through, or whose status says not to use them."""
    of_subsystem = {c.position for c in table.having("subsystem", *OF_A_SUBSYSTEM, *OF_THE_PROBLEM)}
    used = [c for c in table.columns if c.role not in ("", IGNORE) and not c.remark]
    own = table.having("component", *MEASURES, RESOURCE)
    statuses, subsystem = table.having("status"), table.having("subsystem")[0]
    out, name = [], ""
    kept: list[Row] = []
    carried: dict[int, str] = {}  # what a row that is left out says for those below it
    for row in table.rows:
        if subsystem.cell(row) not in ("", name):
            name, carried = subsystem.cell(row), {}
        why = "struck through" if table.reading.sheet and _is_struck(row, used, own) else ""
        for column in statuses:
            with located(column.place(row)):
                why = why or "withdrawn" * _is_withdrawn(column, column.cell(row))
        if why:
            out.append((row, why))
            carried |= {p: row.at(p) for p in of_subsystem if row.at(p)}
            continue
        if carried:
            cells = [row.at(p) or carried.get(p, "") for p in range(len(table.columns))]
            row, carried = row._replace(cells=cells), {}
        kept.append(row)
    table.rows = kept
    leave_out(table, out)


def _is_struck(row: Row, used: Sequence[Column], own: Sequence[Column]) -> bool:
    """A part's row is struck as a whole or not at all. A subsystem's name may be spared."""
    struck = [column for column in used if isinstance(column.cell(row), Struck)]
    spared = [column for column in own if column.cell(row) and column not in struck]
    if struck and (spared or not any(column in own for column in struck)):
        raise InputError(
            f"{struck[0].place(row)}: {quoted(str(struck[0].cell(row)))} is struck through, but "
            "not the rest of its part. Strike the whole row to leave it out, or put the cell right."
        )
    return bool(struck)


def _is_withdrawn(column: Column, cell: str) -> bool:
    check_calculated(cell)
    said, header = words_of(cell).meanings, column.heading.meanings
    answer = said & {"yes", "no"} if len(cell.split()) == 1 else set()
    is_denied = bool(answer) and ("yes" in answer) == bool(header & {"withdrawn", "obsolete"})
    if "withdrawn" in said or (is_denied and header & {"include", "withdrawn"}):
        return True
    if (is_denied or "obsolete" in said) and not column.is_stated:
        raise InputError(
            f"{quoted(cell)} may rule the part out. Pass {column.flag('status')} to leave such "
            "parts out, "
            f"or {column.flag(IGNORE)} to use them."
        )
    return is_denied or "obsolete" in said
