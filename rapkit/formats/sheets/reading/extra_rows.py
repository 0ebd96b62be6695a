"""Finding the rows that are not parts: sums, footnotes, limits, and what is withdrawn."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from rapkit.errors import InputError, located, quoted, warn
from rapkit.formats.sheets.cells import Struck, check_calculated, figure, is_blank
from rapkit.formats.sheets.reading.captions import is_setting
from rapkit.formats.sheets.reading.columns.rules import likely_role
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import IGNORE, MEASURES, OF_A_SUBSYSTEM, RESOURCE
from rapkit.formats.sheets.table import reshaping
from rapkit.formats.sheets.table.contents import TableRow
from rapkit.formats.sheets.table.shape import LeftOut
from rapkit.formats.sheets.vocabulary import words_of

_SENTENCE = re.compile(r":|：|^[*※†¹(]|\.$|( \S+){3}")
# The meanings that the label of a sum, or of a row of limits, may be made of.
_OF_A_SUM = {"total", "summary", "system", "subsystem", "reliability", "each", "unit", "quantity"}
_OF_A_SUM |= {"cost", "weight", "common", "equipment", "place", "option", "component"}
_OF_A_LIMIT = {"limit", "max", "allowed", "available", "availability", "total", "system"}
_OF_A_LIMIT |= {"resource"}
# A quick first test for a sum's label, since the vocabulary is too slow for a million rows.
_SUM_WORD = re.compile(r"(?i)tot|s[uo]m|gesamt|razem|celkem|toplam|yhteens|[^\x00-\x7f]")


def _leave_out(
    table: WorkingTable, rows: Sequence[tuple[TableRow, str]], *, are_parts: bool = False
) -> None:
    """Take rows out of the table and record why, with one warning for each reason."""
    keys = {row.key for row, _ in rows}
    if are_parts:
        reshaping.drop_parts(table, keys)
    else:
        table.rows = reshaping.without(table.rows, keys)
    by_reason: dict[str, list[TableRow]] = {}
    for row, why in rows:
        table.left_out.append(LeftOut(row.key, why, _label(row), are_parts))
        by_reason.setdefault(why, []).append(row)
    for why, alike in by_reason.items():
        named = ", ".join(f"row {row.number} ({_label(row)})" for row in alike[:5])
        more = f" and {len(alike) - 5:,} more" if alike[5:] else ""
        warn(f"{table.place}: left out as {why}: {named}{more}.")


def _texts(row: TableRow) -> list[str]:
    return [cell for cell in row.cells if not is_blank(cell) and not figure(cell)]


def _label(row: TableRow) -> str:
    return quoted(", ".join(_texts(row)[:2]) or str(next(filter(None, row.cells), "")))


@dataclass
class _PartsAbove:
    """The parts above a row, and the columns in which it could be their sum or product."""

    measures: Sequence[WorkingColumn]
    summed: Sequence[WorkingColumn]
    parts: list[TableRow] = field(default_factory=list)
    subtotalled: int = 0  # how many of them an earlier sum covers

    def sums(self, row: TableRow, parts: Sequence[TableRow]) -> int:
        """In how many columns the row is the sum of the parts, or -1 if in any it is not."""
        filled = [(column, own[0]) for column in self.summed if (own := _sizes(column, [row]))]
        agree = (math.isclose(own, sum(_sizes(c, parts)), rel_tol=1e-3) for c, own in filled)
        return len(filled) if all(agree) else -1

    def multiplies(self, row: TableRow, parts: Sequence[TableRow]) -> bool:
        """Whether its measure is that of the parts in series, to the digits that it shows."""
        for column in self.measures:
            own, sizes = _sizes(column, [row]), _sizes(column, parts)
            if own and sizes and all(0 < size < 1e100 for size in (*own, *sizes)):
                whole = 100 if max(sizes) > 1 else 1
                chances = [min(size / whole, 1) for size in sizes]
                works, fails = math.prod(chances), 1 - math.prod(1 - q for q in chances)
                # It may be a reliability, an unreliability, a failure rate or an MTBF.
                in_series = works * whole, fails * whole, sum(sizes), 1 / sum(1 / t for t in sizes)
                digits = len(f"{own[0]:.5e}".partition("e")[0].rstrip("0")) - 1
                slack = 0.51 * 10 ** (math.floor(math.log10(own[0])) + 1 - max(digits, 2))
                if any(abs(own[0] - value) <= slack for value in in_series):
                    return True
        return False


def drop_sums_and_remarks(table: WorkingTable) -> None:
    measures = [c for c in table.columns if (c.role or likely_role(c.title)) in MEASURES]
    summed = [
        column
        for column in table.columns
        if column not in measures
        and column.title
        and likely_role(column.title) in ("", "installed")
        and not column.meanings & {"number", "subsystem", "component", "option", "equipment"}
    ]
    _check_captions(table, measures)
    rows = table.rows
    measured = [any(figure(column.cell(row)) for column in measures) for row in rows]
    last = len(rows) - 1  # becomes the index of the last part
    while last >= 0 and (not measured[last] or is_setting(rows[last])):
        last -= 1
    limits: list[TableRow] = []
    out: list[tuple[TableRow, str]] = []
    above = _PartsAbove(measures, summed)
    for index, row in enumerate(rows if last >= 0 else ()):
        is_part = measured[index] and index <= last
        before = rows[index - 1]
        is_apart = row.number > before.number + 1 or (bool(out) and out[-1][0] is before)
        if row.number in table.request.skipped:
            continue  # it is dropped later, once its subsystem's name can pass to the next row
        is_sum = _is_sum(row, is_part, index >= last, above)
        if not is_sum and table.request.needs_every_row and _is_named_like_a_sum(row, above):
            if not _sums_a_group(row, above.parts[-1]):
                table.doubt_row(row, f"{_label(row)} was left out as a sum, going by its name")
            is_sum = True
        if is_sum:
            out.append((row, "a sum"))
            above.subtotalled = len(above.parts)
        elif not is_part and _states_limits(row):
            limits.append(row)
        elif not is_part and _is_remark(row, index > last, is_apart):
            out.append((row, "a remark"))
            table.captions.append(row)
        elif is_part:
            above.parts.append(row)
    table.limits = limits[-1] if limits else None
    table.shape = table.shape._replace(limit_rows=tuple(row.key for row in limits))
    table.rows = reshaping.without(rows, set(table.shape.limit_rows))
    _leave_out(table, out)


def _check_captions(table: WorkingTable, measures: Sequence[WorkingColumn]) -> None:
    """Refuse a part that stands above the header, where it would be taken for a title."""
    names = [c for c in table.columns if c.meanings & {"subsystem", "component"}]
    for row in table.captions:
        is_named = names and all(column.cell(row) for column in names)
        is_full = sum(map(bool, row.cells)) > 2 or not _SENTENCE.search(row.cells[0])
        has_measure = any(figure(column.cell(row)) for column in measures)
        if is_named and is_full and has_measure and not is_setting(row):
            raise InputError(f"row {row.number} looks like a part. Move it below the header.")


def _is_sum(row: TableRow, has_measure: bool, is_last: bool, above: _PartsAbove) -> bool:
    """Whether a row sums up those above, going by its label or by its arithmetic."""
    if not is_last and not _SUM_WORD.search(" ".join(row.cells)):
        return False
    texts = list(dict.fromkeys(_texts(row)))
    said = [words_of(text) for text in texts[:2]]
    labels = [words.meanings for words in said if not words.unknown and words.meanings <= _OF_A_SUM]
    is_total = any("total" in meanings for meanings in labels)
    summing = {"summary"} if texts[1:] else {"summary", "system"}  # "Dosing, Skid" is a part
    is_summary = is_last and any(meanings & summing for meanings in labels)
    is_labelled = is_summary or any("total" in words.meanings for words in said)
    if not is_labelled and not is_last:
        return False
    parts = above.parts
    if not has_measure:
        adds_up = is_labelled or (len(parts) > 1 and above.sums(row, parts) > 0)
        return is_total or (adds_up and any(map(figure, row.cells)))
    lacks_a_name = bool(parts) and len(texts) < len(_texts(parts[0]))
    since_subtotal = parts[above.subtotalled :]
    for some in (since_subtotal, parts) if is_last else (since_subtotal,):
        sums, multiplies = above.sums(row, some), above.multiplies(row, some)
        if is_labelled and (multiplies or (sums > 0 and len(some) > 1)):
            return True
        # Small numbers can add up by chance, so a row with no label needs more evidence.
        is_whole = multiplies and (sums > 0 or (sums == 0 and bool(above.summed)))
        is_new = len(texts) == 1 and not any(texts[0] in part.cells for part in parts)
        is_convincing = is_whole or (lacks_a_name and len(some) * sums > 5)
        if len(some) > 1 and (is_new or lacks_a_name) and is_convincing:
            return True
    if not parts or not (is_total or is_summary) or lacks_a_name:
        return (is_total or is_summary) and lacks_a_name
    if {"total"} in labels or (is_last and len(texts) == 1):
        raise InputError(
            f"row {row.number} ({_label(row)}) is named like a sum, but is not that of the rows "
            "above. Delete it, or rename it if it is a part."
        )
    return False


def _is_named_like_a_sum(row: TableRow, above: _PartsAbove) -> bool:
    """Rates are summed with their quantities, so in a bill a label and a missing name must do."""
    if not above.parts or not _SUM_WORD.search(" ".join(row.cells)):
        return False
    texts = list(dict.fromkeys(_texts(row)))
    is_labelled = any("total" in words_of(text).meanings for text in texts[:2])
    return is_labelled and len(texts) < len(_texts(above.parts[-1]))


def _sums_a_group(row: TableRow, part: TableRow) -> bool:
    """Whether a sum's label has no words but those of the part above, as "Total for pumps" has."""
    own, above = ({w for text in _texts(r) for w in words_of(text).unknown} for r in (row, part))
    return own <= above or "subtotal" in "".join(row.cells).lower().replace("-", "")


def _sizes(column: WorkingColumn, rows: Sequence[TableRow]) -> list[float]:
    figures = (figure(column.cell(row)) for row in rows)
    return [f.size / 100 if f.unit == "%" else f.size for f in figures if f]


def _states_limits(row: TableRow) -> bool:
    texts = _texts(row)
    words = words_of(texts[0] if texts else "")
    is_limit = words.meanings & {"limit", "max", "available"} and words.meanings <= _OF_A_LIMIT
    return bool(is_limit) and not words.unknown and any(map(figure, row.cells))


def _is_remark(row: TableRow, is_below: bool, is_apart: bool) -> bool:
    """`is_below` says that no part follows the row, and `is_apart` that a gap precedes it."""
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


def skip_captions(table: WorkingTable) -> None:
    skipped = table.request.skipped
    if strays := sorted({*skipped} - {row.number for row in (*table.captions, *table.rows)}):
        raise InputError(
            f"--skip-row: row {strays[0]} is empty, or is the header. Check its number."
        )
    table.captions = [row for row in table.captions if row.number not in skipped]


def drop_skipped(table: WorkingTable) -> None:
    rows = [row for row in table.rows if row.number in table.request.skipped]
    _leave_out(table, [(row, "unwanted") for row in rows], are_parts=True)


def drop_unneeded(table: WorkingTable) -> None:
    """Where every row is needed, leave out the headings, and parts with no units or no figure."""
    measures, quantity = table.having(*MEASURES), table.get("quantity")
    amounts = [c for c in table.columns if c.facts & {"used", "money"} and c.role != IGNORE]
    counts, out = table.having("quantity", "installed", "required"), []
    for row in table.rows:
        found = figure(quantity.cell(row)) if quantity else None
        if found and not found.size:
            out.append((row, "not fitted"))
        elif all(is_blank(column.cell(row)) for column in measures):
            if table.having("same_as") and not is_blank(table.having("same_as")[0].cell(row)):
                continue
            several = [column for column in counts if max(_sizes(column, [row]), default=1) > 1]
            is_part = any(_sizes(column, [row]) for column in amounts)
            out.append((row, "having no failure figure" if is_part else "a heading"))
            if is_part or several:
                done = f"{_label(row)} has nothing under {measures[0].label}, and was left out"
                more = "; its quantity does not multiply the rows below" * (not is_part)
                table.doubt_row(row, done + more)
    _leave_out(table, out, are_parts=True)


def drop_withdrawn(table: WorkingTable) -> None:
    """Leave out the parts that are struck through, or whose status says not to use them."""
    used = [c for c in table.columns if c.role not in ("", IGNORE) and not c.caption]
    own = table.having("component", *MEASURES, RESOURCE)
    statuses, out = table.having("status"), []
    for row in table.rows:
        why = "struck through" if table.is_workbook and _is_struck(row, used, own) else ""
        for column in statuses:
            with located(column.place(row)):
                if not why and _is_withdrawn(table, column, row):
                    why = "withdrawn"
        if why:
            out.append((row, why))
    _leave_out(table, out, are_parts=True)


def _is_struck(row: TableRow, used: Sequence[WorkingColumn], own: Sequence[WorkingColumn]) -> bool:
    """Whether a part is struck through. All its own cells must be, or none of the row's."""
    struck = [column for column in used if isinstance(column.cell(row), Struck)]
    spared = [column for column in own if column.cell(row) and column not in struck]
    if struck and (spared or not any(column in own for column in struck)):
        raise InputError(
            f"{struck[0].place(row)}: {quoted(str(struck[0].cell(row)))} is struck through, but "
            "not the rest of its part. Strike the whole row to leave it out, or put the cell right."
        )
    return bool(struck)


def _is_withdrawn(table: WorkingTable, column: WorkingColumn, row: TableRow) -> bool:
    check_calculated(cell := column.cell(row))
    said, titled = words_of(cell).meanings, column.meanings
    answer = said & {"yes", "no"} if len(cell.split()) == 1 else set()
    is_denied = bool(answer) and ("yes" in answer) == bool(titled & {"withdrawn", "obsolete"})
    if "withdrawn" in said or (is_denied and titled & {"include", "withdrawn"}):
        return True
    if (is_denied or "obsolete" in said) and table.is_installed(row):  # it is there all the same
        if table.is_on_offer(row) and not (is_denied and "available" in titled):
            column.doubt(f"{quoted(cell)} in row {row.number} was read as: no more can be bought")
        table.unobtainable.add(row.key)
        return False
    if (is_denied or "obsolete" in said) and table.request.needs_every_row and not column.is_stated:
        column.doubt(f"{quoted(cell)} in row {row.number} was passed over", IGNORE)
        return False
    if (is_denied or "obsolete" in said) and not column.is_stated:
        raise InputError(
            f"{quoted(cell)} may rule the part out. Pass {column.flag('status')} to leave such "
            f"parts out, or {column.flag(IGNORE)} to use them."
        )
    return is_denied or "obsolete" in said


def drop_banners(table: WorkingTable) -> None:
    """Leave out the titles of sections, such as "ELECTRICAL" above rows with other subsystems."""
    subsystem = table.having("subsystem")[0]
    ruled = table.having(*OF_A_SUBSYSTEM)
    banners = [
        row
        for row, following in pairwise(table.rows)
        if len(filled := {*row.cells} - {""}) == 1
        and subsystem.cell(following) not in ("", *filled)
        and not any(column.cell(row) for column in ruled)
    ]
    if banners and banners[0] is table.rows[0] and (banners[1:] or max(banners[0].cells).isupper()):
        _leave_out(table, [(row, "a title") for row in banners])
