"""Where to divide a node, and which cells fall on each side."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.relaxation import Relaxation
from rapkit.brb.continuous.survey import TRACE, Survey
from rapkit.brb.continuous.workspace import Workspace
from rapkit.model.arrays import Floats, Ints
from rapkit.options.chosen.bounds import USES


class Cut(NamedTuple):
    """Below it lie a subsystem's earlier options, and `option` with `variable` up to `fails`."""

    subsystem: int
    option: int
    above: bool  # whether that side is the more promising
    variable: int = 0
    fails: float = math.inf


def sides(workspace: Workspace, members: Ints, cut: Cut, twins: Mapping[int, Ints]) -> list[Ints]:
    """The members on each side that can make a design, the more promising side first.

    Identical subsystems in series may be taken in falling order. So what is below the cut for one
    is below it for its later twins, and what is above is above for its earlier twins.
    """
    pool, i = workspace.cells.pool, cut.subsystem
    owner = pool.cells["subsystem"][members]
    past = (
        pool.cells["option"][members] - workspace.first[owner] - (cut.option - workspace.first[i])
    )
    low, high = pool.low[members, cut.variable], pool.high[members, cut.variable]
    later = earlier = owner == i
    if i in twins and not cut.variable:
        alike = np.isin(owner, twins[i])
        later, earlier = alike & (owner >= i), alike & (owner <= i)
    below = members[~later | (past < 0) | ((past == 0) & (low < cut.fails))]
    above = members[~earlier | (past > 0) | ((past == 0) & (high > cut.fails))]
    return list(filter(workspace.spans_all, (above, below) if cut.above else (below, above)))


def cut_in_options(seen: Survey) -> Cut:
    """Between the options that the solution mixes, in the subsystem where they differ most."""
    i = int(seen.spread.argmax())
    return Cut(i, seen.options[i] + math.floor(seen.lean[i]), above=seen.lean[i] < 0)


def bulges(workspace: Workspace, found: Relaxation, seen: Survey, room: float) -> Floats:
    """How much worse each subsystem is at its mean reliability than in the solution's mixture."""
    values = workspace.values(seen.options, seen.fails)
    lost = seen.worth * (values - seen.mixed)
    chances = np.exp(np.minimum((values[:, :USES], seen.mixed[:, :USES]), 0))
    unseen = found.importance * (chances[0] - chances[1]) - np.abs(lost[:, :USES])
    bulge: Floats = lost.sum(axis=1) + unseen.clip(0).sum(axis=1)
    if bulge.max() <= 4 * seen.error and seen.error < 0.01 * room:
        bulge = lost.clip(0).sum(axis=1)  # it may be flat, yet have no design at the mixture's uses
    return np.where(seen.spread, 0, bulge)


def cut_in_reliability(
    workspace: Workspace, members: Ints, found: Relaxation, seen: Survey, subsystems: Iterable[int]
) -> Cut | None:
    """In the first of some subsystems whose solution mixes cells that lie apart."""
    pool, weights = workspace.cells.pool, found.weights.sum(axis=1)
    for i in subsystems:
        held = (weights > TRACE) & (pool.cells["option"][members] == seen.options[i])
        low, high = pool.low[members[held]], pool.high[members[held]]
        least, most = high.min(axis=0), low.max(axis=0)
        v = int(((most - least) / np.maximum(most, 1e-300)).argmax())
        if (margin := (most[v] - least[v]) / 4) > 0:
            fails = min(max(seen.fails[i, v], least[v] + margin), most[v] - margin)
            return Cut(i, seen.options[i], weights[held] @ (low[:, v] >= fails) > 0.5, v, fails)
    return None


def cut_in_half(workspace: Workspace, members: Ints) -> Cut:
    """In the subsystem with the most cells: between its options, or else across its one option."""
    pool = workspace.cells.pool
    i = int(np.bincount(owner := pool.cells["subsystem"][members]).argmax())
    own = members[owner == i]
    first, middle, last = pool.cells["option"][own[[0, len(own) // 2, -1]]].tolist()
    if first < last:
        return Cut(i, min(middle, last - 1), above=False)
    variable = int(np.ptp(np.log(pool.high[own] + 1e-300), axis=0).argmax())
    return Cut(i, first, False, variable, float(np.median(pool.high[own, variable])))


def any_cut(workspace: Workspace, members: Ints, seen: Survey) -> Cut | None:
    """One that parts the solution's option from others, in the first subsystem that has any."""
    cells = workspace.cells.pool.cells[members]
    others = cells[cells["option"] != seen.options[cells["subsystem"]]]
    if not len(others):
        return None
    i, other = int(others["subsystem"][0]), int(others["option"][0])
    return Cut(i, min(other, seen.options[i]), above=other > seen.options[i])
