"""Each subsystem as a table of the ways to fill it."""

import math
from dataclasses import dataclass

import numpy as np

from rapkit.errors import Unsupported
from rapkit.kernels.watch import Watch
from rapkit.model.arrays import Ints
from rapkit.model.problem import Problem
from rapkit.options.catalogue import Catalogue, OptionTable, pack
from rapkit.options.dominance import undominated_rows
from rapkit.options.listing import TooManyOptions
from rapkit.options.twins import listed_twins, undominated_in_all
from rapkit.options.walk import list_options
from rapkit.options.workspace import NO_ROOM, Query, new_options, prepared_walk

COUPLED = (
    "its subsystems share conditions, so they fail together, and no sum of their losses gives the "
    "reliability. Use brb."
)
MAX_OPTIONS = 2_000_000  # in one subsystem
MAX_CELLS = 60_000_000  # numbers in one table, and in all the tables kept


@dataclass(frozen=True)
class OptionTables:
    """A design takes one row from each table, and is feasible if the uses sum within `limits`.

    Uses and limits are whole numbers of `units`, a column for each of `resources`: the limited
    ones and the one to minimise. Where amounts have too many digits, `exact` is false and uses
    are rounded up, so that what fits here fits in truth.

    `twins` holds the sets of subsystems that `same_as` ties. The tables of a set have the same
    counts in the same order, and a design takes the same row from each.
    """

    tables: tuple[OptionTable, ...]
    resources: tuple[str, ...]
    limits: Ints
    units: tuple[float, ...]
    exact: bool
    twins: tuple[tuple[int, ...], ...] = ()


def option_tables(
    problem: Problem, *, dominated: bool = False, relaxed: bool = False
) -> OptionTables:
    """Every option that could be part of a feasible design, less the dominated unless asked.

    A table is empty if nothing fits. Raises Unsupported if the tables are too large to hold, if
    conditions make the subsystems fail together, or if there is a cost of failure.
    With `relaxed`, amounts with too many digits are rounded down, so whatever fits in truth fits.
    """
    if problem.is_coupled:
        raise Unsupported(COUPLED)
    if problem.cost_of_failure:  # a solver that is older than this key would ignore it
        raise Unsupported("a cost of failure is not linear in the losses of options. Use brb.")
    packed = pack(problem, round_up=not relaxed, capacity=2**53)
    columns = len(packed.resources)
    tables = build_tables(packed.catalogue, Watch(), dominated=dominated)
    for members in problem.twins:
        joint = listed_twins(packed.catalogue, members)
        if not dominated:
            joint = joint.only(undominated_in_all(joint.use, joint.losses, Watch()))
        for place, i in enumerate(members):
            tables[i] = joint.of_twin(place)
    return OptionTables(
        tuple(table._replace(use=table.use[:, :columns]) for table in tables),
        packed.resources,
        packed.catalogue.limit[:columns],
        tuple(float(scaled.unit) for scaled in packed.scales),
        packed.exact,
        problem.twins,
    )


def build_tables(parts: Catalogue, watch: Watch, *, dominated: bool = False) -> list[OptionTable]:
    walk = prepared_walk(parts, dominated)
    widest, resources = len(walk.ranked), len(parts.limit)
    most = min(MAX_OPTIONS, MAX_CELLS // (widest + resources + 1))
    tables, cells, free = [], 0, np.zeros(resources)
    found = new_options(1024, walk)
    for i, kinds in enumerate(np.diff(parts.first).tolist()):
        everything = Query(i, math.inf, math.inf, False)
        while (count := watch.call(list_options, parts, walk, free, everything, found)) == NO_ROOM:
            if len(found.loss) >= most:
                raise TooManyOptions(f"subsystem number {i + 1} has over {most:,} options")
            found = new_options(min(most, 16 * len(found.loss)), walk)
        rows = np.arange(count)
        if not dominated:
            rows = undominated_rows(found.use[:count], found.loss[:count], watch)
        tables.append(OptionTable(found.counts[rows, :kinds], found.loss[rows], found.use[rows]))
        if (cells := cells + len(rows) * (kinds + resources + 1)) > MAX_CELLS:
            raise TooManyOptions(f"the option tables hold over {MAX_CELLS:,} numbers")
    return tables
