"""The prices that make the Lagrangian bound of the whole problem as high as it goes.

The right ones may be anywhere from 1e-200 to 1e3, so their size is first found by bracketing.
Column generation does the rest: the simplex method prices a pool of options, and each subsystem
adds its best option at those prices.
"""

import math
from typing import NamedTuple

import numpy as np

from rapkit.brb.series.simplex import COLUMN, GROUP, Basis, Program, new_program, optimise, restart
from rapkit.kernels.jit import flag, helper, kernel
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.watch import SPENT, halted
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.scratch import Query, Walk, new_options
from rapkit.options.walk import WALK_ERROR, copy_option, value_of, walk_options

FIGURES = np.dtype([("bound", float), ("loss", float)])
USUAL_PRICE = 0.004  # of all limits together, for each subsystem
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


def blank_pricing(parts: Catalogue) -> Pricing:
    return Pricing(
        np.zeros(len(parts.limit)),
        np.empty(len(parts.rules)),
        np.empty(len(parts.fails), np.int64),
        np.array([(-math.inf, math.inf)], FIGURES),
    )


@kernel
def find_prices(parts: Catalogue, walk: Walk, cutoff: float, out: Pricing, meter: Ints) -> None:
    """Only designs that lose less than `cutoff` count; the bound passes it if there are none."""
    size, m, figures = len(parts.rules), len(parts.limit), out.figures[0]
    depth = m + 10  # options that a subsystem keeps in the pool
    pool = new_options(size * depth + 1, walk)
    program, groups = new_program(pool.loss, pool.use, size), np.empty(size, GROUP)
    basis = Basis(np.empty(m), np.empty(m, np.int64), np.empty(m, COLUMN), np.empty((m, m)))
    prices, other_side = basis.prices, np.empty(m)
    for i in range(size):
        groups[i]["first"] = groups[i]["end"] = i * depth
        groups[i]["copies"] = 1
    for r in range(m):
        program.span[r] = max(1.0, parts.limit[r] / size)
        prices[r] = USUAL_PRICE / m / program.span[r]
    factor, fitted, bracketed, relaxed = BRACKET, False, False, math.inf
    for step in range(60 + 10 * m):
        loss, bound, added = _best_options(parts, walk, cutoff, pool, program, groups, basis, meter)
        if halted(meter):
            return
        fits = _keep_best(parts, pool, groups, basis, loss, bound, out)
        goal = min(figures["loss"], cutoff)
        if figures["bound"] >= goal or (factor == 1 and not added):
            return
        if relaxed - figures["bound"] < figures["bound"] * 0.03 / size**2:
            return
        bracketed |= step > 0 and fits != fitted
        if factor > 1 and not (
            factor <= BRACKET * 1.01 if bracketed else _at_end(step, fits, loss, bound)
        ):
            if bracketed:  # bisect between these prices and the last on the other side
                factor = math.sqrt(factor)
            elif step > 1:
                factor = min(factor * factor, 1e30)
            for r in range(m):
                if fits != fitted or not bracketed:
                    program.direction[r] = other_side[r]
                other_side[r] = prices[r]
                if bracketed:
                    prices[r] = math.sqrt(prices[r]) * math.sqrt(program.direction[r])
                elif fits or basis.slack[r] < 0:
                    prices[r] *= 1 / factor if fits else factor
            fitted = fits
            continue
        factor = 1.0
        restart(program, basis)
        # While the pool holds no design that fits, its bound has no top.
        goal = (
            min(goal, 30 * max(loss, figures["bound"], 1e-300))
            if figures["loss"] == math.inf
            else goal
        )
        meter[SPENT] += size * optimise(program, groups, basis, 1.01 * (goal - bound))
        relaxed = 0.0
        for i in range(size):
            relaxed += pool.loss[groups[i]["key"]]
        for r in range(m):
            relaxed -= prices[r] * basis.slack[r]


@helper
def _at_end(step: int, fits: bool, loss: float, bound: float) -> bool:
    """Whether prices have gone so far one way that going further would change nothing."""
    return step > 12 or (
        loss - bound < 0.01 * loss if fits else step > 3 and loss > CERTAIN_FAILURE * 1e-4
    )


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
