"""A problem as flat arrays, for the compiled kernels."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rapkit.errors import Unsupported
from rapkit.model.arrays import Floats, Ints, Records
from rapkit.model.evaluation import Counts
from rapkit.model.problem import Problem
from rapkit.model.subsystem import Subsystem
from rapkit.options.listing import Curves, UnitUses, listed_tables, scaled_curves, unit_uses_of
from rapkit.options.listing import OptionTable as OptionTable
from rapkit.options.scaling import Scaled, scale

FEW_REQUIRED = 16  # up to this k, the walk makes options a unit at a time, and can take shocks
# `listed` marks a subsystem whose options are written out, not made from its types by the walk.
RULE = np.dtype([(name, np.int64) for name in ("least", "most", "required", "mixing", "listed")])

# Who is to read a catalogue, which decides the subsystems that need no table.
Reader: TypeAlias = Literal["tables", "walk", "scoring"]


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
    units: UnitUses  # by the problem's types
    origin: Ints | None  # the problem's type for each of the catalogue's, if they differ

    def nested(self, flat: Ints) -> Counts:
        if self.origin is not None:
            flat = np.bincount(self.origin, flat).astype(np.int64)
        return tuple(map(tuple(flat.tolist()).__getitem__, self.slices))


_BY_TYPE = ("works", "fails", "shocks", "stock", "use")
_NO_SAMPLES: Mapping[int, Ints] = {}
_NONE_LISTED = OptionTable(np.empty((0, 1), np.int64), np.empty(0), np.empty((0, 1), np.int64))


def pack(
    problem: Problem,
    unlimited: Sequence[str] = (),
    *,
    round_up: bool = False,
    capacity: int = 2**62,
    reader: Reader = "tables",
    samples: Mapping[int, Ints] = _NO_SAMPLES,
    check: Callable[[int], None] = lambda _: None,
) -> Packed:
    """The limited resources, the one to minimise and those in `unlimited`, as integer columns.

    Amounts with too many digits for `capacity` are rounded down, which only adds designs,
    or up, which only removes them. `samples` and `check` are as for `listed_tables`.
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
    written, unwritten = listed_subsystems(problem, reader), []
    if columns.listed or samples:
        written = sorted({*written, *samples})
        unwritten = sorted(set(columns.listed).difference(written))
        rules["listed"] = 0
        rules["listed"][written] = 1
    for i in unwritten:
        for t, unit in enumerate(problem.subsystems[i].scheme.shocked_units(), columns.first[i]):
            works[t], fails[t], shocks[t] = unit.up, unit.down, (unit.struck, unit.spared)
    curves, listed, rows = None, _NONE_LISTED, np.zeros(size + 1, np.int64)
    if curved := list(columns.listed) if reader == "scoring" else written:
        scales, curves = scaled_curves(problem, curved, resources, share, round_up, check)
    else:
        scales = [
            scale(columns.uses[r], limits.get(r), columns.held, share, round_up) for r in resources
        ]
    units, limit = unit_uses_of(columns, scales)
    if curves and written:
        listed, rows = listed_tables(
            problem, written, curves, limit, samples, check, reader == "walk"
        )
    first, stock = (np.frombuffer(held[:], np.int64) for held in (columns.first, columns.stock))
    parts = Catalogue(first, works, fails, shocks, stock, units.added, limit, rules, listed, rows)
    origin = None
    if reader == "walk" and columns.installed:
        parts, origin = _with_installed_apart(parts, units)
    is_exact = all(scaled.exact for scaled in scales)
    return Packed(parts, resources, tuple(scales), is_exact, curves, columns.slices, units, origin)


def listed_subsystems(problem: Problem, reader: Reader) -> list[int]:
    """Those whose options must be written out for this reader."""
    tied = {i for twins in problem.twins for i in twins}

    def can_do_without(i: int, subsystem: Subsystem) -> bool:
        scheme = subsystem.scheme
        if reader == "tables" or not (scheme.plain or scheme.shocked):
            return False
        if any(component.formulas for component in subsystem.components):
            return False
        if reader == "scoring":
            return scheme.plain
        if subsystem.installed:
            return scheme.plain and problem.rules[i].mixing and i not in tied
        return subsystem.required <= FEW_REQUIRED and i not in tied

    return [i for i in problem.columns.listed if not can_do_without(i, problem.subsystems[i])]


def _with_installed_apart(parts: Catalogue, units: UnitUses) -> tuple[Catalogue, Ints]:
    """The installed units of a walked type become a type of their own, so that uses are linear.

    A design may then buy a unit while it leaves out an installed one, but it gains nothing by that.
    Also returns the former number of each type.
    """
    is_walked = np.repeat(parts.rules["listed"] == 0, np.diff(parts.first))
    kept = np.minimum(units.installed, parts.stock) * is_walked
    origin = np.repeat(np.arange(len(kept)), 1 + (kept > 0))
    is_kept = np.diff(origin, prepend=-1) == 0
    return parts._replace(
        first=origin.searchsorted(parts.first),
        works=parts.works[origin],
        fails=parts.fails[origin],
        shocks=parts.shocks[origin],
        stock=np.where(is_kept, kept[origin], (parts.stock - kept)[origin]),
        use=np.where(is_kept[:, None], units.kept[origin], units.added[origin]),
    ), origin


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


def only_subsystems(parts: Catalogue, kept: Sequence[int]) -> Catalogue:
    """The catalogue of some subsystems, in the order given."""

    def spans(starts: Ints) -> tuple[Ints, Ints]:
        sizes = np.diff(starts)[list(kept)]
        ends = np.append(0, sizes.cumsum())
        return np.arange(ends[-1]) + np.repeat(starts[list(kept)] - ends[:-1], sizes), ends

    (types, first), (options, rows) = spans(parts.first), spans(parts.rows)
    return parts._replace(
        **{name: getattr(parts, name)[types] for name in _BY_TYPE},
        first=first,
        rules=parts.rules[list(kept)],
        listed=parts.listed.only(options),
        rows=rows,
    )


def joined(front: Catalogue, back: Catalogue) -> Catalogue:
    """The subsystems of one catalogue and then those of another, within the first's limits."""
    width = max(parts.listed.counts.shape[1] for parts in (front, back))
    tables = [
        (
            np.pad(counts, ((0, 0), (0, width - counts.shape[1]))),
            loss,
            use.reshape(len(loss), len(front.limit)),
        )
        for counts, loss, use in (front.listed, back.listed)
    ]
    both = (*_BY_TYPE, "rules")
    return front._replace(
        **{name: np.concatenate((getattr(front, name), getattr(back, name))) for name in both},
        first=np.append(front.first, front.first[-1] + back.first[1:]),
        listed=OptionTable(*map(np.concatenate, zip(*tables, strict=True))),
        rows=np.append(front.rows, front.rows[-1] + back.rows[1:]),
    )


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
