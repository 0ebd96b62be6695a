"""Trains in parallel, in a vote or in a small mesh: the engine for a few sums."""

import math
from collections import Counter
from functools import partial
from typing import NamedTuple

from rapkit.brb.nested.handover import hand_over, inner_search
from rapkit.brb.nested.plan import Plan, PlanBuilder, chain_of
from rapkit.brb.nested.tables import Tables
from rapkit.brb.search import Search
from rapkit.brb.sums.best_first.search import search_sums
from rapkit.brb.sums.objective import MOST_GATE_LOSS, Gate, Sums, sums_of
from rapkit.model.arrays import Ints
from rapkit.model.evaluation import loss_for
from rapkit.model.problem import Problem
from rapkit.model.structure.structure import Structure
from rapkit.options.catalogue import Catalogue, OptionTable, catalogue_of
from rapkit.options.tables import build_tables

MOST_SUMS, MOST_MEMBERS = 13, 8  # a gate has a corner for each subset of its members
FEW_SUMS = 8  # up to so many, even the smallest groups are better as gates than as tables
SMALL_MODULE = 3  # subsystems, whose undominated designs are few enough to list
FEWEST_COPIES, ALIKE = 3, 0.2  # near-copies, and the width in logs within which figures are alike


class Split(NamedTuple):
    """The sums, over the subsystems themselves or, if there is a plan, over its modules."""

    sums: Sums
    plan: Plan | None


def split_into_sums(structure: Structure) -> Split | None:
    """None if that would take too many sums, or leave only small modules in series."""
    whole = split_with_modules_of(structure, 0, FEW_SUMS)
    return whole or split_with_modules_of(structure, SMALL_MODULE, MOST_SUMS)


def split_with_modules_of(structure: Structure, small: int, most: int) -> Split | None:
    """At `most` so many sums, where each group of up to `small` subsystems is made a table."""
    builder, gates, count = PlanBuilder(structure), list[Gate](), 1
    owners: dict[int, int] = {}  # by table
    pending = [(block, 0) for block in chain_of(structure, structure.root)]
    for block, k in pending:
        if not (group := structure.group(block)) or builder.sizes[block] <= small:
            owners[builder.table_of(block)] = k
            continue
        if len(group.members) > MOST_MEMBERS or count + len(group.members) > most:
            return None
        gates.append(Gate(count, k, group.diagram))
        for member in group.members:
            pending += [(inner, count) for inner in chain_of(structure, member)]
            count += 1
    top = sorted(owners)
    plan = Plan(len(structure.names), builder.products, top, None)
    sums = sums_of([owners[table] for table in top], gates[::-1])
    return Split(sums, plan if plan.products else None) if gates else None


def can_cut_off_gates(problem: Problem) -> bool:
    """The loss of a gate is cut off, which only a tiny target could tell."""
    return not problem.target or loss_for(problem.target) <= 0.9 * MOST_GATE_LOSS


def search_as_sums(
    split: Split, parts: Catalogue, search: Search, splits: float = math.inf
) -> None:
    """Raises TooManySplits once options have been divided so often."""
    if split.plan is None:
        search_sums(split.sums, parts, search, splits)
        return
    options = build_tables(parts, search.watch)
    if all(len(table.loss) for table in options):
        tables = Tables(split.plan, options, parts.limit, search.watch, search.max_bytes // 2)
        if made := tables.whole():
            inner = inner_search(search, search.target, search.loss)
            hand_over(
                partial(_search_tables, split.sums, splits), tables, made, search, inner, math.inf
            )
            return
    search.raise_floor(math.inf)


def _search_tables(
    sums: Sums, splits: float, options: list[OptionTable], limit: Ints, search: Search
) -> None:
    search_sums(sums, catalogue_of(options, limit), search, splits)


def has_near_copies(problem: Problem) -> bool:
    """Whether some chain holds several subsystems whose types are much alike."""

    def roughly(figure: float) -> int:
        return round(math.log(figure + 1e-300) / ALIKE)

    def outline(i: int) -> tuple[object, ...]:
        types = problem.subsystems[i].components
        return tuple((roughly(c.unreliability), roughly(sum(c.uses.values()))) for c in types)

    for group in problem.structure.groups:
        subsystems = [member for member in group.members if member < len(problem.subsystems)]
        if max(Counter(map(outline, subsystems)).values(), default=0) >= FEWEST_COPIES:
            return True
    return False
