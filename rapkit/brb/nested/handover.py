"""Handing the modules' tables to the series or the network engine."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from rapkit.brb.nested.products import Table
from rapkit.brb.nested.tables import Tables
from rapkit.brb.search import Search
from rapkit.model.arrays import Ints
from rapkit.options.catalogue import OptionTable

TableEngine: TypeAlias = Callable[[list[OptionTable], Ints, Search], None]

ANY_DESIGN = 1e9  # as a target


def as_options(table: Table) -> OptionTable:
    """The most reliable first. An option's one count is its place, as in `catalogue_of`."""
    rows = table.odds.argsort(kind="stable")
    return OptionTable(np.arange(len(rows))[:, None], np.log1p(table.odds[rows]), table.use[rows])


def joined(*tables: OptionTable) -> OptionTable:
    counts, loss, use = map(np.concatenate, zip(*tables, strict=True))
    rows = loss.argsort(kind="stable")
    return OptionTable(counts[rows], loss[rows], use[rows])


def inner_search(search: Search, target: float | None = None, loss: float = math.inf) -> Search:
    """One that looks only for designs that lose less than `loss`."""
    return Search(
        search.watch, search.max_bytes // 2, target=target, threads=search.threads, loss=loss
    )


def find_any(engine: TableEngine, tables: Tables, made: Sequence[Table], search: Search) -> None:
    """Offer the first design that the engine finds among these rows."""
    if all(len(module.cost) for module in tables.modules(made)):
        hand_over(engine, tables, made, search, inner_search(search, ANY_DESIGN), 0.0)


def hand_over(
    engine: TableEngine,
    tables: Tables,
    made: Sequence[Table],
    search: Search,
    inner: Search,
    beyond: float,
) -> None:
    """Run `inner` on these rows, and pass on what it finds.

    Every design that loses less than `beyond` must be among them, or be bettered by one that is.
    """
    modules = tables.modules(made)
    orders = [module.odds.argsort(kind="stable") for module in modules]

    def pass_on() -> None:
        if inner.best is not None and inner.loss < search.loss:
            rows = [order[place] for order, place in zip(orders, inner.best, strict=True)]
            search.offer(tables.design(made, rows), inner.loss)
        search.raise_floor(min(inner.floor, beyond, search.loss))

    inner.on_change = pass_on
    engine(list(map(as_options, modules)), tables.spare, inner)
