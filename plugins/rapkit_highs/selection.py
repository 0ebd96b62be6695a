"""A series system as a 0-1 program: pick one option a subsystem. No solver library is named here.

The `highs` and `cpsat` plugins differ only in who solves the program.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

import rapkit

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

MARGIN = 1 + 1e-12  # rounding in the losses must never cost an option its place
LARGEST_RATIO = 256  # an option's loss over the answer's; more takes too many of its digits


@dataclass(frozen=True)
class Selection:
    """A row an option. Subsystem i picks one of the rows from `first[i]` up to `first[i + 1]`."""

    first: Ints
    counts: Ints  # padded with zeros
    loss: Floats  # -log reliability, to be minimised unless there is a `price`
    use: Ints
    limits: Ints
    price: Ints | None  # with a target: the use to minimise
    max_loss: float  # with a target: what the losses may add up to; otherwise infinite
    exact: bool  # False if uses were rounded
    cuts: list[Ints] = field(default_factory=list)  # picks that failed the exact check
    twins: tuple[tuple[int, ...], ...] = ()  # the first of each set picks for them all

    def design(self, picks: Ints) -> Ints:
        """The counts that a row for each subsystem stands for."""
        counts = self.counts[picks]
        for leader, *followers in self.twins:
            counts[followers] = counts[leader]
        return counts

    @property
    def owner(self) -> Ints:
        """The subsystem of each row."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def within(self, ceiling: float) -> "Selection":
        """Without the options that alone lose more than `ceiling`."""
        rows = np.flatnonzero(self.loss <= ceiling * MARGIN)
        return replace(
            self,
            first=np.searchsorted(rows, self.first),
            counts=self.counts[rows],
            loss=self.loss[rows],
            use=self.use[rows],
            price=None if self.price is None else self.price[rows],
            cuts=[],
        )


class Outcome(NamedTuple):
    picks: Ints | None  # a row for each subsystem
    proven: bool  # the picks are optimal; if there are none, none exist


def selection_for(problem: rapkit.Problem, relaxed: bool = False) -> Selection:
    """Every non-dominated option of `problem` that could reach its target, if it has one."""
    if not problem.is_series:
        raise rapkit.Unsupported("its model is linear only for subsystems in series. Use brb.")
    options = rapkit.option_tables(problem, relaxed=relaxed)
    tables = list(options.tables)
    for leader, *followers in options.twins:
        for i in followers:
            (counts, loss, use), joint = tables[i], tables[leader]
            tables[leader] = joint._replace(loss=joint.loss + loss, use=joint.use + use)
            tables[i] = joint._replace(counts=0 * counts[:1], loss=0 * loss[:1], use=0 * use[:1])
    first = np.cumsum([0, *(len(table.loss) for table in tables)])
    counts = np.zeros((first[-1], max(table.counts.shape[1] for table in tables)), np.int64)
    for row, table in zip(first, tables, strict=False):
        counts[row : row + len(table.loss), : table.counts.shape[1]] = table.counts
    use = np.concatenate([table.use for table in tables])
    price = use[:, options.resources.index(problem.minimize)] if problem.minimize else None
    limited = [r for r, name in enumerate(options.resources) if name in problem.limits]
    loss = np.concatenate([table.loss for table in tables])
    max_loss = _loss_of(problem.target)
    return Selection(
        first,
        counts,
        loss,
        use[:, limited],
        options.limits[limited],
        price,
        max_loss,
        options.exact,
        twins=options.twins,
    ).within(max_loss)


def solve_series(
    problem: rapkit.Problem, run: rapkit.Run, solve: Callable[[Selection], Outcome]
) -> Ints | None:
    """The best design, claimed as optimal once `solve` has proven it on a well-scaled model."""
    everything = selection_for(problem, relaxed=True)
    if run.start and run.evaluations_left > 1:
        run.offer(run.start)
    # Uses that were rounded down admit every feasible design, so an answer that fits is optimal.
    # If it does not fit, options that it dominated may be missing. The second try rounds uses up,
    # so that any answer fits, but it proves nothing.
    answer, proven = _best(problem, run, everything, solve)
    if not proven and not everything.exact and not run.done:
        return _best(problem, run, selection_for(problem), solve, may_cut=True)[0]
    if proven and (everything.exact or not problem.minimize):
        run.claim("infeasible" if answer is None else "optimal")
    return answer


def _best(
    problem: rapkit.Problem,
    run: rapkit.Run,
    everything: Selection,
    solve: Callable[[Selection], Outcome],
    may_cut: bool = False,
) -> tuple[Ints | None, bool]:
    """A design's counts, and whether no design in `everything` is better.

    R_LB sets a ceiling on an option's loss. An answer is optimal if each option left out alone
    loses more. If not, its loss is the next ceiling, so a wrong R_LB costs only time.
    """
    ceiling = math.inf if problem.minimize else _loss_of(run.r_lb)
    answer = None
    while True:
        selection = everything.within(ceiling)
        picks, proven = _solved_exactly(problem, run, selection, solve, may_cut or everything.exact)
        answer = answer if picks is None else selection.design(picks)
        if not proven:
            return answer, False
        ceiling = math.inf if picks is None else math.fsum(selection.loss[picks])
        left_out = np.count_nonzero(everything.loss <= ceiling) > len(selection.loss)
        badly_scaled = selection.loss.max(initial=0) > LARGEST_RATIO * ceiling
        if problem.minimize or not (left_out or badly_scaled):
            return answer, True


def _solved_exactly(
    problem: rapkit.Problem,
    run: rapkit.Run,
    selection: Selection,
    solve: Callable[[Selection], Outcome],
    may_cut: bool,
) -> Outcome:
    """Solvers round, and have tolerances: cut off what is infeasible in exact arithmetic."""
    if not np.diff(selection.first).all():
        return Outcome(None, True)
    while not run.done:
        outcome = solve(selection)
        if outcome.picks is None:
            return outcome
        if rapkit.evaluate(problem, selection.design(outcome.picks)).feasible:
            return outcome
        if not may_cut:
            break
        selection.cuts.append(outcome.picks)
    return Outcome(None, False)


def _loss_of(reliability: float | None) -> float:
    """-log of a reliability as it was written, to full precision near 1."""
    if not reliability:
        return math.inf
    if reliability < 0.5:
        return -math.log(reliability)
    return -math.log1p(-rapkit.Component("system", reliability).unreliability)
