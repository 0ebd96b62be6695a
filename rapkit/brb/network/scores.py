"""The score of a design, which the kernels minimise: the expected value of its terminal node.

The score is the unreliability where that is small, and minus the reliability where that is small.
Either is a sum of products with no subtraction, and so keeps its relative precision.
"""

import math

import numpy as np

from rapkit.brb.network.layout import Network, node_scores
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.model.structure.diagram import ROOT

UNRELIABILITY = np.array([1.0, 0.0])  # the values of FAILED and WORKS
MINUS_RELIABILITY = np.array([0.0, -1.0])
EVEN_ODDS = math.log(2)  # the loss at a reliability of one half


def terminals_for(loss: float) -> Floats:
    """The values of the terminal nodes that keep the most digits near this loss."""
    return MINUS_RELIABILITY if EVEN_ODDS <= loss <= CERTAIN_FAILURE else UNRELIABILITY


def score_of(loss: float, terminals: Floats) -> float:
    if loss > CERTAIN_FAILURE:
        return math.inf
    return -math.expm1(-loss) if terminals is UNRELIABILITY else -math.exp(-loss)


def loss_at(score: float, terminals: Floats) -> float:
    if score == math.inf:
        return score
    if terminals is UNRELIABILITY:
        return -math.log1p(-min(max(score, 0.0), 0.9))  # nearer 1, too few digits are left
    return -math.log(-score) if score < 0 else CERTAIN_FAILURE


def design_loss(net: Network, design: Ints) -> float:
    terminals = UNRELIABILITY
    if (score := node_scores(net, design, terminals)[ROOT]) > 0.5:
        terminals = MINUS_RELIABILITY
        score = node_scores(net, design, terminals)[ROOT]
    return loss_at(float(score), terminals)
