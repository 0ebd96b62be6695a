"""A key of the model is a role of the table reader, with no change to the reader."""

import json
import subprocess
import sys

import pytest

from rapkit.formats.sheets.roles import ROLES
from rapkit.formats.sheets.vocabulary import word_lists

# Roles are derived on import, so the new keys are declared in a fresh process. The model's classes
# have no such keywords, so plain dicts stand in for them.
SCRIPT = """
import json, sys
from pathlib import Path

import openpyxl

from rapkit.formats.sheets import vocabulary
from rapkit.model.parts import keys
from rapkit.model.parts.keys import Key, Kind

keys.COMPONENT["on_loan"] = Key("on_loan", Kind.WHOLE, "Units that are borrowed.", least=0)
keys.COMPONENT["test_interval"] = Key("test_interval", Kind.TIME, "Time between tests.")
keys.COMPONENT["coverage"] = Key("coverage", Kind.PROBABILITY, "Share of faults found.")
keys.SUBSYSTEM["critical"] = Key("critical", Kind.BOOLEAN, "Whether it is critical.")
keys.SUBSYSTEM["keeper"] = Key("keeper", Kind.TEXT, "Who looks after it.")
keys.PROBLEM["salvage_cost"] = Key("salvage_cost", Kind.AMOUNT, "What it costs to salvage.")
vocabulary._LISTS["titles"]["test_interval"] = "proof_test"

from rapkit.formats.sheets.building import components, problem
from rapkit.formats.sheets.building.log import ReadingLog
from rapkit.formats.sheets.reader import read_table
from rapkit.formats.sheets.request import Request
from rapkit.formats.sheets.template import write_template

components.Component = lambda name, **given: given
problem.Subsystem = lambda name, parts, same_as, **given: parts[0] | given
problem.twins.aligned = list
found = {}
for name, (table, columns) in json.loads(sys.argv[1]).items():
    draft = read_table(table, "p", Request(columns=columns), ReadingLog())
    found[name] = draft.pop("subsystems")[0] | draft
write_template(Path(sys.argv[2]))
found["template"] = [cell.value for cell in openpyxl.load_workbook(sys.argv[2]).active[5]]
print(json.dumps(found))
"""
TITLES = {
    "its own name": "On loan,Test interval (days),Coverage (%),Critical,Keeper,Salvage cost",
    "the vocabulary": "On loan,Proof test (days),Coverage (%),Critical,Keeper,Salvage cost",
    "a flag": "A,B (days),C (%),D,E,F",
}
NEW = {
    "on_loan": 0,
    "test_interval": 48,
    "coverage": 0.9,
    "critical": True,
    "keeper": "b",
    "salvage_cost": 5000,
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    tables = {
        name: (
            f"Stage,MTBF (h),{titles}\na,4000,0,2,90,yes,b,5000",
            dict(zip("ABCDEF", NEW, strict=True)) if name == "a flag" else {},
        )
        for name, titles in TITLES.items()
    }
    template = tmp_path_factory.mktemp("roles") / "parts.xlsx"
    command = [sys.executable, "-c", SCRIPT, json.dumps(tables), template]
    return json.loads(subprocess.check_output(command))


@pytest.mark.parametrize("way", TITLES)
def test_a_new_key_is_found_and_read_by_its_kind(found, way):
    assert found[way] == {"mtbf": 4000} | NEW


def test_a_new_key_gets_a_column_in_the_template(found):
    assert {name.replace("_", " ").capitalize() for name in NEW} <= {*found["template"]}


def test_the_vocabulary_names_only_roles():
    assert {*word_lists("titles"), *word_lists("ambiguous")["roles"]} <= ROLES.keys()
