"""The second stage: a grid put into one row a part, following a given `Shape`."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """`Reading` is the name under which `cli/solve.py` imports `ReadingLog`."""
    if name == "Reading":
        return import_module("rapkit.formats.sheets.building.log").ReadingLog
    raise AttributeError(name)
