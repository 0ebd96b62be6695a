"""A run's non-dominated designs against the exact front. A point is an unreliability, then uses."""

from collections.abc import Iterable, Sequence
from typing import Any

import moocore
import numpy as np

from rapkit.campaign.store.records import Reference
from rapkit.model.arrays import Floats
from rapkit.model.evaluation import Solution

MARGIN = 0.1  # the reference point lies this share of each range beyond the front's worst


def points_of(solutions: Iterable[Solution], traded: Sequence[str]) -> Floats:
    rows = [[s.unreliability, *(s.usage[name] for name in traded)] for s in solutions]
    return np.array(rows, float).reshape(-1, 1 + len(traded))


def reference_point(front: Floats) -> list[float]:
    worst, spread = front.max(axis=0), np.ptp(front, axis=0)
    return [*map(float, worst + MARGIN * np.where(spread, spread, np.where(worst, worst, 1)))]


class FrontJudge:
    def __init__(self, reference: Reference, tolerance: float) -> None:
        self._traded, self._reference_point = reference.traded, reference.reference_point
        self._exact, self._tolerance = np.array(reference.front, float), tolerance
        self._least = {tuple(uses): fails for fails, *uses in self._exact.tolist()}
        self._volume = moocore.hypervolume(self._exact, ref=self._reference_point)

    def figures(self, solutions: Iterable[Solution]) -> dict[str, Any]:
        """The share of the exact front that was found, and the like, as `RunRecord` fields."""
        feasible = [solution for solution in solutions if solution.feasible]
        if not feasible:
            return {"front_share": 0.0, "hypervolume_ratio": 0.0}
        points = points_of(feasible, self._traded)
        kept = np.flatnonzero(moocore.is_nondominated(points))
        points = points[kept]
        hits = sum(
            fails * (1 - self._tolerance) <= self._least.get(tuple(uses), -1)
            for fails, *uses in points.tolist()
        )
        share = hits / len(self._exact)
        ratio = moocore.hypervolume(points, ref=self._reference_point) / self._volume
        figures = {
            "front_share": share,
            "hypervolume_ratio": 1.0 if share == 1 else min(1.0, ratio),
            "front": points.tolist(),
            "front_counts": [feasible[i].to_dict()["counts"] for i in kept],
        }
        if self._beaten_by(points):
            return figures | {"beats_referee": True, "reason": "it beats the exact front"}
        return figures

    def _beaten_by(self, points: Floats) -> bool:
        worsened = points * [1 + 2 * self._tolerance, *[1] * len(self._traded)]
        # Of equal points the first is kept.
        kept = moocore.is_nondominated(np.concatenate((self._exact, worsened)))
        return bool(kept[len(self._exact) :].any())
