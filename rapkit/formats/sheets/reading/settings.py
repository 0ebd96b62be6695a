"""A workbook's sheet of settings: a row for each flag, with its name and then its value."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rapkit.errors import InputError, located, quoted, unknown
from rapkit.formats.sheets.cells import (
    Struck,
    check_calculated,
    figure,
    is_blank,
    split_rate,
    typed_probability,
)
from rapkit.formats.sheets.grid.rows import Row
from rapkit.formats.sheets.quantities import is_unit
from rapkit.formats.sheets.request import FLAGS, ROWS, Flag
from rapkit.formats.sheets.roles import REPEATABLE, stated_role
from rapkit.formats.sheets.titles import squeezed
from rapkit.formats.sheets.vocabulary import words_of
from rapkit.model import numbers
from rapkit.model.parts import checks, keys

_BY_NAME = {squeezed(name): flag for flag in FLAGS for name in (flag.name, flag.keyword)}
_BY_NAME["minimise"] = _BY_NAME["minimize"]
# A flag for one of a pair replaces the setting of either.
_RIVALS = ({"paths", "structure"}, {"rows", "spares"}, {"failure_cost", "downtime_cost"})
_HEADER = re.compile(r"(?i)(setting|flag|option|parameter|name|key)s?\|values?")


class Setting(NamedTuple):
    flag: Flag
    key: str  # a limit's resource, a column's title or an item of a list; else empty
    value: Any
    place: str


def settings_in(rows: Sequence[Row], sheet: str) -> list[Setting]:
    headers = [
        (index, position)
        for index, row in enumerate(rows)
        for position in range(len(row.cells))
        if _HEADER.fullmatch(f"{row.at(position)}|{row.at(position + 1)}")
    ]
    starts = (next(p for p, cell in enumerate(row.cells) if cell) for row in rows)
    header, left = headers[0] if headers else (-1, min(starts, default=0))
    found: dict[tuple[Flag, str], Setting] = {}
    for row in rows[header + 1 :]:
        name, value, after = (row.at(left + offset) for offset in range(3))
        if is_blank(value) or isinstance(value, Struck):
            continue
        with located(_place(sheet, row, left)):
            flag, key, unit = _named(name)
        with located(place := _place(sheet, row, left + 1)):
            check_calculated(value)
            unit = unit or (after if is_unit(after) and not figure(after) else "")
            for own, typed in _values(flag, name, key, _with_unit(value, unit)).items():
                first = found.setdefault((flag, squeezed(own)), Setting(flag, own, typed, place))
                if first.value != typed:
                    raise InputError(f"{quoted(name)} is also set in {first.place}. Keep one.")
    return list(found.values())


def unless_flagged(settings: Sequence[Setting], flags: Mapping[str, Any]) -> list[Setting]:
    """The settings that no flag replaces. `flags` has the keywords of `load`."""
    given = {keyword for keyword, value in flags.items() if value is not None}
    given |= {keyword for rivals in _RIVALS if rivals & given for keyword in rivals}
    given |= {"horizon"} if flags["failure_cost"] is not None else set()
    taken = {stated_role(role)[0] for role in (flags["columns"] or {}).values()} - {*REPEATABLE}
    return [
        setting
        for setting in settings
        if (setting.flag.repeats or setting.flag.keyword not in given)
        and not (setting.flag.name == "column" and stated_role(setting.value)[0] in taken)
    ]


def with_settings(flags: Mapping[str, Any], settings: Sequence[Setting]) -> dict[str, Any]:
    """The keywords of `load`, with these settings too. A flag's pairs come last, and so win."""
    merged = dict(flags)
    for flag, key, value, _ in reversed(settings):
        if flag.form == "pairs":
            value = {key: value, **(merged[flag.keyword] or {})}
        elif flag.form == "list":
            value = [value, *(merged[flag.keyword] or ())]
        merged[flag.keyword] = value
    return merged


def _place(sheet: str, row: Row, position: int) -> str:
    high, low = divmod(position, 26)
    letters = chr(ord("A") + high - 1) * bool(high) + chr(ord("A") + low)
    return f"sheet {quoted(sheet)}, cell {letters}{row.number}"


def _named(name: str) -> tuple[Flag, str, str]:
    """The flag that a cell names, the key beside it as in "Limit cost", and any unit after it."""
    text = name.strip(" -:")
    found = re.fullmatch(r"(.*?) *[(\[]([^()\[\]]+)[)\]]", text)
    bare, unit = (found[1], found[2]) if found and is_unit(found[2]) else (text, "")
    if flag := _BY_NAME.get(squeezed(bare)):
        return flag, "", unit
    for flag in (flag for flag in FLAGS if flag.form == "pairs"):
        if found := re.fullmatch(rf"(?i){flag.name}s?[ _.:-]+(?:on |of |for )?(.+)", text):
            return flag, found[1], ""  # the key keeps its unit, as it does on the command line
        if found := re.fullmatch(rf"(?i)(.+?)[ _-]+{flag.name}", bare):
            return flag, f"{found[1]} ({unit})" if unit else found[1], ""
    known = [flag.name.replace("_", " ").capitalize() for flag in FLAGS]
    _, _, rest = text.partition(" ")
    raise unknown("setting", name, [*known, *[f"Limit {rest}"] * bool(rest)])


def _with_unit(value: str, unit: str) -> str:
    found = figure(value)
    return type(value)(f"{value} {unit}") if unit and found and not found.unit else value


def _values(flag: Flag, name: str, key: str, value: str) -> dict[str, Any]:
    """What a row gives, by key. It is checked here, where a message can name the cell."""
    if flag.form == "switch":
        answer = words_of({"1": "yes", "0": "no"}.get(value, value)).meanings & {"yes", "no"}
        if len(answer) != 1:
            raise InputError(f"{quoted(name)} is {quoted(value)}. Give yes or no.")
        is_negated = flag.is_negative and squeezed(name) == squeezed(flag.name)
        return {"": ("yes" in answer) != is_negated}
    if flag.form == "list":
        return {item: numbers.whole(item, flag.name) for item in re.split(r"[ ,;]+", value)}
    values = {key: value}
    if flag.form == "pairs" and not key:
        values = flag.pairs(re.split(r" *[;\n] *|, +(?=[^,=]+=)", value))
    for own in values.values():
        _check(flag.name, own)
    return values


def _check(name: str, value: str) -> None:
    key = keys.PROBLEM.get(name)
    if name == "rows":
        checks.checked_choice(value, name, ROWS)
    elif name == "column":
        stated_role(value)
    elif name == "conditions":
        if value.lower() != "none":
            raise InputError("a workbook holds its own conditions. Name their sheet Conditions.")
    elif name == "downtime_cost":
        _check("failure_cost", split_rate(value)[0])
    elif name in ("limit", "failure_cost") or (key and key.kind == keys.Kind.TIME):
        if not (found := figure(value)):
            raise InputError(f"{quoted(value)} is not a number. Give one, with any unit after it.")
        numbers.amount(min(found.readings.values()), name)
    elif key:
        key.check(typed_probability(value) if key.kind == keys.Kind.PROBABILITY else value)
