"""The nesting and the risks, as the terminal shows them."""

import re
from pathlib import Path

import pytest
from rich.console import Console

import rapkit
from rapkit.reporting.terminal.blocks import print_risks, structure_lines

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
    result, console = rapkit.solve(EXAMPLES / "cooling_plant.toml"), Console(width=100)
    with console.capture() as capture:
        print_risks(console, result.problem, result.solution)
    top = re.findall(r"^(\w+).* ([\d.]+)%$", capture.get(), re.MULTILINE)
    assert [name for name, _ in top] == ["towers", "pumping", "intake", "controller"]
    assert sum(float(share) for _, share in top) == pytest.approx(100, abs=0.2)
