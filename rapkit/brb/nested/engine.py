"""The engine for a structure that is not a plain series."""

import math
from functools import cache, lru_cache, partial

import numpy as np

from rapkit.brb.nested.plan import Plan, plan_for
from rapkit.brb.nested.tables import Tables
from rapkit.brb.search import Engine, Search
from rapkit.kernels.watch import Watch
from rapkit.model.structure.structure import Structure, structure_of
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.tables import build_tables

# The network engine alone is quicker for so few subsystems, and for a mesh of such small modules.
FEW_SUBSYSTEMS = 12
SMALL_MODULES = 2.5  # subsystems, on average


def engine_for(structure: Structure) -> Engine:
    if plan := _plan(structure):
        return partial(search_nested, plan)
    from rapkit.brb.network.engine import search_network

    assert structure.diagram is not None
    return partial(search_network, structure.diagram)


def needs_series_engine(structure: Structure) -> bool:
    """Otherwise it needs the network engine."""
    return structure.is_series or bool((plan := _plan(structure)) and not plan.diagram)


def warm_up(structure: Structure) -> None:
    """Compile or load the kernels that make modules' tables, if the structure needs them."""
    if not structure.is_series and _plan(structure):
        _make_a_table()


@cache
def _make_a_table() -> None:
    ones, watch = np.ones((1, 1), np.int64), Watch()
    options = build_tables(
        catalogue_of([OptionTable(ones, np.ones(1), ones)] * 2, 2 * ones[0]), watch
    )
    plan = plan_for(structure_of("ab", blocks={"parallel": ["a", "b"]}))
    Tables(plan, options, 2 * ones[0], watch, 2**20).hulls()


@lru_cache(maxsize=2)
def _plan(structure: Structure) -> Plan | None:
    """None if it is best left whole to the network engine."""
    if len(structure.names) <= FEW_SUBSYSTEMS:
        return None
    plan = plan_for(structure)
    return None if plan.diagram and plan.size <= SMALL_MODULES * len(plan.top) else plan


def search_nested(plan: Plan, parts: Catalogue, search: Search) -> None:
    options = build_tables(parts, search.watch)
    if not all(len(table.loss) for table in options):
        search.raise_floor(math.inf)
        return
    tables = Tables(plan, options, parts.limit, search.watch, search.max_bytes // 2)
    if not tables.affordable:
        search.raise_floor(math.inf)
    elif plan.diagram is None:
        from rapkit.brb.nested.in_series import search_modules_in_series

        search_modules_in_series(tables, search)
    else:
        from rapkit.brb.nested.in_mesh import search_modules_in_mesh

        search_modules_in_mesh(plan.diagram, tables, search)
