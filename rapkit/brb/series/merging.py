"""Near-copies as one subsystem, by BRB's stage-by-stage product and its dominance rule.

A tree tries every way to share out much the same choices among near-copies. Their product keeps
only the ways that no other betters.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rapkit.brb.series.prices import Pricing
from rapkit.brb.series.shortlist import NONE, Shortlist
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.tables import undominated_rows

ALIKE = 0.15  # near-copies are within this share of one another in value and in every use
FEWEST, MOST = 5, 500  # subsystems in one product; a longer sum would lose digits
SAVING = 30  # a product is kept if it leaves this many times fewer combinations


class Product(NamedTuple):
    loss: Floats
    use: Ints
    stages: list[tuple[int, Ints, Ints]]  # a subsystem, and by row: the last stage's row, its own


class Merged(NamedTuple):
    parts: Catalogue
    products: list[Product]

    def rows(self, design: Ints) -> Ints:
        """Each subsystem's row in the shortlist, for a design of the merged catalogue."""
        chosen = {}
        for product, row in zip(self.products, design.tolist(), strict=True):
            for subsystem, before, own in reversed(product.stages):
                chosen[subsystem], row = own[row], before[row]
        return np.array([chosen[subsystem] for subsystem in range(len(chosen))])


def merged(
    parts: Catalogue, listed: Shortlist, pricing: Pricing, gap: float, most: float, watch: Watch
) -> Merged | None:
    """None if nothing is saved by forming at most `most` partial designs at a stage."""
    loss, use = listed.options.loss, listed.options.use
    single = [
        Product(loss[a:b], use[a:b], [(i, np.zeros(b - a, np.int64), np.arange(a, b))])
        for i, (a, b) in enumerate(pairwise(listed.start.tolist()))
    ]
    products = dict(enumerate(single))
    for members in _near_copies(parts, listed, pricing):
        if product := _product([single[i] for i in members], pricing.prices, gap, most, watch):
            for i in members:
                del products[i]
            products[members[0]] = product
    if len(products) == len(single):
        return None
    least = [product.use.min(axis=0) for product in products.values()]
    tables = [
        OptionTable(p.use, p.loss, p.use - low)
        for p, low in zip(products.values(), least, strict=True)
    ]
    return Merged(catalogue_of(tables, listed.room - np.sum(least, axis=0)), [*products.values()])


def _near_copies(parts: Catalogue, listed: Shortlist, pricing: Pricing) -> Iterator[list[int]]:
    traits = np.column_stack(
        (pricing.least, np.add.reduceat(parts.use.astype(float), parts.first[:-1]))
    )
    left = np.flatnonzero(np.diff(listed.start) > 1)
    while len(left) >= FEWEST:
        near = (abs(traits[left] - traits[left[0]]) <= ALIKE * traits[left[0]]).all(axis=1)
        near[np.flatnonzero(near)[MOST:]] = False
        if np.count_nonzero(listed.twin[left[near]] == NONE) >= FEWEST:  # the tree handles twins
            yield left[near].tolist()
        left = left[~near]


def _product(
    factors: list[Product], prices: Floats, gap: float, most: float, watch: Watch
) -> Product | None:
    """Safe because reduced costs add up, and a design within the gap has a sum within it."""

    def reduced(table: Product) -> Floats:
        value: Floats = table.loss + table.use @ prices
        return value - float(value.min())

    (whole, *others), saving = factors, 0.0
    for factor in others:
        if len(whole.loss) * len(factor.loss) > most:
            return None
        before, own = np.nonzero(reduced(whole)[:, None] + reduced(factor) <= gap)
        loss, use = whole.loss[before] + factor.loss[own], whole.use[before] + factor.use[own]
        kept = undominated_rows(use - use.min(axis=0), loss, watch)
        ((subsystem, _, rows),) = factor.stages
        stages = [*whole.stages, (subsystem, before[kept], rows[own[kept]])]
        whole, saving = (
            Product(loss[kept], use[kept], stages),
            saving + math.log(len(loss) / len(kept)),
        )
    return whole if saving > math.log(SAVING) else None
