"""Recipes for random problems: what one subsystem is offered, and its share of the limits."""

import math
from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple, TypeAlias

# A type's chance of failure, and its use of each resource before rounding.
Types: TypeAlias = Iterator[tuple[float, list[float]]]


class Recipe(NamedTuple):
    rng: Random  # only its random() is used, which Python promises never to change
    types: int | None
    resources: int
    tied: bool

    def between(self, low: int, high: int) -> int:
        return low + int(self.rng.random() * (high - low + 1))

    def spread(self, use: float, low: float, high: float) -> list[float]:
        return [use * self.rng.uniform(low, high) for _ in range(self.resources)]


class Family(NamedTuple):
    draw: Callable[[Recipe], Types]
    decimals: int
    units: Callable[[int, int], float]  # mean units that the limits allow, by k and by subsystems


def _digits(chance: float) -> float:
    return float(f"{chance:.3g}")


def _even(recipe: Recipe) -> Types:
    rng, (low, high, extra) = recipe.rng, (1.4, 1.6, 0.22) if recipe.tied else (0.6, 2.4, 2.0)
    for _ in range(recipe.types or 4):
        reliability = round(rng.uniform(0.75, 0.99), 3)
        strength = -math.log(1 - reliability)
        uses = [
            strength * rng.uniform(low, high) + rng.uniform(0, extra)
            for _ in range(recipe.resources)
        ]
        yield round(1 - reliability, 3), uses


def _plant(recipe: Recipe) -> Types:
    rng, size = recipe.rng, 10 ** recipe.rng.uniform(1, 4)
    scales = [size * 10 ** rng.uniform(-0.4, 0.4) for _ in range(recipe.resources)]
    for _ in range(recipe.types or recipe.between(2, 5)):
        fails = _digits(10 ** rng.uniform(-4, -1))
        quality = (-math.log(fails) / 4) ** 1.2
        yield fails, [scale * quality * rng.uniform(0.7, 1.3) for scale in scales]


def _catalogue(recipe: Recipe) -> Types:
    return _plant(recipe._replace(types=recipe.types or 25))


def _kit(recipe: Recipe) -> Types:
    """Its types give an MTBF in hours in place of a chance of failure."""
    rng, size = recipe.rng, 10 ** recipe.rng.uniform(-1, 2)
    for _ in range(recipe.types or 1):
        uses = [size * 10 ** rng.uniform(-0.4, 0.4) for _ in range(recipe.resources)]
        yield round(10 ** rng.uniform(4.3, 6.3), -2), uses


def _uniform(recipe: Recipe) -> Types:
    for _ in range(recipe.types or 4):
        fails = _digits(recipe.rng.uniform(0.01, 0.25))
        yield fails, [recipe.rng.uniform(0.5, 100.5) for _ in range(recipe.resources)]


def _proportional(recipe: Recipe) -> Types:
    for _ in range(recipe.types or 4):
        fails = _digits(recipe.rng.uniform(0.02, 0.3))
        yield fails, recipe.spread(-10 * math.log(fails), 0.99, 1.01)


def _bank(recipe: Recipe) -> Types:
    for _ in range(recipe.types or 3):
        fails = _digits(10 ** recipe.rng.uniform(-2.5, -1.3))
        yield fails, recipe.spread(10 * (-math.log(fails)) ** 0.3, 0.95, 1.05)


FAMILIES = {
    "even": Family(_even, 0, lambda k, size: k + 1.4 + 0.7 * math.log10(size / 14)),
    "plant": Family(_plant, 2, lambda k, _: k + 1),
    "catalogue": Family(_catalogue, 2, lambda k, _: k + 1),
    "trains": Family(_plant, 2, lambda k, _: k + 1),
    "kit": Family(_kit, 2, lambda k, _: k),
    "uniform": Family(_uniform, 0, lambda k, _: k + 1.5),
    "proportional": Family(_proportional, 2, lambda k, _: k + 1.6),
    "bank": Family(_bank, 2, lambda k, _: 1.06 * k),
}
