"""A problem as flat arrays, for the compiled kernels."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rapkit.errors import Unsupported
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.evaluation import Counts
from rapkit.model.problem import Problem
from rapkit.options.listing import Curves, listed_tables, scaled_curves
from rapkit.options.listing import OptionTable as OptionTable
from rapkit.options.scaling import Scaled, scale

# `listed` marks a subsystem whose options are written out, not made from its types by the walk.
RULE = np.dtype([(name, np.int64) for name in ("least", "most", "required", "mixing", "listed")])


class Catalogue(NamedTuple):
    """Component types end to end; subsystem i owns `first[i]` up to `first[i + 1]`."""

    first: Ints
    works: Floats
    fails: Floats
    stock: Ints
    use: Ints  # of one unit, type x resource, scaled to integers; a listed type may use more
    limit: Ints
    rules: Records  # a RULE a subsystem
    listed: OptionTable  # the listed subsystems' tables end to end, their counts padded with zeros
    rows: Ints  # subsystem i owns `rows[i]` up to `rows[i + 1]` of them


class Packed(NamedTuple):
    catalogue: Catalogue
    resources: tuple[str, ...]
    scales: tuple[Scaled, ...]
    exact: bool  # whether every scale is
    curves: Curves | None  # if any subsystem is listed
    slices: list[slice]

    def nested(self, flat: Ints) -> Counts:
        return tuple(map(tuple(flat.tolist()).__getitem__, self.slices))


_NONE_LISTED = OptionTable(np.empty((0, 1), np.int64), np.empty(0), np.empty((0, 1), np.int64))


def pack(
    problem: Problem,
    unlimited: Sequence[str] = (),
    *,
    round_up: bool = False,
    capacity: int = 2**62,
    on_listed: Callable[[int], None] | None = None,
) -> Packed:
    """The limited resources, the one to minimise and those in `unlimited`, as integer columns.

    Amounts with too many digits for `capacity` are rounded down, which only adds designs,
    or up, which only removes them. `on_listed` gets the bytes needed so far after each listed
    subsystem, and may raise to stop.
    """
    if problem.chooses_reliabilities:
        raise Unsupported("the problem chooses reliabilities, so its options cannot be listed.")
    columns, limits, size = problem.columns, problem.limits, len(problem.rules)
    resources = tuple(limits)
    if problem.minimize or unlimited:
        minimised = [problem.minimize] if problem.minimize else []
        resources = tuple(dict.fromkeys([*limits, *minimised, *unlimited]))
    share = capacity // (size + 2)  # sums over all subsystems must fit too
    curves, listed, rows = None, _NONE_LISTED, np.zeros(size + 1, np.int64)
    if columns.listed:
        scales, curves = scaled_curves(problem, resources, share, round_up)
    else:
        scales = [
            scale(columns.uses[r], limits.get(r), columns.held, share, round_up) for r in resources
        ]
    # With no resource at all, one column of zeros spares every kernel a special case.
    use = np.zeros((len(columns.works), len(scales) or 1), np.int64)
    limit, is_exact = np.zeros(len(scales) or 1, np.int64), True
    for r, scaled in enumerate(scales):
        use[:, r], limit[r], is_exact = scaled.uses, scaled.limit, is_exact and scaled.exact
    if curves:
        listed, rows = listed_tables(problem, curves, limit, on_listed)
    first, stock = (
        np.frombuffer(columns.first[:], np.int64),
        np.frombuffer(columns.stock[:], np.int64),
    )
    types = (first, np.frombuffer(columns.works[:]), np.frombuffer(columns.fails[:]), stock)
    rules = np.frombuffer(columns.rules[:], RULE)
    catalogue = Catalogue(*types, use, limit, rules, listed, rows)
    return Packed(catalogue, resources, tuple(scales), is_exact, curves, columns.slices)


def design_use(parts: Catalogue, design: Ints) -> Ints:
    """What a design uses, whose counts are end to end and whose listed rows are in the tables."""
    listed = parts.rules["listed"] > 0
    walked = np.repeat(~listed, np.diff(parts.first))
    rows = [listed_row(parts, i, design) for i in np.flatnonzero(listed).tolist()]
    used: Ints = design[walked] @ parts.use[walked]
    return used + parts.listed.use[rows].sum(axis=0) if rows else used


def listed_row(parts: Catalogue, i: int, design: Ints) -> int:
    """Where in `parts.listed` a design's option for subsystem i stands."""
    counts = design[parts.first[i] : parts.first[i + 1]]
    table = parts.listed.counts[parts.rows[i] : parts.rows[i + 1], : len(counts)]
    return int(parts.rows[i] + np.flatnonzero((table == counts).all(axis=1))[0])


def without_rows(parts: Catalogue, dropped: Sequence[int]) -> Catalogue:
    """The catalogue less some rows of `listed`."""
    kept = np.delete(np.arange(parts.rows[-1]), dropped)
    listed = OptionTable(parts.listed.counts[kept], parts.listed.loss[kept], parts.listed.use[kept])
    return parts._replace(
        listed=listed, rows=parts.rows - np.searchsorted(sorted(dropped), parts.rows)
    )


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
