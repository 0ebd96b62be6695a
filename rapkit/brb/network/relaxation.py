"""The cut bound: a convex relaxation in which a subsystem may blend its options.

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


class Choices(NamedTuple):
    """Options, level by level."""

    starts: Ints
    level: Ints
    strength: Floats
    use: Floats  # as shares of the limits

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)


class Relaxed(NamedTuple):
    """A design's log unreliability is at least `bound` plus the `excess` of its options."""

    bound: float
    excess: Floats
    prices: Floats  # of each whole limit
    weights: Floats  # each cut's share of the sum
    importance: Floats  # each level's: the weight of the cuts it is in
    blend: Floats
    strengths: Floats
    reached: float  # the log of the sum at this blend, plus the price of any overdraft


def cut_bound(
    members: Floats, log_shares: Floats, choices: Choices, blend: Floats, prices: Floats
) -> Relaxed:
    """The bound that any blend, and any prices that are not negative, give.

    Safe because a convex function lies above its tangent at the blend, and a design within the
    limits gains nothing from paying for what it uses and being paid for the limits. Tangent and
    price are sums over subsystems, so each may take its best option.
    """
    strengths = choices.sums(blend * choices.strength)
    terms = log_shares - members @ strengths
    weights = np.exp(terms - (top := terms.max()))
    value = top + np.log(total := weights.sum())
    importance = (weights := weights / total) @ members
    net_price = choices.use @ prices - importance[choices.level] * choices.strength
    least = np.minimum.reduceat(net_price, choices.starts)
    gain, worth = importance @ strengths, prices.sum()
    rounding = MARGIN * (1 + abs(value) + gain + len(least) * worth + abs(least).sum())
    bound = float(value + gain + least.sum() - worth - rounding)
    reached = float(value + prices @ (blend @ choices.use - 1).clip(0))
    excess = (net_price - least[choices.level]) * (1 - MARGIN)
    return Relaxed(bound, excess, prices, weights, importance, blend, strengths, reached)


def relax(
    members: Floats, log_shares: Floats, choices: Choices, goal: float, watch: Watch
) -> tuple[Relaxed, int]:
    """The best bound that an interior-point method finds short of `goal`, and its steps.

    No proof rests on that method, only on `cut_bound`.
    """
    point = _Point(choices)
    best = now = cut_bound(members, log_shares, choices, point.blend, point.prices)
    point.duals, steps = now.excess + 0.5, 0
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        while steps < MAX_STEPS and best.bound < goal and not point.is_close(now, best, goal):
            watch.check()
            steps += 1
            if not point.step(members, now):
                break
            now = cut_bound(members, log_shares, choices, point.blend, point.prices)
            best = now if now.bound > best.bound else best
    return best, steps


class _Point:
    """A primal-dual point: the blend and the limits' slack, and a multiplier for each."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        resources = choices.use.shape[1]
        cheap = np.exp(-20 * choices.use.mean(axis=1))
        self.blend = self.duals = cheap / choices.sums(cheap)[choices.level]
        self.slack, self.prices = np.full(resources, 0.1), np.full(resources, 16 / resources)
        self.features = np.column_stack((-choices.strength, choices.use))

    def is_close(self, now: Relaxed, best: Relaxed, goal: float) -> bool:
        enough = 2e-4 * min(self.prices.sum(), 10)
        if goal < np.inf:
            enough = max(enough, 0.05 * min(goal - best.bound, 1))
        overdrawn = (self.blend @ self.choices.use).max() > 1.002
        return now.reached - best.bound < enough and not overdrawn

    def step(self, members: Floats, now: Relaxed) -> bool:
        """One damped Newton step towards the central path; False if the numbers broke down."""
        blend, duals, slack, prices = self.blend, self.duals, self.slack, self.prices
        aim = 0.15 * (blend @ duals + slack @ prices) / (len(blend) + len(slack))
        d_blend, d_prices = self._direction(members, now, aim)
        d_duals = (aim - duals * (blend + d_blend)) / blend
        d_slack = (aim - slack * (prices + d_prices)) / prices
        # No cut may gain so much that the quadratic model loses sight of it.
        growth = -(members @ self.choices.sums(d_blend * self.choices.strength))
        growth = (growth - now.weights @ growth) / (1.5 - 0.7 * np.log(now.weights + 1e-300))
        primal = 0.95 / max(0.95, -(d_blend / blend).min(), -(d_slack / slack).min(), growth.max())
        dual = 0.95 / max(0.95, -(d_duals / duals).min(), -(d_prices / prices).min())
        self.blend, self.slack = blend + primal * d_blend, slack + primal * d_slack
        self.duals, self.prices = duals + dual * d_duals, prices + dual * d_prices
        return bool(0 < self.prices.min() <= self.prices.max() < 1e12 and self.blend.max() < 2)

    def _direction(self, members: Floats, now: Relaxed, aim: float) -> tuple[Floats, Floats]:
        """Solve for the changes in importance and prices; the blend's follows from them."""
        sums, level, depth = self.choices.sums, self.choices.level, len(now.strengths)
        give = self.blend / self.duals
        total = sums(give)
        push = aim / self.duals - give * now.excess
        push -= give * (sums(push) / total)[level]
        centred = self.features - (sums(give[:, None] * self.features) / total[:, None])[level]
        response = give[:, None] * centred
        own = sums(response * centred[:, :1])
        curvature = (members.T * now.weights) @ members - np.outer(now.importance, now.importance)
        system = np.diag(np.append(np.ones(depth), self.slack / self.prices))
        system[:depth, :depth] += curvature * own[:, 0]
        system[:depth, depth:], system[depth:, :depth] = curvature @ own[:, 1:], own[:, 1:].T
        system[depth:, depth:] += response[:, 1:].T @ centred[:, 1:]
        overdraft = push @ centred[:, 1:] + self.blend @ self.choices.use + aim / self.prices - 1
        wanted = np.append(curvature @ sums(push * centred[:, 0]), overdraft)
        change = np.linalg.solve(system, wanted).astype(np.float64, copy=False)
        d_prices = change[depth:]
        return push - response[:, 0] * change[level] - response[:, 1:] @ d_prices, d_prices
