"""The exact Pareto front of reliability against resources, for a series system.

It is BRB's stage-by-stage product with the dominance rule. Floating point removes only what is
clearly dominated; the rest is ranked by exact reliability, so that ties do not round apart.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rapkit.errors import InputError, Unsupported, unknown
from rapkit.kernels.watch import Stopped, Watch
from rapkit.model.arrays import Floats, Ints
from rapkit.model.evaluation import Counts, Solution, evaluate_alike, subsystem_odds
from rapkit.model.notebook import table_html
from rapkit.model.numbers import exact, positive, written
from rapkit.model.parts import Subsystem
from rapkit.model.problem import Problem
from rapkit.model.result import FORMAT
from rapkit.model.wording import counted, reliability_text
from rapkit.options.catalogue import OptionTable, pack
from rapkit.options.tables import build_tables, undominated_rows
from rapkit.questions.solving import Source, as_problem

MARGIN = 1e-10  # losses this close are left for exact arithmetic to order
CHUNK = 1_000_000  # products formed at a time
MAX_CELLS = 10_000_000  # points x subsystems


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
            "resources": list(self.resources),
            "points": [point.to_dict() for point in self.points],
        }

    def _repr_html_(self) -> str:
        rows = [
            [reliability_text(p.reliability, p.unreliability)]
            + [written(p.usage[name]) for name in self.resources]
            for p in self.points
        ]
        title = f"{self.problem.name or 'Front'}: {counted(len(rows), 'point')}"
        return table_html([title], ["reliability", *self.resources], rows)


class _Designs(NamedTuple):
    use: Ints
    loss: Floats
    exact: NDArray[Any]  # reliabilities as Python integers over one denominator
    rows: Ints  # the option taken in each subsystem


def front(
    problem: Source, resources: Sequence[str] | None = None, *, time_limit: float | None = None
) -> Front:
    """The front against `resources` (by default all), within the limits and any target."""
    problem = as_problem(problem)
    if not problem.is_series:
        raise Unsupported("a front needs a series system. Solve at several limits instead.")
    asked = [resources] if isinstance(resources, str) else resources or problem.resources
    chosen = tuple(dict.fromkeys(asked))
    for name in chosen:
        if name not in problem.resources:
            raise unknown("resource", name, problem.resources)
    watch = Watch(math.inf if time_limit is None else positive(time_limit, "time_limit"))
    untargeted = problem.replace(target=None, minimize=None) if problem.minimize else problem
    try:
        designs = _front_designs(untargeted, chosen, watch)
    except Stopped:
        raise InputError(
            "the front was not finished in time. Raise --time-limit, or choose fewer resources."
        ) from None
    points = evaluate_alike(problem, designs)
    return Front(problem, chosen, tuple(point for point in points if point.feasible))


def _front_designs(problem: Problem, chosen: Sequence[str], watch: Watch) -> list[Counts]:
    packed = pack(problem, chosen)
    for name, scaled in zip(packed.resources, packed.scales, strict=False):
        if not scaled.exact:
            raise InputError(f"the {name} amounts have too many digits for a front. Round them.")
    tables = build_tables(packed.catalogue, watch, dominated=True)
    if not all(len(table.loss) for table in tables):
        return []
    least = np.array([table.use.min(axis=0) for table in tables])
    rooms = packed.catalogue.limit - (least.sum(axis=0) - least.cumsum(axis=0))
    designs = _Designs(0 * least[:1], np.zeros(1), np.ones(1, object), np.empty((1, 0), np.int64))
    for subsystem, table, room in zip(problem.subsystems, tables, rooms, strict=True):
        designs = _product(designs, _options(subsystem, table, watch), room, watch)
        if len(designs.loss) * len(tables) > MAX_CELLS:
            raise InputError(
                f"the front passes {MAX_CELLS // len(tables):,} points. Choose fewer resources "
                "with --resource, or narrow it with --limit or --max-components."
            )
    columns = [packed.resources.index(name) for name in chosen] or [0]
    rows = _exact_front(designs._replace(use=designs.use[:, columns]), watch).rows[::-1]
    options = (
        map(tuple, table.counts[column].tolist())
        for table, column in zip(tables, rows.T, strict=True)
    )
    return list(zip(*options, strict=True))


def _options(subsystem: Subsystem, table: OptionTable, watch: Watch) -> _Designs:
    rows = undominated_rows(table.use, table.loss, watch, MARGIN)
    works = []
    for counts in table.counts[rows].tolist():
        watch.check()
        works.append(subsystem_odds(subsystem, counts, lambda value: Fraction(exact(value)))[0])
    common = math.lcm(*(chance.denominator for chance in works))
    whole = np.array([int(chance * common) for chance in works], object)
    return _exact_front(_Designs(table.use[rows], table.loss[rows], whole, rows[:, None]), watch)


def _product(designs: _Designs, options: _Designs, room: Ints, watch: Watch) -> _Designs:
    left = right = np.empty(0, np.int64)
    step = max(1, CHUNK // len(options.loss))
    for start in range(0, len(designs.loss), step):
        spare = room - designs.use[start : start + step]
        fits = np.ones((len(spare), len(options.loss)), bool)
        for r in range(len(room)):
            fits &= options.use[:, r] <= spare[:, r, None]
        new_left, new_right = fits.nonzero()
        left, right = np.concatenate((left, start + new_left)), np.concatenate((right, new_right))
        kept = undominated_rows(*_sums(designs, left, options, right), watch, MARGIN)
        left, right = left[kept], right[kept]
    product = _Designs(
        *_sums(designs, left, options, right),
        designs.exact[left] * options.exact[right],
        np.column_stack((designs.rows[left], options.rows[right])),
    )
    return _exact_front(product, watch)


def _sums(a: _Designs, left: Ints, b: _Designs, right: Ints) -> tuple[Ints, Floats]:
    return a.use.take(left, axis=0) + b.use.take(right, axis=0), a.loss[left] + b.loss[right]


def _exact_front(designs: _Designs, watch: Watch) -> _Designs:
    """The dominance rule, with each loss replaced by the rank of the exact reliability."""
    ranks = np.unique(designs.exact, return_inverse=True)[1]
    kept = undominated_rows(designs.use, (len(ranks) - ranks).astype(float), watch)
    return _Designs(*(column[kept] for column in designs))  # type: ignore[arg-type]
