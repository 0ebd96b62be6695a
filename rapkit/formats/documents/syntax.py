"""JSON and TOML as plain data, with every decimal exactly as it was written."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from rapkit.errors import InputError, quoted
from rapkit.model.numbers import MAX_DIGITS, MAX_EXPONENT
from rapkit.model.problem import MAX_RESOURCES, MAX_SUBSYSTEMS, MAX_TYPES

MAX_NESTING = 70  # a group of blocks takes two levels
_MOST = {
    "subsystems": MAX_SUBSYSTEMS,
    "types in a subsystem": MAX_TYPES,
    "resources": MAX_RESOURCES,
    "lists and tables": 3_000_000,
}

# tomllib takes quadratic time over the parts of a dotted key.
_KEY = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+')[ \t]*+"""
_DEEP_KEY = rf"[\n\[{{,](?:{_KEY}\.){{{MAX_NESTING}}}"


def check_count(count: int, what: str) -> None:
    """The model's own checks of size, made before the time and memory are spent."""
    if count > _MOST[what]:
        raise InputError(f"there are {count:,} {what}. Keep to {_MOST[what]:,} or fewer.")


def parse_json(text: str) -> Any:
    def parse() -> Any:
        return json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats
        )

    return _guarded(parse, json.JSONDecodeError, "JSON", text)


def parse_toml(text: str) -> Any:
    check_count(text.count("\n[[subsystems]]"), "subsystems")
    if re.search(rf"0[xob][0-9A-Fa-f_]{{{10 * MAX_DIGITS}}}", text):
        raise _too_long()
    if re.search(_DEEP_KEY, f"\n{text}"):
        raise _too_deep()
    return _guarded(
        lambda: tomllib.loads(text, parse_float=Decimal), tomllib.TOMLDecodeError, "TOML", text
    )


def _guarded(
    parse: Callable[[], Any], syntax_error: type[Exception], language: str, text: str
) -> Any:
    check_count(text.count("[") + text.count("{"), "lists and tables")
    try:
        document = parse()
    except InputError:
        raise
    except syntax_error as error:
        raise InputError(f"this is not valid {language}: {error}. {_cure(error, text)}") from None
    except RecursionError:
        raise _too_deep() from None
    except (ValueError, ArithmeticError):
        raise _too_long() from None
    _check_nesting(document)
    return document


def _cure(error: Exception, text: str) -> str:
    """Parsers say where they stopped, which is often just past the mistake."""
    found = re.search(r"line (\d+),? column (\d+)", str(error))
    if not found:
        return "Check that the file is complete."
    *before, line = text.split("\n", int(found[1]))[: int(found[1])]
    column = int(found[2]) - 1
    ahead, behind = line[column:], "".join([*before[-3:], line[:column]]).rstrip()
    if ahead.startswith(("//", "/*", "#")):
        return "Remove the comment."
    if ahead.startswith(("]", "}")) and behind.endswith(","):
        return "Remove the comma before it."
    if ahead[:1] in tuple("“”„‘’\xa0"):
        return f"Replace {ahead[0]!r} with a plain quote or space."
    return f"Correct {quoted(line[max(0, column - 30) :].strip())}."


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        owner = f" of {quoted(table['name'])}" if isinstance(table.get("name"), str) else ""
        raise InputError(f"the key {quoted(key)}{owner} appears twice. Keep one.")
    return table


def _check_nesting(document: Any) -> None:
    level = [[document]]
    for _ in range(MAX_NESTING + 1):
        level = [
            item
            for holder in level
            for item in (holder.values() if isinstance(holder, dict) else holder)
            if type(item) in (dict, list)
        ]
    if level:
        raise _too_deep()


def _too_long() -> InputError:
    return InputError(
        f"a number is too long or too large. Keep to {MAX_DIGITS} digits and 1e{MAX_EXPONENT}."
    )


def _too_deep() -> InputError:
    return InputError(f"it is nested more than {MAX_NESTING} levels deep. Flatten it.")
