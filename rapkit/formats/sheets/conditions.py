"""A table of conditions: a row for each, with its share or hours, name, load and stress."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, NoReturn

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
_STRESS_TITLES = [
    form.replace("stress", word)
    for word in ("stress factor", "stress")
    for form in (
        *("stress in a {}", "stress in {}", "stress under {}", "stress during {}", "{} stress"),
        *("stress {}", "stress: {}", "stress, {}", "stress.{}", "stress [{}]", "stress ({})"),
    )
]
_SUM = re.compile(
    r"(?i)((\w+ )?(sub-?)?totals?( (hours|days|time|shares?|\w+ year))?|sum|summe|gesamt|合计):?"
)
_OVERALL = re.compile(r"(?i)|(whole |full )?year|annual|all( \w+)?|overall|average|mean|avg\.?")
_UNTITLED = re.compile(r"number \d+|Unnamed: \d+")
_CUMULATIVE = re.compile(r"(?i)cumul|\bcum\b|exceed|above|at least|or more|curve")
_YEARS = (364, 365, 366, HOURS_A_YEAR, 8784)  # in days and in hours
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
    columns = _columns_of(rows[header], width)
    numeric = [c for c in columns if c.role in ("share", "load", "stress")]
    shown = marks_shown(figure(row.at(c.position)) for c in numeric for row in body)
    mark = mark or (shown.pop() if len(shown) == 1 else None)
    body = body[:-1] if _ends_in_a_sum(body, columns, mark) else body
    by_role: dict[str, list[_Column]] = {role: [] for role in ("", *condition_titles())}
    for column in columns:
        by_role[
            _role_of(
                column,
                body,
                has_names=any(c.role == "name" for c in columns) or bool(by_role["name"]),
            )
        ].append(column)
    for role in ("load", "stress"):
        if by_role[role][1:]:
            first, second = (quoted(column.title) for column in by_role[role][:2])
            raise InputError(f"the columns {first} and {second} both give the {role}. Keep one.")
    shares = _shares(by_role, body, mark)
    factors = {role: _factors(c, body, mark) for role in ("load", "stress") for c in by_role[role]}
    _check_not_cumulative(by_role["share"], shares, factors.get("load", []))
    label = next(iter(by_role["name"] or by_role["step"]), None)
    return checked_conditions(
        {"share": shares[at], "name": (label and name_in(row.at(label.position))) or None}
        | {role: values[at] for role, values in factors.items()}
        for at, row in enumerate(body)
    )


def stressed_in(title: str, names: Sequence[str]) -> str | None:
    """The condition that a parts list's title names, as "Stress (storm)" does."""
    text = " ".join(title.replace("_", " ").casefold().split())
    text = re.sub(r" ?(\(%\)|\[%\]|%)$", "", text)
    by_title = {
        form.format(" ".join(name.replace("_", " ").casefold().split())): name
        for form in _STRESS_TITLES
        for name in names
    }
    return by_title.get(text)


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
    return bool(_SUM.fullmatch(cells[0])) or (len(cells) == 1 and len(cells[0].split()) > 3)


def _ends_in_a_sum(body: Sequence[Row], columns: Sequence[_Column], mark: str | None) -> bool:
    """Whether the last row has no name of its own, and adds up the shares or the loads above it."""
    summed = next((c for role in ("share", "load") for c in columns if c.role == role), None)
    figures = [figure(row.at(summed.position)) for row in body] if summed else []
    values = [
        found.size if found.is_ambiguous and not mark else float(found.read(mark))
        for found in figures
        if found
    ]
    if len(body) < 3 or len(values) < len(body) or not summed:
        return False
    labels = [c for c in columns if c.role not in ("share", "load", "stress", "notes")]
    is_named = not all(_OVERALL.fullmatch(body[-1].at(column.position)) for column in labels)
    # Without names, shares of 25, 25 and 50 are no sum if the last row has a load too.
    has_factor = any(
        body[-1].at(c.position) for c in columns if c.role in ("load", "stress") and c is not summed
    )
    is_unlike = (
        any(body[-2].at(c.position) for c in labels) or not has_factor or len(body) > FEWEST_SAMPLES
    )
    return not is_named and is_unlike and math.isclose(values[-1], sum(values[:-1]), rel_tol=0.002)


def _role_of(column: _Column, body: Sequence[Row], has_names: bool) -> str:
    """The role that a column's cells allow. Only notes go unread."""
    cells = [cell for row in body if (cell := row.at(column.position))]
    sizes = [found.size for cell in cells if (found := figure(cell) or figure(cell.strip("x× ")))]
    steps = [b - a for a, b in pairwise(sizes)]
    counts_rows = len(sizes) == len(body) > 1 and {*steps} == {1} and sizes[0] in (0, 1)
    # The hours of a day begin again and again, and a spreadsheet's dates are evenly spaced numbers.
    rises = [round(step, 4) for step in steps if step > 0]
    is_even = len({*rises}) == 1 and len(rises) > 0.8 * len(steps)
    is_series = len(body) >= FEWEST_SAMPLES and (is_even or not sizes)
    if column.role == "share" and is_series and is_even:
        return "step"
    if column.role == "step":
        return "step" if is_series or counts_rows else "name" if not sizes else _refuse_step(column)
    if column.role or not cells or (counts_rows and _UNTITLED.fullmatch(column.title)):
        return column.role
    if not sizes and not has_names:
        return "name"
    raise InputError(
        f"column {quoted(column.title)} is none of {_COLUMNS}. Give it one of those titles, or "
        '"Notes" to leave it out.'
    )


def _refuse_step(column: _Column) -> NoReturn:
    raise InputError(
        f"column {quoted(column.title)} could hold how long each condition lasts, or when it "
        'comes. Title it "Hours" or "Name".'
    )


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
        is_long = len(body) >= FEWEST_SAMPLES and (by_role["step"] or not by_role["name"])
        if is_long or any(re.match("(?i)hour|day|week|month", c.title) for c in by_role["step"]):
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
    shares, units = [], set[str]()
    for row in body:
        with _place(row, column):
            if not (found := _figure_at(row, column)):
                raise InputError("the share is missing. Give one, or delete the row.")
            shares.append(amount(found.read(mark), "the share"))
            units |= {found.unit} if shares[-1] else set()
            if len(units) > 1:
                raise InputError("the shares have different units. Give them all in one.")
    return shares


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
            if row.at(column.position).startswith("+"):
                raise InputError(
                    f"the {column.role} has a plus sign, but it is a factor and no rise. For 15% "
                    "more, write 115%."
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


def _check_not_cumulative(
    columns: Sequence[_Column], shares: Sequence[float], loads: Sequence[float]
) -> None:
    """A load duration curve gives the time for which each load is reached or passed."""
    by_load = [share for _, share in sorted(zip(loads, shares, strict=False))]
    is_monotone = len({*by_load}) > 2 and by_load in (sorted(by_load), sorted(by_load)[::-1])
    has_whole = max(shares) in _YEARS or (is_monotone and max(shares) in (1, 100))
    is_titled = any(_CUMULATIVE.search(column.title) for column in columns)
    if is_titled or (
        has_whole and loads and sum(shares) > max(shares) and shares.count(max(shares)) == 1
    ):
        raise InputError(
            "the shares look cumulative, as on a load duration curve. Give the time spent at each "
            "load, or the chance of each."
        )
