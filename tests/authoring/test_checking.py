import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from rapkit.authoring.checking import check_solver
from rapkit.cli.app import app

FAULTY = Path(__file__).parents[1] / "campaign" / "faulty_solvers.py"


def failures(name):
    found = check_solver(f"{FAULTY}:{name}")
    return {finding.rule: finding.detail for finding in found if finding.status == "FAIL"}


@pytest.mark.parametrize(
    ("name", "rule", "detail"),
    [
        ("hangs_in_native_code", "keeps to the time limit", "ran past"),
        ("never_looks_at_the_budget", "keeps to the evaluation budget", "run.done"),
        ("uses_global_chance", "same seed, same answer", "run.rng"),
        ("needs_two_subsystems", "copes with tiny problems", "AssertionError"),
        ("counts_on_a_design", "copes with an infeasible problem", "AttributeError"),
        ("declines", "gives valid answers", "declined every problem"),
    ],
)
def test_a_solver_that_breaks_one_rule_fails_that_rule_alone(name, rule, detail):
    broken = failures(name)
    assert list(broken) == [rule]
    assert detail in broken[rule]


@pytest.mark.parametrize(
    ("name", "detail"),
    [
        ("too_heavy", "infeasible design"),
        ("says_nothing", "no feasible design"),
        ("lies", "claimed the optimum"),
    ],
)
def test_an_invalid_answer_is_caught(name, detail):
    assert detail in failures(name)["gives valid answers"]


def test_a_failed_check_exits_1():
    result = CliRunner().invoke(app, ["plugin", "check", f"{FAULTY}:wrong_shape", "--json"])
    document = json.loads(result.stdout)
    assert (result.exit_code, document["passed"]) == (1, False)
    assert "wrong shape" in document["checks"][2]["detail"]
