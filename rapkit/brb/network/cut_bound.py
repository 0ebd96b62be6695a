"""The cut bound: a convex relaxation in which a subsystem may take a mixture of its options.

An option's strength is -log of its chance of failure. A cut fails with chance exp(-the sum of its
members' strengths), so the log of a weighted sum over cuts is convex in the strengths.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.kernels.jit import lean_kernel
from rapkit.model.arrays import Floats, Ints

MARGIN = 1e-12  # relative to the numbers that go into a bound


class Options(NamedTuple):
    """The options of one node, in order of level. Level l has those from `starts[l]` on."""

    starts: Ints
    level: Ints
    strength: Floats
    use: Floats  # as shares of the limits


class Cuts(NamedTuple):
    """Cut c holds the levels `levels[starts[c] : starts[c + 1]]`."""

    starts: Ints
    levels: Ints
    log_shares: Floats  # the log of the weight that each has in the sum


class Relaxed(NamedTuple):
    """A mixture and prices, and what `cut_bound` works out from them."""

    mixture: Floats  # each option's share of its level
    prices: Floats  # the dual price of the whole of each limit
    reduced_cost: Floats
    weights: Floats  # each cut's share of the sum
    importance: Floats  # for each level, the total weight of the cuts that hold it
    strengths: Floats  # each level's mean strength in the mixture
    overuse: Floats  # by how much the mixture passes each limit


def relaxed_at(mixture: Floats, prices: Floats, cuts: Cuts, depth: int) -> Relaxed:
    sizes = len(mixture), len(cuts.log_shares), depth, depth, len(prices)
    return Relaxed(mixture, prices, *map(np.empty, sizes))


@lean_kernel
def cut_bound(cuts: Cuts, options: Options, at: Relaxed) -> tuple[float, float]:
    """The Lagrangian bound from any mixture and any prices that are not negative.

    A design's log unreliability is at least the bound plus its options' reduced costs. The second
    result is the log of the sum at the mixture, plus the price of any overuse.

    It is safe because a convex function lies above its tangent at the mixture, and because for a
    design within the limits, the price of its uses less the price of the limits is not positive.
    The tangent and the prices are sums over subsystems, so each may take its best option.
    """
    depth, top, total, worth = len(at.strengths), -math.inf, 0.0, 0.0
    for level in range(depth):
        at.strengths[level] = at.importance[level] = 0.0
    for r in range(len(at.prices)):
        at.overuse[r], worth = -1.0, worth + at.prices[r]
    for row in range(len(at.mixture)):
        at.strengths[options.level[row]] += at.mixture[row] * options.strength[row]
        for r in range(len(at.prices)):
            at.overuse[r] += at.mixture[row] * options.use[row, r]
    for c in range(len(at.weights)):
        at.weights[c] = cuts.log_shares[c]
        for place in range(cuts.starts[c], cuts.starts[c + 1]):
            at.weights[c] -= at.strengths[cuts.levels[place]]
        top = max(top, at.weights[c])
    for c in range(len(at.weights)):
        at.weights[c] = math.exp(at.weights[c] - top)
        total += at.weights[c]
    for c in range(len(at.weights)):
        at.weights[c] /= total
        for place in range(cuts.starts[c], cuts.starts[c + 1]):
            at.importance[cuts.levels[place]] += at.weights[c]
    value = top + math.log(total)
    bound, size = value - worth, 1 + abs(value) + depth * worth
    for level in range(depth):
        first, end, least = options.starts[level], options.starts[level + 1], math.inf
        for row in range(first, end):
            net_price = -at.importance[level] * options.strength[row]
            for r in range(len(at.prices)):
                net_price += at.prices[r] * options.use[row, r]
            at.reduced_cost[row], least = net_price, min(least, net_price)
        for row in range(first, end):
            at.reduced_cost[row] = (at.reduced_cost[row] - least) * (1 - MARGIN)
        gain = at.importance[level] * at.strengths[level]
        bound, size = bound + gain + least, size + gain + abs(least)
    for r in range(len(at.prices)):
        value += at.prices[r] * max(at.overuse[r], 0.0)
    return bound - MARGIN * size, value
