"""Where to branch, and which cells go to each child."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from rapkit.brb.continuous.diagnosis import LEAST_WEIGHT, Diagnosis
from rapkit.brb.continuous.relaxation import Relaxation
from rapkit.brb.continuous.workspace import Workspace
from rapkit.model.arrays import Floats, Ints
from rapkit.options.chosen.bounds import USES


class Branch(NamedTuple):
    """A point that divides one subsystem's cells into those below it and those above.

    Below lie the options before `option`, and that option with its q number `variable` up to
    `fails`.
    """

    subsystem: int
    option: int
    above: bool  # whether the side above is the more promising
    variable: int = 0
    fails: float = math.inf


def children_of(
    workspace: Workspace, members: Ints, branch: Branch, identical: Mapping[int, Ints]
) -> list[Ints]:
    """The cells of each child that can still make a design, the more promising child first.

    Identical subsystems in series can be swapped, so it is safe to require them in falling order.
    If one lies below the branch, so do the later ones; if it lies above, so do the earlier ones.
    """
    pool, i = workspace.cells.pool, branch.subsystem
    owner = pool.cells["subsystem"][members]
    position = pool.cells["option"][members] - workspace.first[owner]
    past = position - (branch.option - workspace.first[i])
    low, high = pool.low[members, branch.variable], pool.high[members, branch.variable]
    later = earlier = owner == i
    if i in identical and not branch.variable:
        alike = np.isin(owner, identical[i])
        later, earlier = alike & (owner >= i), alike & (owner <= i)
    below = members[~later | (past < 0) | ((past == 0) & (low < branch.fails))]
    above = members[~earlier | (past > 0) | ((past == 0) & (high > branch.fails))]
    return list(
        filter(workspace.has_every_subsystem, (above, below) if branch.above else (below, above))
    )


def between_options(diagnosis: Diagnosis) -> Branch:
    """Branch between the options that the relaxation mixes, where they differ most."""
    i = int(diagnosis.spread.argmax())
    return Branch(
        i, diagnosis.options[i] + math.floor(diagnosis.offset[i]), above=diagnosis.offset[i] < 0
    )


def convexity_gaps(
    workspace: Workspace, relaxed: Relaxation, diagnosis: Diagnosis, room: float
) -> Floats:
    """How much worse each subsystem is at its mean reliability than in the relaxation's mixture."""
    values = workspace.values(diagnosis.options, diagnosis.fails)
    lost = diagnosis.unit_price * (values - diagnosis.mixture)
    chances = np.exp(np.minimum((values[:, :USES], diagnosis.mixture[:, :USES]), 0))
    unseen = relaxed.importance * (chances[0] - chances[1]) - np.abs(lost[:, :USES])
    gaps: Floats = lost.sum(axis=1) + unseen.clip(0).sum(axis=1)
    if gaps.max() <= 4 * diagnosis.error and diagnosis.error < 0.01 * room:
        # The priced sum may be flat, and yet no design have the mixture's uses.
        gaps = lost.clip(0).sum(axis=1)
    return np.where(diagnosis.spread, 0, gaps)


def between_reliabilities(
    workspace: Workspace,
    members: Ints,
    relaxed: Relaxation,
    diagnosis: Diagnosis,
    subsystems: Iterable[int],
) -> Branch | None:
    """Branch on q in the first of `subsystems` where the relaxation mixes cells that lie apart."""
    pool, weights = workspace.cells.pool, relaxed.weights.sum(axis=1)
    for i in subsystems:
        held = (weights > LEAST_WEIGHT) & (pool.cells["option"][members] == diagnosis.options[i])
        low, high = pool.low[members[held]], pool.high[members[held]]
        least, most = high.min(axis=0), low.max(axis=0)
        v = int(((most - least) / np.maximum(most, 1e-300)).argmax())
        if (margin := (most[v] - least[v]) / 4) > 0:
            fails = min(max(diagnosis.fails[i, v], least[v] + margin), most[v] - margin)
            return Branch(
                i, diagnosis.options[i], weights[held] @ (low[:, v] >= fails) > 0.5, v, fails
            )
    return None


def in_half(workspace: Workspace, members: Ints) -> Branch:
    """Halve the subsystem with the most cells: between its options, or on q if it has only one."""
    pool = workspace.cells.pool
    i = int(np.bincount(owner := pool.cells["subsystem"][members]).argmax())
    own = members[owner == i]
    first, middle, last = pool.cells["option"][own[[0, len(own) // 2, -1]]].tolist()
    if first < last:
        return Branch(i, min(middle, last - 1), above=False)
    variable = int(np.ptp(np.log(pool.high[own] + 1e-300), axis=0).argmax())
    return Branch(i, first, False, variable, float(np.median(pool.high[own, variable])))


def around_option(workspace: Workspace, members: Ints, diagnosis: Diagnosis) -> Branch | None:
    """Part the relaxation's option from others, in the first subsystem that has any others."""
    cells = workspace.cells.pool.cells[members]
    others = cells[cells["option"] != diagnosis.options[cells["subsystem"]]]
    if not len(others):
        return None
    i, other = int(others["subsystem"][0]), int(others["option"][0])
    return Branch(i, min(other, diagnosis.options[i]), above=other > diagnosis.options[i])
