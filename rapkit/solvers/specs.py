"""A solver's SPEC, as in `ga[pop_size=200]` or `my.py:search`, and its options."""

import ast
import inspect
import math
import os
import re
from collections.abc import Callable
from numbers import Real
from typing import Any

from rapkit.errors import InputError, quoted, unknown

EXEC, TABLE = "exec:", "table:"

_WORDS = {"true": True, "false": False, "on": True, "off": False, "none": None}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}
_NEXT_OPTION = re.compile(r",\s*(?=[\w-]+\s*=)")


def split_label(spec: str) -> tuple[str | None, str]:
    """The two sides of LABEL=SPEC. An = in options, a command or a path does not end a label."""
    label, equals, rest = (part.strip() for part in spec.partition("="))
    in_path = os.path.isfile(os.path.expanduser(spec.strip().rpartition(".py:")[0] + ".py"))
    in_options = label.count("[") > label.count("]")
    if not equals or in_options or label.startswith((EXEC, TABLE)) or in_path:
        return None, spec.strip()
    if not (label and rest):
        raise InputError(f"cannot read the solver {quoted(spec)}. Write LABEL=SPEC, as in mine=ga.")
    return label, rest


def normal_form(spec: str, normal_path: Callable[[str], str]) -> str:
    """The same for two SPECs that differ only in how a file's path is spelt."""
    if found := re.fullmatch(rf"({TABLE})(.+)()|()(?!{EXEC})(.+\.py)(:.*)", spec, re.DOTALL):
        prefix, path, rest = (part for part in found.groups() if part is not None)
        return prefix + os.path.normcase(normal_path(os.path.expanduser(path))) + rest
    return spec


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """The name and the options in NAME[option=value,...]."""
    found = re.fullmatch(r"(.+\.py:\w*|[^\[\]]+?)\s*(?:\[(.*)\])?", spec.strip(), re.DOTALL)
    if not found:
        raise InputError(
            f"cannot read the solver {quoted(spec)}. Write NAME, NAME[option=value,...] or "
            "file.py:function."
        )
    options: dict[str, Any] = {}
    for pair in filter(str.strip, _NEXT_OPTION.split(found[2] or "")):
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or not text:
            raise InputError(f"solver option {quoted(name)} has no value. Write {name}=VALUE.")
        if (name := name.replace("-", "_")) in options:
            raise InputError(f"solver option {quoted(name)} is given twice. Keep one.")
        options[name] = _value(text)
    return found[1], options


def split_file(name: str) -> tuple[str, str] | None:
    """The path and the function, if a solver's name is a file's. The function may be missing."""
    if ".py:" in name:
        path, _, function = name.rpartition(":")
        return path, function
    return (name, "") if name.endswith(".py") else None


def _value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text


def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    """A solver's options. One with no default has `inspect.Parameter.empty`."""
    parameters = list(inspect.signature(function).parameters.values())[2:]
    return {
        p.name: p.default for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }


def checked_options(function: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """The options given, each of the kind that its default is."""
    signature = inspect.signature(function)
    try:
        signature.bind_partial("problem", "run")
    except TypeError:
        raise InputError("a solver takes two arguments. Write def solver(problem, run).") from None
    defaults = defaults_of(function)
    takes_any = any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values())
    for name in given:
        if name not in defaults and not takes_any:
            raise unknown("option", name, defaults)
    for name, default in defaults.items():
        if default is inspect.Parameter.empty and name not in given:
            raise InputError(f"option {name!r} has no default. Add [{name}=VALUE].")
    return {name: _as_type_of(defaults.get(name), name, value) for name, value in given.items()}


def check_option(name: str, value: float, least: float, most: float = math.inf) -> None:
    """For a solver to refuse an option that is out of range."""
    if not (isinstance(value, Real) and least <= value <= most):
        cure = f"{least} to {most}" if math.isfinite(most) else f"at least {least}"
        raise InputError(f"option {name} is {quoted(value)}. Give {cure}.")


def _as_type_of(default: Any, name: str, value: Any) -> Any:
    """An option's value, converted without loss to the type of its default."""
    kind = type(default)
    if kind not in _KINDS or type(value) is kind:
        return value
    if type(value) in (int, float) and abs(value) < 1e300 and kind(value) == value:
        return kind(value)
    raise InputError(f"option {name} is {quoted(value)}. Give {_KINDS[kind]}, such as {default}.")
