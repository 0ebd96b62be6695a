"""An interior-point method that finds the mixture and prices which make the cut bound highest.

It need not be accurate, because `cut_bound` is valid at whatever point it is given.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rapkit.brb.network.cut_bound import Cuts, Options, Relaxed, cut_bound, relaxed_at
from rapkit.kernels.jit import lean_kernel
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats

MAX_STEPS = 40


class _Newton(NamedTuple):
    """What a primal-dual point has beside its mixture and prices, and the next step from it."""

    duals: Floats  # the multiplier of each option's share
    slack: Floats  # of each limit
    push: Floats  # by option: how its share would change if the importances and prices did not
    centred: Floats  # by option: minus its strength, and its uses, each less its level's mean
    by_level: Floats  # scratch space, with a column for each of those and then one more
    system: Floats  # the equations for the changes in importance and prices, and their right side


def relax(cuts: Cuts, options: Options, cutoff: float, watch: Watch) -> tuple[float, Relaxed, int]:
    """Raise the bound until it reaches `cutoff` or hardly improves.

    Returns the best bound, the point that gave it, and the number of steps.
    """
    (size, m), depth = options.use.shape, len(options.starts) - 1
    cheap = np.exp(-20 * options.use.mean(axis=1))
    mixture = cheap / np.add.reduceat(cheap, options.starts[:-1])[options.level]
    now = relaxed_at(mixture, np.full(m, 16 / m), cuts, depth)
    bound, value = cut_bound(cuts, options, now)
    best, steps = relaxed_at(now.mixture.copy(), now.prices.copy(), cuts, depth), 0
    shapes = size, (size, 1 + m), (depth, 2 + m), (depth + m, depth + m + 1)
    newton = _Newton(now.reduced_cost + 0.5, np.full(m, 0.1), *map(np.empty, shapes))
    with suppress(np.linalg.LinAlgError):
        while steps < MAX_STEPS and bound < cutoff and not _is_close(now, value, bound, cutoff):
            watch.check()
            steps += 1
            barrier = _write_system(cuts, options, now, newton)
            change = np.linalg.solve(newton.system[:, :-1], newton.system[:, -1]).astype(float)
            if not _take_step(cuts, options, now, newton, barrier, change):
                break
            latest, value = cut_bound(cuts, options, now)
            if latest > bound:
                bound, best.mixture[:], best.prices[:] = latest, now.mixture, now.prices
    return cut_bound(cuts, options, best)[0], best, steps


def _is_close(now: Relaxed, value: float, bound: float, cutoff: float) -> bool:
    enough = 2e-4 * min(sum(now.prices.tolist()), 10)
    if cutoff < math.inf:
        enough = max(enough, 0.05 * min(cutoff - bound, 1))
    return value - bound < enough and max(now.overuse.tolist()) <= 0.002


@lean_kernel
def _write_system(cuts: Cuts, options: Options, now: Relaxed, newton: _Newton) -> float:
    """Newton's equations for a step towards the central path. Returns the barrier's weight."""
    duals, slack, push, centred, by_level, system = newton
    depth, m, barrier = len(now.strengths), len(slack), 0.0
    for row in range(len(duals)):
        barrier += now.mixture[row] * duals[row]
    for r in range(m):
        barrier += slack[r] * now.prices[r]
    barrier *= 0.15 / (len(duals) + m)
    for i in range(depth + m):
        for j in range(depth + m + 1):
            system[i, j] = -now.importance[i] * now.importance[j] if max(i, j) < depth else 0.0
    for c in range(len(now.weights)):
        for one in range(cuts.starts[c], cuts.starts[c + 1]):
            for other in range(cuts.starts[c], cuts.starts[c + 1]):
                system[cuts.levels[one], cuts.levels[other]] += now.weights[c]
    for level in range(depth):
        first, end, means, total = options.starts[level], options.starts[level + 1], by_level, 0.0
        for k in range(m + 2):
            means[level, k] = 0.0
        for row in range(first, end):
            scaling = now.mixture[row] / duals[row]
            push[row], total = (
                barrier / duals[row] - scaling * now.reduced_cost[row],
                total + scaling,
            )
            means[level, m + 1] += push[row]
            for k in range(m + 1):
                centred[row, k] = options.use[row, k - 1] if k else -options.strength[row]
                means[level, k] += scaling * centred[row, k]
        for row in range(first, end):
            push[row] -= now.mixture[row] / duals[row] * (means[level, m + 1] / total)
            for k in range(m + 1):
                centred[row, k] -= means[level, k] / total
        for k in range(m + 2):
            by_level[level, k] = 0.0
        for row in range(first, end):
            scaling = now.mixture[row] / duals[row]
            by_level[level, m + 1] += push[row] * centred[row, 0]
            for k in range(m + 1):
                by_level[level, k] += scaling * centred[row, k] * centred[row, 0]
            for r in range(m):
                system[depth + r, depth + m] += push[row] * centred[row, 1 + r]
                for k in range(m):
                    system[depth + r, depth + k] += (
                        scaling * centred[row, 1 + r] * centred[row, 1 + k]
                    )
    for i in range(depth):
        for level in range(depth):
            curvature = system[i, level]
            system[i, level] = (i == level) + curvature * by_level[level, 0]
            for k in range(m + 1):
                system[i, depth + k] += curvature * by_level[level, 1 + k]
    for r in range(m):
        system[depth + r, depth + r] += slack[r] / now.prices[r]
        system[depth + r, depth + m] += now.overuse[r] + barrier / now.prices[r]
        for level in range(depth):
            system[depth + r, level] = by_level[level, 1 + r]
    return barrier


@lean_kernel
def _take_step(
    cuts: Cuts, options: Options, now: Relaxed, newton: _Newton, barrier: float, change: Floats
) -> bool:
    """Go as far along the solved step as keeps the point inside; False on numerical failure."""
    duals, slack, step, centred, by_level, _ = newton
    depth, mixture, prices = len(now.strengths), now.mixture, now.prices
    primal, dual, mean_growth, is_sound = 0.95, 0.95, 0.0, True
    for level in range(depth):
        by_level[level, 0] = 0.0
    for row in range(len(duals)):
        shift = centred[row, 0] * change[options.level[row]]
        for r in range(len(prices)):
            shift += centred[row, 1 + r] * change[depth + r]
        step[row] -= mixture[row] / duals[row] * shift
        by_level[options.level[row], 0] -= step[row] * options.strength[row]
        centred[row, 0] = (barrier - duals[row] * (mixture[row] + step[row])) / mixture[row]
        primal, dual = (
            max(primal, -step[row] / mixture[row]),
            max(dual, -centred[row, 0] / duals[row]),
        )
    for r in range(len(prices)):
        primal = max(primal, 1 + (change[depth + r] - barrier / slack[r]) / prices[r])
        dual = max(dual, -change[depth + r] / prices[r])
    # The step is limited so that no cut gains so much weight that the quadratic model fails.
    for level in range(depth):
        mean_growth += now.importance[level] * by_level[level, 0]
    for c in range(len(now.weights)):
        growth = -mean_growth
        for place in range(cuts.starts[c], cuts.starts[c + 1]):
            growth += by_level[cuts.levels[place], 0]
        if growth > primal:
            primal = max(primal, growth / (1.5 - 0.7 * math.log(now.weights[c] + 1e-300)))
    for row in range(len(duals)):
        mixture[row] += 0.95 / primal * step[row]
        duals[row] += 0.95 / dual * centred[row, 0]
        is_sound &= mixture[row] < 2
    for r in range(len(prices)):
        slack[r] += (
            0.95 / primal * (barrier - slack[r] * (prices[r] + change[depth + r])) / prices[r]
        )
        prices[r] += 0.95 / dual * change[depth + r]
        is_sound &= 0 < prices[r] < 1e12
    return is_sound
