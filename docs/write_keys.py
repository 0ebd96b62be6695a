"""Write the JSON Schema and the key reference in files.md from rapkit/model/parts/keys.py.

Run `python docs/write_keys.py` after changing a key. A test fails while either file is stale.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rapkit.model.formulas.parsing import MAX_LENGTH
from rapkit.model.parts import keys
from rapkit.model.parts.condition import MAX_CONDITIONS
from rapkit.model.parts.keys import Key, Kind
from rapkit.model.problem import MAX_RESOURCES, MAX_SUBSYSTEMS, MAX_TYPES

ROOT = Path(__file__).resolve().parents[1]
SCHEMA = ROOT / "rapkit" / "formats" / "problem.schema.json"
PAGE = ROOT / "docs" / "files.md"

Json = dict[str, Any]


def ref(name: str) -> Json:
    return {"$ref": f"#/$defs/{name}"}


def array(items: Json, **limits: int) -> Json:
    return {"type": "array", "minItems": 1, **limits, "items": items}


def table(properties: Json, **rules: object) -> Json:
    return {"type": "object", "additionalProperties": False, **rules, "properties": properties}


def one_of(*names: str) -> list[Json]:
    return [{"required": [name]} for name in names]


def value_of(key: Key) -> tuple[str, Json]:
    """What a key's value is: in words for the reference, and as a schema."""
    span = {"minimum": key.least, "maximum": key.most}
    bounded = f"from {key.least}" + (f" to {key.most:,}" if key.most < 10**9 else "")
    choice, offered = {"enum": list(key.choices)}, ", ".join(f"`{c}`" for c in key.choices)
    text_by_name = {"type": "string", "maxLength": MAX_LENGTH}
    return {
        Kind.PROBABILITY: ("probability", ref("probability")),
        Kind.PROBABILITY_OR_RANGE: ("probability", {"anyOf": [ref("probability"), ref("range")]}),
        Kind.TIME: ("time", ref("time")),
        Kind.RATE: ("rate", ref("rate")),
        Kind.AMOUNT: ("number", ref("amount")),
        Kind.POSITIVE: ("number above 0", ref("positive")),
        Kind.FACTOR: ("number or percentage", ref("factor")),
        Kind.FACTORS: (
            "condition to number",
            {"type": "object", "additionalProperties": ref("factor")},
        ),
        Kind.CONDITIONS: ("list of tables", array(ref("condition"), maxItems=MAX_CONDITIONS)),
        Kind.NUMBER: (f"number {bounded}", ref("amount") | span),
        Kind.WHOLE: (f"whole number {bounded}", {"type": "integer"} | span),
        Kind.CAP: ("whole number from 1", ref("cap")),
        Kind.BOOLEAN: ("`true`, `false`", {"type": "boolean"}),
        Kind.TEXT: ("text", {"type": "string"}),
        Kind.CHOICE: (offered, choice),
        Kind.CHOICES: (f"{offered}, or a list", {"anyOf": [choice, array(choice)]}),
        Kind.AMOUNTS: ("resource to amount", ref("amounts")),
        Kind.FORMULAS: (
            "resource to formula",
            {"type": "object", "additionalProperties": text_by_name},
        ),
        Kind.NAME: ("text", ref("name")),
        Kind.RESOURCE: ("a resource", {"type": "string"}),
        Kind.COMPONENTS: ("list of tables", array(ref("component"), maxItems=MAX_TYPES)),
        Kind.SUBSYSTEMS: ("list of tables", array(ref("subsystem"), maxItems=MAX_SUBSYSTEMS)),
        Kind.PATHS: ("lists of names", array(array(ref("name")))),
        Kind.EDGES: ("pairs of names", array(array(ref("name"), minItems=2, maxItems=2))),
        Kind.BLOCKS: ("a group", ref("group")),
    }[key.kind]


def properties(declared: Mapping[str, Key]) -> Json:
    return {
        name: value_of(key)[1]
        | {"description": key.sentence}
        | ({"default": key.default} if key.default not in (None, "") else {})
        for name, key in declared.items()
    }


def schema() -> Json:
    structures = [["paths", "edges"], ["paths", "blocks"], ["edges", "blocks"]]
    formats = {"enum": list(range(1, keys.NEWEST_FORMAT + 1))}
    definitions = {
        "subsystem": table(properties(keys.SUBSYSTEM), required=["components"]),
        "component": table(
            properties(keys.COMPONENT),
            oneOf=one_of(*keys.LIVES),
            dependentRequired={
                "weibull_shape": ["weibull_scale"],
                "weibull_scale": ["weibull_shape"],
                "erlang_shape": ["failure_rate"],
            },
        ),
        "condition": table(properties(keys.CONDITION), required=["share"]),
        "range": table(
            {"min": ref("probability"), "max": ref("probability")}, required=["min", "max"]
        ),
        "group": table(
            {
                "name": ref("name"),
                "series": ref("members"),
                "parallel": ref("members"),
                "at_least": ref("count"),
                "of": ref("members"),
            },
            oneOf=one_of("series", "parallel", "of"),
            dependentRequired={"at_least": ["of"], "of": ["at_least"]},
        ),
        "members": array({"anyOf": [ref("name"), ref("group")]}),
        "with_unit": {"type": "string", "pattern": r"^\s*[0-9.].*[^0-9.\s]"},
        "time": {"anyOf": [ref("positive"), ref("with_unit")]},
        "rate": {"anyOf": [ref("amount"), ref("with_unit")]},
        "factor": {"anyOf": [ref("amount"), {"type": "string", "pattern": r"^\s*[0-9.].*%\s*$"}]},
        "name": {"type": ["string", "integer"], "pattern": r"\S"},
        "count": {"type": "integer", "minimum": 1},
        "cap": {"anyOf": [ref("count"), {"const": "none"}]},
        "amount": {
            "description": "A number. A string keeps digits that other JSON readers would round.",
            "type": ["number", "string"],
            "minimum": 0,
            "maximum": 1e100,
            "pattern": r"^([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$",
        },
        "positive": ref("amount") | {"exclusiveMinimum": 0},
        "probability": ref("amount") | {"maximum": 1},
        "amounts": {
            "type": "object",
            "maxProperties": MAX_RESOURCES,
            "additionalProperties": ref("amount"),
        },
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "rapkit problem",
        "description": "A redundancy allocation problem, as JSON or TOML.",
        "not": {"anyOf": [{"required": pair} for pair in structures]},
        **table(
            {"$schema": {"type": "string"}, "format": formats, **properties(keys.PROBLEM)},
            required=["subsystems"],
        ),
        "$defs": definitions,
    }


def json_text(value: object, indent: str = "") -> str:
    """JSON with one line for each key of a problem, so that a change is easy to see."""
    text = json.dumps(value)
    if not isinstance(value, dict) or (len(text) < 80 or ("description" in value and indent)):
        return text
    inner = indent + "  "
    lines = (f'{inner}"{name}": {json_text(item, inner)}' for name, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def reference() -> str:
    lines = []
    tables = {"problem": keys.PROBLEM, "subsystem": keys.SUBSYSTEM, "component": keys.COMPONENT}
    tables["condition"] = keys.CONDITION
    for owner, declared in tables.items():
        lines += [f"### Keys of a {owner}", ""]
        lines += ["| key | value | meaning | default | format |", "|---|---|---|---|---|"]
        for key in sorted(declared.values(), key=lambda key: key.since):
            default = key.if_absent or ("" if key.default is None else json.dumps(key.default))
            cells = (f"`{key.name}`", value_of(key)[0], key.sentence, default, str(key.since))
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    lives = ", ".join(f"`{name}`" for name in keys.LIVES)
    return "\n".join([*lines, f"A component has exactly one of {lives}."])


def contents() -> dict[Path, str]:
    """What each of the two files should hold."""
    between_marks = re.compile(r"(?<=<!-- keys -->\n).*(?=<!-- /keys -->)", re.S)
    page = between_marks.sub(lambda _: reference() + "\n", PAGE.read_text("utf-8"))
    return {SCHEMA: json_text(schema()) + "\n", PAGE: page}


if __name__ == "__main__":
    for path, text in contents().items():
        path.write_text(text, "utf-8", newline="\n")
