"""Options with a loss in each case, for subsystems that meet the same conditions."""

from collections.abc import Callable, Sequence

import numpy as np

from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.model.problem import Problem
from rapkit.model.schemes.conditioned import fractions_of
from rapkit.options.catalogue import Catalogue, only_subsystems
from rapkit.options.listing import MAX_CELLS, TooManyOptions, losses, odds_of
from rapkit.options.tables import build_tables
from rapkit.options.twins import JointTable, listed_twins


class ByCase:
    """The cases that can come about. Subsystems that fail independently have just one."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._own = problem, dict[int, Ints]()
        self.is_coupled, self.shares = problem.is_coupled, np.ones(1)
        if problem.is_coupled:
            shares = fractions_of(problem.cases.shares)
            self.shares = shares[shares > 0]
            self._own = {i: np.array(own)[shares > 0] for i, own in problem.cases.own.items()}

    def check_size(self, options: int) -> None:
        # The search keeps several copies.
        if options * len(self.shares) > MAX_CELLS // 4:
            raise TooManyOptions(f"there are {options:,} options in {len(self.shares):,} cases")

    def losses(self, i: int, counts: Ints, loss: Floats, check: Callable[[], None]) -> Floats:
        """A column for each case. `loss` serves for all if the subsystem cannot tell them apart."""
        if i not in self._own or not len(counts):
            return np.repeat(loss[:, None], len(self.shares), axis=1)
        subsystem = self._problem.subsystems[i]
        own = counts[:, : len(subsystem.components)]
        return losses(*odds_of(subsystem.scheme, own, check, by_case=True))[:, self._own[i]]

    def listed_losses(self, parts: Catalogue) -> Floats:
        """`losses` for all the listed options of a catalogue."""
        self.check_size(len(parts.listed.loss) * self.is_coupled)
        found = np.repeat(parts.listed.loss[:, None], len(self.shares), axis=1)
        for i in self._own:
            rows = slice(parts.rows[i], parts.rows[i + 1])
            found[rows] = self.losses(i, parts.listed.counts[rows], found[rows, 0], lambda: None)
        return found

    def options(self, parts: Catalogue, watch: Watch, twins: Sequence[int]) -> JointTable:
        """The options of some twins or of one subsystem. Losses are by option, twin and case."""
        if len(twins) > 1 or twins[0] in self._own:
            table = listed_twins(parts, twins)
        else:
            ((counts, loss, use),) = build_tables(only_subsystems(parts, twins), watch)
            table = JointTable(counts, loss[:, None], use[:, None])
        self.check_size(len(table.counts))
        by_twin = zip(twins, table.losses.T, strict=True)
        found = [self.losses(i, table.counts, loss, watch.check) for i, loss in by_twin]
        return table._replace(losses=np.stack(found, axis=1))
