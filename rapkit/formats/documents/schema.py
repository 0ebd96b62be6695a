"""Reading a problem from plain data, as TOML and JSON files hold it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from rapkit.errors import SUGGESTED_FROM, InputError, located, nearest, quoted, unknown
from rapkit.formats.documents.syntax import check_count
from rapkit.model.numbers import whole
from rapkit.model.parts import keys
from rapkit.model.parts.checks import checked_cap, checked_name
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem

# The keyword arguments of Problem. Readers stop here, so that overrides can still be applied.
Draft: TypeAlias = dict[str, Any]


def _known(table: Mapping[str, keys.Key]) -> tuple[str, ...]:
    """The oldest keys come first, because a message has room to list only a dozen."""
    return tuple(sorted(table, key=lambda name: table[name].since))


# Every key is read in a file of any format.
COMPONENT_KEYS, SUBSYSTEM_KEYS, PROBLEM_KEYS = map(
    _known, (keys.COMPONENT, keys.SUBSYSTEM, keys.PROBLEM)
)


def problem_from_document(document: object) -> Problem:
    return Problem(**draft_from_document(document))


def draft_from_document(document: object) -> Draft:
    if not isinstance(document, Mapping):
        raise InputError("this holds no problem. Give a table with limits and subsystems.")
    check_format(document)
    if "counts" in document and "subsystems" not in document:
        raise InputError("this is a design, not a problem. Give the problem first.")
    draft = _given(document, (*PROBLEM_KEYS, "format", "$schema"))
    if "max_components" in document:  # null could mean the default, or no cap
        checked_cap(document["max_components"])
    subsystems = _tables(draft, "subsystems")
    draft["subsystems"] = [_subsystem(table, i) for i, table in enumerate(subsystems, 1)]
    return {key: value for key, value in draft.items() if key in PROBLEM_KEYS}


def check_format(document: Mapping[str, Any]) -> None:
    version = whole(document.get("format", 1), "format")
    if version > keys.NEWEST_FORMAT:
        raise InputError(
            f"the file has format {version}, newer than this rapkit's format "
            f"{keys.NEWEST_FORMAT}. Upgrade rapkit."
        )


def _subsystem(table: Mapping[str, Any], number: int) -> Subsystem:
    name = _name(table, number, "subsystem")
    with located("subsystem", name):
        given = _given(table, SUBSYSTEM_KEYS)
        entries = enumerate(_tables(given, "components"), 1)
        given.update(name=name, components=[_component(entry, i) for i, entry in entries])
    return Subsystem(**given)


def _component(table: Mapping[str, Any], number: int) -> Component:
    name = _name(table, number, "component")
    try:
        given = _given(table, COMPONENT_KEYS)
    except InputError as error:
        stray = next(str(key) for key in table if key not in COMPONENT_KEYS)
        hint = (
            "" if nearest(stray, COMPONENT_KEYS, SUGGESTED_FROM) else " Resources go inside uses."
        )
        raise InputError(f"component {quoted(name)}: {error}{hint}") from None
    given["name"] = name
    return Component(**given)


def _name(table: Mapping[str, Any], number: int, what: str) -> str:
    """A subsystem or component without a name is named by its number."""
    try:
        return checked_name(table.get("name", number), what)
    except InputError as error:
        raise InputError(f"{what} number {number}: {error}") from None


def _given(table: Mapping[str, Any], known: tuple[str, ...]) -> dict[str, Any]:
    for key in table:
        if key not in known:
            raise unknown("key", str(key), known)
    return {key: value for key, value in table.items() if value is not None}


def _tables(holder: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    tables = holder.get(key)
    if not tables:
        raise InputError(f"there are no {key}. Add at least one.")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f'{key} must be a list of tables, as in [{{name = "a", ...}}].')
    check_count(len(tables), key if key == "subsystems" else "types in a subsystem")
    return tables
