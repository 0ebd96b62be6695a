"""Reliability in floating point, to full relative precision at both ends of the scale."""

import math

from rapkit.kernels.jit import helper
from rapkit.model.arrays import Floats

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
