"""Picks the method for subsystems that share conditions, and for a cost of failure.

A series and trains go to the engine for a few sums, once small modules are tables. For any other
structure, conditions are searched depth first, and a cost of failure by trying budgets.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from rapkit.brb.discrete import DiscreteEngine
from rapkit.brb.driver import Task, rehearse
from rapkit.brb.expected.as_sums import search_as_sums
from rapkit.brb.expected.choices import Choices
from rapkit.brb.expected.depth_first import search_depth_first
from rapkit.brb.nested import engine as nested
from rapkit.brb.nested.as_sums import split_with_modules_of
from rapkit.brb.sampling import discrete_engine
from rapkit.brb.search import Method, Search
from rapkit.brb.sums import engine as series
from rapkit.brb.sums.compiling import compile_best_first
from rapkit.brb.sums.objective import Sums, sums_of
from rapkit.brb.total_cost import Priced
from rapkit.brb.twins import engine as twins
from rapkit.brb.twins.modules import Reduced, reduced
from rapkit.kernels.odds import CERTAIN_FAILURE
from rapkit.kernels.watch import Watch
from rapkit.model.parts.component import Component
from rapkit.model.problem import Problem
from rapkit.model.structure.structure import Structure
from rapkit.model.structure.twins import Twins
from rapkit.model.subsystem import Subsystem
from rapkit.options.by_case import ByCase
from rapkit.options.catalogue import Catalogue
from rapkit.options.dominance import undominated_rows

MODULE_SIZES = (1, 2, 3)  # the choices in a module that becomes a table; each is tried in turn
MOST_MEMBER_SUMS = 24  # over all gates and cases; each is a row of the linear program
FEW_PLACES = 7  # for a mesh of no more, the depth-first search is the quicker


class _Plan(NamedTuple):
    smaller: Reduced
    sums: Sums | None  # of the smaller structure without conditions, if that engine is to be used


def engine_for(task: Task) -> DiscreteEngine:
    problem, cases = task.problem, ByCase(task.problem)
    smaller, sums = _plan(problem.structure, problem.twins, len(cases.shares))
    choices = Choices(smaller, cases)
    as_sums = partial(search_as_sums, sums, choices) if sums else None
    method: Method
    if not problem.is_coupled:
        method = (twins if problem.twins else series if problem.is_series else nested).method_for(
            problem
        )
    elif as_sums:
        method = partial(_in_unreliabilities, as_sums)
    else:
        assert smaller.structure.diagram
        method = partial(
            _in_unreliabilities, partial(search_depth_first, smaller.structure.diagram, choices)
        )
    lists_all = choices.needs_lists or not sums
    return discrete_engine(Priced(method, as_sums) if as_sums else method, task, lists_all)


def warm_up(problem: Problem) -> None:
    sums = _plan(problem.structure, problem.twins, len(ByCase(problem).shares)).sums
    if sums:
        compile_best_first()
        _compile_dominance()
    elif problem.is_coupled:
        _compile_depth_first()
    if not problem.is_coupled and (problem.target or not sums):
        (twins if problem.twins else series if problem.is_series else nested).warm_up(problem)


@cache
def _compile_dominance() -> None:
    undominated_rows(np.ones((1, 1), np.int64), np.ones(1), Watch())


@cache
def _compile_depth_first() -> None:
    nested.search_a_network(is_large=False)
    types = [Component("a", 0.9, {"cost": 3}), Component("b", 0.7, {"cost": 2})]
    bridge = Problem(
        [Subsystem(name, types) for name in "abcde"],
        {"cost": 12},
        paths=[[*path] for path in ("ab", "cd", "aed", "ceb")],
        conditions=[{"share": 1}, {"share": 1, "stress": 2}],
    )
    rehearse(bridge, engine_for)


@lru_cache(maxsize=2)
def _plan(structure: Structure, tied: Twins, cases: int) -> _Plan:
    for size in MODULE_SIZES:
        smaller = _with_modules(structure, tied, size)
        places = len(smaller.structure.names)
        if smaller.structure.is_series:
            return _Plan(smaller, sums_of([0] * places))
        split = split_with_modules_of(smaller.structure, 0, 1 + MOST_MEMBER_SUMS // cases)
        if split and places > FEW_PLACES:
            return _Plan(smaller, split.sums)
    return _Plan(_with_modules(structure, tied, min(2, size)), None)


def _with_modules(structure: Structure, tied: Twins, most: int) -> Reduced:
    return reduced(structure, tied, lambda module, _: len(module.choices) <= most)


def _in_unreliabilities(
    method: Callable[[Catalogue, Search], None], parts: Catalogue, search: Search
) -> None:
    """Run a method that minimises the unreliability, for a search that counts in losses."""
    target = search.target
    if target is not None:
        target = -math.expm1(-target) if target < math.inf else 2.0
    inner = Search(search.watch, search.max_bytes, target=target)
    inner.loss = -math.expm1(-search.loss) if search.loss < 1 else math.inf

    def loss_of(fails: float) -> float:
        return -math.log1p(-fails) if fails < 1 else CERTAIN_FAILURE

    def pass_on() -> None:
        # Near an unreliability of 1, its rounding is a large error in the loss.
        if inner.best is not None:
            search.offer(inner.best, loss_of(inner.loss * (1 + 1e-13)))
        search.raise_floor(loss_of(inner.floor) if inner.floor < math.inf else math.inf)

    inner.on_change = pass_on
    try:
        method(parts, inner)
    finally:
        search.stages = inner.stages
