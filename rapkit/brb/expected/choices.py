"""What is left to choose once twins are tied together and small modules are tables."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rapkit.brb.search import Search
from rapkit.brb.twins.modules import Reduced, module_designs
from rapkit.model.arrays import Floats, Ints
from rapkit.options.by_case import ByCase
from rapkit.options.catalogue import Catalogue
from rapkit.options.twins import undominated_in_all


class Choice(NamedTuple):
    """The options of one subsystem, of some twins, or of a module."""

    places: Sequence[int]  # in the reduced structure; twins have one each
    types: Ints  # of the catalogue: those that the columns of `counts` stand for
    counts: Ints
    losses: Floats  # option x place x case
    use: Ints


class Choices:
    """It keeps the last tables, since a target's bisection changes nothing but a limit."""

    def __init__(self, smaller: Reduced, cases: ByCase) -> None:
        self.smaller, self.cases = smaller, cases
        # Otherwise each subsystem is a choice with one loss, and its options are made on demand.
        self.needs_lists = cases.is_coupled or bool(smaller.twins or smaller.modules)
        self._made_for: Catalogue | None = None
        self._made: list[Choice] = []

    def of(self, parts: Catalogue, search: Search) -> list[Choice] | None:
        """The undominated options of each choice, or None if one has none within the limits."""
        last = self._made_for
        is_same = last and last.listed is parts.listed and last.stock is parts.stock
        if not (last and is_same and (parts.limit <= last.limit).all()):
            self._made, self._made_for = self._make(parts, search), parts
        fitting = [_only(c, np.flatnonzero((c.use <= parts.limit).all(axis=1))) for c in self._made]
        return fitting if all(len(choice.use) for choice in fitting) else None

    def _make(self, parts: Catalogue, search: Search) -> list[Choice]:
        smaller, watch, made, size = self.smaller, search.watch, [], 0
        options = partial(self.cases.options, parts, watch)

        def types_of(subsystems: Sequence[int]) -> Ints:
            return np.concatenate([np.arange(*parts.first[i : i + 2]) for i in subsystems])

        tied = {place for places in smaller.twins for place in places}
        alone = [(place,) for place in range(len(smaller.kept)) if place not in tied]
        for places in (*alone, *smaller.twins):
            table = options(twins := [smaller.kept[place] for place in places])
            counts = np.tile(table.counts, len(twins))
            choice = Choice(places, types_of(twins), counts, table.losses, table.use)
            flat = choice.losses.reshape(len(counts), len(twins) * len(self.cases.shares))
            made.append(_only(choice, undominated_in_all(choice.use, flat, watch)))
            self.cases.check_size(size := size + len(made[-1].use))
        for place, module in enumerate(smaller.modules, len(smaller.kept)):
            counts, losses, use = module_designs(
                module, options, parts.limit, watch, search.max_bytes
            )
            made.append(Choice((place,), types_of(module.subsystems), counts, losses[:, None], use))
            self.cases.check_size(size := size + len(use))
        return made


def design_of(choices: Sequence[Choice], rows: Ints) -> Ints:
    """The counts, end to end, of the design that takes these rows."""
    design = np.empty(sum(len(choice.types) for choice in choices), np.int64)
    for choice, row in zip(choices, rows, strict=True):
        design[choice.types] = choice.counts[row]
    return design


def _only(choice: Choice, rows: Ints) -> Choice:
    return choice._replace(
        counts=choice.counts[rows], losses=choice.losses[rows], use=choice.use[rows]
    )
