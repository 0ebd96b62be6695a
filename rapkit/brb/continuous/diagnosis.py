"""What a node's relaxation shows: the cells to drop, those to split, and the nearest design."""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.linear_program import EPSILON
from rapkit.brb.continuous.relaxation import Pool, Relaxation
from rapkit.kernels.jit import helper, kernel
from rapkit.model.arrays import Flags, Floats, Ints
from rapkit.options.chosen.bounds import DOWN, LEAST_LOG, USES

LEAST_WEIGHT = 1e-13  # a smaller weight is rounding
ERROR_AT_ZERO = 0.02  # the error counted for a log chance that reaches log 0 in any split


class Diagnosis(NamedTuple):
    """The "solution" is the relaxation's, which mixes the corners of cells by weights."""

    kept: Flags  # the cells that may hold a design under the cutoff
    coarse: Flags  # the cells that are worth splitting, to tighten their bounds
    is_empty: bool  # whether some subsystem has no cell left
    error: float  # how much lower the bound is for the width of the solution's cells
    unit_price: Floats  # subsystem x column: what one unit adds to the bound
    mixture: Floats  # subsystem x column: the solution's values
    options: Ints  # each subsystem's option of greatest weight
    fails: Floats  # subsystem x variable: the solution's geometric mean q in that option
    offset: Floats  # the solution's mean option number, less the number of that option
    spread: Floats  # how much the options that it mixes differ, in units of the bound


@kernel
def diagnose(
    pool: Pool, members: Ints, limit: Floats, relaxed: Relaxation, cutoff: float, least_price: float
) -> Diagnosis:
    """Each resource is priced at `least_price` or more, so that its error is never ignored."""
    size, columns = len(relaxed.tangency), pool.error.shape[1]
    kept, coarse = np.empty(len(members), np.bool_), np.empty(len(members), np.bool_)
    unit_price, mixture = np.empty((size, columns)), np.zeros((size, columns))
    options, fails = np.zeros(size, np.int64), np.ones((size, pool.low.shape[1]))
    offset, spread = np.zeros(size), np.zeros(size)
    out = Diagnosis(kept, coarse, False, 0.0, unit_price, mixture, options, fails, offset, spread)
    for i in range(size):
        for column in range(USES):
            unit_price[i, column] = relaxed.slopes[i, column]
        for j, allowed in enumerate(limit):
            unit_price[i, USES + j] = max(relaxed.prices[j], least_price) / (allowed or 1.0)
    _describe_solution(pool, members, relaxed, out, np.zeros(size))
    error = _find_coarse(pool, members, relaxed, out, np.empty(len(members)), np.empty(size))
    for at, reduced_cost in enumerate(relaxed.reduced_cost):
        kept[at] = relaxed.bound + reduced_cost < cutoff
    is_empty = _drop_what_cannot_fit(pool, members, limit, kept, np.empty(size))
    return Diagnosis(
        kept, coarse, is_empty, error, unit_price, mixture, options, fails, offset, spread
    )


@helper
def _describe_solution(
    pool: Pool, members: Ints, relaxed: Relaxation, out: Diagnosis, heaviest: Floats
) -> None:
    """Fill in `mixture`, `options`, `fails`, `offset` and `spread`."""
    held, previous, columns = 0.0, -1, pool.error.shape[1]
    for at, cell in enumerate(members):
        for corner in range(relaxed.weights.shape[1]):
            weight = relaxed.weights[at, corner]
            if weight:
                i, option = pool.cells[cell]["subsystem"], pool.cells[cell]["option"]
                held, previous = weight + held * (option == previous), option
                if held > heaviest[i]:
                    heaviest[i], out.options[i] = held, option
                for column in range(columns):
                    out.mixture[i, column] += weight * pool.corners[cell, corner, column]
    for at, cell in enumerate(members):
        for corner in range(relaxed.weights.shape[1]):
            weight = relaxed.weights[at, corner]
            if not weight:
                continue
            i = pool.cells[cell]["subsystem"]
            if pool.cells[cell]["option"] == out.options[i]:
                for v in range(pool.cells[cell]["variables"]):
                    end = pool.high[cell, v] if corner >> v & 1 else pool.low[cell, v]
                    end = max(end, pool.high[cell, v] * (weight < heaviest[i]) * 1e-3)
                    out.fails[i, v] *= end ** (weight / heaviest[i])
            elif weight > LEAST_WEIGHT:
                out.offset[i] += weight * (pool.cells[cell]["option"] - out.options[i])
                for column in range(columns):
                    away = abs(pool.corners[cell, corner, column] - out.mixture[i, column])
                    out.spread[i] += weight * out.unit_price[i, column] * away + 1e-300


@helper
def _find_coarse(
    pool: Pool, members: Ints, relaxed: Relaxation, out: Diagnosis, errors: Floats, reached: Floats
) -> float:
    """Flag the cells with a large error that may hold their subsystem's best. Return the error."""
    error = 0.0
    for i in range(len(reached)):
        reached[i] = math.inf
    for at, cell in enumerate(members):
        i, own, weight = pool.cells[cell]["subsystem"], 0.0, 0.0
        for column in range(pool.error.shape[1]):
            lost = out.unit_price[i, column] * pool.error[cell, column]
            if column < USES and pool.error[cell, column] > 1 and relaxed.importance[i, DOWN]:
                # A chance whose bound is nearly 0 has no slope in logs, though it may matter.
                least = pool.corners[cell, 0, column]
                chance = math.exp(min(0.0, least + pool.error[cell, column]))
                lost = lost if least > LEAST_LOG else ERROR_AT_ZERO * out.unit_price[i, column]
                lost = max(lost, min(relaxed.importance[i, column] * chance, 1.0))
            own += lost
        for corner in range(relaxed.weights.shape[1]):
            weight += relaxed.weights[at, corner]
        errors[at], out.coarse[at], error = own, weight > LEAST_WEIGHT, error + weight * own
        reached[i] = min(reached[i], relaxed.reduced_cost[at] + own)
    for at, cell in enumerate(members):
        is_near = (
            out.coarse[at] or relaxed.reduced_cost[at] < 2 * reached[pool.cells[cell]["subsystem"]]
        )
        loses_much = errors[at] * 4 * len(reached) > error
        out.coarse[at] = is_near and loses_much and pool.cells[cell]["next"] >= 0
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
    """Drop the cells that pass a limit even if the other subsystems use their least.

    Returns whether that leaves no design.
    """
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
