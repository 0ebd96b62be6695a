"""What titles, footnotes and notes say: "Mission time: 5 years", "All rates in FIT"."""

import re
from collections.abc import Iterator

from rapkit.errors import InputError, quoted
from rapkit.formats.sheets.cells import figure
from rapkit.formats.sheets.grid import Native, Row
from rapkit.formats.sheets.headings import heading_of, words_of
from rapkit.formats.sheets.quantities import is_unit
from rapkit.formats.sheets.roles import LIVES, facts_of, role_of
from rapkit.formats.sheets.table import Column, Table
from rapkit.model.units import unit_of

# What may be said once for the whole table.
_SETTINGS = {
    *("mission_time", "measure", "max_components", "mixing", "redundancy", "switch"),
    *("switch_failure", "switch_mission", "beta", "mttr", "duty", "demand", "repair_crews"),
    "trains_required",
}
_CLAUSES = re.compile(r"[;|；。]|[.,] +(?=[^\W\d])| [-–—] |\n")
_TIMED = {"mtbf", "life", "scale", "repair", "mission", "time"}
_ABOUT = ({"mtbf"}, {"failure_rate", "rate"}, {"repair"}, {"cost"}, {"weight"}, {"reliability"})


def _pairs(row: Row) -> Iterator[tuple[str, str]]:
    """Keys and values, in a cell or in neighbouring ones."""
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
        runs_on = cell[-1].isdigit() and after[0][:1].isdigit()  # cut at the comma of "8,760 h"
        for clause in _CLAUSES.split(f"{cell},{after[0]}" if runs_on else cell[:500]):
            yield from _pairs_in(clause.strip(" .#*"))


def _pairs_in(clause: str) -> Iterator[tuple[str, str]]:
    if found := re.fullmatch(r"(?:.*[:：])?([^:：=]+)[:：=] *(.+)", clause):
        yield (
            found[1].strip(),
            found[2] if figure(found[2]) else _leading_figure(found[2]) or found[2],
        )
    elif found := re.search(r"(?i)(\d[\d.,]*)[ -]?([^\W\d]+) (mission)", clause):
        yield found[3], f"{found[1]} {found[2]}"
    elif found := re.search(r"((?:[^\W\d]+ ){1,3})(\W?\d.*)", clause):
        value = _leading_figure(found[2])
        if value and (timed := figure(value)) and timed.unit:
            yield found[1].strip(), value


def _leading_figure(text: str) -> str:
    words = text.split()[:4]
    starts = (" ".join(words[:count]).rstrip(",.)") for count in range(len(words), 0, -1))
    return next(filter(figure, starts), "")


def _setting(key: str, value: str) -> str:
    heading = heading_of(key)
    facts = facts_of(heading, [value])
    if "numbers" in facts and heading.meanings & {"limit", "target"} and not heading.unknown:
        return "limit"
    if "mission" in facts and "timed" in facts and not facts & {"reliability", "switch"}:
        return "mission_time"
    if "period" in facts and "timed" in facts and not heading.unknown:
        return "mission_time"
    if (facts & {"demand", "required"} and "physical" in facts) or facts >= {
        "demand",
        "numbers",
        "plain",
    }:
        return "demand"
    role = role_of(heading, facts)
    is_worded = role in ("measure", "mixing") or (
        role == "redundancy" and "arranged_cells" in facts
    )
    is_clear = len(heading.meanings) > 1 or role not in ("switch", "max_components")
    return role if role in _SETTINGS and is_clear and (is_worded or figure(value)) else ""


def is_setting(row: Row) -> bool:
    is_short = sum(bool(figure(cell)) for cell in row.cells) < 2
    return is_short and any(_setting(*pair) for pair in _pairs(row))


def add_settings(table: Table) -> None:
    """A setting in a title or footnote becomes a column, unless the table has that column."""
    found: dict[str, Column] = {}
    for row in table.remarks[:200]:
        for key, value in _pairs(row):
            role = _setting(key, value)
            if role == "limit" and not table.request.wanted:
                table.reading.notes.append(
                    f"{quoted(key)} in row {row.number} is not taken as a limit; pass --limit."
                )
            if role in ("", "limit") or table.get(role) or not _applies(table, role):
                continue
            heading = heading_of(key)
            column = Column(-1, heading, role, facts=facts_of(heading, [value]))
            column.remark, column.note = Row(row.number, [value]), f"{value}, from row {row.number}"
            other = found.setdefault(role, column)
            if other.remark and figure(other.cell(row)) != figure(value):
                raise InputError(
                    f"{column.place(row)}: {quoted(str(value))} is not what row "
                    f"{other.remark.number} says. State it once."
                )
    table.columns.extend(found.values())


def _applies(table: Table, role: str) -> bool:
    if role in ("mission_time", "duty", "mttr"):
        is_flagged = role == "mission_time" and table.request.mission_time is not None
        return bool(table.having(*LIVES)) and not is_flagged
    if role == "demand":
        return any(
            "capacity" in column.facts and "numbers" in column.facts for column in table.columns
        )
    return role != "trains_required" or table.get("train") is not None


def add_units(table: Table) -> None:
    """Give a column with no unit the one that a remark names: "Failure rates are in FIT"."""
    texts = (cell for row in table.remarks[:200] for cell in [", ".join(filter(None, row.cells))])
    for clause in (clause for text in texts for clause in _CLAUSES.split(text[:500])):
        found = re.search(r"(?i)^(.*?)(?: (?:in|en|em)|:|(?= per )) *(.+)", clause.strip(" .*#"))
        unit = next(filter(is_unit, _starts(found[2])), "") if found else ""
        if (
            not found
            or not unit
            or re.match(r"\d+ (?!000)", unit)
            or (figure(unit) and "^" not in unit)
        ):
            continue
        about, timed = words_of(found[1]).meanings, unit_of(unit)
        for column in table.columns:
            own = column.heading.meanings
            is_time = "time" in about and own & _TIMED and timed and timed.power == 1
            is_named = any(about & kind and own & kind for kind in _ABOUT)
            if (is_time or is_named) and not column.heading.units:
                column.heading = column.heading._replace(units=(unit,))


def _starts(text: str) -> list[str]:
    words = text.split()[:6]
    return [" ".join(words[:count]).strip("(),") for count in range(len(words), 0, -1)]
