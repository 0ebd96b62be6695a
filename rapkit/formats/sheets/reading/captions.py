"""What the titles and footnotes around a table say: "Mission time: 5 years", "All rates in FIT"."""

import re
from collections.abc import Iterator

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.cells import Native, figure
from rapkit.formats.sheets.quantities import is_unit
from rapkit.formats.sheets.reading.columns.facts import facts_of
from rapkit.formats.sheets.reading.columns.rules import role_of
from rapkit.formats.sheets.reading.working import WorkingColumn, WorkingTable
from rapkit.formats.sheets.roles import LIVES, ROLES
from rapkit.formats.sheets.table.contents import CaptionCell, TableRow
from rapkit.formats.sheets.titles import USUAL_RESOURCES, parse_title
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model.units import unit_of

_CLAUSES = re.compile(r"[;|；。]|[.,] +(?=[^\W\d])| [-–—] |\n")
_TIMED = {"mtbf", "life", "scale", "repair", "mission", "time"}
# A caption is about a column if both have a meaning from one of these sets.
_ABOUT = ({"mtbf"}, {"failure_rate", "rate"}, {"repair"}, {"cost"}, {"weight"}, {"reliability"})


def _pairs(row: TableRow) -> Iterator[tuple[str, str]]:
    """The keys and values that a row may hold, in one cell or in neighbouring ones."""
    cells = [cell for cell in row.cells[:20] if cell]
    for index, cell in enumerate(cells):
        after = [*cells[index + 1 : index + 3], "", ""]
        if figure(cell):
            continue
        if figure(after[0]) and is_unit(after[1]) and not figure(after[1]):
            number = after[0].partition(" ")[0] if isinstance(after[0], Native) else after[0]
            yield cell.rstrip(":= "), type(after[0])(f"{number} {after[1]}")
        elif after[0] and not re.search(r"\d$|[:=].", cell):
            is_cut = re.fullmatch(r"\d{1,3}", after[0]) and re.match(r"\d{3}\b", after[1])
            yield cell.rstrip(":= "), f"{after[0]},{after[1]}" if is_cut else after[0]
        runs_on = cell[-1].isdigit() and after[0][:1].isdigit()  # a CSV file splits "8,760 h"
        for clause in _CLAUSES.split(f"{cell},{after[0]}" if runs_on else cell[:500]):
            yield from _pairs_in(clause.strip(" .#*"))


def _pairs_in(clause: str) -> Iterator[tuple[str, str]]:
    if found := re.fullmatch(r"(?:.*[:：])?([^:：=]+)[:：=] *(.+)", clause):
        value = found[2]
        yield found[1].strip(), value if figure(value) else _leading_figure(value) or value
    elif found := re.search(r"(?i)(\d[\d.,]*)[ -]?([^\W\d]+) (mission)", clause):
        yield found[3], f"{found[1]} {found[2]}"
    elif found := re.search(r"((?:[^\W\d]+ ){1,3})(\W?\d.*)", clause):
        value = _leading_figure(found[2])
        if value and (timed := figure(value)) and timed.unit:
            yield found[1].strip(), value


def _beginnings(text: str, most_words: int) -> list[str]:
    """The first words of a text, from the most of them down to one."""
    words = text.split()[:most_words]
    return [" ".join(words[:count]) for count in range(len(words), 0, -1)]


def _leading_figure(text: str) -> str:
    return next(filter(figure, (start.rstrip(",.)") for start in _beginnings(text, 4))), "")


def _setting(key: str, value: str) -> str:
    """The role that a key and its value state for the whole table, or "limit", or nothing."""
    parsed = parse_title(key)
    facts = facts_of(parsed, [value])
    if "numbers" in facts and parsed.meanings & {"limit", "target"} and not parsed.unknown:
        return "limit"
    if "mission" in facts and "timed" in facts and not facts & {"reliability", "switch"}:
        return "mission_time"
    if "period" in facts and "timed" in facts and not parsed.unknown:
        return "mission_time"
    is_amount_asked = facts & {"demand", "required"} and "physical" in facts
    if is_amount_asked or facts >= {"demand", "numbers", "plain"}:
        return "demand"
    role = role_of(parsed, facts)
    is_worded = role in ("measure", "mixing") or (
        role == "redundancy" and "arranged_cells" in facts
    )
    is_clear = len(parsed.meanings) > 1 or role not in ("switch", "max_components")
    is_allowed = role in ROLES and ROLES[role].in_captions
    return role if is_allowed and is_clear and (is_worded or figure(value)) else ""


def is_setting(row: TableRow) -> bool:
    is_short = sum(bool(figure(cell)) for cell in row.cells) < 2
    return is_short and any(_setting(*pair) for pair in _pairs(row))


def add_settings(table: WorkingTable) -> None:
    """A setting in a title or footnote becomes a column, unless the table has that column."""
    found: dict[str, WorkingColumn] = {}
    for row in table.captions[:200]:
        for key, value in _pairs(row):
            role = _setting(key, value)
            if role == "limit" and not table.request.wanted:
                table.notes.append(
                    f"{quoted(key)} in row {row.number} is not taken as a limit; pass --limit."
                )
            if role == "limit" and not _is_overruled(table, key):
                table.doubt_row(
                    row, f"{quoted(key)} was not followed; give it with --limit or --target"
                )
            if role in ("", "limit") or table.get(role) or not _applies(table, role):
                continue
            caption = CaptionCell(row.number, str(value), isinstance(value, Native))
            column = WorkingColumn(-1, key, role, caption)
            column.facts = facts_of(column.parsed, [value])
            column.reason = f"{value}, from row {row.number}"
            other = found.setdefault(role, column)
            if other.caption and figure(other.cell(row)) != figure(value):
                raise InputError(
                    f"{column.place(row)}: {quoted(str(value))} is not what row "
                    f"{other.caption.row} says. State it once."
                )
    table.columns.extend(found.values())


def _is_overruled(table: WorkingTable, key: str) -> bool:
    """Whether the flags speak of the same resource as a limit in a caption."""
    kinds, wanted = words_of(key).meanings & {*USUAL_RESOURCES}, table.request.wanted
    return any(not kinds or kinds & words_of(name).meanings for name in wanted)


def _applies(table: WorkingTable, role: str) -> bool:
    if role in ("mission_time", "duty", "mttr"):
        is_flagged = role == "mission_time" and table.request.mission_time is not None
        return bool(table.having(*LIVES)) and not is_flagged
    if role == "demand":
        return any(column.facts >= {"capacity", "numbers"} for column in table.columns)
    return role != "trains_required" or table.get("train") is not None


def add_units(table: WorkingTable) -> None:
    """Give a column with no unit the one that a caption names: "Failure rates are in FIT"."""
    texts = (", ".join(filter(None, row.cells)) for row in table.captions[:200])
    for clause in (clause for text in texts for clause in _CLAUSES.split(text[:500])):
        found = re.search(r"(?i)^(.*?)(?: (?:in|en|em)|:|(?= per )) *(.+)", clause.strip(" .*#"))
        starts = (start.strip("(),") for start in _beginnings(found[2] if found else "", 6))
        unit = next(filter(is_unit, starts), "")
        is_value = re.match(r"\d+ (?!000)", unit) or (figure(unit) and "^" not in unit)
        if not found or not unit or is_value:
            continue
        about, timed = words_of(found[1]).meanings, unit_of(unit)
        for column in table.columns:
            own = column.meanings
            is_time = "time" in about and own & _TIMED and timed and timed.power == 1
            is_named = any(about & kind and own & kind for kind in _ABOUT)
            if (is_time or is_named) and not column.units:
                column.units = (unit,)
