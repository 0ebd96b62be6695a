"""Writing out the options of subsystems that the walk cannot make: every row within the limits.

Dominated rows stay, since a search may be repeated without the row that dominates them. Only a row
that takes out an installed unit for nothing may go: it is feasible only if the row with it is.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from rapkit.errors import Unsupported, located, quoted
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.model.arrays import Floats, Ints
from rapkit.model.columns import Columns, steps_of
from rapkit.model.formulas.formula import total
from rapkit.model.problem import Problem
from rapkit.model.schemes.scheme import Scheme, Tabulator
from rapkit.model.usage import extras
from rapkit.options.remembering import remembered
from rapkit.options.scaling import Scaled, scale, scale_irrational

MAX_ROWS = 4_000_000  # in one subsystem
MAX_CELLS = 100_000_000  # numbers in all the tables
BATCH = 200  # subsystems whose odds are worked out together, where their scheme can
BLOCK_CELLS = 400_000  # counts that are worked on at once
FIRST_SLICE, SLICE_SECONDS = 256, 0.1  # a long table's odds are worked out in growing slices
NEVER_FULL = 2**40


class TooManyOptions(Unsupported):
    def __str__(self) -> str:
        return f"{self.args[0]}, too many to list. Lower max_components or drop some types."


class OptionTable(NamedTuple):
    """A row an option: its counts, its loss (-log reliability; 1000 for none) and its uses."""

    counts: Ints
    loss: Floats
    use: Ints

    def only(self, rows: Ints | slice) -> "OptionTable":
        return OptionTable(self.counts[rows], self.loss[rows], self.use[rows])


class Curves(NamedTuple):
    """What 0, 1, 2, ... units of each listed type use: the rows from `start[t]` to `start[t + 1]`.

    A use that passes the limit by itself is cut to one more than the limit.
    """

    start: Ints
    use: Ints


class UnitUses(NamedTuple):
    """By type: how many are installed, and what an added unit and an installed one use."""

    installed: Ints
    added: Ints  # type x resource
    kept: Ints  # the same as `added` for a type that has none installed

    def of(self, types: Ints, counts: Ints, limit: Ints | None = None) -> Ints:
        """What these counts of these types use. Past a `limit`, the sum is only more than it."""
        kept = np.minimum(counts, self.installed[types])[:, None]

        def times(units: Ints, each: Ints) -> Ints:
            enough = units if limit is None else (limit + 1) // np.maximum(each, 1) + 1
            return each * np.minimum(units, enough)

        return times(kept, self.kept[types]) + times(counts[:, None] - kept, self.added[types])


def unit_uses_of(columns: Columns, scales: Sequence[Scaled]) -> tuple[UnitUses, Ints]:
    """Also returns the limits. With no resource, one column of zeros spares a special case."""
    types, owners = len(columns.works), list(columns.installed)
    use = np.zeros((types + len(owners), len(scales) or 1), np.int64)
    installed, limit = np.zeros(types, np.int64), np.zeros(use.shape[1], np.int64)
    for r, scaled in enumerate(scales):
        use[:, r], limit[r] = scaled.uses[: len(use)], scaled.limit
    kept = added = use[:types]
    if owners:
        kept = added.copy()
        installed[owners], kept[owners] = list(columns.installed.values()), use[types:]
    return UnitUses(installed, added, kept), limit


def scaled_curves(
    problem: Problem,
    listed: list[int],
    resources: Sequence[str],
    capacity: int,
    round_up: bool,
    check: Callable[[int], None],
) -> tuple[list[Scaled], Curves]:
    """Each resource's scale, which must also suit the uses that are not so much a unit."""
    columns = problem.columns
    lengths = np.zeros(len(problem.rules), np.int64)
    lengths[listed] = [problem.rules[i].most + 1 for i in listed]
    sizes = np.minimum(np.repeat(lengths, np.diff(columns.first)), np.add(columns.stock, 1))
    start = np.append(0, sizes.cumsum())
    types = np.repeat(np.arange(len(sizes)), sizes)
    counts = np.arange(start[-1]) - start[types]
    more = _more_by_resource(problem, listed, start, resources, round_up)
    scales = []
    for name in resources:
        check(8 * len(types) * len(resources))
        scales.append(_scaled(problem, name, more[name], capacity, round_up))
    units, limit = unit_uses_of(columns, scales)
    use, linear = units.of(types, counts, limit), len(sizes) + len(columns.installed)
    for r, name in enumerate(resources):
        np.add.at(use[:, r], more[name].rows, scales[r].uses[linear:])
    scales = [scaled._replace(uses=scaled.uses[:linear]) for scaled in scales]
    return scales, Curves(start, np.minimum(use, limit + 1))


class _More(NamedTuple):
    """Uses of one resource on top of so much a unit, and the rows of the curves that they join."""

    rows: list[int]
    amounts: list[Fraction]
    rational: list[bool]


def _scaled(problem: Problem, name: str, more: _More, capacity: int, round_up: bool) -> Scaled:
    """The uses of single units, and then the amounts in `more`."""
    steps, limit, held = problem.columns.uses[name], problem.limits.get(name), problem.columns.held
    if not more.rows:
        return scale(steps, limit, held, capacity, round_up)
    amounts = [whole * steps.unit for whole in steps.whole] + more.amounts
    held *= 3  # a lone unit may add a use, a running use and a formula
    if all(more.rational):
        return scale(steps_of(amounts), limit, held, capacity, round_up)
    return scale_irrational(amounts, limit, held, capacity, round_up)


def _more_by_resource(
    problem: Problem, listed: list[int], start: Ints, resources: Sequence[str], round_up: bool
) -> dict[str, _More]:
    more, starts = {name: _More([], [], []) for name in resources}, start.tolist()
    for i in listed:
        subsystem, rule = problem.subsystems[i], problem.rules[i]
        fewest = 1 if rule.mixing and len(subsystem.components) > 1 else rule.least
        for t, component in enumerate(subsystem.components, problem.columns.first[i]):
            if not component.formulas and not component.running_uses:
                continue
            for row in range(starts[t] + fewest, starts[t + 1]):
                for name, running, terms in extras(subsystem, component, row - starts[t]):
                    if name in more:
                        low, high = total(terms)
                        more[name].rows.append(row)
                        more[name].amounts.append(running + (high if round_up else low))
                        more[name].rational.append(low == high)
    return more


def listed_tables(
    problem: Problem,
    listed: list[int],
    curves: Curves,
    limit: Ints,
    samples: Mapping[int, Ints],
    check: Callable[[int], None],
    keeps_installed: bool,
) -> tuple[OptionTable, Ints]:
    """All the listed subsystems' tables end to end, and the row at which each starts.

    A subsystem in `samples` gets only those rows of counts. `check` is called often, with the
    bytes needed so far, and may raise to stop. With `keeps_installed`, no row takes out a unit for
    nothing. A subsystem that shares conditions with others has no one loss, and gets NaN.
    """
    first, types = np.array(problem.columns.first), len(curves.start) - 1
    kinds = np.diff(first)
    columns = np.arange(kinds[listed].max())
    # By subsystem and column: where the type's curve starts, and the most units of it.
    own = np.minimum(first[:-1, None] + columns, types - 1)
    starts, most = curves.start[own], (np.diff(curves.start)[own] - 1) * (columns < kinds[:, None])
    rules = np.array([(r.least, r.most, r.mixing, r.cap or NEVER_FULL) for r in problem.rules]).T
    kept = np.zeros_like(most)
    for i in listed if keeps_installed else ():
        kept[i, : kinds[i]] = problem.rules[i].kept if problem.rules[i].keeps_all else 0
    blocks, sizes = [_nothing_held([], len(columns), limit)], np.zeros(len(kinds), np.int64)
    whole = _nothing_held([i for i in listed if i not in samples], len(columns), limit)
    sampled = (_sampled(i, rows, starts[i], curves, limit) for i, rows in samples.items())
    for block in chain(_fillings(whole, rules, starts, (kept, most), curves, limit), sampled):
        blocks.append(block)
        sizes += np.bincount(block.owner, minlength=len(sizes))
        cells = int(sizes.sum()) * (len(columns) + len(limit) + 1)
        if sizes.max() > MAX_ROWS:
            name = quoted(problem.subsystems[sizes.argmax()].name)
            raise TooManyOptions(f"subsystem {name} has over {MAX_ROWS:,} options")
        if cells > MAX_CELLS:
            raise TooManyOptions(f"the option tables hold over {MAX_CELLS:,} numbers")
        check(2 * 8 * cells)  # joining the blocks copies them
    owner, counts, use = map(np.concatenate, zip(*blocks, strict=True))
    if samples:
        order = owner.argsort(kind="stable")
        counts, use = counts[order], use[order]
    rows = np.append(0, sizes.cumsum())
    return OptionTable(counts, _losses_of(problem, listed, counts, rows, check), use), rows


def _losses_of(
    problem: Problem, listed: list[int], counts: Ints, rows: Ints, check: Callable[[int], None]
) -> Floats:
    """The loss of each row of counts, worked out a little at a time so that it can be stopped."""
    works, fails = np.full((2, len(counts)), np.nan)
    listed = [i for i in listed if not (problem.is_coupled and i in problem.cases.own)]
    starts, subsystems = rows.tolist(), problem.subsystems

    def batch_of(i: int) -> "tuple[Tabulator | None, int]":
        tables = subsystems[i].scheme.tables
        return tables, i // BATCH if tables and not problem.is_coupled else i

    for (tables, _), group in groupby(listed, batch_of):
        members = list(group)
        at, end, first = starts[members[0]], starts[members[-1] + 1], subsystems[members[0]]
        if tables:
            schemes = [subsystems[i].scheme for i in members]
            sizes = [starts[i + 1] - starts[i] for i in members]
            works[at:end], fails[at:end] = tables(schemes, counts[at:end], sizes)
            check(0)
            continue
        if at == end:
            continue
        own = counts[at:end, : len(first.components)]
        with located("subsystem", first.name):
            works[at:end], fails[at:end] = odds_of(first.scheme, own, partial(check, 0))
    return np.where(np.isnan(fails), np.nan, losses(works, fails))


def odds_of(
    scheme: Scheme, counts: Ints, check: Callable[[], None], by_case: bool = False
) -> Floats:
    """A scheme's table for some rows, in slices that double while the work on one is brief."""
    table = scheme.table_by_case if by_case else scheme.table

    def work_out() -> Floats:
        at, size, slices = 0, FIRST_SLICE, []
        while at < len(counts):
            started = time.perf_counter()
            slices.append(table(counts[at : at + size]))
            at, size = at + size, size * (1 + (time.perf_counter() - started < SLICE_SECONDS / 2))
            check()
        return np.concatenate(slices, axis=1)

    return remembered(scheme, table.__name__, counts, work_out)


class _Block(NamedTuple):
    """Some options, or the beginnings of some: those of the first few types."""

    owner: Ints
    counts: Ints
    use: Ints


def _nothing_held(subsystems: list[int], kinds: int, limit: Ints) -> _Block:
    counts, use = (np.zeros((len(subsystems), size), np.int64) for size in (kinds, len(limit)))
    return _Block(np.array(subsystems, np.int64), counts, use)


def _fillings(
    block: _Block, rules: Ints, starts: Ints, ranges: tuple[Ints, Ints], curves: Curves, limit: Ints
) -> Iterator[_Block]:
    """Every way to finish these beginnings, a type at a time, in order and in small blocks.

    No type lowers what those before it use, so a beginning that passes a limit is dropped.
    `ranges` are the units of each type to keep unless the subsystem is full, and the most.
    """
    pending, (kept, most) = [(block, 0)], ranges
    while pending:
        (owner, counts, use), kind = pending.pop()
        if kind == counts.shape[1]:
            yield _Block(owner, counts, use)
            continue
        (least, cap, mixing, full), held = rules[:, owner], counts.sum(axis=1)
        later = most[:, kind + 1 :].sum(axis=1)[owner]  # units that the types still to come can add
        if kept.any():
            least = np.where((counts[:, :kind] < kept[owner, :kind]).any(axis=1), full, least)
        fewest = np.maximum(least - later - held, (full - later - held).clip(0, kept[owner, kind]))
        highest = np.minimum(most[owner, kind], cap - held) * (mixing | (held == 0))
        choices = np.maximum(0, highest - fewest + 1)
        if (size := int(choices.sum())) * counts.shape[1] > BLOCK_CELLS and len(owner) > 1:
            for half in (slice(len(owner) // 2, None), slice(len(owner) // 2)):
                pending.append((_Block(owner[half], counts[half], use[half]), kind))
            continue
        parent = np.repeat(np.arange(len(owner)), choices)
        count = np.arange(size) + (fewest + choices - choices.cumsum())[parent]
        use = use[parent] + curves.use[(starts[owner, kind][parent] + count) * (count > 0)]
        fits = (use <= limit).all(axis=1) & (
            (count == 0) | (count >= (least * (1 - mixing))[parent])
        )
        parent, counts = parent[fits], counts[parent[fits]]
        counts[:, kind] = count[fits]
        pending.append((_Block(owner[parent], counts, use[fits]), kind + 1))
        yield _Block(owner[:0], counts[:0], use[:0])  # so that the caller can stop


def _sampled(i: int, rows: Ints, starts: Ints, curves: Curves, limit: Ints) -> _Block:
    """Those of some allowed rows of counts that are within the limits."""
    block = _nothing_held([i] * len(rows), len(starts), limit)
    for kind, column in enumerate(rows.T):
        block.counts[:, kind] = column
        np.minimum(block.use + curves.use[starts[kind] + column], limit + 1, out=block.use)
    return _Block(*(column[(block.use <= limit).all(axis=1)] for column in block))


def losses(works: Floats, fails: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        loss = np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(works))
    return np.minimum(loss, CERTAIN_FAILURE)
