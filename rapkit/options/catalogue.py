"""A problem as flat arrays, for the compiled kernels."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.evaluation import Counts
from rapkit.model.problem import Problem
from rapkit.options.scaling import Scaled, scale

# `listed` marks a subsystem whose options are written out, not made from its types by the walk.
RULE = np.dtype([(name, np.int64) for name in ("least", "most", "required", "mixing", "listed")])


class OptionTable(NamedTuple):
    """A row an option: its counts, its loss (-log reliability; 1000 for none) and its uses."""

    counts: Ints
    loss: Floats
    use: Ints


class Catalogue(NamedTuple):
    """Component types end to end; subsystem i owns `first[i]` up to `first[i + 1]`."""

    first: Ints
    works: Floats
    fails: Floats
    stock: Ints
    use: Ints  # type x resource, scaled to integers
    limit: Ints
    rules: Records  # a RULE a subsystem
    listed: OptionTable  # the listed subsystems' tables end to end, their counts padded with zeros
    rows: Ints  # subsystem i owns `rows[i]` up to `rows[i + 1]` of them


class Packed(NamedTuple):
    catalogue: Catalogue
    resources: tuple[str, ...]
    scales: tuple[Scaled, ...]
    exact: bool  # whether every scale is

    def nested(self, flat: Ints) -> Counts:
        counts = flat.tolist()
        return tuple(tuple(counts[a:b]) for a, b in pairwise(self.catalogue.first.tolist()))


def pack(
    problem: Problem,
    unlimited: Sequence[str] = (),
    *,
    round_up: bool = False,
    capacity: int = 2**62,
) -> Packed:
    """The limited resources, the one to minimise and those in `unlimited`, as integer columns.

    Amounts with too many digits for `capacity` are rounded down, which only adds designs,
    or up, which only removes them.
    """
    limits, minimised = problem.limits, [problem.minimize] if problem.minimize else []
    resources = tuple(dict.fromkeys([*limits, *minimised, *unlimited]))
    components = [c for subsystem in problem.subsystems for c in subsystem.components]
    held = sum(rule.most for rule in problem.rules)
    share = capacity // (len(problem.subsystems) + 2)  # sums over all subsystems must fit too
    scales = tuple(
        scale([c.uses.get(name, 0) for c in components], limits.get(name), held, share, round_up)
        for name in resources
    )
    # With no resource at all, one column of zeros spares every kernel a special case.
    columns = [scaled.uses for scaled in scales] or [[0] * len(components)]
    catalogue = Catalogue(
        first=np.array([0, *accumulate(len(s.components) for s in problem.subsystems)], np.int64),
        works=np.array([c.reliability for c in components], np.float64),
        fails=np.array([c.unreliability for c in components], np.float64),
        stock=np.array([held if c.stock is None else c.stock for c in components], np.int64),
        use=np.array(columns, np.int64).T.copy(),
        limit=np.array([scaled.limit for scaled in scales] or [0], np.int64),
        rules=np.array([(*rule[:4], False) for rule in problem.rules], RULE),
        listed=OptionTable(np.empty((0, 1), np.int64), np.empty(0), np.empty((0, 1), np.int64)),
        rows=np.zeros(len(problem.rules) + 1, np.int64),
    )
    return Packed(catalogue, resources, scales, all(scaled.exact for scaled in scales))


def catalogue_of(tables: Sequence[OptionTable], limit: Ints) -> Catalogue:
    """Any tables as the subsystems of a catalogue. A design's counts are then a row of each."""
    size, sizes = len(tables), [len(table.loss) for table in tables]
    numbers = np.concatenate([np.arange(count, dtype=np.int64) for count in sizes])
    return Catalogue(
        first=np.arange(size + 1, dtype=np.int64),
        works=np.zeros(size),
        fails=np.ones(size),
        stock=np.array(sizes, np.int64),
        use=np.zeros((size, len(limit)), np.int64),
        limit=limit,
        rules=np.array([(0, count, 1, False, True) for count in sizes], RULE),
        listed=OptionTable(
            numbers.reshape(-1, 1),
            np.concatenate([table.loss for table in tables]),
            np.concatenate([table.use for table in tables]),
        ),
        rows=np.array([0, *accumulate(sizes)], np.int64),
    )
