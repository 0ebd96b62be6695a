"""Picks the method for a problem with twins.

Small closed modules become tables first. Twins that are still tied after that are one choice of
the engine for a few sums. Where the structure has too many sums, their counts are branched on.
"""

from functools import cache, lru_cache, partial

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
from rapkit.brb.twins.as_sums import search_twins_as_sums
from rapkit.brb.twins.branching import search_by_branching
from rapkit.brb.twins.modules import Module, Reduced, module_table, reduced
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Ints
from rapkit.model.problem import Problem
from rapkit.model.structure.structure import Structure
from rapkit.model.twins import Twins
from rapkit.options.catalogue import Catalogue, catalogue_of, joined, only_subsystems
from rapkit.options.dominance import undominated_rows

# The most choices in a module that becomes a table: in any module, and in twin trains. The second
# pair holds if the first leaves too many sums.
SMALL_MODULES, LARGER_MODULES = (1, 2), (3, 10)


def engine_for(task: Task) -> DiscreteEngine:
    return discrete_engine(method_for(task.problem), task)


def method_for(problem: Problem) -> Method:
    smaller, as_sums = _plan(problem.structure, problem.twins, can_cut_off_gates(problem))
    method: Method = sums.search_series
    if as_sums:
        method = partial(search_twins_as_sums, as_sums, smaller.twins)
    elif not smaller.structure.is_series:
        method = nested.method_for(problem, smaller.structure)
    if smaller.twins and not as_sums:
        method = partial(search_by_branching, method, smaller.twins)
    return partial(_search_with_modules, method, smaller) if smaller.modules else method


def warm_up(problem: Problem) -> None:
    smaller, as_sums = _plan(problem.structure, problem.twins, can_cut_off_gates(problem))
    compile_best_first() if as_sums else nested.warm_up(problem, smaller.structure)
    _compile_tables()


@cache
def _compile_tables() -> None:
    nested.make_a_table()
    undominated_rows(np.ones((1, 1), np.int64), np.ones(1), Watch())


@lru_cache(maxsize=2)
def _plan(structure: Structure, twins: Twins, may_use_sums: bool) -> tuple[Reduced, Sums | None]:
    """The smaller structure, and its sums if twins are left in it and the sums are few enough."""
    for most in (SMALL_MODULES, LARGER_MODULES):
        smaller = reduced(structure, twins, partial(_is_small, most))
        if not smaller.twins:
            break
        if may_use_sums and (split := split_with_modules_of(smaller.structure, 0, MOST_SUMS)):
            return smaller, split.sums
    return smaller, None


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
