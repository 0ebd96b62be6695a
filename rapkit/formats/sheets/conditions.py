"""A table of conditions: a row for each, with its share or hours, name, load and stress."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from rapkit.errors import InputError, located, quoted
from rapkit.formats.sheets.cells import (
    Figure,
    Struck,
    check_calculated,
    figure,
    is_blank,
    marks_shown,
    name_in,
)
from rapkit.formats.sheets.grid.rows import MAX_TITLE_ROWS, Row
from rapkit.formats.sheets.vocabulary import condition_titles
from rapkit.model.numbers import amount
from rapkit.model.parts.condition import Condition, checked_conditions
from rapkit.model.units import HOURS_A_YEAR, folded

FEWEST_SAMPLES = 24  # a bare column of so many loads is a series in time, with equal shares
HIGHEST_LOAD = 10  # a bare figure above this is more likely a percentage, or the demand itself
_PURE = ("", "x", "×", "factor", "multiplier", "pu", "p.u.", "fraction", "ratio", "-")
_FILLERS = ("stress", "factor", "in", "under", "during", "a", "the")
_COLUMNS = "share (or hours), name, load and stress"


class _Column(NamedTuple):
    position: int
    title: str
    role: str  # of `condition_titles`, or "" if it is not known
    unit: str


def header_score(row: Row) -> tuple[bool, int]:
    """Whether a row is the header of a table of conditions, and how many titles are known."""
    columns = _columns_of(row)
    roles = {column.role for column in columns}
    is_plain = all(column.role and column.unit in (*_PURE, "%") for column in columns)
    has_factor = bool(roles & {"load", "stress"}) and (is_plain or bool(roles & {"share", "step"}))
    return has_factor or roles >= {"share", "name"}, len(roles - {""})


def holds_conditions(rows: Sequence[Row]) -> bool:
    return any(header_score(row)[0] for row in rows[:MAX_TITLE_ROWS])


def conditions_in(rows: Sequence[Row], mark: str | None) -> tuple[Condition, ...]:
    """`mark` is the decimal mark, if the user has named it."""
    headers = (at for at, row in enumerate(rows[:MAX_TITLE_ROWS]) if header_score(row)[0])
    if (header := next(headers, None)) is None:
        raise InputError(f"no row is a header. Give the columns {_COLUMNS}.")
    body = [row for row in rows[header + 1 :] if not _is_aside(row)]
    if not body:
        raise InputError("no condition stands under the header. Add a row for each.")
    width = max(len(row.cells) for row in body)
    columns = [_settled(column, body) for column in _columns_of(rows[header], width)]
    by_role = {role: [c for c in columns if c.role == role] for role in condition_titles()}
    for role in ("load", "stress"):
        if by_role[role][1:]:
            first, second = (quoted(column.title) for column in by_role[role][:2])
            raise InputError(f"the columns {first} and {second} both give the {role}. Keep one.")
    numeric = [*by_role["share"], *by_role["load"], *by_role["stress"]]
    shown = marks_shown(figure(row.at(c.position)) for c in numeric for row in body)
    mark = mark or (shown.pop() if len(shown) == 1 else None)
    shares = _shares(by_role, body, mark)
    if _is_a_sum(body, shares, by_role):
        body, shares = body[:-1], shares[:-1]
    factors = {role: _factors(c, body, mark) for role in ("load", "stress") for c in by_role[role]}
    _check_not_cumulative(shares, factors.get("load", []))
    label = next(iter(by_role["name"] or by_role["step"]), None)
    return checked_conditions(
        {"share": shares[at], "name": (label and name_in(row.at(label.position))) or None}
        | {role: values[at] for role, values in factors.items()}
        for at, row in enumerate(body)
    )


def stressed_in(title: str, names: Iterable[str]) -> str | None:
    """The condition that a parts list's title names, as "Stress (storm)" does."""

    def words(text: str) -> list[str]:
        return [word for word in re.findall(r"[^\W_]+", folded(text)) if word not in _FILLERS]

    own = words(title)
    return next((name for name in names if own and words(name) == own), None)


def _columns_of(header: Row, width: int = 0) -> list[_Column]:
    """Those that have a title, or all up to `width`."""
    return [
        _column(position, header.at(position) or f"number {position + 1}")
        for position in range(max(width, len(header.cells)))
        if width or header.at(position)
    ]


def _column(position: int, title: str) -> _Column:
    text = " ".join(folded(title[:200]).replace("_", " ").split())
    name, *rest = re.split(r" ?(?:[(\[,]|(?:\bin )?(?=%|percent|pct))", text, maxsplit=1)
    unit = "".join(rest).strip(" )]")
    roles = (role for role, titles in condition_titles().items() if titles.fullmatch(name or unit))
    unit = "%" if re.search("%|percent|pct", unit) else unit or "x" * ("factor" in name)
    return _Column(position, title, next(roles, ""), unit)


def _is_aside(row: Row) -> bool:
    """Whether it is struck out, a sum by its name, or a line of prose."""
    cells = [cell for cell in row.cells if cell]
    if all(isinstance(cell, Struck) for cell in cells):
        return True
    is_sum = re.fullmatch(r"(?i)(totals?|sum|summe|gesamt|合计):?", cells[0])
    return bool(is_sum) or (len(cells) == 1 and len(cells[0].split()) > 3)


def _settled(column: _Column, body: Sequence[Row]) -> _Column:
    """The column with the role that its cells allow. No column of numbers goes unread."""
    figures = [found for row in body if (found := figure(row.at(column.position)))]
    steps = {b.size - a.size for a, b in pairwise(figures)}
    counts_rows = len(figures) == len(body) > 2 and steps == {1} and figures[0].size in (0, 1)
    # The hours of a day, or the days of a week, begin again and again.
    is_cyclic = len(body) >= FEWEST_SAMPLES and all(step <= 1 for step in steps)
    is_dates = len(steps) <= 3 and all(found.size > 20_000 for found in figures)
    if column.role == "share" and counts_rows and len(body) >= FEWEST_SAMPLES:
        return column._replace(role="step")
    if column.role == "step" and not (counts_rows or is_cyclic or is_dates):
        raise InputError(
            f"column {quoted(column.title)} could hold how long each condition lasts, or when it "
            'comes. Title it "Hours" or "Name".'
        )
    if not column.role and figures and not counts_rows:
        raise InputError(
            f"column {quoted(column.title)} holds numbers, but is none of {_COLUMNS}. Give it one "
            'of those titles, or "Notes" to leave it out.'
        )
    has_text = not figures and any(row.at(column.position) for row in body)
    return column._replace(role="name") if not column.role and has_text else column


def _figure_at(row: Row, column: _Column) -> Figure | None:
    check_calculated(cell := row.at(column.position))
    if not (found := figure(cell) or figure(cell.strip("x× "))) and not is_blank(cell):
        raise InputError(f"{quoted(cell)} is not a number. Give one, such as 0.8 or 80%.")
    return found


def _place(row: Row, column: _Column) -> located:
    return located(f"row {row.number}, column", column.title)


def _shares(
    by_role: dict[str, list[_Column]], body: Sequence[Row], mark: str | None
) -> list[float]:
    if not by_role["share"]:
        if by_role["step"] or (len(body) >= FEWEST_SAMPLES and not by_role["name"]):
            return [1] * len(body)
        raise InputError('no column says how likely each condition is. Add "Share" or "Hours".')
    first, *others = (_shares_in(column, body, mark) for column in by_role["share"])
    for column, other in zip(by_role["share"][1:], others, strict=True):
        scale = sum(first) / (sum(other) or 1)
        if any(abs(a - b * scale) > 0.006 * sum(first) for a, b in zip(first, other, strict=True)):
            titles = f"{quoted(by_role['share'][0].title)} and {quoted(column.title)}"
            raise InputError(f"the columns {titles} give different shares. Keep one.")
    # One of them was probably rounded from the other.
    return max([first, *others], key=lambda own: sum(len(f"{s:g}".strip("0.")) for s in own))


def _shares_in(column: _Column, body: Sequence[Row], mark: str | None) -> list[float]:
    shares, units = [], set()
    for row in body:
        with _place(row, column):
            if not (found := _figure_at(row, column)):
                raise InputError("the share is missing. Give one, or delete the row.")
            shares.append(amount(found.read(mark), "the share"))
            units.add(found.unit or column.unit if shares[-1] else None)
            if len(units - {None, column.unit or None}) > 1 or {"", "%"} <= units:
                raise InputError("the shares have different units. Give them all in one.")
    return shares


def _is_a_sum(
    body: Sequence[Row], shares: Sequence[float], by_role: dict[str, list[_Column]]
) -> bool:
    """Whether the last row holds nothing but the sum of the shares above it."""
    others = (c for role in ("name", "step", "load", "stress") for c in by_role[role])
    is_bare = not any(body[-1].at(column.position) for column in others)
    return is_bare and len(body) > 2 and math.isclose(shares[-1], sum(shares[:-1]), rel_tol=0.01)


def _factors(column: _Column, body: Sequence[Row], mark: str | None) -> list[float]:
    factors, bare = list[float](), list[float]()
    for row in body:
        with _place(row, column):
            if not (found := _figure_at(row, column)):
                factors.append(1)
                continue
            if (unit := found.unit or column.unit) not in (*_PURE, "%"):
                raise InputError(
                    f"the {column.role} is in {quoted(unit)}, but it is a factor on every "
                    f"{'demand' if column.role == 'load' else 'hazard'}. Write 0.8 or 80%."
                )
            number = Decimal((found if unit == "%" else found.as_fraction()).read(mark))
            factors.append(amount(number / 100 if unit == "%" else number, f"the {column.role}"))
            bare += [float(number)] * (not found.unit)
            if column.role == "load" and not unit and number > HIGHEST_LOAD:
                raise InputError(
                    f"the load is {number}, which would multiply every demand. If it is a "
                    f'percentage, write {number}%. If it is meant, title the column "Load factor".'
                )
    if column.unit == "%" and 0 < max(bare, default=0) <= 2:
        raise InputError(
            f"column {quoted(column.title)} is in percent, but its figures look like fractions. "
            "Write 80 for 80%, or drop the % from the title."
        )
    return factors


def _check_not_cumulative(shares: Sequence[float], loads: Sequence[float]) -> None:
    """A load duration curve gives the time for which each load is reached or passed."""
    by_load = [share for _, share in sorted(zip(loads, shares, strict=False), reverse=True)]
    is_whole = by_load and any(math.isclose(by_load[-1], n) for n in (1, 100, HOURS_A_YEAR, 8784))
    if is_whole and len(by_load) > 2 and all(a < b for a, b in pairwise(by_load)):
        raise InputError(
            "the shares rise to the whole of the time as the load falls, so they look cumulative. "
            "Give the time spent at each load."
        )
