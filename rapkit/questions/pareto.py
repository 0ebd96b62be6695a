"""The exact Pareto front of reliability against resources.

It is BRB's stage-by-stage product with the dominance rule, from the innermost blocks outwards.
Floating point removes only what is clearly dominated; the rest is ranked by exact reliability, so
that ties do not round apart.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rapkit.brb.memory import search_bytes
from rapkit.brb.nested.plan import whole_plan
from rapkit.brb.nested.products import Allowance, Multiplier, Table
from rapkit.brb.nested.tables import subsystem_rows, subsystem_table
from rapkit.brb.twins.modules import Module, module_table, reduced
from rapkit.errors import InputError, Unsupported, unknown
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Ints
from rapkit.model.display.changes import change_text, one_type_notes
from rapkit.model.display.notebook import table_html, upgrade_lines
from rapkit.model.display.wording import as_read, counted, doubt_lines, reliability_text
from rapkit.model.evaluation import Counts, Solution, evaluate_alike
from rapkit.model.numbers import exact, positive, written
from rapkit.model.problem import UNPRICED, Problem
from rapkit.model.result import FORMAT, doubts_entry, today_entry
from rapkit.model.structure.groups import Group
from rapkit.options.catalogue import Packed, only_subsystems, pack
from rapkit.options.dominance import undominated_rows
from rapkit.options.tables import build_tables
from rapkit.questions.solving import Source, as_problem
from rapkit.solvers.ledger import note_exact_engine

MARGIN = 100  # times the tolerance of "optimal": closer odds are left for exact arithmetic to order
MAX_CELLS = 10_000_000  # points x subsystems
MAX_COMBINATIONS = 10**10  # of the members' points, in a mesh or an at-least group
FEWER = "Choose fewer resources with --resource, or narrow it with --limit or --max-components."


class FrontTimedOut(InputError):
    """Its argument is the flag that sets the time limit."""

    def __str__(self) -> str:
        return (
            f"the front was not finished in time. Raise {self.args[0]}, or choose fewer resources."
        )


@dataclass(frozen=True)
class Front:
    """One design for each point that no other betters, by rising reliability."""

    problem: Problem = field(repr=False)
    resources: tuple[str, ...]
    points: tuple[Solution, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.points)

    def to_dict(self) -> dict[str, Any]:
        """The document that `rapkit front --json` prints."""
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "measure": self.problem.measure,
            "resources": list(self.resources),
            "points": [point.to_dict() for point in self.points],
            **today_entry(self.problem),
            **doubts_entry(self.problem.doubts),
        }

    def _repr_html_(self) -> str:
        problem = self.problem
        rows = [
            [reliability_text(p.reliability, p.unreliability)]
            + [written(p.usage[name]) for name in self.resources]
            + ([change_text(problem, p)] if p.added else [])
            for p in self.points
        ]
        title = f"{problem.name or 'Front'}: {counted(len(rows), 'point')}{as_read(problem.doubts)}"
        lines = [title, *upgrade_lines(problem, None), *one_type_notes(problem)]
        header = [problem.measure, *self.resources, *["change"] * bool(problem.columns.installed)]
        return table_html(lines, header, rows, doubt_lines(problem.doubts))


class _Block(NamedTuple):
    """A block's designs, with their reliabilities as Python integers over one denominator."""

    table: Table
    works: NDArray[Any]
    whole: int


def front(
    problem: Source, resources: Sequence[str] | None = None, *, time_limit: float | None = None
) -> Front:
    """The front against `resources` (by default all), within the limits and any target."""
    note_exact_engine()
    problem = as_problem(problem)
    asked = [resources] if isinstance(resources, str) else resources or problem.resources
    chosen = tuple(dict.fromkeys(asked))
    for name in chosen:
        if name not in problem.resources:
            raise unknown("resource", name, problem.resources)
    watch = Watch(math.inf if time_limit is None else positive(time_limit, "time_limit"))
    if problem.is_coupled:
        raise Unsupported(
            "the subsystems share conditions, so they fail together, and a front cannot be merged "
            "from theirs. Solve for each limit instead."
        )
    untargeted = problem
    if problem.minimize:
        untargeted = problem.replace(target=None, minimize=None, **UNPRICED)
    packed = pack(untargeted, chosen)
    formulas = {name for s in problem.subsystems for c in s.components for name in c.formulas}
    for name, scaled in zip(packed.resources, packed.scales, strict=False):
        if not scaled.exact and name not in formulas:
            raise InputError(f"the {name} amounts have too many digits for a front. Round them.")
    try:
        points = evaluate_alike(problem, _front_designs(untargeted, packed, chosen, watch))
        points = points if packed.exact else _by_true_usage(points, chosen, watch)
    except Stopped as stop:
        if stop.reason == "memory":
            raise InputError(f"the front does not fit in memory. {FEWER}") from None
        raise FrontTimedOut("--time-limit") from None
    return Front(problem, chosen, tuple(point for point in points if point.feasible))


def _front_designs(
    problem: Problem, packed: Packed, chosen: Sequence[str], watch: Watch
) -> list[Counts]:
    parts, margin = packed.catalogue, MARGIN * problem.tolerance
    structure, kept, modules = problem.structure, list(range(len(problem.rules))), list[Module]()
    if problem.twins:
        structure, kept, modules, _ = reduced(structure, problem.twins, lambda _, is_tied: is_tied)
    options = build_tables(only_subsystems(parts, kept), watch, dominated=True) if kept else []
    options += [module_table(m, parts, watch, search_bytes(None), margin) for m in modules]
    if not all(len(table.loss) for table in options):
        return []
    least = [table.use.min(axis=0) for table in options]
    plan = whole_plan(structure)
    maker = _Maker(parts.limit - np.sum(least, axis=0), margin, watch)
    exactly = [partial(_exact_odds, problem, i) for i in kept]
    exactly += [partial(_exact_module_odds, problem, module) for module in modules]
    tables, blocks = [], {}
    for i, own in enumerate(options):
        blocks[i] = maker.subsystem(exactly[i], subsystem_table(own, least[i]), own.counts)
        tables.append(blocks[i].table)
    for number, (operands, logic) in enumerate(plan.products, plan.size):
        blocks[number] = maker.product([blocks.pop(operand) for operand in operands], logic)
        tables.append(blocks[number].table)
        if len(tables[-1].cost) * plan.size > MAX_CELLS:
            raise InputError(f"the front passes {MAX_CELLS // plan.size:,} points. {FEWER}")
    (system,) = blocks.values()
    columns = [packed.resources.index(name) for name in chosen] or [0]
    rows = _exact_front(system.table.use[:, columns], system.works, watch)[::-1]
    taken = zip(options, subsystem_rows(plan, tables, [rows]), strict=True)
    counts = np.hstack([own.counts[row] for own, row in taken])
    order = [*kept, *(i for module in modules for i in module.subsystems)]
    by_subsystem = dict(zip(order, _split(problem, order, counts), strict=True))
    return list(zip(*(map(tuple, by_subsystem[i].tolist()) for i in sorted(order)), strict=True))


def _split(problem: Problem, subsystems: Sequence[int], counts: Ints) -> list[Ints]:
    """Counts that stand end to end, as those of each of these subsystems."""
    sizes = [len(problem.subsystems[i].components) for i in subsystems]
    return np.split(counts, np.cumsum(sizes[:-1], dtype=int), axis=-1)


def _exact_odds(problem: Problem, i: int, row: Ints) -> tuple[Fraction, Fraction]:
    return problem.subsystems[i].scheme.odds(row.tolist(), lambda value: Fraction(exact(value)))


def _exact_module_odds(problem: Problem, module: Module, counts: Ints) -> tuple[Fraction, Fraction]:
    rows = _split(problem, module.subsystems, counts)
    return module.structure.odds([*map(partial(_exact_odds, problem), module.subsystems, rows)])


class _Maker:
    def __init__(self, spare: Ints, margin: float, watch: Watch) -> None:
        self.spare, self.margin, self.watch = spare, margin, watch
        self.multiplier = Multiplier(watch, search_bytes(None))
        # A cost is the mean share of the limits, so that whole ranges of rows over 1 are skipped.
        self.prices = 1 / np.maximum(spare, 1) / len(spare)

    def subsystem(
        self, odds_of: Callable[[Ints], tuple[Fraction, Fraction]], table: Table, counts: Ints
    ) -> _Block:
        table = table.only(undominated_rows(table.use, table.odds, self.watch, self.margin))
        works = []
        for row in counts[table.rows[:, 0]]:
            self.watch.check()
            works.append(odds_of(row)[0])
        whole = math.lcm(*(chance.denominator for chance in works))
        table = table._replace(cost=table.use @ self.prices)
        return self._block(
            table, np.array([int(chance * whole) for chance in works], object), whole
        )

    def product(self, members: Sequence[_Block], logic: Group) -> _Block:
        tables = [member.table for member in members]
        if len(tables) > 2 and math.prod(len(table.cost) for table in tables) > MAX_COMBINATIONS:
            raise Unsupported(
                f"a front through a mesh or at_least group of {len(tables)} blocks would take over "
                f"{MAX_COMBINATIONS:.0e} combinations. {FEWER}"
            )
        affordable = Allowance(0.0, 1 - 1e-9, np.array([np.inf]), 1)
        table = self.multiplier.product(tables, logic.diagram, affordable, self.spare, self.margin)
        odds = [
            (member.works[rows], member.whole - member.works[rows])
            for member, rows in zip(members, table.rows.T, strict=True)
        ]
        # A series gives only its chance of working over the common denominator, and a parallel
        # only its chance of failing.
        (works, fails), whole = logic.odds(odds), math.prod(member.whole for member in members)
        return self._block(table, whole - fails if logic.is_parallel else works, whole)

    def _block(self, table: Table, works: NDArray[Any], whole: int) -> _Block:
        kept = _exact_front(table.use, works, self.watch)
        kept = kept[table.cost[kept].argsort(kind="stable")]
        return _Block(table.only(kept), works[kept], whole)


def _exact_front(use: Ints, works: NDArray[Any], watch: Watch) -> Ints:
    """The dominance rule, with each loss replaced by the rank of the exact reliability."""
    return undominated_rows(use, (len(works) - _ranks(works)).astype(float), watch)


def _ranks(values: NDArray[Any] | Sequence[Any]) -> Ints:
    return np.unique(np.asarray(values, object), return_inverse=True)[1]


def _by_true_usage(points: list[Solution], chosen: Sequence[str], watch: Watch) -> list[Solution]:
    """Uses that formulas gave were rounded down, which may have separated two equal totals."""
    for broken in (broken for point in points for broken in point.violations):
        if broken.limit != "target":
            raise InputError(
                f"a design on the front passes the {broken.limit} limit by a mere "
                f"{broken.excess:.1g}, and may hide others. Change that limit a little."
            )
    if not chosen:
        return points
    use = np.column_stack([_ranks([exact(p.usage[name]) for p in points]) for name in chosen])
    chances = np.array([1 - Fraction(point.fails) for point in points])
    return [points[row] for row in _exact_front(use, chances, watch)[::-1]]
