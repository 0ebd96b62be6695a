"""A problem as flat arrays, for the compiled kernels."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rapkit.errors import Unsupported
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.evaluation import Counts
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem
from rapkit.options.listing import Curves, listed_tables, scaled_curves
from rapkit.options.listing import OptionTable as OptionTable
from rapkit.options.scaling import Scaled, scale

FEW_REQUIRED = 16  # up to this k, the walk makes options a unit at a time, and can take shocks
# `listed` marks a subsystem whose options are written out, not made from its types by the walk.
RULE = np.dtype([(name, np.int64) for name in ("least", "most", "required", "mixing", "listed")])


class Catalogue(NamedTuple):
    """Component types end to end; subsystem i owns `first[i]` up to `first[i + 1]`."""

    first: Ints
    works: Floats
    fails: Floats  # both if no shock strikes
    shocks: Floats  # the chances that one strikes all units of the type, and that none does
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


_NO_SAMPLES: Mapping[int, Ints] = {}
_NONE_LISTED = OptionTable(np.empty((0, 1), np.int64), np.empty(0), np.empty((0, 1), np.int64))


def pack(
    problem: Problem,
    unlimited: Sequence[str] = (),
    *,
    round_up: bool = False,
    capacity: int = 2**62,
    walks_shocks: bool = False,
    samples: Mapping[int, Ints] = _NO_SAMPLES,
    check: Callable[[int], None] = lambda _: None,
) -> Packed:
    """The limited resources, the one to minimise and those in `unlimited`, as integer columns.

    Amounts with too many digits for `capacity` are rounded down, which only adds designs,
    or up, which only removes them. With `walks_shocks`, common cause is no reason to list a
    subsystem. `samples` and `check` are as for `listed_tables`.
    """
    if problem.chooses_reliabilities:
        raise Unsupported("the problem chooses reliabilities, so its options cannot be listed.")
    columns, limits, size = problem.columns, problem.limits, len(problem.rules)
    resources = tuple(limits)
    if problem.minimize or unlimited:
        minimised = [problem.minimize] if problem.minimize else []
        resources = tuple(dict.fromkeys([*limits, *minimised, *unlimited]))
    share = capacity // (size + 2)  # sums over all subsystems must fit too
    rules, shocks = np.frombuffer(columns.rules[:], RULE), np.zeros((len(columns.works), 2))
    works, fails, shocks[:, 1] = np.frombuffer(columns.works[:]), np.frombuffer(columns.fails[:]), 1
    written = listed_subsystems(problem, walks_shocks)
    if columns.listed or samples:
        written = sorted({*written, *samples})
        rules["listed"] = 0
        rules["listed"][written] = 1
        for i in set(columns.listed).difference(written):
            for t, units in enumerate(
                problem.subsystems[i].scheme.shocked_units(), columns.first[i]
            ):
                works[t], fails[t], shocks[t] = units.up, units.down, (units.struck, units.spared)
    curves, listed, rows = None, _NONE_LISTED, np.zeros(size + 1, np.int64)
    if written:
        scales, curves = scaled_curves(problem, written, resources, share, round_up, check)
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
        listed, rows = listed_tables(problem, written, curves, limit, samples, check)
    first, stock = (
        np.frombuffer(columns.first[:], np.int64),
        np.frombuffer(columns.stock[:], np.int64),
    )
    catalogue = Catalogue(first, works, fails, shocks, stock, use, limit, rules, listed, rows)
    return Packed(catalogue, resources, tuple(scales), is_exact, curves, columns.slices)


def listed_subsystems(problem: Problem, walks_shocks: bool) -> list[int]:
    """Those whose options must be written out, since the walk cannot make them."""

    def is_walked(subsystem: Subsystem) -> bool:
        has_formulas = any(component.formulas for component in subsystem.components)
        return subsystem.scheme.shocked and subsystem.required <= FEW_REQUIRED and not has_formulas

    listed = problem.columns.listed
    return [i for i in listed if not (walks_shocks and is_walked(problem.subsystems[i]))]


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
    listed = parts.listed.only(kept)
    return parts._replace(
        listed=listed, rows=parts.rows - np.searchsorted(sorted(dropped), parts.rows)
    )


def with_tables(parts: Catalogue, tables: Mapping[int, OptionTable]) -> Catalogue:
    """The catalogue with other tables for some listed subsystems."""
    pieces = [parts.listed.only(slice(*ends)) for ends in pairwise(parts.rows)]
    for i, (counts, loss, use) in tables.items():
        padding = ((0, 0), (0, parts.listed.counts.shape[1] - counts.shape[1]))
        pieces[i] = OptionTable(np.pad(counts, padding), loss, use)
    listed = OptionTable(*map(np.concatenate, zip(*pieces, strict=True)))
    return parts._replace(listed=listed, rows=np.cumsum([0, *(len(p.loss) for p in pieces)]))


def catalogue_of(tables: Sequence[OptionTable], limit: Ints) -> Catalogue:
    """Any tables as the subsystems of a catalogue. A design's counts are then a row of each."""
    size, sizes = len(tables), [len(table.loss) for table in tables]
    numbers = np.concatenate([np.arange(count, dtype=np.int64) for count in sizes])
    return Catalogue(
        first=np.arange(size + 1, dtype=np.int64),
        works=np.zeros(size),
        fails=np.ones(size),
        shocks=np.zeros((size, 2)),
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
