"""The `brb-paper` solver: the steps of section 4.6 of Yeh's paper, for any number of resources.

Reliabilities are held as losses (-log reliability). So the paper's products are sums here, and its
test R(X) < R_LB is whether the loss is above a bound.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from rapkit.brb.discrete import DiscreteEngine, rehearse_method
from rapkit.brb.driver import prove
from rapkit.brb.paper.bat import bat_length, sub_bat, upper_bound_bat
from rapkit.brb.paper.product import product
from rapkit.brb.search import Search
from rapkit.errors import Unsupported
from rapkit.kernels.dominance import Points, undominated
from rapkit.kernels.odds import diagram_links
from rapkit.kernels.watch import Stopped
from rapkit.model.arrays import Ints
from rapkit.model.problem import Problem
from rapkit.model.result import Stage
from rapkit.options.catalogue import Catalogue, OptionTable
from rapkit.options.dominance import undominated_rows
from rapkit.options.tables import MAX_OPTIONS
from rapkit.solvers.abilities import solver
from rapkit.solvers.lookup import lookups_for
from rapkit.solvers.run import Run, ledger_of
from rapkit.solvers.scoring import judge_designs


class Rules(NamedTuple):
    r_lb: bool
    dominance: bool
    dynamic_bounds: bool


@cache
def _compile() -> None:
    rehearse_method(partial(_search, Rules(True, True, True)))


@solver(exact=True, warm_up=lambda _: _compile())
def brb_paper(
    problem: Problem,
    run: Run,
    *,
    r_lb: bool = True,
    dominance: bool = True,
    dynamic_bounds: bool = True,
) -> None:
    """Yeh's BRB as published, for series systems; each of its three rules can be switched off."""
    if not problem.is_series:
        raise Unsupported("the paper's algorithm needs a series system. Use brb.")
    if problem.columns.installed or problem.twins:
        raise Unsupported("the paper knows neither installed units nor same_as. Use brb.")
    if problem.conditions or problem.cost_of_failure:
        raise Unsupported("the paper knows neither conditions nor a cost of failure. Use brb.")
    if problem.chooses_reliabilities or any(rule.listed for rule in problem.rules):
        raise Unsupported("the paper covers only plain active units with fixed uses. Use brb.")
    rules = Rules(r_lb, dominance, dynamic_bounds)
    prove(problem, run, partial(DiscreteEngine, partial(_search, rules), walks=False))
    if (proof := ledger_of(run).proof) and proof.stopped == "memory":
        off = " and ".join(name for name, on in rules._asdict().items() if not on)
        advice = f"Switch {off} back on, or use brb." if off else "Give an R_LB, or use brb."
        proof.notes += (f"The paper's sets of vectors outgrew the memory. {advice}",)


def _search(rules: Rules, parts: Catalogue, search: Search) -> None:
    if not rules.r_lb:
        search.hint_effect = "it was not used, as that rule is switched off"
    # The second pass runs only if no design reaches R_LB.
    for bound in dict.fromkeys((min(search.hint, search.cutoff), search.cutoff)):
        bound = bound if rules.r_lb else math.inf
        _steps(rules, parts, bound, search)
        search.raise_floor(min(search.loss, bound))
        if search.settled:
            return


def _steps(rules: Rules, parts: Catalogue, bound: float, search: Search) -> None:
    tables, sizes, dropped = [], [], 0
    for table in subsystem_vectors(parts, search):  # steps 0 to 2
        rows = np.flatnonzero(table.loss <= bound)  # step 3
        dropped += len(table.loss) - len(rows)
        sizes.append(len(rows))
        if rules.dominance:  # step 4
            rows = rows[undominated_rows(table.use[rows], table.loss[rows], search.watch)]
        tables.append(rows_of(table, rows[np.argsort(table.loss[rows], kind="stable")]))
    search.stages = [Stage(sizes[0], len(tables[0].loss))]
    if not all(sizes):
        return
    reserved = dynamic_bounds(tables, parts.limit) * rules.dynamic_bounds
    current, parents = _as_points(tables[0]), []  # step 5
    for table, later in zip(tables[1:], reserved[1:], strict=True):
        current, step = _product(rules, current, table, parts.limit - later, bound, search)
        parents.append(step)
    if rules.r_lb:
        search.hint_effect = (
            f"it removed {dropped:,} subsystem vectors, and every partial design below it"
        )
    fitting = np.flatnonzero((current.rows[:, :-1] <= parts.limit).all(axis=1))
    if len(fitting):  # step 11
        row = fitting[current.value[fitting].argmin()]
        loss, chosen = float(current.value[row]), []
        for table, step in zip(tables[:0:-1], parents[::-1], strict=True):
            row, option = step[row]
            chosen.append(table.counts[option])
        search.offer(np.concatenate([tables[0].counts[row], *chosen[::-1]]), loss)


def subsystem_vectors(parts: Catalogue, search: Search) -> Iterator[OptionTable]:
    """Steps 0 to 2: each subsystem's set S_i, as the vectors of one BAT that obey its rules."""
    kinds, u = np.diff(parts.first).tolist(), int(parts.rules["most"].max()) + 1
    cells = sum(bat_length(size, u) * (size + len(parts.limit) + 1) for size in kinds)
    if bat_length(max(kinds), u) > MAX_OPTIONS or 40 * cells > search.max_bytes:
        raise Stopped("memory")
    largest, series = upper_bound_bat(max(kinds), u), diagram_links(None)
    for i, size in enumerate(kinds):
        search.watch.check()
        vectors, own = sub_bat(largest, size, u), slice(parts.first[i], parts.first[i + 1])
        alone = parts._replace(
            first=np.array([0, size]),
            works=parts.works[own],
            fails=parts.fails[own],
            stock=parts.stock[own],
            use=0 * parts.use[own],
            rules=parts.rules[i : i + 1],
        )
        designs = np.ascontiguousarray(vectors[:, None])
        (lookups,) = lookups_for(alone, alone.listed.loss[:, None])
        loss, broken, _ = judge_designs(alone, lookups, series, designs)
        table = OptionTable(vectors, loss, _capped_uses(vectors, parts.use[own], parts.limit))
        yield rows_of(table, np.flatnonzero(broken == 0))


def rows_of(table: OptionTable, rows: Ints) -> OptionTable:
    return OptionTable(table.counts[rows], table.loss[rows], table.use[rows])


def dynamic_bounds(tables: list[OptionTable], limit: Ints) -> Ints:
    """W_k and C_k: the least that the subsystems after each one must use."""
    least = np.minimum([table.use.min(axis=0) for table in tables], limit + 1)
    reserved: Ints = least.sum(axis=0) - least.cumsum(axis=0)
    return reserved


def _product(
    rules: Rules, current: Points, table: OptionTable, room: Ints, bound: float, search: Search
) -> tuple[Points, Ints]:
    """Steps 6 to 10: the new S, and for each of its vectors the rows it was made from."""
    points, formed = product(
        current, table, room, bound, rules.dominance, search.max_bytes, search.watch
    )
    kept = np.arange(len(points.value))
    if rules.dominance:  # step 10
        kept = kept[search.watch.call(undominated, points, len(kept), 0.0)]
    search.stages.append(Stage(formed, len(kept)))
    # Sorting the best first means that the next stage seldom has to replace a merged design.
    kept = kept[points.value[kept].argsort(kind="stable")]
    rows = points.rows[kept]
    step = np.column_stack(np.divmod(rows[:, -1], len(table.loss)))
    search.max_bytes -= step.nbytes
    return Points(rows, points.value[kept]), step


def _as_points(table: OptionTable) -> Points:
    rows = np.column_stack((table.use, np.arange(len(table.loss))))
    return Points(np.ascontiguousarray(rows), table.loss)


def _capped_uses(vectors: Ints, use: Ints, limit: Ints) -> Ints:
    """The vectors' uses, with any that could overflow a sum replaced by just over the limit."""
    huge = np.einsum("vt,tr->vr", vectors, use.astype(float)) > np.maximum(1.5 * limit, 1e12)
    return np.where(huge, limit + 1, vectors @ use)
