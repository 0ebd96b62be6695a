"""Evaluating designs with chosen reliabilities: in floating point, and exactly near a limit."""

from collections.abc import Callable

import numpy as np

from rapkit.kernels.odds import diagram_links
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Solution
from rapkit.options.chosen.bounds import USES, total
from rapkit.options.chosen.choices import Choices


class Appraiser:
    """Gives intervals for a design's loss and uses, and decides whether it fits the limits."""

    def __init__(self, choices: Choices) -> None:
        self.choices, self.links = choices, diagram_links(choices.problem.diagram)
        self.surely_within = np.where(np.isinf(choices.limit), np.inf, choices.limit * (1 - 2**-50))
        # For each choice of options: whether the uses that no reliability affects are in limits.
        self._fixed_uses_fit: dict[bytes, bool] = {}

    def totals(self, options: Ints, low: Floats, high: Floats) -> Floats:
        """Intervals of the loss and uses (design x column x end), for 1 - r in `low` to `high`."""
        out = np.empty((len(options), USES + len(self.choices.resources), 2))
        total(self.choices.table, self.links, options, low, high, out)
        return out

    def fits(self, options: Ints, use: Floats, exactly: Callable[[], Solution]) -> bool:
        """Whether a design is within the limits, given both ends of each of its uses."""
        close, key = use[:, 1] > self.surely_within, options.tobytes()
        close |= np.isinf(use[:, 1])
        if not close.any():
            return True
        if key in self._fixed_uses_fit and not (close & self.choices.varies).any():
            return self._fixed_uses_fit[key]
        broken = {violation.limit for violation in exactly().violations}
        over = np.array([name in broken for name in self.choices.resources])
        self._fixed_uses_fit[key] = not (over & ~self.choices.varies).any()
        return not over.any()

    def cannot_fit(self, options: Ints) -> bool:
        """Whether these options are known to exceed a limit whatever the reliabilities."""
        return not self._fixed_uses_fit.get(options.tobytes(), True)
