"""Rank tests. Small samples get exact p-values: with many ties, the normal curve's are too low."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from rapkit.model.arrays import Floats, Ints

MOST_EXACT_RUNS = 80  # of two solvers together, on one problem
MOST_EXACT_PROBLEMS = 200


def superiority(first: Floats, second: Floats) -> Fraction:
    """Vargha and Delaney's A: the chance that a draw from `first` is the smaller; a tie is half."""
    ordered = np.sort(first)
    twice = np.searchsorted(ordered, second, "left") + np.searchsorted(ordered, second, "right")
    return Fraction(int(twice.sum()), 2 * len(first) * len(second))


def rank_sum_test(samples: Sequence[tuple[Floats, Floats]]) -> tuple[float, float]:
    """Mann-Whitney's test, pooled over problems as by van Elteren.

    Returns the p-value, and a number that is positive if the first samples are the smaller.
    """
    strata = [(_doubled_ranks(np.concatenate(pair)), len(pair[0])) for pair in samples]
    if not (strata := [(ranks, n) for ranks, n in strata if np.ptp(ranks)]):
        return 1.0, 0.0
    leads = np.array([n * (len(ranks) + 1) - ranks[:n].sum() for ranks, n in strata])
    sizes = np.array([len(ranks) for ranks, _ in strata])
    if sizes.min() == sizes.max() <= MOST_EXACT_RUNS:  # then the weights are equal
        chances = reduce(np.convolve, (_subset_sums(ranks, n) for ranks, n in strata))
        middle = sum(n for _, n in strata) * (int(sizes[0]) + 1)
        return _both_tails(chances, middle, leads.sum()), float(leads.sum())
    weights = 1 / (sizes + 1)
    variances = [n * (len(ranks) - n) / (len(ranks) - 1) * ranks.var() for ranks, n in strata]
    step = min(np.diff(np.unique(r)).min() * w for (r, _), w in zip(strata, weights, strict=True))
    lead = float(weights @ leads)
    return _normal_tails(abs(lead) - step / 2, weights**2 @ variances), lead


def signed_rank_test(differences: Floats) -> tuple[float, float]:
    """Wilcoxon's test: the p-value, and a number of the sign that prevails."""
    if not len(differences := differences[differences != 0]):
        return 1.0, 0.0
    ranks = _doubled_ranks(abs(differences))
    lead = float(np.sign(differences) @ ranks)
    if len(ranks) > MOST_EXACT_PROBLEMS:
        return _normal_tails(abs(lead) - ranks.min(), (ranks**2.0).sum()), lead
    chances = np.ones(1)
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return _both_tails(chances, ranks.sum() / 2, lead / 2), lead


def holm(values: Sequence[float]) -> list[float]:
    """P-values adjusted so that the chance of any false finding stays within the level."""
    adjusted, highest = [1.0] * len(values), 0.0
    for place, i in enumerate(np.argsort(values).tolist()):
        adjusted[i] = highest = min(1.0, max(highest, values[i] * (len(values) - place)))
    return adjusted


def _doubled_ranks(values: Floats) -> Ints:
    """Ties share the mean of their places, so twice a rank is whole."""
    ordered = np.sort(values)
    return np.asarray(ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1)


def _subset_sums(ranks: Ints, size: int) -> Floats:
    """The chance of each sum of `size` ranks drawn at random."""
    ranks = np.sort(ranks)
    ways = np.zeros((size + 1, ranks[-size:].sum() + 1))  # by how many are drawn, and their sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return np.asarray(ways[size] / ways[size].sum())


def _both_tails(chances: Floats, middle: float, distance: float) -> float:
    return min(1.0, float(chances[abs(np.arange(len(chances)) - middle) >= abs(distance)].sum()))


def _normal_tails(distance: float, variance: float) -> float:
    return math.erfc(max(0.0, distance) / math.sqrt(2 * variance))
