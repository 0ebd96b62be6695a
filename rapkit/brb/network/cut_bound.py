"""The cut bound: a convex relaxation in which a subsystem may take a mixture of its options.

An option's strength is -log of its chance of failure. A cut fails with chance exp(-the sum of its
members' strengths), so the log of a weighted sum over cuts is convex in the strengths.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats, Ints

MAX_STEPS = 40
MARGIN = 1e-12  # relative to the numbers that go into a bound


class Options(NamedTuple):
    """The options of one node, in order of level. `starts` gives the first of each level."""

    starts: Ints
    level: Ints
    strength: Floats
    use: Floats  # as shares of the limits

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)


class Relaxed(NamedTuple):
    """A design's log unreliability is at least `bound` plus its options' reduced costs."""

    bound: float
    reduced_cost: Floats
    prices: Floats  # the dual price of the whole of each limit
    weights: Floats  # each cut's share of the sum
    importance: Floats  # for each level, the total weight of the cuts that hold it
    mixture: Floats  # each option's share of its level
    strengths: Floats  # each level's mean strength in that mixture
    primal_value: float  # the log of the sum at this mixture, plus the price of any overuse


def cut_bound(
    members: Floats, log_shares: Floats, options: Options, mixture: Floats, prices: Floats
) -> Relaxed:
    """The Lagrangian bound from any mixture and any prices that are not negative.

    It is safe because a convex function lies above its tangent at the mixture, and because for a
    design within the limits, the price of its uses less the price of the limits is not positive.
    The tangent and the prices are sums over subsystems, so each may take its best option.
    """
    strengths = options.sums(mixture * options.strength)
    terms = log_shares - members @ strengths
    weights = np.exp(terms - (top := terms.max()))
    value = top + np.log(total := weights.sum())
    importance = (weights := weights / total) @ members
    net_price = options.use @ prices - importance[options.level] * options.strength
    least = np.minimum.reduceat(net_price, options.starts)
    gain, worth = importance @ strengths, prices.sum()
    rounding = MARGIN * (1 + abs(value) + gain + len(least) * worth + abs(least).sum())
    bound = float(value + gain + least.sum() - worth - rounding)
    primal_value = float(value + prices @ (mixture @ options.use - 1).clip(0))
    reduced_cost = (net_price - least[options.level]) * (1 - MARGIN)
    return Relaxed(
        bound, reduced_cost, prices, weights, importance, mixture, strengths, primal_value
    )


def relax(
    members: Floats, log_shares: Floats, options: Options, cutoff: float, watch: Watch
) -> tuple[Relaxed, int]:
    """Raise the bound by an interior-point method, until it reaches `cutoff` or hardly improves.

    Returns the best bound and the number of steps. The method need not be accurate, because
    `cut_bound` is valid at whatever point it is given.
    """
    point = _InteriorPoint(options)
    best = now = cut_bound(members, log_shares, options, point.mixture, point.prices)
    point.duals, steps = now.reduced_cost + 0.5, 0
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        while steps < MAX_STEPS and best.bound < cutoff and not point.is_close(now, best, cutoff):
            watch.check()
            steps += 1
            if not point.step(members, now):
                break
            now = cut_bound(members, log_shares, options, point.mixture, point.prices)
            best = now if now.bound > best.bound else best
    return best, steps


class _InteriorPoint:
    """A primal-dual point: the mixture and the limits' slack, and a multiplier for each."""

    def __init__(self, options: Options) -> None:
        self.options = options
        resources = options.use.shape[1]
        cheap = np.exp(-20 * options.use.mean(axis=1))
        self.mixture = self.duals = cheap / options.sums(cheap)[options.level]
        self.slack, self.prices = np.full(resources, 0.1), np.full(resources, 16 / resources)
        self.features = np.column_stack((-options.strength, options.use))

    def is_close(self, now: Relaxed, best: Relaxed, cutoff: float) -> bool:
        enough = 2e-4 * min(self.prices.sum(), 10)
        if cutoff < np.inf:
            enough = max(enough, 0.05 * min(cutoff - best.bound, 1))
        is_over_limit = (self.mixture @ self.options.use).max() > 1.002
        return now.primal_value - best.bound < enough and not is_over_limit

    def step(self, members: Floats, now: Relaxed) -> bool:
        """Take a damped Newton step towards the central path; False on numerical failure."""
        mixture, duals, slack, prices = self.mixture, self.duals, self.slack, self.prices
        barrier = 0.15 * (mixture @ duals + slack @ prices) / (len(mixture) + len(slack))
        d_mixture, d_prices = self._direction(members, now, barrier)
        d_duals = (barrier - duals * (mixture + d_mixture)) / mixture
        d_slack = (barrier - slack * (prices + d_prices)) / prices
        # The step is limited so that no cut gains so much weight that the quadratic model fails.
        growth = -(members @ self.options.sums(d_mixture * self.options.strength))
        growth = (growth - now.weights @ growth) / (1.5 - 0.7 * np.log(now.weights + 1e-300))
        primal = 0.95 / max(
            0.95, -(d_mixture / mixture).min(), -(d_slack / slack).min(), growth.max()
        )
        dual = 0.95 / max(0.95, -(d_duals / duals).min(), -(d_prices / prices).min())
        self.mixture, self.slack = mixture + primal * d_mixture, slack + primal * d_slack
        self.duals, self.prices = duals + dual * d_duals, prices + dual * d_prices
        return bool(0 < self.prices.min() <= self.prices.max() < 1e12 and self.mixture.max() < 2)

    def _direction(self, members: Floats, now: Relaxed, barrier: float) -> tuple[Floats, Floats]:
        """Solve for the changes in importance and prices, from which the mixture's follows."""
        sums, level, depth = self.options.sums, self.options.level, len(now.strengths)
        scaling = self.mixture / self.duals
        total = sums(scaling)
        push = barrier / self.duals - scaling * now.reduced_cost
        push -= scaling * (sums(push) / total)[level]
        centred = self.features - (sums(scaling[:, None] * self.features) / total[:, None])[level]
        response = scaling[:, None] * centred
        own = sums(response * centred[:, :1])
        curvature = (members.T * now.weights) @ members - np.outer(now.importance, now.importance)
        system = np.diag(np.append(np.ones(depth), self.slack / self.prices))
        system[:depth, :depth] += curvature * own[:, 0]
        system[:depth, depth:], system[depth:, :depth] = curvature @ own[:, 1:], own[:, 1:].T
        system[depth:, depth:] += response[:, 1:].T @ centred[:, 1:]
        overuse = (
            push @ centred[:, 1:] + self.mixture @ self.options.use + barrier / self.prices - 1
        )
        wanted = np.append(curvature @ sums(push * centred[:, 0]), overuse)
        change = np.linalg.solve(system, wanted).astype(np.float64, copy=False)
        d_prices = change[depth:]
        return push - response[:, 0] * change[level] - response[:, 1:] @ d_prices, d_prices
