"""The prices that make the Lagrangian bound of the whole problem as high as it goes.

The right ones may be anywhere from 1e-200 to 1e3, so their size is first found by bracketing.
Column generation does the rest: the simplex method prices a pool of options, and each subsystem
adds its best option at those prices.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.sums.simplex import (
    COLUMN,
    GROUP,
    Basis,
    Program,
    lagrangian,
    new_program,
    optimise,
    restart,
)
from rapkit.kernels.jit import flag, helper, lean_kernel
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.watch import SPENT, Watch, halted
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.walk import WALK_ERROR, copy_option, value_of, walk_options
from rapkit.options.workspace import Query, Walk, new_options

FIGURES = np.dtype([("bound", float), ("loss", float)])
USUAL_PRICE = 0.004  # of all limits together, for each subsystem
ACCURACY = 0.03  # of the bound, as a share of the gap that a problem of its size tends to have
POOLED = 10  # options that a subsystem keeps in the pool, beside one for each resource
BRACKET = 7.0  # prices within this factor are near enough for the simplex method


class Pricing(NamedTuple):
    """Filled in as the search goes, so that a stopped search still has something to show.

    No design within the limits loses less than `bound` plus its options' reduced costs, which are
    their values at `prices` less `least`.
    """

    prices: Floats
    least: Floats  # each subsystem's least value
    design: Ints  # the best design met on the way, as counts end to end
    figures: Records  # the bound, and the loss of that design


def beyond_any(subsystems: int) -> float:
    """More than any design of so many subsystems loses."""
    return subsystems * CERTAIN_FAILURE * 1.001


def blank_pricing(parts: Catalogue) -> Pricing:
    figures = np.empty(1, FIGURES)
    figures[0] = -math.inf, math.inf
    design = np.empty(len(parts.fails), np.int64)
    return Pricing(np.zeros(len(parts.limit)), np.empty(len(parts.rules)), design, figures)


def find_prices(parts: Catalogue, walk: Walk, cutoff: float, out: Pricing, watch: Watch) -> None:
    """Only designs that lose less than `cutoff` count; the bound passes it if there are none."""
    size, m = len(parts.rules), len(parts.limit)
    pool = new_options(size * (m + POOLED) + 1, walk)
    program, groups = new_program(pool.loss, pool.use, size), np.empty(size, GROUP)
    basis = Basis(np.empty(m), np.empty(m, np.int64), np.empty(m, COLUMN), np.empty((m, m)))
    watch.call(_find_prices, parts, walk, cutoff, pool, program, groups, basis, out)


@lean_kernel
def _find_prices(
    parts: Catalogue,
    walk: Walk,
    cutoff: float,
    pool: OptionTable,
    program: Program,
    groups: Records,
    basis: Basis,
    out: Pricing,
    meter: Ints,
) -> None:
    size, m, prices, figures = len(groups), len(parts.limit), basis.prices, out.figures[0]
    for i in range(size):
        groups[i]["first"] = groups[i]["end"] = i * (m + POOLED)
        groups[i]["copies"] = 1
    for r in range(m):
        program.span[r] = max(1.0, parts.limit[r] / size)
        prices[r] = USUAL_PRICE / m / program.span[r]
    factor, fitted, turned, relaxed = BRACKET, False, False, math.inf
    for step in range(60 + 10 * m):
        loss, bound, added = _best_options(parts, walk, cutoff, pool, program, groups, basis, meter)
        if halted(meter):
            return
        fits = _keep_best(parts, pool, groups, basis, loss, bound, out)
        best, goal = figures["bound"], min(cutoff, figures["loss"])
        if best >= goal or relaxed - best < (best * ACCURACY / size**2 if added else math.inf):
            return
        turned |= step > 0 and fits != fitted
        factor, fitted = factor ** (0.5 if turned else 2.0 if 1 < step < 7 else 1.0), fits
        # Prices that no longer tell, or that no design heeds, need go no further.
        if factor >= BRACKET and (loss - bound > 0.01 * loss if fits else turned or step < 4):
            for r in range(m):
                prices[r] *= 1 / factor if fits else factor if basis.slack[r] < 0 else 1.0
            continue
        if figures["loss"] == math.inf:  # the pool's bound may have no top
            goal = min(goal, 30 * max(loss, best, 1e-300))
        restart(program, groups, basis)
        meter[SPENT] += size * optimise(program, groups, basis, 1.01 * (goal - bound))
        factor, relaxed = 0.0, lagrangian(program, groups, basis, 0.0)[1]
        if relaxed >= goal:  # the simplex method was cut short
            relaxed = math.inf


@helper
def _best_options(
    parts: Catalogue,
    walk: Walk,
    cutoff: float,
    pool: OptionTable,
    program: Program,
    groups: Records,
    basis: Basis,
    meter: Ints,
) -> tuple[float, float, int]:
    """Make each subsystem's option of least value its key. Returns their loss, the bound that they
    give, and how many are new to the pool."""
    prices, size, spare = basis.prices, len(groups), len(pool.loss) - 1
    loss, lost_digits, added = 0.0, 0.0, 0
    for r in range(len(prices)):
        basis.slack[r] = parts.limit[r]
    for i in range(size):
        group, least, worst, most = groups[i], math.inf, 0, -math.inf
        for position in range(group["first"], group["end"]):
            value = value_of(pool, program.order[position], prices)
            if value < least:
                group["key"], least = program.order[position], value
            if value >= most:
                worst, most = program.order[position], value
        query = Query(i, least * (1 - WALK_ERROR / 4), cutoff, flag(True))
        if walk_options(parts, walk, prices, query, pool, spare, meter) > spare:
            held = group["end"] - group["first"]
            if held * size < spare:
                worst = program.order[group["end"]] = held * size + i
                group["end"] += 1
            copy_option(pool, spare, pool.counts.shape[1], pool, worst)
            group["key"], least, added = worst, value_of(pool, worst, prices), added + 1
        if least == math.inf:
            return math.inf, math.inf, 0
        group["least"] = least
        term = pool.loss[group["key"]] - lost_digits  # Kahan's summation
        lost_digits, loss = (loss + term - loss) - term, loss + term
        for r in range(len(prices)):
            basis.slack[r] -= pool.use[group["key"], r]
    bound = loss * (1 - WALK_ERROR)
    for r in range(len(prices)):
        used = parts.limit[r] - min(0, basis.slack[r])
        bound -= prices[r] * (basis.slack[r] + WALK_ERROR * used)
    return loss, bound, added


@helper
def _keep_best(
    parts: Catalogue,
    pool: OptionTable,
    groups: Records,
    basis: Basis,
    loss: float,
    bound: float,
    out: Pricing,
) -> bool:
    """Note a higher bound and a better design; return whether the keys fit the limits."""
    figures, fits = out.figures[0], True
    for r in range(len(basis.slack)):
        fits &= basis.slack[r] >= 0
    if bound > figures["bound"]:
        for r in range(len(basis.prices)):
            out.prices[r] = basis.prices[r]
        for i in range(len(groups)):
            out.least[i] = groups[i]["least"]
        figures["bound"] = bound
    if fits and loss < figures["loss"]:
        for i in range(len(groups)):
            for t in range(parts.first[i], parts.first[i + 1]):
                out.design[t] = pool.counts[groups[i]["key"], t - parts.first[i]]
        figures["loss"] = loss
    return fits
