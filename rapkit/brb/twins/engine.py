"""Picks the method for a problem with twins.

Small closed modules become tables first. Twins that are still tied after that are one choice of
the engine for a few sums. Where the structure has too many sums, the network engine takes them.
"""

from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from rapkit.brb.discrete import DiscreteEngine
from rapkit.brb.driver import Task
from rapkit.brb.nested import engine as nested
from rapkit.brb.nested.as_sums import MOST_SUMS, can_cut_off_gates, split_with_modules_of
from rapkit.brb.sampling import discrete_engine
from rapkit.brb.search import Method, Search
from rapkit.brb.sums import engine as sums
from rapkit.brb.sums.compiling import compile_best_first
from rapkit.brb.sums.objective import Sums
from rapkit.brb.twins.as_resources import search_twins_in_network
from rapkit.brb.twins.as_sums import search_twins_as_sums
from rapkit.brb.twins.modules import Module, Reduced, module_table, reduced
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Ints
from rapkit.model.problem import Problem
from rapkit.model.structure.structure import Structure
from rapkit.model.structure.twins import Twins
from rapkit.options.catalogue import Catalogue, catalogue_of, joined, only_subsystems
from rapkit.options.dominance import undominated_rows

# The most choices in a module that becomes a table: in any module, and in twin trains. The second
# pair holds if the first leaves too many sums.
SMALL_MODULES, LARGER_MODULES = (1, 2), (3, 10)
MOST_SUMS_FOR_A_DESIGN = 100


class _Plan(NamedTuple):
    smaller: Reduced
    sums: Sums | None  # if twins are left, and go to the engine for a few sums


def engine_for(task: Task) -> DiscreteEngine:
    return discrete_engine(method_for(task.problem), task)


def method_for(problem: Problem) -> Method:
    plans = _plans(problem.structure, problem.twins, can_cut_off_gates(problem))
    methods = [_method_of(problem, plan) for plan in plans]
    return partial(_search_in_turn, methods[0], methods[1]) if methods[1:] else methods[0]


def _method_of(problem: Problem, plan: _Plan) -> Method:
    smaller, as_sums = plan
    method: Method = sums.search_series
    if as_sums:
        method = partial(search_twins_as_sums, as_sums, smaller.twins)
    elif smaller.twins:
        assert smaller.structure.diagram is not None
        method = partial(search_twins_in_network, smaller.structure.diagram, smaller.twins)
    elif not smaller.structure.is_series:
        method = nested.method_for(problem, smaller.structure)
    return partial(_search_with_modules, method, smaller) if smaller.modules else method


def _search_in_turn(proving: Method, finding: Method, parts: Catalogue, search: Search) -> None:
    if not search.finishes_early(partial(proving, parts, search), 0.5):
        finding(parts, search)


def warm_up(problem: Problem) -> None:
    for smaller, as_sums in _plans(problem.structure, problem.twins, can_cut_off_gates(problem)):
        if as_sums:
            compile_best_first()
        elif smaller.twins:
            nested.search_a_network(is_large=False)
        else:
            nested.warm_up(problem, smaller.structure)
    _compile_tables()


@cache
def _compile_tables() -> None:
    nested.make_a_table()
    undominated_rows(np.ones((1, 1), np.int64), np.ones(1), Watch())


@lru_cache(maxsize=2)
def _plans(structure: Structure, twins: Twins, may_use_sums: bool) -> list[_Plan]:
    """The plan for the proof comes first.

    If it does without sums because they are too many, a plan with them all follows, for the end of
    a time limit. That could hardly prove anything, but it finds a good design at once.
    """

    def plan(most: tuple[int, int], most_sums: int) -> _Plan:
        smaller = reduced(structure, twins, partial(_is_small, most))
        is_tied = smaller.twins and may_use_sums
        split = split_with_modules_of(smaller.structure, 0, most_sums) if is_tied else None
        return _Plan(smaller, split.sums if split else None)

    if (small := plan(SMALL_MODULES, MOST_SUMS)).sums or not small.smaller.twins:
        return [small]
    quick, larger = plan(SMALL_MODULES, MOST_SUMS_FOR_A_DESIGN), plan(LARGER_MODULES, MOST_SUMS)
    return [larger, quick] if quick.sums else [larger]


def _is_small(most: tuple[int, int], module: Module, _is_tied: bool) -> bool:
    return len(module.choices) <= most[module.is_twin_trains]


def _search_with_modules(
    method: Method, smaller: Reduced, parts: Catalogue, search: Search
) -> None:
    tables = [module_table(m, parts, search.watch, search.max_bytes) for m in smaller.modules]
    if not all(len(table.loss) for table in tables):
        search.raise_floor(np.inf)
        return
    kept = only_subsystems(parts, smaller.kept)
    order = [*smaller.kept, *(i for module in smaller.modules for i in module.subsystems)]
    types = np.concatenate([np.arange(parts.first[i], parts.first[i + 1]) for i in order])

    def whole(design: Ints) -> Ints:
        own, rows = np.split(design, [len(kept.works)])
        inside = (table.counts[row] for table, row in zip(tables, rows, strict=True))
        return np.concatenate((own, *inside))[types.argsort()]

    inner = search.relayed(whole)
    try:
        method(joined(kept, catalogue_of(tables, parts.limit)), inner)
    finally:
        search.stages, search.hint_effect = inner.stages, inner.hint_effect
