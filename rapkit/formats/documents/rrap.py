"""The rrap_*.txt files of Feng, Chen, Che and Chu (2025): nothing but numbers."""

import re

from rapkit.errors import InputError, located
from rapkit.formats.documents.schema import Draft
from rapkit.model.numbers import whole
from rapkit.model.parts.component import Component
from rapkit.model.problem import MAX_RESOURCES, MAX_SUBSYSTEMS, MAX_TYPES
from rapkit.model.subsystem import Subsystem


def is_rrap(text: str) -> bool:
    return re.match(r"\s*\d+\s+\d+\s+\d+\s+[\d.]", text) is not None


def read_rrap(text: str) -> Draft:
    """Resources m, subsystems n, types h; m limits; n x h reliabilities; m x n x h uses."""
    words = text.split()
    m = whole(words[0], "the number of resources", most=MAX_RESOURCES)
    n = whole(words[1], "the number of subsystems", most=MAX_SUBSYSTEMS)
    h = whole(words[2], "the number of types", most=MAX_TYPES)
    expected = 3 + m + (1 + m) * n * h
    if len(words) != expected:
        raise InputError(
            f"an rrap file of {m} resources, {n} subsystems and {h} types holds {expected:,} "
            f"numbers, but this has {len(words):,}. Copy the file again, or give a table a header."
        )
    resources = [f"r{k}" for k in range(1, m + 1)]
    figures = words[3 + m :]

    def component(i: int, j: int) -> Component:
        reliability, *uses = figures[i * h + j :: n * h]
        with located(f"subsystem {i + 1}"):
            return Component(str(j + 1), reliability, dict(zip(resources, uses, strict=True)))

    return {
        "subsystems": [
            Subsystem(str(i + 1), [component(i, j) for j in range(h)]) for i in range(n)
        ],
        "limits": dict(zip(resources, words[3 : 3 + m], strict=True)),
        "max_components": "none",
    }
