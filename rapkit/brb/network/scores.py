"""What the kernels minimise: the expected value of the end that a design leads to.

That is the unreliability where it is small, and minus the reliability where that is small. Either
is a sum of products with no subtraction, and so keeps its relative precision.
"""

import math

import numpy as np

from rapkit.brb.network.layout import ROOT, Network, assessed
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints

UNRELIABILITY = np.array([1.0, 0.0])  # the values of FAILED and WORKS
MINUS_RELIABILITY = np.array([0.0, -1.0])
EVEN_ODDS = math.log(2)


def ends_for(loss: float) -> Floats:
    return MINUS_RELIABILITY if EVEN_ODDS <= loss <= CERTAIN_FAILURE else UNRELIABILITY


def score_of(loss: float, ends: Floats) -> float:
    if loss > CERTAIN_FAILURE:
        return math.inf
    return -math.expm1(-loss) if ends is UNRELIABILITY else -math.exp(-loss)


def loss_at(score: float, ends: Floats) -> float:
    if score == math.inf:
        return score
    if ends is UNRELIABILITY:
        return -math.log1p(-min(max(score, 0.0), 0.9))  # nearer 1, too few digits are left
    return -math.log(-score) if score < 0 else CERTAIN_FAILURE


def design_loss(net: Network, design: Ints) -> float:
    ends = UNRELIABILITY
    if (score := assessed(net, design, ends)[0][ROOT]) > 0.5:
        ends = MINUS_RELIABILITY
        score = assessed(net, design, ends)[0][ROOT]
    return loss_at(float(score), ends)
