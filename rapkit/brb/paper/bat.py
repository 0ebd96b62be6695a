"""Yeh's binary-addition tree (BAT): listing vectors as a counter does, first coordinate fastest."""

import math

import numpy as np

from rapkit.kernels.jit import kernel
from rapkit.model.arrays import Ints


def binary_bat(size: int) -> Ints:
    """Every vector of zeros and ones, in the order of the paper's Table 2."""
    return _enumerate(np.zeros((2**size, size), np.int64), 1, size)


def upper_bound_bat(size: int, u: int) -> Ints:
    """Every vector with a sum below `u`: the zero vector, then the paper's Table 3 in order."""
    return _enumerate(np.zeros((bat_length(size, u), size), np.int64), u - 1, u - 1)


def bat_length(size: int, u: int) -> int:
    return math.comb(size + u - 1, size)


def sub_bat(bat: Ints, size: int, u: int) -> Ints:
    """A smaller BAT, cut from the start of a larger one as the paper's Lemma 1 allows."""
    return bat[: bat_length(size, u), :size]


@kernel
def _enumerate(vectors: Ints, most_each: int, most_in_all: int) -> Ints:
    """Fill each row after the first with the vector that follows the row above."""
    total = 0
    for k in range(1, len(vectors)):
        x = vectors[k]
        for i in range(len(x)):
            x[i] = vectors[k - 1, i]
        i = 0  # the index returns to the start after each new vector
        while x[i] == most_each or total == most_in_all:
            total -= x[i]
            x[i] = 0
            i += 1
        x[i] += 1
        total += 1
    return vectors
