"""Picks the method for a structure that is not a plain series."""

import math
from functools import cache, lru_cache, partial

import numpy as np

from rapkit.brb.discrete import DiscreteEngine, rehearse_method
from rapkit.brb.driver import Task
from rapkit.brb.nested.as_sums import (
    Split,
    can_cut_off_gates,
    has_near_copies,
    search_as_sums,
    split_into_sums,
)
from rapkit.brb.nested.in_mesh import search_modules_in_mesh
from rapkit.brb.nested.in_series import search_modules_in_series
from rapkit.brb.nested.plan import Plan, plan_for
from rapkit.brb.nested.tables import Tables
from rapkit.brb.network.engine import LARGE, compile_heuristics, search_network
from rapkit.brb.sampling import QUICKLY_LISTED, discrete_engine, most_options
from rapkit.brb.search import Method, Search
from rapkit.brb.sums import engine as sums
from rapkit.brb.sums.best_first.search import TooManySplits
from rapkit.brb.sums.compiling import compile_best_first
from rapkit.kernels.watch import Watch
from rapkit.model.problem import Problem
from rapkit.model.structure.structure import Structure, structure_of
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.tables import build_tables

# The network engine alone is quicker for so few subsystems, and for a mesh of such small modules.
FEW_SUBSYSTEMS = 12
SMALL_MODULES = 2.5  # subsystems, on average
# The engine for a few sums is quicker once a group has a member of so many subsystems.
TRAIN, LONG_TRAIN = 3, 5  # the second in a system of few subsystems
MOST_SPLITS = 1000  # among near-copies, before tables are tried instead


def engine_for(task: Task) -> DiscreteEngine:
    split = _split(task.problem, task.problem.structure)
    lists_all = not split or split.plan is not None
    return discrete_engine(method_for(task.problem), task, lists_all)


def method_for(problem: Problem, structure: Structure | None = None) -> Method:
    """`structure` replaces the problem's, where some of its parts have been made into tables."""
    structure = structure or problem.structure
    if not (split := _split(problem, structure)):
        return _by_tables(structure)
    if _may_fall_back(problem):
        return partial(_search_in_turn, split, structure)
    return partial(search_as_sums, split)


def _by_tables(structure: Structure) -> Method:
    if plan := _plan(structure):
        return partial(search_nested, plan)
    assert structure.diagram is not None
    return partial(search_network, structure.diagram)


def _may_fall_back(problem: Problem) -> bool:
    """Near-copies can be arranged in countless ways, which tables merge and a tree does not."""
    return has_near_copies(problem) and sum(map(most_options, problem.rules)) <= QUICKLY_LISTED


def _search_in_turn(split: Split, structure: Structure, parts: Catalogue, search: Search) -> None:
    try:
        search_as_sums(split, parts, search, MOST_SPLITS)
    except TooManySplits:
        _by_tables(structure)(parts, search)


def warm_up(problem: Problem, structure: Structure | None = None) -> None:
    structure = structure or problem.structure
    if split := _split(problem, structure):
        compile_best_first()
        if split.plan:
            make_a_table()
        if not _may_fall_back(problem):
            return
    if plan := _plan(structure):
        make_a_table()
    if structure.is_series or (plan and not plan.diagram):
        sums.warm_up_series()
    else:
        search_a_network(is_large=not plan and len(structure.names) >= LARGE)


def _split(problem: Problem, structure: Structure) -> Split | None:
    """None unless the structure has trains, or subsystems with too many options to list."""
    if not (split := _split_of(structure)) or not can_cut_off_gates(problem):
        return None
    gates = [group for group in structure.groups if not group.is_series]
    longest = max(len(structure.subsystems_in(m)) for group in gates for m in group.members)
    if longest >= (TRAIN if len(structure.names) > FEW_SUBSYSTEMS else LONG_TRAIN):
        return split
    is_crowded = max(map(most_options, problem.rules)) > QUICKLY_LISTED
    return split if is_crowded and split.plan is None else None


_split_of = lru_cache(maxsize=2)(split_into_sums)


@cache
def search_a_network(is_large: bool) -> None:
    paths = [["x", "y"], ["x", "z"]]
    diagram = structure_of("xyz", paths).diagram
    assert diagram is not None
    rehearse_method(partial(search_network, diagram), paths)
    compile_heuristics(diagram, is_large)


@cache
def make_a_table() -> None:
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
