"""Reliability in floating point, to full relative precision at both ends of the scale."""

import math

import numpy as np

from rapkit.kernels.jit import helper
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import FAILED, WORKS, Diagram

CERTAIN_FAILURE = 1000.0  # the loss of reliability 0: finite, yet past that of any other float


@helper
def loss_of(works: float, fails: float) -> float:
    """-log reliability, from whichever chance is the smaller and so the more precise."""
    if fails < 0.5:
        return -math.log1p(-fails)
    return -math.log(works) if works > 0 else CERTAIN_FAILURE


@helper
def add_component(working: Floats, required: int, works: float, fails: float) -> float:
    """Update the chances that exactly 0, 1, ... work; return the chance of reaching `required`."""
    reached: float = working[required - 1] * works
    for count in range(required - 1, 0, -1):
        working[count] = working[count] * fails + working[count - 1] * works
    working[0] *= fails
    return reached


def diagram_links(diagram: Diagram | None) -> Ints:
    """A decision diagram as rows of (subsystem, next row if it works, next row if it fails).

    Rows FAILED and WORKS are the terminals and row 2 is the root. A series system has no rows.
    """
    if diagram is None:
        return np.empty((0, 3), np.int64)
    rows = [(0, FAILED, FAILED), (0, WORKS, WORKS)]
    for subsystem, level in zip(diagram.order, diagram.levels, strict=True):
        shift = len(rows) + len(level) - 4
        for up, down in level[2:]:
            rows.append((subsystem, up + shift * (up > WORKS), down + shift * (down > WORKS)))
    return np.array(rows, np.int64)
