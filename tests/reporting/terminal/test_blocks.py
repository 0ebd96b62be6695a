"""The nesting and the risks, as the terminal shows them."""

from pathlib import Path

import pytest

import rapkit
from rapkit.model.display.design_tables import block_table
from rapkit.reporting.terminal.blocks import structure_lines

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_the_outline_shows_each_group():
    assert structure_lines(rapkit.load(EXAMPLES / "cooling_plant.toml")) == [
        "series",
        "  intake screen",
        "  pumping (parallel)",
        "    electric train (series): switchgear, electric pump, check valve",
        "    diesel train (series): fuel supply, diesel pump",
        "  towers (at least 2 of 3): north tower, south tower, old tower",
        "  controller",
    ]
    heading, first, *_ = structure_lines(rapkit.load(EXAMPLES / "bridge.toml"))
    assert heading.startswith("mesh of 5, by the paths 1-2, ")
    assert first == "  1. north feeder"


def test_the_risks_come_largest_first_and_add_up():
    result = rapkit.solve(EXAMPLES / "cooling_plant.toml")
    rows = block_table(result.problem, result.solution).rows
    top = [(name.text.split()[0], share.value) for name, _, share in rows if name.text[0] != " "]
    assert [name for name, _ in top] == ["towers", "pumping", "intake", "controller"]
    assert sum(share for _, share in top) == pytest.approx(1)
