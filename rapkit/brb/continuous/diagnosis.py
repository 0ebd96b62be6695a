"""What a node's relaxation shows: cells to drop, cells to split, and the design nearest to it."""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.relaxation import EPSILON, Pool, Relaxation
from rapkit.kernels.jit import helper, kernel
from rapkit.model.arrays import Flags, Floats, Ints
from rapkit.options.chosen.bounds import DOWN, LEAST_LOG, USES

TRACE = 1e-13  # a smaller weight is rounding
UNMENDABLE = 0.02  # the error counted for the log of a chance that reaches 0, as it always will


class Survey(NamedTuple):
    kept: Flags  # the members that a design under the cutoff could lie in
    coarse: Flags  # those whose bounds are worth tightening
    emptied: bool  # some subsystem has no member left
    error: float  # how much of the bound the solution's cells lose by their width
    worth: Floats  # subsystem x column: what a unit of it adds to the bound
    mixed: Floats  # subsystem x column: the solution
    options: Ints  # each subsystem's heaviest option
    fails: Floats  # subsystem x variable: the solution's geometric mean q in that option
    lean: Floats  # how far past that option the solution's mean option is
    spread: Floats  # how far apart the options that it mixes are, in terms of the bound


@kernel
def survey(
    pool: Pool, members: Ints, limit: Floats, found: Relaxation, cutoff: float, least_price: float
) -> Survey:
    """Every resource is taken to be worth `least_price`, so that none is left coarse for good."""
    size, columns = len(found.tangency), pool.error.shape[1]
    kept, coarse = np.empty(len(members), np.bool_), np.empty(len(members), np.bool_)
    worth, mixed = np.empty((size, columns)), np.zeros((size, columns))
    options, fails = np.zeros(size, np.int64), np.ones((size, pool.low.shape[1]))
    seen = Survey(
        kept, coarse, False, 0.0, worth, mixed, options, fails, np.zeros(size), np.zeros(size)
    )
    for i in range(size):
        for column in range(USES):
            worth[i, column] = found.slopes[i, column]
        for j, allowed in enumerate(limit):
            worth[i, USES + j] = max(found.prices[j], least_price) / (allowed or 1.0)
    _describe_solution(pool, members, found, seen, np.zeros(size))
    error = _find_coarse(pool, members, found, seen, np.empty(len(members)), np.empty(size))
    for at, reduced in enumerate(found.reduced):
        kept[at] = found.bound + reduced < cutoff
    emptied = _drop_what_cannot_fit(pool, members, limit, kept, np.empty(size))
    return Survey(
        kept, coarse, emptied, error, worth, mixed, options, fails, seen.lean, seen.spread
    )


@helper
def _describe_solution(
    pool: Pool, members: Ints, found: Relaxation, seen: Survey, heaviest: Floats
) -> None:
    held, previous, columns = 0.0, -1, pool.error.shape[1]
    for at, cell in enumerate(members):
        for corner in range(found.weights.shape[1]):
            weight = found.weights[at, corner]
            if weight:
                i, option = pool.cells[cell]["subsystem"], pool.cells[cell]["option"]
                held, previous = weight + held * (option == previous), option
                if held > heaviest[i]:
                    heaviest[i], seen.options[i] = held, option
                for column in range(columns):
                    seen.mixed[i, column] += weight * pool.corners[cell, corner, column]
    for at, cell in enumerate(members):
        for corner in range(found.weights.shape[1]):
            weight = found.weights[at, corner]
            if not weight:
                continue
            i = pool.cells[cell]["subsystem"]
            if pool.cells[cell]["option"] == seen.options[i]:
                for v in range(pool.cells[cell]["variables"]):
                    end = pool.high[cell, v] if corner >> v & 1 else pool.low[cell, v]
                    end = max(end, pool.high[cell, v] * (weight < heaviest[i]) * 1e-3)
                    seen.fails[i, v] *= end ** (weight / heaviest[i])
            elif weight > TRACE:
                seen.lean[i] += weight * (pool.cells[cell]["option"] - seen.options[i])
                for column in range(columns):
                    away = abs(pool.corners[cell, corner, column] - seen.mixed[i, column])
                    seen.spread[i] += weight * seen.worth[i, column] * away + 1e-300


@helper
def _find_coarse(
    pool: Pool, members: Ints, found: Relaxation, seen: Survey, errors: Floats, reached: Floats
) -> float:
    """Flag the cells that lose much, and lie under the best value that their subsystem reaches."""
    error = 0.0
    for i in range(len(reached)):
        reached[i] = math.inf
    for at, cell in enumerate(members):
        i, own, weight = pool.cells[cell]["subsystem"], 0.0, 0.0
        for column in range(pool.error.shape[1]):
            lost = seen.worth[i, column] * pool.error[cell, column]
            if column < USES and pool.error[cell, column] > 1 and found.importance[i, DOWN]:
                # A chance that is taken for nearly 0 has no slope, though it may matter.
                least = pool.corners[cell, 0, column]
                chance = math.exp(min(0.0, least + pool.error[cell, column]))
                lost = lost if least > LEAST_LOG else UNMENDABLE * seen.worth[i, column]
                lost = max(lost, min(found.importance[i, column] * chance, 1.0))
            own += lost
        for corner in range(found.weights.shape[1]):
            weight += found.weights[at, corner]
        errors[at], seen.coarse[at], error = own, weight > TRACE, error + weight * own
        reached[i] = min(reached[i], found.reduced[at] + own)
    for at, cell in enumerate(members):
        is_near = seen.coarse[at] or found.reduced[at] < 2 * reached[pool.cells[cell]["subsystem"]]
        loses_much = errors[at] * 4 * len(reached) > error
        seen.coarse[at] = is_near and loses_much and pool.cells[cell]["next"] >= 0
    return error


@helper
def _least_use(pool: Pool, cell: int, resource: int) -> float:
    least = math.inf
    for corner in range(1 << pool.cells[cell]["variables"]):
        least = min(least, pool.corners[cell, corner, USES + resource])
    return max(least, 0.0)


@helper
def _drop_what_cannot_fit(
    pool: Pool, members: Ints, limit: Floats, kept: Flags, least: Floats
) -> bool:
    """Drop the cells that pass a limit even if the other subsystems use their least."""
    for j, allowed in enumerate(limit):
        for i in range(len(least)):
            least[i] = math.inf
        for at, cell in enumerate(members):
            if kept[at]:
                i = pool.cells[cell]["subsystem"]
                least[i] = min(least[i], _least_use(pool, cell, j))
        spare = allowed * (1 + (len(least) + 4) * EPSILON)
        for use in least:
            spare -= use
        if not spare >= 0:
            return True
        for at, cell in enumerate(members):
            kept[at] &= _least_use(pool, cell, j) - least[pool.cells[cell]["subsystem"]] <= spare
    subsystems, previous = 0, -1
    for at, cell in enumerate(members):
        if kept[at] and pool.cells[cell]["subsystem"] != previous:
            subsystems, previous = subsystems + 1, pool.cells[cell]["subsystem"]
    return subsystems < len(least)
