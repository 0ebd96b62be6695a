"""Minimal cut sets, and the weights that make a sum over them a lower bound on unreliability.

A cut is a set of subsystems that fail the system if they all fail. The *strength* of an option is
-log of its chance of failure.
"""

from collections.abc import Collection, Sequence

import numpy as np

from rapkit.brb.network.cut_bound import Cuts
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats
from rapkit.model.structure.diagram import ROOT, Diagram

MAX_CUTS = 1000
LISTING_STEPS = 2_000_000


def minimal_cuts(diagram: Diagram, watch: Watch) -> list[int]:
    """The minimal cuts, or the smallest if there are too many, each with a bit for each level."""
    most = min(MAX_CUTS, LISTING_STEPS // diagram.size)
    cuts: list[set[int]] = [{0}, set()]
    for level in reversed(range(len(diagram.levels))):
        watch.check()
        below, cuts = cuts, []
        for up, down in diagram.levels[level]:
            found = below[up] | {cut | 1 << level for cut in below[down] - below[up]}
            cuts.append(found if len(found) <= most else set(_by_size(found)[:most]))
    return _by_size(cuts[ROOT])


def membership(sets: Collection[int], depth: int) -> Floats:
    """A matrix with a row for each set, which has 1 in the columns of its members."""
    size = depth // 8 + 1
    packed = np.frombuffer(b"".join(bits.to_bytes(size, "little") for bits in sets), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), 1, depth, "little").astype(np.float64)


def as_arrays(cuts: Sequence[int], depth: int) -> Cuts:
    """The cuts as the kernels take them, each with a weight of 1."""
    owners, levels = membership(cuts, depth).nonzero()
    return Cuts(owners.searchsorted(np.arange(len(cuts) + 1)), levels.copy(), np.zeros(len(cuts)))


def _by_size(sets: Collection[int]) -> list[int]:
    return sorted(sets, key=lambda bits: (bits.bit_count(), bits))


class Overlaps:
    """Corrects the sum over cuts for counting twice the cases in which several cuts fail.

    If an earlier cut overlaps a later one, its members outside the later one are a *remainder*.
    """

    def __init__(self, cuts: Sequence[int], depth: int, watch: Watch) -> None:
        self.cuts = as_arrays(cuts, depth)
        self.has_disjoint = np.zeros(len(cuts))  # 1 if some earlier cut shares no member
        numbers: dict[int, int] = {}
        pairs = []
        for position, cut in enumerate(cuts):
            watch.check()
            self.has_disjoint[position] = any(not earlier & cut for earlier in cuts[:position])
            remainders = _by_size({earlier & ~cut for earlier in cuts[:position] if earlier & cut})
            while remainders:
                least = remainders[0]
                pairs.append((position, numbers.setdefault(least, len(numbers))))
                remainders = [other for other in remainders if other & least != least]
        self.remainders = membership(numbers, depth)
        self.cut_of, self.remainder_of = np.array(pairs, np.int64).reshape(-1, 2).T

    def weighted(self, weakest: Floats, cutoff: float) -> Cuts:
        """The cuts with weights w such that unreliability >= the sum of w x P(the cut fails).

        This holds for each design with a loss under `cutoff` and strengths of at least `weakest`.
        It is safe because the events "this cut fails and no earlier one does" are disjoint. Given
        that a cut fails, an overlapping earlier cut survives if its remainder does, and the
        disjoint ones survive if the system works. By Harris's inequality, all of that is at least
        as likely as if the events were independent.
        """
        holds = np.log(np.maximum(-np.expm1(-(self.remainders @ weakest)), 1e-300))
        shares = np.bincount(self.cut_of, holds[self.remainder_of], len(self.has_disjoint))
        return self.cuts._replace(log_shares=shares - self.has_disjoint * cutoff)

    def branching_gain(self, weights: Floats, weakest: Floats, strengths: Floats) -> Floats:
        """Estimate, by level, how far the log bound would rise without its weakest options."""
        overstated = (
            np.exp(-(self.remainders @ weakest)) - np.exp(-(self.remainders @ strengths))
        ).clip(0)
        overstated *= np.bincount(self.remainder_of, weights[self.cut_of], len(self.remainders))
        margin = (strengths - weakest).clip(0, 3)
        gain: Floats = (overstated / (self.remainders @ margin + 1e-9)) @ self.remainders * margin
        return gain
