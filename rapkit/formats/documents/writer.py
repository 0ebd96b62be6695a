"""A problem as TOML, JSON or plain data, with the keys that `model/parts/keys.py` declares."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from rapkit.errors import unknown
from rapkit.model.numbers import EXACT, LongDecimal, exact
from rapkit.model.parts import keys
from rapkit.model.parts.component import Component
from rapkit.model.parts.keys import Kind
from rapkit.model.problem import Problem
from rapkit.model.rules import UnstatedCap
from rapkit.model.subsystem import Subsystem

LANGUAGES = ("toml", "json")
_ALREADY_DATA = (
    Kind.COMPONENTS,
    Kind.SUBSYSTEMS,
    Kind.CONDITIONS,
    Kind.PATHS,
    Kind.EDGES,
    Kind.BLOCKS,
)


def problem_text(problem: Problem, language: str = "toml") -> str:
    if language not in LANGUAGES:
        raise unknown("format", language, LANGUAGES)
    document = problem_document(problem)
    if language == "toml":
        import tomli_w  # most commands write no TOML

        return tomli_w.dumps(document, indent=2)
    encode = json.JSONEncoder(ensure_ascii=False).encode
    subsystems = ",\n".join(f"    {encode(table)}" for table in document.pop("subsystems"))
    settings = "".join(f'  "{key}": {encode(value)},\n' for key, value in document.items())
    return f'{{\n{settings}  "subsystems": [\n{subsystems}\n  ]\n}}\n'


def problem_document(problem: Problem) -> dict[str, Any]:
    """The problem as plain JSON data, in the lowest format that holds it.

    A number that a float cannot hold becomes a string.
    """
    subsystems = [_subsystem_table(subsystem) for subsystem in problem.subsystems]
    # Installed units come on top of a cap that is not stated, so writing that one would change it.
    is_unstated = isinstance(problem.max_components, UnstatedCap) and problem.columns.installed
    document = _table(
        keys.PROBLEM,
        vars(problem)
        | {
            "max_components": None if is_unstated else problem.max_components or "none",
            # A problem whose measure is reliability would never be read as one of availability.
            "measure": None if problem.measure == "reliability" else problem.measure,
            "conditions": [_table(keys.CONDITION, vars(c)) for c in problem.conditions] or None,
            "subsystems": subsystems,
        }
        | problem.structure.given,
    )
    components = (table for subsystem in subsystems for table in subsystem["components"])
    lowest_format = max(
        2 if problem.counts_units or problem.chooses_reliabilities else 1,
        _format_of(keys.PROBLEM, [document]),
        _format_of(keys.SUBSYSTEM, subsystems),
        _format_of(keys.COMPONENT, components),
    )
    return {"format": lowest_format, **document}


def _format_of(declared: Mapping[str, keys.Key], tables: Iterable[Mapping[str, Any]]) -> int:
    return max(declared[name].since for name in set().union(*tables))


def _subsystem_table(subsystem: Subsystem) -> dict[str, Any]:
    components = [_component_table(component) for component in subsystem.components]
    return _table(keys.SUBSYSTEM, vars(subsystem) | {"components": components})


def _component_table(component: Component) -> dict[str, Any]:
    """A reliability that follows from other keys is left out."""
    stated: dict[str, object] = {"reliability": None, "unreliability": None}
    if component.reliability_range:
        stated["reliability"] = dict(zip(("min", "max"), component.reliability_range, strict=True))
    elif not component.has_life and component.availability is None:
        key = _shorter_figure(component)
        stated[key] = getattr(component, key)
    return _table(keys.COMPONENT, vars(component) | stated)


def _shorter_figure(component: Component) -> str:
    """The key that states a component's reliability in fewer digits."""
    if isinstance(component.reliability, LongDecimal):
        return min(
            ("reliability", "unreliability"),
            key=lambda key: len(exact(getattr(component, key)).as_tuple().digits),
        )
    return "reliability"


def _table(declared: Mapping[str, keys.Key], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that say something, in the order of their declaration."""
    return {
        name: value if key.kind in _ALREADY_DATA else _data(value)
        for name, key in declared.items()
        if (value := values.get(name)) is not None
        if key.always_saved or value not in (key.default, {})
    }


def _data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _data(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return value[0] if len(value) == 1 else list(value)
    if not isinstance(value, int | float):
        return str(value)
    if isinstance(value, LongDecimal) or value > 2**53:
        return str(exact(value).normalize(EXACT))
    return int(value) if isinstance(value, UnstatedCap) else value
