"""What all searches on one problem share: its options and cells, and the judging of designs."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.cells import Cells
from rapkit.brb.driver import Task
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Flags, Floats, Ints
from rapkit.model.evaluation import Solution, loss_for
from rapkit.model.numbers import EXACT, exact, plain
from rapkit.options.chosen.bounds import UP, USES, enclose
from rapkit.options.chosen.intervals import ROUNDING
from rapkit.options.chosen.listing import every_choice
from rapkit.solvers.appraisal import Appraiser

DECIMALS, MOST_DECIMALS = 12, 15  # a chosen r has this many; a float holds them all
DIGITS = 11  # the significant digits kept of 1 - r, where the decimals allow
WIDEST_USE = 1e-11  # a use whose interval is relatively wider than this is worked out exactly


class Design(NamedTuple):
    options: Ints
    fails: Floats  # subsystem x variable: 1 - r, a short decimal or an end of its range
    least_score: float
    score: float  # the true score lies between these two
    use: Floats  # the low and high end of the use of each resource


class Workspace:
    def __init__(self, task: Task) -> None:
        self.task, self.watch, self.max_bytes = task, task.watch, task.max_bytes
        self.problem, self.size = task.problem, len(task.problem.subsystems)
        self.in_series = self.problem.diagram is None
        self._decimals = MOST_DECIMALS if (task.run.tolerance or 1) < 1e-8 else DECIMALS
        self.choices = every_choice(self.problem, self.watch)
        self.appraiser, self.cells = Appraiser(self.choices), Cells(self.choices)
        self.links = self.appraiser.links
        self.first = np.searchsorted([o.subsystem for o in self.choices.options], range(self.size))
        self._least, self._most = self.choices.ranges()

    def split(self, members: Ints, coarse: Flags) -> Ints:
        if self.cells.nbytes > self.max_bytes / 4:  # the pool doubles, and is copied as it does
            raise Stopped("memory")
        return self.cells.split(members, coarse)

    def score_of(self, loss: float) -> float:
        if self.in_series:
            return loss
        return math.log(-math.expm1(-loss)) if loss > 0 else -math.inf

    def reliability_at(self, score: float) -> float:
        return math.exp(-max(score, 0)) if self.in_series else -math.expm1(min(score, 0))

    def improved_by(self, score: float, share: float) -> float:
        """A score at which the unreliability is smaller by at most this share."""
        return score * (1 - share) if self.in_series else score + math.log1p(-share)

    def share_between(self, lower_bound: float, score: float) -> float:
        """The inverse of `improved_by`."""
        if lower_bound >= score:
            return 0.0
        return (
            1 - max(lower_bound, 0) / score if self.in_series else -math.expm1(lower_bound - score)
        )

    def has_every_subsystem(self, members: Ints) -> bool:
        owners = self.cells.pool.cells["subsystem"][members]
        return bool(len(owners) and np.count_nonzero(owners[1:] != owners[:-1]) == self.size - 1)

    def of_options(self, members: Ints, options: Ints) -> Ints:
        cells = self.cells.pool.cells
        own: Ints = members[cells["option"][members] == options[cells["subsystem"][members]]]
        return own

    def values(self, options: Ints, fails: Floats) -> Floats:
        """Each subsystem's columns (odds, then uses) at one point."""
        corners = np.empty((self.size, *self.cells.pool.corners.shape[1:]))
        error = np.empty(corners.shape[::2])
        enclose(self.choices.table, self.in_series, options, fails, fails, corners, error)
        return corners[:, 0]

    def design(self, options: Ints, fails: Floats) -> Design:
        """The design nearest to a point whose reliabilities can be printed in full."""
        width = fails.shape[1]
        least, most = self._least[options, :width], self._most[options, :width]
        zeros = -np.floor(np.log10(fails + 1e-300)) - 1
        unit = 10.0 ** (zeros + DIGITS).clip(self._decimals, MOST_DECIMALS)
        rounded = np.rint(fails * unit) / unit
        rounded = np.where(fails <= least, least, np.where(fails >= most, most, rounded))
        fails = rounded.clip(least, most)
        low, high = np.nextafter(fails, 0), np.nextafter(fails, np.sign(fails))
        (totals,) = self.appraiser.totals(options[None], low[None], high[None])
        least_loss, loss = totals[UP].tolist()
        design = Design(
            options, fails, self.score_of(least_loss), self.score_of(loss), totals[USES:]
        )
        # An interval is wide where a formula is steep, as a square root is near 0.
        if (design.use[:, 0] < design.use[:, 1] * (1 - WIDEST_USE)).any():
            usage = self.exactly(design).usage
            uses = [float(usage[name]) for name in self.choices.resources]
            design.use[:] = np.outer(uses, (1 - ROUNDING, 1 + ROUNDING))
        return design

    def is_feasible(self, design: Design, needs_target: bool) -> bool:
        if not self.appraiser.fits(design.options, design.use, lambda: self.exactly(design)):
            return False
        if not needs_target or design.score < self.improved_by(self.target_score, 1e-13):
            return True
        return self.exactly(design).feasible

    @cached_property
    def target_score(self) -> float:
        return self.score_of(loss_for(self.problem.target or 0))

    def exactly(self, design: Design) -> Solution:
        def reliability(option: int, variable: int, ends: tuple[float, float]) -> float:
            fails = float(design.fails[self.choices.options[option].subsystem, variable])
            if fails in (self._most[option, variable], self._least[option, variable]):
                return ends[0] if fails == self._most[option, variable] else ends[1]
            return plain(EXACT.subtract(1, Decimal(repr(fails))))

        return self.choices.solution(design.options.tolist(), reliability)

    @cached_property
    def identical(self) -> dict[int, Ints]:
        """For each subsystem in series that has identical ones, the whole group."""
        alike = defaultdict(list)
        for i, subsystem in enumerate(self.problem.subsystems * self.in_series):
            alike[_unnamed(subsystem)].append(i)
        return {i: np.array(group) for group in alike.values() if group[1:] for i in group}


def _unnamed(value: object) -> Hashable:
    """A key that is equal for subsystems, or parts of them, that differ only in names."""
    if isinstance(value, float):
        return str(exact(value))
    if isinstance(value, tuple):
        return tuple(map(_unnamed, value))
    if isinstance(value, Mapping):
        return frozenset((key, _unnamed(item)) for key, item in value.items())
    if dataclasses.is_dataclass(value) and hasattr(value, "name"):
        names = (f.name for f in dataclasses.fields(value) if f.compare and f.name != "name")
        return tuple(_unnamed(getattr(value, name)) for name in names)
    return value
