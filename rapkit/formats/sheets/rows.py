"""Rows that are not parts: sums, footnotes, banners, and what is struck out or withdrawn."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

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


@dataclass
class _Above:
    """The parts above a row, and the columns in which it could be their sum or product."""

    measures: Sequence[Column]
    summed: Sequence[Column]
    parts: list[Row] = field(default_factory=list)
    subtotalled: int = 0  # how many of them an earlier sum covers

    def sums(self, row: Row, parts: Sequence[Row]) -> int:
        """In how many columns the row is the sum of the parts; -1 if in one it is not."""
        filled = [(column, own[0]) for column in self.summed if (own := _sizes(column, [row]))]
        agree = (math.isclose(own, sum(_sizes(c, parts)), rel_tol=1e-3) for c, own in filled)
        return len(filled) if all(agree) else -1

    def multiplies(self, row: Row, parts: Sequence[Row]) -> bool:
        """Whether its measure is that of the parts in series, to the digits that it shows."""
        for column in self.measures:
            own, sizes = _sizes(column, [row]), _sizes(column, parts)
            if own and sizes and all(0 < size < 1e100 for size in (*own, *sizes)):
                whole = 100 if max(sizes) > 1 else 1
                chances = [min(size / whole, 1) for size in sizes]
                works, fails = math.prod(chances), 1 - math.prod(1 - q for q in chances)
                in_series = (
                    works * whole,
                    fails * whole,
                    sum(sizes),
                    1 / sum(1 / t for t in sizes),
                )
                digits = len(f"{own[0]:.5e}".partition("e")[0].rstrip("0")) - 1
                slack = 0.51 * 10 ** (math.floor(math.log10(own[0])) + 1 - max(digits, 2))
                if any(abs(own[0] - value) <= slack for value in in_series):
                    return True
        return False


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
    out: list[tuple[Row, str]] = []
    above = _Above(measures, summed)
    for index, row in enumerate(rows if last >= 0 else ()):
        is_part = measured[index] and index <= last
        before = rows[index - 1]
        is_apart = row.number > before.number + 1 or (bool(out) and out[-1][0] is before)
        if _is_sum(row, is_part, index >= last, above):
            out.append((row, "a sum"))
            above.subtotalled = len(above.parts)
        elif not is_part and _states_limits(row):
            table.limits = row
        elif not is_part and _is_remark(row, index > last, is_apart):
            out.append((row, "a remark"))
            table.remarks.append(row)
        else:
            kept.append(row)
            above.parts += [row] * is_part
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


def _is_sum(row: Row, has_measure: bool, is_last: bool, above: _Above) -> bool:
    """By its label, or by its arithmetic."""
    if not is_last and not _SUM_WORD.search(" ".join(row.cells)):
        return False
    texts = list(dict.fromkeys(_texts(row)))
    said = [words_of(text) for text in texts[:2]]
    labels = [words.meanings for words in said if not words.unknown and words.meanings <= _OF_A_SUM]
    is_total = any("total" in meanings for meanings in labels)
    is_summary = is_last and any(meanings & {"summary", "system"} for meanings in labels)
    is_labelled = is_summary or any("total" in words.meanings for words in said)
    if not is_labelled and not is_last:
        return False
    parts = above.parts
    if not has_measure:
        adds_up = is_labelled or (len(parts) > 1 and above.sums(row, parts) > 0)
        return is_total or (adds_up and any(map(figure, row.cells)))
    lacks_a_name = bool(parts) and len(texts) < len(_texts(parts[0]))
    for some in (parts[above.subtotalled :], parts)[: 1 + is_last]:
        sums, multiplies = above.sums(row, some), above.multiplies(row, some)
        if is_labelled and (multiplies or (sums > 0 and len(some) > 1)):
            return True
        # With no label, it takes more than a coincidence of small numbers.
        is_whole = multiplies and (sums > 0 or (sums == 0 and bool(above.summed)))
        is_new = len(texts) == 1 and not any(texts[0] in part.cells for part in parts)
        if (
            len(some) > 1
            and (is_new or lacks_a_name)
            and (is_whole or (lacks_a_name and len(some) * sums > 5))
        ):
            return True
    if not parts or not (is_total or is_summary) or lacks_a_name:
        return (is_total or is_summary) and lacks_a_name
    if {"total"} in labels or (is_last and len(texts) == 1):
        raise InputError(
            f"row {row.number} ({_label(row)}) is named like a sum, but is not that of the rows "
            "above. Delete it, or rename it if it is a part."
        )
    return False


# Cheap to look for in a million rows; the vocabulary has the last word.
_SUM_WORD = re.compile(r"(?i)tot|s[uo]m|gesamt|razem|celkem|toplam|yhteens|[^\x00-\x7f]")


def _sizes(column: Column, rows: Sequence[Row]) -> list[float]:
    figures = (figure(column.cell(row)) for row in rows)
    return [f.size / 100 if f.unit == "%" else f.size for f in figures if f]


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
