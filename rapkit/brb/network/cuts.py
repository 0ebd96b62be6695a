"""Cut sets, and a lower bound on unreliability as a weighted sum over them."""

from collections.abc import Collection, Sequence

import numpy as np

from rapkit.brb.network.layout import ROOT
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats
from rapkit.model.structure.diagram import Diagram

MAX_CUTS = 600
LISTING_STEPS = 2_000_000


def short_cuts(diagram: Diagram, watch: Watch) -> list[int]:
    """The minimal cuts, or the shortest if there are too many. A cut has a bit for each level."""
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
    """A row for each set, with 1 for its members."""
    size = depth // 8 + 1
    packed = np.frombuffer(b"".join(bits.to_bytes(size, "little") for bits in sets), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), 1, depth, "little").astype(np.float64)


def _by_size(sets: Collection[int]) -> list[int]:
    return sorted(sets, key=lambda bits: (bits.bit_count(), bits))


class Overlaps:
    """How much of each cut's chance of failing is left once earlier cuts have had their share."""

    def __init__(self, cuts: Sequence[int], depth: int, watch: Watch) -> None:
        self.members = membership(cuts, depth)
        self.apart = np.zeros(len(cuts))  # 1 if some earlier cut has no member in common
        numbers: dict[int, int] = {}
        pairs = []
        for position, cut in enumerate(cuts):
            watch.check()
            self.apart[position] = any(not earlier & cut for earlier in cuts[:position])
            rests = _by_size({earlier & ~cut for earlier in cuts[:position] if earlier & cut})
            while rests:
                least = rests[0]
                pairs.append((position, numbers.setdefault(least, len(numbers))))
                rests = [rest for rest in rests if rest & least != least]
        self.rests = membership(numbers, depth)  # what an earlier cut has beyond a later one
        self.cut_of, self.rest_of = np.array(pairs, np.int64).reshape(-1, 2).T

    def log_shares(self, weakest: Floats, ceiling: float) -> Floats:
        """The logs of weights w such that unreliability >= the sum of w x P(the cut fails).

        That holds for each design of loss under `ceiling` and strengths of at least `weakest`.
        Safe because the events "this cut fails and no earlier one does" are disjoint. Given
        that a cut fails, the earlier ones hold if their rests do, which by Harris's inequality is
        at least as likely as if they were independent; those apart hold if the system works.
        """
        holds = np.log(np.maximum(-np.expm1(-(self.rests @ weakest)), 1e-300))
        shares = np.bincount(self.cut_of, holds[self.rest_of], len(self.members))
        return shares - self.apart * ceiling

    def blame(self, weights: Floats, weakest: Floats, strengths: Floats) -> Floats:
        """Roughly what the log bound gains from knowing that each level is not at its weakest."""
        excess = (np.exp(-(self.rests @ weakest)) - np.exp(-(self.rests @ strengths))).clip(0)
        excess *= np.bincount(self.rest_of, weights[self.cut_of], len(self.rests))
        doubt = (strengths - weakest).clip(0, 3)
        gain: Floats = (excess / (self.rests @ doubt + 1e-9)) @ self.rests * doubt
        return gain
