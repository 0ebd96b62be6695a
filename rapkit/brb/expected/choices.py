"""What is left to choose once twins are tied together and small modules are tables."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from rapkit.brb.twins.modules import Module, Reduced
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Flags, Floats, Ints
from rapkit.options.by_case import ByCase
from rapkit.options.catalogue import Catalogue
from rapkit.options.dominance import undominated_rows
from rapkit.options.listing import losses
from rapkit.options.twins import JointTable, undominated_in_all

FEW_OPTIONS = 4000  # of a choice; dominance in many cases is slow for more
Wanted: TypeAlias = Callable[[Floats, Ints], Flags]  # of options, by their losses and uses


class Options(NamedTuple):
    """The undominated options of a choice."""

    places: Sequence[int]  # in the reduced structure; twins have one each
    types: Ints  # of the catalogue: those that the columns of `counts` stand for
    counts: Ints
    losses: Floats  # option x place x case
    use: Ints


class Choice(NamedTuple):
    """One subsystem, some twins, or a module. An option takes a row from each of its tables."""

    places: Sequence[int]
    types: Ints
    tables: list[JointTable]
    module: Module | None = None

    @property
    def size(self) -> int:
        return math.prod(len(table.counts) for table in self.tables)

    def figures(self) -> tuple[Floats, Ints]:
        """The losses and the uses of all its options."""
        if self.module is None:
            return self.tables[0].losses, self.tables[0].use
        grid = np.ix_(*(np.arange(len(table.counts)) for table in self.tables))
        odds, cases = {}, self.tables[0].losses.shape[2]
        for places, table, rows in zip(self.module.choices, self.tables, grid, strict=True):
            for place, loss in zip(places, table.losses.swapaxes(0, 1), strict=True):
                odds[place] = np.exp(-loss)[rows], -np.expm1(-loss)[rows]
        loss = losses(*self.module.structure.odds([odds[place] for place in sorted(odds)]))
        uses = np.broadcast_arrays(
            *(t.use[rows] for t, rows in zip(self.tables, grid, strict=True))
        )
        return loss.reshape(-1, 1, cases), np.sum(uses, axis=0).reshape(-1, uses[0].shape[-1])

    def options(self, limit: Ints, watch: Watch, is_wanted: Wanted | None = None) -> Options:
        loss, use = self.figures()
        fits = (use <= limit).all(axis=1)
        kept = np.flatnonzero(fits & is_wanted(loss, use) if is_wanted else fits)
        kept = kept[_undominated(use[kept], loss[kept], watch)]
        rows = np.unravel_index(kept, [max(1, len(table.counts)) for table in self.tables])
        counts = [
            np.tile(table.counts[own], table.losses.shape[1])
            for table, own in zip(self.tables, rows, strict=True)
        ]
        return Options(self.places, self.types, np.hstack(counts), loss[kept], use[kept])

    def thinned(self, shares: Floats, watch: Watch) -> "Choice":
        """The choice with few options: an even sample of those that are best in the mean."""
        tables, most = [], int(FEW_OPTIONS ** (1 / len(self.tables)))
        for table in self.tables if self.size > FEW_OPTIONS else ():
            rows = undominated_rows(table.use, table.losses.sum(axis=1) @ shares, watch)
            sample = np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(np.int64)
            tables.append(table.only(rows[sample]))
        return self._replace(tables=tables or self.tables)


class Choices:
    """It keeps the last tables, since a target's bisection changes nothing but a limit."""

    def __init__(self, smaller: Reduced, cases: ByCase) -> None:
        self.smaller, self.cases = smaller, cases
        # Otherwise each subsystem is a choice with one loss, and its options are made on demand.
        self.needs_lists = cases.is_coupled or bool(smaller.twins or smaller.modules)
        self._made_for: Catalogue | None = None
        self._made: list[Choice] = []

    def of(self, parts: Catalogue, watch: Watch) -> list[Choice]:
        last = self._made_for
        is_same = last and last.listed is parts.listed and last.stock is parts.stock
        if not (last and is_same and (parts.limit <= last.limit).all()):
            self._made, self._made_for = self._make(parts, watch), parts
        return self._made

    def _make(self, parts: Catalogue, watch: Watch) -> list[Choice]:
        smaller, size = self.smaller, 0

        def choice(places: Sequence[int], sets: list[list[int]], module: Module | None) -> Choice:
            nonlocal size
            tables = [self.cases.options(parts, watch, twins) for twins in sets]
            for at, table in enumerate(tables):
                if module or len(table.counts) <= FEW_OPTIONS:
                    tables[at] = table.only(_undominated(table.use, table.losses, watch))
                self.cases.check_size(size := size + len(tables[at].counts))
            types = [np.arange(*parts.first[i : i + 2]) for twins in sets for i in twins]
            return Choice(places, np.concatenate(types), tables, module)

        tied = {place for places in smaller.twins for place in places}
        alone = [(place,) for place in range(len(smaller.kept)) if place not in tied]
        return [
            choice(places, [[smaller.kept[place] for place in places]], None)
            for places in (*alone, *smaller.twins)
        ] + [
            choice((place,), [[m.subsystems[p] for p in places] for places in m.choices], m)
            for place, m in enumerate(smaller.modules, len(smaller.kept))
        ]


def design_of(choices: Sequence[Options], rows: Ints) -> Ints:
    """The counts, end to end, of the design that takes these rows."""
    design = np.empty(sum(len(options.types) for options in choices), np.int64)
    for options, row in zip(choices, rows, strict=True):
        design[options.types] = options.counts[row]
    return design


def _undominated(use: Ints, loss: Floats, watch: Watch) -> Ints:
    return undominated_in_all(use, loss.reshape(len(loss), math.prod(loss.shape[1:])), watch)
