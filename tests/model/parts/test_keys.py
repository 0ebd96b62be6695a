"""The constructors, the schema and the reference agree with the table of keys."""

import dataclasses
import inspect
import runpy
from pathlib import Path

import pytest

from rapkit import Component, InputError, Problem, Subsystem
from rapkit.model.parts import keys

TABLES = {Component: keys.COMPONENT, Subsystem: keys.SUBSYSTEM, Problem: keys.PROBLEM}


@pytest.mark.parametrize("owner", TABLES)
def test_each_key_is_a_keyword_with_its_default(owner):
    keywords = dict(inspect.signature(owner).parameters)
    keywords.pop("scheme", None)
    defaults = {name: None if p.default is p.empty else p.default for name, p in keywords.items()}
    assert defaults == {name: key.default for name, key in TABLES[owner].items()}


@pytest.mark.parametrize("owner", TABLES)
def test_each_key_is_a_field(owner):
    """Only fields are compared and copied. A problem's structure is one field for three keys."""
    fields = {field.name for field in dataclasses.fields(owner)} | {"paths", "edges", "blocks"}
    assert TABLES[owner].keys() <= fields


def test_the_schema_and_the_reference_are_up_to_date():
    script = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "write_keys.py"))
    for path, text in script["contents"]().items():
        assert path.read_text("utf-8") == text, (
            f"{path.name} is stale: run python docs/write_keys.py"
        )


def test_a_key_checks_a_value_by_itself():
    assert keys.COMPONENT["mtbf"].check("2 d") == 48
    assert keys.SUBSYSTEM["redundancy"].check(["Cold", "active"]) == ("active", "cold")
    with pytest.raises(InputError, match=r"required is 1001\. Give a whole number from 1 to 1,000"):
        keys.SUBSYSTEM["required"].check(1001)


def test_none_is_a_wrong_value_only_for_a_key_with_a_default():
    parts = [Component("x", 0.9)]
    assert Subsystem("a", parts, mixing=None).mixing is None
    with pytest.raises(InputError, match="required is None"):
        Subsystem("a", parts, required=None)
