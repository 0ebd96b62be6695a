"""The engine for a structure that is not a plain series."""

import math
from functools import cache, lru_cache, partial

import numpy as np

from rapkit.brb.discrete import DiscreteEngine, rehearse_method
from rapkit.brb.driver import Task
from rapkit.brb.nested.in_mesh import search_modules_in_mesh
from rapkit.brb.nested.in_series import search_modules_in_series
from rapkit.brb.nested.plan import Plan, plan_for
from rapkit.brb.nested.tables import Tables
from rapkit.brb.network.engine import search_network
from rapkit.brb.search import Method, Search
from rapkit.brb.series import engine as series
from rapkit.kernels.watch import Watch
from rapkit.model.problem import Problem
from rapkit.model.structure.structure import Structure, structure_of
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.tables import build_tables

# The network engine alone is quicker for so few subsystems, and for a mesh of such small modules.
FEW_SUBSYSTEMS = 12
SMALL_MODULES = 2.5  # subsystems, on average


def engine_for(task: Task) -> DiscreteEngine:
    return DiscreteEngine(method_for(task.problem.structure), task)


def method_for(structure: Structure) -> Method:
    if plan := _plan(structure):
        return partial(search_nested, plan)
    assert structure.diagram is not None
    return partial(search_network, structure.diagram)


def warm_up(problem: Problem) -> None:
    if plan := _plan(problem.structure):
        _make_a_table()
    if plan and not plan.diagram:
        series.warm_up(problem)
    else:
        _search_a_network()


@cache
def _search_a_network() -> None:
    paths = [["x", "y"], ["x", "z"]]
    rehearse_method(method_for(structure_of("xyz", paths)), paths)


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
        search_modules_in_series(tables, search)
    else:
        search_modules_in_mesh(plan.diagram, tables, search)
